"""A seen page without the detail that nothing needs, so that it takes little room in the library.

Pages that are not stored are trimmed too, so a document is the same with or without the library.
"""

import math
from dataclasses import replace

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Look, Symbol
from hmmrec.pages.parts import Findings
from hmmrec.pages.seen import SeenPage

_ALMOST_SURE = 0.9999  # a probability of 1 means that the user has said so
_RULE_STEPS = 2**14  # to the shorter side of a page, at least


def trimmed(page: SeenPage) -> SeenPage:
    def part(found: Findings) -> Findings:
        passages = [
            replace(line, spans=(*map(_chosen, line.spans),), unchosen=(*map(_unchosen, line.unchosen),))
            for line in found.passages
        ]
        return replace(found, passages=passages, rules=_on_a_grid(found.rules, page))

    return SeenPage(page.box, [*map(part, page.sections)], part(page.remarks))


def _chosen(span: Span) -> Span:
    if span.layout is None or not any(symbol._look for symbol in span.layout.symbols):
        return span
    symbols = (replace(_rounded(own, 3), _look=own._look and _look(own._look)) for own in span.layout.symbols)
    return replace(span, layout=replace(span.layout, symbols=(*symbols,)))


def _unchosen(span: Span) -> Span:
    """It is only searched."""
    bare = (_rounded(Symbol(s.label, (), s.probability), 1) for s in span.layout.symbols) if span.layout else ()
    return Span(span.text, span.box, span.layout and replace(span.layout, symbols=(*bare,)))


def _rounded(symbol: Symbol, digits: int) -> Symbol:
    others = tuple((label, float(f"{chance:.{digits}g}")) for label, chance in symbol.alternatives)
    own = 1.0 if symbol.probability == 1 else min(float(f"{symbol.probability:.{digits}g}"), _ALMOST_SURE)
    return replace(symbol, probability=own, alternatives=others)


def _look(look: Look) -> Look:
    """Its box is right to a hundredth of its size."""
    left, top, right, bottom = map(float, look.box)
    if not 0 < (size := max(right - left, bottom - top)) < math.inf:
        return look
    digits = math.ceil(math.log10(50 / size))
    return Look((round(left, digits), round(top, digits), round(right, digits), round(bottom, digits)), look.shape)


def _on_a_grid(points: Points, page: SeenPage) -> Points:
    """The step is a power of two, so that the last bytes of each number are zeros."""
    if not 0 < (side := min(page.box[2] - page.box[0], page.box[3] - page.box[1])) < math.inf:
        return points
    step = 2.0 ** math.floor(math.log2(side / _RULE_STEPS))
    return np.round(points / step) * step
