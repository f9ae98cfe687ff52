"""Word's own lists, numbered so that each item shows the marker that was written."""

import re
from typing import Any, NamedTuple, cast

from docx.document import Document
from docx.oxml.ns import nsdecls
from docx.oxml.parser import parse_xml
from docx.shared import Twips
from docx.text.paragraph import Paragraph

_MARKER = re.compile(r"(\(?)([1-9][0-9]{0,3}|[a-zA-Z]|[ivx]+|[IVX]+)([.)]?)")
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx".split()
_DEEPEST = 8  # of Word's levels
_INDENT = 567  # twentieths of a point


class _Count(NamedTuple):
    """A marker in Word's terms. pattern: what is shown, with ``%`` in the place of the number."""

    style: str
    pattern: str
    number: int

    @property
    def following(self) -> "_Count":
        return self if self.style == "bullet" else self._replace(number=self.number + 1)


class Lists:
    """The lists of one document."""

    def __init__(self, document: Document) -> None:
        self._numbering: Any = document.part.numbering_part.element
        self._next_id = 1 + max(map(int, self._numbering.xpath("w:abstractNum/@w:abstractNumId")), default=0)
        self._open: dict[int, tuple[_Count, int]] = {}  # for each level, the marker that would go on, and its list

    def mark(self, paragraph: Paragraph, marker: str, level: int) -> None:
        """Make an empty paragraph an item. A marker that Word cannot count becomes the start of its text."""
        level = min(level, _DEEPEST)
        expected, number = self._open.get(level, (None, 0))
        if not (counts := _meanings(marker)):
            paragraph.add_run(marker + "\t")
            paragraph.paragraph_format.left_indent = Twips(_INDENT * (level + 1))
            paragraph.paragraph_format.first_line_indent = Twips(-_INDENT)
            return
        if expected is None or expected not in counts:
            expected = min(counts, key=lambda count: count.number)
            number = self._begin(expected, level)
        self._open[level] = expected.following, number
        settings = cast(Any, paragraph._p.get_or_add_pPr()).get_or_add_numPr()
        settings.get_or_add_ilvl().val, settings.get_or_add_numId().val = level, number

    def _begin(self, count: _Count, level: int) -> int:
        """Define a list that starts at a marker, and return its number."""
        levels = "".join(
            f'<w:lvl w:ilvl="{at}"><w:start w:val="{count.number}"/><w:numFmt w:val="{count.style}"/>'
            f'<w:lvlText w:val="{count.pattern.replace("%", f"%{at + 1}")}"/><w:lvlJc w:val="left"/>'
            f'<w:pPr><w:ind w:left="{_INDENT * (at + 1)}" w:hanging="{_INDENT}"/></w:pPr></w:lvl>'
            for at in range(level + 1)
        )
        own, self._next_id = self._next_id, self._next_id + 1
        definition = parse_xml(f'<w:abstractNum {nsdecls("w")} w:abstractNumId="{own}">{levels}</w:abstractNum>')
        self._numbering.insert_element_before(definition, "w:num")
        return self._numbering.add_num(own).numId


def _meanings(marker: str) -> list[_Count]:
    """Return what a marker may count: ``(i)`` is the ninth letter, or the first Roman numeral."""
    if not marker:
        return [_Count("bullet", "•", 1)]
    if not (match := _MARKER.fullmatch(marker)):
        return []
    digits, pattern, case = match[2].lower(), f"{match[1]}%{match[3]}", "upper" if match[2].isupper() else "lower"
    if digits.isdecimal():
        return [_Count("decimal", pattern, int(digits))]
    letters = [_Count(f"{case}Letter", pattern, ord(digits) - ord("a") + 1)] if len(digits) == 1 else []
    return letters + ([_Count(f"{case}Roman", pattern, _ROMAN.index(digits) + 1)] if digits in _ROMAN else [])
