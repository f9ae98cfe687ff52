"""Reading truths: annotated InkML and label graphs."""

import contextlib

import pytest
from formulas import inked
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.errors import InkError, NotationError
from hmmrec.evaluation.reading import Reading
from hmmrec.formats import parse_xml
from hmmrec.formats.annotated_inkml import parse_annotation, read_annotated
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.label_graph import parse_lg, to_lg, without_implied
from hmmrec.notation.latex_writer import to_latex

SUM = '<mi xml:id="a">a</mi><mo xml:id="+_1">+</mo><mi xml:id="p">pi</mi>'
RICH = inked(r"\sqrt{a+b}^2=\frac{\hat x_1}{\begin{pmatrix}1&2\\3&4\end{pmatrix}}")


def group(label, strokes, href=None):
    views = "".join(f'<traceView traceDataRef="{stroke}"/>' for stroke in strokes)
    link = f'<annotationXML href="{href}"/>' if href else ""
    return f'<traceGroup><annotation type="truth">{label}</annotation>{views}{link}</traceGroup>'


A, PLUS, PI = group("a", "0", "a"), group("+", "12", "+_1"), group(r"\pi", "3", "p")


@pytest.fixture
def truth(tmp_path):
    def read(math, *groups):
        traces = "".join(f'<trace id="{n}">{n} 0, {n} 5</trace>' for n in range(6))
        math = "" if math is None else f"<annotationXML><math>{math}</math></annotationXML>"
        (tmp_path / "a.inkml").write_text(f"<ink>{math}{traces}<traceGroup>{''.join(groups)}</traceGroup></ink>")
        layout = read_annotated(tmp_path / "a.inkml")[1]
        return to_latex(layout), sorted(symbol.strokes for symbol in layout.symbols)

    return read


@pytest.mark.parametrize(
    "last",
    [
        PI,
        group(r"\pi", "3"),
        group(r"\pi", "3", "elsewhere"),
        group(r"\pi", "39", "p"),
        group(r"\pi", "9", "p") + group(r"\pi", "3"),
        group("", "3", "p"),
        group(r"\pi", ["#3"], "#p"),
        PI + group("-", "4"),
        PI.replace('<traceView traceDataRef="3"/>', group("", "3")),
    ],
    ids="sound unlinked broken-link absent-trace only-absent-trace unlabelled uris slip nested".split(),
)
def test_flaws_that_leave_no_doubt_are_mended(truth, last):
    assert truth(SUM, A, PLUS, last) == (r"a+\pi", [(0,), (1, 2), (3,)])


def test_a_repeated_id_is_resolved_by_the_order_of_writing(truth):
    math = SUM + '<mo xml:id="+_1">+</mo><mn xml:id="1">1</mn>'
    assert truth(math, A, group("+", "4", "+_1"), PLUS, PI, group("1", "5", "1"))[0] == r"a+\pi+1"


@pytest.mark.parametrize(
    ("math", "groups", "reason"),
    [
        (None, [A], "no MathML"),
        (None, [], "not annotated"),
        ("", [A], "the MathML is empty"),
        (SUM, [A, PLUS], "no trace group is linked"),
        (SUM, [A, PLUS, group("x", "3")], "no trace group is linked"),
        (SUM, [A, PLUS, group(r"\pi", "3"), group(r"\pi", "4")], "no trace group is linked"),
        (SUM, [A, PLUS, group(r"\pi", "23", "p")], "trace 2 is in two symbols"),
        (f"<mfenced>{SUM}</mfenced>", [A, PLUS, PI], "<mfenced> is not supported"),
        (f"<msub>{SUM}</msub>", [A, PLUS, PI], "too many children"),
        ("<msub><msub>" + SUM.replace("</mo>", "</mo></msub>") + "</msub>", [A, PLUS, PI], "'a' 2 Sub parts"),
    ],
)
def test_other_flaws_are_refused_with_the_reason(truth, math, groups, reason):
    with pytest.raises(InkError, match=f"a.inkml: .*{reason}"):
        truth(math, *groups)


@pytest.mark.parametrize("name", ["crohme-2016/UN_463_em_912", "crohme-2016/UN_463_em_914", "matrices-train/6_em_10"])
def test_flawed_corpus_files_give_a_tree(corpus, name):
    folder, stem = name.split("/")
    layout = read_annotated(corpus(folder) / f"{stem}.inkml")[1]
    assert len({relation.child for relation in layout.relations}) == len(layout.symbols) - 1


@pytest.mark.parametrize("joined", ["*", "R"])
def test_both_forms_of_label_graph_give_one_graph(joined):
    objects = "O, a, R, 1.0, 0, 1\nO, b, R, 1.0, 2\nO, c, COMMA, 1.0, 3\nR, a, b, Right, 1.0\nEO, b, c, Above, 1.0"
    edges = f"0,1,{joined} 1,0,{joined} 0,2,R 1,2,R 2,3,A 3,2,_".split()
    nodes = "# comment\r\nN,0,R,1\r\nN,1,R,1\r\nN,2,R,1\r\nN,3,COMMA,1\r\n" + "".join(f"E,{e},1\r\n" for e in edges)
    assert parse_lg(nodes) == parse_lg(objects)


def test_inherited_relations_reduce_to_the_tree():
    text = "N,0,a\nN,1,b\nN,2,c\nN,3,d\nE,0,1,Sup\nE,0,2,Sup\nE,1,2,R\nE,0,3,R"
    assert to_latex(without_implied(parse_lg(text).layout())) == "a^{bc}d"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("# nothing", "no strokes"),
        ("N,0,a\nX,1", "line 2 begins with 'X'"),
        ("O, a, ,, 1.0, 0", "line 1 lacks a field"),
        ("O,a,a,1,0\nO,a,b,1,1", "line 2 repeats"),
        ("O,a,a,1,0\nR,a,b,Right,1", "line 2 does not join"),
        ("N,0,a\nN,1,b\nE,0,1,Left", "line 3: 'Left' is neither"),
        ("N,0,a\nN,1,b\nE,0,1,R\nE,1,0,R", "cycle"),
    ],
)
def test_a_malformed_label_graph_is_refused_with_its_line(text, reason):
    with pytest.raises(NotationError, match=reason):
        Reading.of_graph(parse_lg(text))


@given(st.data())
def test_mutated_truths_give_a_reading_or_our_own_error(data):
    root = parse_xml(to_inkml(*RICH).encode(), "")
    fields = to_lg(*RICH).split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        element, other = (data.draw(st.sampled_from(list(root.iterdescendants()))) for _ in range(2))
        if data.draw(st.booleans()):
            element.tag = other.tag
        else:
            element.getparent().remove(element)
        fields[data.draw(st.integers(0, len(fields) - 1))] = data.draw(st.sampled_from(fields))
    with contextlib.suppress(NotationError):
        found = parse_annotation(root)
        assert len(found.layout.relations) < len(found.layout.symbols)
        assert Reading.of_layout(found.ids, found.layout, found.loose).latex
    with contextlib.suppress(NotationError):
        assert Reading.of_graph(parse_lg(" ".join(fields))).latex
