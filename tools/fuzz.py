"""Fuzz the readers with atheris, looking for a traceback, a slow input or runaway memory.

    pip install atheris
    python -m tools.fuzz svg --seconds 60 --out /tmp/fuzz

It starts from small files of one group of formats, and only reads. An input that raises, or takes over 3 s, is saved
under --out, and the exit status is then 1. libFuzzer stops the run at 1 GB of memory.
"""

import argparse
import gzip
import importlib
import io
import json
import os
import random
import re
import sys
import time
import traceback
import warnings
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent / "tests"
SLOW = 3.0
STROKES = [[(1, 2), (3.5, -4), (5, 6), (9, 1)], [(7, 8)], [(0, 9), (20, 9)]]
GROUPS = ("svg", "pdf", "json", "xml", "binary")
PAINTED = b"""<svg viewBox="0 0 90 60">
<style>g>.a{stroke:var(--c,red)}</style><rect width="90" height="60" fill="#eee"/>
<path stroke="#99f" d="M0 9H90M0 19H90M0 29H90M0 39H90"/><mask id="m"><rect width="90" height="60" fill="#fff"/>
<path stroke="#000" stroke-width="3" d="M9 0L9 30"/></mask>
<clipPath id="c"><path d="M50 9L70 30L71 29L51 8z"/></clipPath>
<g mask="url(#m)" style="transform:rotate(1deg) translateX(1em);transform-box:fill-box">
<path class="a" d="M1 2Q9 9 20 3"/>
<path fill="#000" d="M0 19H9V10H11V19H20V21H11V30H9V21H0Z"/></g><rect width="80" height="40" clip-path="url(#c)"/>
<path fill="#000" d="M30 30a1 1 0 0 1 0 2h-9a1 1 0 0 1 0-2zM39 30a1 1 0 0 1 0 2h-9a1 1 0 0 1 0-2z"/>
<path stroke="#ff0" opacity=".5" stroke-width="9" d="M1 9L30 8L60 11"/><path fill="#eee" d="M1 1L9 1L9 9z"/></svg>"""
IMAGE = b'<image left="1" top="2" right="9" bottom="8">iVBORw0KGgo=</image>'
TYPESET = b"""BT /M 12 Tf 20 120 Td (a =) Tj 25 8 Td (1) Tj 0 -17 Td (b) Tj /M 8 Tf 4 Ts (2) Tj ET 44 124 m 57 124 l S
BT /F 9 Tf 70 120 Td (so it is) Tj 70 0 Td (too) Tj ET 100 119 m 135 119 l S BT 3 Tr /F 9 Tf 9 90 Td (ink) Tj ET
9 90 m 15 99 l 25 88 l S 60 20 m 160 20 l 60 20 m 60 90 l 60 17 m 60 20 l 110 17 m 110 20 l 160 17 m 160 20 l
57 20 m 60 20 l 57 55 m 60 55 l 57 90 m 60 90 l S 30 0 0 30 9 40 cm BI /W 2 /H 1 /BPC 8 /CS /G ID ab EI"""


def seeds(group: str) -> list[bytes]:
    files, rich = importlib.import_module("ink_files"), importlib.import_module("test_read_properties")
    saved = TESTS / "formats" / "saved"
    if group == "svg":
        return [rich.RICH_SVG, PAINTED, files.svg(STROKES)]
    if group == "pdf":
        content = b"1 0 0 1 5 5 cm 2 w 9 9 m 20 30 30 30 40 9 c S 0 50 600 1 re f 50 9 m 70 30 l 71 29 l 51 8 l h B*"
        ink = "/Rotate 90/Annots[<</Subtype/Ink/Rect[0 0 99 99]/CA 1/InkList[[1 2 30 40 50 6]]>>]"
        resources = (
            "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Times-Italic>>/M<</Type/Font/Subtype/Type1"
        )
        resources += "/BaseFont/Symbol>>>>>>/Annots[<</Subtype/Widget/FT/Tx/V(a)/Rect[9 9 50 20]>>]"
        pages = [(content, ink), (TYPESET, resources)]
        streams = ((b"<</Length %d>>\nstream\n%s\nendstream" % (len(own), own), keys) for own, keys in pages)
        return [*(files.pdf(page, size=(200, 150)) for page in streams), files.pdf(content.decode(), size=(200, 150))]
    if group == "xml":
        mapped = rich.RICH_INKML.replace(b"<affine>", b'<bind source="X" column="1"/><bind source="Y"/><affine>')
        erased = files.xournal(STROKES).replace(
            b"</layer>", b'<stroke tool="eraser" width="2">4 0 4 9</stroke>' + IMAGE + b"</layer>"
        )
        return [mapped, erased, files.graph_reply(STROKES).replace(b"caf", b"a<b&"), files.scg(STROKES)]
    if group == "binary":
        page = files.remarkable_5([(17, 2, STROKES[0]), (6, 3, STROKES[2]), (8, 1, STROKES[0])])
        notebook = files.archive({"a/p.rm": page, "a.content": '{"pages": ["p"], "orientation": "landscape"}'}, 0)
        note = b"# Drawing\n```compressed-json\ngPA0rBuUx2EuAIQmCGAjAxstqg==\n```"
        return [page, notebook, note, (saved / "anchored.rm").read_bytes(), gzip.compress(files.scg(STROKES))]
    size = {"x": 1, "y": 2, "width": 3, "height": 4, "angle": 1, "opacity": 50, "points": STROKES[2]}
    scene = json.loads(files.excalidraw(STROKES))
    scene["elements"] += [{"type": kind, **size} for kind in ("line", "arrow", "ellipse")]
    scene["elements"].append({"type": "image", "fileId": "f", "x": 1, "y": 2, "width": 3, "height": 4})
    scene["files"] = {"f": {"dataURL": "data:image/png;base64,iVBORw0KGgo="}}
    shape = {"typeName": "shape", "parentId": "page:a", "id": "s", "type": "draw"}
    packed = [shape | {"props": {"segments": [{"path": "AAAAAAAAAAAAAAA/KTopOgAA"}]}}]
    packed.append(shape | {"id": "i", "type": "image", "props": {"assetId": "s", "w": 3, "h": 4}})
    box = {"rect": {"cuboid": {"half_extents": [1, 2]}, "affine": [1, 0, 0, 1, 2, 3]}}
    events = [{"eventType": phase, "x": 1, "y": 2} for phase in ("DOWN", "MOVE", "UP")]
    return [
        *(json.dumps(value).encode() for value in (scene, {"events": events}, [[[1, 2, 3], [4, 5, 6], [0, 8, 9]]])),
        files.tldraw(STROKES, packed),
        files.rnote(STROKES, "fixed_size", [({"shapestroke": {"shape": box, "style": {"rough": {}}}}, 9, "image")]),
        files.jiix(STROKES),
        files.quickdraw(STROKES),
    ]


