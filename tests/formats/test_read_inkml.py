import numpy as np
import pytest
from ink_files import refusal, strokes_in

from hmmrec.errors import InkError
from hmmrec.formats import parse_xml, read, read_bytes, read_paths


def ink(body):
    return f'<ink xmlns="http://www.w3.org/2003/InkML">{body}</ink>'


def trace_format(regular, intermittent="", attributes=""):
    def channels(names):
        return "".join(f'<channel name="{name}"/>' for name in names.split())

    optional = f"<intermittentChannels>{channels(intermittent)}</intermittentChannels>"
    return f"<traceFormat {attributes}>{channels(regular)}{optional}</traceFormat>"


def source(x, y):
    resolutions = "".join(
        f'<channelProperty channel="{axis}" name="resolution" value="{value}" units="{units}"/>'
        for axis, (value, units) in (("X", x), ("Y", y))
    )
    return f"<inkSource>{trace_format('X Y')}<channelProperties>{resolutions}</channelProperties></inkSource>"


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("1 2,3 4,", [[1, 2], [3, 4]]),
        ("\n1\t2 ,\r\n 3\n4 , \n", [[1, 2], [3, 4]]),
        ("1 2, <!-- 9 9, --> 3 4", [[1, 2], [3, 4]]),
        ("<![CDATA[1 2]]>, 3&#32;4", [[1, 2], [3, 4]]),
        ("3-5,-1-2", [[3, -5], [-1, -2]]),
        ("0.923.45", [[0.923, 0.45]]),
        ("1e2-2.5E-1,+3. .5", [[100, -0.25], [3, 0.5]]),
        ("#1F#a,-#10 7", [[31, 10], [-16, 7]]),
        ("1\N{NO-BREAK SPACE}\N{MINUS SIGN}2", [[1, -2]]),
        ("10 20,'1'2,3 4", [[10, 20], [11, 22], [14, 26]]),
        ("10 20,'1'2,\"1\"-1,0 0", [[10, 20], [11, 22], [13, 23], [15, 24]]),
        ("10 20,'1'2,!5 2,6 2", [[10, 20], [11, 22], [5, 24], [6, 26]]),
        ("10 20,* 21,12*", [[10, 20], [10, 21], [12, 21]]),
        ("0 0,'1'2,**", [[0, 0], [1, 2], [2, 4]]),
        ("0 0,'1'1,\"1\"0,**", [[0, 0], [1, 1], [3, 2], [6, 3]]),
        ("1 2 99,3 4 99", [[1, 2], [3, 4]]),
    ],
)
def test_the_grammar_of_a_trace(text, points):
    assert strokes_in(ink(f"<trace>{text}</trace>")) == [points]


def test_channels_come_in_any_order_and_may_be_intermittent():
    body = trace_format("T Y F X", "B1 B2") + "<trace>0 2 9 1, 8 4 9 3 T, 16 6 9 5 ? F, 24 8 * 7*T</trace>"
    assert strokes_in(ink(body)) == [[[1, 2], [3, 4], [5, 6], [7, 8]]]


def test_a_declared_channel_that_every_point_lacks_is_tolerated():
    assert strokes_in(ink(trace_format("X Y F") + "<trace>1 2, 3 4</trace>")) == [[[1, 2], [3, 4]]]


def test_contexts_are_referred_to_inherited_and_changed():
    swapped = trace_format("Y X", attributes='xml:id="swapped"')
    body = f"""<definitions>{swapped}<context xml:id="a" traceFormatRef="#swapped"/>
        <context xml:id="b" contextRef="#a"/><inkSource xml:id="pen">{trace_format("F X Y")}</inkSource></definitions>
        <trace>1 2</trace> <trace contextRef="#b">2 1</trace>
        <traceGroup contextRef="#a"><traceGroup><trace>2 1</trace></traceGroup>
            <trace contextRef="#DefaultContext">1 2</trace></traceGroup>
        <trace>1 2</trace> <context inkSourceRef="#pen"/> <trace>9 1 2</trace> <context/> <trace>9 1 2</trace>"""
    assert strokes_in(ink(body)) == [[[1, 2]]] * 7


def test_a_reversed_axis_is_turned_the_right_way():
    body = '<traceFormat><channel name="X"/><channel name="Y" orientation="-ve"/></traceFormat><trace>1 2</trace>'
    assert strokes_in(ink(body)) == [[[1, -2]]]


