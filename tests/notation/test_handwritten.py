import pytest

from hmmrec.layout.edges import edges, relations
from hmmrec.notation.formula import to_layout, walk
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex


@pytest.mark.parametrize(
    ("latex", "labels"),
    [
        (r"sinx\cdot\cdot\cdot1...", r"\sin x \cdots 1 \ldots"),
        (r"\Delta ABC+\Delta t", r"\triangle A B C + \Delta t"),
        (r"AB//\mathfrak{g}\mathbb{R}", r"A B \parallel g \mathbb{R}"),
    ],
)
def test_a_formula_is_respelt_in_the_symbols_that_a_hand_draws(latex, labels):
    assert [node.label for node in walk(as_handwritten(parse_latex(latex)))] == labels.split()


def test_a_hat_moves_off_the_subscript():
    assert as_handwritten(parse_latex(r"\hat{x_1}")) == parse_latex(r"\hat{x}_1")


def test_a_gap_and_a_cell_survive_the_trip_through_the_searchs_edges():
    layout = to_layout(parse_latex(r"\begin{pmatrix}a&b\end{pmatrix}\qquad c"))
    kinds = [(relation.kind, relation.gap) for relation in relations(edges(layout))]
    assert kinds == [("Inside", False), ("NextCell", False), ("Right", False), ("Right", True)]
