"""One HTML file for proof-reading: each page beside its transcription. It loads nothing."""

import base64
import hashlib
import shlex
from functools import partial
from pathlib import Path

from hmmrec.notation.document import DOUBTFUL, Block, Box, Drawing, Kind, Line, Page, Span
from hmmrec.notation.documents.formulas import Step, inline_latex, steps
from hmmrec.notation.documents.latex import WRITER as LATEX
from hmmrec.notation.documents.latex import block_latex
from hmmrec.notation.documents.writer import CAPTIONS, Figures, Writer, cells, failure, space_before, written
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import grid_to_mathml, to_mathml

_MEDIA_TYPES = {".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg"}
_LEFT_OUT = {Kind.MARK: "a mark, left out", Kind.CROSSED_OUT: "crossed out"}
_WIDTH = 1000  # of a page as drawn, whatever its own units
_PADDING = 4
_LEGEND = (
    'Click a part on either side to find it on the other. <span class="doubtful">Doubtful parts</span> are marked.'
)


def _opening(source: str) -> str:
    style, script = (Path(__file__).with_suffix(suffix).read_text("utf-8") for suffix in (".css", ".js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    title = escape(source or "Transcription")
    command = element("code", escape(f"hmmrec review {shlex.quote(source) if Path(source).suffix else 'FILE'}"))
    advice = f"Point at a part to copy its LaTeX. To correct a mistake, run {command} and then convert again."
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{title}</title>\n<style>{style}</style>\n<script>{script}</script>\n</head>\n"
        f"<body>\n<header><h1>{title}</h1><p>{_LEGEND}</p><p>{advice}</p></header>\n"
    )


def _page(page: Page, _: Figures) -> str:
    parts = [element("p", escape(failure(page)), attributes=' class="failed"')] if page.error else []
    for number, block in enumerate(page.blocks):
        name = f"{page.number}-{number + 1}"
        link = f'<a class="back" href="#ink-{name}" aria-label="Show it on the page"></a>'
        is_text = block.kind not in (*_LEFT_OUT, *CAPTIONS)
        button = _copy_button(block_latex(block, page), block.kind) if is_text else ""
        attributes = f' id="text-{name}" class="{_classes(block)}"'
        parts.append(element("div", link, button, _block(block), attributes=attributes))
    whole = _copy_button(latex, "page") if (latex := LATEX.page(page, {})) else ""
    return (
        f'<section id="page-{page.number}">\n<h2>{escape(page.source) or f"Page {page.number}"}{whole}</h2>\n'
        f'<div class="original">{_original(page)}</div>\n'
        '<div class="transcription">\n' + "\n".join(parts or ['<p class="note">blank</p>']) + "\n</div>\n</section>\n"
    )


def _copy_button(latex: str, what: str) -> str:
    return f'<button class="copy" aria-label="Copy the LaTeX of this {what}" data-latex="{escape(latex)}"></button>'


def _classes(block: Block) -> str:
    """A block is marked as a whole if it is unread, or doubtful with no doubtful span to say where."""
    spans = _spans(block)
    is_doubtful = block.probability < DOUBTFUL and not spans and block.kind not in _LEFT_OUT
    return f"block {block.kind}" + " doubtful" * (is_doubtful or block.kind == Kind.UNREAD)


def _spans(block: Block) -> list[Span]:
    return [span for line in (*block.lines, *(cell for row in block.rows for cell in row)) for span in line]


def _original(page: Page) -> str:
    """Return the page as it was written, with a link over each block."""
    if not (page.blocks or page.original):
        return ""
    boxes = [block.box for block in page.blocks] + ([page.original.box] if page.original else [page.box])
    left, top = (min(box[side] for box in boxes) for side in (0, 1))
    right, bottom = (max(box[side] for box in boxes) for side in (2, 3))
    scale = _WIDTH / (max(right - left, (bottom - top) / 10) or 1)

    def place(box: Box, padding: float = _PADDING) -> str:
        x, y = (box[0] - left) * scale - padding, (box[1] - top) * scale - padding
        width, height = (box[2] - box[0]) * scale + 2 * padding, (box[3] - box[1]) * scale + 2 * padding
        return f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'

    parts = []
    if page.original:
        parts.append(f'<image {place(page.original.box, 0)} href="{data_url(page.original.drawing)}"/>')
    for number, block in sorted(enumerate(page.blocks), key=lambda pair: -_area(pair[1].box)):  # small ones on top
        name = f"{page.number}-{number + 1}"
        spans = [span for span in _spans(block) if span.probability < DOUBTFUL]
        inside = [f"<rect {place(block.box)}/>", *(f'<rect class="doubtful" {place(span.box)}/>' for span in spans)]
        if block.typed:  # the picture of the page has only what was written
            inside += [_typed(block, place(block.box, 0), scale)]
        attributes = f' id="ink-{name}" href="#text-{name}" class="{_classes(block)}" aria-label="{block.kind}"'
        parts.append(element("a", *inside, attributes=attributes))
    margin = 3 * _PADDING
    view = f"{-margin} {-margin} {_WIDTH + 2 * margin} {(bottom - top) * scale + 2 * margin:.0f}"
    return element("svg", *parts, attributes=f' viewBox="{view}"')


def _typed(block: Block, place: str, scale: float) -> str:
    """Return typed text at a size that fills its box."""
    lines = [" ".join(span.text for span in line) for line in block.lines] or [""]
    by_height = (block.box[3] - block.box[1]) * scale / (1.2 * len(lines))
    by_area = (_area(block.box) / (0.75 * max(1, *map(len, lines)) * len(lines))) ** 0.5 * scale
    text = element(
        "div", "<br>".join(map(escape, lines)), attributes=f' style="font-size:{min(by_height, by_area):.1f}px"'
    )
    return element("foreignObject", text, attributes=f" {place}")


def _area(box: Box) -> float:
    return abs((box[2] - box[0]) * (box[3] - box[1]))


def data_url(drawing: Drawing) -> str:
    return f"data:{_MEDIA_TYPES[drawing.suffix]};base64,{base64.b64encode(drawing.content).decode()}"


def _block(block: Block) -> str:
    note = partial(element, "p", attributes=' class="note"')
    if block.kind in _LEFT_OUT:
        return note(_LEFT_OUT[block.kind])
    if block.kind in CAPTIONS:
        picture = f'<img src="{data_url(block.drawing)}" alt="{CAPTIONS[block.kind]}">' if block.drawing else ""
        return picture + (note(CAPTIONS[block.kind]) if block.kind == Kind.UNREAD or not picture else "")
    if block.kind == Kind.TABLE and any(block.rows):
        rows = (element("tr", *(element("td", cell) for cell in row)) for row in cells(block, _line))
        return element("table", *rows, attributes=' class="cells"')
    if steps(block):
        return _working(block)
    text = "<br>".join(map(_line, block.lines))
    if block.kind == Kind.ITEM:
        text = element("span", escape(block.marker or "•"), attributes=' class="marker"') + " " + text
    return element("h3" if block.kind == Kind.HEADING else "p", text)


def _working(block: Block) -> str:
    """Return a row for each line, so that each is marked by itself. Browsers do not align MathML's own tables."""
    rows = []
    for number, line in enumerate(block.lines):
        own: list[Step] = steps(Block(block.kind, block.box, lines=(line,), tags=block.tags[number : number + 1]))
        for step in own:
            halves = (element("td", grid_to_mathml(half)) for half in step.halves())
            tag = element("td", escape(f"({step.tag})") if step.tag else "")
            button = element("td", _copy_button(step.latex, "line"))
            rows.append(element("tr", *halves, tag, button, attributes=_marked(written(line)[0])))
    return element("table", *rows, attributes=' class="working"')


def _line(line: Line) -> str:
    return "".join(space_before(span) + _span(span) for span in written(line)).lstrip()


def _span(span: Span) -> str:
    content = to_mathml(span.layout).replace(' display="block"', "", 1) if span.layout else escape(span.text)
    button = _copy_button(inline_latex(span.layout), "formula") if span.layout else ""
    return element("span", content, button, attributes=_marked(span))


def _marked(span: Span) -> str:
    """Return the attributes that show a doubt, and list the readings under the pointer."""
    readings = [(span.text, span.probability), *span.alternatives]
    title = "&#10;".join(escape(f"{text}  {probability:.0%}") for text, probability in readings)
    return ' class="doubtful"' * (span.probability < DOUBTFUL) + f' title="{title}"'


WRITER = Writer(
    ".html", "text/html", _opening, _page, "", "</body>\n</html>\n", figure_suffixes=(), shows_original=True
)