def test_differing_resolutions_and_units_are_evened_out():
    first = f"<context>{source((100, '1/cm'), (508, '1/in'))}</context><trace>100 200</trace>"
    second = f"<context>{source((1, '1/mm'), (1, '1/mm'))}</context><trace>10 10</trace>"
    assert np.allclose(strokes_in(ink(first + second)), [[[100, 100]], [[100, 100]]])
    units = '<traceFormat><channel name="X" units="mm"/><channel name="Y" units="cm"/></traceFormat>'
    assert strokes_in(ink(units + "<trace>10 1</trace>")) == [[[10, 10]]]


def test_an_affine_canvas_transform_is_applied():
    mapping = '<mapping type="affine"><affine>0 1 5, -1 0 0,</affine></mapping>'
    body = f"<context><canvasTransform>{mapping}</canvasTransform></context><trace>1 2</trace>"
    assert strokes_in(ink(body)) == [[[7, -1]]]


def test_hover_and_empty_traces_are_not_strokes():
    body = '<trace type="penUp">9 9</trace><trace/><trace> , </trace><trace id="a">1 2</trace>'
    (result,) = read_bytes(ink(body).encode(), "file")
    assert [(stroke.id, stroke.points.tolist()) for stroke in result.strokes] == [("a", [[1, 2]])]


def test_the_tip_switch_splits_an_indeterminate_trace():
    body = trace_format("X Y S") + '<trace type="indeterminate">0 0 F, 1 1 T, 2 2 T, 3 3 F, 4 4 T</trace>'
    assert strokes_in(ink(body)) == [[[1, 1], [2, 2]], [[4, 4]]]


def test_continuations_are_one_stroke():
    body = """<trace xml:id="a" continuation="begin">1 1</trace><trace>9 9</trace>
        <trace xml:id="b" continuation="middle" priorRef="#a">2 2</trace>
        <trace continuation="end" priorRef="#b">3 3,'1'1</trace>"""
    assert strokes_in(ink(body)) == [[[1, 1], [2, 2], [3, 3], [4, 4]], [[9, 9]]]


@pytest.mark.parametrize(
    ("view", "strokes"),
    [
        ('traceDataRef="#a"', [[1, 2, 3]]),
        ('traceDataRef="#a" from="2"', [[2, 3]]),
        ('traceDataRef="#g"', [[1, 2, 3], [4, 5], [6, 7]]),
        ('traceDataRef="#g" from="1:3" to="2:2:1"', [[3], [4, 5], [6]]),
        ('traceDataRef="#g" from="2" to="2:1"', [[4, 5]]),
        ('traceDataRef="#v" to="1"', [[2]]),
    ],
)
def test_a_defined_trace_is_ink_only_as_far_as_a_view_shows_it(view, strokes):
    body = f"""<definitions><traceGroup xml:id="g"><trace xml:id="a">1 0, 2 0, 3 0</trace>
        <traceGroup><trace>4 0, 5 0</trace><trace>6 0, 7 0</trace></traceGroup></traceGroup>
        <traceView xml:id="v" traceDataRef="#a" from="2"/></definitions><traceView {view}/>"""
    assert [[x for x, _ in stroke] for stroke in strokes_in(ink(body))] == strokes


def test_views_that_annotate_add_no_strokes():
    views = '<traceView traceDataRef="0"/><traceView traceDataRef="#g"/><traceView traceDataRef="gone"/>'
    body = f'<traceGroup xml:id="g"><trace id="0">1 2</trace></traceGroup><traceGroup xml:id="0">{views}</traceGroup>'
    assert strokes_in(ink(body)) == [[[1, 2]]]


def test_views_of_views_do_not_multiply():
    levels = "".join(
        f'<traceGroup id="g{n + 1}">' + f'<traceView traceDataRef="#g{n}"/>' * 9 + "</traceGroup>" for n in range(40)
    )
    body = f'<definitions><trace id="g0">1 2</trace>{levels}</definitions><traceView traceDataRef="#g40"/>'
    assert strokes_in(ink(body)) == [[[1, 2]]]


