"""What the recognizer gives, and the choices that a user can hold it to."""

from dataclasses import dataclass

from hmmrec.notation.layout import Layout, Relation, Symbol


@dataclass(frozen=True)
class Hypothesis:
    """One reading of an ink. Every stroke is in exactly one of its symbols, which stand in writing order."""

    latex: str
    probability: float
    symbols: tuple[Symbol, ...]
    relations: tuple[Relation, ...]

    @property
    def layout(self) -> Layout:
        """The symbols and relations as one value."""
        return Layout(self.symbols, self.relations)


@dataclass(frozen=True)
class Pin:
    """A demand that these strokes be one symbol, with this label if one is given."""

    strokes: tuple[int, ...]
    label: str | None = None
