import shutil

import pytest
from formulas import random_layout

from hmmrec.notation.formula import Node, to_layout
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.symbols import SYMBOLS
from tools.benchmarks.check_latex import failures

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")


def test_the_check_finds_each_formula_that_tex_refuses():
    bad = [r"x\lt y", "x^2^3", r"\frac{1}{2"]
    assert list(failures(["a", bad[0], "b", bad[1], bad[2], "c"])) == bad


def test_every_symbol_compiles_alone_and_between_letters():
    rows = [row for label in SYMBOLS for row in ([Node(label)], [Node("a"), Node(label), Node("b")])]
    assert failures([to_latex(to_layout([[row]])) for row in rows]) == {}


def test_random_layouts_compile():
    assert failures([to_latex(random_layout(seed)) for seed in range(500)]) == {}
