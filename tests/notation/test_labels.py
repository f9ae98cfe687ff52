import pytest

from hmmrec.errors import NotationError
from hmmrec.notation.labels import checked_label, symbol_label
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.storage.model_folder import SHIPPED, ModelFolder


def test_a_character_or_a_command_that_draws_one_is_a_label():
    labels = r"x € \heartsuit \house \mathcal{A} \mathbf{v} \c{c} \not\equiv \sqrt \& \| \ln \operatorname{sgn}".split()
    assert [checked_label(label) for label in labels] == labels
    assert [checked_label(label) for label in (r" \le", r"\mathds{R}", "%")] == [r"\leq", r"\mathbb{R}", r"\%"]


def test_every_symbol_of_expressions_and_of_the_lookup_is_a_label():
    labels = [*SYMBOLS, *ModelFolder(SHIPPED / "lookup", ("lookup",)).labels]
    assert [label for label in labels if not symbol_label(label)] == ["!`"]


@pytest.mark.parametrize(
    "texts",
    [
        ["", " ", "\0", "\\", "\\\\", "^", "_", "&", "#", "$", "x\ny", "^^5cinput", "\u202e"],
        r"xy 12 \hat{x} \sqrt{2} \alpha\beta \mathbf{abc} \house{a} \text{\input} \not\input".split(),
        r"\input{secret} \input{a} \include{a} \end{document} \begin{a} \write18 \href{a} \input{}".split(),
        r"\input \InputIfFileExists \openout \write \immediate \directlua \pdffiledump \XeTeXpicfile \require".split(),
        r"\def \let \catcode \csname \newcommand \makeatletter \loop \iffalse \fi \endinput \stop \divide".split(),
        r"\end \begin \par \cr \left \right \frac \over \not \mathbb \text \quad \section \bgroup \acute".split(),
    ],
)
def test_anything_else_is_refused(texts):
    assert [text for text in texts if symbol_label(text)] == []
    with pytest.raises(NotationError, match="is not one character or LaTeX command"):
        checked_label(texts[-1])
