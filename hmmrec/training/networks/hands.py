"""The network that compares a writer's glyphs, and what it is to learn.

A hand's samples of a label make a glyph likelier or less likely under that label, by the ratio in
`hmmrec.model.hands`. The network is trained so that this ratio is true: among several hands, it must name both the
label and the writer of a glyph.
"""

import random
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.drawings import joined
from hmmrec.features.glyphs import RASTER_SIZE
from hmmrec.features.hands import FRAMES, SIZES, hand_inputs
from hmmrec.ink.cleaning import Paths
from hmmrec.model.hands import NOVELTY, SHARPNESS
from hmmrec.training.corpora.examples import Example
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.recognition import path_encoder, raster_encoder
from hmmrec.training.synthesis.augmentation import distort

Hand: TypeAlias = list[list[tuple[str, Paths]]]
"""What one person wrote: expressions, each a list of labelled glyphs. An isolated symbol is a list of one."""

_WIDTH, _VECTOR, _STYLE = 256, 96, 24
_HANDS, _GLYPHS = 4, 144  # in a batch, and of each hand
_LETTERS = 22  # isolated symbols are drawn from so many letters in both cases, so that labels recur
_ROW_MULTIPLE = 64  # few distinct shapes keep the convolutions' compiled kernels in their cache
_VIGOUR = 0.45  # stronger distortion would hide how alike one writer's glyphs are


