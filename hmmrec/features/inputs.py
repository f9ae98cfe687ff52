"""The arrays that the networks take, built alike for training and for decoding."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import Glyphs, Group, group_distances, pair_features, size_features, stroke_distances
from hmmrec.features.glyphs import frames_of, rasters_of
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths

STROKE_FRAMES = 24
SYMBOL_FRAMES = 32


def stroke_inputs(inks: Sequence[Paths]) -> dict[str, np.ndarray]:
    """Return the stroke network's inputs for a batch of cleaned inks."""
    return _inputs(inks, [[(stroke,) for stroke in range(len(paths))] for paths in inks], symbols=False)


def symbol_inputs(inks: Sequence[Paths], segmentations: Sequence[Sequence[Group]]) -> dict[str, np.ndarray]:
    """Return the symbol network's inputs for a batch of inks, each with its groups in writing order."""
    return _inputs(inks, segmentations, symbols=True)


def _inputs(inks: Sequence[Paths], segmentations: Sequence[Sequence[Group]], symbols: bool) -> dict[str, np.ndarray]:
    """Return arrays with a row for each distinct item, and ``items`` (batch, n), which places those rows.

    Padding has ``present`` false. A group that recurs in several segmentations of one ink gets one row.
    """
    first_stroke: dict[int, int] = {}
    distinct: list[Paths] = []
    distances = {}
    total = 0
    for paths in inks:
        if id(paths) not in first_stroke:
            first_stroke[id(paths)], distances[id(paths)] = total, stroke_distances(paths)
            distinct.append(paths)
            total += len(paths)
    longest = max(map(len, segmentations))
    items = np.zeros((len(inks), longest), np.int64)
    present = np.zeros((len(inks), longest), bool)
    nearest = np.zeros((len(inks), longest, longest), np.float32)
    rows: dict[Group, int] = {}
    for index, (paths, groups) in enumerate(zip(inks, segmentations, strict=True)):
        offset, count = first_stroke[id(paths)], len(groups)
        shifted = [tuple([offset + stroke for stroke in group]) for group in groups] if offset else groups
        items[index, :count] = [rows.setdefault(group, len(rows)) for group in shifted]
        present[index, :count] = True
        between = distances[id(paths)]
        nearest[index, :count, :count] = group_distances(between, groups) if symbols else between
    glyphs = Glyphs(np.concatenate(distinct), list(rows))
    inputs = {
        "frames": frames_of(glyphs, SYMBOL_FRAMES if symbols else STROKE_FRAMES),
        "sizes": size_features(glyphs.box).astype(np.float32, copy=False),
        "items": items,
        "present": present,
        "pairs": pair_features(glyphs.box.take(items, 0), glyphs.centres().take(items, 0), nearest, present),
    }
    if symbols:
        inputs["rasters"] = rasters_of(glyphs)
    return inputs


def box_inputs(formulas: Sequence[Floats]) -> dict[str, np.ndarray]:
    """Return the geometry of a batch of pictured formulas, each its symbols' boxes (n, 4) in units, from the left."""
    counts = np.array([len(own) for own in formulas])
    present = np.arange(counts.max()) < counts[:, None]
    box = np.zeros((*present.shape, 4), np.float32)
    box[present] = np.concatenate(formulas)
    gaps = np.maximum(box[:, None, :, :2] - box[:, :, None, 2:], box[:, :, None, :2] - box[:, None, :, 2:]).clip(0)
    pairs = pair_features(box, (box[..., :2] + box[..., 2:]) / 2, np.hypot(gaps[..., 0], gaps[..., 1]), present)
    return {"sizes": size_features(box).astype(np.float32), "present": present, "pairs": pairs}
