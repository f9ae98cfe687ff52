"""Glyphs put together from other glyphs, for symbols that the corpora have too few of, or in too few ways."""

import random
import string
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hmmrec.ink.cleaning import POINTS, Paths, resample
from hmmrec.notation.symbols import LONG_DIVISION

Draw: TypeAlias = Callable[[str], Paths]
"""Gives a boxed glyph for a label."""

_LETTER_SPANS = {"i": (-1.5, 0.0), "l": (-1.8, 0.0), "t": (-1.6, 0.0), "g": (-1.0, 0.9)}  # in x-heights


class Recipe(NamedTuple):
    """How to make a label's glyph, the labels that this takes, and the share of its glyphs to make so."""

    make: Callable[[Draw, random.Random], Paths]
    needs: tuple[str, ...]
    share: float


def stretched(glyph: Paths, left: float, top: float, right: float, bottom: float) -> Paths:
    """Return a boxed glyph stretched to fill a box. A thin one is not made thick."""
    size = np.array([right - left, bottom - top])
    own = glyph.max(axis=(0, 1))
    scale = np.minimum(size / np.maximum(own, 1e-3), size.max() * 2.2)
    return (glyph * scale + (left, top) + (size - own * scale) / 2).astype(np.float32)


def joined(*strokes: np.ndarray) -> Paths:
    """Return several strokes (points, 2) as one, drawn without lifting the pen."""
    return resample(np.concatenate(strokes)[None], POINTS)


def _spelt(name: str, draw: Draw, rng: random.Random) -> Paths:
    letters, x = [], 0.0
    for letter in name:
        top, bottom = _LETTER_SPANS.get(letter, (-1.0, 0.0))
        glyph = draw(letter)
        glyph = glyph * ((bottom - top) * rng.uniform(0.88, 1.12) / max(float(glyph[..., 1].max()), 0.4))
        letters.append(glyph + np.array([x, top + rng.gauss(0, 0.07)], np.float32))
        x += float(glyph[..., 0].max()) + rng.uniform(0.0, 0.4)
    strokes = list(letters[0])
    cursive = rng.random() < 0.35
    for glyph in letters[1:]:
        if cursive and np.ptp(strokes[-1], axis=0).max() > 0.5 and rng.random() < 0.7:
            strokes[-1:] = [joined(strokes[-1], glyph[0])[0], *glyph[1:]]
        else:
            strokes += list(glyph)
    return np.stack(strokes)


def _blackboard(letter: str, draw: Draw, rng: random.Random) -> Paths:
    """A capital with a second stem, or with its first stroke doubled."""
    glyph = draw(letter)
    width, height = glyph.max(axis=(0, 1))
    shift = rng.uniform(0.1, 0.22)
    if letter in "CGOQS":
        extra = stretched(draw("|"), 1.3 * shift - 0.03, 0.08 * height, 1.3 * shift + 0.03, 0.92 * height)
    elif letter in "AIJTVWXYZ" or rng.random() < 0.2:
        stem = glyph[np.ptp(glyph[..., 1], axis=1).argmax()]
        if len(glyph) == 1 or np.abs(np.diff(stem[:, 1])).sum() > 1.4 * height or letter == "Z":
            first, last = {"Z": (0.3, 0.7), "W": (0, 0.27), "J": (0.1, 0.7)}.get(letter, (0, 0.47))
            stem = resample(stem[None], np.linspace(first, last, POINTS))[0]
        extra = stem[None] + np.array([shift * rng.choice((-1, 1)), 0], np.float32)
    else:
        x = -shift if rng.random() < 0.6 else min(shift, width / 3)
        extra = stretched(draw("|"), x - 0.04, rng.gauss(0, 0.04), x + 0.04, height + rng.gauss(0, 0.04))
    return np.concatenate([extra, glyph] if rng.random() < 0.5 else [glyph, extra])