@pytest.mark.parametrize(
    "document",
    [
        "<ink><trace>1 2</trace></ink>",
        '<i:ink xmlns:i="http://www.w3.org/2003/InkML"><i:trace>1 2</i:trace></i:ink>',
        f"<page><ink>blue</ink><trace>9 9</trace><body>{ink('<trace>1 2</trace>')}</body></page>",
        f'<svg><metadata>{ink("<trace>1 2</trace>")}</metadata><path d="M0 0L9 9"/></svg>',
        ink("<annotationXML><trace>9 9</trace></annotationXML><trace>1 2</trace>"),
    ],
)
def test_ink_is_found_under_any_prefix_and_inside_other_xml(document):
    assert strokes_in(document) == [[[1, 2]]]


def test_highlighter_strokes_are_not_writing():
    brushes = """<definitions><brush xml:id="marker"><brushProperty name="rasterOp" value="maskPen"/></brush>
        <brush xml:id="wide" brushRef="#marker"/><context xml:id="c" brushRef="#wide"/></definitions>
        <trace brushRef="#wide">9 9</trace><traceGroup contextRef="#c"><trace>9 9</trace></traceGroup>"""
    assert strokes_in(ink(brushes + "<trace>1 2</trace>")) == [[[1, 2]]]
    assert "highlighter" in refusal(ink(brushes))


def test_stroke_ids_are_unique():
    body = '<trace>0 0</trace><trace id="0">0 0</trace><trace xml:id="a">0 0</trace><trace id="a">0 0</trace>'
    (result,) = read_bytes(ink(body).encode(), "file")
    assert [stroke.id for stroke in result.strokes] == ["0-0", "0", "a", "a-3"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (
            '\n<trace id="7">1 2, 3</trace>',
            "line 2, trace 7, point 2 has 1 value, but the trace format declares 2 (X, Y)",
        ),
        ("<trace>1 2, 3 4 5 6</trace>", "point 2 has 4 values"),
        ("<trace>1 2 3 4 5 6 7 8</trace>", "point 1 has over 6 values"),
        ("<trace>1 2 3 4, 5 6</trace>", "point 2 has 2 values, but the first point has 4"),
        ("<trace>1,5 2,5</trace>", "point 1 has 1 value"),
        (trace_format("T X Y") + "<trace>1 2</trace>", "declares 3 (T, X, Y)"),
        (trace_format("A B") + "<trace>1 2</trace>", "no X and Y"),
        ("<trace>1 2, NaN 4</trace>", "point 2: the coordinate nan is not a finite number"),
        ("<trace>1 2, '3 -Infinity</trace>", "not a finite number"),
        ("<trace>1 1e999</trace>", "not a finite number"),
        ("<trace>1 1e200</trace>", "too large"),
        ("<trace>1 2, 3 x</trace>", "point 2 has 'x', which is not a number"),
        ("<trace>1 2, T F</trace>", "point 2 has 'T' or 'F' for a coordinate"),
        ("<trace>'1 '2</trace>", "must begin with explicit values"),
        ("<trace>1 2<b/>, 3 4</trace>", "holds an element"),
        ("", "no strokes"),
        ('<trace contextRef="#c">1 2</trace>', "contextRef '#c' names nothing"),
        ('<context id="a" contextRef="#b"/><context id="b" contextRef="#a"/>', "circular"),
        ('<brush id="a" brushRef="#a"/><trace brushRef="#a">1 2</trace>', "circular"),
        ('<trace>1 2</trace><traceGroup id="g"><traceView traceDataRef="#g"/></traceGroup>', "circular"),
        ('<trace id="a" continuation="middle" priorRef="#a">1 2</trace>', "circular"),
        ('<traceView traceDataRef="other.inkml#a"/>', "another file"),
    ],
)
def test_bad_inkml_is_refused_with_place_and_cause(body, reason):
    assert reason in refusal(ink(body))


def test_entities_and_dtds_are_never_resolved(tmp_path):
    (tmp_path / "points.txt").write_text(", 3 4")
    (tmp_path / "ink.dtd").write_text('<!ENTITY more ", 3 4">')
    (tmp_path / "broken.dtd").write_text("<!NOT A DTD")
    body = "<ink><trace>1 2&more;</trace></ink>"
    for doctype in (
        '[<!ENTITY more ", 3 4">]',
        f'[<!ENTITY more SYSTEM "{(tmp_path / "points.txt").as_uri()}">]',
        f'SYSTEM "{(tmp_path / "ink.dtd").as_uri()}"',
    ):
        assert "entities and DTDs are never resolved" in refusal(f"<!DOCTYPE ink {doctype}>{body}")
    unread = f'<!DOCTYPE ink SYSTEM "{(tmp_path / "broken.dtd").as_uri()}">'
    assert strokes_in(unread + "<ink><trace>1 2</trace></ink>") == [[[1, 2]]]
    assert strokes_in(f"<!-- {unread} --><ink><trace>1 2</trace></ink>") == [[[1, 2]]]
    assert "external subset" not in refusal(f"<!-- <!DOCTYPE -->{unread}<ink><trace>1 2</trace></ink>")


