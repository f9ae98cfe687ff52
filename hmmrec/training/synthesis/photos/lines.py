"""Synthetic lines of notes: real words, words set in real glyphs, and print, with formulas among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.features.geometry import group_boxes
from hmmrec.ink.cleaning import Paths
from hmmrec.layout.edges import on_main_line
from hmmrec.notation.formula import Node
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import KINDS, NEXT_ROW
from hmmrec.notation.symbols import Role, canonical, describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.augmentation import distort
from hmmrec.training.synthesis.formulas import usable
from hmmrec.training.synthesis.hand import Hand
from hmmrec.training.synthesis.photos import fonts
from hmmrec.training.synthesis.photos.crops import crowded, unit_of
from hmmrec.training.synthesis.photos.shapes import Shape
from hmmrec.training.synthesis.photos.writing import Writing
from hmmrec.training.synthesis.stream import Stream
from hmmrec.training.synthesis.typesetting import typeset

_AXIS = 0.4  # above the baseline
_KEPT, _RENEWED = 2000, 0.15  # formulas are slow to make, so each is used several times
_WHOLE_LINES = 0.35  # of the lines that are real words alone
_WRITTEN = 0.35  # of a made-up page's lines are from real ones
_TALL = 0.4  # of a page's formulas have wide fractions, limits or matrices, which are the hardest to keep whole
_TALL_TERMS = r"""«\frac{@}{@}
    ¦\frac{@+@}{«@¦¶¦§¶»}¦\frac{«§¦@»}{@«+¦-»@}¦\frac{@-@+@}{@+@}¦\frac{\frac{@}{@}+@}{§+\frac{¶}{@}}
    ¦\left(\frac{@}{@}\right)¦\underset{¶=§}{\overset{«¶¦¶-1¦\infty»}{\sum}}@¦\underset{¶,¶\in¤}{\sum}@¦\frac{§}{|@|}
    ¦\int_{«§¦\frac{¶}{@}»}^{«@¦\frac{¶}{§}»}@¦e^{-@}¦e^{@«¦+@¦(@)¦\frac{@}{@}»}¦¤_{¶,¶+§}¦\sqrt{\frac{@}{@}}¦\begin{bmatrix}@\\@«¦\\@»\end{bmatrix}
    ¦\begin{bmatrix}@&@\\@&@\end{bmatrix}¦@»"""
_LEADS = """so So if If let Let then Then where for For for_all and or with since Since hence Hence thus Thus but is
    as at Therefore we_have we_get gives Given Assume Suppose Solve Find Proof: Answer: Note: Ex: i.e. e.g. such_that
    s.t. iff when because Now by of to in otherwise Case_1: Step_2: 1. 2. 3) a) (b) Q1""".split()


@dataclass(frozen=True)
class Part:
    """A word, or a formula if `text` is None, in units with its axis at y = 0. spaced: a space follows it."""

    shape: Shape
    text: str | None
    spaced: bool = True


class Lines:
    """Makes lines. `fonts` is the share of them that is set in a font, which only pictures can show."""

    def __init__(
        self, stream: Stream, writing: Sequence[Writing], sentences: Sequence[list[str]], fonts: float
    ) -> None:
        self.stream, self.rng, self.sentences, self.fonts = stream, stream.rng, sentences, fonts
        self._labels = frozenset(stream.labels)
        self._with_maths = [own for own in sentences if any(piece[0] == "$" for piece in own)] or sentences
        self._lines = [own for own in writing if " " in own.text]
        self._words = [own for own in writing if " " not in own.text]
        self._by_writer: dict[str, list[Writing]] = defaultdict(list)
        self._by_text: dict[str, list[Writing]] = defaultdict(list)
        for word in self._words:
            self._by_writer[word.writer].append(word)
            self._by_text[word.text].append(word)
        self._formulas: list[Shape] = []

    def line(self, maths: float, printed: bool | None = None) -> list[Part]:
        """Return a line's parts in place. A share `maths` of lines is a formula, perhaps with a word or two."""
        rng = self.rng
        printed = rng.random() < self.fonts if printed is None else printed
        write = self._font() if printed else self._hand()
        if rng.random() < maths:
            parts = [Part(self.formula(printed), None)]
            for _ in range(rng.choice((0, 0, 0, 1, 1, 2))):
                lead = [part for word in rng.choice(_LEADS).split("_") for part in write(word)]
                parts = lead + parts if rng.random() < 0.55 else [*parts, *lead, Part(self.formula(printed), None)]
        elif printed or rng.random() < 0.3:
            parts = self._sentence(write, printed)
        elif self._lines and rng.random() < _WHOLE_LINES:
            own = rng.choice(self._lines)
            parts = [Part(own.shape, own.text)]
        else:
            words = self._by_writer[rng.choice(self._words).writer]
            parts = [Part(own.shape, own.text) for own in rng.choices(words, k=rng.choice((1, 1, 2, 3, 4, 5)))]
            if rng.random() < 0.15:
                parts.insert(rng.randint(0, len(parts)), Part(self.formula(), None))
        return self._set(parts or [Part(self.formula(printed), None)], printed)

    def formula(self, printed: bool = False) -> Shape:
        rng = self.rng
        if not printed and len(self._formulas) > 50 and rng.random() > _RENEWED:
            return rng.choice(self._formulas)
        while True:
            example = fonts.printed_formula(self.stream.formulas.draw(), rng) if printed else self.stream.written()
            rows = (KINDS[kind] == NEXT_ROW and on_main_line(example.tree, child) for _, child, kind in example.tree)
            if not any(rows) and (len(example.labels) > 2 or rng.random() < 0.3):
                break
        shape = self.on_axis(example, printed)
        self._formulas = self._formulas if printed else [*self._formulas[-_KEPT:], shape]
        return shape

    def on_axis(self, example: Example, printed: bool) -> Shape:
        if not printed:
            example = distort(example, self.stream.array_rng)
            example = crowded(example, self.rng) if self.rng.random() < 0.6 else example
        box = group_boxes(example.paths, example.groups())
        main = [n for n in range(len(box)) if on_main_line(example.tree, n)]
        signs = [n for n in main if describe(example.labels[n]).role in (Role.RELATION, Role.BINARY, Role.BAR)]
        centres = (box[:, :2] + box[:, 2:])[main + 2 * signs] / 2
        across = centres - centres.mean(axis=0)
        slope = float((across[:, 0] @ across[:, 1] / (across[:, 0] @ across[:, 0] + 20)).clip(-0.2, 0.2))
        shape = Shape.of(example.paths, printed).mapped(np.array([[1, slope, 0], [-slope, 1, 0]]))
        scale = 1 / unit_of(box, example.labels)
        return shape.moved(-scale * shape.box[0], -scale * float(np.median(centres @ (-slope, 1))), scale)

    def _sentence(self, write: Callable[[str], list[Part]], printed: bool) -> list[Part]:
        rng = self.rng
        pieces = rng.choice(self._with_maths if rng.random() < 0.6 else self.sentences)
        formulas = [place for place, piece in enumerate(pieces) if piece[0] == "$"]
        start = max(rng.choice(formulas or range(len(pieces))) - rng.randint(0, 4), 0)
        parts: list[Part] = []
        for piece in pieces[start : start + rng.randint(2, 7)]:
            if parts and piece in ".,;:?":
                parts[-1] = replace(parts[-1], spaced=False)
            parts += self._inline(piece[1:-1], printed) if piece[0] == "$" else write(piece)
        return parts

    def _inline(self, latex: str, printed: bool) -> list[Part]:
        rng = self.rng
        try:
            grid = parse_latex(latex)
        except NotationError:
            return []
        if len(latex) > 60 or len(grid) > 1 or not usable(grid, self._labels):
            return []
        example = fonts.printed_formula(grid, rng) if printed else typeset(grid, self.glyph, rng)
        shape = self.on_axis(example, printed)
        small = all(label in "acemnorsuvwxz" for label in example.labels)
        return [Part(shape.moved(0, 0, 0.72) if small else shape, None)]

    def glyph(self, label: str) -> Paths:
        return self.stream.bank.draw(label, self.rng)

    def _font(self) -> Callable[[str], list[Part]]:
        font, spacing = fonts.some_font(self.rng, hand_like=self.rng.random() < 0.15), self.rng.uniform(-0.02, 0.08)

        def write(text: str) -> list[Part]:
            shape = fonts.printed_word(text, font, spacing)
            return [Part(shape.moved(-shape.box[0], _AXIS), text)] if text.isascii() else []

        return write

    def _hand(self) -> Callable[[str], list[Part]]:
        """Return a writer who takes each word from someone who wrote it, or else sets it letter by letter."""
        rng, habits = self.rng, {}

        def draw(label: str) -> Paths:
            if label not in habits or rng.random() < 0.3:
                habits[label] = self.glyph(label)
            return habits[label]

        hand = Hand(draw, rng, rng.uniform(0.4, 1.1), defaultdict(int))
        hand.x_height, hand.large = rng.uniform(0.55, 0.85), 1.0
        borrowing, capitals = rng.choice((0, 0.9, 0.9)), rng.random() < 0.08
        gap, joining = rng.uniform(-0.02, 0.2), rng.choice((0, 0, 0.3, 0.7))

        def write(text: str) -> list[Part]:
            text = text.upper() if capitals else text
            if text in self._by_text and rng.random() < borrowing:
                return [Part(rng.choice(self._by_text[text]).shape, text)]
            if not text.isascii() or not all(canonical(letter) in self._labels for letter in text):
                return []
            strokes: list[np.ndarray] = []
            x = 0.0
            for letter in text:
                box = hand.plain(Node(canonical(letter)), 0.45 if letter == "'" else 0.6 if letter == "-" else 1)
                _, glyph, _, top = box.glyphs[0]
                first, *rest = glyph + np.array([x, top + _AXIS - 0.65 * (letter == "'") + hand.noise(0.04)])
                if (
                    strokes
                    and letter.islower()
                    and rng.random() < joining
                    and math.dist(strokes[-1][-1], first[0]) < 0.8
                ):
                    first = np.concatenate([strokes.pop(), first])
                strokes += [first, *rest]
                x += box.width + gap + hand.noise(0.05)
            return [Part(Shape.of(strokes), text)]

        return write

    def varied(self, parts: Sequence[Part]) -> list[Part]:
        """Return a part of a real line from x = 0, as its writer might have written it another day."""
        rng = self.rng
        stretch, slant = math.exp(rng.gauss(0, 0.13)), rng.gauss(0, 0.15)
        matrix = np.array([[stretch, slant, -stretch * parts[0].shape.box[0]], [0, 1, 0]])
        return [replace(part, shape=self._swayed(part.shape.mapped(matrix))) for part in parts]

    def _swayed(self, shape: Shape) -> Shape:
        """No word is written twice alike."""
        rng = self.rng
        waves = [(rng.uniform(1.5, 5), rng.uniform(-4, 4), rng.uniform(0, 7)) for _ in range(2)]
        sway = np.stack([np.sin(shape.points @ wave[:2] + wave[2]) for wave in waves], axis=1)
        return replace(shape, points=(shape.points + rng.uniform(0, 0.055) * sway).astype(np.float32))

    def _set(self, parts: Sequence[Part], printed: bool) -> list[Part]:
        rng, mess = self.rng, 0 if printed else 1
        space = rng.uniform(0.35, 0.7) if printed else rng.uniform(0.4, 1.3)
        stretch = math.exp(rng.gauss(-0.05 * mess, 0.17 if mess else 0.08))
        slant, x, placed = mess * rng.gauss(0.04, 0.18), 0.0, []
        for part in parts:
            scale, tilt = math.exp(mess * rng.gauss(0, 0.07)), mess * rng.gauss(0, 0.012)
            matrix = [[stretch, slant, 0], [tilt, 1, 0]] if part.text else [[stretch**0.4, 0, 0], [0, 1, 0]]
            shape = part.shape.mapped(scale * np.array(matrix))
            shape = self._swayed(shape) if mess and part.text else shape
            left, _, right, _ = shape.box
            placed.append(replace(part, shape=shape.moved(x - left, mess * rng.gauss(0, 0.06))))
            x += right - left + (space * math.exp(mess * rng.gauss(0, 0.22)) if part.spaced else rng.uniform(0.1, 0.4))
        return placed