def _in_ring(label: str, inset: float, draw: Draw, rng: random.Random) -> Paths:
    width, inner = rng.uniform(0.8, 1.1), draw(label)
    ring = stretched(draw(rng.choice("oO0")), 0, 0, width, 1)
    inner = inner * (1 - 2 * inset * rng.uniform(0.6, 1.3))
    inner = inner + (np.array([width, 1]) - inner.max(axis=(0, 1))) / 2 + (rng.gauss(0, 0.04), rng.gauss(0, 0.04))
    return np.concatenate([inner, ring] if label.isdigit() and rng.random() < 0.5 else [ring, inner])


def _repeated(label: str, count: int, step: tuple[float, float], size: float, draw: Draw, rng: random.Random) -> Paths:
    apart, scale = rng.uniform(0.7, 1.4) * np.array(step), size * (rng.uniform(0.15, 1) if label == "." else 1)
    return np.concatenate(
        [draw(label) * scale + index * apart + (rng.gauss(0, 0.04), rng.gauss(0, 0.04)) for index in range(count)]
    )


def _parallel(draw: Draw, rng: random.Random) -> Paths:
    return _repeated(rng.choice("//|"), 2, (0.3, 0), 1, draw, rng)


def _implies(draw: Draw, rng: random.Random) -> Paths:
    """An equals sign and a head, which many hands leave apart and some make round."""
    end, opening = rng.uniform(0.6, 1.2), rng.uniform(0.15, 0.3)
    start = end + rng.uniform(-0.35, 0.12)
    head = stretched(draw(rng.choice(">>>)")), start, 0, start + rng.uniform(0.3, 0.6), 1)
    return np.concatenate([stretched(draw("="), 0, 0.5 - opening, end, 0.5 + opening), head])


def _turned(label: str, matrix: tuple[tuple[int, int], ...], draw: Draw, rng: random.Random) -> Paths:
    glyph = draw(label) @ np.array(matrix, np.float32)
    return np.stack([stroke[::-1] if stroke[0].sum() > stroke[-1].sum() else stroke for stroke in glyph])


def _long_division(draw: Draw, rng: random.Random) -> Paths:
    bracket = stretched(draw(")" if rng.random() < 0.75 else "|")[:1], 0, 0, rng.uniform(0.12, 0.3), 1)[0]
    bracket = bracket[::-1] if bracket[0, 1] > bracket[-1, 1] else bracket
    bar = stretched(draw("-"), float(bracket[0, 0]), -0.04, 2.5, 0.04)[0]
    bar = bar[::-1] if bar[0, 0] > bar[-1, 0] else bar
    if rng.random() < 0.5:
        return joined(bracket[::-1], bar) if rng.random() < 0.8 else joined(bar[::-1], bracket)
    return np.stack([bracket, bar] if rng.random() < 0.7 else [bar, bracket])


def _stacked(upper: str, lower: str, draw: Draw, rng: random.Random) -> Paths:
    top, bottom = draw(upper), draw(lower)
    return np.concatenate([top, bottom + np.array([rng.gauss(0, 0.07), top[..., 1].max() + rng.uniform(0.08, 0.3)])])


def _struck(label: str, draw: Draw, rng: random.Random) -> Paths:
    glyph = draw(label)
    (width, height), reach = glyph.max(axis=(0, 1)), rng.uniform(0.15, 0.45)
    return np.concatenate([glyph, stretched(draw("/"), 0.15 * width, -reach, 0.85 * width, height + reach)])


def _tick(draw: Draw, rng: random.Random) -> Paths:
    """A v with a short left arm and a long right one."""
    foot = np.array([rng.uniform(0.15, 0.4), rng.uniform(0.25, 0.55)])
    tip = foot + np.array([rng.uniform(0.45, 1.1), -1])
    t = np.linspace(0, 1, 8)[:, None]
    return joined(t * foot, foot + t * (tip - foot) - rng.choice((0, rng.uniform(-0.1, 0.4))) * t * (1 - t))


