"""Text for a page of a PDF: where each word and formula is put, and the fonts that give its characters back.

The fonts are those that every viewer has. A character that they lack is drawn as a question mark, and a table tells
searches and copies which it is.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Page, Span, TypedText
from hmmrec.notation.documents.writer import plain, shown, space_before, written

_ADVANCE = 0.6  # of each of Courier's characters, in font sizes
_NARROWEST = 0.25  # of that; viewers drop a character that lies almost on its twin
_MIDDLE = 0.25  # from the baseline up, in font sizes
_SPACE = 0.5  # font sizes, after a word however it is stretched
_WIDEST_SPACE, _THINNEST = 1.5, 0.1  # heights of the line
_LEADING = 1.2
_CODES = range(33, 127)  # of a font for other characters


class Run(NamedTuple):
    """Text from a point on its baseline, with y pointing down. stretch: of its width. way: in which it runs."""

    text: str
    x: float
    y: float
    size: float
    stretch: float = 1.0
    way: tuple[int, int] = (1, 0)


def hidden_runs(page: Page) -> list[Run]:
    """Return each word, and each formula's LaTeX, fitted to its box. Typed words are on the page already."""
    lines = [
        [span for span in written(line) if not block.typed or span.layout or span.strokes]
        for _, block in shown(page)
        for line in (*block.lines, *(cell for row in block.rows for cell in row))
    ]
    way = _way(lines)
    return [run for line in lines if line for run in _fitted(line, way)]


def _way(lines: Sequence[Sequence[Span]]) -> tuple[int, int]:
    """Return the direction of the writing, which may lie on its side or upside down."""
    along, down = np.zeros(2), np.zeros(2)  # the steps within lines, and from each line to the next
    for before, after in (pair for line in lines for pair in pairwise(line)):
        along += _step(before, after)
    for before, after in pairwise(line[0] for line in lines if line):
        down += _step(before, after)
    sides = np.sum([np.subtract(span.box[2:], span.box[:2]) for line in lines for span in line] or [(1, 0)], axis=0)
    x, y = along if along.any() else (0, -down[0] or 1) if sides[1] > 2 * sides[0] else (1, 0)
    return (1 if x >= 0 else -1, 0) if abs(x) >= abs(y) else (0, 1 if y > 0 else -1)


def _step(before: Span, after: Span) -> Floats:
    step = np.subtract(after.box, before.box).reshape(2, 2).sum(axis=0)
    return step / (np.hypot(*step) or 1)


def _fitted(line: Sequence[Span], way: tuple[int, int]) -> Iterator[Run]:
    """Words share a size, and a baseline where their boxes allow, so that a viewer finds a phrase."""
    turn = np.array([way, (-way[1], way[0])])  # its rows point along the line, and down from it
    boxes = np.sort(np.reshape([span.box for span in line], (-1, 2, 2)) @ turn.T, axis=1)
    height, level = float(np.median(np.ptp(boxes[:, :, 1], axis=1))), float(np.median(boxes[:, :, 1].mean(axis=1)))
    texts = [f"${plain(span.text)}$" if span.layout else plain(span.text) for span in line]
    widths = (np.ptp(boxes[:, :, 0], axis=1).clip(_THINNEST * height or 1) / [*map(len, texts)] / _ADVANCE).tolist()
    size = min(height or widths[0], min(widths) / _NARROWEST)
    for at, (text, ((left, top), (_, bottom))) in enumerate(zip(texts, boxes.tolist(), strict=True)):
        length, space = widths[at] * len(text) * _ADVANCE, space_before(line[at + 1]) if line[at + 1 :] else ""
        if space:  # it reaches for the next
            room = float(boxes[at + 1, 0, 0]) - left - _SPACE * size
            length = min(max(room, length / 2), length + _WIDEST_SPACE * height)
        baseline = (level if top <= level <= bottom else (top + bottom) / 2) + _MIDDLE * size
        x, y = (np.array([left, baseline]) @ turn).tolist()
        yield Run(text + space, x, y, size, length / len(text) / _ADVANCE / size, way)


