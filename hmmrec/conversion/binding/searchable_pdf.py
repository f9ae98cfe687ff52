"""A PDF of the pages as they were, under which lies an unseen layer of their words and formulas."""

import contextlib
import copy
import io
import warnings
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

import pikepdf
from pikepdf import Dictionary, Name

from hmmrec.conversion.binding import Leaf
from hmmrec.conversion.binding.pdf_sheets import note_sheet, sheet_of
from hmmrec.conversion.binding.pdf_text import Run, has_glyph, hidden_runs, text_form, typed_runs
from hmmrec.errors import InkError
from hmmrec.formats.containers.document import Document
from hmmrec.formats.inputs import opened
from hmmrec.formats.pages import RawPage
from hmmrec.formats.parts import Picture
from hmmrec.notation.document import Box, Page
from hmmrec.notation.documents.writer import failure
from hmmrec.pictures import decoding

_LAYER = Name("/HmmrecText")
_LETTER = (0, 0, 612, 792)  # which viewers give a page whose box is no box
_LEAST_VERSION = "1.4"
_DAMAGED = "the PDF is too damaged to be copied; save it again from a viewer, or choose another format"
_NO_GLYPHS = "typed characters outside Western European alphabets show as question marks, but can be searched for"


class Sheet(NamedTuple):
    """A page's text, and a PDF that shows it unless it is a page of one.

    area: the box of the whole sheet in the coordinates of the runs; None if those are points from its top left.
    """

    runs: list[Run]
    drawn: bytes | None = None
    area: Box | None = None
    has_failed: bool = False


def prepare(page: Page, raw: RawPage) -> tuple[Sheet, tuple[str, ...]]:
    if raw.is_in_pdf:
        if page.error or not isinstance(raw.content, Picture):
            return Sheet(hidden_runs(page), has_failed=bool(page.error)), ()
        with decoding.refusing(""):
            size = decoding.opened(raw.content.data, "").size
        return Sheet(hidden_runs(page), area=(0, 0, *size)), ()
    if page.error and (raw.error or raw.is_blank):
        return Sheet([], note_sheet(failure(page))), ()
    lacks_glyphs = not all(has_glyph(character) for run in typed_runs(raw.typed) for character in run.text)
    return Sheet(hidden_runs(page), *sheet_of(raw)), (_NO_GLYPHS,) * lacks_glyphs


def bind(leaves: Iterable[Leaf], stream: BinaryIO) -> None:
    """A whole PDF is changed in place, and so keeps all that it has. Other pages are copied to a new one."""
    groups = _groups(leaves)
    with warnings.catch_warnings(action="ignore"):  # pikepdf's advice on copying form fields, which is for programmers
        _write(groups, stream)


def _write(groups: list[list[Leaf]], stream: BinaryIO) -> None:
    first = groups[0][0]
    if len(groups) == 1 and first.content.drawn is None and not first.file.only:
        with _opened(first) as pdf:
            for leaf in _present(groups[0], pdf):
                _add_layer(pdf, pdf.pages[leaf.number - 1], leaf.content)
            pdf.save(stream, encryption=pdf.is_encrypted, fix_metadata_version=False)
        return
    with pikepdf.new() as pdf:
        version = _LEAST_VERSION
        for group in groups:
            with _opened(group[0]) as source:
                version = max(version, source.pdf_version)
                for leaf in group if group[0].content.drawn else _present(group, source):
                    page = source.pages[0 if leaf.content.drawn else leaf.number - 1]
                    _add_layer(pdf, _copied(page, source, pdf), leaf.content)
                _copy_optional_content(source, pdf)
        pdf.save(stream, min_version=version)


def _groups(leaves: Iterable[Leaf]) -> list[list[Leaf]]:
    """Gather the pages that are copied from one PDF, so that they go on sharing its fonts and pictures."""
    groups: list[list[Leaf]] = []
    for leaf in leaves:
        last = groups[-1][-1] if groups else None
        is_copied = last and last.content.drawn is None and leaf.content.drawn is None
        if last and is_copied and last.file == leaf.file and last.number < leaf.number:
            groups[-1].append(leaf)
        else:
            groups.append([leaf])
    return groups


@contextlib.contextmanager
def _opened(leaf: Leaf) -> Iterator[pikepdf.Pdf]:
    """Open the PDF that shows a page."""
    try:
        document = Document(leaf.content.drawn) if leaf.content.drawn else opened(leaf.file)
        with pikepdf.open(document.path or io.BytesIO(document.data)) as pdf:
            yield pdf
    except (pikepdf.PdfError, pikepdf.PasswordError, ValueError, TypeError, RuntimeError):
        raise InkError(leaf.file.source, _DAMAGED) from None


