"""Reading the pictures of a page: a scan in its parts, and a pasted picture as writing, as a figure or as paper."""

import cv2
import numpy as np

from hmmrec.formats.parts import Pasted, Picture
from hmmrec.ink.arrays import Ints
from hmmrec.notation.document import Block, Box, Kind
from hmmrec.pages.finding.figures import as_png
from hmmrec.pages.finding.large_pages import parts_of_picture
from hmmrec.pages.mixed.placing import UPRIGHT, chances, legibility, placed, turned_back
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.writing import read_picture
from hmmrec.pictures.contrast import grey_of
from hmmrec.pictures.decoding import Decoded, decode
from hmmrec.pictures.survey import survey_picture

# Legibilities:
_POOR = 0.78  # a page that reads worse may be upside down, or seen from behind
_WRITING, _SCANNED_WRITING = 0.65, 0.4
_FEWEST, _FEWEST_BY_FIGURE = 3, 30  # symbols; beside a drawing, fewer are its labels
_ENOUGH_TO_TURN = 12
_BACKDROP = 0.5  # of the page
_FAINT = 0.3  # of the paper's brightness: what shows through from the other side is no darker
_PLAIN = 0.9  # the share of paper that has its own colour
_LARGEST_FIGURE = 2_000  # pixels


def read_whole(readers: Readers, picture: Picture, may_be_figure: bool) -> tuple[list[Findings], Box]:
    """Return the findings in each part of a page that is one picture, and its box. Raises `InkError`."""
    decoded = decode(picture.data, picture.source)
    box, sections = (0, 0, *decoded.size), _sections(readers, decoded)
    return _judged(sections, decoded, box, is_backdrop=True, is_written_on=False) if may_be_figure else sections, box


def read_pasted(readers: Readers, pasted: Pasted, page: Box, is_written_on: bool) -> list[Findings]:
    """Return the findings in each part of a picture on a page, of which there is at least one."""
    box = pasted.box
    if pasted.role == "furniture" or not _area(box) > 0:
        return [Findings(left_out=[Block(Kind.MARK, box)])]
    decoded = decode(pasted.picture.data, pasted.picture.source)
    if pasted.role == "figure":
        return [_figure(decoded, box)]
    sides, size = np.subtract(box[2:], box[:2]), np.array(decoded.size)
    scale = float((sides / size).min())
    left, top = (box[:2] + (sides - size * scale) / 2).tolist()
    sections = [placed(found, (left, top), scale) for found in _sections(readers, decoded)]
    if pasted.role == "writing":
        return sections
    return _judged(sections, decoded, box, _area(box) > _BACKDROP * _area(page), is_written_on)


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _judged(
    sections: list[Findings], picture: Decoded, box: Box, is_backdrop: bool, is_written_on: bool
) -> list[Findings]:
    """Return what was read in a picture if that is writing, and else the picture as a figure or as the paper."""
    found = Findings([passage for section in sections for passage in section.passages])
    has_figure = any(own.block and own.block.kind == Kind.FIGURE for own in found.passages)
    is_enough = len(chances(found)) >= (_FEWEST_BY_FIGURE if has_figure else _FEWEST)
    if is_enough and legibility(found) > (_SCANNED_WRITING if is_backdrop else _WRITING):
        return sections
    grey = cv2.blur(grey_of(np.asarray(picture.pixels)), (9, 9))[::4, ::4]
    is_plain = np.mean(np.abs(grey - np.median(grey)) < 30) > _PLAIN
    if is_backdrop and is_plain and not has_figure and (is_written_on or not found.passages):
        return [Findings(left_out=[Block(Kind.MARK, box)])]
    return [_figure(picture, box)]


def _figure(picture: Decoded, box: Box) -> Findings:
    pixels = picture.pixels.copy()
    pixels.thumbnail((_LARGEST_FIGURE, _LARGEST_FIGURE))
    block = Block(Kind.FIGURE, box, drawing=as_png(np.asarray(pixels)))
    return Findings([Passage(box, (box[1] + box[3]) / 2, 0, block=block)])


def _sections(readers: Readers, picture: Decoded) -> list[Findings]:
    """Return the findings in each part of a picture in reading order, in the pixels of the whole."""
    pixels = np.asarray(picture.pixels)
    windows, sections, turned = parts_of_picture(grey_of(pixels)), [], 0
    for left, top, right, bottom in windows:
        found, is_turned = _read_part(readers, pixels[top:bottom, left:right])
        turned += is_turned
        if len(windows) > 1 or picture.reduction > 1:
            found = placed(found, (left * picture.reduction, top * picture.reduction), picture.reduction)
        sections.append(found)
    return sections[::-1] if 2 * turned > len(sections) else sections


def _read_part(readers: Readers, pixels: Ints) -> tuple[Findings, bool]:
    """Return what a picture holds, and whether it is upside down."""

    def read(shown: Ints) -> Findings:
        return read_picture(readers, np.ascontiguousarray(shown))

    found = read(pixels)
    if not found.passages or (score := legibility(found)) > _POOR:
        return found, False
    grey = grey_of(pixels)
    if _is_faint(grey) and any(
        legibility(read(mirrored)) > score + 0.1 for mirrored in (pixels[:, ::-1], pixels[::-1])
    ):
        return Findings(), False  # the back of a sheet, through which its front shows
    if len(chances(found)) > _ENOUGH_TO_TURN:
        survey = survey_picture(np.ascontiguousarray(grey[::-1, ::-1]))
        is_likely = survey.upright > UPRIGHT and abs(survey.frame.angle) < 1
        if is_likely and legibility(other := read(pixels[::-1, ::-1])) > score:
            return turned_back(other, (grey.shape[1], grey.shape[0])), True
    return found, False


def _is_faint(grey: Ints) -> bool:
    """Say whether nothing inside a picture's edges is much darker than its paper."""
    rows, columns = (side // 20 for side in grey.shape)
    inner = np.ascontiguousarray(grey[rows : len(grey) - rows, columns : grey.shape[1] - columns])
    side = max(inner.shape) // 100 * 2 + 9
    darkness = cv2.morphologyEx(inner, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    paper = float(np.median(inner[::8, ::8]))
    return paper > 128 and float(np.mean(darkness > _FAINT * paper)) < 2e-4
