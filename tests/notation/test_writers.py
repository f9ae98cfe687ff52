import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from formulas import inked, random_layout
from lxml import etree

from hmmrec import evaluate
from hmmrec.formats.annotated_inkml import parse_annotation, read_annotated
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.label_graph import parse_lg, to_lg, without_implied
from hmmrec.notation.layout import SUP, Layout, Relation, Symbol
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.svg import to_svg
from hmmrec.notation.typst_writer import to_typst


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


def test_a_stroke_in_no_symbol_stays_in_the_inkml_and_out_of_the_label_graph(tmp_path):
    ink, layout = inked("x^2", [(1,), (3,)])
    back, read = through_inkml(ink, layout, tmp_path)
    assert len(back.strokes) == 4 and same(read, layout)
    assert parse_lg(to_lg(ink, layout)).nodes == {"1": "x", "3": "2"}


@pytest.mark.parametrize("strokes", [[(0,), (0,), (1,)], [(0, 1), (1, 2), (2,)], [(0,), (0,), (0,)]])
@pytest.mark.parametrize("latex", ["2x^3", "xxx", r"\sqrt{ab}"])
def test_a_stroke_in_two_symbols_is_listed_by_both(latex, strokes):
    ink, layout = inked(latex, strokes)
    assert same(parse_annotation(etree.fromstring(to_inkml(ink, layout))).layout, layout)
    graph = parse_lg(to_lg(ink, layout))
    assert same(without_implied(graph.layout()), layout)
    assert all(first != second for first, second in graph.edges)


@pytest.mark.parametrize(("suffix", "write"), [("inkml", to_inkml), ("lg", to_lg)])
def test_joined_and_left_out_strokes_can_be_scored(suffix, write, tmp_path):
    for folder, latex in (("truth", "2x^3"), ("right", "2x^3"), ("wrong", "2y^3")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"a.{suffix}").write_text(write(*inked(latex, [(0,), (0, 1), (3,)])), "utf-8")
    for folder, exact in (("right", 100), ("wrong", 0)):
        summary = evaluate(tmp_path / "truth", tmp_path / folder).summary()
        assert summary["label_graph"]["exact"] == summary["tokens"]["exact"] == exact


def test_an_underline_is_under_what_it_marks_in_the_inkml():
    root = etree.fromstring(to_inkml(*inked(r"\underline{x}")))
    assert [child.text for child in root.find(".//{*}munder")] == ["x", r"\underline"]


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


def test_a_deep_layout_does_not_overflow_the_stack():
    ink, layout = inked(Layout((Symbol("x"),) * 100, tuple(Relation(n, n + 1, SUP) for n in range(99))))
    assert to_mathml(layout).count("<msup>") == to_inkml(ink, layout).count("<msup>") == 99
    assert to_svg(ink, layout).count(">Sup<") == to_typst(layout).count("^") == 99


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("|", "|"), (r"\sum ", ""), (r"\int (", ")")])
def test_a_long_row_of_brackets_or_sums_stays_shallow(opening, closing):
    layout = inked(opening * 600 + "y" + closing * 600)[1]
    assert len("".join(etree.fromstring(to_mathml(layout)).itertext())) == len(layout.symbols)
    assert to_typst(layout).count("y") == 1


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
