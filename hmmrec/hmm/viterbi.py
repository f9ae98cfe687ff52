"""Viterbi scores of many HMMs at once, as products in the max-plus semiring.

All scores are logs. The models lie along the last axis, so that every step is one long vector operation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmrec.ink.arrays import Floats, Ints

IMPOSSIBLE = -1e9
"""Stands for log 0. It is finite so that differences of scores are never NaN."""


@dataclass(frozen=True)
class SymbolModels:
    """Left-to-right HMMs, one or more to a label.

    start, end: (states, models). transitions: (states, states, models), from the first axis to the second.
    first_model: (labels,), where each label's models begin. longest_step: the most states that a transition advances.
    """

    start: Floats
    transitions: Floats
    end: Floats
    first_model: Ints
    longest_step: int

    @cached_property
    def steps(self) -> list[Floats]:
        """For each number of states advanced, the transitions (states less that number, models)."""
        count = min(self.longest_step + 1, len(self.start))
        return [self.transitions.diagonal(step).T.copy() for step in range(count)]

    @cached_property
    def dense(self) -> Floats | None:
        """The `steps` as one matrix (states, states, 1), if there is just one model: then one product is quickest."""
        if self.start.shape[1] > 1:
            return None
        band = sum(np.eye(len(self.start), k=step) for step in range(len(self.steps)))
        return np.where(np.atleast_3d(band), self.transitions, IMPOSSIBLE)

    @cached_property
    def identity(self) -> Floats:
        """(states, states, 1): the transfer matrix that leaves every score as it is."""
        return np.where(np.eye(len(self.start), dtype=bool), 0, IMPOSSIBLE).astype(np.float32)[..., None]


def advance(scores: Floats, models: SymbolModels) -> Floats:
    """Return the best score in each state after one transition. scores: (..., states, models)."""
    if models.dense is not None:
        return (scores[..., None, :] + models.dense).max(axis=-3)
    result = scores + models.steps[0]
    for step in range(1, len(models.steps)):
        later = result[..., step:, :]
        np.maximum(later, scores[..., :-step, :] + models.steps[step], out=later)
    return result


def transfer_matrices(emissions: Floats, models: SymbolModels) -> Floats:
    """Return (strokes, states, states, models): the best score from a state at the first frame to one at the last.

    emissions: (strokes, frames, states, models). With these, any group of strokes costs a few small products.
    """
    transfer: Floats = models.identity + emissions[:, 0, None]
    for frame in range(1, emissions.shape[1]):
        transfer = advance(transfer, models)
        transfer += emissions[:, frame, None]
    return transfer


def after_jumps(jumps: Floats, transfer: Floats, models: SymbolModels) -> Floats:
    """Return the transfer matrices from the last frame of one stroke to that of the next, over a pen-up frame.

    jumps: (n, states, models), that frame's emissions. transfer: the next strokes' own matrices.
    """
    return _preceded(_preceded(transfer, models) + jumps[:, :, None], models)


def _preceded(transfer: Floats, models: SymbolModels) -> Floats:
    """Return transfer matrices that start one transition earlier."""
    if models.dense is not None:
        return (models.dense[:, :, None] + transfer[:, None]).max(axis=2)
    result = transfer + models.steps[0][:, None]
    for step in range(1, len(models.steps)):
        earlier = result[:, :-step]
        np.maximum(earlier, transfer[:, step:] + models.steps[step][:, None], out=earlier)
    return result


def through(scores: Floats, transfer: Floats) -> Floats:
    """Return the scores (n, states, models) at the end of some transfer matrices, given those at their start."""
    return (scores[:, :, None] + transfer).max(axis=1)


def finish(scores: Floats, models: SymbolModels) -> Floats:
    """Return (n, labels): the score of each label's best model, ending here."""
    ended = (scores + models.end).max(axis=1)
    return (
        ended if ended.shape[1] == len(models.first_model) else np.maximum.reduceat(ended, models.first_model, axis=1)
    )
