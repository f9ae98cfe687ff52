"""Clean tokens as a reader would have them: each among its look-alikes, and sometimes not the first of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.language.revising import NO_OPTION, OPTIONS, Tokens
from hmmrec.model.scores import Model
from hmmrec.training.synthesis.augmentation import distort
from hmmrec.training.synthesis.stream import Stream

_BEAM = 7.0  # how far below the best an option may be
_VIGOUR = 1.0, 3.2  # of the distortion; the network knows these writers, and a new one's glyphs are stranger to it
_FOR_A_WORD, _NEAR_WORDS = 30, 24


@dataclass(frozen=True)
class Doubts:
    """Samples of how each token was read: options and scores (samples, OPTIONS), sorted by the true token.

    starts: where each token's samples begin, and the last ones end.
    """

    options: Ints
    scores: Floats
    starts: Ints

    @classmethod
    def of(cls, stream: Stream, model: Model, tokens: Tokens, counts: Floats, formulas: int) -> "Doubts":
        """Let a model read so many formulas. counts: how often each token occurs."""
        stream.seed(0)
        everything, rng = np.arange(len(tokens)), stream.array_rng
        sure = (
            everything,
            everything[:, None].repeat(OPTIONS, 1),
            np.tile([0] + [NO_OPTION] * (OPTIONS - 1), (len(tokens), 1)),
        )
        parts = [sure, *(_read(stream, model, tokens) for _ in range(formulas)), *_misspelt(tokens, counts, rng)]
        truths, options, scores = (np.concatenate(own) for own in zip(*parts, strict=True))
        order = np.argsort(truths, kind="stable")
        return cls(options[order], scores[order], np.searchsorted(truths[order], np.arange(len(tokens) + 1)))

    def drawn(self, truths: Ints, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return options and their log probabilities (pages, n, OPTIONS). A writer has a habit for each token."""
        pages, first, counts = len(truths), self.starts[:-1], np.diff(self.starts)
        habits = first + (counts * rng.random((3, pages, len(first)))).astype(int)
        margins = self.scores[habits, 0] - self.scores[habits, 1] + 1e3 * (rng.random(habits.shape) < 0.45)
        habit = np.take_along_axis(np.take_along_axis(habits, margins.argmin(0)[None], 0)[0], truths, 1)
        any_sample = first[truths] + (counts[truths] * rng.random(truths.shape)).astype(int)
        samples = np.where(rng.random(truths.shape) < rng.uniform(0, 0.8, (pages, 1)), habit, any_sample)
        options, scores = self.options[samples], self.scores[samples]
        is_option = scores > NO_OPTION
        scores = scores + rng.uniform(0.2, 1.0, (pages, 1, 1)) * rng.standard_normal(scores.shape)
        scores = np.where(is_option, scores * rng.uniform(0.65, 1.25, (pages, 1, 1)), -1e3)
        scores -= scores.max(axis=2, keepdims=True)
        scores[scores < -_BEAM] = -1e3
        scores -= np.log(np.exp(scores).sum(axis=2, keepdims=True))
        return options, scores.clip(NO_OPTION).astype(np.float32)


def _read(stream: Stream, model: Model, tokens: Tokens) -> tuple[Ints, Ints, Floats]:
    example = distort(stream.written(), stream.array_rng, stream.rng.uniform(*_VIGOUR))
    groups = example.groups()
    order = sorted(range(len(groups)), key=groups.__getitem__)
    scores = model.symbols(example.paths, [[groups[symbol] for symbol in order]])[0].labels
    best = np.argsort(-scores, axis=1)[:, :OPTIONS]
    options = [[tokens.of_label(model.folder.labels[label]) for label in row] for row in best.tolist()]
    truths = [tokens.of_label(example.labels[symbol]) for symbol in order]
    return np.array(truths), np.array(options), np.take_along_axis(scores, best, 1).clip(NO_OPTION + 1)


def _misspelt(tokens: Tokens, counts: Floats, rng: np.random.Generator) -> Sequence[tuple[Ints, Ints, Floats]]:
    """A word is taken for one that is spelt nearly alike, the more so if that is common, or for a rare one."""
    if len(tokens.words) <= _NEAR_WORDS:
        return []
    distances = cdist(tokens.words, tokens.words, scorer=Levenshtein.distance)
    usual = 0.45 * np.log(counts[tokens.first_word :] + 1)
    found = []
    for word, own in enumerate(distances):
        near = np.argsort(own - 0.2 * usual, kind="stable")[:_NEAR_WORDS]
        apart = np.append(own[near], 1.6) ** 0.8 * rng.gamma(2.2, 1.7, (_FOR_A_WORD, 1))
        scores = np.append(usual[near] - usual[word], 0) - apart + 1.6 * rng.standard_normal(apart.shape)
        best = np.argsort(-scores, axis=1)[:, :OPTIONS]
        options = np.append(tokens.first_word + near, tokens.rare_word)[best]
        truths = np.full(_FOR_A_WORD, tokens.first_word + word)
        scores = np.take_along_axis(scores, best, 1).clip(NO_OPTION + 1)
        found.append((truths, options, scores))
        if len(tokens.words[word]) > 3:  # and the other way round
            pair = np.array([[tokens.rare_word, *[tokens.first_word + word] * (OPTIONS - 1)]])
            found.append((pair[:, 0], pair, np.array([[0, rng.normal(-4, 3), *[NO_OPTION] * (OPTIONS - 2)]])))
    return found
