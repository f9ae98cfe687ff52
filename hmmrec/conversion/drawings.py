"""Pictures of what was written: a whole page for proof-reading, and a figure for LaTeX, which cannot show SVG."""

import io
from collections.abc import Sequence

import numpy as np

from hmmrec import pictures
from hmmrec.formats.parts import Pasted, Picture
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Block, Drawing, Original
from hmmrec.notation.documents.proof import data_url
from hmmrec.notation.svg import path_data

_SIDE = 2000  # the longer side of a page, or of a figure before it is smoothed by halving
_LONGEST_PAGE = 500  # times that, so that an endless page keeps its detail
_MARGIN = 12
_PEN = 0.07  # of the usual stroke's size


def original(content: Ink | Picture | None, pasted: Sequence[Pasted] = ()) -> Original:
    """Return a picture of a page, which has content or pasted pictures. Raises `InkError`."""
    if isinstance(content, Picture):
        drawing, columns, rows = _preview(content)
        return Original(drawing, (0, 0, columns, rows))
    written = [stroke.points for stroke in content.strokes] if content else []
    corners = [np.reshape(own.box, (2, 2)) for own in pasted]
    placed, corner, scale, (width, height) = _fitted([*written, *corners], _LONGEST_PAGE)
    parts = []
    for picture, ((x, y), (right, bottom)) in zip(pasted, placed[len(written) :], strict=True):
        place = f'x="{x:.1f}" y="{y:.1f}" width="{right - x:.1f}" height="{bottom - y:.1f}"'
        parts.append(f'<image {place} href="{data_url(_preview(picture.picture)[0])}"/>')
    if content:
        parts.append(
            f'<path d="{"".join(map(path_data, placed[: len(written)]))}" fill="none" stroke="#1c2330" '
            f'stroke-width="{_pen(content, scale):.1f}" stroke-linecap="round" stroke-linejoin="round"/>'
        )
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{"".join(parts)}</svg>'
    left, top = (corner - _MARGIN / scale).tolist()
    return Original(Drawing(svg.encode(), ".svg"), (left, top, left + width / scale, top + height / scale))


def _preview(picture: Picture) -> tuple[Drawing, int, int]:
    data, columns, rows = pictures.backdrop(picture.data, picture.source)
    return Drawing(data, ".png" if data.startswith(b"\x89PNG") else ".jpg"), columns, rows


def flattened(strokes: list[Points], pasted: Sequence[Pasted], points: Points) -> bytes:
    """Return a JPEG file of strokes over pictures, which shows just the box around `points`. Raises `InkError`."""
    from PIL import Image, ImageDraw

    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    scale = _SIDE / (float(extent.max()) or _SIDE)
    page = Image.new("RGB", np.ceil(extent * scale).clip(1).astype(int).tolist(), "white")
    for own in pasted:
        start, end = np.rint((np.reshape(own.box, (2, 2)) - corner) * scale).astype(int)
        picture = Image.open(io.BytesIO(_preview(own.picture)[0].content))
        page.paste(picture.resize((end - start).clip(1).tolist()), start.tolist())
    for stroke in strokes:
        ImageDraw.Draw(page).line(((np.vstack([stroke, stroke[-1:]]) - corner) * scale).ravel().tolist(), "#1c2330", 3)
    page.save(file := io.BytesIO(), "JPEG", quality=85)
    return file.getvalue()


def drawing_of(block: Block, content: Ink | Picture | None, suffixes: Sequence[str]) -> Drawing | None:
    """Return a figure as a file of one of some kinds, which include PNG. content: that of its page."""
    if block.drawing and block.drawing.suffix in suffixes:
        return block.drawing
    return Drawing(png_of(content, block.strokes), ".png") if isinstance(content, Ink) and block.strokes else None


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


def _fitted(strokes: list[Points], tallest: float = 1) -> tuple[list[Points], Points, float, tuple[int, int]]:
    """Return strokes as they lie in a picture, their own top left corner, the scale, and the picture's size.

    tallest: how many times `_SIDE` it may be high.
    """
    points = np.concatenate(strokes)
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    scale = _SIDE / (float(max(extent[0], extent[1] / tallest)) or _SIDE)
    width, height = (np.ceil(extent * scale).astype(int) + 2 * _MARGIN).tolist()
    return [(stroke - corner) * scale + _MARGIN for stroke in strokes], corner, scale, (width, height)


def _pen(ink: Ink, scale: float) -> float:
    usual = float(np.median([np.ptp(stroke.points, axis=0).max() for stroke in ink.strokes]))
    return min(max(_PEN * usual * scale, 2), _MARGIN)
