"""Our LaTeX is typeset by pdflatex, KaTeX and MathJax."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from formulas import inked, random_layout

from hmmrec.notation.formula import Node, to_layout
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.symbols import RULE, SYMBOLS, Role
from tools.benchmarks import check_latex

ENGINES = Path(__file__).parent / "engines"
ACCENTS = [label for label, info in SYMBOLS.items() if info.role == Role.ACCENT]
ROW = r"\begin{pmatrix} a & b \end{pmatrix}"
SPELLINGS = [
    # Braces that one of the engines needs.
    rf"\begin{{aligned}} y & =\sqrt[{{{{{ROW}}}}}]{{x}} \\ & =z \end{{aligned}}",
    rf"\begin{{bmatrix}} \xrightarrow[{{{ROW}}}]{{x}} & z \end{{bmatrix}}",
    r"{\underset{a}{x}}_{i}",
    r"{\underset{a}{\sum}}_{i}^{n}",
    r"\sqrt[{{\underset{a}{x}}_{i}}]{y}",
    # Accents over accents that amsmath cannot set.
    r"{\hat{\bar{x_{i}}}}_{k}",
    r"\overline{\frac{\vec{a}}{\vec{b}}}",
    r"\vphantom{\dot{\dot{}}}\ddot{\vec{a}\vec{b}}",
    r"\dot{\vec{\widetilde{ab}^{c}{}}^{d}}",
    # Nothing is added where no engine needs it.
    r"\hat{\bar{x_{i}}}^{k}\dot{\vec{\hat{x}}}_{i}",
    rf"\sqrt[{ROW}]{{x}}",
    rf"\begin{{aligned}} y & =\frac{{\sqrt[{ROW}]{{x}}}}{{2}} \\ & =\sqrt[\&]{{z}} \end{{aligned}}",
    r"\underset{a}{x}^{i}",
    # Rules, gaps, labelled braces and long division.
    r"\begin{array}{r} 128 \\ +45 \\ \hline 173 \end{array}",
    r"\left(\begin{array}{cc} 1 & 2 \\ \hline 3 & 4 \end{array}\right)",
    r"\begin{aligned} a & \qquad=b\qquad(1) \\ & =c \end{aligned}",
    r"\underbrace{a+b}_{n}\overbrace{c}^{m}\underline{d}",
    r"4\overset{31}{\overline{)124}}",
]


@pytest.fixture(params=["pdflatex", "katex", "mathjax3", "mathjax4"])
def engine(request):
    if request.param == "pdflatex":
        if not shutil.which("pdflatex"):
            pytest.skip("pdflatex is not on PATH")
    elif not shutil.which("node") or not (ENGINES / "node_modules" / request.param).is_dir():
        pytest.skip(f"{request.param} is not installed; tools/test installs it where there is npm")
    return request.param


def failures(engine, formulas):
    if engine == "pdflatex":
        return check_latex.failures(formulas)
    command = ["node", ENGINES / "failures.js", engine]
    return json.loads(subprocess.check_output(command, input=json.dumps(formulas).encode()))


@pytest.mark.parametrize("latex", SPELLINGS)
def test_spelling(latex):
    assert to_latex(inked(latex)[1]) == latex


def test_the_check_finds_each_formula_that_is_refused(engine):
    bad = [r"x\nosuchcommand y", "x^2^3", r"\frac{1}{2"]
    assert list(failures(engine, ["a", bad[0], "b", bad[1], bad[2], "c"])) == bad


def test_one_formula_does_not_hide_the_failure_of_the_next():
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    assert list(check_latex.failures([r"\hat{\hat x}", r"\dot{\hat x\hat y}"])) == [r"\dot{\hat x\hat y}"]


def test_every_symbol_and_random_layouts_compile(engine):
    rows = [row for label in SYMBOLS for row in ([Node(label)], [Node("a"), Node(label), Node("b")])]
    doubly_ruled = to_layout([[[Node(label)]] for label in ("1", RULE, RULE)])
    layouts = [doubly_ruled, *(to_layout([[row]]) for row in rows), *map(random_layout, range(200))]
    layouts += [random_layout(seed, ACCENTS) for seed in range(100)]
    formulas = [*SPELLINGS, *map(to_latex, layouts)]
    if engine.startswith("mathjax"):  # it has no command for a circled number; docs/output.md says so
        formulas = [latex.replace(r"\textcircled", "") for latex in formulas]
    assert failures(engine, formulas) == {}
