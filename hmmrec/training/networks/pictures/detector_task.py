"""Batches and losses for the detector and the judge."""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.detection import detector_input
from hmmrec.pictures.peaks import PAD, REACH, SPOTS, STRIDE, UNIT
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.loop.varying import Warp, noisy, reinked
from hmmrec.training.networks.pictures.candidates import candidates
from hmmrec.training.networks.pictures.detector import Judge, PictureNetworks
from hmmrec.training.networks.pictures.strips import in_strips
from hmmrec.training.networks.recognition_tasks import IGNORED, label_loss, mean_score, percent_wrong, pick_loss
from hmmrec.training.synthesis.photos.crops import Crop, Crops

_POOL = 700  # crops that are sorted by height before they are laid side by side
_STRIPS, _SYMBOLS = 3, 400  # in a batch, the latter roughly
_MOST_TO_TUNE = 260  # crops of a set
_WARMING = 200  # batches in which a new detector's features are not yet worth the judge's attention

_Hits = list[tuple[str, Tensor]]


@dataclass(frozen=True)
class RealCrops:
    """Aligned pictures: lone formulas, and those of pages by their writer. share: of all crops."""

    alone: Sequence[Crop] = ()
    writers: Sequence[Sequence[Crop]] = ()
    share: float = 0.0

    def draw(self, rng: random.Random) -> Crop:
        """The two kinds are drawn from by the roots of their sizes, and the writers by a little more than that."""
        on_pages = sum(map(len, self.writers))
        if rng.choices((True, False), (len(self.alone) ** 0.5, on_pages**0.5))[0]:
            return rng.choice(self.alone)
        return rng.choice(rng.choices(self.writers, [len(own) ** 0.6 for own in self.writers])[0])


