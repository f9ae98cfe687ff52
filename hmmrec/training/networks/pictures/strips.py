"""Crops laid side by side in strips of one size, as the detector learns from them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hmmrec.pictures.contrast import OUTSIDE, inkiness
from hmmrec.pictures.peaks import MULTIPLE, UNIT
from hmmrec.training.networks.recognition_tasks import IGNORED
from hmmrec.training.synthesis.photos.crops import MASK_ZOOM, WIDEST, Crop

_STRIP_PIXELS = 80_000
_WITH_LINES = 4  # one strip in so many teaches the centre lines, which are learnt quickly
_NOWHERE = (-1e3, -1e3, -1001, -1001, -999, -999)
_ALIGNED_TRUST = 0.4  # in the places of a real picture


def whole(length: int) -> int:
    """Return the next length that the detector takes."""
    return length + -length % MULTIPLE


def in_strips(crops: Sequence[Crop], count: int, number: Mapping[str, int]) -> Iterator[dict[str, np.ndarray]]:
    """Yield batches of `count` strips, from the tallest crops down. The last may have fewer.

    pixels: (strips, rows, columns). lines: of the first strips, 1 on a centre line and -1 where they are not known.
    places: (strips, n, 6), and trust: (strips, n), of the symbols, with padding that lies nowhere.
    crops: for each, its strip, its first column and the one after its last, and its first and number of symbols there.
    labels, edges: of all symbols, crop after crop.
    """
    pending = sorted(crops, key=lambda crop: len(crop.grey))
    while pending:
        height = whole(len(pending[-1].grey))
        width, strips = max(_STRIP_PIXELS // height // 16 * 16, WIDEST), list[list[tuple[int, Crop]]]()
        while pending and len(strips) < count:
            x, taken = 0, []
            for index in range(len(pending) - 1, max(len(pending) - 40, -1), -1):
                if x + pending[index].grey.shape[1] <= width:
                    taken.append((x, pending.pop(index)))
                    x += whole(taken[-1][1].grey.shape[1] + 5)
            strips.append(taken)
        yield _batch(strips, height, width, number)


def _batch(
    strips: Sequence[Sequence[tuple[int, Crop]]], height: int, width: int, number: Mapping[str, int]
) -> dict[str, np.ndarray]:
    pixels = np.full((len(strips), height, width), OUTSIDE, np.float32)
    lines = np.full((-(-len(strips) // _WITH_LINES), MASK_ZOOM * height, MASK_ZOOM * width), -1, np.int8)
    most = max(sum(len(crop.labels) for _, crop in strip) for strip in strips)
    places, trust = (
        np.tile(np.array(_NOWHERE, np.float32), (len(strips), most, 1)),
        np.zeros((len(strips), most), np.float32),
    )
    crops = []
    for row, strip in enumerate(strips):
        first = 0
        for x, crop in strip:
            (rows, columns), end = crop.grey.shape, first + len(crop.labels)
            pixels[row, :rows, x : x + columns] = inkiness(crop.grey, UNIT)
            if crop.lines is not None and row < len(lines):
                lines[row, : MASK_ZOOM * rows, MASK_ZOOM * x : MASK_ZOOM * (x + columns)] = crop.lines
            places[row, first:end] = crop.places + (x, 0) * 3
            trust[row, first:end] = _ALIGNED_TRUST if crop.lines is None else 1
            crops.append((row, x, x + whole(columns), first, len(crop.labels)))
            first = end
    laid = [crop for strip in strips for _, crop in strip]
    return {
        "pixels": pixels,
        "lines": lines,
        "places": places,
        "trust": trust,
        "crops": np.array(crops),
        "labels": np.array([number.get(label, IGNORED) for crop in laid for label in crop.labels]),
        "edges": np.array([edge for crop in laid for edge in crop.tree]),
    }
