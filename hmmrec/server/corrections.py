"""A user's corrections: pins, which the search obeys, and new labels for symbols that are joined in one stroke."""

from dataclasses import replace

from hmmrec.decoder.hypothesis import Hypothesis, Pin
from hmmrec.notation.labels import checked_label
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.server import schema


def to_pins(pins: list[schema.Pin]) -> list[Pin]:
    return [Pin(tuple(pin.strokes), pin.label and checked_label(pin.label)) for pin in pins]


def relabelled(readings: list[Hypothesis], labels: list[schema.JoinedLabel]) -> list[Hypothesis]:
    """Return the readings with these labels put in, and without those that then repeat a better one.

    A pin cannot do this, since it makes its strokes one symbol. A reading that keeps the stroke whole is unchanged.
    """
    if not labels:
        return readings
    wanted = {(one.stroke, one.place): checked_label(one.label) for one in labels}
    distinct: dict[str, Hypothesis] = {}
    for reading in readings:
        symbols = list(reading.symbols)
        for (stroke, place), label in wanted.items():
            holders = [index for index, symbol in enumerate(symbols) if stroke in symbol.strokes]
            if len(holders) > max(place, 1):
                symbols[holders[place]] = _with_label(symbols[holders[place]], label)
        latex = to_latex(Layout(tuple(symbols), reading.relations))
        distinct.setdefault(latex, replace(reading, latex=latex, symbols=tuple(symbols)))
    return list(distinct.values())


def _with_label(symbol: Symbol, label: str) -> Symbol:
    options = ((symbol.label, symbol.probability), *symbol.alternatives)
    others = tuple((other, odds) for other, odds in dict(options).items() if other != label)
    return replace(symbol, label=label, probability=1.0, alternatives=others)
