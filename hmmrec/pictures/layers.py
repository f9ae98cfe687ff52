"""One picture from the several that a drawing embeds."""

import math
from typing import TypeAlias

import numpy as np
from PIL import Image

from hmmrec.errors import InkError
from hmmrec.ink.arrays import Points
from hmmrec.pictures.decoding import MAX_PIXELS, WORKING_PIXELS, as_file, loaded, opened, refusing
from hmmrec.pictures.transparency import opaque

Layer: TypeAlias = tuple[bytes, Points, bool]
"""A picture file; its top left, top right and bottom left corners; and whether it keeps its shape between them."""

MAX_LAYERS = 5_000


def composed(layers: list[Layer]) -> bytes:
    """Return a picture file of the layers, at the resolution of the finest."""
    with refusing(""), np.errstate(all="ignore"):
        if len(layers) > MAX_LAYERS:
            raise InkError("", f"more than the limit of {MAX_LAYERS:,} pictures in one drawing")
        pictures = [opened(data, "") for data, _, _ in layers]
        matrices = [_placement(picture.size, *layer[1:]) for picture, layer in zip(pictures, layers, strict=True)]
        sizes = [picture.size for picture in pictures]
        corners = np.array(
            [m @ [[0, w, w, 0], [0, 0, h, h], [1] * 4] for m, (w, h) in zip(matrices, sizes, strict=True)]
        )
        lows, highs = corners[:, :2].min(axis=2), corners[:, :2].max(axis=2)
        origin, extent = lows.min(axis=0), highs.max(axis=0) - lows.min(axis=0)
        finest = 1 / math.sqrt(min(abs(np.linalg.det(matrix)) for matrix in matrices))
        scale = min(finest, math.sqrt(WORKING_PIXELS / extent.prod()), WORKING_PIXELS / 500 / extent.max())
        if sum(w * h for w, h in sizes) + (highs - lows).prod(axis=1).sum() * scale**2 > 2 * MAX_PIXELS:
            raise InkError("", f"the drawing's pictures have over {2 * MAX_PIXELS // 1_000_000} megapixels in all")
        canvas = Image.new("RGBA", _whole(extent * scale))
        for picture, matrix, low, high in zip(pictures, matrices, lows, highs, strict=True):
            at = np.floor((low - origin) * scale)
            x, y = origin + at / scale
            back = np.linalg.inv(matrix) @ [[1 / scale, 0, x], [0, 1 / scale, y], [0, 0, 1]]
            size, values = _whole((high - low) * scale + 1), back[:2].ravel().tolist()
            tile = (
                loaded(picture)
                .convert("RGBA")
                .transform(size, Image.Transform.AFFINE, values, Image.Resampling.BILINEAR)
            )
            canvas.alpha_composite(tile, (int(at[0]), int(at[1])))
            picture.close()
        return as_file(opaque(canvas))


def _whole(sides: np.ndarray) -> tuple[int, int]:
    return max(1, math.ceil(sides[0])), max(1, math.ceil(sides[1]))


def _placement(size: tuple[int, int], corners: np.ndarray, keeps_shape: bool) -> np.ndarray:
    """Return the matrix from a picture's pixels to the drawing."""
    axes = (corners[1:] - corners[0]) / np.array(size)[:, None]
    lengths = np.hypot(*axes.T)
    shares = lengths.min() / lengths if keeps_shape else np.ones(2)
    origin = corners[0] + (1 - shares) / 2 @ (corners[1:] - corners[0])
    return np.vstack([np.column_stack([*(axes * shares[:, None]), origin]), (0, 0, 1)])
