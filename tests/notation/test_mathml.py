import json
import re
from collections import Counter
from pathlib import Path

import pytest
from formulas import inked, random_layout
from lxml import etree

from hmmrec.notation import characters
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.symbols import Role, describe

ARITY = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "munder": 2, "mover": 2, "msubsup": 3, "munderover": 3}
LOOKUP = json.loads((Path(__file__).parents[2] / "models/lookup/manifest.json").read_text("utf-8"))


def tree(formula):
    layout = inked(formula)[1] if isinstance(formula, str) else formula
    return etree.fromstring(re.sub(' xmlns="[^"]*"', "", to_mathml(layout)))


def text(element):
    return "".join(element.itertext()).replace("\u2061", "")


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        ("12.5^2", "<msup><mn>12.5</mn><mn>2</mn></msup>"),
        ("a<-b", "<mrow><mi>a</mi><mo>&lt;</mo><mo>−</mo><mi>b</mi></mrow>"),
        (r"\sqrt[3]{\frac\pi2}", "<mroot><mfrac><mi>π</mi><mn>2</mn></mfrac><mn>3</mn></mroot>"),
        (r"\hat x_1", "<msub><mover><mi>x</mi><mo>^</mo></mover><mn>1</mn></msub>"),
        (r"\xrightarrow{f}", "<mover><mo>→</mo><mi>f</mi></mover>"),
        (r"\sinh^2x", "<mrow><msup><mi>sinh</mi><mn>2</mn></msup><mo>&#x2061;</mo><mi>x</mi></mrow>"),
        (
            "(a+b)^2",
            "<msup><mrow><mo>(</mo><mrow><mi>a</mi><mo>+</mo><mi>b</mi></mrow><mo>)</mo></mrow><mn>2</mn></msup>",
        ),
        (r"1\qquad2", "<mrow><mn>1</mn><mtext>&#x2003;&#x2003;</mtext><mn>2</mn></mrow>"),
        (r"\underline x", "<munder><mi>x</mi><mo>&#x332;</mo></munder>"),
        (r"\underbrace{x}_n", "<munder><munder><mrow><mi>x</mi></mrow><mo>⏟</mo></munder><mi>n</mi></munder>"),
        (r"\overbrace{x}^n", "<mover><mover><mrow><mi>x</mi></mrow><mo>⏞</mo></mover><mi>n</mi></mover>"),
        (
            r"\overset{3}{\longdiv{12}}",
            "<mover><mover><mrow><mo>)</mo><mn>12</mn></mrow><mo>¯</mo></mover><mn>3</mn></mover>",
        ),
        (
            r"\begin{array}{r}1\\\hline2\end{array}",
            "<mtable><mtr><mtd><munder><mtable><mtr><mtd><mn>1</mn></mtd></mtr></mtable><mo>&#x332;</mo></munder>"
            "</mtd></mtr><mtr><mtd><mtable><mtr><mtd><mn>2</mn></mtd></mtr></mtable></mtd></mtr></mtable>",
        ),
        (r"\binom nk", "<mrow><mo>(</mo><mfrac><mi>n</mi><mi>k</mi></mfrac><mo>)</mo></mrow>"),
        (
            r"\begin{bmatrix}1&2\end{bmatrix}^T",
            "<msup><mrow><mo>[</mo><mtable><mtr><mtd><mn>1</mn></mtd><mtd><mn>2</mn></mtd></mtr></mtable>"
            "<mo>]</mo></mrow><mi>T</mi></msup>",
        ),
        (
            r"a=b\\=c",
            "<mtable><mtr><mtd><mi>a</mi></mtd><mtd><mrow><mo>=</mo><mi>b</mi></mrow></mtd></mtr>"
            "<mtr><mtd><mrow></mrow></mtd><mtd><mrow><mo>=</mo><mi>c</mi></mrow></mtd></mtr></mtable>",
        ),
    ],
)
def test_mathml(latex, expected):
    assert re.sub(r' \w+="[^"]*"', "", to_mathml(inked(latex)[1])) == f"<math>{expected}</math>"


