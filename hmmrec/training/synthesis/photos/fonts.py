"""Print, as outlines: typeset formulas and words in Matplotlib's fonts, and in others that are installed."""

import random
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.path import Path as Outline

from hmmrec.ink.arrays import Points
from hmmrec.ink.cleaning import Paths, resample
from hmmrec.notation.formula import Grid
from hmmrec.notation.symbols import describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.glyph_bank import boxed
from hmmrec.training.synthesis.photos.shapes import Shape
from hmmrec.training.synthesis.typesetting import typeset

_UPRIGHT_AND_ITALIC = (
    *[("STIXGeneral", "STIXGeneralItalic"), ("lmroman10-regular", "lmroman10-italic")] * 3,
    *((f"Liberation{name}-Regular", f"Liberation{name}-Italic") for name in ("Serif", "Sans", "Mono")),
    ("DejaVuSerif", "DejaVuSerif-Italic"),
    ("DejaVuSans", "DejaVuSans-Oblique"),
    ("Carlito-Regular", "Carlito-Italic"),
    ("LiberationSans-Bold", "LiberationSerif-Bold"),
    ("STIXGeneralBol", "STIXGeneralBolIta"),
    ("ComicNeue-Regular", "ComicNeue-Bold"),
)
_HAND_LIKE = "dkg Breip Humor-Sans SteveHand Delphine Rufscript010 DancingScript-Regular ComicNeue-Light".split()
_FALLBACKS = ("STIXGeneral", "DejaVuSans")
_POINTS = 64
_BAR = [(0, 0), (1, 0), (1, 0.07), (0, 0.07), (0, 0)]
_ROOT = [
    (0, 0.6),
    (0.12, 0.5),
    (0.25, 0.85),
    (0.45, 0),
    (2, 0),
    (2, 0.04),
    (0.48, 0.04),
    (0.24, 1),
    (0.08, 0.58),
    (0, 0.6),
]
_DRAWN = {"-": _BAR, r"\bar": _BAR, r"\underline": _BAR, r"\hline": _BAR, r"\sqrt": _ROOT}


@cache
def _installed() -> dict[str, str]:
    folders = [str(Path(get_data_path()) / "fonts" / "ttf"), "/usr/share/texmf/fonts/opentype"]
    paths = [*font_manager.findSystemFonts(), *font_manager.findSystemFonts(folders)]
    return {Path(path).stem: path for path in sorted(paths)}


@cache
def _character(font: str, character: str) -> tuple[list[Points], float]:
    """Return a character's outlines and its advance, in heights of the font's digits, with the baseline at y = 0."""
    for name in (font, *_FALLBACKS):
        face = FT2Font(_installed()[name])
        if face.get_char_index(ord(character)):
            break
    face.set_size(100, 72)
    face.load_char(ord("0"), flags=LoadFlags.NO_HINTING)
    height = face.get_path()[0][:, 1].max()
    advance = face.load_char(ord(character), flags=LoadFlags.NO_HINTING).linearHoriAdvance / 65536
    vertices, codes = face.get_path()
    outlines = Outline(vertices, codes).to_polygons() if len(vertices) else []
    return [np.asarray(points) * (1, -1) / height for points in outlines], advance / height


def some_font(rng: random.Random, hand_like: bool = False) -> str:
    names = _HAND_LIKE if hand_like else [pair[rng.random() < 0.2] for pair in _UPRIGHT_AND_ITALIC]
    return rng.choice([name for name in names if name in _installed()] or _FALLBACKS)


def printed_word(text: str, font: str, spacing: float = 0.0) -> Shape:
    outlines, x = [], 0.0
    for character in text:
        own, advance = _character(font, character)
        outlines += [points + np.array([x, 0]) for points in own]
        x += advance + spacing
    return Shape.of(outlines or [np.zeros((3, 2))], filled=True)


@cache
def _glyph(label: str, font: str) -> Paths:
    outlines = (
        [np.array(_DRAWN[label], float)] if label in _DRAWN else printed_word(describe(label).unicode, font).strokes()
    )
    return boxed(np.concatenate([resample(points[None].astype(np.float32), _POINTS) for points in outlines]))


def printed_formula(grid: Grid, rng: random.Random) -> Example:
    """Return a formula whose paths are the outlines of print."""
    upright, italic = rng.choice([pair for pair in _UPRIGHT_AND_ITALIC if set(pair) <= set(_installed())])
    italic = italic if rng.random() < 0.8 else upright

    def glyph(label: str) -> Paths:
        character = describe(label).unicode
        return _glyph(label, italic if len(character) == 1 and character.isalpha() else upright)

    return typeset(grid, glyph, rng, mess=rng.choice((0, 0.15, 0.3)))
