"""A sheet of PDF for a page that is in no PDF: a photo, or the strokes, pictures and text of an app's file."""

import io
import textwrap
import zlib
from collections.abc import Iterator

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name
from PIL import Image

from hmmrec.conversion.binding.pdf_text import Run, text_form, typed_runs
from hmmrec.formats.pages import RawPage
from hmmrec.formats.parts import Picture
from hmmrec.ink.ink import Ink
from hmmrec.ink.ordering import letter_size
from hmmrec.notation.document import Box, union
from hmmrec.pictures.decoding import decode
from hmmrec.pictures.frames import box_of

# In points:
_A4 = (595.0, 842.0)
_MARGIN = 36.0
_LONGEST = 14_400.0  # that PDF allows
_LETTER = 12.0  # the largest that writing is drawn
_NOTE_SIZE = 10.0

_PEN = 0.07  # of a letter's size
_NOTE_COLUMNS = 90
_FEW_COLOURS = 32
_QUALITY = 92


def sheet_of(raw: RawPage) -> tuple[bytes, Box]:
    """Return a PDF of one page, and the box that it covers in the coordinates of `raw`. Raises `InkError`."""
    pdf, forms, commands = pikepdf.new(), {}, []
    if isinstance(raw.content, Picture):
        pixels, _, (width, height) = decode(raw.content.data, raw.content.source)
        area: Box = (0.0, 0.0, width, height)
        scale, layers = min(_A4[0] / min(width, height), _LONGEST / max(width, height)), [(pixels, area, False)]
    else:
        area, scale = _area(raw)
        layers = [(decode(own.picture.data, "").pixels, own.box, own.role == "writing") for own in raw.pasted]
    size = (area[2] - area[0]) * scale, (area[3] - area[1]) * scale
    matrix = pikepdf.Matrix(scale, 0, 0, -scale, -area[0] * scale, area[3] * scale)
    for number, (pixels, box, is_writing) in enumerate(layers):
        forms[f"/P{number}"] = _image(pdf, pixels)
        place = pikepdf.Matrix(box[2] - box[0], 0, 0, box[1] - box[3], box[0], box[3]) @ matrix
        commands.append(f"q {'/Over gs ' * is_writing}{place.encode().decode()} cm /P{number} Do Q")
    if isinstance(raw.content, Ink):
        commands += _strokes(raw.content, area, scale)
    if raw.typed:
        forms["/Typed"] = text_form(pdf, typed_runs(raw.typed), matrix, (0, 0, *size), seen=True)
        commands.append("/Typed Do")
    return _saved(pdf, size, commands, forms), area


def note_sheet(note: str) -> bytes:
    """Return a PDF of one page that has only a note."""
    pdf, lines = pikepdf.new(), textwrap.wrap(note, _NOTE_COLUMNS)
    runs = [Run(line, _MARGIN, _MARGIN + 1.3 * _NOTE_SIZE * at, _NOTE_SIZE) for at, line in enumerate(lines, 1)]
    form = text_form(pdf, runs, pikepdf.Matrix(1, 0, 0, -1, 0, _A4[1]), (0, 0, *_A4), seen=True)
    return _saved(pdf, _A4, ["/Typed Do"], {"/Typed": form})


def _area(raw: RawPage) -> tuple[Box, float]:
    """Return the box of an A4 sheet, longer if need be, around all that a page has; and the points to its unit."""
    strokes = [stroke.points for stroke in raw.content.strokes] if isinstance(raw.content, Ink) else []
    boxes = [*(own.box for own in raw.typed), *(own.box for own in raw.pasted), *map(box_of, strokes)]
    left, top, right, bottom = union(boxes or [(0, 0, 0, 0)])
    letter = letter_size(strokes) if strokes else 0.0
    units = max((right - left) / (_A4[0] - 2 * _MARGIN), (bottom - top) / (_LONGEST - 2 * _MARGIN), letter / _LETTER)
    units = (units if strokes else max(units, 1.0)) or 1.0
    left, top = left - _MARGIN * units, top - _MARGIN * units
    return (left, top, left + _A4[0] * units, max(top + _A4[1] * units, bottom + _MARGIN * units)), 1 / units


def _strokes(ink: Ink, area: Box, scale: float) -> Iterator[str]:
    letter = letter_size([stroke.points for stroke in ink.strokes]) * scale or _LETTER
    yield f"1 J 1 j {_PEN * letter:.3f} w"
    for stroke in ink.strokes:
        points = (stroke.points - np.array([area[0], area[3]])) * (scale, -scale)
        first, *rest = (f"{x:.2f} {y:.2f}" for x, y in points.tolist())
        yield f"{first} m {' l '.join(rest or [first])} l S"


def _image(pdf: pikepdf.Pdf, pixels: Image.Image) -> pikepdf.Stream:
    """Return a picture without its metadata. One with few colours, such as a fax, is kept exactly."""
    if pixels.getcolors(_FEW_COLOURS):
        data, coding = zlib.compress(pixels.tobytes()), Name.FlateDecode
    else:
        pixels.info.clear()
        pixels.save(file := io.BytesIO(), "JPEG", quality=_QUALITY)
        data, coding = file.getvalue(), Name.DCTDecode
    colours = Name.DeviceGray if pixels.mode == "L" else Name.DeviceRGB
    shape = {"Width": pixels.width, "Height": pixels.height, "ColorSpace": colours, "BitsPerComponent": 8}
    return pdf.make_stream(data, Type=Name.XObject, Subtype=Name.Image, Filter=coding, **shape)


def _saved(pdf: pikepdf.Pdf, size: tuple[float, float], commands: list[str], forms: dict[str, pikepdf.Stream]) -> bytes:
    page = pdf.add_blank_page()
    page.obj.MediaBox = [0, 0, *size]
    page.obj.Contents = pdf.make_stream("\n".join(commands).encode())
    page.obj.Resources = Dictionary(XObject=Dictionary(forms), ExtGState=Dictionary(Over=Dictionary(BM=Name.Multiply)))
    pdf.save(file := io.BytesIO())
    return file.getvalue()
