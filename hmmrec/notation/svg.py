"""Drawing a reading as SVG: the ink with each symbol coloured and labelled, and the layout tree under it."""

import base64
import textwrap
from collections.abc import Sequence

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.characters import text_of
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import KINDS, NEXT_CELL, NEXT_ROW, RIGHT, Layout, Relation
from hmmrec.notation.markup import element, escape

_COLOURS = ("#0b62c4", "#d1420a", "#13803c", "#9b34c9", "#a06a00", "#c81e6e", "#08808c", "#4b4fd6")
_GREY, _LEFT_OUT = "#667085", "#a3a9b5"
_MARGIN = 28
_WIDTH, _HEIGHT = 900, 420  # the ink is fitted into this,
_STROKE_SIZES = (36, 110)  # unless the usual stroke would then be smaller or larger than these,
_LARGEST = 20_000  # and it never outgrows this
_TYPEWRITER, _CHARACTER, _LINE = 'font-family="monospace" font-size="14"', 8.5, 18
_COLUMN, _LEVEL, _RADIUS = 52, 62, 15  # of the tree


def to_svg(
    ink: Ink, layout: Layout, picture: tuple[bytes, int, int] | None = None, seen: Sequence[tuple[Points, float]] = ()
) -> str:
    """Return an SVG document.

    picture: PNG or JPEG bytes with their width and height, drawn under ink that is in their pixel coordinates.
    seen: the corners (4, 2) of each candidate symbol in the picture, and its probability.
    """
    if picture:
        data, columns, rows = picture
        scale = min(_WIDTH / columns, 2 * _HEIGHT / rows)
        strokes, width, height = [stroke.points * scale for stroke in ink.strokes], columns * scale, rows * scale
        kind = "png" if data.startswith(b"\x89PNG") else "jpeg"
        backdrop = (
            f'<image width="{width:.1f}" height="{height:.1f}" opacity="0.55" '
            f'href="data:image/{kind};base64,{base64.b64encode(data).decode()}"/>'
        )
        backdrop += "".join(
            f'<path class="seen" d="{path_data(corners * scale)}z" fill="#f5b800" fill-opacity="{0.3 * chance:.2f}" '
            f'stroke="#b58800" stroke-opacity="0.5"><title>seen: {chance:.0%}</title></path>'
            for corners, chance in seen
        )
    else:
        strokes, width, height = fit(ink, _WIDTH, _HEIGHT, _STROKE_SIZES)
        backdrop = ""
    latex = to_latex(layout) if layout.symbols else ""
    tree, tree_width, tree_height = _tree(layout)
    caption = textwrap.wrap(latex, int(_WIDTH / _CHARACTER), break_on_hyphens=False)
    top = 2 * _MARGIN + _LINE * len(caption) - 10
    whole_width = round(max(width, tree_width, *(_CHARACTER * len(line) for line in caption)) + 2 * _MARGIN)
    whole_height = round(top + height + _MARGIN + tree_height + _MARGIN)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{whole_width}" height="{whole_height}" '
        f'viewBox="0 0 {whole_width} {whole_height}" font-family="sans-serif" role="img">',
        element("title", escape(latex or ink.source)),
        '<rect width="100%" height="100%" fill="#fff"/>',
        *(
            f'<text x="{_MARGIN}" y="{_MARGIN + _LINE * n}" {_TYPEWRITER}>{escape(line)}</text>'
            for n, line in enumerate(caption)
        ),
        f'<g transform="translate({_MARGIN} {top})">{backdrop}',
        *_symbols(strokes, layout),
        f'</g><g transform="translate({_MARGIN} {top + height + _MARGIN:.1f})" text-anchor="middle">',
        *tree,
        "</g></svg>",
    ]
    return "\n".join(lines) + "\n"


def fit(ink: Ink, width: float, height: float, sizes: tuple[float, float]) -> tuple[list[Points], float, float]:
    """Return the strokes moved to the origin and scaled, and their width and height.

    They fill `width` or `height`, as far as that leaves the median stroke between the two `sizes`.
    """
    if not ink.strokes:
        return [], 0, 0
    points = np.concatenate([stroke.points for stroke in ink.strokes])
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    longest = extent.max() or 1.0
    strokes, extent = [(stroke.points - corner) / longest for stroke in ink.strokes], extent / longest
    scale = 1 / max(extent[0] / width, extent[1] / height, 1 / _LARGEST)
    if usual := float(np.median([np.ptp(stroke, axis=0).max() for stroke in strokes])):
        scale = min(max(scale, sizes[0] / usual), sizes[1] / usual, _LARGEST)
    return [stroke * scale for stroke in strokes], float(extent[0] * scale), float(extent[1] * scale)


def path_data(points: Points, decimals: int = 1) -> str:
    """Return the ``d`` of a path through the points. With round caps, a single point shows as a dot."""
    rounded = points.round(decimals)
    moved = np.concatenate([[True], (rounded[1:] != rounded[:-1]).any(axis=1)])
    pairs = [f"{x:g} {y:g}" for x, y in rounded[moved].tolist()]
    return "M" + " ".join(pairs) + ("h0" if len(pairs) == 1 else "")


def _colour(symbol: int) -> str:
    return _COLOURS[symbol % len(_COLOURS)]


