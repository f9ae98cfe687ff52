"""MathML for LaTeX that did not come from a layout: what a user types, and the calculator's answers."""

import re
from collections.abc import Sequence

from hmmrec.calculator.answer import Answer
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import grid_to_mathml
from hmmrec.server.schema import Calculation, Typeset

_WORDS = re.compile(r"\\text\s*\{([^{}\\]*)\}|\\operatorname\s*\{([A-Za-z]+)\}")
_PLACEHOLDER = 0xF0000  # the start of a private-use plane


def typeset(latex: str) -> str:
    """Return a formula's ``math`` element. Words stay upright and keep their spaces, which the parser would drop."""
    words: dict[str, str] = {}

    def hold(match: re.Match[str]) -> str:
        key = chr(_PLACEHOLDER + len(words))
        is_text = match[2] is None
        words[key] = element("mtext" if is_text else "mi", escape(match[1 if is_text else 2].replace(" ", "\xa0")))
        return key

    mathml = grid_to_mathml(parse_latex(_WORDS.sub(hold, latex)))
    return re.sub("<mi>(.)</mi>", lambda match: words.get(match[1], match[0]), mathml) if words else mathml


def with_mathml(latex: str) -> Typeset:
    return Typeset(latex=latex, mathml=typeset(latex))


def calculation(answer: Answer, at_fault: Sequence[int]) -> Calculation:
    """Return an answer typeset. at_fault: the strokes of the symbol that its error points at."""
    return Calculation(
        read=with_mathml(answer.read),
        rank=answer.rank,
        results=[with_mathml(result) for result in answer.results],
        notes=answer.notes,
        plot=answer.plot,
        error=answer.error,
        error_strokes=list(at_fault),
    )