def _flagged(draw: Draw, rng: random.Random) -> Paths:
    """A 1 as much of Europe writes it: up a flag of any length, and down the stem."""
    t = np.linspace(0, 1, 8)[:, None]
    start = np.array([-rng.uniform(0.2, 0.5), rng.choice((rng.uniform(0.18, 0.4), rng.uniform(0.3, 0.9)))])
    flag = (1 - t) * start + rng.uniform(-0.05, 0.25) * t * (1 - t)
    return joined(flag, t * np.array([rng.gauss(0, 0.07), 1]))


_RINGS = ("o", "O", "0")
RECIPES: dict[str, Recipe] = {
    r"\Rightarrow": Recipe(_implies, ("=", ">", ")"), 0.35),
    **{rf"\{name}": Recipe(partial(_spelt, name), tuple(name), 0.45) for name in ("sin", "cos", "tan", "log", "lim")},
    **{
        rf"\mathbb{{{letter}}}": Recipe(partial(_blackboard, letter), (letter, "|"), 0.3 if letter in "CNQRZ" else 0.5)
        for letter in string.ascii_uppercase
    },
    **{rf"\textcircled{{{n}}}": Recipe(partial(_in_ring, n, 0.2), (*_RINGS, n), 1) for n in "123456789"},
    **{
        label: Recipe(partial(_in_ring, inner, 0.08), (*_RINGS, inner), 0.35)
        for label, inner in ((r"\oplus", "+"), (r"\bigoplus", "+"), (r"\otimes", r"\times"), (r"\ominus", "-"))
    },
    "1": Recipe(_flagged, ("1",), 0.2),
    r"\checkmark": Recipe(_tick, ("v",), 0.4),
    r"\ddot": Recipe(partial(_repeated, ".", 2, (1, 0), 0.4), (".",), 1),
    r"\ldots": Recipe(partial(_repeated, ".", 3, (1, 0), 0.35), (".",), 0.3),
    r"\cdots": Recipe(partial(_repeated, ".", 3, (1, 0), 0.35), (".",), 0.3),
    r"\vdots": Recipe(partial(_repeated, ".", 3, (0, 1), 0.35), (".",), 0.3),
    ":": Recipe(partial(_repeated, ".", 2, (0, 1), 0.4), (".",), 0.3),
    r"\ll": Recipe(partial(_repeated, "<", 2, (0.55, 0), 1), ("<",), 0.4),
    r"\gg": Recipe(partial(_repeated, ">", 2, (0.55, 0), 1), (">",), 0.4),
    r"\parallel": Recipe(_parallel, ("/", "|"), 0.6),
    r"\approx": Recipe(partial(_stacked, r"\sim", r"\sim"), (r"\sim",), 0.4),
    r"\simeq": Recipe(partial(_stacked, r"\sim", "-"), (r"\sim", "-"), 0.4),
    r"\cong": Recipe(partial(_stacked, r"\sim", "="), (r"\sim", "="), 0.4),
    r"\equiv": Recipe(partial(_stacked, "-", "="), ("-", "="), 0.4),
    r"\subseteq": Recipe(partial(_stacked, r"\subset", "-"), (r"\subset", "-"), 0.4),
    r"\supseteq": Recipe(partial(_stacked, r"\supset", "-"), (r"\supset", "-"), 0.4),
    r"\mp": Recipe(partial(_stacked, "-", "+"), ("-", "+"), 0.4),
    r"\notin": Recipe(partial(_struck, r"\in"), (r"\in", "/"), 0.4),
    r"\emptyset": Recipe(partial(_struck, "0"), ("0", "/"), 0.3),
    r"\overbrace": Recipe(partial(_turned, r"\{", ((0, 1), (1, 0))), (r"\{",), 1),
    r"\underbrace": Recipe(partial(_turned, r"\}", ((0, 1), (1, 0))), (r"\}",), 1),
    r"\check": Recipe(partial(_turned, r"\hat", ((1, 0), (0, -1))), (r"\hat",), 1),
    LONG_DIVISION: Recipe(_long_division, (")", "|", "-"), 1),
}
