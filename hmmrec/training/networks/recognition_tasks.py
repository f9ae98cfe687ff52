"""Batches, losses and progress figures for the stroke network and the symbol network."""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from torch import Tensor

from hmmrec.features.geometry import Group
from hmmrec.features.inputs import stroke_inputs, symbol_inputs
from hmmrec.hmm.lattice import best_segmentations, build_lattice
from hmmrec.model.habits import TILTS, StrokeRole
from hmmrec.model.scores import Model
from hmmrec.notation.layout import KINDS
from hmmrec.training.corpora.examples import Example, TuningSet
from hmmrec.training.corpora.finer_truth import refined
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.loop.varying import varied_glyphs
from hmmrec.training.networks.recognition import StrokeNetwork, SymbolNetwork
from hmmrec.training.synthesis.augmentation import distort
from hmmrec.training.synthesis.habits import Scene, plain, with_habits
from hmmrec.training.synthesis.stream import Stream

Batch = dict[str, np.ndarray]
Item = TypeVar("Item", Example, Scene)

_POOL = 1500  # expressions that are sorted by length before they are cut into batches
_ITEMS = 960  # strokes or symbols in a batch, with padding
_PAIRS = 26000
_ROW_MULTIPLE = 64  # few distinct shapes keep the convolutions' compiled kernels in their cache
_MISSEGMENTED, _SEARCHED = 0.17, 0.7  # of the expressions; of those
_MISTAKE_BEAM = 12.0
_REALLY_JOINED = 0.05  # of the stroke network's expressions are real ones with joined symbols, if there are enough
_SMOOTHING = 0.02
_TILT_SPREAD = np.radians(4)  # of the target, since no line is quite level
_LEGIBLE_TILT = np.radians(17)  # beyond this a stroke's label and links do not matter, as the ink will be turned
IGNORED = -1


def _cut(examples: Sequence[Item], length: Callable[[Item], int], scale: int) -> list[list[Item]]:
    batches: list[list[Item]] = [[]]
    for example in sorted(examples, key=length):
        count, size = len(batches[-1]) + 1, length(example)
        if batches[-1] and (count * size > scale * _ITEMS or count * size * size > scale * _PAIRS):
            batches.append([])
        batches[-1].append(example)
    return batches


def label_loss(scores: Tensor, targets: Tensor) -> Tensor:
    return pick_loss(scores, targets) - _SMOOTHING * (scores.mean(-1) * (targets >= 0)).sum()


def pick_loss(scores: Tensor, targets: Tensor) -> Tensor:
    return -(scores.gather(-1, targets.clamp(min=0)[..., None])[..., 0] * (targets >= 0)).sum()


