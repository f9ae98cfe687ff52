"""What alignment finds on a page. Lengths are in units on the levelled page: ``points @ rotation(angle) / unit``."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from operator import add
from typing import Any

from hmmrec.aligning.transcription import Item, Spelling
from hmmrec.layout.grammar import Edge
from hmmrec.notation.document import Box

_FEWEST, _MOST = 4, 48  # symbols in a part of a formula

Piece = tuple[int, float, float, int]
"""A stroke's number, the shares of its length at which a part of it starts and ends, and that part's symbol."""


@dataclass(frozen=True)
class Symbols:
    """A formula, symbol by symbol. pieces: in the order of writing; a picture has none."""

    labels: tuple[str, ...]
    tree: tuple[Edge, ...]
    boxes: tuple[Box, ...]
    pieces: tuple[Piece, ...] = ()


@dataclass(frozen=True)
class Found:
    """A word or a formula of the transcription, and where it is.

    place: its line, and its place in that line. levels: of the axis at its two ends. size: of the writing there.
    formula: as an `Item` has it. parts: those of a formula in which every symbol was found and is believed; a long
    one comes in several. whole: they make up all of it.
    """

    text: str
    place: tuple[int, int]
    spaced: bool
    box: Box
    levels: tuple[float, float]
    size: float
    strokes: tuple[int, ...] = ()
    formula: int | None = None
    whole: bool = False
    parts: tuple[Symbols, ...] = ()


@dataclass(frozen=True)
class Tally:
    """How much of some transcriptions aligned. lost: the symbols and letters of all that was not even located."""

    formulas: int = 0
    aligned: int = 0
    words: int = 0
    located: int = 0
    lost: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class Alignment:
    """One page of a file. others: for each stroke that is in nothing, its number and the `Stuff` that it looks like."""

    number: int
    angle: float
    unit: float
    found: tuple[Found, ...]
    tally: Tally
    others: tuple[tuple[int, int], ...] = ()

    def lines(self) -> list[list[Found]]:
        lines: dict[int, list[Found]] = {}
        for found in self.found:
            lines.setdefault(found.place[0], []).append(found)
        return list(lines.values())

    @classmethod
    def from_json(cls, value: list) -> "Alignment":
        """Read the JSON of `dataclasses.astuple`."""
        number, angle, unit, found, tally, others = _tuples(value)
        items = tuple(replace(Found(*item[:-1]), parts=tuple(Symbols(*part) for part in item[-1])) for item in found)
        return cls(number, angle, unit, items, Tally(*tally), others)


def in_parts(
    spelling: Spelling, symbols: Sequence[int], believed: Callable[[Spelling, Sequence[int]], Symbols | None]
) -> list[Symbols | None]:
    """Return a formula as it is believed, or else its halves, and so on. None stands for a part that is given up.

    symbols: the numbers that the spelling's symbols have in the whole formula.
    """
    halves = spelling.halves() if len(symbols) >= 2 * _FEWEST else []
    if (len(symbols) <= _MOST or not halves) and (found := believed(spelling, symbols)):
        return [found]
    parts = [part for half, own in halves for part in in_parts(half, [symbols[n] for n in own], believed)]
    return parts or [None]


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def tally_of(lines: Sequence[Sequence[Item]], found: Sequence[Found]) -> Tally:
    """A formula has aligned if all the parts between its words have."""
    at = {own.place: own for own in found}
    items = [(item, at.get((line, place))) for line, own in enumerate(lines) for place, item in enumerate(own)]
    formulas = {item.formula for item, _ in items} - {None}
    failed = {item.formula for item, own in items if not (own and own.whole)}
    words = [own for item, own in items if item.formula is None]
    lost = sum(item.size for item, own in items if not own)
    return Tally(len(formulas), len(formulas - failed), len(words), sum(map(bool, words)), lost)
