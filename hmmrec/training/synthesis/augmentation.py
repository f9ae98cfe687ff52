"""Changing annotated ink in the ways that hands, devices and second thoughts do."""

import random
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hmmrec.features.geometry import group_boxes
from hmmrec.ink.cleaning import POINTS, Paths, boxes, normalise, resample
from hmmrec.ink.ordering import writing_order
from hmmrec.notation.symbols import Role, Shape, describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.composed_glyphs import joined
from hmmrec.training.synthesis.glyph_bank import GlyphBank

_ALONG = np.linspace(0, 1, POINTS)
_WAVES = np.stack([np.cos(np.pi * order * _ALONG) for order in range(5)], axis=1).astype(np.float32)
_WAVE_SIZES = np.array([0.024, 0.018, 0.013, 0.009, 0.006], np.float32)[:, None]
_KEPT = (Shape.BAR, Shape.ROOT, Shape.HIGH, Shape.LOW)
_LETTER_SHAPES = (Shape.CENTRED, Shape.ASCENDER, Shape.DESCENDER, Shape.TALL)


class Reglypher:
    """Keeps a real layout, and fills its boxes with other writers' glyphs, some of other labels."""

    def __init__(self, bank: GlyphBank, weight: Callable[[str], float]) -> None:
        self.bank = bank
        self.kin: dict[tuple[Shape, bool], list[str]] = {}
        for label in bank.labels:
            if self._swappable(label):
                key = describe(label).shape, label.isdigit()
                self.kin.setdefault(key, []).extend([label] * round(weight(label)))

    @staticmethod
    def _swappable(label: str) -> bool:
        info = describe(label)
        return (
            info.role == Role.OPERAND
            and info.shape in _LETTER_SHAPES
            and info.unicode.isalnum()
            and "circled" not in label
        )

    def __call__(self, example: Example, rng: random.Random, writer: int | None = None) -> Example:
        groups = example.groups()
        box = group_boxes(example.paths, groups).tolist()
        renamed = {
            label: rng.choice(self.kin[describe(label).shape, label.isdigit()])
            for label in dict.fromkeys(example.labels)
            if label in self.bank.labels and self._swappable(label) and rng.random() < 0.55
        }
        labels = tuple(renamed.get(label, label) for label in example.labels)
        pieces, owner = [], []
        for index in sorted(range(len(groups)), key=groups.__getitem__):
            label = labels[index]
            keep = label == example.labels[index] and rng.random() < 0.25
            if keep or describe(label).shape in _KEPT or label not in self.bank.labels:
                glyph = example.paths[list(groups[index])]
            else:
                glyph = into_box(self.bank.draw(label, rng, writer), box[index], describe(label).shape)
            pieces.append(glyph)
            owner += [index] * len(glyph)
        return replace(example, paths=np.concatenate(pieces), owner=np.array(owner), labels=labels)


def into_box(glyph: Paths, box: list[float], shape: Shape) -> Paths:
    """Fit a glyph to a box, keeping most of its own proportions."""
    left, top, right, bottom = box
    own = np.array([glyph[..., 0].max(), glyph[..., 1].max()])
    if shape == Shape.OPERATOR:
        scale = np.full(2, max(right - left, bottom - top))
    else:
        tall = (bottom - top) / max(own[1], 0.25)
        wide = (right - left + 0.1) / (own[0] + 0.1 / max(tall, 0.1))
        scale = np.array([min(tall**0.7 * wide**0.3, 1.3 * wide), tall])
    return (glyph * scale + ((left + right) / 2, (top + bottom) / 2) - own * scale / 2).astype(np.float32)


def distort(example: Example, rng: np.random.Generator, vigour: float = 1.0) -> Example:
    """Bend each stroke and reshape each symbol, the more with `vigour`; then slant, tilt and resample the whole."""
    paths, owner, count = example.paths, example.owner, len(example.labels)
    strength = np.float32(vigour * rng.uniform(0.3, 1.5))
    box = group_boxes(paths, example.groups())
    centre, size = (box[:, :2] + box[:, 2:]) / 2, box[:, 2:] - box[:, :2]
    reach = np.minimum(size.max(axis=1), 1.3)
    noise = rng.standard_normal((count, 10), np.float32).clip(-2.2, 2.2) * strength
    # A long bar or a tall bracket cannot turn as freely as a letter.
    freedom = 1 / np.maximum(size / 1.5, 1)
    matrix = np.empty((count, 2, 2), np.float32)
    matrix[:, 0, 0] = 1 + (0.07 * noise[:, 0] + 0.05 * noise[:, 4]) * freedom[:, 0]
    matrix[:, 1, 1] = 1 + (0.06 * noise[:, 1] + 0.05 * noise[:, 4]) * freedom[:, 1]
    matrix[:, 1, 0] = 0.09 * noise[:, 2] * freedom[:, 1]
    matrix[:, 0, 1] = 0.06 * noise[:, 3] * freedom[:, 0]
    local = paths - centre[owner, None]
    half = np.maximum(size / 2, 0.05)[owner, None]
    local = local + 0.07 * (noise[:, 7:9] * freedom)[owner, None] * (half - local * local / half)  # moves the middle
    waves = _WAVES @ (rng.standard_normal((len(paths), 5, 2), np.float32) * _WAVE_SIZES)
    stroke_box = boxes(paths)
    stroke_reach = np.minimum(reach[owner], 3 * (stroke_box[:, 2:] - stroke_box[:, :2]).max(axis=1))
    local += waves * (strength * stroke_reach)[:, None, None]
    paths = local @ matrix[owner] + (centre + 0.03 * noise[:, 5:7] * reach[:, None])[owner, None]

    tilt, slant, stretch = rng.normal(0, (0.055, 0.13, 0.11)).clip(-0.35, 0.35)
    turn = np.array([[np.cos(tilt), np.sin(tilt)], [-np.sin(tilt), np.cos(tilt)]])
    slant /= max(float(box[:, 3].max() - box[:, 1].min()) / 4, 1)
    paths = paths @ (np.array([[np.exp(stretch), 0], [slant, 1]]) @ turn).astype(np.float32)
    if rng.random() < 0.15:  # a slow device, or a quick hand
        corners = np.linspace(0, 1, rng.integers(6, 16))
        corners[1:-1] += rng.uniform(-0.4, 0.4, (len(corners) - 2)) / len(corners)
        paths = resample(paths, corners)
    trims = rng.uniform(0, 0.07, (2, len(paths), 1)) * (rng.random((2, len(paths), 1)) < 0.2)
    paths = resample(paths, trims[0] + (1 - trims[0] - trims[1]) * _ALONG)
    return replace(example, paths=(normalise(paths) * np.exp(rng.normal(0, 0.08))).astype(np.float32))


