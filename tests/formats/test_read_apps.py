"""The files of note apps. Those in `saved` hold the synthetic sample of the quadratic formula."""

import base64
import json
from pathlib import Path

import ink_files
import numpy as np
import pytest
from ink_files import archive, refusal, remarkable_5, strokes_in

from hmmrec.errors import InkError
from hmmrec.formats import from_points, read, read_bytes, read_paths
from hmmrec.formats.containers.lz_string import decompress
from hmmrec.formats.drawings.geometry import resampled

SAVED = Path(__file__).parent / "saved"
VEE, HOOK = [[0, 0], [10, 30], [20, 0]], [[90, 0], [90, 30], [80, 25]]


def pages(content):
    return {ink.source: [stroke.points.tolist() for stroke in ink.strokes] for ink in read_bytes(content, "a")}


def shape_of(path):
    points = np.array([resampled(stroke.points, 9) for stroke in read(path).strokes])
    points -= points.min(axis=(0, 1))
    return points / points.max()


@pytest.mark.parametrize("name", sorted({path.name for path in SAVED.iterdir()} - {"anchored.rm", "phone-heic.heic"}))
def test_each_app_gives_the_strokes_that_were_written(name):
    assert shape_of(SAVED / name) == pytest.approx(shape_of(SAVED / "vector-lined.pdf"), abs=0.008)
    assert len(read(SAVED / name).strokes) == 20


def test_the_files_of_real_apps_open(corpus):
    folder = corpus("app-files")
    counts = {
        "goodnotes/Test4.pdf": [5],
        "myscript/equation.jiix": [10],
        "myscript/equation.json": [9],
        "remarkable/Color_and_tool_v3.14.4.rm": [19],
        "remarkable/writing_tools.rm": [109],
        "remarkable/v5-pens.rm": [50],
        "remarkable/horizontal_rmapi.zip": [33],
        "remarkable/version3.zip": [26, 16],
        "rnote/lecture_note_1.rnote": [501],
        "tldraw/2024-04-test-shape-record-version-4.tldr": [5],
        "tldraw/2026-06-test-images.tldr": [13],
        "xournalpp/quadratic-lined-pressure.pdf": [20],
        "xournalpp/quadratic-lined-pressure.svg": [20],
    }
    assert {name: [len(ink.strokes) for ink in read_paths([folder / name])] for name in counts} == counts
    assert "GoodNotes" in refusal((folder / "goodnotes/Test4.goodnotes").read_bytes())


def test_white_ink_is_an_eraser_only_on_white_paper():
    def notebook(paper, *colours):
        strokes = "".join(f'<stroke color="{colour}" width="2">0 0 10 30 20 0</stroke>' for colour in colours)
        return f'<xournal><page><background type="solid" color="{paper}"/><layer>{strokes}</layer></page></xournal>'

    assert strokes_in(notebook("#262626ff", "#ff0000ff", "#ffffffff")) == [VEE, VEE]
    assert refusal(notebook("#ffffffff", "#ff0000ff", "#ffffffff")) == "no strokes"


def test_the_eraser_of_signature_pad_rubs_out():
    eraser = {"compositeOperation": "destination-out", "minWidth": 3, "maxWidth": 5, "points": HOOK}
    assert strokes_in(json.dumps([{"points": VEE}, {"points": HOOK}, eraser])) == [VEE]


def scene(*elements):
    hand = [{"type": "freedraw", "points": points, "strokeWidth": 0.5} for points in (VEE, HOOK)]
    return json.dumps({"elements": [*hand, *elements]})


@pytest.mark.parametrize(
    ("element", "count"),
    [
        ({"type": "line", "y": 40, "points": [[0, 0], [400, 0]]}, 1),
        ({"type": "arrow", "x": 30, "y": 15, "points": [[0, 0], [40, 0]]}, 2),
        ({"type": "arrow", "x": 50, "y": 200, "points": [[0, 0], [0, -150]]}, 0),
        ({"type": "ellipse", "x": 40, "width": 20, "height": 30}, 1),
        ({"type": "rectangle", "x": -20, "y": -20, "width": 140, "height": 70}, 0),
        ({"type": "freedraw", "points": VEE, "strokeColor": "#ffec99", "strokeWidth": 4, "opacity": 40}, 0),
        ({"type": "freedraw", "points": VEE, "customData": {"strokeOptions": {"highlighter": True}}}, 0),
        ({"type": "rectangle", "x": 70, "y": -9, "width": 90, "height": 90, "backgroundColor": "#ffffff"}, -1),
    ],
)
def test_excalidraws_other_tools(element, count):
    assert len(strokes_in(scene(element | {"fillStyle": "solid"}))) == 2 + count