def typed_runs(typed: Iterable[TypedText]) -> list[Run]:
    """Return the lines of an app's text boxes."""
    runs = []
    for own in typed:
        lines, (left, top, _, bottom) = unicodedata.normalize("NFC", own.text).splitlines(), own.box
        for at, line in enumerate(lines):
            size = (bottom - top) / len(lines) / _LEADING
            runs.append(Run(plain(line), left, top + size * (at * _LEADING + 0.9), size))
    return runs


def has_glyph(character: str) -> bool:
    return bool(character.encode("cp1252", "ignore"))


def text_form(
    pdf: pikepdf.Pdf, runs: Sequence[Run], matrix: pikepdf.Matrix, box: Sequence[float], seen: bool
) -> pikepdf.Stream:
    """Return a form that paints runs. matrix: from their coordinates to those of the page, whose box is given."""
    others = sorted({character for run in runs for character in run.text if not has_glyph(character)})
    codes = {own: (1 + at // len(_CODES), _CODES[at % len(_CODES)]) for at, own in enumerate(others)}
    commands, scale = [f"BT {0 if seen else 3} Tr"], float(np.hypot(matrix.a, matrix.b))
    for run in runs:
        (x, y), (dx, dy) = matrix.transform((run.x, run.y)), run.way
        axes = pikepdf.Matrix(dx / scale, dy / scale, dy / scale, -dx / scale, 0, 0) @ matrix
        commands.append(
            f"{axes.a:.4f} {axes.b:.4f} {axes.c:.4f} {axes.d:.4f} {x:.2f} {y:.2f} Tm {100 * run.stretch:.2f} Tz"
        )
        spacing = (_SPACE / run.stretch - _ADVANCE) * run.size * scale
        commands.append(f"{spacing if run.text.find(' ') == len(run.text) - 1 else 0:.3f} Tw")  # for a last, lone space
        coded: list[tuple[int, int]] = []
        for own in run.text:  # a space stays in the font before it, as PDFium drops one that stands alone
            coded.append(codes.get(own) or (coded[-1][0] if coded and own == " " else 0, own.encode("cp1252")[0]))
        for font, some in groupby(coded, lambda pair: pair[0]):
            commands.append(f"/F{font} {run.size * scale:.3f} Tf <{bytes(code for _, code in some).hex()}> Tj")
    face = Name.Helvetica if seen else Name.Courier
    fonts = {"/F0": Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=face, Encoding=Name.WinAnsiEncoding)}
    for number, start in enumerate(range(0, len(others), len(_CODES)), 1):
        fonts[f"/F{number}"] = _font_for(pdf, others[start : start + len(_CODES)], face)
    content, resources = "\n".join([*commands, "ET"]).encode(), Dictionary(Font=Dictionary(fonts))
    return pdf.make_stream(content, Type=Name.XObject, Subtype=Name.Form, BBox=list(box), Resources=resources)


def _font_for(pdf: pikepdf.Pdf, characters: Sequence[str], face: Name) -> Dictionary:
    pairs = (f"<{code:02x}> <{own.encode('utf-16-be').hex()}>" for code, own in zip(_CODES, characters, strict=False))
    table = (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def\n1 begincodespacerange <00> <ff> endcodespacerange\n"
        f"{len(characters) + 1} beginbfchar\n<20> <0020>\n" + "\n".join(pairs) + "\nendbfchar\n"
        "endcmap CMapName currentdict /CMap defineresource pop end end"
    )
    glyphs = Dictionary(Type=Name.Encoding, Differences=[_CODES[0], *[Name.question] * len(characters)])
    return Dictionary(
        Type=Name.Font, Subtype=Name.Type1, BaseFont=face, Encoding=glyphs, ToUnicode=pdf.make_stream(table.encode())
    )
