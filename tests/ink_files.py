"""Writers of every input format, which turn lists of strokes of (x, y) into a file's bytes."""

import gzip
import io
import json
import struct
import zipfile
import zlib

from hmmrec.errors import InkError
from hmmrec.formats import read_bytes


def strokes_in(content):
    """Return the strokes of a file with one ink, as lists. Raises its refusal."""
    (result,) = read_bytes(content.encode() if isinstance(content, str) else content, "file")
    if isinstance(result, InkError):
        raise result
    return [stroke.points.tolist() for stroke in result.strokes]


def refusal(content):
    """Return the reason for which a file is refused."""
    (result,) = read_bytes(content.encode() if isinstance(content, str) else content, "file")
    assert isinstance(result, InkError), "the file was accepted"
    assert result.source == "file"
    return result.reason


def _pairs(stroke, within, between):
    return between.join(f"{x!r}{within}{y!r}" for x, y in stroke)


def inkml(strokes):
    traces = "".join(f'<trace id="t{n}">{_pairs(s, " ", ", ")}</trace>\n' for n, s in enumerate(strokes))
    return f'<ink xmlns="http://www.w3.org/2003/InkML">\n<annotation>café</annotation>\n{traces}</ink>\n'.encode()


def archive(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in members.items():
            file.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def docx(strokes):
    return archive({"[Content_Types].xml": "<Types/>", "word/ink/ink1.xml": inkml(strokes)})


def json_pairs(strokes):
    return json.dumps(strokes).encode()


def json_triples(strokes):
    return json.dumps([[[x, y, 8 * n] for n, (x, y) in enumerate(s)] for s in strokes], indent=1).encode()


def write_math(strokes):
    return json.dumps([[{"x": x, "y": y, "time": n} for n, (x, y) in enumerate(s)] for s in strokes]).encode()


def columns(strokes):
    return json.dumps({"x": [[x for x, _ in s] for s in strokes], "y": [[y for _, y in s] for s in strokes]}).encode()


def mathpix(strokes):
    return b'{"strokes": {"strokes": %s}, "formats": ["latex_styled"]}' % columns(strokes)


def signature_pad(strokes):
    groups = [{"penColor": "black", "points": points} for points in json.loads(write_math(strokes))]
    return json.dumps(groups, indent=2).encode()


def labelled(strokes, label="x"):
    return b'{"label": %s, "strokes": %s}\n' % (json.dumps(label).encode(), write_math(strokes))


def excalidraw(strokes):
    elements = [{"type": "freedraw", "x": 0, "y": 0, "angle": 0, "points": stroke} for stroke in strokes]
    return json.dumps({"type": "excalidraw", "version": 2, "elements": elements}, indent=2).encode()


def scg(strokes):
    blocks = "".join(f"{len(stroke)}\n" + _pairs(stroke, " ", "\n") + "\n" for stroke in strokes)
    return f"SCG_INK\n{len(strokes)}\n{blocks}".encode()


def xournal(*pages):
    layers = ("".join(f'<stroke tool="pen" width="1">{_pairs(s, " ", " ")}</stroke>\n' for s in page) for page in pages)
    body = "".join(f'<page width="595" height="842"><layer>\n{layer}</layer></page>' for layer in layers)
    return f'<xournal creator="xournalpp" fileversion="4"><title>é</title>{body}</xournal>'.encode()


def xopp(strokes):
    return gzip.compress(xournal(strokes), mtime=0)


def svg(strokes):
    lines = "".join(f'<polyline points="{_pairs(stroke, ",", " ")}"/>\n' for stroke in strokes)
    return f'<svg xmlns="http://www.w3.org/2000/svg"><g fill="none" stroke="#000">\n{lines}</g></svg>'.encode()


def svg_paths(strokes):
    """Return paths where a stroke has several points: a path of one point draws nothing."""
    shapes = (
        f'<path d="M{_pairs(s, " ", "L")}"/>' if s[1:] else f'<polyline points="{_pairs(s, ",", "")}"/>'
        for s in strokes
    )
    return f"<svg>{''.join(shapes)}</svg>".encode()


def pdf(*pages, size=(600, 400), objects=()):
    """Return a PDF. A page is its content, or that and more keys. `objects` are numbered from 3."""
    bodies = [b"<</Type/Catalog/Pages 2 0 R>>", b"", *objects]
    kids = []
    for page in pages:
        content, keys = (page, "") if isinstance(page, str | bytes) else page
        bodies.append(content if isinstance(content, bytes) else pdf_stream(content))
        box = f"/MediaBox[0 0 {size[0]} {size[1]}]"
        bodies.append(f"<</Type/Page/Parent 2 0 R{box}/Contents {len(bodies)} 0 R{keys}>>".encode())
        kids.append(f"{len(bodies)} 0 R")
    bodies[1] = f"<</Type/Pages/Count {len(kids)}/Kids[{' '.join(kids)}]>>".encode()
    data, table = b"%PDF-1.7\n", b""
    for number, body in enumerate(bodies, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    count = len(bodies) + 1
    trailer = b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (count, len(data))
    return data + b"xref\n0 %d\n0000000000 65535 f \n" % count + table + trailer


def pdf_stream(content, keys=""):
    data = zlib.compress(content.encode() if isinstance(content, str) else content)
    return b"<<%s/Filter/FlateDecode/Length %d>>\nstream\n%s\nendstream" % (keys.encode(), len(data), data)


def remarkable_5(*layers):
    """Return a page. A layer is a list of (pen, width, points)."""
    data = b"reMarkable .lines file, version=5".ljust(43) + struct.pack("<I", len(layers))
    for layer in layers:
        data += struct.pack("<I", len(layer))
        for pen, width, points in layer:
            data += struct.pack("<IIIfII", pen, 0, 0, 2, 0, len(points))
            data += b"".join(struct.pack("<6f", x, y, 0, 0, width, 1) for x, y in points)
    return data


def rnote(strokes, layout="infinite", extra=()):
    """extra: more components, each with its time and layer."""

    def brush(stroke):
        segments = [{"lineto": {"end": {"pos": point}}} for point in stroke[1:]]
        return {"brushstroke": {"path": {"start": {"pos": stroke[0]}, "segments": segments}, "style": {"smooth": {}}}}

    slots = [*((brush(s), time, {"user_layer": 0}) for time, s in enumerate(strokes)), *extra][::-1]
    snapshot = {
        "document": {"config": {"format": {"height": 1000}, "layout": layout}},
        "stroke_components": [{"value": None}, *({"value": value} for value, _, _ in slots)],
        "chrono_components": [{"value": None}, *({"value": {"t": time, "layer": layer}} for _, time, layer in slots)],
    }
    return json.dumps({"version": "0.15.0", "data": {"engine_snapshot": snapshot}}).encode()


def tldraw(strokes, extra=()):
    shapes = [
        {"typeName": "shape", "type": "draw", "id": f"shape:{n}", "parentId": "page:a", "index": f"a{n:05}"}
        | {"props": {"segments": [{"points": [{"x": x, "y": y, "z": 0.5} for x, y in stroke]}]}}
        for n, stroke in enumerate(strokes)
    ]
    page = {"typeName": "page", "id": "page:a", "index": "a1"}
    return json.dumps({"tldrawFileFormatVersion": 1, "records": [page, *shapes[::-1], *extra]}).encode()


def jiix(strokes):
    items = [
        {"type": "stroke", "id": str(n), "timestamp": f"{n:05}", "X": [x for x, _ in s], "Y": [y for _, y in s]}
        for n, s in enumerate(strokes)
    ]
    return json.dumps({"type": "Math", "expressions": [{"operands": [{"items": items[::-1]}]}]}).encode()


def quickdraw(strokes):
    return json.dumps({"word": "x", "drawing": [list(zip(*stroke, strict=True)) for stroke in strokes]}).encode()


def graph_reply(strokes):
    html = b"--b1\r\nContent-Type: text/html\r\n\r\n<html><br></html>\r\n"
    return html + b"--b1\r\nContent-Type: application/inkml+xml\r\n\r\n%s\r\n--b1--" % inkml(strokes)


def obsidian_note(strokes):
    head = b"---\nexcalidraw-plugin: parsed\n---\n# Text Elements\n%%\n# Drawing\n"
    return head + b"```json\n" + excalidraw(strokes) + b"\n```"


TEXT_FORMATS = (
    inkml,
    json_pairs,
    json_triples,
    write_math,
    columns,
    mathpix,
    signature_pad,
    labelled,
    excalidraw,
    scg,
    xournal,
    svg,
    svg_paths,
    rnote,
    tldraw,
    jiix,
    quickdraw,
    graph_reply,
    obsidian_note,
)
FORMATS = (*TEXT_FORMATS, docx, xopp)


def pdf_of_strokes(*pages, size=(600, 600)):
    """Return a PDF in which each page is some strokes, with y pointing down."""

    def path(stroke):
        first, *rest = (f"{x:.2f} {size[1] - y:.2f}" for x, y in stroke)
        return f"{first} m {' l '.join(rest or [first])} l S"

    return pdf(*("1.5 w 1 J 1 j\n" + "\n".join(map(path, strokes)) for strokes in pages), size=size)