def call_pdfium_directly() -> None:
    """Let the fuzzer see the code that normally runs in a process of its own."""
    from hmmrec.formats import limits
    from hmmrec.formats.readers.pdf import process
    from hmmrec.formats.readers.pdf.pdfium_worker.serving import Reader

    def ask(pdf: process.Pdfium, *request: object) -> tuple[object, bytes]:
        if "reader" not in vars(pdf):
            pdf.reader = Reader(io.BytesIO(pdf.file), process.MAX_MEMORY)
        answer, data = pdf.reader.answer(*request)
        if isinstance(answer, str):
            raise limits.Refusal(answer)
        return json.loads(json.dumps(answer)), data

    process.Pdfium.ask = ask
    process.Pdfium.__exit__ = lambda pdf, *_: pdf.reader.close() if "reader" in vars(pdf) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    import atheris

    with atheris.instrument_imports(include=["hmmrec.formats"]):
        from hmmrec.formats.content import split
        from hmmrec.formats.pages import split_pages

        for module in (
            ("svg.drawing", "pdf.pages", "pdf.pdfium_worker.serving") if arguments.group in ("svg", "pdf") else ()
        ):
            importlib.import_module(f"hmmrec.formats.readers.{module}")
        for module in ("erasing", "outlines", "paper", "pieces", "tools"):  # these too are imported on first use
            importlib.import_module(f"hmmrec.formats.drawings.{module}")
        importlib.import_module("hmmrec.formats.readers.remarkable.scene")
    if arguments.group == "pdf":
        call_pdfium_directly()
    sys.path += [str(TESTS), str(TESTS / "formats")]
    (corpus := arguments.out / arguments.group).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(arguments.group)):
        (corpus / f"seed-{number}").write_bytes(seed)
    mutated = importlib.import_module("test_read_properties").mutated
    faults: set[str] = set()
    runs, end = 0, time.process_time() + arguments.seconds

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        """Change bytes, words or numbers. The last two get past a check of the syntax."""
        rng, numbers = random.Random(seed), list(re.finditer(rb"-?\d+\.?\d*", data))
        if seed % 3 == 0 or arguments.group == "binary" or not numbers:
            return atheris.Mutate(data, most)
        if seed % 3 == 1:
            return mutated(data, rng)[:most]
        start, stop = rng.choice(numbers).span()
        number = rng.choice(["0", "-1", "1e-300", "1e140", "1e999", "0.0001", "99999", str(rng.randrange(99))])
        return (data[:start] + number.encode() + data[stop:])[:most]

    def read(data: bytes) -> None:
        nonlocal runs
        runs, start, fault = runs + 1, time.process_time(), ""
        try:
            with warnings.catch_warnings(action="error"):
                list(split(data, "file") if runs % 2 else ())
                errors = [page.error or "" for page in (() if runs % 2 else split_pages(data, "file"))]
            fault = next((re.sub(r"\W+", "-", own)[34:90] for own in errors if own.startswith("internal error")), "")
        except Exception as error:
            frame = [frame for frame in traceback.extract_tb(error.__traceback__) if "hmmrec" in frame.filename][-1]
            fault = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
        fault = fault or f"slow-{runs}" * (time.process_time() - start > SLOW)
        if fault and fault not in faults:
            faults.add(fault)
            (arguments.out / f"{arguments.group}-{fault}").write_bytes(data)
        if time.process_time() > end:
            print(f"{arguments.group}: {runs:,} inputs, faults: {sorted(faults) or 'none'}", flush=True)
            os._exit(bool(faults))  # libFuzzer has no other way out

    options = ["-rss_limit_mb=1024", "-timeout=120", "-verbosity=0", f"-artifact_prefix={arguments.out}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], read, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
