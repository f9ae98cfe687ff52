"""What the network that compares a writer's glyphs takes."""

import math
from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import SIZE_FEATURES, Glyphs, Group, size_features
from hmmrec.features.glyphs import frames_of, rasters_of
from hmmrec.features.inputs import SYMBOL_FRAMES
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.ink.cleaning import Paths

FRAMES = SYMBOL_FRAMES
SIZES = SIZE_FEATURES + 3


def hand_inputs(paths: Paths, groups: Sequence[Group], alone: Bools | bool) -> dict[str, Floats]:
    """Return ``frames``, ``rasters`` and ``sizes``, with a row for each group.

    alone: whether a group was written by itself, so that its size says nothing.
    """
    glyphs = Glyphs(paths, groups)
    frames, images, own = frames_of(glyphs, FRAMES), rasters_of(glyphs), size_features(glyphs.box)
    sizes = np.empty((len(groups), SIZES), np.float32)
    sizes[:, -3], sizes[:, -2] = np.logical_not(alone), own[:, 4]
    sizes[:, :-3], sizes[:, -1] = own * sizes[:, -3, None], [math.log(min(len(group), 6)) for group in groups]
    return {"frames": frames, "rasters": images, "sizes": sizes}
