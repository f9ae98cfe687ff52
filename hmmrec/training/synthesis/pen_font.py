"""Synthetic ink in a built-in pen font. It needs no corpus, so samples and tests can be made anywhere."""

import random
from functools import cache

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.ink.cleaning import POINTS, Paths, resample
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.notation.formula import walk
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP, Layout
from hmmrec.training.synthesis.glyph_bank import boxed
from hmmrec.training.synthesis.typesetting import typeset

# A point is two hexadecimal digits, x then y. A curve runs through its points; "/" is a corner, and "|" lifts the pen.
_FONT = {
    "0": "40 12 07 1c 4e 7c 87 72 40",
    "1": "03 40 / 40 4e",
    "2": "03 21 40 72 75 49 0e / 0e 9e",
    "3": "02 40 72 65 36 / 36 78 8b 5e 0d",
    "4": "40 09 / 09 99 | 74 7e",
    "5": "20 16 / 16 55 88 7c 4e 0d | 20 90",
    "6": "70 32 08 1d 4e 7c 78 47 09",
    "7": "00 90 / 90 3e | 27 97",
    "8": "71 40 12 25 68 8b 4e 0b 38 74 71",
    "9": "82 50 12 05 37 75 82 / 82 88 6d 1e",
    "a": "71 40 12 06 28 55 71 / 71 76 98",
    "b": "00 0e / 0e 19 47 79 7c 4e 0d",
    "c": "71 40 12 05 28 58 77",
    "d": "78 47 19 0c 3e 6b 70 / 70 7b 9e",
    "e": "04 54 72 50 21 05 28 58 77",
    "f": "81 60 42 38 3f | 07 77",
    "g": "71 40 12 05 37 65 71 / 71 7a 5e 2e 0c",
    "h": "00 0e / 0e 19 47 69 7e",
    "i": "15 1c 2e 4d | 10",
    "j": "55 5c 3f 0d | 51",
    "k": "00 0e | 66 0a / 0a 7e",
    "l": "0d 48 62 40 23 2b 4e 7d",
    "m": "00 08 / 08 12 40 62 68 / 68 72 a0 c2 c8",
    "n": "00 08 / 08 12 40 62 78",
    "o": "40 11 04 17 48 77 84 71 40",
    "p": "00 0e | 02 40 72 75 47 06",
    "q": "71 40 12 05 37 65 71 / 71 7e | 4b ab",
    "r": "00 18 / 18 13 30 70",
    "s": "61 30 02 34 66 38 07",
    "t": "30 3b 5e 8d | 05 75",
    "u": "00 06 28 56 70 / 70 76 98",
    "v": "00 48 / 48 80",
    "w": "00 38 / 38 62 / 62 98 / 98 c0",
    "x": "01 20 43 46 28 07 | 91 70 53 56 78 97",
    "y": "00 04 37 65 70 / 70 7a 5e 2e 0c",
    "z": "00 70 / 70 08 / 08 88 | 14 74",
    "A": "0e 50 / 50 ae | 29 89",
    "B": "00 0e | 00 50 73 56 27 / 27 78 8b 6e 0e",
    "D": "00 0e | 00 61 96 7c 0e",
    "E": "00 0e / 0e 8e | 00 80 | 07 67",
    "F": "00 0e | 00 80 | 07 67",
    "N": "0e 00 / 00 9e / 9e 90",
    "R": "00 0e | 00 50 73 56 07 / 07 8e",
    "T": "00 c0 | 60 6e",
    "+": "04 84 | 40 48",
    "-": "00 a0",
    "=": "00 a0 | 04 a4",
    "<": "80 04 / 04 88",
    ">": "00 84 / 84 08",
    "(": "40 13 07 1b 4e",
    ")": "00 33 47 3b 0e",
    "[": "40 00 / 00 0e / 0e 4e",
    "]": "00 40 / 40 4e / 4e 0e",
    "|": "00 0e",
    "/": "70 0e",
    ",": "30 33 08",
    ".": "00",
    "!": "00 0a | 0e",
    r"\{": "50 31 35 07 / 07 39 3d 5e",
    r"\}": "00 21 25 57 / 57 29 2d 0e",
    r"\times": "00 88 | 80 08",
    r"\div": "05 a5 | 50 | 5a",
    r"\pm": "04 84 | 40 48 | 0b 8b",
    r"\leq": "80 04 / 04 87 | 0a 8b",
    r"\geq": "00 84 / 84 07 | 0b 8a",
    r"\neq": "04 a4 | 08 a8 | 80 2c",
    r"\rightarrow": "03 e3 | b0 e3 / e3 b6",
    r"\infty": "73 41 11 03 15 45 73 a1 d1 e3 d5 a5 73",
    r"\sqrt": "04 14 / 14 28 / 28 40 / 40 f0",
    r"\sum": "a0 00 / 00 67 / 67 0e / 0e ae",
    r"\prod": "20 2e | 90 9e | 00 b0",
    r"\int": "61 50 42 37 2d 1f 0e",
    r"\pi": "31 28 | 71 76 98 | 01 a0",
    r"\alpha": "a0 75 38 06 02 30 63 87 a8",
    r"\beta": "0f 15 31 60 73 45 / 45 87 7a 4b 19",
    r"\theta": "40 12 07 1c 4e 7c 87 72 40 | 07 87",
    r"\omega": "20 04 17 47 63 / 63 77 a7 c4 a0",
    r"\partial": "12 40 72 87 6c 3e 0c 18 47 88",
    r"\prime": "20 08",
    r"\ldots": "00 | 50 | a0",
    r"\vdots": "00 | 05 | 0a",
    r"\ddots": "00 | 55 | aa",
    r"\hat": "04 40 / 40 84",
    r"\tilde": "03 20 52 84 a1",
    r"\ddot": "00 | 50",
    r"\underbrace": "00 12 62 74 / 74 82 d2 e0",
    r"\overbrace": "04 12 62 70 / 70 82 d2 e4",
    r"\longdiv": "06 13 00 / 00 f0",
    r"\textcircled{1}": "70 22 07 2c 7e cc e7 c2 70 | 55 73 / 73 7b",
    r"\textcircled{2}": "70 22 07 2c 7e cc e7 c2 70 | 45 73 95 4b / 4b ab",
}
_SAME = {r"\bar": "-", r"\vec": r"\rightarrow", r"\dot": ".", r"\cdot": ".", r"\cdots": r"\ldots"}
_SAME |= {r"\underline": "-", r"\hline": "-"}
_SPELT = (r"\sin", r"\cos", r"\tan", r"\log", r"\lim")
_ASCENDING = "ilt"


