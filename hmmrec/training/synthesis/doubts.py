"""Clean tokens as a reader would have them: each among its look-alikes, and sometimes not the first of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist
from scipy.special import log_softmax, softmax

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.language.revising import NO_OPTION, OPTIONS, Tokens
from hmmrec.model.scores import Model
from hmmrec.training.synthesis.augmentation import distort
from hmmrec.training.synthesis.stream import Stream

_BEAM = 7.0  # how far below the best an option may be
_VIGOUR = 1.0, 2.6  # of the distortion; the network knows these writers, and a new one's glyphs are stranger to it
_FOR_A_WORD, _NEAR_WORDS = 12, 24
_BOLDNESS = 0.85  # a reader is surer than it should be, so its logs count for only this much
_COMMON = 0.8  # the power of a word's count that weighs its samples

_Samples = tuple[Ints, Floats, Floats]


@dataclass(frozen=True)
class Doubts:
    """Samples of a reader's doubts: options and scores (samples, OPTIONS).

    A token draws a sample by the chance that the sample gives it. What was really written there is not kept, so a
    network that learns the samples by heart gains nothing.
    samples, reach: the samples that each token may draw, token after token, and the running sum of their chances.
    starts: that sum at each token's start, and at the last one's end.
    """

    options: Ints
    scores: Floats
    samples: Ints
    reach: Floats
    starts: Floats

    @classmethod
    def of(cls, stream: Stream, model: Model, tokens: Tokens, counts: Ints, formulas: int) -> "Doubts":
        """Let a model read so many formulas. counts: how often each token occurs."""
        stream.seed(0)
        read = [_read(stream, model, tokens) for _ in range(formulas)]
        return cls.among([*read, *_misspelt(tokens, counts, stream.array_rng)], tokens, counts)

    @classmethod
    def among(cls, parts: Sequence[_Samples], tokens: Tokens, counts: Ints) -> "Doubts":
        """parts: options, scores and weights. Each token also gets a sample in which it is certain."""
        certain, weights = np.full((len(tokens), OPTIONS), NO_OPTION), np.full(len(tokens), 0.2)
        certain[:, 0], weights[tokens.rare_word] = 0, 3 * _FOR_A_WORD * (counts[tokens.rare_word] + 1) ** _COMMON
        sure = np.arange(len(tokens))[:, None].repeat(OPTIONS, 1), certain, weights
        options, scores, weights = (np.concatenate(own) for own in zip(sure, *parts, strict=True))
        chances = softmax(_BOLDNESS * scores, axis=1) * weights[:, None]
        order = np.argsort(options.ravel(), kind="stable")
        starts = np.append(0, np.bincount(options.ravel(), chances.ravel()).cumsum())
        return cls(options, scores, order // OPTIONS, chances.ravel()[order].cumsum(), starts)

    def drawn(self, truths: Ints, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return options and their log probabilities (pages, n, OPTIONS). A writer has a habit for each token."""
        pages = len(truths)
        habit = np.take_along_axis(rng.random((pages, len(self.starts))), truths, 1)
        shares = np.where(rng.random(truths.shape) < rng.uniform(0, 0.7, (pages, 1)), habit, rng.random(truths.shape))
        at = self.starts[truths] + (1e-6 + 0.999998 * shares) * np.diff(self.starts)[truths]
        samples = self.samples[np.searchsorted(self.reach, at)]
        options, scores = self.options[samples], self.scores[samples]
        is_option = scores > NO_OPTION
        scores = scores + rng.uniform(0.1, 0.8, (pages, 1, 1)) * rng.standard_normal(scores.shape)
        scores = np.where(is_option, scores * rng.uniform(0.75, 1.25, (pages, 1, 1)), -1e3)
        scores[scores < scores.max(axis=2, keepdims=True) - _BEAM] = -1e3
        return options, log_softmax(scores, axis=2).clip(NO_OPTION).astype(np.float32)


def _read(stream: Stream, model: Model, tokens: Tokens) -> _Samples:
    example = distort(stream.written(), stream.array_rng, stream.rng.uniform(*_VIGOUR))
    scores = model.symbols(example.paths, [sorted(example.groups())])[0].labels
    assert scores is not None
    best = np.argsort(-scores, axis=1)[:, :OPTIONS]
    options = [[tokens.of_label(model.folder.labels[label]) for label in row] for row in best.tolist()]
    return np.array(options), np.take_along_axis(scores, best, 1).clip(NO_OPTION + 1), np.ones(len(best))


def _misspelt(tokens: Tokens, counts: Ints, rng: np.random.Generator) -> Iterator[_Samples]:
    """A word is taken for one that is spelt nearly alike, the more so if that is common, or for a rare one."""
    counts = counts[tokens.first_word :] + 1
    usual = 0.45 * np.log(counts)
    for word, own in enumerate(cdist(tokens.words, tokens.words, scorer=Levenshtein.distance)):
        near = np.argsort(own - 0.2 * usual, kind="stable")[:_NEAR_WORDS]
        apart = np.append(own[near], 2) ** 0.8 * rng.gamma(2.5, 3, (_FOR_A_WORD, 1))
        scores = np.append(usual[near] - usual[word], 0) - apart + 1.3 * rng.standard_normal(apart.shape)
        best = np.argsort(-scores, axis=1)[:, :OPTIONS]
        if best.shape[1] == OPTIONS:
            options = np.append(tokens.first_word + near, tokens.rare_word)[best]
            weights = np.full(_FOR_A_WORD, counts[word] ** _COMMON)
            yield options, np.take_along_axis(scores, best, 1).clip(NO_OPTION + 1), weights
