"""A formula as symbols and the spatial relations between them."""

from dataclasses import dataclass, field
from typing import NamedTuple

RIGHT, SUP, SUB, ABOVE, BELOW, INSIDE, NEXT_CELL, NEXT_ROW = KINDS = (
    "Right",
    "Sup",
    "Sub",
    "Above",
    "Below",
    "Inside",
    "NextCell",
    "NextRow",
)


class Look(NamedTuple):
    """A symbol's place on its page, and its shape: a vector of signed bytes, near to that of a glyph drawn alike."""

    box: tuple[float, float, float, float]
    shape: bytes


@dataclass(frozen=True)
class Symbol:
    """A label, and the numbers of the strokes that draw it.

    probability: that this group of strokes is a symbol with this label.
    alternatives: other labels for the same strokes with their probabilities, best first.
    """

    label: str
    strokes: tuple[int, ...] = ()
    probability: float = field(default=1.0, compare=False)
    alternatives: tuple[tuple[str, float], ...] = field(default=(), compare=False, repr=False)
    _look: Look | None = field(default=None, compare=False, repr=False)  # only on a page


@dataclass(frozen=True)
class Relation:
    """An edge of the layout tree. `parent` and `child` index the symbols.

    The child is the first symbol on the baseline of the part that `kind` names. A fraction bar has ``Above`` and
    ``Below``; a root has ``Inside``, and its index ``Above``; an accent has what it marks ``Below``, and an
    underline or underbrace has it ``Above``. The opening bracket of a matrix has the first cell ``Inside`` and the
    closing bracket ``Right``. ``NextCell`` leads from the end of a cell's baseline to the next cell, and ``NextRow``
    from the start of a row or line to the next.

    gap: a ``Right`` that crosses a wide gap, as between two formulas on one line or before an equation number.
    """

    parent: int
    child: int
    kind: str
    gap: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True)
class Layout:
    """Symbols, and relations that join them into a tree."""

    symbols: tuple[Symbol, ...]
    relations: tuple[Relation, ...]


@dataclass(frozen=True)
class TypedLayout(Layout):
    """The tree of a typed formula that says more than a tree of handwriting can. Only `typed_formula` makes one.

    latex: as it was typed, and checked. styled: a tree whose labels have its fonts and its text.
    """

    latex: str
    styled: Layout


def as_set(layout: Layout) -> Layout:
    """Return the tree to typeset."""
    return layout.styled if isinstance(layout, TypedLayout) else layout
