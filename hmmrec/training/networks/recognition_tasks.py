"""Batches, losses and progress figures for the stroke network and the symbol network."""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from hmmrec.features.geometry import Group
from hmmrec.features.inputs import stroke_inputs, symbol_inputs
from hmmrec.notation.layout import KINDS
from hmmrec.training.corpora.examples import Example
from hmmrec.training.networks.fitting import to_tensors
from hmmrec.training.networks.recognition import StrokeNetwork, SymbolNetwork
from hmmrec.training.synthesis.stream import Stream

Batch = dict[str, np.ndarray]

_POOL = 1500  # expressions that are sorted by length before they are cut into batches
_ITEMS = 960  # strokes or symbols in a batch, with padding
_PAIRS = 26000
_ROW_MULTIPLE = 64  # few distinct shapes keep the convolutions' compiled kernels in their cache
_MISSEGMENTED = 0.16
_SMOOTHING = 0.02
_ALSO = {".": r"\cdot", r"\ldots": r"\cdots"}  # what else CROHME's labels may mean
_IGNORED = -1


def _cut(examples: Sequence[Example], length: Callable[[Example], int]) -> list[list[Example]]:
    batches: list[list[Example]] = [[]]
    for example in sorted(examples, key=length):
        count, size = len(batches[-1]) + 1, length(example)
        if batches[-1] and (count * size > _ITEMS or count * size * size > _PAIRS):
            batches.append([])
        batches[-1].append(example)
    return batches


def _label_loss(scores: Tensor, targets: Tensor, also: Tensor) -> Tensor:
    first, second = (scores.gather(-1, index.clamp(min=0)[..., None])[..., 0] for index in (targets, also))
    likelihood = torch.where(also >= 0, torch.logaddexp(first, second), first)
    return -((likelihood + _SMOOTHING * scores.mean(-1)) * (targets >= 0)).sum()


def _pick_loss(scores: Tensor, targets: Tensor) -> Tensor:
    return -(scores.gather(-1, targets.clamp(min=0)[..., None])[..., 0] * (targets >= 0)).sum()


class _Task:
    def __init__(self, stream: Stream, labels: Sequence[str], tune: Sequence[Example]) -> None:
        self.stream = stream
        self.number = {label: index for index, label in enumerate(labels)}
        self.tune = [self.batch(examples, None) for examples in _cut(tune, self.length) if examples]

    def length(self, example: Example) -> int:
        raise NotImplementedError

    def batch(self, examples: Sequence[Example], rng: random.Random | None) -> Batch:
        raise NotImplementedError

    def batches(self, seed: int) -> Iterator[Batch]:
        self.stream.seed(seed)
        rng = random.Random(seed)
        while True:
            cut = _cut([self.stream.draw() for _ in range(_POOL)], self.length)[:-1]
            rng.shuffle(cut)
            for examples in cut:
                batch = self.batch(examples, rng)
                rows = len(batch["frames"])
                padded = np.arange(rows + -rows % _ROW_MULTIPLE) % rows
                yield batch | {name: batch[name][padded] for name in ("frames", "rasters", "sizes") if name in batch}

    def targets(self, example: Example) -> np.ndarray:
        """Return (2, symbols): each label's number, and that of what else it may mean."""
        also = [_ALSO.get(label, "") if example.coarse else "" for label in example.labels]
        return np.array([[self.number.get(label, _IGNORED) for label in row] for row in (example.labels, also)])


class StrokeTask(_Task):
    """Each stroke's label, and its neighbours within its symbol."""

    def length(self, example: Example) -> int:
        return len(example.paths)

    def batch(self, examples: Sequence[Example], rng: random.Random | None) -> Batch:
        batch = stroke_inputs([example.paths for example in examples])
        targets = np.full((4, *batch["present"].shape), _IGNORED)
        for index, example in enumerate(examples):
            count = len(example.paths)
            targets[:2, index, :count] = self.targets(example)[:, example.owner]
            targets[2:, index, :count] = np.arange(count)
            for group in example.groups():
                for first, second in pairwise(group):
                    targets[2, index, first], targets[3, index, second] = second, first
        return batch | {"targets": targets}

    def loss(self, network: StrokeNetwork, batch: dict[str, Tensor]) -> Tensor:
        labels, following, preceding = network(*(batch[name] for name in network.INPUTS))
        label, also, after, before = batch["targets"]
        links = _pick_loss(following, after) + _pick_loss(preceding.transpose(1, 2), before)
        return (0.7 * _label_loss(labels, label, also) + links) / _ITEMS

    def report(self, network: StrokeNetwork) -> str:
        """Return the shares of strokes labelled rightly, and of expressions whose likeliest links are all right."""
        labelled, linked = [], []
        for arrays in self.tune:
            batch = to_tensors(arrays, network)
            labels, following, _ = network(*(batch[name] for name in network.INPUTS))
            label, also, after, _ = batch["targets"]
            labelled.append(((labels.argmax(-1) == label) | (labels.argmax(-1) == also))[batch["present"]])
            linked.append(((following.argmax(-1) == after) | ~batch["present"]).all(1))
        return f"labels {_percent(labelled)}, segmentations {_percent(linked)}"


