"""The cheapest way to find a term in the slots of many pages at once, by Sellers' algorithm."""

import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.retrieval.index import BARRIER, WHOLE
from hmmrec.retrieval.tokens import Term, is_structure

_LACKING_STRUCTURE, _WITHIN_A_WORD = 40, 120  # costs
_NEVER = 10**6


def scores_at(slots: np.ndarray, term: Term) -> Floats:
    """Return, for each slot, how well the term matches some slots that end with it. An exact match has 1."""
    wrong = np.where(slots["wrong"] == BARRIER, _NEVER, slots["wrong"].astype(np.int64))
    passed = np.concatenate([[0], wrong.cumsum()])
    ragged = np.append(~slots["is_start"], False) * (_WITHIN_A_WORD * term.is_word)
    tokens, costs = np.ascontiguousarray(slots["tokens"]).ravel(), np.ascontiguousarray(slots["costs"]).ravel()
    width = slots["tokens"].shape[1]
    row: Ints = ragged.astype(np.int64)
    most = 0
    for token in term.tokens:
        here, found = wrong.copy(), np.flatnonzero(tokens == token)
        np.minimum.at(here, found // width, costs[found])
        lacking = _LACKING_STRUCTURE if is_structure(token) else WHOLE
        matched, row, most = row[:-1] + here, row + lacking, most + lacking
        np.minimum(row[1:], matched, out=row[1:])
        row = np.minimum.accumulate(row - passed) + passed
    return np.where(wrong == _NEVER, 0.0, 1 - (row + ragged)[1:] / most)
