import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from formulas import inked, random_layout
from lxml import etree

from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.label_graph import parse_lg, to_lg, without_implied
from hmmrec.notation.layout import SUP, Layout, Relation, Symbol
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.svg import to_svg

ARITY = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "munder": 2, "mover": 2, "msubsup": 3, "munderover": 3}


def same(first, second):
    return first.symbols == second.symbols and set(first.relations) == set(second.relations)


def through_inkml(ink, layout, folder):
    (folder / "a.inkml").write_text(to_inkml(ink, layout), "utf-8")
    return read_annotated(folder / "a.inkml")


def test_random_layouts_read_back_from_inkml_and_label_graphs(tmp_path):
    for seed in range(200):
        layout = random_layout(seed)
        ink, layout = inked(layout, [(2 * n, 2 * n + 1) for n in range(len(layout.symbols))])
        assert same(through_inkml(ink, layout, tmp_path)[1], layout), seed
        assert same(without_implied(parse_lg(to_lg(ink, layout)).layout()), layout), seed


def test_a_line_longer_than_xml_may_nest_reads_back(tmp_path):
    ink, layout = inked("x+" * 600 + "1")
    assert same(through_inkml(ink, layout, tmp_path)[1], layout)


def test_any_points_and_ids_read_back(tmp_path):
    ids = ['a"<&>', "b, c%u0041"]
    ink = Ink(tuple(Stroke(np.array([[1e-7, -0.1], [1e22, 3]]), name) for name in ids))
    layout = inked("xy")[1]
    back, _ = through_inkml(ink, layout, tmp_path)
    assert [stroke.id for stroke in back.strokes] == ids == list(parse_lg(to_lg(ink, layout)).nodes)
    assert back.strokes[0].points.tolist() == ink.strokes[0].points.tolist()


def test_crohme_outputs_have_its_spellings():
    ink, layout = inked("a<b,c>d")
    root = etree.fromstring(to_inkml(ink, layout))  # the default parser, which checks xml:id
    groups = root.findall("{*}traceGroup/{*}traceGroup")
    assert [group.findtext("{*}annotation") for group in groups] == ["a", r"\lt", "b", ",", "c", r"\gt", "d"]
    assert re.findall(r"^O, \S+, (\S+),", to_lg(ink, layout), re.M) == ["a", r"\lt", "b", "COMMA", "c", r"\gt", "d"]


@pytest.mark.parametrize(("latex", "edges"), [(r"\sqrt{a}", 1), (r"\sqrt{a+b}", 2), (r"\sqrt[3]{a+b}", 1)])
def test_a_square_root_over_several_symbols_has_the_converters_second_edge(latex, edges):
    assert to_lg(*inked(latex)).count("Inside") == edges


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        ("12.5^2", "<msup><mn>12.5</mn><mn>2</mn></msup>"),
        ("a<-b", "<mrow><mi>a</mi><mo>&lt;</mo><mo>−</mo><mi>b</mi></mrow>"),
        (r"\sqrt[3]{\frac\pi2}", "<mroot><mfrac><mi>π</mi><mn>2</mn></mfrac><mn>3</mn></mroot>"),
        (r"\hat x_1", "<msub><mover><mi>x</mi><mo>^</mo></mover><mn>1</mn></msub>"),
        (r"\xrightarrow{f}", "<mover><mo>→</mo><mi>f</mi></mover>"),
        (r"\sinh^2x", "<mrow><msup><mi>sinh</mi><mn>2</mn></msup><mo>&#x2061;</mo><mi>x</mi></mrow>"),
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


def test_mathml_elements_have_the_children_that_they_need():
    for seed in range(200):
        for element in etree.fromstring(to_mathml(random_layout(seed))).iter():
            assert len(element) == ARITY.get(etree.QName(element).localname, len(element)), seed


def test_a_deep_layout_does_not_overflow_the_stack():
    ink, layout = inked(Layout((Symbol("x"),) * 100, tuple(Relation(n, n + 1, SUP) for n in range(99))))
    assert to_mathml(layout).count("<msup>") == to_inkml(ink, layout).count("<msup>") == 99
    assert to_svg(ink, layout).count(">Sup<") == 99


def test_json_has_plain_types():
    layout = Layout((Symbol("x", (np.int64(0), 1), np.float32(0.5)), Symbol("2", (2,))), (Relation(0, 1, SUP),))
    hypothesis = SimpleNamespace(latex="x^{2}", probability=np.float32(0.25), layout=layout)
    assert json.loads(json.dumps(hypothesis_json(hypothesis))) == {
        "latex": "x^{2}",
        "probability": 0.25,
        "symbols": [
            {"label": "x", "strokes": [0, 1], "probability": 0.5},
            {"label": "2", "strokes": [2], "probability": 1.0},
        ],
        "relations": [{"parent": 0, "child": 1, "kind": "Sup"}],
    }


def test_svg_has_each_symbol_on_the_ink_and_in_the_tree():
    for seed in range(30):
        ink, layout = inked(random_layout(seed))
        root = etree.fromstring(to_svg(ink, layout))
        assert len(root.findall(".//{*}g[@class='symbol']/{*}path")) == len(ink.strokes)
        assert len({(node.get("cx"), node.get("cy")) for node in root.iter("{*}circle")}) == len(layout.symbols)


def test_svg_keeps_labels_as_text_and_embeds_its_picture():
    ink = Ink((Stroke(np.array([[5.0, 5.0]]), "0"),))
    root = etree.fromstring(to_svg(ink, Layout((Symbol("<script>", (0,)),), ()), (b"\x89PNG", 90, 10)))
    assert root.find(".//{*}script") is None
    assert root.find(".//{*}image").get("href").startswith("data:image/png;base64,")
    assert root.find(".//{*}g[@class='symbol']/{*}path").get("d") == "M50 50h0"
