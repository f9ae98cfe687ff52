"""All that each page of a PDF shows: its strokes, its typed text, its pictures and its plots."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from hmmrec.formats.drawings.marks import Box, Mark, Tool, box_of
from hmmrec.formats.drawings.paper import is_freehand
from hmmrec.formats.drawings.pieces import without_repeats
from hmmrec.formats.drawings.writing import strokes_of, written_marks
from hmmrec.formats.limits import Refusal, allowed_strokes, check_pages
from hmmrec.formats.parts import Blank, PageContent, Part, Pasted, Picture, Role, WithText
from hmmrec.formats.readers.pdf import furniture, proof
from hmmrec.formats.readers.pdf.drawing import Drawing, render, shapes_of
from hmmrec.formats.readers.pdf.pictures import backdrop_of, seen_groups
from hmmrec.formats.readers.pdf.plots import plots_of
from hmmrec.formats.readers.pdf.process import Pdfium
from hmmrec.formats.readers.pdf.rules import rules_of
from hmmrec.formats.readers.pdf.typed.text import Text, page_text
from hmmrec.formats.strokes import RawStroke
from hmmrec.ink.arrays import Ints
from hmmrec.notation.document import TypedText

_LARGE = 2**21  # bytes of a file that is not sent whole with each page that another process is to draw
_TAIL = 2**20  # bytes at the end of a file, in which its last line is sought
_MANY_PICTURES = 12
_BREAKS_OFF = "the page's drawing breaks off, so some of it may be missing"


def pdf_parts(file: bytes | str) -> Iterator[Part]:
    """Yield the pages of a PDF, given its content or its path."""
    with io.BytesIO(file) if isinstance(file, bytes) else open(file, "rb") as stream:
        stream.seek(max(0, stream.seek(0, io.SEEK_END) - _TAIL))
        _, end, after = stream.read().rpartition(b"%%EOF")
    if not end or b" obj" in after:  # PDFium would rebuild what it can of such a file, and say nothing of the rest
        raise Refusal("the PDF breaks off, so the file is probably truncated")
    with Pdfium(file) as pdf:
        count, _ = pdf.ask("pages")
        check_pages(count)
        for index in range(count):
            readers = (partial(read, pdf, index) for read in (_writing, _everything, _as_drawn))
            yield index + 1, WithText(*readers)  # type: ignore[arg-type]


def _writing(pdf: Pdfium, index: int) -> list[RawStroke] | Picture:
    return _Page(Drawing(pdf, index)).writing()


def _everything(pdf: Pdfium, index: int) -> PageContent:
    return _Page(Drawing(pdf, index)).everything()


def _as_drawn(pdf: Pdfium, index: int) -> PageContent:
    return _Page(Drawing(pdf, index)).as_picture()


class _Page:
    """Sorts what a page paints. Each step takes its own marks out of `marks`, and the last is left with the strokes."""

    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.backdrop = drawing, backdrop_of(drawing)
        self.notes = [_BREAKS_OFF] * drawing.breaks_off
        rules = rules_of(drawing.marks)
        text = page_text(drawing, rules) if drawing.has_text else Text([], [], [])
        self.hints, self.plots = text.hints, plots_of(rules, text.typed, drawing.box)
        self.plots = [box for box in self.plots if np.ptp(drawing.shown[proof.window(box, drawing.proof_scale)][::2])]
        typed = [own for own in text.typed if not self._is_in_plot(np.reshape(own.box, (2, 2)))]
        self.typed = furniture.with_footers_marked(typed, drawing.box, has_more=bool(drawing.marks))
        plotted = [mark for mark in drawing.marks if self._is_in_plot(mark.box)] if self.plots else []
        footers = furniture.printed_footers(drawing.marks, drawing.box)
        self.footers = [box_of([mark.box for mark in run]) for run in footers]
        frames = [mark for mark in drawing.marks if not mark.is_filled and mark.tool is not Tool.PICTURE]
        frames = [mark for mark in frames if furniture.is_frame(mark, drawing.box)]
        self.taken = {*text.marks, *plotted, *frames, *(mark for run in footers for mark in run)}
        self.marks = [mark for mark in drawing.marks if mark not in self.taken]
        self.pictures = [mark for mark in self.marks if mark.tool is Tool.PICTURE and mark not in self.backdrop]
        self.why_blank = "no handwriting, only typed text" if drawing.has_text else "no strokes and no pictures"

    def _is_in_plot(self, box: Box) -> bool:
        return any((plot[0] - 2 <= box[0]).all() and (box[1] <= plot[1] + 2).all() for plot in self.plots)

    def writing(self) -> list[RawStroke] | Picture:
        """Return the strokes, or else a picture of the page if most of its writing is in pixels."""
        if (found := self._proved()) is None or found.strokes is None:
            return self._whole()[0]
        if self.backdrop or self.pictures:
            scale = self.drawing.proof_scale
            inked = proof.writing_in(proof.thin_lines(found.rest, scale) >= 2 * proof.SEEN, scale)
            if not found.strokes or (self.backdrop and np.count_nonzero(inked) > found.paint):
                return self._whole()[0]
        if not found.strokes:
            raise Blank(self.why_blank)
        return strokes_of(found.strokes)

    def everything(self) -> PageContent:
        if (found := self._proved()) is None or found.strokes is None:
            return self.as_picture()
        has_text = any(not own.is_furniture for own in self.typed)
        if self.backdrop and not found.strokes and not (has_text and self.pictures) and not self.plots:
            return self.as_picture()
        without = shapes_of(found.strokes)
        pasted = [self._cut(box, [], [], "figure") for box in self.plots]
        pasted += [self._cut(box, [], [], "furniture") for box in self.footers]
        if self.backdrop:
            others = [*without, *shapes_of([*self.pictures, *self.taken])]
            pasted.append(self._cut(self.drawing.box, self.backdrop, others, "open"))
        for group in seen_groups(self.pictures, self.drawing, found.rest, found.taken):
            is_logo = furniture.in_foot(group.box[0, 1], self.drawing.box)
            pasted.append(self._cut(group.box, group.marks, without, "furniture" if is_logo else "open"))
        if not (found.strokes or self.typed or pasted):
            raise Refusal(_BREAKS_OFF) if self.notes else Blank(self.why_blank)
        return PageContent(strokes_of(found.strokes), self.typed, pasted, self.hints, self.notes)

    def as_picture(self) -> PageContent:
        """Return the page with its writing as one picture, in whose pixels all else is placed."""
        picture, scale = self._whole()
        kept: list[tuple[Box, Role]] = [(box, "figure") for box in self.plots]
        kept += [(box, "furniture") for box in self.footers]
        pasted = [replace(self._cut(box, [], [], role), box=_sides(box * scale)) for box, role in kept]
        typed, hints = ([_scaled(text, scale) for text in texts] for texts in (self.typed, self.hints))
        return PageContent(picture, typed, pasted, hints, self.notes)

    def _proved(self) -> proof.Proved | None:
        """Return the strokes as far as they are seen; None if the page's paths cannot be taken for its writing."""
        drawing = self.drawing
        if drawing.is_too_much or (
            self.backdrop and all(mark.tool is Tool.PICTURE for mark in self.marks) and not self.typed
        ):
            return None
        marks = proof.with_true_colours(self.marks, drawing)
        try:
            strokes = without_repeats(written_marks(marks, None, drawing.box, is_export=True))
        except Blank as blank:
            strokes, self.why_blank = [], str(blank)
        except Refusal:  # they pass a limit
            return None
        written = [mark for mark in strokes if is_freehand(mark.paths[0])]
        if len(strokes) > allowed_strokes() or (
            len(self.pictures) > max(len(written), _MANY_PICTURES) and not self.typed
        ):
            return None  # some apps save each stroke of a textured pen as a picture
        is_logo = self.backdrop and all(
            own.is_filled and furniture.in_foot(own.box[0, 1], drawing.box) for own in written
        )
        if written and is_logo:  # a scanning app's
            self.taken.update(written)
            self.footers.append(box_of([mark.box for mark in written]))
        is_ruled = (drawing.has_text or self.backdrop) and not written and drawing.listed.isdisjoint(shapes_of(strokes))
        elsewhere = [*self.plots, *(mark.box for mark in drawing.pictures)]
        return proof.proved([] if is_ruled or (written and is_logo) else strokes, drawing, elsewhere)

    def _whole(self) -> tuple[Picture, float]:
        """Return the page without its typed text and what has been taken, and its pixels to a point."""
        drawing, without = self.drawing, shapes_of(self.taken)
        scale = drawing.scale_for(self.backdrop or drawing.pictures, drawing.box)
        if isinstance(file := drawing.pdf.file, bytes) and len(file) <= _LARGE:
            return Picture(partial(_rendered, file, drawing.index, drawing.box, scale, without)), scale
        return Picture(_file_of(render(drawing.pdf, drawing.index, drawing.box, scale, without))), scale

    def _cut(self, box: Box, pictures: list[Mark], without: list[int], role: Role) -> Pasted:
        drawing = self.drawing
        box = box.clip(0, drawing.box[1])
        pixels = render(drawing.pdf, drawing.index, box, drawing.scale_for(pictures, box), without, role == "figure")
        return Pasted(Picture(_file_of(pixels)), _sides(box), role)


def _sides(box: Box) -> tuple[float, float, float, float]:
    left, top, right, bottom = box.ravel().tolist()
    return left, top, right, bottom


def _scaled(text: TypedText, scale: float) -> TypedText:
    words = tuple(replace(word, box=_sides(np.multiply(word.box, scale))) for word in text.words)
    return replace(text, box=_sides(np.multiply(text.box, scale)), words=words)


def _rendered(file: bytes, index: int, box: Box, scale: float, without: list[int]) -> bytes:
    with Pdfium(file) as pdf:
        return _file_of(render(pdf, index, box, scale, without))


def _file_of(pixels: Ints) -> bytes:
    """Return a PNG file, which is small enough to wait in a queue for a worker."""
    red, green, blue = cv2.split(pixels)
    is_grey = np.array_equal(red, green) and np.array_equal(green, blue)
    return cv2.imencode(".png", red if is_grey else cv2.merge([blue, green, red]))[1].tobytes()