def _present(leaves: list[Leaf], pdf: pikepdf.Pdf) -> list[Leaf]:
    """Leave out the pages that were asked for and do not exist."""
    count = len(pdf.pages)
    if any(leaf.number > count and not leaf.content.has_failed for leaf in leaves):
        raise InkError(leaves[0].file.source, _DAMAGED)
    return [leaf for leaf in leaves if leaf.number <= count]


def _copied(page: pikepdf.Page, source: pikepdf.Pdf, pdf: pikepdf.Pdf) -> pikepdf.Page:
    """Append a page, with its form fields."""
    pdf.pages.append(page)
    if source.acroform.exists:
        pdf.acroform.fix_copied_annotations(pdf.pages[-1], page, source.acroform)
        if pdf.acroform.exists and source.acroform.needs_appearances:
            pdf.acroform.needs_appearances = True
    return pdf.pages[-1]


def _copy_optional_content(source: pikepdf.Pdf, pdf: pikepdf.Pdf) -> None:
    """Keep a PDF's own layers switched as they were. Viewers show one that the document does not list."""
    if not isinstance(given := source.Root.get(Name.OCProperties), Dictionary):
        return
    given = pdf.copy_foreign(source.make_indirect(given))
    if Name.OCProperties not in pdf.Root:
        pdf.Root.OCProperties = Dictionary(OCGs=[], D=Dictionary(OFF=[], Order=[]))
    own, state = pdf.Root.OCProperties, _copy(given.get(Name.D))
    on, off = ({layer.objgen for layer in _layers(state, name)} for name in (Name.ON, Name.OFF))
    for layer in _layers(given, Name.OCGs):
        own.OCGs.append(layer)
        own.D.Order.append(layer)
        if layer.objgen in off or (state.get(Name.BaseState) == Name.OFF and layer.objgen not in on):
            own.D.OFF.append(layer)


def _layers(owner: pikepdf.Object, name: Name) -> list[Dictionary]:
    listed = owner.get(name)
    return [one for one in listed if isinstance(one, Dictionary)] if isinstance(listed, pikepdf.Array) else []


def _add_layer(pdf: pikepdf.Pdf, page: pikepdf.Page, sheet: Sheet) -> None:
    """Put the text before the page's own drawing, which cannot then move it. It replaces that of an earlier run."""
    if not sheet.runs:
        return
    left, bottom, right, top = box = _visible_box(page)
    turns = int(page.obj.get(Name.Rotate, 0)) // 90 % 4
    matrix = (
        pikepdf.Matrix(1, 0, 0, -1, left, top),
        pikepdf.Matrix(0, 1, 1, 0, left, bottom),
        pikepdf.Matrix(-1, 0, 0, 1, right, bottom),
        pikepdf.Matrix(0, -1, -1, 0, right, top),
    )[turns]
    if area := sheet.area:
        scale = (top - bottom if turns % 2 else right - left) / (area[2] - area[0])
        matrix = pikepdf.Matrix(scale, 0, 0, scale, -area[0] * scale, -area[1] * scale) @ matrix
    resources = _copy(page.obj.get(Name.Resources))  # other pages may share them
    forms = _copy(resources.get(Name.XObject))
    if _LAYER not in forms:
        page.contents_add(pdf.make_stream(f"q {_LAYER} Do Q\n".encode()), prepend=True)
    forms[_LAYER] = text_form(pdf, sheet.runs, matrix, box, seen=False)
    resources.XObject = forms
    page.obj.Resources = resources


def _copy(dictionary: object) -> Dictionary:
    return copy.copy(dictionary) if isinstance(dictionary, Dictionary) else Dictionary()


def _visible_box(page: pikepdf.Page) -> Box:
    """Return the left, bottom, right and top of what viewers show."""

    def sides(name: Name, default: Box) -> Box:
        with contextlib.suppress(TypeError, ValueError):
            x, y, other_x, other_y = map(float, page.obj.get(name, ()))
            if x != other_x and y != other_y:
                return min(x, other_x), min(y, other_y), max(x, other_x), max(y, other_y)
        return default

    media = sides(Name.MediaBox, _LETTER)
    crop = sides(Name.CropBox, media)
    return max(media[0], crop[0]), max(media[1], crop[1]), min(media[2], crop[2]), min(media[3], crop[3])
