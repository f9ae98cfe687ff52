"""Ink drawn as pictures: to measure the tracer, and to teach the networks its faults."""

import io
import math
from dataclasses import replace

import cv2
import numpy as np
from PIL import Image

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.ink.ordering import typical_size
from hmmrec.notation.layout import Layout
from hmmrec.pictures.tracing import TooIntricate, trace

PENS = (1, 12)  # pixels
SYMBOL_IN_PENS = (10, 22)  # a broader pen writes larger
SMALLEST_SYMBOL = 28  # pixels
LONGEST_SIDE = 4000  # pixels; longer ink is drawn smaller
STRAY_SHARE = 0.3  # a stroke spans two symbols if it takes this much of the second one
_INKS = ((20, 20, 20), (25, 45, 140), (170, 30, 35), (20, 100, 60), (75, 75, 80))
_RULINGS = ((150, 180, 220), (170, 170, 170), (140, 190, 190))
_FRACTION_BITS = 4  # OpenCV draws in fixed point


def render(
    ink: Ink,
    rng: np.random.Generator,
    rough: bool = False,
    pen: int | None = None,
    scale: float | None = None,
    size: float | None = None,
) -> Image.Image:
    """Draw `ink` black on white or, if `rough`, as a photograph of paper might show it.

    Rough pictures have a coloured pen, ruled or squared paper, a skew of up to 3 degrees, a shadow, specks, blur,
    noise and JPEG loss. `pen` is in pixels, and drawn at random if not given. So is `size`, the height of a
    digit in pixels. `scale` is the pixels to each of the ink's units; by default its typical stroke gets that size.
    """
    pen = pen or int(rng.integers(PENS[0], PENS[1] + 1))
    size = size or max(SMALLEST_SYMBOL, pen * rng.uniform(*SYMBOL_IN_PENS))
    skew = math.radians(rng.uniform(-3, 3)) if rough else 0.0
    strokes, shape = _placed([stroke.points for stroke in ink.strokes], size, 1.5 * size, skew, scale)
    cover = _coverage(strokes, shape, pen)
    if not rough:
        return Image.fromarray(255 - cover)
    for _ in range(rng.integers(3, 15)):
        x, y = rng.integers(shape[::-1]).tolist()
        cv2.circle(cover, (x, y), int(rng.uniform(0, 0.25 * pen)), int(rng.integers(60, 200)), -1)
    light = _light(shape, rng)
    ruling = _coverage(_ruled_lines(shape, size, skew, rng), shape, max(1, round(pen * rng.uniform(0.2, 0.6))))
    paper, ruled, inked = rng.uniform(225, 250, 3), rng.choice(_RULINGS), rng.choice(_INKS)
    noise, blur = rng.uniform(2, 8), rng.uniform(0.3, 0.5 + 0.1 * pen)
    channels = []
    for plain, rule, colour in zip(paper.tolist(), ruled.tolist(), inked.tolist(), strict=True):
        value = plain + ruling * np.float32((rule - plain) / 255)
        value += (colour - value) * cover / 255
        value = cv2.GaussianBlur(value * light, (0, 0), blur) + noise * rng.standard_normal(shape, np.float32)
        channels.append(value.clip(0, 255).astype(np.uint8))
    file = io.BytesIO()
    Image.fromarray(np.dstack(channels)).save(file, "JPEG", quality=int(rng.integers(40, 86)))
    return Image.open(file)


