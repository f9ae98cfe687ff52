"""Seeded property tests: LaTeX that we write is read back, and any text gives a formula or our own error."""

import contextlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.errors import NotationError
from hmmrec.notation.formula import MATRIX_BRACKETS, Node, to_layout
from hmmrec.notation.latex_parser import parse_latex, tokenize
from hmmrec.notation.latex_writer import grid_to_latex, to_latex
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP, Layout, Relation, Symbol
from hmmrec.notation.symbols import SYMBOLS, Role, describe

PLAIN = sorted(
    label for label in SYMBOLS if describe(label).role not in (Role.ACCENT, Role.UNDER, Role.ROOT, Role.RULE)
)
ACCENTS = sorted(label for label in SYMBOLS if describe(label).role == Role.ACCENT)
SAMPLES = [
    r"\frac{-b\pm\sqrt[3]{b^{2}-4ac}}{2a}",
    r"\sum\limits_{i=1}^n\left(x_i'-\hat\mu\right)^2\not=\operatorname{ln}\mathbb R",
    r"\begin{pmatrix}a&b\\c&\binom nk\end{pmatrix}^{-1}\xrightarrow[a]{b}{x\over y}",
    r"\begin{aligned}f&=\begin{cases}1&x>0\\0\end{cases}\\&\overset{!}{=}\left[\begin{array}{cc}1&2\end{array}\right.\end{aligned}",
]


def compound(rows):
    def matrix(bracket, cells):
        return [Node(bracket, cells=cells), Node(MATRIX_BRACKETS[bracket])]

    def node(labels, required=(), optional=()):
        parts = st.fixed_dictionaries(dict.fromkeys(required, rows), optional=dict.fromkeys(optional, rows))
        return st.builds(lambda label, parts: [Node(label, parts=parts)], st.sampled_from(labels), parts)

    grids = st.lists(st.lists(rows, min_size=2, max_size=2), min_size=1, max_size=2)
    pieces = st.one_of(
        node(PLAIN, optional=(SUB, SUP)),
        node(["-"], (ABOVE, BELOW)),
        node([r"\sqrt"], (INSIDE,), (ABOVE, SUP)),
        node(ACCENTS, (BELOW,), (SUB,)),
        st.builds(matrix, st.sampled_from(sorted(MATRIX_BRACKETS)), grids),
    )
    return st.lists(pieces, min_size=1, max_size=3).map(lambda row: [node for piece in row for node in piece])


formulas = st.recursive(st.lists(st.sampled_from(PLAIN).map(Node), min_size=1, max_size=3), compound, max_leaves=8)


def test_every_symbol_is_read_back():
    for label in PLAIN:
        row = [Node(label), Node("x"), Node(label, parts={SUB: [Node(label)]})]
        assert parse_latex(grid_to_latex([[row]])) == [[row]]


@given(formulas)
def test_a_written_formula_is_read_back(row):
    assert parse_latex(grid_to_latex([[row]])) == [[row]]


@given(st.lists(formulas, min_size=2, max_size=3))
def test_written_lines_are_read_back(rows):
    lines = [[row] for row in rows]
    assert parse_latex(grid_to_latex(lines)) == lines


@given(formulas)
def test_a_formula_keeps_its_latex_through_a_layout_tree(row):
    grid = parse_latex(grid_to_latex([[row]]))
    assert to_latex(to_layout(grid)) == grid_to_latex(grid)


def test_mutated_latex_gives_a_formula_or_our_own_error():
    rng = random.Random(0)
    splinters = [token for sample in SAMPLES for token in tokenize(sample)] + ["\\", "%", "\0", "é", r"\choose"]
    accepted = 0
    for _ in range(2000):
        tokens = tokenize(rng.choice(SAMPLES))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.randint(0, 2)] = rng.choices(splinters, k=rng.randint(0, 2))
        with contextlib.suppress(NotationError):
            grid = parse_latex(" ".join(tokens))
            accepted += isinstance(grid_to_latex(grid) + to_latex(to_layout(grid)), str)
    assert 100 < accepted < 1900


@pytest.mark.parametrize("opening", ["{", "x^{", r"\sqrt{", r"\frac1{", r"\hat{", r"{a\over ", r"\overset a{"])
@pytest.mark.parametrize("depth", [70, 149, 5000])
def test_deep_latex_does_not_overflow_the_stack(opening, depth):
    try:
        assert "x" in to_latex(to_layout(parse_latex(opening * depth + "x" + "}" * depth)))
    except NotationError as error:
        assert "deep" in str(error)


@pytest.mark.parametrize("kind", [SUP, ABOVE, INSIDE])
@pytest.mark.parametrize("depth", [70, 199, 5000])
def test_a_deep_layout_does_not_overflow_the_stack(kind, depth):
    layout = Layout((Symbol("("),) * depth, tuple(Relation(n, n + 1, kind) for n in range(depth - 1)))
    try:
        assert to_latex(layout).count("(") == depth
    except NotationError as error:
        assert "deep" in str(error)
