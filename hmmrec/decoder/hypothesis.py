"""What the recognizer gives, and the choices that a user can hold it to."""

from dataclasses import dataclass

from hmmrec.notation.layout import Layout, Relation, Symbol
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.symbols import describe
from hmmrec.notation.typst_writer import to_typst


@dataclass(frozen=True)
class Hypothesis:
    """One reading of an ink. Its symbols stand in writing order.

    A mark, such as a box or a crossing-out, is in no symbol. A stroke that holds two joined symbols is in both.
    """

    latex: str
    probability: float
    symbols: tuple[Symbol, ...]
    relations: tuple[Relation, ...]

    @property
    def layout(self) -> Layout:
        """The symbols and relations as one value."""
        return Layout(self.symbols, self.relations)

    @property
    def mathml(self) -> str:
        """The reading as one Presentation MathML ``math`` element."""
        return to_mathml(self.layout)

    @property
    def typst(self) -> str:
        """The reading in Typst's math mode, without dollar signs."""
        return to_typst(self.layout)

    def _repr_latex_(self) -> str:
        """Return what Jupyter typesets. Its MathJax has no command for a circled number."""
        latex = self.latex
        for label in {symbol.label for symbol in self.symbols if symbol.label.startswith(r"\textcircled")}:
            latex = latex.replace(label, describe(label).unicode)
        return rf"$\displaystyle {latex}$"


@dataclass(frozen=True)
class Pin:
    """A demand that these strokes be one symbol, with this label if one is given."""

    strokes: tuple[int, ...]
    label: str | None = None