def _curve(text: str) -> np.ndarray:
    """Return a Catmull-Rom spline through a run of points."""
    points = np.array([[int(point[0], 16), int(point[1], 16)] for point in text.split()], float)
    padded = np.concatenate([points[:1], points, points[-1:]])
    t = np.linspace(0, 1, 8)[:, None]
    pieces = [
        b + t * ((c - a) + t * ((2 * a - 5 * b + 4 * c - d) + t * (3 * (b - c) + d - a))) / 2
        for a, b, c, d in zip(padded, padded[1:], padded[2:], padded[3:], strict=False)
    ]
    return np.concatenate(pieces) if pieces else np.concatenate([points, points + 0.1])


def _letter(label: str) -> Paths:
    strokes = (np.concatenate([_curve(run) for run in stroke.split("/")]) for stroke in _FONT[label].split("|"))
    return np.concatenate([resample(points[None], POINTS) for points in strokes])


@cache
def _glyph(label: str) -> Paths:
    if label in _SPELT:
        letters, x = [], 0.0
        for letter in label[1:]:
            letters.append(_letter(letter) + np.array([x, 0 if letter in _ASCENDING else 6]))
            x = float(letters[-1][..., 0].max()) + 2
        return boxed(np.concatenate(letters))
    if _SAME.get(label, label) not in _FONT:
        raise NotationError(f"the pen font has no {label}")
    return boxed(_letter(_SAME.get(label, label)))


def write(latex: str, seed: int = 0, mess: float = 0.0) -> tuple[Ink, Layout]:
    """Return a formula as synthetic ink, with its truth. With `mess` up to about 1, each seed is another hand."""
    grid = parse_latex(latex)
    for node in walk(grid):
        if node.label in (r"\sum", r"\prod", r"\lim"):
            node.parts = {{SUB: BELOW, SUP: ABOVE}.get(kind, kind): row for kind, row in node.parts.items()}
    example = typeset(grid, _glyph, random.Random(seed), mess)
    paths = example.paths.astype(np.float64) * 40
    wobble = np.random.default_rng(seed).normal(0, 0.06, paths.shape).cumsum(axis=1)
    paths = np.round(paths + wobble - paths.min(axis=(0, 1)) + 20, 1)
    return Ink(tuple(Stroke(points, str(number)) for number, points in enumerate(paths))), example.layout()
