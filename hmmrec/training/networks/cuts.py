"""The network that finds where one symbol ends and the next begins in a stroke that holds both."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.errors import HmmrecError
from hmmrec.features.ligatures import CUT_FEATURES, CUT_POINTS, cut_frames
from hmmrec.ink.arrays import Points
from hmmrec.training.corpora.examples import Example, TuningSet
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.recognition import NEVER, Convolution
from hmmrec.training.synthesis.habits import joinable, ligature
from hmmrec.training.synthesis.stream import Stream

_BATCH = 128
_CHAINED = 0.2  # the share of strokes that run on into a third symbol, if they can
_SLACK = 0.8  # the spread of the target, in points
_NEAR = 3  # points, for the progress figure


class CutNetwork(nn.Module):
    """From frames (strokes, points, features) to the log probability (strokes, points, points) of each ligature.

    A ligature runs from the last point of one symbol to the first of the next.
    """

    INPUTS = ("frames",)
    OUTPUTS = ("ligatures",)

    def __init__(self, labels: int, width: int = 48) -> None:
        super().__init__()
        self.fine = nn.Sequential(Convolution(CUT_FEATURES, width, (1, 5)), Convolution(width, width, (1, 3)))
        self.middle = nn.Sequential(Convolution(width, 64, (1, 4), 2), Convolution(64, 96, (1, 4), 2))
        self.coarse = nn.Sequential(Convolution(96, 96, (1, 3)), Convolution(96, 96, (1, 4), 2))
        self.whole = nn.Sequential(nn.Linear(12 * CUT_POINTS, 192), nn.ReLU(), nn.Linear(192, 8 * CUT_POINTS))
        self.back = nn.Sequential(Convolution(96 + 32, 96, (1, 3)), Convolution(96, 2 * width, (1, 3)))
        self.mixed = Convolution(width + width // 2, width, (1, 3))
        self.head = nn.Linear(width, 3)

    def forward(self, frames: Tensor) -> Tensor:
        fine = self.fine(frames[:, None].permute(0, 3, 1, 2))
        middle = self.middle(fine)
        whole = self.whole(self.coarse(middle).permute(0, 2, 3, 1).flatten(1))
        back = self.back(torch.cat([middle, _spread(whole, CUT_POINTS // 4, 32)], 1))
        back = _spread(back.permute(0, 2, 3, 1), CUT_POINTS, fine.shape[1] // 2)
        end, start, inside = (
            self.head(self.mixed(torch.cat([fine, back], 1))[:, :, 0].transpose(1, 2)).float().unbind(2)
        )
        between = inside.cumsum(1)
        scores = (end - between)[:, :, None] + (start + between)[:, None]
        at = torch.arange(CUT_POINTS, device=frames.device)
        scores = torch.where((at[:, None] <= at) & (at[:, None] > 0) & (at < CUT_POINTS - 1), scores, NEVER)
        return scores.flatten(1).log_softmax(1).view(-1, CUT_POINTS, CUT_POINTS)


def _spread(values: Tensor, points: int, channels: int) -> Tensor:
    return values.reshape(-1, 1, points, channels).permute(0, 3, 1, 2)


class _Joined(NamedTuple):
    points: Points
    ligatures: list[tuple[float, float]]  # where each begins and ends, as shares of the stroke's length


def _joins(example: Example, rng: random.Random) -> Iterator[_Joined]:
    options = dict(joinable(example))
    for first in (stroke for stroke, readiness in options.items() if rng.random() < readiness):
        points, ends = example.paths[first], []
        for stroke in range(first, first + 1 + (first + 1 in options and rng.random() < _CHAINED)):
            between = ligature(points, example.paths[stroke + 1], rng)
            ends.append((len(points) - 1, len(points) + len(between)))
            points = np.concatenate([points, between, example.paths[stroke + 1]])
        arc = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        yield _Joined(points, [(arc[end] / arc[-1], arc[start] / arc[-1]) for end, start in ends])


def _batch(strokes: Sequence[_Joined]) -> dict[str, np.ndarray]:
    targets = np.zeros((len(strokes), CUT_POINTS, CUT_POINTS), np.float32)
    for target, stroke in zip(targets, strokes, strict=True):
        for shares in stroke.ligatures:
            distances = np.arange(CUT_POINTS) - (CUT_POINTS - 1) * np.array(shares)[:, None]
            target += np.outer(*np.exp(-0.5 * np.square(distances / _SLACK)))
    targets = np.triu(targets + 1e-12)
    targets[:, 0] = targets[:, :, -1] = 0
    frames = cut_frames([stroke.points for stroke in strokes])
    return {"frames": frames, "targets": targets / targets.sum(axis=(1, 2), keepdims=True)}


class CutTask:
    """Finding the ligatures in strokes made by joining neighbouring symbols."""

    def __init__(self, stream: Stream, labels: Sequence[str], tune: TuningSet) -> None:
        self.stream = stream
        rng = random.Random(0)
        self._real = [_Joined(*cut) for formula in stream.material.joined for cut in formula.cuts]
        self.tune = [
            stroke for example in tune.examples for stroke in _joins(example, rng) if len(stroke.ligatures) == 1
        ][:1500]

    def sample(self) -> dict[str, np.ndarray]:
        """Return a small batch, for the export to trace."""
        return {"frames": np.zeros((2, CUT_POINTS, CUT_FEATURES), np.float32)}

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.stream.seed(seed)
        rng = random.Random(seed)
        pool: list[_Joined] = []
        while True:
            for _ in range(1000 * _BATCH):
                pool += _joins(self.stream.draw(), rng)
                if len(pool) >= 8 * _BATCH:
                    break
            pool += rng.choices(self._real, k=min(len(self._real), len(pool) // 4)) if self._real else []
            if not pool:
                raise HmmrecError("no two symbols in these corpora stand side by side, so none can be joined")
            for _ in range(24):  # making the strokes costs more than learning from them, so each serves about thrice
                yield _batch([_reshaped(stroke, rng) for stroke in rng.choices(pool, k=_BATCH)])
            pool.clear()

    def loss(self, network: CutNetwork, batch: dict[str, Tensor]) -> Tensor:
        return -(network(batch["frames"]) * batch["targets"]).sum() / _BATCH

    def report(self, network: CutNetwork) -> Score:
        """Return the share of ligatures that are found to within a few points at both ends."""
        if not self.tune:
            return Score(0, "nothing joined to tune on")
        best = network(to_tensors(_batch(self.tune), network)["frames"]).flatten(1).argmax(1).cpu().numpy()
        truth = (CUT_POINTS - 1) * np.array([stroke.ligatures[0] for stroke in self.tune])
        found = float(np.mean(np.abs(np.column_stack(np.divmod(best, CUT_POINTS)) - truth).max(axis=1) < _NEAR))
        return Score(100 * (1 - found), f"cuts {found:.2%}")


def _reshaped(stroke: _Joined, rng: random.Random) -> _Joined:
    """Turn a stroke a little. That keeps its ligatures' shares of its length."""
    angle = rng.gauss(0, 0.08)
    return stroke._replace(points=stroke.points @ np.array([[1, angle], [-angle, 1]]))
