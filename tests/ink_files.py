"""Writers of every input format, which turn lists of strokes of (x, y) into a file's bytes."""

import gzip
import io
import json
import zipfile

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
)
FORMATS = (*TEXT_FORMATS, docx, xopp)
