"""Batches and losses for the detector and the judge. The judge learns from the detector's peaks, errors and all."""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.notation.layout import KINDS
from hmmrec.pictures.contrast import OUTSIDE, inkiness
from hmmrec.pictures.peaks import MULTIPLE, STRIDE, UNIT, encoded, find_peaks, separation, taps
from hmmrec.training.networks.fitting import Score, to_tensors
from hmmrec.training.networks.pictures.detector import PictureNetworks
from hmmrec.training.networks.recognition_tasks import IGNORED, label_loss, mean_score, percent_wrong, pick_loss
from hmmrec.training.synthesis.photos.crops import MASK_ZOOM, WIDEST, Crop, Crops

_POOL = 700  # crops that are sorted by height before they are laid side by side
_STRIP_PIXELS, _STRIPS = 80_000, 3
_SYMBOLS = 400  # in a batch, roughly
_MOST_TO_TUNE = 260  # crops of a set
_LEAST_PEAK = 0.06
_WARMING = 200  # batches in which a new detector's features are not yet worth the judge's attention


@dataclass(frozen=True)
class Strip:
    """Crops side by side, each with the x at which it starts, and the targets of the detector's maps."""

    pixels: Floats
    crops: list[tuple[int, Crop]]
    heat: Floats
    places: Floats
    weights: Floats
    lines: Floats  # -1 where they are not known


def _up(length: int) -> int:
    return length + -length % MULTIPLE


