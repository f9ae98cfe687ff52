"""Gathering a page's characters into lines, with their blanks, and the lines into paragraphs."""

import re
from dataclasses import dataclass, replace

from hmmrec.formats.readers.pdf.rules import Rule
from hmmrec.formats.readers.pdf.typed.atoms import AXIS, Atom
from hmmrec.formats.readers.pdf.typed.words import spans_of
from hmmrec.notation.document import BLANK, Box, Span, TypedText, typed_paragraph, union

# In sizes of the font:
_COLUMN_GAP = 2.25
_LINE_GAP = 0.7
_FULL_LINE = 13.5  # a line that is shorter was not wrapped
_SHORTEST_BLANK = 1.2
_LOOK_BACK = 8  # lines or paragraphs
_MARKER = re.compile(r"\(?\w{1,3}[.)]|[•◦▪–*-]")


class _Line:
    """A line that is being gathered. main: the first of its largest characters."""

    def __init__(self, atom: Atom) -> None:
        self.atoms, self.main, self.start, self.end = [atom], atom, atom.start, atom.end

    def takes(self, atom: Atom) -> bool:
        size = max(self.main.size, atom.size)
        is_script = atom.is_script_of(self.main) or self.main.is_script_of(atom)
        tall = max((own.box[3] - own.box[1] for own in self.atoms[-6:] if own.is_tall), default=0) if is_script else 0
        is_level = abs(atom.axis - self.main.axis) < max((0.75 if is_script else 0.5) * size, 0.6 * tall)
        is_marker = len(self.atoms) < 6 and _MARKER.fullmatch("".join(own.text for own in self.atoms))
        gap = atom.start - self.end
        return (
            is_level
            and atom.end > self.start
            and -(6 if is_script else 1.5) * size < gap < _COLUMN_GAP * size * (2 if is_marker else 1)
        )

    def add(self, atom: Atom) -> None:
        self.atoms.append(atom)
        self.main = atom if atom.size > 1.05 * self.main.size else self.main
        self.start, self.end = min(self.start, atom.start), max(self.end, atom.end)


def lines_of(atoms: list[Atom], rules: list[Rule]) -> tuple[list[list[Atom]], list[Rule]]:
    """Return the lines of characters that are in the order painted, and the rules that are blanks in them."""
    lines: list[_Line] = []
    for atom in atoms:
        if lines and lines[-1].takes(atom):
            lines[-1].add(atom)
        else:
            lines.append(_Line(atom))
    blanks = [rule for rule in sorted(rules, key=lambda own: own.start) if _add_blank(rule, lines)]
    return [line.atoms for line in lines], blanks


def _add_blank(rule: Rule, lines: list[_Line]) -> bool:
    """Make a rule a word of the line on whose baseline it lies, and join the text on both its sides."""
    level = [line for line in lines if -0.15 < (rule.at - line.main.baseline) / line.main.size < 0.45]
    near = [line for line in level if max(line.start - rule.end, rule.start - line.end) < _COLUMN_GAP * line.main.size]
    if not near or rule.length < _SHORTEST_BLANK * near[0].main.size:
        return False
    over = [line for line in near if rule.start - 1 < line.start and line.end < rule.end + 1]  # a typed answer
    beside = sorted((line for line in near if line not in over), key=lambda line: line.start)
    if not beside or any(rule.start < atom.middle < rule.end for line in beside for atom in line.atoms):
        return False  # an underline
    first, size = beside[0], beside[0].main.size
    box = rule.start, first.main.baseline - size, rule.end, rule.at
    if not over:
        first.add(Atom(BLANK, box, rule.start, rule.end, first.main.baseline - AXIS * size, size, is_spaced=True))
    for line in (*over, *beside[1:]):
        line.atoms[0].is_spaced = True
        for atom in line.atoms:
            first.add(replace(atom, axis=atom.axis + first.main.axis - line.main.axis))
        lines.remove(line)
    return True


@dataclass
class _Paragraph:
    """last: the box of its last line. size: of that line's font."""

    words: list[Span]
    last: Box
    right: float
    size: float

    def takes(self, words: list[Span], box: Box, size: float) -> bool:
        """Say whether a line comes under the last one, which was too full to take its first word."""
        left, _, right, bottom = self.last
        first_word = words[0].box[2] - words[0].box[0] + 0.3 * size
        is_full = right - left > _FULL_LINE * size and right + first_word > max(self.right, box[2])
        is_below = -0.55 * size < box[1] - bottom < _LINE_GAP * size and abs(box[0] - left) < 3.4 * size
        is_item = words[0].layout is None and _MARKER.fullmatch(words[0].text)
        is_working = all(word.layout for word in words) and all(word.layout for word in self.words)
        return is_full and is_below and 0.75 * size < self.size < 1.35 * size and not is_item and not is_working


def paragraphs_of(lines: list[list[Atom]]) -> list[TypedText]:
    """Join each line to the one above it, if it was wrapped."""
    paragraphs: list[_Paragraph] = []
    for line in lines:
        if not (words := [word for word in spans_of(line) if word.text]):
            continue
        box, size = union(word.box for word in words), max(atom.size for atom in line)
        above = next((own for own in paragraphs[: -_LOOK_BACK - 1 : -1] if own.takes(words, box, size)), None)
        if above is None:
            paragraphs.append(_Paragraph(words, box, box[2], size))
            continue
        last = above.words[-1]
        if re.search(r"\w-$", last.text) and last.layout is words[0].layout is None:
            above.words[-1] = replace(last, text=last.text + words.pop(0).text)
        above.words += words
        above.last, above.right, above.size = box, max(above.right, box[2]), size
    return [typed_paragraph(own.words, union([own.last, *(word.box for word in own.words)])) for own in paragraphs]
