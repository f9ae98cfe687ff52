"""What a page and a formula have already said, counted so that the prior can copy from them."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.language.tokens import END

_IN_FORMULA, _ON_PAGE = (0, 1, 2), (0, 1, 2, 3, 5)  # how many tokens before a repeat must be the same too
REPEATS = len(_IN_FORMULA) + len(_ON_PAGE)
_LONGEST = max(_ON_PAGE)
_NOTHING = -1


class Context:
    """The other formulas of a page, as tree tokens, and how far each token is believed."""

    def __init__(self, formulas: Sequence[Sequence[int]], weights: Sequence[float] | Floats | None = None) -> None:
        self.tokens = np.array([*chain.from_iterable(formulas)], np.int64)
        self.weights = np.ones(len(self.tokens)) if weights is None else np.asarray(weights, float)
        self.before = _histories(self.tokens[None])[0]
        self._ends = np.cumsum([0, *map(len, formulas)])

    def then(self, later: "Context") -> "Context":
        """Return the context of its formulas and another's."""
        formulas = [formula for own in (self, later) for formula in np.split(own.tokens, own._ends[1:])[:-1]]
        return Context([own.tolist() for own in formulas], np.concatenate([self.weights, later.weights]))

    def without(self, formula: int) -> "Context":
        """Return the context of one of its own formulas."""
        other = object.__new__(Context)
        vars(other).update(vars(self), weights=self.weights.copy())
        other.weights[self._ends[formula] : self._ends[formula + 1]] = 0
        return other


def _histories(tokens: Ints) -> Ints:
    """Return (batch, n, _LONGEST): the tokens before each, latest first, as far back as its formula's start."""
    before = np.full((*tokens.shape, _LONGEST), END)
    for back in range(1, _LONGEST + 1):
        before[:, back:, back - 1] = tokens[:, :-back]
    before[..., 1:][np.logical_or.accumulate(before[..., :-1] == END, axis=-1)] = _NOTHING
    return before


def repeat_inputs(tokens: Ints, context: Context | None) -> tuple[Ints, Floats]:
    """For formulas (batch, n), return the distinct tokens that could be repeated, and (batch, n, those, REPEATS).

    Each number says how often that token has stood after the same few tokens as this place has before it: earlier in
    the formula, or anywhere in the context. A place never sees its own token, nor a later one.
    """
    batch, count = tokens.shape
    said = tokens.ravel() if context is None else np.concatenate([tokens.ravel(), context.tokens])
    seen = np.flatnonzero(np.bincount(said))  # `np.unique` would import `np.ma` at start-up
    before, counts = _histories(tokens), np.zeros((batch, count, len(seen), REPEATS), np.float32)
    same = np.broadcast_to(np.tri(count, k=-1, dtype=bool), (batch, count, count))
    own = (tokens[..., None] == seen).astype(np.float32)
    for length in _IN_FORMULA:
        if length:
            same = same & (before[:, :, None, length - 1] == before[:, None, :, length - 1])
        counts[..., length] = same.astype(np.float32) @ own
    if context is not None and len(context.tokens):
        column, flat = np.searchsorted(seen, context.tokens), counts.reshape(-1, REPEATS)
        counts[..., len(_IN_FORMULA)] = np.bincount(column, context.weights, len(seen))
        before = before.reshape(-1, _LONGEST)
        places, sources = np.nonzero(before[:, :1] == context.before[:, 0])
        for length in range(1, _LONGEST + 1):
            if length > 1:
                still = before[places, length - 1] == context.before[sources, length - 1]
                places, sources = places[still], sources[still]
            if length in _ON_PAGE:
                found = np.bincount(places * len(seen) + column[sources], context.weights[sources], len(flat))
                flat[:, len(_IN_FORMULA) + _ON_PAGE.index(length)] = found
    return seen, counts