def disorder(example: Example, rng: random.Random) -> Example:
    """Reverse, break, repeat and delay strokes."""
    strokes = list(zip(example.paths, example.owner.tolist(), strict=True))

    def later(index: int) -> int:
        return len(strokes) if rng.random() < 0.4 else min(index + rng.randint(1, 6), len(strokes))

    if rng.random() < 0.12:
        share = rng.choice((0.1, 0.1, 0.4))
        strokes = [(path[::-1] if rng.random() < share else path, symbol) for path, symbol in strokes]
    if rng.random() < 0.15:
        for index in range(len(strokes) - 1):
            if strokes[index][1] == strokes[index + 1][1] and rng.random() < 0.35:
                strokes[index : index + 2] = strokes[index + 1], strokes[index]
    for index in range(len(strokes) - 2, -1, -1) if rng.random() < 0.08 else ():  # the pen stays down within a symbol
        (path, symbol), (following, other) = strokes[index : index + 2]
        reach = np.ptp(np.concatenate([path, following]), axis=0).max()
        name = describe(example.labels[symbol]).unicode
        letter = symbol == other and name.isalnum() and name not in "ij"
        if letter and np.abs(path[-1] - following[0]).max() < 0.7 * reach and rng.random() < 0.5:
            strokes[index : index + 2] = [(joined(path, following)[0], symbol)]
    for index in range(len(strokes) - 1, -1, -1):
        path, symbol = strokes[index]
        label = example.labels[symbol]
        extended = label == r"\sqrt" or (label == "-" and np.ptp(path[:, 0]) > 2)
        if rng.random() < (0.06 if extended else 0.004):  # the pen skipped, or a bar was made longer
            cut = rng.uniform(0.6, 0.85) if extended else rng.uniform(0.25, 0.75)
            shares = np.stack([cut * _ALONG, 1 - (1 - cut + rng.uniform(-0.04, 0.04)) * _ALONG[::-1]])
            head, tail = resample(np.stack([path, path]), shares)
            strokes[index] = head, symbol
            strokes.insert(later(index + 1) if extended else index + 1, (tail, symbol))
    if rng.random() < 0.035:  # written over
        index = rng.randrange(len(strokes))
        symbol = strokes[index][1]
        again = [stroke for stroke in strokes if stroke[1] == symbol] if rng.random() < 0.5 else [strokes[index]]
        shift = np.array([rng.gauss(0, 0.03), rng.gauss(0, 0.03)], np.float32)
        at = index + 1 if rng.random() < 0.6 else later(index + 1)
        strokes[at:at] = [(path + shift, symbol) for path, _ in again[:3]]
    if rng.random() < 0.07:  # a dot or a bar added later
        seconds = [i for i in range(1, len(strokes)) if strokes[i][1] == strokes[i - 1][1]]
        for index in sorted(rng.sample(seconds, min(len(seconds), rng.choice((1, 1, 2)))), reverse=True):
            stroke = strokes.pop(index)
            strokes.insert(later(index), stroke)
    if rng.random() < 0.08:  # a bracket, or any symbol, put in afterwards
        brackets = [i for i, label in enumerate(example.labels) if describe(label).shape == Shape.BRACKET]
        symbol = rng.choice(brackets) if brackets and rng.random() < 0.6 else rng.randrange(len(example.labels))
        moved = [stroke for stroke in strokes if stroke[1] == symbol]
        index = next(i for i, stroke in enumerate(strokes) if stroke[1] == symbol)
        strokes = [stroke for stroke in strokes if stroke[1] != symbol]
        at = later(index)
        while 0 < at < len(strokes) and strokes[at][1] == strokes[at - 1][1]:
            at += 1
        strokes[at:at] = moved
    if rng.random() < 0.05:  # the order that is guessed for strokes whose own makes no sense
        strokes = [strokes[number] for number in writing_order([path for path, _ in strokes])]
    return replace(
        example, paths=np.stack([path for path, _ in strokes]), owner=np.array([symbol for _, symbol in strokes])
    )
