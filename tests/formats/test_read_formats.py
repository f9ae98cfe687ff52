import gzip
import json
import zipfile

import ink_files
import numpy as np
import pytest
from ink_files import refusal, strokes_in

from hmmrec.errors import InkError
from hmmrec.formats import from_points, read_bytes, read_labelled

STROKES = [[[1, 2], [3.5, -4]], [[5, 6]]]


def sources(content):
    return [(result.source, isinstance(result, InkError)) for result in read_bytes(content, "file")]


@pytest.mark.parametrize("write", ink_files.TEXT_FORMATS)
@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encoding_and_line_ends_do_not_matter(write, codec, newline):
    text = "\n\n" + write(STROKES).decode() + "\n\n"
    assert strokes_in(text.replace("\n", newline).encode(codec)) == STROKES


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("UTF-8", "latin-1"), ("utf-16", "utf-8"), ("UTF-8", "utf-16"), ("ISO-8859-1", "latin-1"), ("ANSI", "cp1252")],
)
def test_a_declaration_may_be_wrong_or_late(declared, actual):
    text = f'\n<!-- saved -->\n<?xml version="1.0" encoding="{declared}"?>\n<ink><trace id="é">1 2</trace></ink>'
    (result,) = read_bytes(text.encode(actual), "file")
    assert result.strokes[0].id == "é"


def test_a_declared_code_page_is_used():
    text = '<?xml version="1.0" encoding="Shift_JIS"?><ink><trace id="表">1 2</trace></ink>'
    (result,) = read_bytes(text.encode("shift_jis"), "file")
    assert result.strokes[0].id == "表"


@pytest.mark.parametrize(
    "text",
    [
        '[[["1", " 2"], ["3.5e0", "-4"]], [], [{"X": "5", "Y": 6}]]',
        '// pad\n[[[1, 2], /* "[ */ [3.5, -4],], [[5, 6]],] // end',
        '{"note": "a // b, ] \\" [", "strokes": [[[1, 2], [3.5, -4],], [[5, 6]]]}',
        "[\n[[1, 2], [3.5, -4]],\n[[5, 6]]\n]",
        "[[[1, 2], [3.5, -4]],\n[[5, 6]]]",
        "```json\n[[[1, 2], [3.5, -4]], [[5, 6]]]\n```\n",
        '{"strokes": [{"x": [1, 3.5], "y": [2, -4], "t": [0, 1]}, {"x": [5], "y": [6]}]}',
        json.dumps({"id": 7, "data": json.dumps(STROKES)}),
        json.dumps([*({"points": s} for s in STROKES), {"compositeOperation": "destination-out", "points": [[9, 9]]}]),
    ],
)
def test_json_as_people_write_it(text):
    assert strokes_in(text) == STROKES


def test_each_json_line_is_an_input_and_a_bad_one_stops_nothing():
    good = ink_files.labelled(STROKES)
    assert sources(good + b"\n" + good[:30] + b"\n" + good) == [("file:1", False), ("file:3", True), ("file:4", False)]
    assert sources(good[:30] + b"\n" + good) == [("file:1", True), ("file:2", False)]
    assert sources(b"label,strokes\n" + good + good) == [("file:1", True), ("file:2", False), ("file:3", False)]
    assert sources(b"[[[1,2]]]\n[[[3,4]]]") == [("file:1", False), ("file:2", False)]
    assert sources(b"[%s,%s]" % (good, good)) == [("file:1", False), ("file:2", False)]


def test_labelled_samples_keep_their_other_fields(tmp_path):
    path = tmp_path / "samples.jsonl"
    lines = ['{"label": "é", "writer": 4, "strokes": [[[1, 2]]]}', "", '{"strokes": [[[1, 2]]]}', '{"label": "x"']
    for codec in ("utf-8-sig", "utf-16", "cp1252"):
        path.write_bytes("\r\n".join(lines).encode(codec))
        (ink, fields), unlabelled, broken = read_labelled(path)
        assert (ink.source, ink.strokes[0].points.tolist()) == (f"{path}:1", [[1, 2]])
        assert fields == {"label": "é", "writer": 4}
        assert str(unlabelled).startswith(f'{path}:3: "label"') and "truncated" in str(broken)