@pytest.mark.parametrize(
    ("latex", "operands"),
    [
        (r"\sum_{k=1}^n k=5", ["k"]),
        (r"\sum_k a_k b_k+1", ["akbk"]),
        (r"\sum_k -(a+b)\cdot -c-1", ["−(a+b)⋅−c"]),
        (r"\sum_i\prod_j x", ["∏jx", "x"]),
        (r"(\sum x)^2,\bigcup A\cap B", ["x", "A"]),
        (r"\int_0^1 x+1dx+C", ["x+1dx"]),
        (r"\int f+\int\sin x dx", ["f", "sinxdx"]),
        (r"\int\frac{dx}{x}+C", ["dxx"]),
        (r"\oint f\qquad(1)", ["f"]),
        (r"\coprod_i A", ["A"]),
    ],
)
def test_a_big_operator_is_followed_by_a_row_that_holds_its_operand(latex, operands):
    signs = tree(latex).xpath("//mo[contains('∑∏⋃∫∮∐', .)]")
    following = [(sign if sign.getparent().tag == "mrow" else sign.getparent()).getnext() for sign in signs]
    assert [(element.tag, text(element)) for element in following] == [("mrow", operand) for operand in operands]


@pytest.mark.parametrize("accent", "hat bar vec dot ddot tilde check".split())
@pytest.mark.parametrize("base", ["x", "AB"])
def test_an_accent_is_marked_as_one_and_a_limit_is_not(accent, base):
    movers = tree(rf"\{accent}{{{base}}}\overset{{?}}{{=}}").findall(".//mover")
    assert [mover.get("accent") for mover in movers] == ["true", None]


@pytest.mark.parametrize(
    ("latex", "pairs"),
    [
        (r"(\frac ab+f(x))", {"(ab+f(x))": True, "(x)": False}),
        (r"|\frac ab||c|", {"|ab|": True, "|c|": False}),
        (r"[(\sum x),1)", {"[(∑x),1)": True, "(∑x)": True}),
        (r"\{x^{\frac12}\}\lfloor\sqrt x\rfloor", {"{x12}": True, "⌊x⌋": True}),
        ("P(A|B)+P(C|D)", {"(A|B)": False, "(C|D)": False}),
        ("||v||", {"||v||": False, "|v|": False}),
        (r"\frac ab)+(x|_0", {}),
        (r"\begin{cases}a\\b\end{cases}", {"{ab": True}),
    ],
)
def test_a_pair_of_brackets_is_a_row_and_stretches_around_what_is_tall(latex, pairs):
    root = tree(latex)
    rows = root.xpath("//mrow[count(*)=3][*[1]/@fence='true'][*[3]/@fence='true']")
    assert {text(row): row[0].get("stretchy") == row[2].get("stretchy") == "true" for row in rows} == pairs
    assert not root.xpath("//mo[contains('()|', .)][not(@fence)][not(@stretchy='false')]")


def test_random_layouts_are_well_formed_and_lose_no_operand():
    for seed in range(200):
        layout = random_layout(seed, LOOKUP["labels"])
        root = tree(layout)
        for element in root.iter():
            assert len(element) == ARITY.get(element.tag, len(element)), seed
        kept = [s.label for s in layout.symbols if describe(s.label).role not in (Role.BAR, Role.ROOT, Role.RULE)]
        assert Counter("".join(characters.text_of(label) for label in kept if label != r"\underline")) <= Counter(
            text(root)
        ), seed


@pytest.mark.parametrize(
    ("label", "token"),
    [
        (r"\heartsuit", "♡"),
        (r"\boxplus", "⊞"),
        (r"\Telefon", "☎"),
        (r"\mathfrak{g}", "𝔤"),
        (r"\mathfrak{H}", "ℌ"),
        (r"\mathbb{1}", "𝟙"),
        (r"\mathbf{v}", "𝐯"),
        (r"\textcircled{a}", "ⓐ"),
        (r"\v{s}", "š"),
        (r"\not\subseteq", "⊈"),
        (r"\operatorname{rank}", "rank"),
        (r"\mysign", "mysign"),
        ("<b>", "<b>"),
    ],
)
def test_a_taught_symbol_is_its_character_or_else_its_name(label, token):
    assert text(tree(Layout((Symbol(label),), ()))) == token


def test_no_command_of_the_lookup_appears_as_latex():
    for label in LOOKUP["labels"]:
        assert not re.search(r"\\.", text(tree(Layout((Symbol(label),), ())))), label


def test_the_table_of_characters_is_that_of_the_lookup():
    expected = {label: text for label, text in zip(LOOKUP["labels"], LOOKUP["unicode"], strict=True) if text}
    assert json.loads(characters.TABLE.read_text("utf-8")) == expected
