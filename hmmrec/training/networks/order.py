"""The network that puts the passages of a page in reading order, and what it learns from."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.geometry import SIZE_FEATURES
from hmmrec.features.passages import PASSAGE_FACTS, Ordered, Placed, passage_inputs
from hmmrec.notation.document import union
from hmmrec.pages.arranging.order import best_order
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.recognition import NEVER, Context, PairScorer
from hmmrec.training.networks.recognition_tasks import pick_loss

_WIDTH, _PAGES, _MOST = 64, 12, 48  # in a batch; passages of each
_POOL = 8  # batches that are sorted by length together
_COLUMNS, _IN_BLOCKS, _UNTIMED = 0.15, 0.25, 0.3  # shares of the pages


class OrderNetwork(nn.Module):
    """From `passage_inputs` to three tables (batch, n, n): the log probability that j follows i, with "none" on the
    diagonal; the log odds that i comes anywhere before j; and those that j, if it follows, is in the same line.
    """

    INPUTS = ("sizes", "facts", "present", "pairs")
    OUTPUTS = ("following", "before", "beside")

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(SIZE_FEATURES + PASSAGE_FACTS, _WIDTH)
        self.context, self.scorer = Context(_WIDTH, 4, 3), PairScorer(_WIDTH, 48, 3)

    def forward(self, sizes: Tensor, facts: Tensor, present: Tensor, pairs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        states, geometry = self.context(self.embed(torch.cat([sizes, facts], -1)), pairs, present)
        following, before, beside = self.scorer(states, geometry, present.shape).unbind(-1)
        return torch.where(present[:, None], following, NEVER).log_softmax(-1), before, beside


class OrderTask:
    """real: the pages of each writer."""

    def __init__(self, real: Sequence[Sequence[list[Ordered]]], tune: Sequence[list[Ordered]]) -> None:
        self.real, self.tune, self.rng = real, [page for page in tune if len(page) > 1], random.Random(0)
        self._weights = [len(pages) ** 0.6 for pages in real]

    def sample(self) -> dict[str, np.ndarray]:
        return _batch([self._drawn(), self._drawn()])

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.rng.seed(seed)
        while True:
            pages = sorted((self._drawn() for _ in range(_POOL * _PAGES)), key=len)
            for start in self.rng.sample(range(0, len(pages), _PAGES), _POOL):
                yield _batch(pages[start : start + _PAGES])

    def _part(self) -> list[Ordered]:
        """Return a stretch of a real page, with a few passages missing."""
        rng = self.rng
        page = rng.choice(rng.choices(self.real, self._weights)[0])
        count = min(rng.choice((3, 8, 20, _MOST, _MOST, _MOST)), len(page))
        part = page[(start := rng.randint(0, len(page) - count)) : start + count]
        return [passage for passage in part if rng.random() > 0.04] or part

    def _column(self) -> list[Ordered]:
        """Return some passages that stand one under another, and are narrow more often than not."""
        while True:
            part, widest = self._part(), self.rng.choice((10, 16, 25, 60))
            column = part[:1]
            for passage in part[1 : _MOST // 2]:
                if passage.placed.level > column[-1].placed.level + 1:
                    column.append(passage)
            left, _, right, _ = union(passage.placed.box for passage in column)
            if right - left < widest or self.rng.random() < 0.02:
                return column

    def _drawn(self) -> list[Ordered]:
        rng, page = self.rng, self._part()
        if rng.random() < _COLUMNS:
            page = _side_by_side(self._column(), self._column(), rng)
        if is_in_blocks := rng.random() < _IN_BLOCKS:
            page = _with_blocks(page, rng.choice((0.05, 0.15, 1.0)), rng)
        is_timed = rng.random() > (0.7 if is_in_blocks else _UNTIMED)
        across = (down := math.exp(rng.gauss(0, 0.15))) * math.exp(rng.gauss(0, 0.15))
        slope = rng.gauss(0, 0.008)

        def varied(passage: Ordered) -> Ordered:
            left, top, right, bottom = passage.placed.box
            x, y = rng.gauss(0, 0.15), rng.gauss(0, 0.08) + slope * (left + right) / 2
            box = across * left + x, down * top + y, across * right + x, down * bottom + y
            placed = passage.placed._replace(box=box, level=down * passage.placed.level + y)
            return Ordered(placed, passage.line, passage.time if is_timed else None)

        return [*map(varied, page)]

    def loss(self, network: OrderNetwork, batch: dict[str, Tensor]) -> Tensor:
        following, before, beside = network(*(batch[name] for name in network.INPUTS))
        ranks, present, after = batch["ranks"], batch["present"], batch["after"]
        apart = ranks[:, None] - ranks[:, :, None]
        weights = (present[:, None] & present[:, :, None] & (apart != 0)) / apart.abs().clamp(1, 6)
        is_level = batch["lines"][:, None] == batch["lines"][:, :, None]
        loss = pick_loss(following, after)
        for odds, truth, counted in ((before, apart > 0, 0.5 * weights), (beside, is_level, weights * (apart == 1))):
            loss = loss + functional.binary_cross_entropy_with_logits(odds, truth.float(), counted, reduction="sum")
        return loss / present.sum()

    def report(self, network: OrderNetwork) -> Score:
        """Count the passages that are not followed by the right one, and the wrong line breaks."""
        order_wrong, breaks_wrong = [], []
        for page in self.tune:
            batch = _batch([page])
            outputs = network(*(to_tensors(batch, network)[name] for name in network.INPUTS))
            following, before, beside = (output[0].cpu().numpy() for output in outputs)
            after, lines = batch["after"][0], batch["lines"][0]
            order_wrong += [after[a] != b for a, b in pairwise(best_order(following, before))]
            breaks_wrong += [(beside[a, b] > 0) != (lines[a] == lines[b]) for a, b in enumerate(after) if a != b]
        order, breaks = 100 * float(np.mean(order_wrong)), 100 * float(np.mean(breaks_wrong))
        return Score(order + breaks, f"order {order:.2f}, line breaks {breaks:.2f}")


def _side_by_side(left: list[Ordered], right: list[Ordered], rng: random.Random) -> list[Ordered]:
    first, second = (union(passage.placed.box for passage in side) for side in (left, right))
    x, y = first[2] - second[0] + rng.uniform(1.5, 8), first[1] - second[1] + rng.choice((0, rng.uniform(-1, 3)))
    if min(len(left), len(right)) < 2:  # so few would be read across
        return left

    levels = sorted({passage.placed.level for passage in left}) if rng.random() < 0.5 else []  # as on ruled paper

    def moved(passage: Ordered) -> Ordered:
        level, time = passage.placed.level + y, passage.time
        down = y + min((own - level for own in levels if abs(own - level) < 1), key=abs, default=0)
        box = np.add(passage.placed.box, (x, down, x, down)).tolist()
        placed = passage.placed._replace(box=tuple(box), level=passage.placed.level + down)
        return Ordered(placed, passage.line + left[-1].line + 1, None if time is None else time + 1e6)

    return [*left, *map(moved, right)]


def _with_blocks(page: list[Ordered], share: float, rng: random.Random) -> list[Ordered]:
    """Put blocks, as figures and typed paragraphs are, in the place of some passages that lie together."""
    result, at = [], 0
    while at < len(page):
        run, passage = page[at : at + rng.randint(1, 5)], page[at]
        box = union(member.placed.box for member in run)
        middles = np.array([other.placed.box for other in page]).reshape(-1, 2, 2).mean(axis=1)
        if rng.random() < share and ((middles > box[:2]) & (middles < box[2:])).all(axis=1).sum() <= len(run):
            passage = Ordered(Placed(box, min(box[1] + 0.5, (box[1] + box[3]) / 2)), -1 - at, passage.time)
            at += len(run) - 1
        result.append(passage)
        at += 1
    return result


def _batch(pages: Sequence[list[Ordered]]) -> dict[str, np.ndarray]:
    timed = [all(passage.time is not None for passage in page) for page in pages]
    targets, shown = np.full((3, len(pages), max(map(len, pages))), -1), []
    for number, (page, is_timed) in enumerate(zip(pages, timed, strict=True)):
        ranks = np.argsort([(passage.time or 0) if is_timed else passage.placed.level for passage in page])
        after = np.argsort(ranks)[np.minimum(ranks + 1, len(page) - 1)]
        targets[:, number, : len(page)] = ranks, after, [page[rank].line for rank in ranks]
        shown.append([page[rank].placed for rank in ranks])
    return passage_inputs(shown, timed) | dict(zip(("ranks", "after", "lines"), targets, strict=True))
