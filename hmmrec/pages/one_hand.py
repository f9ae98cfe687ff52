"""A page is in one hand. Glyphs drawn alike are one symbol, and a symbol is seldom drawn in two ways.

So a shape that may be m or n is an m, if the writer's other n's look different. The numbers were chosen on
`note-pages` and on the writers of CROHME 2013.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Floats, Ints, Points, softmax
from hmmrec.ink.cleaning import clean
from hmmrec.layout.grammar import rule
from hmmrec.model.hands import SHARPNESS, Looks, shipped_hand_model
from hmmrec.model.scores import Model
from hmmrec.notation.document import Span
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import BELOW, Symbol
from hmmrec.notation.symbols import Role, describe
from hmmrec.pages.parts import Passage

_FEWEST = 30  # glyphs; a formula or two are left as `decode` reads them
_STRETCHED = (Role.BAR, Role.OPEN, Role.CLOSE, Role.ACCENT, Role.UNDER, Role.ROOT, Role.RULE)
# Log ratios of the model of hands: above the first glyphs are one shape, and below the second two shapes differ.
_ALIKE, _UNLIKE, _WHOLLY_UNLIKE = 3.5, 1.5, -2.5
_SECOND_WAY = 4.0  # what it costs, in logs, that two wholly unlike shapes are one symbol
_HABIT = 1.5  # glyphs at which a shape is half believed to be a habit, and not a slip of the pen
_REPETITION = 0.8  # the share of a glyph's evidence that the others of its shape have given already
_USUAL = -6.0  # a label whose log frequency is lower must make up the difference
_SHAPE_WEIGHT, _EXCEPTION, _FLOOR = 1.5, math.exp(-4), math.exp(-6)


def in_one_hand(passages: Sequence[Passage], strokes: Sequence[Points], model: Model) -> list[Passage]:
    """Return the passages with the labels of their formulas' symbols decided together."""
    spans = [span for passage in passages for span in passage.spans if span.layout]
    places = [_compared(span) for span in spans]
    if sum(map(len, places)) < _FEWEST or not model.sees_habits:
        return list(passages)
    looks = [_looks(span, strokes, own) for span, own in zip(spans, places, strict=True) if own]
    symbols = [span.layout.symbols[n] for span, own in zip(spans, places, strict=True) if span.layout for n in own]
    frequencies = dict(zip(model.folder.labels, model.frequencies, strict=True))
    decided = iter(relabelled(symbols, Looks(*map(np.concatenate, zip(*looks, strict=True))), frequencies))
    new = iter([_with_symbols(span, {n: next(decided) for n in own}) for span, own in zip(spans, places, strict=True)])
    return [replace(own, spans=tuple(next(new) if span.layout else span for span in own.spans)) for own in passages]


def _compared(span: Span) -> list[int]:
    symbols = span.layout.symbols if span.layout else ()
    return [n for n, own in enumerate(symbols) if describe(own.label).role not in _STRETCHED and own.alternatives]


def _looks(span: Span, strokes: Sequence[Points], places: Sequence[int]) -> Looks:
    layout = span.layout
    assert layout
    numbers = sorted({number for symbol in layout.symbols for number in symbol.strokes})
    groups = [tuple(map(numbers.index, layout.symbols[place].strokes)) for place in places]
    return shipped_hand_model().looks(clean([strokes[number] for number in numbers]), groups)


def relabelled(symbols: Sequence[Symbol], looks: Looks, frequencies: dict[str, float]) -> list[Symbol]:
    """Return the symbols, some under one of their alternatives. frequencies: the log of each label's usual share."""
    options = [{own.label: own.probability, **dict(own.alternatives)} for own in symbols]
    column = {label: index for index, label in enumerate(sorted(set().union(*options)))}
    chances = np.zeros((len(symbols), len(column)))
    for row, own in zip(chances, options, strict=True):
        row[[column[label] for label in own]] = list(own.values())
    logs = np.log(chances / (chances.sum(axis=1, keepdims=True) + 1e-12) + _FLOOR)
    features = np.column_stack([looks.vectors, looks.rarities.mean(axis=1)])
    shape = _shapes(features)
    priors = np.array([min(frequencies.get(label, 0) - _USUAL, 0) for label in column])
    scores = logs + _SHAPE_WEIGHT * np.log(_shape_labels(features, logs, shape, priors)[shape] + _EXCEPTION)
    return [
        _decided(symbol, {label: row[column[label]] for label in own})
        for symbol, own, row in zip(symbols, options, scores, strict=True)
    ]


