"""Sorting a page's characters: those that are seen are its text, and those that are not are an app's own reading."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from hmmrec.formats.drawings.marks import Mark
from hmmrec.formats.readers.pdf.drawing import Drawing
from hmmrec.formats.readers.pdf.proof import SEEN, changed
from hmmrec.formats.readers.pdf.rules import Rule, free_rules
from hmmrec.formats.readers.pdf.typed.atoms import AXIS, Atom, Font
from hmmrec.formats.readers.pdf.typed.lines import lines_of, paragraphs_of
from hmmrec.formats.readers.pdf.typed.stacks import Stacks
from hmmrec.formats.readers.pdf.typed.words import composed
from hmmrec.notation.document import TypedText, union

MAX_CHARACTERS = 200_000
_MOST_WORK = 20_000_000  # characters times rules or characters, past which formulas are not sought
_LEVEL = 4.0  # degrees
_LARGE, _SLANTED = 30.0, 18.0  # points: a watermark is at least this large if it is pale, and if it slants
_PALE = 110  # the most by which a pale watermark changes a colour's byte


class Text(NamedTuple):
    """typed: what is seen. hints: the words that are not. marks: those that are part of the text, such as bars."""

    typed: list[TypedText]
    hints: list[TypedText]
    marks: list[Mark]


def page_text(drawing: Drawing, rules: list[Rule]) -> Text:
    """Return the text of a page, in points."""
    answer, _ = drawing.pdf.ask("text", drawing.index, MAX_CHARACTERS)
    runs = {number: _Run(Font(font, italic), *rest) for number, font, italic, *rest in answer["runs"]}
    atoms = [*_atoms(answer["glyphs"], runs)]
    strengths = _strengths([atom for atom in atoms if runs[atom.run].is_painted], drawing)
    outlined, marks = _outlined([atom for atom in atoms if atom.is_maths and atom not in strengths], drawing)
    seen = [atom for atom in atoms if atom in strengths or atom in outlined]
    hints = [*_hints([atom for atom in atoms if atom not in strengths and atom not in outlined])]

    def kind(atom: Atom) -> tuple[bool, int]:
        """Return whether a character belongs to a watermark, and its angle."""
        angle = runs[atom.run].angle
        slants = _LEVEL < abs(angle) % 90 < 90 - _LEVEL
        is_pale = strengths.get(atom, 255) < _PALE
        is_watermark = (slants and (is_pale or atom.size > _SLANTED)) or (is_pale and atom.size > _LARGE)
        return is_watermark, round(angle) if abs(angle) > _LEVEL else 0

    level, typed = list[Atom](), []
    for (is_watermark, angle), some in groupby(seen, kind):
        if is_watermark or angle:
            typed += _turned([*some], is_watermark)
        else:
            level += some
    free = [rule for rule in free_rules(rules) if _is_drawn(rule, drawing)] if level else []
    if len(level) * (len(free) + len(level) / 50) < _MOST_WORK:
        stacks = Stacks(level, free)
        lines, blanks = lines_of(stacks.atoms, [rule for rule in free if rule not in stacks.used])
        marks += [rule.mark for rule in (*stacks.used, *blanks) if len(rule.mark.paths) == 1]
    else:
        lines, _ = lines_of(level, [])
    boxes = [TypedText(composed(text), tuple(box)) for text, *box in answer["boxes"]]
    return Text([*paragraphs_of(lines), *typed, *boxes], hints, marks)


class _Run(NamedTuple):
    font: Font
    size: float
    angle: float
    is_painted: bool


def _atoms(glyphs: list[list[Any]], runs: dict[int, _Run]) -> Iterator[Atom]:
    for sign, number, box, (x, y), end, is_spaced in sorted(glyphs, key=lambda glyph: glyph[1]):
        font, size, _, _ = runs[number]
        if (text := font.sign(sign)) and np.abs([*box, x, y, end, size]).max() < 1e9:
            height = box[3] - box[1]
            size = max(size if font.is_maths or height < 3 * size else height / 0.7, 1e-3)  # as for a bitmap font
            axis = (box[1] + box[3]) / 2 if font.hangs else y - AXIS * size
            is_maths = font.is_maths or ord(text[0]) in range(0x1D400, 0x1D800)
            is_italic = font.is_italic
            yield Atom(text, tuple(box), x, max(x, end), axis, size, number, is_maths, is_italic, is_spaced)


def _strengths(atoms: list[Atom], drawing: Drawing) -> dict[Atom, int]:
    """Return the characters that change the page, and by how much. Text may be white, covered, clipped or hidden."""
    if not atoms:
        return {}
    change = changed(drawing.proof(with_text=True), drawing.shown)
    sides = (np.array([atom.box for atom in atoms]) * drawing.proof_scale + (0, 0, 1, 1)).clip(0).astype(int)
    found = (int(change[top:bottom, left:right].max(initial=0)) for left, top, right, bottom in sides.tolist())
    strengths = dict(zip(atoms, found, strict=True))
    # A full stop is fainter than the letters beside it, so each character counts as the strongest of its run.
    strongest: dict[int, int] = {}
    for atom, strength in strengths.items():
        strongest[atom.run] = max(strength, strongest.get(atom.run, 0))
    return {
        atom: strongest[atom.run]
        for atom, strength in strengths.items()
        if strongest[atom.run] >= SEEN and (strength >= SEEN / 3 or atom.box[2] <= atom.box[0])
    }


def _outlined(atoms: list[Atom], drawing: Drawing) -> tuple[set[Atom], list[Mark]]:
    """Return the unpainted characters that filled shapes draw exactly, and those. Office exports its equations so."""
    filled = [mark for mark in drawing.marks if mark.is_filled] if atoms else []
    if not filled or len(atoms) * len(filled) > _MOST_WORK:
        return set(), []
    boxes = np.array([atom.box for atom in atoms])
    slack = 0.15 * np.array([atom.size for atom in atoms])
    drawn, marks = set[Atom](), []
    for mark in filled:
        owners = []
        for path in mark.paths:
            low, high = path.min(axis=0), path.max(axis=0)
            inside = np.maximum(boxes[:, :2] - low, high - boxes[:, 2:]).max(axis=1) < slack
            owners.append(np.flatnonzero(inside).tolist())
            if not owners[-1]:
                break
        else:
            drawn.update(atoms[number] for own in owners for number in own)
            marks.append(mark)
    return drawn, marks


def _is_drawn(rule: Rule, drawing: Drawing) -> bool:
    """Say whether a rule can be seen, by the pixels across its middle."""
    x, y = (round(value * drawing.proof_scale) for value in ((rule.start + rule.end) / 2, rule.at))
    across = drawing.shown[max(0, y - 4) : max(0, y + 5), max(0, x - 4) : max(0, x + 5)]
    return across.size > 0 and int(np.ptp(across, axis=0).max()) >= SEEN / 2


def _hints(atoms: list[Atom]) -> Iterator[TypedText]:
    """Yield unseen words, once as spaces part them and once as objects do: an app may leave out either."""
    found = set()
    for by_run in (False, True):
        words: list[list[Atom]] = []
        for atom in atoms:
            if not words or atom.is_spaced or (by_run and atom.run != words[-1][-1].run):
                words.append([])
            words[-1].append(atom)
        for word in words:
            hint = TypedText(composed("".join(atom.text for atom in word)), union(atom.room for atom in word))
            if hint not in found:
                found.add(hint)
                yield hint


def _turned(atoms: list[Atom], is_watermark: bool) -> list[TypedText]:
    """Return text that is not read along the page's lines, as it is painted. A jump begins another text."""
    texts: list[list[Atom]] = []
    for atom in atoms:
        last = texts[-1][-1] if texts else None
        if last is None or np.hypot(atom.middle - last.middle, atom.level - last.level) > 3 * atom.size:
            texts.append([])
        texts[-1].append(atom)
    return [
        TypedText(
            composed("".join(" " * atom.is_spaced + atom.text for atom in text).strip()),
            union(atom.box for atom in text),
            is_furniture=is_watermark,
        )
        for text in texts
    ]
