"""Reading ink from files."""

import os
from pathlib import Path

import numpy as np
from lxml import etree

from hmmrec.errors import InkError
from hmmrec.ink.ink import Ink, Stroke


def parse_xml(data: bytes, source: str) -> etree._Element:
    """Return the root element of an XML document."""
    parser = etree.XMLParser(collect_ids=False, resolve_entities=False, no_network=True, remove_comments=True)
    try:
        return etree.fromstring(data.decode("utf-8", "replace").encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InkError(source, f"not well-formed XML: {error}") from None


def read(path: str | os.PathLike[str]) -> Ink:
    """Return the ink in a file."""
    root = parse_xml(Path(path).read_bytes(), str(path))
    strokes = []
    for number, trace in enumerate(root.iter("{*}trace")):
        points = [point.split()[:2] for point in (trace.text or "").split(",") if point.strip()]
        if points:
            strokes.append(Stroke(np.array(points, dtype=float), trace.get("id", str(number))))
    return Ink(tuple(strokes), str(path))