class _Task(Generic[Item]):
    def __init__(self, stream: Stream, labels: Sequence[str], tune: TuningSet) -> None:
        self.stream, self.scale = stream, training_device().scale
        self.number = {label: index for index, label in enumerate(labels)}
        sets = {"formulas": tune.examples, "pages": tune.on_pages}
        self.tune: dict[str, list[Batch]] = {
            name: [
                self.batch(some, None)
                for some in _cut([self.item(refined(own), None) for own in examples], self.length, self.scale)
            ]
            for name, examples in sets.items()
            if examples
        }

    def drawn(self, rng: random.Random) -> Item:
        return self.item(self.stream.draw(), rng)

    def hits(self, network: Any, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return, for each thing that the network must find, whether it did for each item of a batch."""
        raise NotImplementedError

    def report(self, network: Any) -> Score:
        """Count the errors per hundred items, as a mean over the tuning sets."""
        scores = {
            name: percent_wrong([self.hits(network, to_tensors(own, network)) for own in batches])
            for name, batches in self.tune.items()
        }
        return mean_score(scores)

    def item(self, example: Example, rng: random.Random | None) -> Item:
        raise NotImplementedError

    def length(self, item: Item) -> int:
        raise NotImplementedError

    def batch(self, items: Sequence[Item], rng: random.Random | None) -> Batch:
        raise NotImplementedError

    def sample(self) -> Batch:
        """Return a small batch, for the export to trace."""
        return self.batch([self.item(self.stream.draw(), None) for _ in range(2)], None)

    def batches(self, seed: int) -> Iterator[Batch]:
        self.stream.seed(seed)
        rng = random.Random(seed)
        while True:
            cut = _cut([self.drawn(rng) for _ in range(self.scale * _POOL)], self.length, self.scale)[:-1]
            rng.shuffle(cut)
            for examples in cut:
                batch = self.batch(examples, rng)
                rows = len(batch["frames"])
                padded = np.arange(rows + -rows % _ROW_MULTIPLE) % rows
                yield batch | {name: batch[name][padded] for name in ("frames", "rasters", "sizes") if name in batch}

    def varied(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        return varied_glyphs(batch)

    def targets(self, labels: Sequence[str]) -> np.ndarray:
        """Return each label's number."""
        return np.array([self.number.get(label, IGNORED) for label in labels], int)


class StrokeTask(_Task[Scene]):
    """Each stroke's role and label, its neighbours within its symbol, and how the whole ink is tilted and ordered."""

    def item(self, example: Example, rng: random.Random | None) -> Scene:
        return with_habits(example, self.stream.bank, rng) if rng else plain(example)

    def drawn(self, rng: random.Random) -> Scene:
        joined = self.stream.material.joined
        if rng.random() > _REALLY_JOINED * min(len(joined) / 300, 1):
            return super().drawn(rng)
        example = distort(rng.choice(joined).example, self.stream.array_rng)
        is_joined = np.array([not label for label in example.labels])[example.owner]
        return Scene(
            example.paths, example.owner, example.labels, np.where(is_joined, StrokeRole.JOINED, StrokeRole.WRITING)
        )

    def length(self, item: Scene) -> int:
        return len(item.paths)

    def batch(self, items: Sequence[Scene], rng: random.Random | None) -> Batch:
        batch = stroke_inputs([scene.paths for scene in items])
        targets = np.full((4, *batch["present"].shape), IGNORED)
        for index, scene in enumerate(items):
            targets[3, index, : len(scene.paths)] = scene.roles
            if abs(scene.tilt) > _LEGIBLE_TILT:
                continue
            written = np.flatnonzero(scene.roles == StrokeRole.WRITING)
            targets[0, index, written] = self.targets(scene.labels)[scene.owner[written]]
            targets[1:3, index, written] = written
            for first, second in pairwise(written[scene.owner[written].argsort(kind="stable")].tolist()):
                if scene.owner[first] == scene.owner[second]:
                    targets[1, index, first], targets[2, index, second] = second, first
        turns = np.array([[scene.tilt] for scene in items]) - 2 * np.pi * np.arange(TILTS) / TILTS
        tilts = np.exp((np.cos(turns) - 1) / _TILT_SPREAD**2).astype(np.float32)
        disorder = np.array([scene.disordered for scene in items], int)
        return batch | {"targets": targets, "tilts": tilts / tilts.sum(axis=1, keepdims=True), "disorder": disorder}

    def loss(self, network: StrokeNetwork, batch: dict[str, Tensor]) -> Tensor:
        labels, following, preceding, roles, tilts, disorder = network(*(batch[name] for name in network.INPUTS))
        label, after, before, role = batch["targets"]
        links = pick_loss(following, after) + pick_loss(preceding.transpose(1, 2), before)
        whole = pick_loss(disorder, batch["disorder"]) - (tilts * batch["tilts"]).sum()
        return (0.6 * label_loss(labels, label) + links + 2 * pick_loss(roles, role) + 1.5 * whole) / (
            self.scale * _ITEMS
        )

    def hits(self, network: StrokeNetwork, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        labels, following, _, roles, *_ = network(*(batch[name] for name in network.INPUTS))
        label, after, _, role = batch["targets"]
        pairs = {"labels": (labels, label), "links": (following, after), "roles": (roles, role)}
        return {name: (scores.argmax(-1) == truth)[truth != IGNORED] for name, (scores, truth) in pairs.items()}


class SymbolTask(_Task[Example]):
    """Each symbol's label and relations, and which groups of strokes are no symbol at all.

    searcher: a model whose wrong segmentations it learns to refuse, beside random ones.
    """

    searcher: Model | None = None

    def item(self, example: Example, rng: random.Random | None) -> Example:
        return example

    def length(self, item: Example) -> int:
        return len(item.labels)

    def _segmentation(self, example: Example, rng: random.Random | None) -> list[Group]:
        if rng is None or rng.random() > _MISSEGMENTED:
            return sorted(example.groups())
        searched = _nearest_mistake(self.searcher, example) if self.searcher and rng.random() < _SEARCHED else None
        return searched or _missegment(example.groups(), rng)

    def batch(self, items: Sequence[Example], rng: random.Random | None) -> Batch:
        segmentations = [self._segmentation(example, rng) for example in items]
        batch = symbol_inputs([example.paths for example in items], segmentations)
        targets = np.full((2, *batch["present"].shape), IGNORED)
        children = np.full((*batch["present"].shape, len(KINDS)), IGNORED)
        for index, (example, groups) in enumerate(zip(items, segmentations, strict=True)):
            place = {group: position for position, group in enumerate(groups)}
            at = [place.get(group, IGNORED) for group in example.groups()]
            whole = [symbol for symbol, position in enumerate(at) if position >= 0]
            targets[0, index, : len(groups)] = len(self.number)
            targets[0, index, [at[symbol] for symbol in whole]] = self.targets(example.labels)[whole]
            for symbol in whole:
                children[index, at[symbol]] = at[symbol]
            for parent, child, kind in example.tree:
                if at[parent] >= 0 and parent != child:
                    children[index, at[parent], kind] = at[child]
                if at[parent] >= 0 and at[child] >= 0:
                    targets[1, index, at[child]] = at[parent] * len(KINDS) + kind
        return batch | {"targets": targets, "children": children}

    def loss(self, network: SymbolNetwork, batch: dict[str, Tensor]) -> Tensor:
        labels, parents, children, alone, _ = network(*(batch[name] for name in network.INPUTS))
        label, parent = batch["targets"]
        alone = torch.nn.functional.embedding(batch["items"], alone)
        relations = pick_loss(parents.transpose(1, 2).flatten(2), parent)
        relations = relations + pick_loss(children.transpose(2, 3), batch["children"])
        return (label_loss(labels, label) + 0.3 * label_loss(alone, label) + 0.6 * relations) / (self.scale * _ITEMS)

    def hits(self, network: SymbolNetwork, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        labels, parents, *_ = network(*(batch[name] for name in network.INPUTS))
        (label, parent), present = batch["targets"], batch["present"]
        placed = parents.transpose(1, 2).flatten(2).argmax(-1) == parent
        return {"labels": (labels.argmax(-1) == label)[present], "parents": placed[present]}


def percent_wrong(hits: Sequence[dict[str, Tensor]]) -> Score:
    wrong = {name: 100 - 100 * torch.cat([own[name] for own in hits]).float().mean().item() for name in hits[0]}
    return Score(sum(wrong.values()), ", ".join(f"{name} {share:.2f}" for name, share in wrong.items()))


def mean_score(scores: dict[str, Score]) -> Score:
    details = "; ".join(f"{name}: {score.details}" for name, score in scores.items())
    return Score(sum(score.errors for score in scores.values()) / len(scores), details)


def _nearest_mistake(model: Model, example: Example) -> list[Group] | None:
    """Return the best wrong path through an example's lattice."""
    lattice = build_lattice(model.look(example.paths)[0], model.hmms, model.tuning.limits.strokes)
    found = best_segmentations(lattice.groups, lattice.scores.max(axis=1).tolist(), 2, _MISTAKE_BEAM)
    segmentations = (sorted(lattice.groups[index] for index in indices) for _, indices in found)
    return next((groups for groups in segmentations if groups != sorted(example.groups())), None)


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
