"""Pictures of what was written: a whole page for proof-reading, and a figure for LaTeX, which cannot show SVG."""

import io
from collections.abc import Sequence

import numpy as np

from hmmrec import pictures
from hmmrec.formats.parts import Picture
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Drawing, Original
from hmmrec.notation.svg import path_data

_SIDE = 2000  # the longer side of a page, or of a figure before it is smoothed by halving
_MARGIN = 12
_PEN = 0.07  # of the usual stroke's size


def original(content: Ink | Picture) -> Original:
    """Return a picture of a page. Raises `InkError`."""
    if isinstance(content, Picture):
        data, columns, rows = pictures.backdrop(content.data, content.source)
        return Original(Drawing(data, ".png" if data.startswith(b"\x89PNG") else ".jpg"), (0, 0, columns, rows))
    strokes, corner, scale, (width, height) = _fitted([stroke.points for stroke in content.strokes])
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">'
        f'<path d="{"".join(map(path_data, strokes))}" fill="none" stroke="#1c2330" '
        f'stroke-width="{_pen(content, scale):.1f}" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    left, top = (corner - _MARGIN / scale).tolist()
    return Original(Drawing(svg.encode(), ".svg"), (left, top, left + width / scale, top + height / scale))


def png_of(ink: Ink, numbers: Sequence[int]) -> bytes:
    """Return a PNG file of some strokes of a page."""
    from PIL import Image, ImageDraw

    strokes, _, scale, size = _fitted([ink.strokes[number].points for number in numbers])
    picture, pen = Image.new("L", size, 255), round(_pen(ink, scale))
    draw = ImageDraw.Draw(picture)
    for points in strokes:
        draw.line(points.ravel().tolist(), 0, pen, joint="curve")
        for end in (points[0], points[-1]):
            draw.ellipse([*(end - pen / 2), *(end + pen / 2)], 0)
    picture.reduce(2).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _fitted(strokes: list[Points]) -> tuple[list[Points], Points, float, tuple[int, int]]:
    """Return strokes as they lie in a picture, their own top left corner, the scale, and the picture's size."""
    points = np.concatenate(strokes)
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    scale = _SIDE / (float(extent.max()) or _SIDE)
    width, height = (np.ceil(extent * scale).astype(int) + 2 * _MARGIN).tolist()
    return [(stroke - corner) * scale + _MARGIN for stroke in strokes], corner, scale, (width, height)


def _pen(ink: Ink, scale: float) -> float:
    usual = float(np.median([np.ptp(stroke.points, axis=0).max() for stroke in ink.strokes]))
    return min(max(_PEN * usual * scale, 2), _MARGIN)
