"""What the network that compares a writer's glyphs takes."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import SIZE_FEATURES, Group, group_boxes, size_features
from hmmrec.features.glyphs import path_frames, rasters
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.ink.cleaning import Paths

FRAMES = 32
SIZES = SIZE_FEATURES + 3


def hand_inputs(paths: Paths, groups: Sequence[Group], alone: Bools | bool) -> dict[str, Floats]:
    """Return ``frames``, ``rasters`` and ``sizes``, with a row for each group.

    alone: whether a group was written by itself, so that its size says nothing.
    """
    box = group_boxes(paths, groups)
    sizes = size_features(box)
    known = np.broadcast_to(np.logical_not(alone), len(groups))[:, None]
    strokes = np.log([min(len(group), 6) for group in groups])
    return {
        "frames": path_frames(paths, groups, FRAMES, box),
        "rasters": rasters(paths, groups, box=box),
        "sizes": np.column_stack([sizes * known, known, sizes[:, 4], strokes]).astype(np.float32),
    }
