"""Giving some symbols of a formula other labels, where its tree allows them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from hmmrec.decoder.rivals import relabelling_test
from hmmrec.errors import NotationError
from hmmrec.layout.edges import edges
from hmmrec.notation.document import Span
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Symbol

_ALTERNATIVES = 3


def chances_of(symbol: Symbol) -> dict[str, float]:
    return {symbol.label: symbol.probability, **dict(symbol.alternatives)}


def label_test(layout: Layout) -> Callable[[int, str], bool]:
    """Return a test of whether a symbol may have a label."""
    return relabelling_test([symbol.label for symbol in layout.symbols], edges(layout))


def relabelled(span: Span, chances: Mapping[int, Mapping[str, float]]) -> Span:
    """Return a formula in which some symbols have new probabilities for their labels, and the likeliest that fits."""
    assert span.layout
    symbols, fits = list(span.layout.symbols), label_test(span.layout)
    for index, own in chances.items():
        ranked = sorted(own.items(), key=lambda option: -option[1])
        if best := next((option for option in ranked if fits(index, option[0])), None):
            others = tuple(option for option in ranked if option is not best)
            symbols[index] = replace(symbols[index], label=best[0], probability=best[1], alternatives=others)
    layout = replace(span.layout, symbols=tuple(symbols))
    try:
        text = span.text if layout == span.layout else to_latex(layout)
    except NotationError:
        return span
    gain = math.prod(symbols[n].probability / max(span.layout.symbols[n].probability, 0.05) for n in chances)
    probability = min(span.probability * gain, max(span.probability, min(symbol.probability for symbol in symbols)))
    rivals = ((span.text, span.probability), *span.alternatives)
    others = tuple((other, min(chance, probability, 1 - probability)) for other, chance in rivals if other != text)
    return replace(span, text=text, layout=layout, probability=probability, alternatives=others[:_ALTERNATIVES])