@pytest.mark.parametrize(
    ("packed", "text"),
    [("IZA=", "a"), ("IY1lA===", "a" * 12), ("gPA0rBuUx2Eu\n\nAIQmCGAjAxstqg==", "ππ𝑥é ππ𝑥é abcabcabc")],
)
def test_what_lz_string_compressed_is_read_back(packed, text):
    assert decompress(packed.encode()).decode() == text


def test_tldraw_shapes_follow_their_groups_and_may_be_packed():
    packed = np.array([1, 2, 0.5], "<f4").tobytes() + np.array([3, 4, 0], "<f2").tobytes()
    props = {"segments": [{"path": base64.b64encode(packed).decode()}], "scaleX": 2}
    shape = {"typeName": "shape", "parentId": "page:a", "index": "b"}
    extra = [
        shape | {"type": "group", "id": "shape:g", "x": 100, "rotation": np.pi / 2},
        shape | {"type": "draw", "id": "shape:p", "parentId": "shape:g", "x": 10, "props": props},
        shape | {"type": "highlight", "id": "shape:h", "props": props},
        {"typeName": "page", "id": "page:b", "index": "a2"},
        shape | {"type": "draw", "id": "shape:q", "parentId": "page:b", "props": props},
    ]
    found = pages(ink_files.tldraw([VEE], extra))
    assert found["a:1"][0] == VEE and np.allclose(found["a:1"][1:], [[[98, 12], [94, 18]]])
    assert found["a:2"] == [[[2, 2], [8, 6]]]


def test_tldraw_inside_obsidians_plugins():
    store = {record["id"]: record for record in json.loads(ink_files.tldraw([VEE]))["records"]}
    assert strokes_in(json.dumps({"meta": {}, "tldraw": {"document": {"store": store}}})) == [VEE]
    block = '!!!_START_OF_TLDRAW_DATA__KEEP_!!!\n{"raw": %s}\n!!!_END_OF_TLDRAW_DATA__KEEP_!!!'
    assert strokes_in(f"---\ntldraw-file: true\n---\n```json {block % ink_files.tldraw([VEE]).decode()}\n```") == [VEE]


def test_rnote_has_lines_highlighters_and_pages():
    line = {"shapestroke": {"shape": {"line": {"start": [0, 40], "end": [90, 40]}}, "style": {"rough": {}}}}
    extra = [(line, 0.5, {"user_layer": 0}), (line, 9, "highlighter")]
    assert strokes_in(ink_files.rnote([VEE, HOOK], extra=extra)) == [VEE, [[0, 40], [90, 40]], HOOK]
    lower = np.add(HOOK, (0, 2000)).tolist()
    assert pages(ink_files.rnote([VEE, lower], "fixed_size")) == {"a:1": [VEE], "a:3": [lower]}
    assert strokes_in(ink_files.rnote([VEE, lower])) == [VEE, lower]


def test_remarkables_erasers_work_within_their_layer():
    around = [[70, -9], [99, -9], [99, 40], [70, 40]]
    for eraser in ((6, 12, HOOK), (8, 1, around)):
        assert strokes_in(remarkable_5([(17, 2, VEE), (17, 2, HOOK), (18, 30, VEE), eraser])) == [VEE]
        assert strokes_in(remarkable_5([(17, 2, HOOK)], [eraser])) == [HOOK]


def test_remarkables_ink_moves_with_the_typed_line_that_it_is_anchored_to():
    """The file was written by rmscene, and these places are where rmc draws its strokes."""
    starts = [stroke.points[0].tolist() for stroke in read(SAVED / "anchored.rm").strokes]
    assert starts == [[-400, 146], [-399, 216], [-398, 286]]


def test_a_remarkable_notebook_has_its_own_order_of_pages():
    files = {f"n/{name}.rm": remarkable_5([(17, 2, points)]) for name, points in (("p", VEE), ("q", HOOK), ("r", VEE))}
    listed = [{"id": name, "idx": {"value": index}} for name, index in (("p", "bc"), ("blank", "bb"), ("q", "ba"))]
    content = {"cPages": {"pages": [*listed, {"id": "r", "deleted": {"value": 1}}]}}
    assert pages(archive(files | {"n.content": json.dumps(content)})) == {"a:1": [HOOK], "a:3": [VEE]}
    turned = json.dumps({"pages": ["p"], "orientation": "landscape"})
    assert strokes_in(archive(files | {"n.content": turned})) == [[[1872, 0], [1842, 10], [1872, 20]]]


