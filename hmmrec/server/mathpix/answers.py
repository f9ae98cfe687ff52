"""Writing what was read as Mathpix's answer, in the formats that the request names."""

import math
import uuid

from hmmrec._version import __version__
from hmmrec.notation.formula import to_grid
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import to_mathml
from hmmrec.search.hypothesis import Hypothesis
from hmmrec.server.mathpix.asciimath import to_asciimath
from hmmrec.server.mathpix.reading import Transcript
from hmmrec.server.mathpix.schema import Answer, DataOptions, Datum, ErrorInfo, Options

_INLINE_DELIMITERS = [r"\( ", r" \)"]


def to_answer(transcript: Transcript, options: Options) -> Answer:
    formulas = [formula for formula in transcript.formulas if formula.symbols]  # all ink may have been crossed out
    confidence = math.prod(formula.probability for formula in transcript.formulas)
    symbols = sum(len(formula.symbols) for formula in formulas)
    answer = Answer(
        request_id=uuid.uuid4().hex,
        version=f"hmmrec-{__version__}",
        text="\n\n".join(_delimited(formula, options) for formula in formulas),
        latex_styled=transcript.formulas[0].latex if len(transcript.formulas) == 1 else None,
        confidence=confidence,
        confidence_rate=confidence ** (1 / max(symbols, 1)),
    )
    formats, wanted = options.formats or [], options.data_options or DataOptions()
    if "data" in formats:
        answer.data = [datum for formula in formulas for datum in _data(formula, wanted)]
    if "html" in formats:
        answer.html = "\n".join(_html(formula, wanted) for formula in formulas)
    if info := _fault(answer, transcript, options):
        answer.error, answer.error_info = info.message, info
    return answer


def _delimited(formula: Hypothesis, options: Options) -> str:
    if options.math_display_delimiters and len(to_grid(formula.layout)) > 1:
        return f"\n{formula.latex}\n".join(options.math_display_delimiters)
    return formula.latex.join(options.math_inline_delimiters or _INLINE_DELIMITERS)


def _data(formula: Hypothesis, wanted: DataOptions) -> list[Datum]:
    data = []
    if wanted.include_mathml:
        data.append(Datum(type="mathml", value=to_mathml(formula.layout)))
    if wanted.include_asciimath:
        data.append(Datum(type="asciimath", value=to_asciimath(to_grid(formula.layout))))
    if wanted.include_latex:
        data.append(Datum(type="latex", value=formula.latex))
    return data


def _html(formula: Hypothesis, wanted: DataOptions) -> str:
    """Return the formula as MathML, after a hidden element for each notation that is wanted."""
    hidden = [
        element(one.type, one.value if one.type == "mathml" else escape(one.value), attributes=' style="display: none"')
        for one in _data(formula, wanted)
    ]
    return element("div", element("span", *hidden, to_mathml(formula.layout), attributes=' class="math-block"'))


def _fault(answer: Answer, transcript: Transcript, options: Options) -> ErrorInfo | None:
    if transcript.faults:
        return ErrorInfo(id="image_decode_error", message="; ".join(transcript.faults))
    if not answer.text:
        return ErrorInfo(id="image_no_content", message="the ink holds no formula")
    for name, value, least in (
        ("confidence", answer.confidence, options.confidence_threshold),
        ("confidence_rate", answer.confidence_rate, options.confidence_rate_threshold),
    ):
        if least is not None and value < least:
            return ErrorInfo(id="math_confidence", message=f"{name} is {value:.6g}, under the threshold of {least:g}")
    return None
