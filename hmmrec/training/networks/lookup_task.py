"""What the look-up's networks are to learn."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.features.drawings import network_inputs
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.ink.cleaning import POINTS, Paths, resample
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.augmentation import distort

_SMOOTHING = 0.08
_SHUFFLED = 0.4  # the share of glyphs whose strokes come in any order and direction
_BROKEN = 0.08  # and the share with a stroke in two pieces, as tracing a picture leaves it
_ALIKE = 16  # so many glyphs get the same slant and tilt
_ALONG = np.linspace(0, 1, POINTS)


@dataclass(frozen=True)
class Pool:
    """Glyphs, the shape of each, the weight with which each is drawn, and how many of them go into a batch."""

    glyphs: Sequence[Paths]
    shapes: Ints
    weights: Floats
    per_batch: int


class LookupTask:
    """Batches of distorted glyphs from several pools.

    The loss adds the log frequencies of a glyph's pool to the scores. So the network learns none of the frequencies,
    and any prior can be put in their place (Menon and others, "Long-tail learning via logit adjustment").
    """

    def __init__(self, pools: Sequence[Pool], shapes: int) -> None:
        self._pools = pools
        shares = [np.bincount(pool.shapes, pool.weights, shapes) / pool.weights.sum() for pool in pools]
        self._priors = torch.tensor(np.repeat(shares, [pool.per_batch for pool in pools], axis=0), dtype=torch.float32)
        self._log_priors = self._priors.clamp(min=1e-9).log()

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        rng, chance = np.random.default_rng(seed), random.Random(seed)
        edges = [np.cumsum(pool.weights) for pool in self._pools]
        while True:
            glyphs, shapes = [], []
            for pool, edge in zip(self._pools, edges, strict=True):
                drawn = np.searchsorted(edge, rng.uniform(0, edge[-1], pool.per_batch))
                glyphs += [_disordered(pool.glyphs[index], chance) for index in drawn]
                shapes.append(pool.shapes[drawn])
            bent = [g for at in range(0, len(glyphs), _ALIKE) for g in _distorted(glyphs[at : at + _ALIKE], rng)]
            yield {**network_inputs(bent), "shapes": np.concatenate(shapes)}

    def loss(self, network: Any, batch: dict[str, Tensor]) -> Tensor:
        scores, _ = network(*(batch[name] for name in network.INPUTS))
        logs = (scores + self._log_priors.to(scores.device)).log_softmax(1)
        spread = -(logs * self._priors.to(scores.device)).sum(1).mean()
        return (1 - _SMOOTHING) * nn.functional.nll_loss(logs, batch["shapes"]) + _SMOOTHING * spread


def _disordered(glyph: Paths, chance: random.Random) -> Paths:
    if chance.random() < _BROKEN:
        index, cut = chance.randrange(len(glyph)), chance.uniform(0.2, 0.8)
        pieces = resample(glyph[[index, index]], np.stack([cut * _ALONG, cut + (1 - cut) * _ALONG]))
        glyph = np.concatenate([glyph[:index], pieces, glyph[index + 1 :]])
    if chance.random() < _SHUFFLED:
        order = chance.sample(range(len(glyph)), len(glyph))
        glyph = np.stack([glyph[index, :: chance.choice((1, -1))] for index in order])
    return glyph


def _distorted(glyphs: Sequence[Paths], rng: np.random.Generator) -> list[Paths]:
    """Distort glyphs of unit size all at once, as the symbols of one expression."""
    counts = [len(glyph) for glyph in glyphs]
    paths = np.concatenate(glyphs)
    paths += 0.018 * rng.standard_normal((len(paths), 1, 2), np.float32)
    example = Example(paths, np.repeat(np.arange(len(glyphs)), counts), ("",) * len(glyphs), ())
    bent = np.split(distort(example, rng).paths, np.cumsum(counts)[:-1])
    # Distortion would turn a single point into a scribble, which a drawing's scaling would then enlarge.
    return [new if old.any() else old for new, old in zip(bent, glyphs, strict=True)]