def test_a_remarkable_page_that_is_cut_short_is_refused():
    for content in (remarkable_5([(17, 2, VEE)]), (SAVED / "anchored.rm").read_bytes()):
        assert "truncated" in refusal(content[:-5])


def test_pointer_events():
    def events(key, names):
        return [
            {key: names[0 if at == 0 else 2 if at == 2 else 1], "x": x, "y": y}
            for stroke in (VEE, HOOK)
            for at, (x, y) in enumerate([*stroke, (5, 5)])  # the last is a move of the hovering pen
        ]

    columns = [{"pointerType": "PEN", "x": [x for x, _ in s], "y": [y for _, y in s]} for s in (VEE, HOOK)]
    for value in (
        {"events": events("eventType", ("DOWN", "MOVE", "UP"))},
        events("type", ("pointerdown", "pointermove", "pointerup")),
        {"events": columns},
        {"strokeGroups": [{"strokes": columns}]},
        [{"type": "stroke", "pointers": [{"x": x, "y": y, "t": 0} for x, y in s]} for s in (VEE, HOOK)],
    ):
        assert strokes_in(json.dumps(value)) == [VEE, HOOK]
    assert "eraser" in refusal(json.dumps({"events": [*columns, columns[0] | {"pointerType": "ERASER"}]}))
    assert "export.jiix.strokes" in refusal('{"type": "Math", "label": "x", "expressions": []}')


@pytest.mark.parametrize(
    ("value", "strokes"),
    [
        ([[[0, 10, 20], [0, 30, 0], [0, 8, 16]], [[90], [5], [40]]], [VEE, [[90, 5]]]),
        ([[[0, 10, 20], [0, 30, 0], [0, 8, 16]]], [VEE]),
        ([[[0, 10, 20], [0, 30, 0], []]], [VEE]),
        ([[[1, 2, 3, 4], [50, 52, 54, 56]]], [[[1, 50], [2, 52], [3, 54], [4, 56]]]),
        ({"requests": [{"language": "en", "ink": [[[0, 9], [1, 7], [0, 8]]]}]}, [[[0, 1], [9, 7]]]),
        ([[[0, 0, 0], [10, 30, 8], [20, 0, 16]]], [VEE]),
        ([[[0, 0, 0.5], [10, 30, 0.7], [20, 0, 0.2]]], [VEE]),
        ([[[0, 0, 1000, 0.5], [10, 30, 1008, 0.5], [20, 0, 1016, 0.5]]], [VEE]),
    ],
)
def test_strokes_in_columns_are_told_from_short_lists_of_points(value, strokes):
    assert strokes_in(json.dumps(value)) == strokes
    if isinstance(value, list):
        assert [stroke.points.tolist() for stroke in from_points(value).strokes] == strokes


def test_a_graph_reply_may_keep_its_headers_and_may_lack_ink():
    headers = b"HTTP/1.1 200 OK\r\nContent-Type: multipart/mixed; boundary=b1\r\n\r\n"
    assert strokes_in(headers + ink_files.graph_reply([VEE])) == [VEE]
    assert "includeInkML" in refusal(b"--b1\nContent-Type: text/html\n\n<html/>\n--b1--")


@pytest.mark.parametrize(
    ("name", "content", "app"),
    [
        ("a", bytes.fromhex("e4525c7b8cd8a74daeb15378d02996d3"), "OneNote"),
        ("a", archive({"index.notes.pb": ""}), "GoodNotes"),
        ("a", archive({"Maths/Session.plist": ""}), "Notability"),
        ("a", b"noteSN_FILE_VER_20230015", "Supernote"),
        ("a.NOTE", b"\1\2", "Notability, Supernote or Boox"),
        ("a.sdocx", archive({"note.note": ""}), "Samsung Notes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_that_is_not_read_is_refused_by_name(tmp_path, name, content, app):
    (tmp_path / name).write_bytes(content)
    (error,) = read_paths([tmp_path])
    assert isinstance(error, InkError) and app in error.reason and "as a PDF" in error.reason
