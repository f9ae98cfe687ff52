"""Writing what was read as Mathpix's answer, in the formats that the request names."""

import math
import uuid

from hmmrec._version import __version__
from hmmrec.notation.document import Block, Kind, Line, Span
from hmmrec.notation.documents.writer import cells, spelt, spelt_lines
from hmmrec.notation.formula import to_grid
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import to_mathml
from hmmrec.server.mathpix.asciimath import to_asciimath
from hmmrec.server.mathpix.lines import confidence_rate, line_data, text_of
from hmmrec.server.mathpix.reading import Transcript
from hmmrec.server.mathpix.schema import Answer, DataOptions, Datum, ErrorInfo, LineData, Options
from hmmrec.server.mathpix.text import Formula, displayed, formulas, has_text, spans


def to_answer(transcript: Transcript, options: Options) -> Answer:
    found = [block for page in transcript.pages for block in page]
    blocks = list(filter(has_text, found))  # all ink may have been crossed out
    read = [block for block in found if has_text(block) or block.kind in (Kind.FORMULA, Kind.UNREAD)]
    confidence = math.prod(block.probability for block in read)
    lines: list[LineData] = []
    for page in transcript.pages:
        lines += line_data(page, options, sum(map(has_text, page)) == 1, bool(text_of(lines)))
    lone = displayed(blocks[0]) if len(blocks) == 1 else None
    answer = Answer(
        request_id=uuid.uuid4().hex,
        version=f"hmmrec-{__version__}",
        text=text_of(lines),
        latex_styled=lone.latex if lone else None if blocks else "",
        confidence=confidence,
        confidence_rate=confidence_rate(confidence, [span for block in blocks for span in spans(block)]),
        is_printed=any(block.typed for block in blocks),
        is_handwritten=not all(block.typed for block in blocks),
        line_data=lines if options.include_line_data else None,
    )
    formats, wanted = options.formats or [], options.data_options or DataOptions()
    if "data" in formats:
        answer.data = [datum for block in blocks for formula in formulas(block) for datum in _data(formula, wanted)]
    if "html" in formats:
        answer.html = "\n".join(block_html(block, wanted) for block in blocks)
    if info := _fault(answer, transcript, options):
        answer.error, answer.error_info = info.message, info
    return answer


def _data(formula: Formula, wanted: DataOptions) -> list[Datum]:
    data = []
    if wanted.include_mathml:
        data.append(Datum(type="mathml", value=to_mathml(formula.layout)))
    if wanted.include_asciimath:
        data.append(Datum(type="asciimath", value=to_asciimath(to_grid(formula.layout))))
    if wanted.include_latex:
        data.append(Datum(type="latex", value=formula.latex))
    return data


def block_html(block: Block, wanted: DataOptions) -> str:
    def inline(span: Span) -> str:
        return _math(Formula(span.text, span.layout), wanted, "inline") if span.layout else ""

    def line(own: Line) -> str:
        return spelt(own, escape, inline)

    if whole := displayed(block):
        return element("div", _math(whole, wanted, "block"))
    if block.kind == Kind.TABLE and any(block.rows):
        return element("table", *(element("tr", *(element("td", cell) for cell in row)) for row in cells(block, line)))
    return element("div", escape(block.marker + " ").lstrip(), "<br/>".join(spelt_lines(block, line)))


def _math(formula: Formula, wanted: DataOptions, display: str) -> str:
    """Return the formula as MathML, after a hidden element for each notation that is wanted."""
    hidden = [
        element(one.type, one.value if one.type == "mathml" else escape(one.value), attributes=' style="display: none"')
        for one in _data(formula, wanted)
    ]
    mathml = to_mathml(formula.layout).replace(' display="block"', f' display="{display}"', 1)
    return element("span", *hidden, mathml, attributes=f' class="math-{display}"')


def _fault(answer: Answer, transcript: Transcript, options: Options) -> ErrorInfo | None:
    if transcript.faults:
        return ErrorInfo(id="image_decode_error", message="; ".join(transcript.faults))
    if not answer.text:
        return ErrorInfo(id="image_no_content", message="no writing was found")
    for name, value, least in (
        ("confidence", answer.confidence, options.confidence_threshold),
        ("confidence_rate", answer.confidence_rate, options.confidence_rate_threshold),
    ):
        if least is not None and value < least:
            return ErrorInfo(id="math_confidence", message=f"{name} is {value:.6g}, under the threshold of {least:g}")
    return None