class DetectorTask:
    """warm: the detector has been trained before. tune: aligned pictures, by the name of their set."""

    def __init__(
        self, crops: Crops, labels: Sequence[str], warm: bool, real: RealCrops, tune: dict[str, Sequence[Crop]]
    ) -> None:
        self.crops, self.real, self.number = crops, real, {label: index for index, label in enumerate(labels)}
        self._warming = 0 if warm else _WARMING
        self._noise, self._scale = np.random.default_rng(0), training_device().scale
        crops.stream.seed(0)
        self.tune = {
            name: [*self._in_strips([crops.varied(crop) for crop in own[:: 1 + len(own) // _MOST_TO_TUNE]])]
            for name, own in tune.items()
            if own
        }

    def _in_strips(self, crops: Sequence[Crop]) -> Iterator[dict[str, np.ndarray]]:
        return in_strips(crops, self._scale * _STRIPS, self.number)

    def _drawn(self) -> Crop:
        rng, share = self.crops.rng, self.real.share * bool(self.real.alone or self.real.writers)
        return self.crops.varied(self.real.draw(rng)) if rng.random() < share else self.crops.synthetic()

    def sample(self) -> dict[str, np.ndarray]:
        """Return one crop as the detector takes it."""
        return {"pixels": detector_input(inkiness(self._drawn().grey, UNIT))}

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        """Yield strips. What the judge learns from depends on the detector's peaks, so `loss` adds the rest."""
        self.crops.stream.seed(seed)
        while True:
            batches = [*self._in_strips([self._drawn() for _ in range(round(self._scale**0.5 * _POOL))])]
            self.crops.rng.shuffle(batches)
            yield from batches

    def varied(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """The strips that teach centre lines are not moved."""
        pixels = batch["pixels"]
        strength = 0.3 + 1.2 * torch.rand(len(pixels), device=pixels.device)
        strength[: len(batch["lines"])] = 0
        warp = Warp(pixels, strength, UNIT, drift=0.3)
        return batch | {
            "pixels": reinked(warp.pictures(pixels), UNIT),
            "places": warp.places(batch["places"]),
            "candidates": noisy(warp.places(batch["candidates"]), 0.4),
        }

    def loss(self, network: PictureNetworks, batch: dict[str, Tensor]) -> Tensor:
        self._warming -= 1
        return self._loss(network, batch, None)

    def report(self, network: PictureNetworks) -> Score:
        """Count, per hundred, the symbols without a peak, and the candidates with a wrong label or parent."""
        scores, warming, self._warming = {}, self._warming, 0
        for name, batches in self.tune.items():
            hits: _Hits = []
            for arrays in batches:
                self._loss(network, batch := to_tensors(arrays, network), hits)
                hits.append(("peaks", batch["found"]))
            scores[name] = percent_wrong(
                [{kind: torch.cat([own for other, own in hits if other == kind]) for kind in dict(hits)}]
            )
        self._warming = warming
        return mean_score(scores)

    def _loss(self, network: PictureNetworks, batch: dict[str, Tensor], hits: _Hits | None) -> Tensor:
        maps, fine, coarse, by2 = network.detector.trunk(batch["pixels"][..., None].permute(0, 3, 1, 2))
        maps, truth = maps.permute(0, 2, 3, 1).float(), batch["lines"].float()
        total = _map_loss(maps, batch["places"], batch["trust"])
        if network.training:
            odds, known = network.detector.lines(fine[: len(truth)], by2[: len(truth)]).float(), (truth >= 0).float()
            total = total + 0.02 * functional.binary_cross_entropy_with_logits(
                odds, truth * known, known, reduction="sum"
            )
        if "candidates" not in batch:
            arrays = {name: batch[name].cpu().numpy() for name in ("places", "crops", "labels", "edges")}
            found = maps.detach().cpu().numpy() if self._warming <= 0 else None
            shares = (0.45, 0.8) if self._scale == 1 else (0.7,)  # padding costs a CPU more, and calls cost a GPU more
            batch |= to_tensors(candidates(arrays, found, shares, len(self.number), self._noise), network)
        looks = _looks(fine, coarse, batch["candidates"])
        for part in itertools.takewhile(lambda part: f"rows{part}" in batch, map(str, itertools.count())):
            given = {name.removesuffix(part): own for name, own in batch.items() if name.endswith(part)}
            total = total + self._judged(network.judge, functional.embedding(given["rows"], looks), given, hits)
        return total / (self._scale * _SYMBOLS)

    def _judged(self, judge: Judge, looks: Tensor, given: dict[str, Tensor], hits: _Hits | None) -> Tensor:
        if self._warming > 0:
            return 1.5 * label_loss(judge.alone_head(judge.look(looks)).float().log_softmax(-1), given["label"])
        labels, parents, chosen, alone, _ = judge(looks, given["sizes"], given["present"], given["pairs"])
        parents = parents.transpose(1, 2).flatten(2)
        if hits is not None:
            for kind, scores in (("label", labels), ("parent", parents)):
                hits.append((f"{kind}s", (scores.argmax(-1) == given[kind])[given[kind] != IGNORED]))
        relations = pick_loss(parents, given["parent"]) + pick_loss(chosen.transpose(2, 3), given["children"])
        return label_loss(labels, given["label"]) + 0.6 * label_loss(alone, given["label"]) + 0.5 * relations


def map_truths(shape: Sequence[int], places: Tensor, trust: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return for each cell of some maps its chance of an anchor, the nearest place as `find_peaks` reads one, and how
    much that counts.
    """
    down, across = (STRIDE * (torch.arange(side, device=places.device) + 0.5) for side in shape)
    slack = ((places[..., 4:] - places[..., 2:4]) / (1.7 * UNIT)).clamp(min=1)  # a long bar's middle is vague
    off_x, off_y = (
        ((at[:, None] - places[:, None, :, axis]) / slack[:, None, :, axis]).square()
        for axis, at in enumerate((across, down))
    )
    distance, nearest = (off_x[:, None] + off_y[:, :, None]).min(-1)
    table = torch.cat([places, (trust / slack.amax(-1))[..., None]], -1)
    own, distance = table[torch.arange(len(table), device=table.device)[:, None, None], nearest], distance.sqrt()
    offsets = torch.stack([own[..., 0] - across, own[..., 1] - down[:, None]], -1) / STRIDE
    reach = torch.cat([own[..., :2] - own[..., 2:4], own[..., 4:6] - own[..., :2]], -1)
    told = torch.cat([offsets, ((reach.clamp(min=0) + PAD) / REACH).log()], -1)
    return ((5 - distance) / 2.4).clamp(0, 1), told, ((6 - distance) / 3).clamp(0, 1) * own[..., 6]


def _map_loss(maps: Tensor, places: Tensor, trust: Tensor) -> Tensor:
    heat, told, weights = map_truths(maps.shape[1:3], places, trust)
    found = functional.binary_cross_entropy_with_logits(maps[..., 0], heat, reduction="sum")
    return 0.5 * found + 0.25 * ((maps[..., 1:] - told).abs().sum(-1) * weights).sum()


def _looks(fine: Tensor, coarse: Tensor, places: Tensor) -> Tensor:
    """Return a row of features for each of the places (strips, n, 6), from the spots that `taps` takes."""
    anchors, corners, sides = places[:, :, None, :2], places[:, :, None, 2:4], places[..., 4:] - places[..., 2:4]
    spots = corners + torch.from_numpy(SPOTS).to(places.device, non_blocking=True) * sides[:, :, None]
    points = torch.cat([anchors, spots], 2)
    grid = torch.stack([2 * points[..., axis] / (STRIDE * fine.shape[3 - axis]) - 1 for axis in range(2)], -1)
    sampled = (
        functional.grid_sample(planes.float(), at, padding_mode="border", align_corners=False)
        for planes, at in ((fine, grid), (coarse, grid[:, :, :1]))
    )
    return torch.cat([own.permute(0, 2, 3, 1).flatten(2) for own in sampled], 2).flatten(0, 1)
