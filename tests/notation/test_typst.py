import json
from collections import Counter
from pathlib import Path

import pytest
from formulas import inked, random_layout

from hmmrec.notation.characters import text_of
from hmmrec.notation.formula import Node, to_layout
from hmmrec.notation.layout import ABOVE, BELOW, SUP
from hmmrec.notation.symbols import SYMBOLS, Role, describe
from hmmrec.notation.typst_writer import SPELLINGS, to_typst

typst = pytest.importorskip("typst")

LOOKUP = json.loads((Path(__file__).parents[2] / "models/lookup/manifest.json").read_text("utf-8"))["labels"]
TAUGHT = [*LOOKUP, r"\mysign", r"\mathfrak{g}", '"', "@", "`", '#panic("x")', '" #panic() "', "$", "a\nb", "//", "é"]


def compile_all(formulas):
    source = "\n".join(f"$ {formula} $" for formula in formulas)
    return typst.compile_with_warnings(source.encode(), format="svg", ignore_system_fonts=True)[1]


def parsed(formulas):
    """Return Typst's own tree of each formula."""
    source = "\n".join(f"#metadata($ {formula} $.body) <f>" for formula in formulas)
    return json.loads(typst.query(source.encode(), "<f>", field="value", ignore_system_fonts=True))


def written(content):
    if isinstance(content, dict):
        own = content.get("text")
        return own if isinstance(own, str) else written(list(content.values()))
    return "".join(map(written, content)) if isinstance(content, list) else ""


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"x=\frac{-b\pm\sqrt{b^2-4ac}}{2a}", "x = frac(-b plus.minus sqrt(b^2 - 4 a c), 2 a)"),
        (r"\sum_{k=1}^n\sqrt[3]{12.5}", "sum_(k = 1)^n root(3, 12.5)"),
        (r"f''(x,y)\leq|a/b|", r"f'' (x, y) <= abs(a \/ b)"),
        (r"x_{i,j}^{(n)}", r"x_(i \, j)^((n))"),
        (r"\frac{a)}{(b}", r"frac(a \), \( b)"),
        (r"\hat x\overline{AB}\underline c", "hat(x) overline(A B) underline(c)"),
        (r"\underbrace{a}_n\overbrace{b}^m", "underbrace(a, n) overbrace(b, m)"),
        (r"\xrightarrow{f}\overset{?}{=}", "stretch(->)^f limits(=)^(?)"),
        (r"\begin{bmatrix}1&2\\3&4\end{bmatrix}^T", 'mat(delim: "[", 1, 2; 3, 4)^T'),
        (r"\begin{cases}1&x>0\\0\end{cases}", "cases(1 & quad x > 0, 0)"),
        (r"\binom nk\mathbb R\mathcal L", "binom(n, k) RR cal(L)"),
        (r"a=b\\=c\qquad(1)", r"a & = b \ & = c wide (1)"),
        (r"4\overset{3}{\longdiv{12}}", r"4 limits(overline(\) 12))^3"),
        (
            r"\begin{array}{r}12\\+5\\\hline17\end{array}",
            "mat(delim: #none, align: #right, augment: #(hline: 2), 12; +5; 17)",
        ),
        (r"\heartsuit\mysign", '♡ "mysign"'),
    ],
)
def test_spelling(latex, expected):
    assert to_typst(inked(latex)[1]) == expected


def test_the_check_refuses_what_is_not_typst():
    with pytest.raises(typst.TypstError):
        compile_all(["x", "nosuchname"])


def test_random_layouts_compile_without_a_warning():
    assert compile_all(to_typst(random_layout(seed, TAUGHT)) for seed in range(200)) == []


def test_typst_reads_every_operand_of_random_layouts():
    layouts = [random_layout(seed) for seed in range(200)]
    for layout, content in zip(layouts, parsed(map(to_typst, layouts)), strict=True):
        plain = [s.label for s in layout.symbols if s.label.isalnum() or s.label in ",;:.!/"]
        assert Counter("".join(plain)) <= Counter(written(content)), to_typst(layout)


def test_each_name_stands_for_the_labels_character():
    shown = {label: written(content) for label, content in zip(SPELLINGS, parsed(SPELLINGS.values()), strict=True)}
    assert {label: text.rstrip("\ufe0e") for label, text in shown.items()} == {x: text_of(x) for x in SPELLINGS}


def test_no_label_is_taken_for_syntax():
    structural = (Role.ACCENT, Role.UNDER, Role.ROOT, Role.RULE)
    labels = [x for x in dict.fromkeys([*SYMBOLS, *TAUGHT]) if describe(x).role not in structural and x != r"\prime"]
    rows = [
        [Node("-", parts={ABOVE: [Node(x), Node("y")], BELOW: [Node("z", parts={SUP: [Node(x)]})]})] for x in labels
    ]
    for label, content in zip(labels, parsed(to_typst(to_layout([[row]])) for row in rows), strict=True):
        alone = written(content["denom"]["t"])
        assert alone and written(content["num"]) == alone + "y", label