def test_points_from_python_are_copied_and_checked():
    array = np.array([[1.0, 2, 0], [3.5, -4, 8]])
    ink = from_points([array, zip([5], [6], strict=True)])
    array[:] = 0
    assert [stroke.points.tolist() for stroke in ink.strokes] == STROKES
    assert len(from_points(np.ones((3, 4, 2), dtype=int)).strokes) == 3
    for bad in (None, "ink", [], [(1, 2), (3, 4)], np.ones((4, 2)), [np.ones((2, 9))], [[(1, None)]], [[(1j, 2)]]):
        with pytest.raises(InkError):
            from_points(bad)


def test_excalidraw_elements_are_moved_turned_and_deleted():
    line = {"type": "freedraw", "x": 10, "y": 20, "points": [[0, 0], [4, 0]]}
    elements = [line, line | {"isDeleted": True}, line | {"type": "arrow"}, line | {"angle": np.pi / 2}]
    strokes = strokes_in(json.dumps({"type": "excalidraw", "elements": elements}))
    assert np.allclose(strokes, [[[10, 20], [14, 20]], [[12, 18], [12, 22]]])


def test_each_written_page_of_a_notebook_is_an_input():
    assert sources(gzip.compress(ink_files.xournal(STROKES, [], STROKES))) == [("file:1", False), ("file:3", False)]
    marked = ink_files.xournal(STROKES).replace(b'"pen"', b'"highlighter"', 1)
    assert strokes_in(marked) == STROKES[1:]
    assert "highlighter" in refusal(marked.replace(b'"pen"', b'"eraser"'))
    assert strokes_in(ink_files.archive({"META-INF/version": "current=4", "content.xml": marked})) == STROKES[1:]


def test_the_ink_parts_of_a_document_come_in_numerical_order():
    document = ink_files.archive({f"xl/ink/ink{n}.xml": ink_files.inkml([[(n, 0)]]) for n in (10, 2, 1)})
    found = [(ink.source, ink.strokes[0].points[0, 0]) for ink in read_bytes(document, "file")]
    assert found == [("file:1", 1), ("file:2", 2), ("file:3", 10)]


def test_scg_annotations_are_not_read():
    assert strokes_in(ink_files.scg(STROKES) + b"ANNOTATIONS\nSYMBOL <0> 7\n1 2\n") == STROKES


@pytest.mark.parametrize(
    ("body", "strokes"),
    [
        ('<path d="m1 2 3-1h2v1.5.5zM9,9l0 0"/>', [[[1, 2], [4, 1], [6, 1], [6, 2.5], [6, 3], [1, 2]], [[9, 9]] * 2]),
        ('<line x1="1" y1="2" x2="1in" y2="4px"/>', [[[1, 2], [96, 4]]]),
        ('<polygon points="0,0 1,0 1-1"/>', [[[0, 0], [1, 0], [1, -1], [0, 0]]]),
        ('<g transform="translate(10) scale(2,-1)"><polyline transform="rotate(90)" points="1 0"/></g>', [[[10, -1]]]),
        ('<polyline transform="rotate(180, 1, 1),matrix(1 0 0 1 1 0)" points="0 0"/>', [[[1, 2]]]),
        ('<polyline transform="skewX(45)" points="0 2"/>', [[[2, 2]]]),
        ('<svg x="5" width="20" height="10" viewBox="1 0 2 2"><polyline points="1 2"/></svg>', [[[10, 10]]]),
        ('<defs><path id="p" d="M0 0H1"/></defs><use href="#p" x="5"/><use href="b.svg#p"/>', [[[5, 0], [6, 0]]]),
        (
            '<path d="M0 0H9" style="display:none"/><path d="M0 0H9V9z" fill="#fff"/><path d="M0 0H1"/>',
            [[[0, 0], [1, 0]]],
        ),
        ('<style>.a,.b{stroke:red}</style><path class="b" fill="red" d="M0 0H1"/>', [[[0, 0], [1, 0]]]),
        ('<path d="M0 0H99"/><circle cx="5" cy="6" r="1"/><circle r="50"/>', [[[0, 0], [99, 0]], [[5, 6]]]),
    ],
)
def test_svg_shapes_and_transforms(body, strokes):
    found = strokes_in(f'<svg xmlns="http://www.w3.org/2000/svg">{body}</svg>')
    assert [np.round(stroke, 9).tolist() for stroke in found] == strokes


