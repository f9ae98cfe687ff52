"""Finding the part of a formula that a correction changed, wherever else it was read the same."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher

from hmmrec.errors import NotationError
from hmmrec.library.span_ink import glyphs, part_of
from hmmrec.notation.document import Span
from hmmrec.notation.formula import Row, to_grid, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import Layout
from hmmrec.notation.typed.formulas import typed_formula
from hmmrec.pages.across.questions import Member

_FEWEST_GLYPHS = 2  # a single one has twins by its shape, and its label alone says too little
_COMMAND = re.compile(r"\\[A-Za-z]+(?:\{[^{}]*\})?")


def repeats(old: Span, new: Span, spans: Iterable[tuple[int, Span]]) -> tuple[str, list[Member]]:
    """Return the LaTeX of the change that is repeated most, and the parts of other formulas that it would replace.

    spans: each with the number of its page.
    """
    if not (old.layout and new.layout):
        return "", []
    before, after = _baseline(old.layout), _baseline(new.layout)
    others = [(page, span, _baseline(span.layout)) for page, span in spans if span.layout and glyphs(span)]
    found: list[tuple[str, list[Member]]] = [("", [])]
    changes = SequenceMatcher(None, _spelt(before), _spelt(after), autojunk=False).get_opcodes()
    for act, start, end, first, last in changes:
        if act == "replace" and len(_places(before[start:end])) >= _FEWEST_GLYPHS:
            wanted = _spelt(before[start:end])
            members = [Member(page, part, -1) for page, span, row in others for part in _parts(span, row, wanted)]
            found.append((_as_typed(after[first:last], new.text), members))
    return max(found, key=lambda change: len(change[1]))


def _baseline(layout: Layout) -> Row:
    grid = to_grid(layout)
    return grid[0][0] if len(grid) == 1 == len(grid[0]) else []


def _spelt(row: Row) -> list[str]:
    return [grid_to_latex([[[node]]]) for node in row]


def _places(row: Row) -> set[int]:
    return {node.symbol for node in walk([[row]]) if node.symbol is not None}


def _parts(span: Span, row: Row, wanted: Sequence[str]) -> Iterator[Span]:
    spelt = _spelt(row)
    for start in (at for at in range(len(row)) if spelt[at : at + len(wanted)] == wanted):
        places = _places(row[start : start + len(wanted)])
        if any(glyphs(span)[place].probability < 1 for place in places):
            yield part_of(span, places)


def _as_typed(row: Row, typed: str) -> str:
    r"""A tree has only the letters of ``\Pr`` or ``\mathbf{F}``, so the command is taken from what was typed."""
    for command in _COMMAND.findall(typed):
        with contextlib.suppress(NotationError):
            if _spelt(_baseline(typed_formula(command).layout)) == _spelt(row):
                return command
    return grid_to_latex([[row]])