def _means(rows: Floats, shape: Ints) -> Floats:
    counts = np.bincount(shape)
    return np.add.reduceat(rows[np.argsort(shape, kind="stable")], counts.cumsum() - counts) / counts[:, None]


def _likeness(means: Floats) -> Floats:
    """Return the mean log ratio between the glyphs of each two shapes. The last feature is the rarity."""
    return SHARPNESS * means[:, :-1] @ means[:, :-1].T + means[:, -1] + means[:, -1:]


def _shapes(features: Floats) -> Ints:
    """Cluster glyphs by average linkage. Each round merges all the pairs that are one another's nearest."""
    shape = np.arange(len(features))
    while True:
        likeness = _likeness(_means(features, shape).astype(np.float32))
        np.fill_diagonal(likeness, -np.inf)
        own, nearest = np.arange(len(likeness)), likeness.argmax(axis=1)
        merging = (nearest[nearest] == own) & (likeness[own, nearest] > _ALIKE)
        if not merging.any():
            return shape
        shape = np.unique(np.where(merging, np.minimum(own, nearest), own), return_inverse=True)[1][shape]


def _shape_labels(features: Floats, logs: Floats, shape: Ints, priors: Floats) -> Floats:
    """Return (shapes, labels), the probabilities by mean field. The least sure shapes give way first."""
    counts = np.bincount(shape)
    evidence = (counts / (1 + (counts - 1) * _REPETITION))[:, None] * _means(logs, shape) + priors
    habit = counts / (counts + _HABIT)
    unlike = (_UNLIKE - _likeness(_means(features, shape))) / (_UNLIKE - _WHOLLY_UNLIKE)
    costs = _SECOND_WAY * unlike.clip(-0.3, 1) * habit * habit[:, None]
    np.fill_diagonal(costs, 0)
    beliefs = softmax(evidence)
    for _ in range(2):
        for own in np.argsort(beliefs.max(axis=1), kind="stable"):
            beliefs[own] = softmax(evidence[own] - costs[own] @ beliefs)
    return softmax(evidence - costs @ beliefs)


def _parses_as(label: str) -> object:
    return rule("a" if label in ("x", "n") else label)


def _decided(symbol: Symbol, scores: dict[str, float]) -> Symbol:
    """Return a symbol under its best label among those that leave the formula's tree as it is."""
    possible = [label for label in scores if _parses_as(label) == _parses_as(symbol.label)]
    best = max(possible, key=lambda label: scores[label] + 0.1 * (label == symbol.label))
    if best == symbol.label:
        return symbol
    before = {symbol.label: symbol.probability, **dict(symbol.alternatives)}
    shares = sum(before[label] for label in possible) * softmax(np.array([scores[label] for label in possible]))
    after = before | dict(zip(possible, shares.tolist(), strict=True))
    return Symbol(best, symbol.strokes, after.pop(best), tuple(sorted(after.items(), key=lambda own: -own[1])))


def _with_symbols(span: Span, decided: dict[int, Symbol]) -> Span:
    """Return a formula with some symbols replaced. What it was before becomes its first alternative."""
    assert span.layout
    old = span.layout.symbols
    limited = {own.parent for own in span.layout.relations if own.kind == BELOW}  # such as the x of max
    changed = {n: own for n, own in decided.items() if own.label != old[n].label and n not in limited}
    if not changed:
        return span
    layout = replace(span.layout, symbols=tuple(changed.get(n, own) for n, own in enumerate(old)))
    try:
        latex = to_latex(layout)
    except NotationError:
        return span
    probability = span.probability * math.prod(
        min(own.probability / old[n].probability, 1) for n, own in changed.items()
    )
    before = span.probability * math.prod(dict(own.alternatives)[old[n].label] for n, own in changed.items())
    others = ((text, min(chance, probability)) for text, chance in ((span.text, before), *span.alternatives))
    alternatives = tuple(own for own in others if own[0] != latex)[: max(len(span.alternatives), 1)]
    return replace(span, text=latex, layout=layout, probability=probability, alternatives=alternatives)
