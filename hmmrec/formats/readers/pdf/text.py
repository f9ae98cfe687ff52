"""The typed text of a PDF page: its words that can be seen, gathered into lines and paragraphs."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmrec.notation.document import TypedText

_SEEN = 24  # the least change of grey that a word makes to the page
_COLUMN_GAP = 2.0  # times a line's height
_LINE_GAP = 0.6
_FULL_LINE = 12  # a line that is shorter than this many heights was not wrapped
_LOOK_BACK = 8  # paragraphs
_MARKER = re.compile(r"(?:\(?\w{1,3}[.)]|[•◦▪–*-])(?:\s|$)")
_LIGATURES = re.compile("[ﬀ-ﬆ]")
_SPACING_ACCENTS = dict(zip("´`ˆ˜¨ˇ¸˚", "\u0301\u0300\u0302\u0303\u0308\u030c\u0327\u030a", strict=True))
_TEX_ACCENT = re.compile(r"([´ˆ˜¨ˇ¸˚]|(?<=\w)`)([^\W\d])")  # TeX's own fonts draw the accent, and then the letter


@dataclass
class _Run:
    text: str
    left: float
    top: float
    right: float
    bottom: float

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def add(self, other: "_Run", between: str) -> None:
        self.text += between + other.text
        self.left, self.top = min(self.left, other.left), min(self.top, other.top)
        self.right, self.bottom = max(self.right, other.right), max(self.bottom, other.bottom)


def page_text(answer: dict[str, Any], pixels: bytes, scale: float) -> list[TypedText]:
    """Return the text in the worker's answer to ``text``. scale: of the coordinates that are wanted, to points."""
    words = [_Run(*word) for word in answer["words"]]
    if words:
        height, stride, fineness = answer["picture"]
        with_text, without = np.frombuffer(pixels, np.uint8).reshape(2, height, stride).astype(np.int16)
        changed = np.abs(with_text - without) >= _SEEN
        words = [word for word in words if _is_seen(word, changed, fineness)]
    runs = _paragraphs(_lines(words)) + [_Run(*note) for note in answer["notes"]]
    return [
        TypedText(_composed(run.text), (run.left * scale, run.top * scale, run.right * scale, run.bottom * scale))
        for run in runs
    ]


def _is_seen(word: _Run, changed: np.ndarray, fineness: float) -> bool:
    """A scanner's own reading is invisible or lies under the scan. Text may also be white, covered or cropped."""
    inset = 0.15 * word.height  # the next line's letters may reach this far
    sides = np.array([word.left, word.top + inset, word.right, word.bottom - inset]) * fineness + (0, 0, 1, 1)
    left, top, right, bottom = np.nan_to_num(sides).clip(0, max(changed.shape)).astype(int)
    return bool(changed[top:bottom, left:right].any())


def _lines(words: list[_Run]) -> list[_Run]:
    lines: list[_Run] = []
    for word in words:
        if lines:
            line = lines[-1]
            shared, gap = min(line.bottom, word.bottom) - max(line.top, word.top), word.left - line.right
            reach = _COLUMN_GAP * word.height * (2 if _MARKER.fullmatch(line.text) else 1)
            if shared > 0.4 * min(line.height, word.height) and -word.height < gap < reach:
                line.add(word, " " * (gap > 0.08 * word.height))
                continue
        lines.append(word)
    return lines


def _paragraphs(lines: list[_Run]) -> list[_Run]:
    """Join each line to the one above it, if that was too full to take its first word."""
    paragraphs: list[tuple[_Run, _Run]] = []  # each with its last line
    for line in lines:
        for at in reversed(range(max(0, len(paragraphs) - _LOOK_BACK), len(paragraphs))):
            paragraph, last = paragraphs[at]
            if _goes_on(paragraph, last, line):
                paragraph.add(line, "" if re.search(r"\w-$", last.text) else " ")
                paragraphs[at] = paragraph, line
                break
        else:
            paragraphs.append((_Run(**vars(line)), line))
    return [paragraph for paragraph, _ in paragraphs]


def _goes_on(paragraph: _Run, last: _Run, line: _Run) -> bool:
    size = line.height
    first_word = (line.right - line.left) * (len(line.text.partition(" ")[0]) + 1) / len(line.text)
    is_full = last.right - last.left > _FULL_LINE * size and last.right + first_word > max(paragraph.right, line.right)
    is_below = -0.5 * size < line.top - last.bottom < _LINE_GAP * size and abs(line.left - last.left) < 3 * size
    return is_full and is_below and 0.75 * size < last.height < 1.35 * size and not _MARKER.match(line.text)


def _composed(text: str) -> str:
    text = _LIGATURES.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    text = _TEX_ACCENT.sub(lambda match: match[2].replace("ı", "i") + _SPACING_ACCENTS[match[1]], text)
    return unicodedata.normalize("NFC", text)