def test_svg_curves_are_followed():
    arc, parabola = np.array(strokes_in('<svg><path d="M-5 0a5 5 0 0110 0M-1 1Q0-1 1 1"/></svg>'))
    assert np.allclose(np.hypot(*arc.T), 5) and arc[:, 1].min() == pytest.approx(-5)
    assert np.allclose(parabola[:, 1], parabola[:, 0] ** 2)


def test_the_curves_that_signature_pad_writes_apart_are_one_stroke():
    curves = ("M 0,0 C 1,0 2,0 3,0", "M 3,0 C 4,0 5,0 6,0", "M 7,7 C 7,7 8,8 9,9")
    strokes = strokes_in("<svg>" + "".join(f'<path d="{d}" stroke="black" fill="none"/>' for d in curves) + "</svg>")
    assert [(stroke[0], stroke[-1]) for stroke in strokes] == [([0, 0], [6, 0]), ([7, 7], [9, 9])]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (bytes(100), "binary data that is not ink"),
        (bytes(range(256)), "binary data that is not ink"),
        (b"Dear reader", "text that is not ink"),
        (b"<html><p>1 2</p></html>", "XML, but not ink: the root element is 'html'"),
        (b"<ink>\n<trace>1 2</ink>", "line 2, column 17: not well-formed XML"),
        (b'{"name": "x"}', "JSON, but not ink"),
        (b"[]", "no strokes"),
        (b'{"elements": [{"type": "pen", "points": [[1, 2]]}]}', "element 1 has points, but the unknown type 'pen'"),
        (b"[[1, 2], [3, 4]]", "stroke 1, point 1 is not an (x, y) pair"),
        (b"[[[1, 2], [3]]]", "stroke 1, point 2 has 1 value"),
        (b"[[[1, 2]], [[NaN, 2]]]", "stroke 2, point 1: the coordinate nan is not a finite number"),
        (b'[[{"x": 1, "y": null}]]', "point 1: null is not a number"),
        (b'[[{"x": true, "y": 1}]]', "is not a number"),
        (b'[[["1,5", 2]]]', "'1,5' is not a number"),
        (b"[[[1%s, 2]]]" % (b"0" * 400), "too large"),
        (b"[[[1%s, 2]]]" % (b"0" * 9000), "too many digits"),
        (b'{"x": [[1, 2]], "y": [[1]]}', 'stroke 1 has 2 points in "x", but 1 in "y"'),
        (b"[[[1, 2]]\n;]", "line 2, column 1: not valid JSON"),
        (b"SCG_INK\n1\n2\n1 2\n3\n", "line 5, stroke 1, point 2 has 1 value"),
        (b"SCG_INK\n1\n1\n1 2\n1\n3 4\n", "line 5: more strokes follow"),
        (b"<xournal><page><stroke>1 2 3</stroke></page></xournal>", "stroke 1, point 2 has 1 value"),
        (b'<svg><path d="M1 2 L3 4 NaN 6"/></svg>', "line 1, path: character 11 begins 'NaN 6'"),
        (b'<svg><path d="M1 2 L3"/></svg>', "missing or impossible values"),
        (b'<svg><path d="M1 2L3 4z" fill="#000"/></svg>', "filled outlines"),
        (b'<svg><g id="a"><use href="#a"/></g></svg>', "circular"),
        (ink_files.archive({"word/document.xml": "<document/>"}), "no ink parts"),
        (ink_files.archive({"word/ink/ink1.xml": "<ink/>"}, zipfile.ZIP_BZIP2), "other than Deflate"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_bad_input_is_refused_with_place_and_cause(content, reason):
    assert reason in refusal(content)


@pytest.mark.parametrize("write", ink_files.FORMATS)
def test_a_file_cut_short_anywhere_is_refused(write):
    content = write(STROKES).rstrip()
    for length in range(len(content)):
        assert all(isinstance(result, InkError) for result in read_bytes(content[:length], "file"))
    assert "truncated" in refusal(content[: len(content) // 2])
