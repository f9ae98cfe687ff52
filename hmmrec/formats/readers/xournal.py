"""Notebooks of Xournal++ and Xournal."""

from collections.abc import Iterator
from functools import partial

from lxml import etree

from hmmrec.formats.limits import Refusal, check_points, check_strokes, count_numbers
from hmmrec.formats.strokes import ONLY_HIGHLIGHTER, Part, RawStroke, coordinate_pairs


def xournal_parts(root: etree._Element) -> Iterator[Part]:
    """Yield each page that has pen strokes, with its number in the notebook."""
    found = False
    for number, page in enumerate(root.iterchildren("{*}page"), 1):
        if pens := [stroke for stroke in page.iter("{*}stroke") if stroke.get("tool", "pen") == "pen"]:
            found = True
            yield number, partial(_read_page, pens)
    if not found and any(stroke.get("tool") == "highlighter" for stroke in root.iter("{*}stroke")):
        raise Refusal(ONLY_HIGHLIGHTER)


def _read_page(pens: list[etree._Element]) -> list[RawStroke]:
    check_strokes(len(pens))
    texts = [pen.text or "" for pen in pens]
    check_points(sum(map(count_numbers, texts)) // 2)
    places = [f"line {pen.sourceline}, stroke {number}" for number, pen in enumerate(pens, 1)]
    return [RawStroke(coordinate_pairs(text, place), place) for text, place in zip(texts, places, strict=True)]
