"""The network that sorts the strokes of a page into kinds and lines, and what it learns from."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.geometry import SIZE_FEATURES
from hmmrec.features.neighbours import NEIGHBOUR_FEATURES, NEIGHBOURS, SORTER_FRAMES, in_letters, sorter_inputs
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ordering import directed, writing_order
from hmmrec.pictures.frames import rotation
from hmmrec.pictures.survey import Stuff
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.loop.varying import varied_glyphs
from hmmrec.training.networks.recognition import dropped, path_encoder, silent
from hmmrec.training.synthesis.photos.lines import ReusedLines
from hmmrec.training.synthesis.photos.pages import UNKNOWN, Composer, Item, Sheet, marks_on
from hmmrec.training.synthesis.photos.shapes import Shape

_WIDTH, _HEADS, _DEPTH, _PAIR = 96, 4, 4, 24
_STROKES, _MOST_TOGETHER = 1600, 330  # in a batch; from one page
_REAL = 0.45  # of the strokes
_TURNED, _LEGIBLE_TILT = 0.1, 0.3  # of the pages; radians


class _Layer(nn.Module):
    """Attention to a stroke's neighbours, biased by how they lie."""

    def __init__(self, is_deeper: bool = False) -> None:
        super().__init__()
        self.before, self.between = nn.LayerNorm(_WIDTH), nn.LayerNorm(_WIDTH)
        self.query, self.key_value = nn.Linear(_WIDTH, _WIDTH // 2), nn.Linear(_WIDTH, _WIDTH)
        self.bias = nn.Linear(_PAIR, _HEADS)
        self.out = nn.Linear(_WIDTH // 2 + _HEADS * _PAIR, _WIDTH)
        self.feed = nn.Sequential(nn.Linear(_WIDTH, 2 * _WIDTH), nn.ReLU(), last := nn.Linear(2 * _WIDTH, _WIDTH))
        for layer in (self.out, last) if is_deeper else ():
            silent(layer)

    def forward(self, states: Tensor, near: Tensor, pairs: Tensor) -> Tensor:
        normed, size = self.before(states), _WIDTH // 2 // _HEADS
        heads = torch.eye(_HEADS, device=states.device).repeat_interleave(size, 1)  # which channels each head has
        keys, values = (_gathered(own, near) for own in self.key_value(normed).split(_WIDTH // 2, 1))
        logits = (self.query(normed)[:, None] * heads * size**-0.5) @ keys.transpose(1, 2)
        weights = (logits + 3 * self.bias(pairs).transpose(1, 2)).softmax(-1)
        read = torch.cat([(weights @ values * heads).sum(1), (weights @ pairs).flatten(1)], 1)
        states = states + dropped(self, self.out(read))
        return states + dropped(self, self.feed(self.between(states)))


def _gathered(rows: Tensor, near: Tensor) -> Tensor:
    return rows.contiguous().index_select(0, near.flatten()).view(-1, NEIGHBOURS, rows.shape[1])


class Sorter(nn.Module):
    """From `sorter_inputs`, to each stroke's logits of the kinds of `Stuff` after the first; the log odds that each
    neighbour is in its line; and its style: how far below its centre its line's axis lies, the log of the height of a
    digit, and the direction of its line as a vector that is longer the surer it is.
    """

    INPUTS = ("frames", "sizes", "near", "between")
    OUTPUTS = ("kinds", "links", "style")

    def __init__(self) -> None:
        super().__init__()
        self.path, self.size = (
            path_encoder(SORTER_FRAMES, (32, 48, 80), _WIDTH, deeper=[3]),
            nn.Linear(SIZE_FEATURES, _WIDTH),
        )
        self.geometry = nn.Sequential(nn.Linear(NEIGHBOUR_FEATURES, 48), nn.ReLU(), nn.Linear(48, _PAIR), nn.SiLU())
        self.layers, self.norm = nn.ModuleList(_Layer() for _ in range(_DEPTH)), nn.LayerNorm(_WIDTH)
        self.deeper = nn.ModuleList(_Layer(is_deeper=True) for _ in range(2))
        self.head = nn.Linear(_WIDTH, len(Stuff) - 1 + 4)
        self.first, self.second, self.pair = nn.Linear(_WIDTH, 40), nn.Linear(_WIDTH, 40), nn.Linear(_PAIR, 40)
        self.step = nn.Linear(1, 40, bias=False)
        self.link_head = nn.Sequential(nn.ReLU(), nn.Linear(40, 1))

    def forward(self, frames: Tensor, sizes: Tensor, near: Tensor, between: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        states, pairs = self.path(frames[:, None]) + self.size(sizes), self.geometry(between)
        for layer in (*self.layers, *self.deeper):
            states = layer(states, near, pairs)
        states = self.norm(states)
        kinds, style = self.head(states).float().split([len(Stuff) - 1, 4], 1)
        down = between[..., 9:10].sign() * ((between[..., 9:10].abs() / 0.6).exp() - 1) / 3  # from centre to centre
        apart = (down + _gathered(style[:, :1], near) - style[:, None, :1]).abs().clamp(max=3).detach()  # their axes
        mixed = self.pair(pairs) + self.first(states)[:, None] + _gathered(self.second(states), near) + self.step(apart)
        return kinds, 3 * self.link_head(mixed)[..., 0].float(), style


class _Page(NamedTuple):
    """Cleaned strokes, and for each: its kind, its line or -1, and that line's start, direction and size."""

    paths: Paths
    kinds: Ints
    lines: Ints
    axes: Floats


def _page(sheet: Sheet) -> _Page:
    strokes = [(points, item.stuff, item.line) for item in sheet.items for points in item.shape.strokes()]
    points, kinds, lines = zip(*strokes, strict=True)
    paths, everything = clean(points), np.concatenate(points)
    paths = paths * np.ptp(everything, axis=0).max() / max(paths.max(), 1e-6) + everything.min(axis=0)
    axes = [
        (*start, *((end - start + (1e-3, 0)) / np.hypot(*(end - start + (1e-3, 0)))), size)
        for (start, end), size in zip(sheet.axes, sheet.sizes, strict=True)
    ]
    return _Page(
        paths.astype(np.float32), np.array(kinds), np.array(lines), np.array([*axes, (0, 0, 1, 0, 1)])[list(lines)]
    )


class SorterTask:
    """real: the pages of each writer."""

    def __init__(self, lines: ReusedLines, real: Sequence[Sequence[Sheet]], tune: Sequence[Sheet]) -> None:
        self.lines, self.rng = lines, lines.rng
        self._strokes = _STROKES * training_device().scale
        self.real = [[_page(sheet) for sheet in sheets] for sheets in real]
        self.tune = [_seen(_page(sheet), np.eye(2)) for sheet in tune]

    def sample(self) -> dict[str, np.ndarray]:
        return self._varied(self._made_up())

    def _made_up(self) -> _Page:
        rng = self.rng
        while True:
            composer, chance = (
                Composer(self.lines, rng.uniform(14, 36), rng.uniform(8, 20), printed=False),
                rng.random(),
            )
            sheet = (
                composer.alone()
                if chance < 0.6
                else composer.sparse(rng.randint(1, 4))
                if chance < 0.75
                else composer.full()
            )
            if sheet.items:
                return _page(sheet)

    def _part(self, page: _Page) -> _Page:
        """Return the lines and other strokes around some place, as a small page or the pad has them."""
        rng, centres = self.rng, page.paths.mean(axis=1)
        distances = np.abs((centres - centres[rng.randrange(len(centres))]) * (rng.uniform(0.1, 0.6), 1)).max(axis=1)
        for line in np.unique(page.lines[page.lines >= 0]):
            distances[page.lines == line] = distances[page.lines == line].min()
        count = min(rng.choice((1, 25, 80, _MOST_TOGETHER, _MOST_TOGETHER)), len(distances))
        kept = distances <= np.sort(distances)[count - 1]
        return _Page(*(own[kept] for own in page))

    def _annotated(self, page: _Page) -> _Page:
        """Add marks, each when its line had just been written or at the end."""
        members = [np.flatnonzero(page.lines == line) for line in np.unique(page.lines[page.lines >= 0])]
        marks = marks_on(
            [list(page.paths[own]) for own in members], [page.axes[own[0], 4] for own in members], self.rng
        )
        if not (items := [Item(Shape.of(own), Stuff.MARK) for own in marks if own]):
            return page
        places = [self.rng.choice((own[-1] + 1, self.rng.randint(own[-1] + 1, len(page.paths)))) for own in members]
        at = np.repeat(places, [*map(len, marks)])
        return _Page(*(np.insert(old, at, new, axis=0) for old, new in zip(page, _page(Sheet(items)), strict=True)))

    def _varied(self, page: _Page) -> dict[str, np.ndarray]:
        rng, noise = self.rng, np.random.default_rng(self.rng.getrandbits(32))
        paths = page.paths + noise.normal(0, rng.uniform(0, 0.05), (len(page.paths), 1, 2)).astype(np.float32)
        if (chance := rng.random()) < 0.12:  # some files keep neither the order of the strokes nor their direction
            order = (
                writing_order(list(paths))
                if chance < 0.06
                else noise.permutation(len(paths))
                if chance < 0.09
                else np.argsort(paths[:, :, 1].min(axis=1))
            )
            paths, page = np.stack([*map(directed, paths[order])]), _Page._make(part[order] for part in page)
        angle = rng.gauss(0, 0.035)
        if rng.random() < _TURNED:
            angle += rng.choice(
                (rng.uniform(-0.7, 0.7), rng.uniform(-math.pi, math.pi), rng.randint(1, 3) * math.pi / 2)
            )
        shear = np.array([[math.exp(rng.gauss(0, 0.13)), 0], [rng.gauss(0, 0.1), 1]])
        return _seen(
            page._replace(paths=paths),
            shear @ rotation(-angle),
            math.exp(rng.gauss(0, 0.12)),
            abs(angle) < _LEGIBLE_TILT,
        )

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.lines.source.stream.seed(seed)
        rng, weights = self.rng, [len(pages) ** 0.5 for pages in self.real]
        while True:
            seen, count = [], 0
            while count < self._strokes:
                is_real = self.real and count < _REAL * self._strokes
                page = self._part(rng.choice(rng.choices(self.real, weights)[0])) if is_real else self._made_up()
                seen.append(own := self._varied(self._annotated(page)))
                own["near"], count = own["near"] + count, count + len(own["near"])
            yield {name: np.concatenate([own[name] for own in seen]) for name in seen[0]}

    def varied(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        return varied_glyphs(batch, "between")

    def loss(self, network: Sorter, batch: dict[str, Tensor]) -> Tensor:
        kinds, links, style = network(*(batch[name] for name in network.INPUTS))
        logs, truth = kinds.log_softmax(1), batch["kinds"]
        logs = torch.cat([logs, logs[:, Stuff.FIGURE - 1 :].logsumexp(1, keepdim=True)], 1)
        loss = functional.nll_loss(logs, torch.where(truth == UNKNOWN, -100, truth - 1), reduction="sum")
        linked = batch["links"] >= 0
        loss = loss + 0.15 * functional.binary_cross_entropy_with_logits(
            links, batch["links"] * linked, linked.float(), reduction="sum"
        )
        errors = functional.smooth_l1_loss(style, batch["style"].nan_to_num(), reduction="none", beta=0.1)
        return (
            loss + (errors * batch["style"].isfinite() * torch.tensor([0.6, 0.6, 0.3, 0.3], device=style.device)).sum()
        ) / self._strokes

    def report(self, network: Sorter) -> Score:
        """Count the strokes of a wrong kind, and the pairs of neighbours that are wrongly in one line or in two."""
        kinds_wrong, links_wrong = [], []
        for arrays in self.tune:
            batch = to_tensors(arrays, network)
            kinds, links, _ = network(*(batch[name] for name in network.INPUTS))
            found, truth = (own.clamp(max=Stuff.FIGURE) for own in (kinds.argmax(1) + 1, batch["kinds"]))
            kinds_wrong.append((found != truth)[truth != UNKNOWN])
            links_wrong.append(((links > 0) != (batch["links"] > 0))[batch["links"] >= 0])
        kinds, links = (100 * torch.cat(own).float().mean().item() for own in (kinds_wrong, links_wrong))
        return Score(kinds + links, f"kinds {kinds:.2f}, links {links:.2f}")


def _seen(page: _Page, matrix: Floats, zoom: float = 1.0, is_level: bool = True) -> dict[str, np.ndarray]:
    """Return the inputs and truths of a page under a linear map. If it is not level, only its direction is asked."""
    mapped = (page.paths @ matrix).astype(np.float32)
    paths = in_letters(mapped) * np.float32(zoom)
    scale = float(np.ptp(paths, axis=(0, 1)).max() / max(np.ptp(mapped, axis=(0, 1)).max(), 1e-6)) or 1.0
    inputs, is_written = sorter_inputs(paths), page.lines >= 0
    starts, ways, centres = page.axes[:, :2] @ matrix, page.axes[:, 2:4] @ matrix, mapped.mean(axis=1)
    style = np.full((len(paths), 4), np.nan, np.float32)
    style[:, 2:] = ways / np.hypot(*ways.T)[:, None]
    if is_level:
        style[:, 0] = scale * (starts[:, 1] + (centres[:, 0] - starts[:, 0]) * ways[:, 1] / ways[:, 0] - centres[:, 1])
        style[:, 1] = np.log(scale * page.axes[:, 4])
    style[~is_written] = np.nan
    near = inputs["near"]
    known = is_written[:, None] & is_written[near] & (near != np.arange(len(near))[:, None]) & is_level
    links = np.where(known, page.lines[near] == page.lines[:, None], -1).astype(np.float32)
    return inputs | {"kinds": np.where(is_level, page.kinds, UNKNOWN), "links": links, "style": style}
