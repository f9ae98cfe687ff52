"""The pages of a file as they look, for the pad to show beside their transcription."""

import base64
from itertools import islice
from typing import Any

import numpy as np

from hmmrec import pictures
from hmmrec.conversion.drawings import flattened
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.pages import RawPage, split_pages
from hmmrec.formats.parts import Picture

MOST_PAGES = 40


def originals(data: bytes) -> dict[str, Any]:
    """Return the first `pages` that are not blank, and whether there are `more`. Raises if none can be shown.

    A page has a `box`, and a `picture` in base64 or `strokes`, and any `typed` text. Or else it has an `error`.
    """
    written = (raw for raw in split_pages(data, "") if not raw.is_blank)
    pages = [{"number": raw.number} | _original(raw) for raw in islice(written, MOST_PAGES)]
    if not pages:
        raise HmmrecError("no writing was found in it")
    if all("error" in page for page in pages):
        raise HmmrecError(pages[0]["error"])
    return {"pages": pages, "more": next(written, None) is not None}


def _original(raw: RawPage) -> dict[str, Any]:
    if raw.error:
        return {"error": raw.error}
    typed = [{"text": own.text, "box": own.box} for own in raw.typed]
    if isinstance(raw.content, Picture):
        try:
            file, width, height = pictures.backdrop(raw.content.data, "")
        except InkError as error:
            return {"error": error.reason}
        return {"box": (0, 0, width, height), "picture": base64.b64encode(file).decode(), "typed": []}
    strokes = [stroke.points for stroke in raw.content.strokes] if raw.content is not None else []
    pasted = [own for own in raw.pasted if own.role != "furniture"] or ([] if strokes or typed else [*raw.pasted])
    corners = (np.reshape(own.box, (2, 2)) for group in (raw.typed, pasted) for own in group)
    points = np.concatenate([*strokes, *corners])
    box = [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()]
    if pasted:
        try:
            return {
                "box": box,
                "picture": base64.b64encode(flattened(strokes, pasted, points)).decode(),
                "typed": typed,
            }
        except InkError as error:
            return {"error": error.reason}
    return {"box": box, "strokes": [own.tolist() for own in strokes], "typed": typed}