def _strips(crops: Sequence[Crop], spare: int) -> Iterator[Strip]:
    pending = sorted(crops, key=lambda crop: len(crop.grey))
    while len(pending) > spare:
        height = _up(len(pending[-1].grey))
        width, x, taken = max(_STRIP_PIXELS // height // 16 * 16, WIDEST), 0, []
        for index in range(len(pending) - 1, max(len(pending) - 40, -1), -1):
            if x + pending[index].grey.shape[1] <= width:
                taken.append((x, pending.pop(index)))
                x += _up(taken[-1][1].grey.shape[1] + 5)
        yield _strip(taken, height, width)


def _strip(crops: list[tuple[int, Crop]], height: int, width: int) -> Strip:
    pixels = np.full((height, width), OUTSIDE, np.float32)
    lines = np.full((MASK_ZOOM * height, MASK_ZOOM * width), -1, np.float32)
    heat, weights = np.zeros((2, height // STRIDE, width // STRIDE), np.float32)
    places = np.zeros((*heat.shape, 6), np.float32)
    for x, crop in crops:
        rows, columns = crop.grey.shape
        pixels[:rows, x : x + columns] = inkiness(crop.grey, UNIT)
        if crop.lines is not None:
            lines[: MASK_ZOOM * rows, MASK_ZOOM * x : MASK_ZOOM * (x + columns)] = crop.lines
        down, across = np.mgrid[: _up(rows) // STRIDE, : _up(columns) // STRIDE].reshape(2, -1)
        cells = STRIDE * (np.column_stack([across, down]) + np.float32(0.5))
        slack = np.maximum((crop.places[:, 4:] - crop.places[:, 2:4]) / (1.7 * UNIT), 1)  # a long bar's middle is vague
        distances = np.hypot(*((cells[:, axis, None] - crop.places[:, axis]) / slack[:, axis] for axis in range(2)))
        nearest, distance = distances.argmin(axis=1), distances.min(axis=1)
        at = down, across + x // STRIDE
        heat[at] = ((5 - distance) / 2.4).clip(0, 1)
        weights[at] = (
            ((6 - distance) / 3).clip(0, 1) * (1 if crop.lines is not None else 0.4) / slack.max(axis=1)[nearest]
        )
        places[at] = encoded(crop.places[nearest], cells)
    return Strip(pixels, crops, heat, places, weights, lines)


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
        self._noise = np.random.default_rng(0)
        crops.stream.seed(0)
        self.tune = {
            name: list(_strips([crops.varied(crop) for crop in own[:: 1 + len(own) // _MOST_TO_TUNE]], 0))
            for name, own in tune.items()
            if own
        }

    def batches(self, seed: int) -> Iterator[dict[str, Any]]:
        """Yield strips. What the judge learns from depends on the detector's peaks, so `loss` makes the rest."""
        self.crops.stream.seed(seed)
        rng, share = self.crops.rng, self.real.share * bool(self.real.alone or self.real.writers)
        while True:
            pool = [
                self.crops.varied(self.real.draw(rng)) if rng.random() < share else self.crops.synthetic()
                for _ in range(_POOL)
            ]
            strips = list(_strips(pool, 20))
            rng.shuffle(strips)
            for start in range(0, len(strips) - _STRIPS + 1, _STRIPS):
                yield {"strips": strips[start : start + _STRIPS]}

    def loss(self, network: PictureNetworks, batch: dict[str, Any]) -> Tensor:
        self._warming -= 1
        return self._loss(network, batch["strips"], [])

    def report(self, network: PictureNetworks) -> Score:
        """Count, per hundred, the symbols without a peak, and the candidates with a wrong label or parent."""
        scores, warming, self._warming = {}, self._warming, 0
        for name, strips in self.tune.items():
            hits: list[tuple[str, Tensor]] = []
            for strip in strips:
                self._loss(network, [strip], hits)
            scores[name] = percent_wrong(
                [{kind: torch.cat([own for other, own in hits if other == kind]) for kind in dict(hits)}]
            )
        self._warming = warming
        return mean_score(scores)

    def _loss(self, network: PictureNetworks, strips: Sequence[Strip], hits: list[tuple[str, Tensor]]) -> Tensor:
        total, formulas = torch.zeros(()), []
        for number, strip in enumerate(strips):
            given = to_tensors(
                {name: getattr(strip, name) for name in ("pixels", "heat", "places", "weights")}, network
            )
            pixels = given["pixels"][None, :, :, None].permute(0, 3, 1, 2)
            maps, fine, coarse, by2 = network.detector.trunk(pixels)
            maps = maps[0].permute(1, 2, 0).float()
            total = total + 0.5 * functional.binary_cross_entropy_with_logits(
                maps[..., 0], given["heat"], reduction="sum"
            )
            total = total + 0.25 * ((maps[..., 1:] - given["places"]).abs().sum(-1) * given["weights"]).sum()
            if number == 0 and network.training:  # the centre lines are learnt quickly
                truth = to_tensors({"lines": strip.lines}, network)["lines"]
                odds, known = network.detector.lines(fine, by2)[0].float(), (truth >= 0).float()
                total = total + 0.02 * functional.binary_cross_entropy_with_logits(
                    odds, truth * known, known, reduction="sum"
                )
            found = maps.detach().cpu().numpy()
            nodes = [
                self._nodes(found[:, x // STRIDE : (x + _up(c.grey.shape[1])) // STRIDE], c, hits)
                for x, c in strip.crops
            ]
            places = np.concatenate(
                [own + np.array([x, 0] * 3) for (x, _), (own, _) in zip(strip.crops, nodes, strict=True)]
            )
            looks = torch.cat([_sampled(fine, places, STRIDE, True), _sampled(coarse, places, 2 * STRIDE, False)], 1)
            pieces = looks.split([len(own) for own, _ in nodes])
            formulas += [(crop, *own, piece) for (_, crop), own, piece in zip(strip.crops, nodes, pieces, strict=True)]
        formulas.sort(key=lambda formula: len(formula[1]))
        cuts = [round(share * len(formulas)) for share in (0, 0.45, 0.8, 1)]
        for start, end in itertools.pairwise(cuts):
            total = total + self._judged(network, formulas[start:end], hits) if start < end else total
        return total / _SYMBOLS

    def _nodes(self, maps: Floats, crop: Crop, hits: list[tuple[str, Tensor]]) -> tuple[Floats, Ints]:
        """Return the candidates' places from the left, and which of them each true symbol is."""
        count = len(crop.labels)
        places = crop.places + self._noise.normal(0, 0.6, crop.places.shape).astype(np.float32)
        places[:, 4:] = np.maximum(places[:, 4:], places[:, 2:4] + 0.6)
        peaks = find_peaks(maps, _LEAST_PEAK)[0][: 2 * count + 4] if self._warming <= 0 else places[:0]
        if len(peaks):
            sides = [np.log(own[:, 4:] - own[:, 2:4] + 4) for own in (crop.places, peaks)]
            costs = separation(crop.places, peaks) + np.abs(sides[0][:, None] - sides[1]).sum(axis=2)
            costs += 0.3 * np.arange(len(peaks)) / len(peaks)
            free, wanting = np.ones(len(peaks), bool), np.ones(count, bool)
            rows, columns = np.nonzero(costs < 2.4)
            for _, symbol, peak in sorted(
                zip(costs[rows, columns].tolist(), rows.tolist(), columns.tolist(), strict=True)
            ):
                if wanting[symbol] and free[peak]:
                    places[symbol], wanting[symbol], free[peak] = peaks[peak], False, False
            hits.append(("peaks", torch.from_numpy(~wanting)))
            places = np.concatenate([places, peaks[free][: count // 3 + 2]])
        order = np.argsort(places[:, 2], kind="stable")
        return places[order], order.argsort()[:count]

    def _judged(
        self,
        network: PictureNetworks,
        formulas: Sequence[tuple[Crop, Floats, Ints, Tensor]],
        hits: list[tuple[str, Tensor]],
    ) -> Tensor:
        arrays = box_inputs([places[:, 2:] / UNIT for _, places, _, _ in formulas])
        label, parent = np.full((2, *arrays["present"].shape), IGNORED)
        children = np.full((*label.shape, len(KINDS)), IGNORED)
        for index, (crop, places, at, _) in enumerate(formulas):
            label[index, : len(places)] = len(self.number)
            label[index, at] = [self.number.get(name, IGNORED) for name in crop.labels]
            children[index, at] = at[:, None]
            above, below, kinds = np.array(crop.tree).T
            edges = above != below
            children[index, at[above[edges]], kinds[edges]] = at[below[edges]]
            parent[index, at[below]] = at[above] * len(KINDS) + kinds
        given = to_tensors(arrays | {"label": label, "parent": parent, "children": children}, network)
        looks, judge = torch.nn.utils.rnn.pad_sequence([own for *_, own in formulas], batch_first=True), network.judge
        if self._warming > 0:
            return 1.5 * label_loss(judge.alone_head(judge.look(looks)).float().log_softmax(-1), given["label"])
        labels, parents, chosen, alone, _ = judge(looks, given["sizes"], given["present"], given["pairs"])
        for kind, scores in (("label", labels), ("parent", parents.transpose(1, 2).flatten(2))):
            hits.append((f"{kind}s", (scores.argmax(-1) == given[kind])[given[kind] != IGNORED]))
        relations = pick_loss(parents.transpose(1, 2).flatten(2), given["parent"])
        relations = relations + pick_loss(chosen.transpose(2, 3), given["children"])
        return label_loss(labels, given["label"]) + 0.6 * label_loss(alone, given["label"]) + 0.5 * relations


def _sampled(planes: Tensor, places: Floats, stride: int, spread: bool) -> Tensor:
    cells, weights = (torch.from_numpy(own).to(planes.device) for own in taps(places, planes.shape[2:], stride, spread))
    rows = planes[0].permute(1, 2, 0).flatten(0, 1).float()
    return (functional.embedding(cells, rows) * weights[..., None]).sum(2).flatten(1)
