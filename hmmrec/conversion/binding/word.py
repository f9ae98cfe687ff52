"""A Word document, with Word's own equations, headings, lists and tables."""

import io
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, BinaryIO

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.parser import parse_xml
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.text.paragraph import Paragraph

from hmmrec.conversion.binding import Leaf
from hmmrec.conversion.binding.word_lists import Lists
from hmmrec.conversion.drawings import drawing_of
from hmmrec.formats.pages import RawPage
from hmmrec.notation import omml
from hmmrec.notation.document import Block, Kind, Line, Page
from hmmrec.notation.documents.formulas import Step, steps
from hmmrec.notation.documents.writer import (
    CAPTIONS,
    failure,
    nesting,
    plain,
    shown,
    space_before,
    width_share,
    written,
)
from hmmrec.notation.mathml import grid_to_mathml, to_mathml

_PAPER, _MARGIN = (Cm(21), Cm(29.7)), Cm(2.5)
_TEXT_WIDTH, _TALLEST_FIGURE = _PAPER[0] - 2 * _MARGIN, Cm(20)
_SOURCE_STYLE = "Page Source"
_GAP = "\N{EM SPACE}" * 2


def prepare(page: Page, raw: RawPage) -> tuple[Page, tuple[str, ...]]:
    """Return a page whose figures are PNG files."""
    blocks = (
        replace(block, drawing=drawing_of(block, raw.content, (".png",))) if block.kind in CAPTIONS else block
        for block in page.blocks
    )
    return replace(page, blocks=tuple(blocks)), ()


def bind(leaves: Iterable[Leaf], stream: BinaryIO) -> None:
    document = _empty_document()
    lists, is_first = Lists(document), True
    for leaf in leaves:
        page, blocks = leaf.content, [block for _, block in shown(leaf.content)]
        if leaf.label and (blocks or page.error):
            document.add_paragraph(plain(leaf.label), _SOURCE_STYLE).paragraph_format.page_break_before = not is_first
            is_first = False
        if page.error:
            document.add_paragraph().add_run(failure(page)).italic = True
        for block, level in zip(blocks, nesting(blocks), strict=True):
            _add_block(document, block, page, lists, level)
    document.save(stream)


def _empty_document() -> Document:
    document = docx.Document()
    section, about = document.sections[0], document.core_properties
    section.page_width, section.page_height = _PAPER
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = _MARGIN
    about.author = about.comments = ""  # the template names its library
    about.created = about.modified = datetime.now(UTC)
    style: Any = document.styles.add_style(_SOURCE_STYLE, WD_STYLE_TYPE.PARAGRAPH)
    style.font.size, style.font.color.rgb = Pt(8), RGBColor(0x66, 0x66, 0x66)
    style.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    return document


def _add_block(document: Document, block: Block, page: Page, lists: Lists, level: int) -> None:
    if block.kind in CAPTIONS:
        _add_figure(document, block, page)
    elif block.kind == Kind.TABLE and any(block.rows):
        table = document.add_table(len(block.rows), max(map(len, block.rows)), "Table Grid")
        for row, lines in zip(table.rows, block.rows, strict=True):
            for cell, line in zip(row.cells, lines, strict=False):
                _add_line(cell.paragraphs[0], line)
        document.add_paragraph()  # or Word would join it to a table that follows
    elif working := steps(block):
        document.add_paragraph()._p.append(_maths("oMathPara", f"<m:oMath>{_display(working)}</m:oMath>"))
    else:
        style = {Kind.HEADING: "Heading 1", Kind.ITEM: "List Paragraph"}.get(block.kind)
        paragraph = document.add_paragraph(style=style)
        if block.kind == Kind.ITEM:
            lists.mark(paragraph, plain(block.marker), level)
        for at, line in enumerate(filter(written, block.lines)):
            if at:
                paragraph.add_run("\n" if block.typed else " ")
            _add_line(paragraph, line)


def _add_line(paragraph: Paragraph, line: Line) -> None:
    words = ""
    for at, span in enumerate(written(line)):
        words += space_before(span) if at else ""
        if span.layout is None:
            words += plain(span.text)
            continue
        if words:
            paragraph.add_run(words)
        paragraph._p.append(_maths("oMath", omml.to_omml(to_mathml(span.layout))))
        words = ""
    if words:
        paragraph.add_run(words)


def _maths(name: str, content: str) -> Any:
    return parse_xml(f'<m:{name} xmlns:m="{omml.NAMESPACE}">{content}</m:{name}>')


def _display(working: list[Step]) -> str:
    """Return lines of working. They are a matrix, which Word, LibreOffice and pandoc all align."""
    tags = [[omml.text(f"{_GAP}({step.tag})")] if step.tag else [] for step in working]
    if len(working) == 1:
        return omml.to_omml(grid_to_mathml(working[0].grid)) + "".join(tags[0])
    halves = ([omml.to_omml(grid_to_mathml(half)) for half in step.halves()] for step in working)
    return omml.matrix([own + tag for own, tag in zip(halves, tags, strict=True)], ["right", "left", "right"])


def _add_figure(document: Document, block: Block, page: Page) -> None:
    paragraph = document.add_paragraph()
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    if block.drawing:
        picture = paragraph.add_run().add_picture(io.BytesIO(block.drawing.content))
        scale = min(width_share(block, page) * _TEXT_WIDTH / picture.width, _TALLEST_FIGURE / picture.height)
        picture.width, picture.height = Emu(round(picture.width * scale)), Emu(round(picture.height * scale))
        picture._inline.docPr.set("descr", CAPTIONS[block.kind])
    else:
        paragraph.add_run(f"[{CAPTIONS[block.kind]}]")
    if block.kind == Kind.UNREAD:
        paragraph.add_run(" (not read)").italic = True