def retrace(ink: Ink, layout: Layout, rng: np.random.Generator) -> tuple[Ink, Layout] | None:
    """Draw an annotated ink and trace it, giving each traced stroke to the symbol that it lies on.

    Return None if a stroke spans two symbols, or a symbol gets no stroke. Strokes in no symbol are not drawn.
    """
    owners = [number for number, symbol in enumerate(layout.symbols, 1) for _ in symbol.strokes]
    written = [ink.strokes[number].points for symbol in layout.symbols for number in symbol.strokes]
    if not written:
        return None
    thickness = int(rng.choice([2, 2, 4]))  # OpenCV's lines come out a pixel wider
    strokes, shape = _placed(written, (thickness + 1) * rng.uniform(*SYMBOL_IN_PENS), 2 * thickness)
    # Drawn in both orders, so that the two pictures differ where symbols overlap.
    last, first = np.zeros((2, *shape), np.uint16)
    for points, owner in zip(strokes, owners, strict=True):
        _draw(last, points, owner, thickness)
    for points, owner in zip(strokes[::-1], owners[::-1], strict=True):
        _draw(first, points, owner, thickness)
    try:
        traced = trace(last > 0)
    except TooIntricate:
        return None

    shares = np.zeros((len(traced), len(layout.symbols)))
    for share, points in zip(shares, traced, strict=True):
        x, y = points.round().astype(int).T
        weights = np.where(first[y, x] == last[y, x], 1.0, 0.01)
        share += np.bincount(last[y, x], weights, len(layout.symbols) + 1)[1:]
    chosen = shares.argmax(axis=1)
    numbers = [np.flatnonzero(chosen == symbol) for symbol in range(len(layout.symbols))]
    for own, share in zip(numbers, shares.T, strict=True):
        if share[own].sum() <= (1 - STRAY_SHARE) * share.sum():
            return None
    symbols = (
        replace(symbol, strokes=tuple(own.tolist())) for symbol, own in zip(layout.symbols, numbers, strict=True)
    )
    return (
        Ink(tuple(Stroke(points, str(number)) for number, points in enumerate(traced)), ink.source),
        Layout(tuple(symbols), layout.relations),
    )


def _placed(
    strokes: list[Points], size: float, margin: float, skew: float = 0.0, scale: float | None = None
) -> tuple[list[Points], tuple[int, int]]:
    """Return strokes in pixels, with symbols of about `size`, and the (height, width) of their picture."""
    rotation = np.array([[math.cos(skew), math.sin(skew)], [-math.sin(skew), math.cos(skew)]])
    strokes = [points @ rotation for points in strokes]
    everything = np.concatenate(strokes)
    corner, extent = everything.min(axis=0), np.ptp(everything, axis=0)
    scale = scale or size / max(typical_size(strokes), size * extent.max() / LONGEST_SIDE)
    width, height = np.ceil(extent * scale + 2 * margin).astype(int).tolist()
    return [(points - corner) * scale + margin for points in strokes], (height, width)


def _draw(canvas: Ints, points: Points, value: int, thickness: int) -> None:
    fixed = (np.concatenate([points, points[-1:]]) * 2**_FRACTION_BITS).round().astype(np.int32)
    cv2.polylines(canvas, [fixed], False, value, thickness, cv2.LINE_8, _FRACTION_BITS)


def _coverage(strokes: list[Points], shape: tuple[int, int], pen: int) -> Ints:
    """Return how much of each pixel a round pen covers, from 0 to 255."""
    zoom = max(2, math.ceil(7 / pen))
    canvas = np.zeros((shape[0] * zoom, shape[1] * zoom), np.uint8)
    for points in strokes:
        _draw(canvas, (points + 0.5) * zoom - 0.5, 255, pen * zoom - 1)
    return cv2.resize(canvas, shape[::-1], interpolation=cv2.INTER_AREA).astype(np.uint8)


def _ruled_lines(shape: tuple[int, int], size: float, skew: float, rng: np.random.Generator) -> list[Points]:
    """Return the lines of ruled or, one time in two, squared paper."""
    is_squared = rng.random() < 0.5
    spacing = size * (rng.uniform(0.8, 1.4) if is_squared else rng.uniform(1.3, 2.2))
    reach = math.hypot(*shape)
    along, across = np.array([[math.cos(skew), math.sin(skew)], [-math.sin(skew), math.cos(skew)]])
    return [
        np.array([offset * normal - reach * direction, offset * normal + reach * direction])
        for direction, normal in [(along, across), (across, along)][: 1 + is_squared]
        for offset in np.arange(-reach + rng.uniform(0, spacing), reach, spacing)
    ]


def _light(shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Return the light on each pixel, up to 1: a gradient, and a shadow with a soft, straight edge."""
    y, x = (np.arange(side, dtype=np.float32) for side in shape)
    angle, (middle_y, middle_x) = rng.uniform(0, 2 * math.pi), rng.uniform(0, shape).tolist()
    beyond = (x - middle_x) * math.cos(angle) + (y[:, None] - middle_y) * math.sin(angle)
    shadow = rng.uniform(0.2, 0.55) * (1 + np.tanh(beyond / (min(shape) * rng.uniform(0.02, 0.2)))) / 2
    return (1 - shadow) * (1 - rng.uniform(0, 0.2) * x / shape[1])
