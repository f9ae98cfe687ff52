"""Telling the formulas of a typed line from its words."""

import re
import unicodedata
from dataclasses import replace
from enum import Enum, auto
from itertools import groupby, pairwise

from hmmrec.errors import NotationError
from hmmrec.formats.readers.pdf.typed.atoms import Atom
from hmmrec.formats.readers.pdf.typed.spelling import Group, groups_of, is_apart, is_letter, latex_of, runs_of
from hmmrec.notation.document import BLANK, Span, union
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Symbol
from hmmrec.notation.symbols import FUNCTION_NAMES

_RAISED = str.maketrans("0123456789+-−()n", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁽⁾ⁿ")
_LIGATURES = re.compile("[ﬀ-ﬆ]")
_SPACING_ACCENTS = dict(zip("´`ˆ˜¨ˇ¸˚", "\u0301\u0300\u0302\u0303\u0308\u030c\u0327\u030a", strict=True))
_TEX_ACCENT = re.compile(r"([´ˆ˜¨ˇ¸˚]|(?<=\w)`)([^\W\d])")  # TeX's own fonts draw the accent, and then the letter
_STOPS, _OPENING, _CLOSING = ".,;:?", "([{", ")]}"
_SIGNS = "+-−–=<>/|!*'%°" + _STOPS + _OPENING + _CLOSING
_WORD, _PRIVATE = re.compile(r"\\text\{[^\W\d_]+\}"), 0xF0000
_NO_MATHS = "•◦▪†‡§¶\ufffd"


class _Part(Enum):
    WORD = auto()
    SIGN = auto()  # such as a digit, which is part of a formula if it stands beside one
    MATHS = auto()


Run = list[Group]


def spans_of(atoms: list[Atom]) -> list[Span]:
    """Return the words, blanks and formulas of one line, from the left."""
    runs = runs_of(groups_of(atoms))
    words = [run[0][0].is_italic for run in runs if len(run) > 2]
    parts = [_part(runs, at, is_italic=2 * sum(words) > len(words)) for at in range(len(runs))]
    formulas = dict(_formulas(runs, parts))
    units: list[tuple[list[Group], Span | None]] = []  # a formula, or the characters of a word
    at = 0
    while at < len(runs):
        groups = [group for run in runs[at : formulas.get(at, at + 1)] for group in run]
        if at in formulas and (formula := _formula(groups)):
            units.append((groups, formula))
        else:
            for group in groups:
                last = units[-1][0][-1] if units and units[-1][1] is None else None
                if last and not is_apart(last, group[0]) and BLANK not in (last[0].text, group[0].text):
                    units[-1][0].append(group)
                else:
                    units.append(([group], None))
        at = formulas.get(at, at + 1)
    spans = [formula or _word(groups) for groups, formula in units]
    for at, ((before, one), (after, other)) in enumerate(pairwise(units), 1):
        if (one or other) and not is_apart(before[-1], after[0][0]):
            spans[at] = replace(spans[at], is_attached=True)
    return spans


def _part(runs: list[Run], at: int, is_italic: bool) -> _Part:
    """is_italic: the line's words are, so that italics do not set a variable apart."""
    (atom, scripts), text = runs[at][-1], "".join(own.text for own, _ in runs[at])
    if text == BLANK or (text and text in _NO_MATHS):
        return _Part.WORD
    if not is_letter(atom):
        is_sign = text in _SIGNS or text.isdigit() or (len(text) == 1 and unicodedata.category(text) == "Sm")
        if atom.is_maths or any(own.is_maths or (own.is_italic and not is_italic) for own in scripts):
            return _Part.MATHS
        return _Part.SIGN if is_sign else _Part.WORD
    is_variable = atom.is_italic and not is_italic
    if text in FUNCTION_NAMES:
        return _Part.SIGN
    if len(runs[at]) == 1 and (is_variable or atom.is_maths or scripts):
        return _Part.MATHS
    neighbours = [runs[n] for n in (at - 1, at + 1) if 0 <= n < len(runs)]
    touches = (at > 0 and not is_apart(runs[at - 1][-1], runs[at][0][0])) or (
        at + 1 < len(runs) and not is_apart(runs[at][-1], runs[at + 1][0][0])
    )
    by_sign = any(run[0][0].text in tuple("=+−<>") or run[0][0].text.isdigit() for run in neighbours)
    if is_variable and len(text) <= 3 and (by_sign or scripts):
        return _Part.MATHS
    is_greek = len(text) == 1 and "GREEK" in unicodedata.name(text, "")
    by_maths = any(run[0][0].is_maths for run in neighbours)
    return _Part.SIGN if len(text) == 1 and by_maths and (is_greek or (touches and text != "s")) else _Part.WORD


def _formulas(runs: list[Run], parts: list[_Part]) -> list[tuple[int, int]]:
    """Return the first run of each formula and the one after its last."""
    texts = [run[0][0].text or "x" for run in runs]
    stretches = []
    for is_word, some in groupby(range(len(runs)), lambda at: parts[at] is _Part.WORD):
        numbers, depth = [*some], 0
        start = numbers[0]
        for at in [] if is_word else numbers:
            depth = max(0, depth + (texts[at] in _OPENING) - (texts[at] in _CLOSING))
            is_last = at == numbers[-1]
            is_stop = texts[at] in ".,;?" and parts[at] is _Part.SIGN and not depth
            if is_last or (is_stop and is_apart(runs[at][-1], runs[at + 1][0][0])):
                stretches.append(_trimmed(texts, start, at + 1))
                start = at + 1
    return [
        (start, end)
        for start, end in stretches
        if _Part.MATHS in parts[start:end] and (end - start > 1 or any(map(str.isalnum, texts[start:end])))
    ]


def _trimmed(texts: list[str], start: int, end: int) -> tuple[int, int]:
    """Leave the sentence its own punctuation and brackets."""
    while start < end:
        unclosed = sum((text in _OPENING) - (text in _CLOSING) for text in texts[start:end])
        if texts[end - 3 : end] == ["."] * 3 and texts[start] not in _STOPS:
            break
        if texts[start] in _STOPS + _CLOSING or (unclosed > 0 and texts[start] in _OPENING):
            start += 1
        elif texts[end - 1] in _STOPS + _OPENING + "-'" or (unclosed < 0 and texts[end - 1] in _CLOSING):
            end -= 1
        else:
            break
    return start, end


def _atoms(groups: list[Group]) -> list[Atom]:
    return [atom for base, scripts in groups for atom in (base, *scripts)]


def _formula(groups: list[Group]) -> Span | None:
    atoms = _atoms(groups)
    words: dict[str, str] = {}  # the parser would spell a word out, so a private character stands for each meanwhile

    def stand_in(word: re.Match[str]) -> str:
        words[sign := chr(_PRIVATE + len(words))] = word[0]
        return sign

    try:
        layout = to_layout(parse_latex(_WORD.sub(stand_in, latex_of(atoms))))
        layout = replace(layout, symbols=tuple(Symbol(words.get(own.label, own.label)) for own in layout.symbols))
        return Span(to_latex(layout), union(atom.room for atom in atoms), layout) if layout.symbols else None
    except NotationError:
        return None


def _word(groups: list[Group]) -> Span:
    text = "".join(
        (base.latex or base.text)
        + "".join(own.text.translate(_RAISED) if own.axis < base.axis else own.latex or own.text for own in scripts)
        for base, scripts in groups
    )
    return Span(composed(text), union(atom.room for atom in _atoms(groups)))


def composed(text: str) -> str:
    """Return text with its ligatures undone, and its accents on their letters."""
    text = _LIGATURES.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    text = _TEX_ACCENT.sub(lambda match: match[2].replace("ı", "i") + _SPACING_ACCENTS[match[1]], text)
    return unicodedata.normalize("NFC", text)
