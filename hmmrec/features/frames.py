"""The classic model's frames. Each depends on one stroke or one jump alone, so any group of strokes can share them."""

import numpy as np

from hmmrec.features.glyphs import path_frames
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.ink.cleaning import Paths, boxes

FRAMES = 12
DIMENSIONS = 9


def stroke_frames(paths: Paths) -> Floats:
    """Return (strokes, FRAMES, DIMENSIONS): position, direction, curvature, the stroke's size and the pen-up flag."""
    box = boxes(paths)
    frames = np.zeros((len(paths), FRAMES, DIMENSIONS), np.float32)
    frames[..., :6] = path_frames(paths, [(stroke,) for stroke in range(len(paths))], FRAMES)[..., :6]
    frames[..., :6] *= np.array([0.5, 0.5, 1, 1, 0.5, 1], np.float32)
    frames[..., 6:8] = 0.5 * np.log(box[:, None, 2:] - box[:, None, :2] + 0.15)
    return frames


def jump_frames(paths: Paths, pairs: Ints, distances: Floats) -> Floats:
    """Return (pairs, DIMENSIONS): how the second stroke of each pair lies to the first, and the pen-up flag."""
    first, second = boxes(paths)[pairs.T]
    size = np.maximum(first[:, 2:] - first[:, :2], second[:, 2:] - second[:, :2]).max(axis=1, keepdims=True) + 0.3
    gap = np.maximum(second[:, :1] - first[:, 2:3], first[:, :1] - second[:, 2:3])
    jump = paths[pairs[:, 1], 0] - paths[pairs[:, 0], -1]
    offsets = np.hstack([second - first, jump, 2 * gap, 2 * distances[pairs[:, 0], pairs[:, 1], None]])
    return np.hstack([np.arcsinh(2 * offsets / size), np.full((len(pairs), 1), 3)], dtype=np.float32)
