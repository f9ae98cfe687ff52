"""The typed text of a PDF: its formulas, blanks and fields, and what is no part of it."""

from pathlib import Path

import pytest
from ink_files import pdf, pdf_stream

from hmmrec.formats.pages import pages_of

FONT = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>/I<</Type/Font/Subtype/Type1/BaseFont/Times-Italic>>>>"
VEE = "100 300 m 110 270 l 120 301 l S "
DISPLAYS = {
    "x=(-b plus.minus sqrt(b^2-4a c))/(2a)": r"x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}",
    "sum_(k=1)^n k=(n(n+1))/2": r"\sum_{k=1}^{n}k=\frac{n(n+1)}{2}",
    "integral_0^oo e^(-x^2) d x=sqrt(pi)/2": r"\int_{0}^{\infty}e^{-x^{2}}dx=\frac{\sqrt{\pi}}{2}",
    "lim_(h->0) ((f(x+h)-f(x))/h)^2=x_i^2": r"\lim_{h\rightarrow 0}(\frac{f(x+h)-f(x)}{h})^{2}=x_{i}^{2}",
    'A=mat(1,2;3,x^2) vec(delim:"[",a,b,c,d)': (
        r"A=\begin{pmatrix} 1 & 2 \\ 3 & x^{2} \end{pmatrix}\begin{bmatrix} a \\ b \\ c \\ d \end{bmatrix}"
    ),
}


def typed(source):
    (page,) = pages_of(source)
    assert not page.error
    return [own.text for own in page.typed if not own.is_furniture]


def shown(text, x, y, size=12, state=""):
    return f"q {state} BT /F {size} Tf {x} {y} Td ({text}) Tj ET Q "


def sheet(content, keys="", objects=()):
    return pdf((content, f"/Resources<<{FONT}>>{keys}"), objects=objects)


def test_formulas_in_an_opentype_font_are_latex():
    typst = pytest.importorskip("typst")
    source = "Show that $a_(n+1) <= 1/2 a_n$, if $hat(x) in RR$.\n" + "\n".join(f"$ {own} $" for own in DISPLAYS)
    sentence, *displays = typed(typst.compile(source.encode()))
    assert sentence == r"Show that $a_{n+1}\leq\frac{1}{2}a_{n}$, if $\hat{x}\in\mathbb{R}$."
    assert displays == [f"${latex}$" for latex in DISPLAYS.values()]


def test_formulas_in_the_fonts_of_tex_are_latex():
    """pdfTeX made the file, without a map from its glyphs to Unicode."""
    assert typed(Path(__file__).parent / "typeset" / "pdftex.pdf") == [
        r"1. Solve $2x^{2}+3x-5=0$ for $x$, and show that $a_{n+1}\leq\frac{1}{2}a_{n}$ for the $n$th term. "
        r"Let $f(x)=\sin x+\alpha$ (where $\alpha\in[0,1]$) be very smooth, with $x\neq y$ and $\hat{x}=\bar{y}$ "
        r"and $f^{\prime}(x)=0.5$.",
        *(f"${latex}$" for latex in [*DISPLAYS.values()][:1]),
        "Then we have 3 cases.",
        *(f"${latex}$" for latex in [*DISPLAYS.values()][1:4]),
        "(3)",
        *(f"${latex}$" for latex in [*DISPLAYS.values()][4:]),
        r"$|x|=\begin{cases} x & \text{if}\ x>0 \\ -x & \text{otherwise} \end{cases}$",
        r"$\frac{1}{1+\frac{1}{x}}+\sqrt[3]{y}+\overline{AB}+\vec{v}\cdot w+\ldots$",
        "Underlined words stay, and so do the rest of them, which are on a long line that wraps around at the "
        "margin. The answer is ____ metres.",
    ]


def test_italic_letters_among_upright_words_are_variables_but_plain_text_stays_text():
    sentence = "BT /F 12 Tf 50 350 Td (Solve 2) Tj /I 12 Tf (x) Tj /F 12 Tf ( = 8 for $5, ) Tj /I 12 Tf (please) Tj ET "
    assert typed(sheet(sentence + shown("Then y = 2 + 3", 50, 300))) == [
        "Solve $2x=8$ for $5, please",
        "Then y = 2 + 3",
    ]


def test_a_rule_in_a_line_is_a_blank_but_an_underline_is_none():
    line = shown("Half of 36 is", 50, 350) + "125 348 m 175 348 l S " + shown("and even.", 180, 350)
    underlined = shown("Name", 50, 300) + "50 298 m 82 298 l S " + shown("and the class", 50, 286)
    assert typed(sheet(line + underlined)) == ["Half of 36 is ____ and even.", "Name", "and the class"]


@pytest.mark.parametrize("look", ["/AP<</N 3 0 R>>", ""])
def test_a_form_field_is_kept(look):
    field = f"/Annots[<</Subtype/Widget/FT/Tx/T(a)/V(Ann)/Rect[200 300 300 320]{look}>>]"
    appearance = pdf_stream(shown("Ann", 2, 5), f"/Subtype/Form/BBox[0 0 100 20]/Resources<<{FONT}>>")
    assert typed(sheet(shown("Name:", 50, 350), field, [appearance])) == ["Name:", "Ann"]


@pytest.mark.parametrize(
    "furniture",
    [
        shown("DRAFT", 0, 0, 50, "0.8 g 0.7 0.7 -0.7 0.7 150 100 cm"),
        shown("DRAFT", 150, 150, 60, "0.85 g"),
        shown("www.paper.example", 50, 12, 8),
        shown("Page 3 of 9", 500, 30),
    ],
)
def test_watermarks_and_footers_are_set_apart(furniture):
    (page,) = pages_of(sheet(furniture + shown("Name", 50, 350) + VEE))
    assert sorted((own.is_furniture, own.text == "Name") for own in page.typed) == [(False, True), (True, False)]


def test_text_that_runs_down_to_the_foot_is_no_footer():
    lines = [f"Line {number}" for number in range(6)]
    assert typed(sheet("".join(shown(line, 50, 85 - 14 * at) for at, line in enumerate(lines)))) == lines


def test_unseen_words_are_hints():
    (page,) = pages_of(sheet(VEE + "3 Tr " + shown("an app", 100, 280)))
    assert not page.typed and [own.text for own in page.hints] == ["an", "app"]
