"""What a user types keeps its text, fonts and groups, and does nothing in a document but draw."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from hmmrec.errors import NotationError
from hmmrec.notation.document import Block, Kind, Page
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.typed.formulas import typed_formula
from hmmrec.notation.typed.lines import guessed, typed_line, typed_span
from hmmrec.notation.typst_writer import to_typst

KEPT = [
    r"\text{Case 1: }x=0",
    r"x=2\text{, so done.}",
    r"\mathbf{F}=m\mathbf{a}",
    r"\operatorname{rank}(A)",
    r"a \pmod{12}",
    r"\boxed{x+1}",
    r"\abs{x-1}",
    r"{a+b}^{2}",
    r"\int f'(x)\,dx \le \dfrac{1}{2}",
    r"\mathscr{L}\cancel{x}\textcolor{red}{y}\xRightarrow[a]{b}",
    r"\left(\mathbf{a}=b\middle|c\right]\not=d",
    r"\begin{cases} 1 & \text{if 2 divides }n \\ 0 & \textbf{else} \end{cases}",
]
MENDED = {
    r"\input{secret}": r"\backslash\text{input}{secret}",
    r"\text{\input{secret}}": r"\backslash\text{input}\text{secret}",
    r"\text{^^5cinput}": r"\hat{}\hat{}\text{5cinput}",
    "#A=3": r"\#A=3",
    r"\text{50% of $x$ & #1}": r"\text{50}\%\text{ of }x\text{ }\&\text{ }\#\text{1}",
    r"\text{<b>}": r"<\text{b}>",
    r"\bm x\ ": r"\boldsymbol{x}\ {}",
    "2^12=": "2^{12}=",
    "10^-3+e^(x+1)": "10^{-3}+e^{(x+1)}",
    r"\mathbf{α}²": r"\mathbf{\alpha}^{2}",
    r"\left(\mathbf x^2^3": r"(\mathbf{x}^{2}{}^{3}",
    r"$\frac12 + x$": r"\frac{1}{2}+x",
    r"\begin{align*}\mathbf a&=1\label{one}\\b&=2\end{align*}": (
        r"\begin{aligned} \mathbf{a} & =1 \\ b & =2 \end{aligned}"
    ),
}


def document(to, *blocks):
    return WRITERS[to].whole([Page(1, (0, 0, 1, 1), blocks)])


@pytest.mark.parametrize(("typed", "latex"), [*zip(KEPT, KEPT, strict=True), *MENDED.items()])
def test_typed_latex_is_kept_but_for_what_would_not_draw(typed, latex):
    block, _ = typed_line(typed, True)
    assert block.lines[0][0].text == latex == to_latex(typed_formula(latex).layout)
    assert latex in document("markdown", block) and latex in document("latex", block)


def test_fonts_and_text_reach_mathml_and_typst():
    layout = typed_formula(r"\text{Case 1: }\mathbf{F}=\operatorname{rank}A").layout
    assert "<mtext>Case&#xA0;1:&#xA0;</mtext><mi>𝐅</mi><mo>=</mo><mi>rank</mi>" in to_mathml(layout)
    assert to_typst(layout) == '"Case 1: " 𝐅 = "rank" A'


@pytest.mark.parametrize(
    ("typed", "note"),
    [(r"\foo{x}", r"\foo is not a command"), (r"\input x", "kept as text"), ("2^12", "^12 is taken as ^{12}")],
)
def test_a_note_says_what_was_not_taken_as_typed(typed, note):
    assert note in " ".join(typed_formula(typed).notes)
    assert typed_formula(r"\heartsuit\mathbf{x}^2").notes == ()


@pytest.mark.parametrize("typed", [r"\frac{2+3}{7", r"\begin{input}x\end{input}", r"x\end{document}", r"\,", "{" * 999])
def test_what_is_no_formula_is_refused(typed):
    with pytest.raises(NotationError):
        typed_formula(typed)


PIECES = r"""\input \write \def \csname \href \text{ \text \mathbf{ \frac \sqrt[ \left \right \hspace{ \color{ \label{
    \begin{matrix} \end{matrix} \textcircled{ { } } [ ] ( ^ _ ' \ \\ $ # % & < > <b> <!-- x input 1 é ²""".split()


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*PIECES, " ", "\n"]), max_size=8).map("".join), st.booleans())
def test_nothing_typed_becomes_a_live_command_a_bare_sign_or_html(text, is_formula):
    try:
        block, _ = typed_line(text, is_formula)
    except NotationError:
        return
    for span in (span for span in block.lines[0] if span.layout):
        bare = re.sub(r"\\[\\#$%]", " ", span.text)
        assert not re.search(r"\\(input|write|def|csname|href)(?![a-z])|[#$%\n]|\^\^|\\$", bare)
        assert to_latex(typed_formula(span.text).layout) == span.text
    html = MarkdownIt().render(document("markdown", block))
    assert not re.search("<b>|<!--", html)


def test_typed_lines_compile_alone_and_aligned(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    blocks = [typed_line(text, True).block for text in (*KEPT, *MENDED)]
    working = Block(Kind.FORMULA, (0, 0, 1, 1), lines=tuple(block.lines[0] for block in blocks))
    (tmp_path / "typed.tex").write_text(text := document("latex", *blocks, working))
    assert r"\mathbf{F} &=m\mathbf{a}" in text
    run = subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "typed"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-600:]


@pytest.mark.parametrize(
    ("typed", "markdown"),
    [
        ("Solve the equation below", "Solve the equation below"),
        ("# Heading", "# Heading"),
        ("so $x^2>0$", "so $x^{2}>0$"),
        ("the $n$th term costs $5 or $6", "the $n$th term costs <span>&#36;</span>5 or <span>&#36;</span>6"),
        ("2. Solve 2x+3=11, then stop", "2. Solve $2x+3=11$, then stop"),
        ("- first point", "- first point"),
        ("x=1 or x=2", "$$\nx=1\\ \\text{or}\\ x=2\n$$"),
        ("- x + 1", "$$\n-x+1\n$$"),
        ("E = mgh", "$$\nE=mgh\n$$"),
        ("2 sin x dx", "$$\n2 sin x dx\n$$"),
    ],
)
def test_a_line_is_taken_for_what_it_is(typed, markdown):
    assert document("markdown", typed_line(*guessed(typed)).block).strip() == markdown


def test_a_correction_in_words_may_hold_a_formula():
    assert typed_span("so $x^2$ grows", False)[0].text == r"\text{so}\ x^{2}\ \text{grows}"
    assert guessed("x", False) == ("x", False) and guessed(r"\alpha", False) == (r"\alpha", True)
    assert [guessed(text, False)[1] for text in ("LFSR_1", "x_{ij}", "n=2", "file_name")] == [True, True, True, False]
