"""From searched pieces to whole readings, best first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.lines import join
from hmmrec.hmm.choices import best_choices
from hmmrec.notation.latex_writer import to_latex

_MOST_READINGS = 200
_FAR = 0.02  # of the first reading's probability


def ranked_readings(interpretations: Sequence[Interpretation], count: int) -> list[Hypothesis]:
    """Return up to `count` readings with distinct LaTeX. The first and its probability do not depend on `count`."""
    first = _merged([reading for own in interpretations for reading in _readings(own, 1)])[0]
    if count == 1:
        return [first]
    others = _merged([reading for own in interpretations for reading in _readings(own, count + 1)])
    others = [reading for reading in others if reading.latex != first.latex][: count - 1]
    return [first, *(replace(other, probability=min(other.probability, first.probability)) for other in others)]


def near_readings(interpretations: Sequence[Interpretation], first: Hypothesis, count: int) -> list[tuple[str, float]]:
    """Return the LaTeX and probability of some readings after the first, as far as they are known without a search."""
    found: dict[str, float] = {}
    for interpretation in (own for own in interpretations if len(own.pieces) == 1):
        belief = interpretation.pieces[0].belief
        for reading in belief.near[: count + 1]:
            if interpretation.probability * reading.probability < _FAR * first.probability:
                break
            if len(interpretations) == 1 and reading is belief.first:
                continue
            latex = belief.latex(reading.candidate)
            found[latex] = found.get(latex, 0.0) + interpretation.probability * reading.probability
    others = [(latex, min(chance, first.probability)) for latex, chance in found.items() if latex != first.latex]
    return sorted(others, key=lambda own: -own[1])[:count]


def _readings(interpretation: Interpretation, count: int) -> Iterator[Hypothesis]:
    pieces = interpretation.pieces
    readings = [piece.belief.readings if count > 1 else [piece.belief.first] for piece in pieces]
    options = [[math.log(max(reading.probability, 1e-300)) for reading in own] for own in readings]
    spelt: set[str] = set()
    for score, ranks in best_choices(options, min(4 * count, _MOST_READINGS), math.inf):
        layout = join(pieces, [own[ranks.get(index, 0)].candidate for index, own in enumerate(readings)])
        if (latex := to_latex(layout)) not in spelt:
            spelt.add(latex)
            yield Hypothesis(latex, interpretation.probability * math.exp(score), layout.symbols, layout.relations)
        if len(spelt) == count:
            return


def _merged(readings: Sequence[Hypothesis]) -> list[Hypothesis]:
    """Add up the readings of several versions that spell the same formula. The likeliest gives the symbols."""
    merged: dict[str, Hypothesis] = {}
    for reading in sorted(readings, key=lambda reading: -reading.probability):
        if known := merged.get(reading.latex):
            reading = replace(known, probability=min(known.probability + reading.probability, 1.0))
        merged[reading.latex] = reading
    return sorted(merged.values(), key=lambda reading: -reading.probability)