class SymbolTask(_Task):
    """Each symbol's label and relations, and which groups of strokes are no symbol at all."""

    def length(self, example: Example) -> int:
        return len(example.labels)

    def batch(self, examples: Sequence[Example], rng: random.Random | None) -> Batch:
        segmentations = [
            _missegment(example.groups(), rng) if rng and rng.random() < _MISSEGMENTED else sorted(example.groups())
            for example in examples
        ]
        batch = symbol_inputs([example.paths for example in examples], segmentations)
        targets = np.full((3, *batch["present"].shape), _IGNORED)
        children = np.full((*batch["present"].shape, len(KINDS)), _IGNORED)
        for index, (example, groups) in enumerate(zip(examples, segmentations, strict=True)):
            place = {group: position for position, group in enumerate(groups)}
            at = [place.get(group, _IGNORED) for group in example.groups()]
            whole = [symbol for symbol, position in enumerate(at) if position >= 0]
            targets[0, index, : len(groups)] = len(self.number)
            targets[:2, index, [at[symbol] for symbol in whole]] = self.targets(example)[:, whole]
            for symbol in whole:
                children[index, at[symbol]] = at[symbol]
            for parent, child, kind in example.tree:
                if at[parent] >= 0 and parent != child:
                    children[index, at[parent], kind] = at[child]
                if at[parent] >= 0 and at[child] >= 0:
                    targets[2, index, at[child]] = at[parent] * len(KINDS) + kind
        return batch | {"targets": targets, "children": children}

    def loss(self, network: SymbolNetwork, batch: dict[str, Tensor]) -> Tensor:
        labels, parents, children, alone, _ = network(*(batch[name] for name in network.INPUTS))
        label, also, parent = batch["targets"]
        alone = torch.nn.functional.embedding(batch["items"], alone)
        relations = _pick_loss(parents.transpose(1, 2).flatten(2), parent)
        relations = relations + _pick_loss(children.transpose(2, 3), batch["children"])
        return (_label_loss(labels, label, also) + 0.3 * _label_loss(alone, label, also) + 0.6 * relations) / _ITEMS

    def report(self, network: SymbolNetwork) -> str:
        """Return the shares of right labels, parents and expressions, given the true segmentation."""
        labelled, related, whole = [], [], []
        for arrays in self.tune:
            batch = to_tensors(arrays, network)
            labels, parents, *_ = network(*(batch[name] for name in network.INPUTS))
            (label, also, parent), present = batch["targets"], batch["present"]
            named = (labels.argmax(-1) == label) | (labels.argmax(-1) == also)
            placed = parents.transpose(1, 2).flatten(2).argmax(-1) == parent
            labelled.append(named[present])
            related.append(placed[present])
            whole.append(((named & placed) | ~present).all(1))
        return f"labels {_percent(labelled)}, parents {_percent(related)}, expressions {_percent(whole)}"


def _percent(hits: list[Tensor]) -> str:
    return f"{100 * torch.cat(hits).float().mean().item():.2f}%"


def _missegment(groups: list[Group], rng: random.Random) -> list[Group]:
    """Return the groups with one split, two neighbours merged, or the boundary between two moved."""
    groups = sorted(groups)
    several = [index for index, group in enumerate(groups) if len(group) > 1]
    if several and rng.random() < 0.5:
        index = rng.choice(several)
        group, cut = groups[index], rng.randrange(1, len(groups[index]))
        groups[index : index + 1] = group[:cut], group[cut:]
        if rng.random() < 0.75:
            return sorted(groups)
        index += rng.choice((-1, 1))
    else:
        index = rng.randrange(len(groups))
    if 0 <= index < len(groups) - 1:
        groups[index : index + 2] = [tuple(sorted(groups[index] + groups[index + 1]))]
    return sorted(groups)
