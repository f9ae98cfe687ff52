"""`PageReader`: from all that a page shows to its blocks in reading order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from hmmrec.formats.parts import Picture, RawPage
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Box, Span, union
from hmmrec.pages.arranging.tables import rows_of
from hmmrec.pages.finding.large_pages import parts_of_ink
from hmmrec.pages.mixed.hints import with_hints
from hmmrec.pages.mixed.placing import chances
from hmmrec.pages.mixed.stamps import without_stamps
from hmmrec.pages.mixed.typed import strokes_in_blanks, typed_findings, with_blanks
from hmmrec.pages.notebook import Notebook
from hmmrec.pages.parts import Findings, Readers
from hmmrec.pages.seen import SeenPage
from hmmrec.pages.writing import read_ink
from hmmrec.pictures.frames import box_of

_FEW_REMARKS = 0.3  # strokes, for each symbol of a scan that they are written on


@dataclass(frozen=True)
class PageReader:
    """Reads pages for conversion, the pad and the calculator. It is safe to share between threads."""

    readers: Readers

    def in_language(self, language: str) -> "PageReader":
        return PageReader(replace(self.readers, language=language))

    def notebook(self) -> Notebook:
        """Return a reader for a page that is being written on."""
        return Notebook(self.readers)

    def see(self, page: RawPage) -> SeenPage:
        """Raises `InkError`."""
        readers, content, typed, pasted = self.readers, page.content, page.typed, page.pasted
        strokes = [stroke.points for stroke in content.strokes] if isinstance(content, Ink) else []
        boxes = [text.box for text in typed] + [picture.box for picture in pasted]
        boxes += [box_of(np.concatenate(strokes))] if strokes else []
        sections: list[Findings] = []
        if isinstance(content, Picture):
            from hmmrec.pages.mixed.pictured import read_whole

            sections, box = read_whole(readers, content, may_be_figure=any(not text.is_furniture for text in typed))
            boxes.append(box)
        whole, found, remarks = union(boxes or [(0, 0, 0, 0)]), Findings(), Findings()
        for picture in pasted:
            from hmmrec.pages.mixed.pictured import read_pasted

            first, *later = read_pasted(readers, picture, whole, is_written_on=bool(strokes))
            if later:
                sections += [first, *later]
            else:
                found.add(first)
        texts = with_blanks(typed)
        answers = strokes_in_blanks(texts, strokes)
        answered = {number for numbers in answers.values() for number in numbers}
        if free := [number for number in range(len(strokes)) if number not in answered]:
            if len(free) < _FEW_REMARKS * len(chances(found)):  # they are no part of the lines that they mark
                remarks = _read_ink(readers, strokes, free, median(line.unit for line in found.passages if line.spans))
            else:
                found.add(_read_ink(readers, strokes, free))
        filled = {blank: _read_answer(readers, strokes, numbers, found) for blank, numbers in answers.items()}
        found.add(typed_findings(texts, filled, [line for part in (found, *sections) for line in part.passages]))
        sections = [without_stamps(with_hints(section, page.hints)) for section in _shared_out(found, sections)]
        return SeenPage(whole, sections, remarks)


def _shared_out(found: Findings, sections: list[Findings]) -> list[Findings]:
    """Add what was found apart from the parts of a picture to the part that it is nearest to."""
    places = [(union(own.box for own in section.passages), section) for section in sections if section.passages]
    if len(places) < 2:
        for section in sections:
            found.add(section)
        return [found]
    for passage in found.passages:
        min(places, key=lambda place: _gap(place[0], passage.box))[1].passages.append(passage)
    return [*sections, replace(found, passages=[])]


def _gap(one: Box, other: Box) -> float:
    return max(one[0] - other[2], other[0] - one[2], one[1] - other[3], other[1] - one[3])


def _read_ink(readers: Readers, strokes: Sequence[Points], numbers: list[int], unit: float | None = None) -> Findings:
    """Read some strokes of a page. unit: the height of the digits that they were written among, if any."""
    found = Findings()
    for part in parts_of_ink([strokes[number] for number in numbers]):
        found.add(read_ink(readers, {numbers[at]: strokes[numbers[at]] for at in part}, None, unit is None, unit))
    return found


def _read_answer(readers: Readers, strokes: Sequence[Points], numbers: list[int], page: Findings) -> list[Span]:
    """Return what is written in a blank. Whatever else lies there is added to the page."""
    found = _read_ink(readers, strokes, numbers)
    page.add(replace(found, passages=[own for own in found.passages if own.block]))
    return [span for row in rows_of(found.passages) for passage in row for span in passage.spans]