class HandNetwork(nn.Module):
    """Returns unit vectors (glyphs, width), and rarities (glyphs, 2) of each glyph as the one read and as a sample."""

    INPUTS = ("frames", "rasters", "sizes")
    OUTPUTS = ("vectors", "rarities")

    def __init__(self, labels: int) -> None:
        super().__init__()
        self.path = path_encoder(FRAMES, (48, 80, 112), _WIDTH)
        self.raster = raster_encoder(RASTER_SIZE, (32, 48, 64), _WIDTH)
        self.size = nn.Linear(SIZES, _WIDTH)
        self.mix = nn.Sequential(nn.BatchNorm1d(_WIDTH), nn.ReLU(), nn.Dropout(0.1), nn.Linear(_WIDTH, _WIDTH))
        self.norm = nn.BatchNorm1d(_WIDTH)
        self.vector = nn.Linear(_WIDTH, _VECTOR)
        self.rarity_head = nn.Linear(_WIDTH, 2)
        self.training_head = nn.Linear(_WIDTH, labels + _STYLE)

    def outputs(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the outputs, then the state from which the labels and the writer's style are told in training."""
        both = self.path(frames[:, None]) + self.raster(rasters) + 2 * self.size(sizes)
        states = self.norm(both + self.mix(both))
        vectors = functional.normalize(self.vector(states).float(), dim=1)
        return vectors, 0.3 * self.rarity_head(states).float() - 0.3 * SHARPNESS, states

    def forward(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        return self.outputs(frames, rasters, sizes)[:2]


class HandCommittee(nn.Module):
    """Networks trained apart, as one: its cosines and rarities are the means of theirs."""

    INPUTS, OUTPUTS = HandNetwork.INPUTS, HandNetwork.OUTPUTS

    def __init__(self, members: Sequence[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        vectors, rarities = zip(*(member(frames, rasters, sizes) for member in self.members), strict=True)
        return torch.cat(vectors, 1) / len(vectors) ** 0.5, torch.stack(rarities).mean(0)


class Lab(NamedTuple):
    """Hands on like devices, so that the device does not give the writer away; and how often to draw them."""

    hands: list[Hand]
    weight: float


class HandTask:
    """Batches of a few hands from one lab."""

    def __init__(self, labs: Sequence[Lab], tune: Sequence[Hand]) -> None:
        self._labs = labs
        self.labels = sorted({label for lab in labs for hand in lab.hands for own in hand for label, _ in own})
        self._number = {label: index for index, label in enumerate(self.labels)}
        self._tune = [self.batch(tune[at : at + _HANDS], None) for at in range(0, len(tune) - _HANDS + 1, _HANDS)]

    def batch(self, hands: Sequence[Hand], rng: np.random.Generator | None) -> dict[str, np.ndarray]:
        """Return the glyphs of some hands, distorted if there is an `rng`."""
        glyphs, rows = [], []
        for writer, hand in enumerate(hands):
            own = [glyph for expression in hand for _, glyph in expression]
            glyphs += _distorted(own, rng) if rng else own
            for place, expression in enumerate(hand):
                alone = len(expression) == 1 or (rng is not None and rng.random() < 0.12)
                rows += [(self._number[label], writer, place, alone) for label, _ in expression]
        labels, writers, places, alone = np.array(rows).T.copy()
        inputs = hand_inputs(*joined(glyphs), alone > 0)
        padded = np.arange(len(labels) + -len(labels) % _ROW_MULTIPLE) % len(labels)
        inputs = {name: array[padded] for name, array in inputs.items()}
        return inputs | {"labels": labels, "writers": writers, "expressions": places * len(hands) + writers}

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        rng, chance = np.random.default_rng(seed), random.Random(seed)
        letters = sorted({label.lower() for label in self.labels if len(label) == 1 and label.isalnum()})
        while True:
            (lab,) = chance.choices(self._labs, [lab.weight for lab in self._labs])
            wanted = set(chance.sample(letters, _LETTERS))
            yield self.batch([_some(hand, wanted, chance) for hand in chance.sample(lab.hands, _HANDS)], rng)

    def _scores(self, network: Any, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Return logits (glyphs, labels); log ratios (glyphs, hands, labels); and fits of style (glyphs, hands)."""
        outputs = network.outputs(*(batch[name] for name in HandNetwork.INPUTS))
        vectors, rarities, states = (output[: len(batch["labels"])] for output in outputs)
        logits, style = network.training_head(states).float().split([len(self.labels), _STYLE], 1)
        with torch.autocast(vectors.device.type, enabled=False):
            others = (batch["expressions"][:, None] != batch["expressions"]).float()
            alike = (SHARPNESS * vectors @ vectors.T + rarities[:, :1] + rarities[:, 1]).clamp(max=30).exp() * others
            slots = batch["writers"] * len(self.labels) + batch["labels"]
            empty = vectors.new_full((len(vectors), _HANDS * len(self.labels)), NOVELTY)
            ratios = (empty.index_add(1, slots, alike) / empty.index_add(1, slots, others)).log()
            # What shows the writer in any label goes here, and so stays out of the ratios.
            members = functional.one_hot(batch["writers"], _HANDS).float()
            fits = (style @ style.T * others) @ members / (others @ members + 1) / _STYLE**0.5
        return logits, ratios.unflatten(1, (_HANDS, -1)), fits

    def loss(self, network: Any, batch: dict[str, Tensor]) -> Tensor:
        logits, ratios, fits = self._scores(network, batch)
        labels, writers = batch["labels"], batch["writers"]
        both = (logits[:, None] + ratios + fits[..., None]).flatten(1)
        own = logits + ratios[torch.arange(len(labels)), writers]
        return (
            functional.cross_entropy(both, writers * len(self.labels) + labels)
            + functional.cross_entropy(own, labels)
            + functional.cross_entropy(logits, labels, label_smoothing=0.02)
        )

    def report(self, network: Any) -> Score:
        """Return the shares of glyphs named rightly without their hand and with it, and the mean log ratio."""
        rows = []
        for arrays in self._tune:
            batch = {name: torch.from_numpy(array).to(network.vector.weight.device) for name, array in arrays.items()}
            logits, ratios, _ = self._scores(network, batch)
            labels = batch["labels"]
            own = ratios[torch.arange(len(labels)), batch["writers"]]
            right = [scores.argmax(1) == labels for scores in (logits, logits + own)]
            rows.append(torch.stack([*right, own.gather(1, labels[:, None])[:, 0]], 1))
        guest, known, ratio = torch.cat(rows).mean(0).tolist()
        return Score(100 * (1 - known), f"labels {guest:.2%}, with the hand {known:.2%}, log ratio {ratio:.2f}")


def _some(hand: Hand, letters: set[str], chance: random.Random) -> Hand:
    """Return `_GLYPHS` glyphs of a hand in whole expressions, or all that it has."""
    chosen: Hand = []
    room = _GLYPHS
    for expression in chance.sample(hand, len(hand)):
        if len(expression) > 1 or expression[0][0].lower() in letters:
            chosen.append(expression[:room])
            if (room := room - len(expression)) <= 0:
                break
    return chosen or hand[:1]


def _distorted(glyphs: Sequence[Paths], rng: np.random.Generator) -> list[Paths]:
    """Distort each glyph a little, and slant them all alike."""
    counts = [len(glyph) for glyph in glyphs]
    example = Example(np.concatenate(glyphs), np.repeat(np.arange(len(glyphs)), counts), ("",) * len(glyphs), ())
    return np.split(distort(example, rng, _VIGOUR).paths, np.cumsum(counts)[:-1])
