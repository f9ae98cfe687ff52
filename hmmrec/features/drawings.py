"""What the look-up network takes: a drawn symbol as the pen's path, as a picture, and by its proportions."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import Group, flatten, group_boxes
from hmmrec.features.glyphs import path_frames, rasters
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths, resample

FRAMES = 48
RASTER_SIZE = 24
PROPORTIONS = 4
_RASTER_POINTS = 48  # with fewer to a stroke, a long one shows as a row of beads


def joined(glyphs: Sequence[Paths]) -> tuple[Paths, list[Group]]:
    """Return the strokes of all the glyphs in one array, and which of them each glyph has."""
    ends = np.cumsum([len(glyph) for glyph in glyphs]).tolist()
    return np.concatenate(glyphs), [tuple(range(end - len(g), end)) for g, end in zip(glyphs, ends, strict=True)]


def network_inputs(glyphs: Sequence[Paths]) -> dict[str, Floats]:
    """Return ``frames``, ``rasters`` and ``sizes``, with a row for each glyph. A glyph's own size does not show."""
    paths, groups = joined(glyphs)
    counts = np.array([len(glyph) for glyph in glyphs])
    box = group_boxes(paths, groups)
    size = box[:, 2:] - box[:, :2]
    longer = np.maximum(size.max(axis=1, keepdims=True), np.float32(1e-4))
    paths = (paths - box[:, :2].repeat(counts, 0)[:, None]) / longer.repeat(counts, 0)[:, None]
    length = np.add.reduceat(np.linalg.norm(np.diff(paths, axis=1), axis=2).sum(axis=1), flatten(groups)[1])
    sizes = np.column_stack([np.log(size / longer + 0.05), np.log(np.minimum(counts, 10)), np.log(length + 0.3) - 1])
    return {
        "frames": path_frames(paths, groups, FRAMES),
        "rasters": rasters(resample(paths, _RASTER_POINTS), groups, RASTER_SIZE),
        "sizes": sizes.astype(np.float32),
    }