def test_the_files_of_other_producers_open(corpus):
    folder = corpus("other-producers")
    results = list(read_paths([folder]))
    assert len(results) == 23
    (refused,) = (result for result in results if isinstance(result, InkError))
    assert refused.source.endswith("highlighter_onenote.xml") and "highlighter strokes" in refused.reason
    counts = {"ink.pptx": 9, "ink1.xml": 13, "journal_output.xml": 116, "onenote_web.xml": 6, "word_output.xml": 1}
    assert {name: len(read(folder / "office" / name).strokes) for name in counts} == counts


def test_office_differences_fill_the_box_that_office_recorded(corpus):
    """The file records a region of 13415 by 7323, though it declares that its axes differ in resolution."""
    points = np.concatenate([stroke.points for stroke in read(corpus("other-producers") / "office/ink1.xml").strokes])
    assert np.ptp(points, axis=0) == pytest.approx([13415, 7323], rel=0.01)


SHIFT = '<mapping type="affine" {}>{}<affine>{}</affine></mapping>'


@pytest.mark.parametrize(
    ("mapping", "point"),
    [
        ('<mapping mappingRef="#m"/>', [11, -2]),
        ('<mapping type="identity"><bind source="X" target="Y"/><bind source="Y" target="X"/></mapping>', [2, 1]),
        (
            SHIFT.format("", '<bind source="Y"/><bind source="X"/><bind target="X"/><bind target="Y"/>', "1 0 0,0 3 0"),
            [2, 3],
        ),
        (SHIFT.format("", '<bind source="X" column="2"/><bind source="Y" column="1"/>', "5 0 0,0 1 0"), [1, 10]),
        ('<mapping type="product">' + SHIFT.format("", '<bind source="Y" target="Y"/>', "-1 9") + "</mapping>", [1, 7]),
    ],
)
def test_a_mapping_may_be_referred_to_and_may_bind_its_channels(mapping, point):
    defined = "<definitions>" + SHIFT.format('xml:id="m"', "", "1 0 10, 0 -1 0") + "</definitions>"
    body = f"{defined}<context><canvasTransform>{mapping}</canvasTransform></context><trace>1 2</trace>"
    assert strokes_in(ink(body)) == [[point]]


@pytest.mark.parametrize(
    ("mapping", "reason"),
    [
        ('<mapping mappingRef="#gone"/>', "names nothing"),
        ('<mapping xml:id="m" mappingRef="#m"/>', "circular"),
        ('<mapping xml:id="m" type="product"><mapping mappingRef="#m"/></mapping>', "circular"),
        ('<mapping type="lookup"><bind target="X"/></mapping>', "only identity and affine"),
    ],
)
def test_a_mapping_that_cannot_be_applied_is_refused(mapping, reason):
    assert reason in refusal(ink(f"<context><canvasTransform>{mapping}</canvasTransform></context><trace>1 2</trace>"))


def test_a_channel_has_its_default_until_a_point_gives_a_value():
    channels = '<channel name="X" default="7"/><channel name="Y"/>'
    switch = '<intermittentChannels><channel name="S" type="boolean" default="T"/></intermittentChannels>'
    body = f'<traceFormat>{channels}{switch}</traceFormat><trace type="indeterminate">* 2, 3 4, 5 6 F</trace>'
    assert strokes_in(ink(body)) == [[[7, 2], [3, 4]]]


def test_an_annotation_may_be_left_unescaped():
    notes = "<annotation>$0<n & a &lt; b$</annotation><annotationXML><mo><</mo></annotationXML>"
    assert strokes_in(ink(notes + "<trace>1 2</trace>")) == [[[1, 2]]]
    assert [*parse_xml(f"<ink>{notes}</ink>".encode(), "a").itertext()] == ["$0<n & a < b$", "<"]
    unclosed = "<annotation>a<trace>1 2</trace><annotation>b</annotation><trace>3 4</trace>"
    assert "not well-formed" in refusal(ink(unclosed))
