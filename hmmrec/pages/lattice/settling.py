"""Deciding a page's formulas together. Each is read again in the light of the others, without a network on its ink.

The reviser has read the whole page, the prior copies from the other formulas, and glyphs of one shape tend to one
label, since a page is in one hand.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter, mul, ne
from typing import NamedTuple

import numpy as np

from hmmrec.decoder.hand import UNTAUGHT, Taught, packed
from hmmrec.decoder.rivals import Glyph, Rival, Rivals
from hmmrec.errors import NotationError
from hmmrec.hmm.choices import best_choices
from hmmrec.ink.arrays import Floats, softmax
from hmmrec.language.repeats import Context
from hmmrec.language.tokens import fill
from hmmrec.layout.edges import relations
from hmmrec.model.scores import PageEvidence, PageTuning, Ranker
from hmmrec.notation.document import Span
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Look, Symbol
from hmmrec.pages.lattice.likeness import belief, likenesses
from hmmrec.pages.lattice.open_spans import OpenSpan, closed
from hmmrec.pages.lattice.revision import revise, reworded
from hmmrec.pages.parts import Passage

_FEWEST_GLYPHS = 30  # a formula or two are left as `decode` reads them
_TREE_BEAM, _LABEL_BEAM, _SET_BEAM = 2.0, 2.5, 3.0  # in weighted score
_SLIPS = (set("0123456789"), set("+-"))  # a pupil miscopies these, so other lines must not overrule the ink among them
_SINGLES, _SETS = 20, 5  # spellings that the prior scores, with one label changed and with several
_MOST_TREES, _NEAREST = 4, 60  # that are labelled anew; formulas that make a context
_ALTERNATIVES, _FAR = 3, 0.02
_SUREST = 0.999  # a probability of 1 means that the user has said so
_LOCAL_SHARE = 0.1  # the weight of a glyph's own scores in its probability

_Labelling = tuple[Rival, tuple[int, ...]]


class Labelled(NamedTuple):
    """A rival with an option for each glyph."""

    rival: Rival
    choices: tuple[int, ...]
    evidence: PageEvidence

    @property
    def labels(self) -> list[str]:
        return [glyph.options[choice].label for glyph, choice in zip(self.rival.glyphs, self.choices, strict=True)]

    def latex(self) -> str:
        return to_latex(Layout(tuple(map(Symbol, self.labels)), tuple(relations(self.rival.tree))))


class _Standing(NamedTuple):
    """What a formula, as it is read for now, tells the others: its tokens, and how far each is believed."""

    tokens: tuple[int, ...]
    weights: list[float]

    @classmethod
    def of(cls, rival: Rival, choices: Sequence[int], beliefs: Sequence[Floats], trust: float) -> "_Standing":
        chances = [1 if token >= 0 else beliefs[~token].item(choices[~token]) for token in rival.outline]
        return cls(_tokens(rival, choices), [(0.5 + trust / 2) * chance for chance in chances])


class _Prior:
    """The prior for one formula among the others. Rivals often spell the same, and that is scored once."""

    def __init__(self, ranker: Ranker, others: Sequence[_Standing]) -> None:
        weights = [weight for other in others for weight in other.weights]
        self._ranker, self._context = ranker, Context([other.tokens for other in others], weights)
        self._scores: dict[tuple[int, ...], float] = {}

    def __call__(self, sequences: Sequence[tuple[int, ...]]) -> list[float]:
        if new := [tokens for tokens in dict.fromkeys(sequences) if tokens not in self._scores]:
            self._scores.update(zip(new, self._ranker.language(new, self._context).tolist(), strict=True))
        return [self._scores[tokens] for tokens in sequences]


def settled(passages: Sequence[Passage], ranker: Ranker, taught: Taught = UNTAUGHT) -> list[Passage]:
    """Return the passages with their formulas and words decided."""
    spans, tuning = [span for passage in passages for span in passage.spans], ranker.tuning.page
    revision = revise([passage.spans for passage in passages] if tuning and tuning.weights.revision else ())
    formulas = [span for span in spans if isinstance(span, OpenSpan) and span.rivals]
    page = Deliberation(
        [revision.formulas.get(id(span), span.rivals) for span in formulas if span.rivals], ranker, tuning, taught
    )
    decided = {id(span): page.span(span, number) for number, span in enumerate(formulas)} if page.deliberate() else {}
    for span in spans:
        if tuning and (gains := revision.words.get(id(span))):
            decided[id(span)] = reworded(span, gains, tuning.words)
    return [
        replace(passage, spans=tuple(decided.get(id(span)) or closed(span) for span in passage.spans))
        for passage in passages
    ]


class Deliberation:
    """readings: for each formula, its labellings from the best, once `deliberate` has run."""

    def __init__(
        self, formulas: Sequence[Rivals], ranker: Ranker, tuning: PageTuning | None, taught: Taught = UNTAUGHT
    ) -> None:
        self.formulas, self._ranker, self.tuning = formulas, ranker, tuning or PageTuning()
        self._is_tuned = tuning is not None
        self.readings: list[list[Labelled]] = [[] for _ in formulas]
        firsts = [rivals.trees[0] for rivals in formulas]
        self._standings = [
            _Standing.of(rival, rival.first, [*map(belief, rival.glyphs)], rivals.trust)
            for rivals, rival in zip(formulas, firsts, strict=True)
        ]
        self._taught = taught
        self._legibility = sum(_odds(rivals.trust) for rivals in formulas) / max(len(formulas), 1)
        self._hands: dict[Glyph, Floats] = {}

    def deliberate(self) -> bool:
        """Read each formula in turn, with the others as they then stand. Return False if there is too little."""
        is_page = len(self.formulas) > 1 and sum(len(own.trees[0].first) for own in self.formulas) >= _FEWEST_GLYPHS
        if not (self._is_tuned and is_page):
            return False
        self.compare()
        before = [_Standing(tokens, [1.0] * len(tokens)) for tokens in self._taught.formulas]
        for number, rivals in enumerate(self.formulas):
            start = min(max(number - _NEAREST // 2, 0), max(len(self.formulas) - _NEAREST, 0))
            others = before + self._standings[start:number] + self._standings[number + 1 : start + _NEAREST]
            self.readings[number] = readings = self._labellings(rivals, _Prior(self._ranker, others))
            beliefs = self._marginals(readings)
            self._standings[number] = _Standing.of(*readings[0][:2], beliefs, rivals.trust)
        return True

    def compare(self) -> None:
        """Find what the writer's hand says of each glyph, under the present `tuning`."""
        self._hands = likenesses(self.formulas, self._taught.glyphs, self.tuning)

    def evidence(self, number: int) -> list[PageEvidence]:
        """Return the evidence of a formula's readings, with its glyphs as they were last compared."""
        return [own.evidence._replace(hand=self._hand(own.rival, own.choices)) for own in self.readings[number]]

    def _hand(self, rival: Rival, choices: Sequence[int]) -> float:
        return sum(self._hands[glyph].item(choice) for glyph, choice in zip(rival.glyphs, choices, strict=True))

    def _labellings(self, rivals: Rivals, prior: _Prior) -> list[Labelled]:
        """Return a formula's labellings from the best.

        The prior scores each tree, then the likeliest changes of one label, and then the best sets of those changes.
        """
        firsts = self._scored([(rival, rival.first) for rival in rivals.trees], prior)
        best = [first for first in firsts[:_MOST_TREES] if self.score(first) > self.score(firsts[0]) - _TREE_BEAM]
        changes = [change for first in best for change in self._changes(first)]
        singles = self._scored(_most_hopeful(changes, _SINGLES), prior)
        floor = max(map(self.score, [firsts[0], *singles[:1]])) - _SET_BEAM
        sets = [change for first in best for change in self._sets_of_changes(first, singles, floor)]
        return sorted(
            [*firsts, *singles, *self._scored(_most_hopeful(sets, _SETS), prior)], key=self.score, reverse=True
        )

    def _hopes(self, glyph: Glyph) -> Floats:
        """Return what each of a glyph's options adds to a reading's score, if the prior is indifferent."""
        weights = self.tuning.weights
        own = [weights.labels * option.score + weights.revision * option.revision for option in glyph.options]
        return np.array(own) + weights.hand * self._hands[glyph]

    def _changes(self, reading: Labelled) -> Iterator[tuple[float, _Labelling]]:
        """Yield the plausible changes of one label, each with the score that it has if the prior is indifferent."""
        rival, score = reading.rival, self.score(reading)
        for place, (glyph, first) in enumerate(zip(rival.glyphs, rival.first, strict=True)):
            if len(rival.allowed[place]) < 2:
                continue
            hopes = self._hopes(glyph).tolist()
            for choice in rival.allowed[place]:
                old, new = glyph.options[first], glyph.options[choice]
                may_be_slip = any({old.label, new.label} <= labels for labels in _SLIPS)
                is_plausible = new.score > old.score if may_be_slip else hopes[choice] > max(hopes) - _LABEL_BEAM
                if choice != first and is_plausible:
                    choices = (*rival.first[:place], choice, *rival.first[place + 1 :])
                    yield score + hopes[choice] - hopes[first], (rival, choices)

    def _sets_of_changes(
        self, first: Labelled, singles: Sequence[Labelled], floor: float
    ) -> Iterator[tuple[float, _Labelling]]:
        """Yield labellings that make several changes, with the score that they have if the changes add up."""
        options = [[(self.score(first), choice)] for choice in first.choices]
        for single in (single for single in singles if single.rival is first.rival):
            place = next(at for at, choice in enumerate(single.choices) if choice != first.choices[at])
            options[place].append((self.score(single), single.choices[place]))
        options = [sorted(scored, reverse=True) for scored in options]
        gains = [[score - self.score(first) for score, _ in scored] for scored in options]
        for gain, ranks in best_choices(gains, len(singles) + _SETS, _SET_BEAM):
            choices = tuple(scored[ranks.get(place, 0)][1] for place, scored in enumerate(options))
            if self.score(first) + gain > floor and sum(map(ne, choices, first.choices)) > 1:
                yield self.score(first) + gain, (first.rival, choices)

    def _scored(self, labellings: Sequence[_Labelling], prior: _Prior) -> list[Labelled]:
        found = []
        for (rival, choices), language in zip(labellings, prior([_tokens(*own) for own in labellings]), strict=True):
            chosen = list(zip(rival.glyphs, choices, strict=True))
            labels = sum(glyph.options[n].score for glyph, n in chosen)
            frequency = sum(glyph.options[n].frequency for glyph, n in chosen)
            revision, hand = sum(glyph.options[n].revision for glyph, n in chosen), self._hand(rival, choices)
            found.append(
                Labelled(
                    rival,
                    choices,
                    PageEvidence(
                        rival.score, labels, language, frequency, hand, len(choices), len(rival.outline), revision
                    ),
                )
            )
        return sorted(found, key=self.score, reverse=True)

    def score(self, reading: Labelled) -> float:
        return sum(map(mul, reading.evidence, self.tuning.weights))

    def _marginals(self, readings: Sequence[Labelled]) -> list[Floats]:
        """Return the probability of each option of each glyph of the first reading."""
        shares: dict[tuple, float] = {}
        for reading, chance in zip(readings, softmax(np.array([*map(self.score, readings)])).tolist(), strict=True):
            for glyph, label in zip(reading.rival.glyphs, reading.labels, strict=True):
                shares[glyph.strokes, label] = shares.get((glyph.strokes, label), 0.0) + chance
        return [
            _LOCAL_SHARE * softmax(self._hopes(glyph))
            + (1 - _LOCAL_SHARE)
            * np.array([min(shares.get((glyph.strokes, own.label), 0.0), 1) for own in glyph.options])
            for glyph in readings[0].rival.glyphs
        ]

    def shares(self, number: int) -> list[tuple[str, float, Labelled]]:
        """Return a formula's few best spellings, each with its share and its best labelling."""
        readings = self.readings[number]
        alike: dict[tuple, tuple[float, Labelled]] = {}
        for reading, chance in zip(readings, softmax(np.array([*map(self.score, readings)])).tolist(), strict=True):
            if chance > _FAR / len(readings):
                key = (_tokens(reading.rival, reading.choices), *sorted(reading.labels))  # unknown labels share a token
                before, first = alike.get(key, (0.0, reading))
                alike[key] = before + chance, first
        spelt: dict[str, tuple[str, float, Labelled]] = {}
        for chance, reading in sorted(alike.values(), key=itemgetter(0), reverse=True):
            if len(spelt) > _ALTERNATIVES:
                break
            try:
                latex = reading.latex()
            except NotationError:
                continue
            _, before, first = spelt.get(latex, (latex, 0.0, reading))
            spelt[latex] = latex, before + chance, first
        return sorted(spelt.values(), key=lambda own: -own[1])

    def signs(self, number: int, share: float, reading: Labelled) -> list[float]:
        """Return the terms whose weighted sum is the log odds that a formula's best reading is right.

        Besides its share among its rivals, they tell how plain its glyphs are, and how legible the whole page is.
        """
        chosen = list(zip(reading.rival.glyphs, reading.choices, strict=True))
        on_page = [softmax(self._hopes(glyph)).item(choice) for glyph, choice in chosen]
        by_ink = [softmax(np.array([own.score for own in glyph.options])).item(choice) for glyph, choice in chosen]
        worst = min(glyph.options[choice].score for glyph, choice in chosen)
        return [
            1.0,
            _odds(share),
            math.log(share),
            sum(math.log(chance + 0.01) for chance in on_page),
            _odds(min(on_page)),
            _odds(math.prod(by_ink)),
            math.log1p(max(-worst, 0)),
            _odds(self.formulas[number].trust),
            self._legibility,
        ]

    def span(self, span: OpenSpan, number: int) -> Span:
        if not (spellings := self.shares(number)):
            return closed(span)
        (latex, share, best), *others = spellings
        odds = float(np.dot(self.signs(number, share, best), self.tuning.calibration))
        probability = min(1 / (1 + math.exp(min(-odds, 30))), _SUREST)
        readings = [best, *(own for own in self.readings[number] if own is not best)]
        marginals = self._marginals(readings)
        symbols = []
        for glyph, choice, raw in zip(best.rival.glyphs, best.choices, marginals, strict=True):
            chances = dict(zip((own.label for own in glyph.options), raw.tolist(), strict=True))
            chance = min(chances.pop(label := glyph.options[choice].label), _SUREST)
            rest = sorted(chances.items(), key=lambda own: -own[1])
            strokes = () if span.numbers is None else tuple(sorted(span.numbers[n] for n in glyph.strokes))
            symbols.append(Symbol(label, strokes, chance, tuple(rest), Look(glyph.box, packed(glyph.shape))))
        alternatives = [
            (text, min((1 - probability) * own / max(1 - share, 0.05), probability))
            for text, own, _ in others[:_ALTERNATIVES]
            if own > _FAR * share
        ]
        layout = Layout(tuple(symbols), tuple(relations(best.rival.tree)))
        strokes = tuple(sorted({stroke for symbol in symbols for stroke in symbol.strokes}))
        return Span(latex, span.box, layout, strokes, probability, tuple(alternatives))


def _tokens(rival: Rival, choices: Sequence[int]) -> tuple[int, ...]:
    return fill(
        rival.outline, [glyph.options[choice].token for glyph, choice in zip(rival.glyphs, choices, strict=True)]
    )


def _most_hopeful(hopes: Sequence[tuple[float, _Labelling]], spellings: int) -> list[_Labelling]:
    """Return the best labellings, as far as they have no more than so many distinct sequences of tokens."""
    kept, seen = [], set()
    for _, labelling in sorted(hopes, key=itemgetter(0), reverse=True):
        seen.add(_tokens(*labelling))
        if len(seen) > spellings:
            break
        kept.append(labelling)
    return kept


def _odds(chance: float) -> float:
    return math.log((chance + 1e-3) / (1.001 - chance))