def _path(points: Points, colour: str, dashed: bool = False) -> str:
    style = f'fill="none" stroke="{colour}" stroke-width="2.5" stroke-linecap="round" stroke-linejoin="round"'
    dashes = ' stroke-dasharray="4 8"' * dashed
    return f'<path d="{path_data(points)}" {style}{dashes}/>'


def _symbols(strokes: list[Points], layout: Layout) -> list[str]:
    """Draw each symbol. One that shares a stroke with an earlier one draws it dashed, and has its label further on."""
    used = {stroke for symbol in layout.symbols for stroke in symbol.strokes}
    drawn = [
        f'<g class="left-out"><title>left out: stroke {number}</title>{_path(points, _LEFT_OUT)}</g>'
        for number, points in enumerate(strokes)
        if number not in used
    ]
    label_ends: dict[int, float] = {}  # for each stroke drawn so far, where its last symbol's label ends
    for index, symbol in enumerate(layout.symbols):
        if own := [strokes[number] for number in symbol.strokes]:
            points, colour, text = np.concatenate(own), _colour(index), text_of(symbol.label)
            (x, y), (width, height) = points.min(axis=0) - 4, np.ptp(points, axis=0) + 8
            numbers = ", ".join(map(str, symbol.strokes))
            paths = "".join(_path(strokes[number], colour, number in label_ends) for number in symbol.strokes)
            start = max(x, *(label_ends.get(number, x) for number in symbol.strokes))
            label_ends.update(dict.fromkeys(symbol.strokes, start + _CHARACTER * (len(text) + 1)))
            drawn.append(
                f'<g class="symbol"><title>{escape(symbol.label)}: {symbol.probability:.0%}, strokes {numbers}</title>'
                f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" rx="3" fill="{colour}" '
                f'fill-opacity="0.05" stroke="{colour}" stroke-opacity="0.45"/>{paths}'
                f'<text x="{start:.1f}" y="{y - 4:.1f}" font-size="14" fill="{colour}" stroke="#fff" stroke-width="3" '
                f'paint-order="stroke">{escape(text)}</text></g>'
            )
    return drawn


def _places(layout: Layout) -> tuple[dict[int, tuple[int, int]], list[Relation]]:
    """Give each symbol a column and a level: a baseline runs across, its parts hang lower, a row goes under all."""
    parent_edge = {relation.child: relation for relation in reversed(layout.relations)}
    children: list[list[Relation]] = [[] for _ in layout.symbols]
    for relation in parent_edge.values():
        children[relation.parent].append(relation)
    order = [kind for kind in KINDS if kind not in (RIGHT, NEXT_CELL, NEXT_ROW)] + [RIGHT, NEXT_CELL, NEXT_ROW]
    pending = [(index, -1, NEXT_ROW) for index in reversed(range(len(layout.symbols))) if index not in parent_edge]
    places: dict[int, tuple[int, int]] = {}
    last_columns: list[int] = []  # of each level
    while pending:
        index, parent, kind = pending.pop()
        column, level = places.get(parent, (0, 0))
        if kind == NEXT_ROW:
            level = len(last_columns)
        else:
            level += kind not in (RIGHT, NEXT_CELL)
            column = max([column, *last_columns[level:]]) + 1
        places[index] = (column, level)
        last_columns[level : level + 1] = [column]
        for relation in sorted(children[index], key=lambda r: order.index(r.kind), reverse=True):
            pending.append((relation.child, index, relation.kind))
    return places, [relation for relation in parent_edge.values() if relation.child in places]


def _tree(layout: Layout) -> tuple[list[str], float, float]:
    places, relations = _places(layout)
    centres = {index: (x * _COLUMN + _RADIUS + 8, y * _LEVEL + _RADIUS) for index, (x, y) in places.items()}
    edges, names, nodes = [], [], []
    for relation in relations:
        (x0, y0), (x1, y1) = centres[relation.parent], centres[relation.child]
        if y0 == y1:
            route = f"H{x1}"
        elif x1 <= x0:
            route = f"h{-_RADIUS - 8}V{y1}H{x1}"
        else:
            route = f"v{_LEVEL // 2}H{x1}V{y1}"
        edges.append(f'<path d="M{x0} {y0}{route}" fill="none" stroke="#b4bbc8"/>')
        if relation.kind != RIGHT:
            y = y1 - (_LEVEL // 2 if x1 > x0 and y0 != y1 else _RADIUS) - 4
            names.append(f'<text x="{x1}" y="{y}" font-size="11" fill="{_GREY}">{relation.kind}</text>')
    for index, (x, y) in centres.items():
        text, colour = text_of(layout.symbols[index].label), _colour(index)
        size = 15 if len(text) < 3 else max(min(12, 90 // len(text)), 6)  # a long word must not reach its neighbours
        nodes.append(
            f'<circle cx="{x}" cy="{y}" r="{_RADIUS}" fill="#fff" stroke="{colour}" stroke-width="1.5"/>'
            f'<text x="{x}" y="{y}" dy="0.35em" font-size="{size}" fill="{colour}">'
            f"{escape(text)}</text>"
        )
    width, height = (max((centre[axis] + _RADIUS for centre in centres.values()), default=0) for axis in (0, 1))
    return edges + names + nodes, width, height
