"""The lines with which apps sign the pages that they export, whether typed, drawn or scanned."""

import re
from collections.abc import Iterable
from dataclasses import replace

from rapidfuzz.distance import Indel

from hmmrec.notation.document import Block, Kind, Span, union
from hmmrec.pages.parts import Findings

_VERBS = ("made with", "created with", "created in", "scanned with", "scanned by")
_APPS = "goodnotes camscanner notability noteshelf nebo notewise collanote tapscanner geniusscan adobescan".split()
_STAMPS = [verb.replace(" ", "") + app for verb in _VERBS for app in _APPS]
_ALIKE = 0.85  # one that was read from its pixels may have a few wrong letters


def without_stamps(found: Findings) -> Findings:
    """Return the findings with each such line among those that are left out."""
    passages, left_out = [], [*found.left_out]
    for passage in found.passages:
        block = passage.block
        spans = [span for line in block.lines for span in line] if block else passage.spans
        if _is_stamp(spans):
            strokes = tuple(sorted({stroke for span in spans for stroke in span.strokes}))
            box, is_typed = union(span.box for span in spans), bool(block and block.typed)
            left_out.append(Block(Kind.MARK, box, strokes, lines=(tuple(spans),), typed=is_typed))
        else:
            passages.append(passage)
    return replace(found, passages=passages, left_out=left_out)


def _is_stamp(spans: Iterable[Span]) -> bool:
    letters = re.sub("[^a-z]", "", "".join(span.text for span in spans).lower())
    return any(Indel.normalized_similarity(letters, stamp, score_cutoff=_ALIKE) for stamp in _STAMPS)
