"""The steps from a page's marks to the strokes of its writing."""

from dataclasses import replace

from hmmrec.formats.drawings.marks import Box, Colour, Mark, Tool
from hmmrec.formats.limits import check_points, check_shapes, check_strokes
from hmmrec.formats.parts import Blank
from hmmrec.formats.strokes import ONLY_HIGHLIGHTER, RawStroke, check_coordinates

CROWDING = 6  # with its paper's dots and its erasures, a page may have this many times the limit of strokes
UNSEEN = 0.04  # an opacity


def writing(marks: list[Mark], paper: Colour | None = None) -> list[RawStroke]:
    """Return the strokes that a reader of an app's page would call writing. See `written_marks`."""
    return strokes_of(written_marks(marks, paper))


def strokes_of(marks: list[Mark]) -> list[RawStroke]:
    return [RawStroke(mark.paths[0], mark.place, mark.id) for mark in marks]


def written_marks(
    marks: list[Mark], paper: Colour | None = None, page: Box | None = None, is_export: bool = False
) -> list[Mark]:
    """Return a mark with one path for each stroke of writing. Raises `Blank` if all are highlights.

    marks: in the order painted.
    paper: its colour, if the file gives one other than by painting it.
    is_export: the marks are those of an SVG or PDF page, which paints the paper too, and may paint strokes in pieces.
    """
    # Imported here, so that plain strokes do not wait for them at start-up.
    from hmmrec.formats.drawings.erasing import rubbed_out, with_erasers
    from hmmrec.formats.drawings.outlines import centre_lines
    from hmmrec.formats.drawings.paper import without_paper
    from hmmrec.formats.drawings.pieces import joined
    from hmmrec.formats.drawings.tools import with_symbol_shapes, without_broad_marks

    marks = [mark for mark in marks if mark.paths and not mark.opacity < UNSEEN]
    if not marks:
        return []
    check_shapes(sum(len(mark.paths) for mark in marks))
    check_points(sum(len(path) for mark in marks for path in mark.paths))
    check_coordinates([RawStroke(path, mark.place) for mark in marks for path in mark.paths])
    marks = [single for mark in marks for single in _singles(mark)]
    marks = joined(marks) if is_export else marks
    check_strokes(len(marks) // CROWDING)
    marks, ground = with_erasers(marks, paper)
    marks = centre_lines(marks)
    check_strokes(len(marks) // CROWDING)
    if is_export:
        marks = without_paper(marks, ground, page)
    check_strokes(sum(mark.tool is not Tool.ERASER for mark in marks) // 2)  # some may yet be erased
    marks = without_broad_marks(marks, ground)
    lines = rubbed_out([mark for mark in marks if mark.tool is not Tool.HIGHLIGHTER])
    lines = with_symbol_shapes(lines)
    if not lines and any(mark.tool is Tool.HIGHLIGHTER for mark in marks):
        raise Blank(ONLY_HIGHLIGHTER)
    return lines


def _singles(mark: Mark) -> list[Mark]:
    """Return a mark for each line of one. The paths of a filled mark belong together."""
    if mark.is_filled or mark.tool in (Tool.ERASER, Tool.PICTURE) or len(mark.paths) == 1:
        return [mark]
    return [replace(mark, paths=[path]) for path in mark.paths]
