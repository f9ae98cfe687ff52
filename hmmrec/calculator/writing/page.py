"""From a reading to its lines, with marks, words, numerals and units settled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hmmrec.calculator.writing.marks import laid_flat, unmarked
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.numbering import TITLE, Place, places
from hmmrec.calculator.writing.numerals import settle_numerals
from hmmrec.calculator.writing.rows import RELATIONS, letters
from hmmrec.calculator.writing.units import mark_units
from hmmrec.calculator.writing.words import join_words, replace_links
from hmmrec.notation.formula import Grid, Row, is_rule, walk
from hmmrec.notation.layout import ABOVE, BELOW, SUP
from hmmrec.notation.symbols import LONG_DIVISION, RULE

_NOT_IN_A_MATRIX = (*RELATIONS, RULE, LONG_DIVISION, r"\underline")


@dataclass
class Line:
    """A line as it was `written`, and the `row` that is to be worked out. A rule is no line of its own."""

    written: Row
    row: Row
    has_rule_below: bool = False
    place: Place = Place(0, 0)  # noqa: RUF009 (it is a tuple)


@dataclass
class Page:
    """The lines of a formula, and what holds for all of them."""

    lines: list[Line]
    has_decimal_commas: bool = False

    @property
    def has_degrees(self) -> bool:
        """A degree sign is written, and no calculus, whose rules hold in radians only."""
        nodes = list(walk([[line.row for line in self.lines]]))
        has_calculus = any(
            node.label in (r"\int", r"\lim", r"\partial")
            or all(letters(node.parts.get(kind, [])[:1], scripted=True) == "d" for kind in (ABOVE, BELOW))
            or (not node.label.isdecimal() and "′" in letters(node.parts.get(SUP, [])))
            for node in nodes
        )
        return not has_calculus and any(letters(node.parts.get(SUP, [])) == "∘" for node in nodes)

    def in_its_habit(self, text: str) -> str:
        """Return an answer with the decimal mark that the page is written with."""
        return re.sub(r"(?<=\d)\.(?=\d)", ",", text) if self.has_decimal_commas else text


def written_lines(grid: Grid) -> list[Line]:
    """Return the lines of a reading, not yet settled."""
    lines: list[Line] = []
    for row in _rows(grid):
        if not is_rule([row]):
            lines.append(Line(row, []))
        elif lines:
            lines[-1].has_rule_below = True
    return lines


def read_page(grid: Grid, meanings: Meanings) -> Page:
    """Return the lines of a reading, ready to be cut into statements. The grid is not changed."""
    lines = written_lines(grid)
    for line in lines:
        line.row = laid_flat(unmarked(line.written))
    for line, place in zip(lines, places([line.row for line in lines]), strict=True):
        title = TITLE.match(letters(line.row))
        line.row, line.place = line.row[title.end() if title else 0 :], place
        replace_links(line.row, meanings)
    rows = [line.row for line in lines]
    has_decimal_commas = settle_numerals(rows, meanings)
    mark_units(rows, meanings)
    join_words(rows, meanings)
    return Page(lines, has_decimal_commas)


def _rows(grid: Grid) -> Iterator[Row]:
    """Yield the lines, and in place of an array that only stacks lines, those."""
    for line in grid:
        row = [node for cell in line for node in cell]
        cells = row[0].cells if len(row) == 1 and not row[0].label and not row[0].parts else None
        is_sum = cells and letters([node for cell in cells[-1] for node in cell][:1]) in ("+", "×")
        if cells and (is_sum or any(node.label in _NOT_IN_A_MATRIX for node in walk(cells))):
            yield from _rows(cells)
        else:
            yield row
