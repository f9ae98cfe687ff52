"""The networks of the neural model. `hmmrec.features.inputs` describes what they take."""

from collections.abc import Sequence
from typing import ClassVar, TypeAlias

import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.geometry import PAIR_FEATURES, SIZE_FEATURES
from hmmrec.features.glyphs import ORIENTATIONS, PATH_FEATURES, RASTER_SIZE
from hmmrec.features.inputs import STROKE_FRAMES, SYMBOL_FRAMES
from hmmrec.model.habits import TILTS, StrokeRole
from hmmrec.notation.layout import KINDS

NEVER = -1e4  # the logit of what cannot be; finite, so that sums and gradients stay so
_PAIR_WIDTH = 32
_GPU_ROWS = 256  # a GPU plans each convolution anew for each number of rows, so that is kept a multiple of this
_DROPPED = 0.1

Grid: TypeAlias = tuple[int, int]
"""A batch's size and its length. Items and pairs are otherwise kept as plain rows, which ONNX Runtime runs faster."""


class Convolution(nn.Module):
    """Convolution, batch norm and, unless `linear`, ReLU. The kernel is kept as a matrix, for Muon."""

    def __init__(
        self, inputs: int, outputs: int, kernel: tuple[int, int], stride: int = 1, linear: bool = False
    ) -> None:
        super().__init__()
        self.linear = linear
        self.shape = (outputs, *kernel, inputs)
        self.stride = (stride if kernel[0] > 1 else 1, stride)
        self.padding = ((kernel[0] - 1) // 2, (kernel[1] - 1) // 2)
        self.weight = nn.Linear(inputs * kernel[0] * kernel[1], outputs).weight
        self.norm = nn.BatchNorm2d(outputs, momentum=0.03)

    def forward(self, planes: Tensor) -> Tensor:
        kernel = self.weight.view(self.shape).permute(0, 3, 1, 2)
        normed = self.norm(functional.conv2d(planes, kernel, None, self.stride, self.padding))
        return normed if self.linear else functional.relu(normed, inplace=True)


class Residual(nn.Module):
    """start: the weight that its own part has before training."""

    def __init__(
        self, width: int, first: tuple[int, int] = (3, 3), second: tuple[int, int] = (3, 3), start: float = 0.4
    ) -> None:
        super().__init__()
        self.first, self.second = Convolution(width, width, first), Convolution(width, width, second, linear=True)
        nn.init.constant_(self.second.norm.weight, start)

    def forward(self, planes: Tensor) -> Tensor:
        return functional.relu(planes + self.second(self.first(planes)))


def dropped(module: nn.Module, values: Tensor) -> Tensor:
    """Return values with some left out, while a module trains on a GPU. A CPU sees too few batches to need that."""
    return functional.dropout(values, _DROPPED) if module.training and values.is_cuda else values


def silent(layer: nn.Linear) -> nn.Linear:
    """Return a layer that gives zeros until it is trained."""
    for weights in layer.parameters():
        nn.init.zeros_(weights)
    return layer


class Encoder(nn.Module):
    """Convolutions over (items, rows, columns, channels), flattened to one vector an item.

    deeper: the layers that a `Residual` follows.
    """

    def __init__(self, layers: list[Convolution], cells: int, width: int, deeper: Sequence[int] = ()) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.deeper = nn.ModuleDict()
        for place in deeper:
            channels, rows, *_ = layers[place].shape
            self.deeper[str(place)] = Residual(channels, (min(rows, 3), 3), (min(rows, 3), 3), start=0)
        self.out = nn.Linear(cells * layers[-1].shape[0], width)

    def forward(self, planes: Tensor) -> Tensor:
        if planes.is_cuda and self.training and (spare := -len(planes) % _GPU_ROWS):
            return self(planes[torch.arange(len(planes) + spare, device=planes.device) % len(planes)])[:-spare]
        planes = planes.permute(0, 3, 1, 2)
        for place, layer in enumerate(self.layers):
            planes = self.deeper[str(place)](layer(planes)) if str(place) in self.deeper else layer(planes)
        return self.out(planes.permute(0, 2, 3, 1).flatten(1))


def path_encoder(frames: int, channels: tuple[int, int, int], width: int, deeper: Sequence[int] = ()) -> Encoder:
    """Return an encoder of (items, 1, frames, PATH_FEATURES)."""
    first, second, third = channels
    layers = [
        Convolution(PATH_FEATURES, first, (1, 6), 2),
        Convolution(first, first, (1, 3)),
        Convolution(first, second, (1, 4), 2),
        Convolution(second, second, (1, 3)),
        Convolution(second, third, (1, 4), 2),
    ]
    return Encoder(layers, frames // 8, width, deeper)


def raster_encoder(size: int, channels: tuple[int, int, int], width: int, deeper: Sequence[int] = ()) -> Encoder:
    """Return an encoder of (items, size, size, ORIENTATIONS)."""
    first, second, third = channels
    layers = [
        Convolution(ORIENTATIONS, first, (4, 4), 2),
        Convolution(first, second, (3, 3), 2),
        Convolution(second, third, (3, 3)),
    ]
    return Encoder(layers, (size // 4) ** 2, width, deeper)


class Attention(nn.Module):
    """A transformer layer in which pair geometry biases the attention, and is itself attended to."""

    def __init__(self, width: int, heads: int, is_deeper: bool = False) -> None:
        super().__init__()
        self.heads, self.size = heads, width // heads
        self.before, self.between = nn.LayerNorm(width), nn.LayerNorm(width)
        self.query, self.key, self.value = (nn.Linear(width, width, bias=False) for _ in range(3))
        self.out = nn.Linear(width + heads * _PAIR_WIDTH, width)
        hidden = (4 if is_deeper else 2) * width
        self.feed = nn.Sequential(nn.Linear(width, hidden), nn.ReLU(), last := nn.Linear(hidden, width))
        for layer in (self.out, last) if is_deeper else ():
            silent(layer)

    def forward(self, states: Tensor, pairs: Tensor, bias: Tensor, grid: Grid) -> Tensor:
        """bias: (heads, batch, n, n). With the heads first, ONNX Runtime has the fewest copies to make."""
        fused = functional.linear(
            self.before(states), torch.cat([self.query.weight, self.key.weight, self.value.weight])
        )
        heads = fused.view(*grid, 3 * self.heads, self.size).permute(2, 0, 1, 3)
        with torch.autocast(states.device.type, enabled=False):  # many tiny products are slower in bfloat16
            query, key, value = heads.float().split(self.heads)
            weights = (query @ key.transpose(2, 3) * self.size**-0.5 + bias).softmax(-1)
            read = torch.cat([(weights @ value).permute(1, 2, 0, 3), weights.permute(1, 2, 0, 3) @ pairs], -1)
        states = states + dropped(self, self.out(read.reshape(-1, self.out.in_features)))
        return states + dropped(self, self.feed(self.between(states)))


class Context(nn.Module):
    """Lets each item see the others."""

    def __init__(self, width: int, heads: int, depth: int, deeper: int = 0) -> None:
        super().__init__()
        self.heads = heads
        self.geometry = nn.Sequential(nn.Linear(PAIR_FEATURES, 64), nn.ReLU(), nn.Linear(64, _PAIR_WIDTH), nn.SiLU())
        self.bias = nn.Linear(_PAIR_WIDTH, heads * depth)
        self.layers = nn.ModuleList(Attention(width, heads) for _ in range(depth))
        self.deeper = nn.ModuleList(Attention(width, heads, is_deeper=True) for _ in range(deeper))
        self.deeper_bias = nn.Linear(_PAIR_WIDTH, heads * deeper) if deeper else None
        self.norm = nn.LayerNorm(width)

    def forward(self, states: Tensor, pairs: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        """From states (batch, n, width), return rows of states (batch * n) and of geometry (batch * n * n)."""
        batch, count = present.shape
        geometry = self.geometry(pairs.reshape(-1, PAIR_FEATURES))
        bias = torch.cat([own(geometry) for own in (self.bias, self.deeper_bias) if own], 1)
        bias = bias.float().view(batch, count, count, -1).permute(3, 0, 1, 2)
        bias = 3 * bias + torch.where(present, 0.0, NEVER)[:, None]
        exact = geometry.float().view(batch, count, count, -1)
        states = states.float().reshape(-1, self.norm.normalized_shape[0])
        for layer, layer_bias in zip([*self.layers, *self.deeper], bias.split(self.heads), strict=True):
            states = layer(states, exact, layer_bias, (batch, count))
        return self.norm(states), geometry


class PairScorer(nn.Module):
    """Scores each ordered pair from both items' states and their geometry."""

    def __init__(self, width: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(width, hidden, bias=False), nn.Linear(width, hidden, bias=False)
        self.geometry = nn.Linear(_PAIR_WIDTH, hidden)
        self.out = nn.Sequential(nn.ReLU(), nn.Linear(hidden, hidden // 2), nn.ReLU(), nn.Linear(hidden // 2, outputs))

    def forward(self, states: Tensor, geometry: Tensor, grid: Grid) -> Tensor:
        batch, count = grid
        mixed = self.geometry(geometry).view(batch, count, count, -1) + self.first(states).view(batch, count, 1, -1)
        mixed = mixed + self.second(states).view(batch, 1, count, -1)
        return 2 * self.out(mixed.view(-1, self.geometry.out_features)).float().view(batch, count, count, -1)


def _positions(present: Tensor) -> Tensor:
    return torch.ones_like(present[0], dtype=torch.int64).cumsum(0)


def relation_scores(scores: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
    """Return the log probabilities of parents and of children, as `SymbolNetwork` describes them."""
    kinds = len(KINDS)
    position = _positions(present)
    allowed = (position[:, None] != position[None])[..., None] | (torch.arange(kinds, device=present.device) == 0)
    parents = torch.where(allowed & present[:, :, None, None], scores[..., :kinds], NEVER).transpose(1, 2)
    parents = parents.flatten(2).log_softmax(-1).reshape_as(parents).transpose(1, 2)
    children = torch.where(present[:, None, :, None], scores[..., kinds:], NEVER).transpose(2, 3)
    children = children.log_softmax(-1).transpose(2, 3)
    return parents, children


class StrokeNetwork(nn.Module):
    """The HMMs' emissions: for each stroke, its symbol's label, and the strokes before and after it in that symbol.

    Returns log probabilities: labels (batch, n, labels); following (batch, n, n), over j for each stroke i; and
    preceding (batch, n, n), over i for each stroke j. The diagonals stand for "none". Then the habits:
    roles (batch, n, roles); tilts (batch, TILTS); and disorder (batch, 2), for a sensible order and for none.
    """

    INPUTS = ("frames", "sizes", "items", "present", "pairs")
    OUTPUTS = ("labels", "following", "preceding", "roles", "tilts", "disorder")
    BY_LABEL: ClassVar = {"label_head": 0}
    LATER_PARTS = ("habits", "role_head", "whole", "tilt_head", "disorder_head")  # which format 1 lacks

    def __init__(self, labels: int, width: int = 160) -> None:
        super().__init__()
        self.path = path_encoder(STROKE_FRAMES, (48, 80, 112), width, deeper=[3])
        self.size = nn.Linear(SIZE_FEATURES, width)
        self.context = Context(width, 5, 3, deeper=2)
        self.label_head = nn.Linear(width, labels)
        self.links = PairScorer(width, 64, 2)
        self.habits = nn.Sequential(nn.Linear(width, 192), nn.ReLU())
        self.role_head = nn.Linear(192, len(StrokeRole))
        self.whole = nn.Sequential(nn.Linear(192 + 1, 128), nn.ReLU())
        self.tilt_head, self.disorder_head = nn.Linear(128, TILTS), nn.Linear(128, 2)

    def forward(
        self, frames: Tensor, sizes: Tensor, items: Tensor, present: Tensor, pairs: Tensor
    ) -> tuple[Tensor, ...]:
        encoded = self.path(frames[:, None]) + self.size(sizes)
        states, geometry = self.context(functional.embedding(items, encoded.float()), pairs, present)
        position = _positions(present)
        possible = (position[:, None] <= position[None]) & present[:, None]
        links = torch.where(possible[..., None], self.links(states, geometry, present.shape), NEVER)
        labels = self.label_head(states).float().log_softmax(-1).view(*present.shape, -1)
        habits, counted = self.habits(states).view(*present.shape, -1), present[..., None].float()
        count = counted.sum(1)
        whole = self.whole(torch.cat([(habits * counted).sum(1) / count, count.log() - 2], -1))
        logits = self.role_head(habits), self.tilt_head(whole), self.disorder_head(whole)
        rest = (own.float().log_softmax(-1) for own in logits)
        return labels, links[..., 0].log_softmax(2), links[..., 1].log_softmax(1), *rest


class SymbolNetwork(nn.Module):
    """A second look at the symbols of one segmentation, and the relations between them.

    Returns log probabilities: labels (batch, n, labels + 1), the last for "not a symbol"; parents (batch, n, n,
    kinds), over parent i and kind for each child j, with the root at (j, j, 0); children (batch, n, n, kinds), over
    child j for each parent i and kind, with "none" on the diagonal; and alone (items, labels + 1), the labels without
    context. Then shapes (items, width), the vectors that writer profiles compare.
    """

    INPUTS = ("frames", "rasters", "sizes", "items", "present", "pairs")
    OUTPUTS = ("labels", "parents", "children", "alone", "shapes")
    BY_LABEL: ClassVar = {"label_head": 1, "alone_head": 1}  # the parts with a row for each label, and so many more

    def __init__(self, labels: int, width: int = 192) -> None:
        super().__init__()
        self.path = path_encoder(SYMBOL_FRAMES, (64, 96, 128), 256, deeper=[3, 4])
        self.raster = raster_encoder(RASTER_SIZE, (32, 64, 64), 256, deeper=[2])
        self.size = nn.Linear(SIZE_FEATURES, 256)
        self.glyph = nn.Sequential(nn.ReLU(), nn.Linear(256, width), nn.LayerNorm(width))
        self.alone_head = nn.Linear(width, labels + 1)
        self.place = nn.Linear(SIZE_FEATURES, width)
        self.context = Context(width, 6, 4, deeper=2)
        self.label_head = nn.Linear(width, labels + 1)
        self.relations = PairScorer(width, 96, 2 * len(KINDS))

    def forward(
        self, frames: Tensor, rasters: Tensor, sizes: Tensor, items: Tensor, present: Tensor, pairs: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        shapes = self.glyph(dropped(self, self.path(frames[:, None]) + self.raster(rasters)) + self.size(sizes)).float()
        states, geometry = self.context(functional.embedding(items, shapes + self.place(sizes)), pairs, present)
        parents, children = relation_scores(self.relations(states, geometry, present.shape), present)
        labels = self.label_head(states).float().log_softmax(-1).view(*present.shape, -1)
        return labels, parents, children, self.alone_head(shapes).float().log_softmax(-1), shapes