class ReusedLines:
    """Gives most lines several times, for pages, whose layout matters more than what they say.

    written: the lines of real pages, a list for each writer.
    """

    def __init__(self, source: Lines, written: Sequence[Sequence[Sequence[Part]]] = ()) -> None:
        self.source, self.rng, self._written = source, source.rng, written
        self._kept: dict[tuple[bool, bool], list[list[Part]]] = defaultdict(list)

    def line(self, maths: float, printed: bool) -> list[Part]:
        if self._written and not printed and self.rng.random() < _WRITTEN:
            return self.source.varied(self.rng.choice(self.rng.choice(self._written)))
        is_maths = self.rng.random() < maths
        kept = self._kept[is_maths, printed]
        if len(kept) > 30 and self.rng.random() > _RENEWED:
            return self.rng.choice(kept)
        kept.append(
            self._tall()
            if is_maths and not printed and self.rng.random() < _TALL
            else self.source.line(is_maths, printed)
        )
        del kept[:-_KEPT]
        return kept[-1]

    def _tall(self) -> list[Part]:
        rng, source = self.rng, self.source
        while True:
            terms = "«+¦-¦=¦=»".join([_TALL_TERMS] * rng.choice((1, 2, 2, 3)))
            try:
                grid = source.stream.formulas.fill(f"«¦=¦¶=¦@=»{terms}")
            except NotationError:
                continue
            if usable(grid, frozenset(source.stream.labels)):
                return [Part(source.on_axis(typeset(grid, source.glyph, rng, rng.uniform(0.6, 1.4)), False), None)]
