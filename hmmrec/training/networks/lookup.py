"""The look-up's networks. They make different mistakes, so the model is a committee of them."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.drawings import FRAMES, PROPORTIONS, RASTER_SIZE
from hmmrec.features.glyphs import ORIENTATIONS, PATH_FEATURES
from hmmrec.training.networks.recognition import Convolution, Encoder, path_encoder

_WIDTH = 320
_PIECE, _PIECE_WIDTH, _HEADS, _DEPTH = 3, 128, 4, 3  # a piece of the path has so many frames of its own


class LookupNetwork(nn.Module):
    """Scores each shape.

    Returns scores (glyphs, shapes), log likelihoods to which a log prior is to be added; and vectors (glyphs, width),
    which writer profiles compare.
    """

    INPUTS = ("frames", "rasters", "sizes")
    OUTPUTS = ("scores", "vectors")


class ConvolutionalNetwork(LookupNetwork):
    """Reads the path from start to end, and the picture."""

    def __init__(self, shapes: int) -> None:
        super().__init__()
        self.path = path_encoder(FRAMES, (64, 96, 128), _WIDTH)
        layers = [
            Convolution(ORIENTATIONS, 48, (4, 4), 2),
            Convolution(48, 96, (3, 3), 2),
            Convolution(96, 96, (3, 3)),
            Convolution(96, 160, (3, 3), 2),
            Convolution(160, 160, (3, 3)),
        ]
        self.raster = Encoder(layers, (RASTER_SIZE // 8) ** 2, _WIDTH)
        self.size = nn.Linear(PROPORTIONS, _WIDTH)
        self.mix = nn.Sequential(nn.BatchNorm1d(_WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH))
        self.norm = nn.BatchNorm1d(_WIDTH)
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(_WIDTH, shapes))

    def forward(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        path = self.path(frames[:, None])
        if self.training:  # the picture must also do alone, since it is the same in any stroke order
            path = path * (torch.rand_like(path[:, :1]) > 0.15)
        both = path + self.raster(rasters) + self.size(sizes)
        vectors = self.norm(both + self.mix(both))
        return self.head(vectors).float(), vectors.float()


class _Layer(nn.Module):
    """A transformer layer over the pieces of each glyph, which are kept as plain rows."""

    def __init__(self) -> None:
        super().__init__()
        width = _PIECE_WIDTH
        self.before, self.between = nn.LayerNorm(width), nn.LayerNorm(width)
        self.query, self.key, self.value = (nn.Linear(width, width, bias=False) for _ in range(3))
        self.out = nn.Linear(width, width)
        self.feed = nn.Sequential(nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))

    def forward(self, states: Tensor) -> Tensor:
        normal, size = self.before(states), _PIECE_WIDTH // _HEADS
        query, key, value = (
            part(normal).view(-1, FRAMES // _PIECE, _HEADS, size).transpose(1, 2)
            for part in (self.query, self.key, self.value)
        )
        read = (query @ key.transpose(2, 3) * size**-0.5).softmax(-1) @ value
        states = states + self.out(read.transpose(1, 2).reshape(-1, _PIECE_WIDTH))
        return states + self.feed(self.between(states))


class PieceNetwork(LookupNetwork):
    """Cuts the path into short pieces that attend to each other. It is not told their order."""

    def __init__(self, shapes: int) -> None:
        super().__init__()
        self.cut = Convolution(PATH_FEATURES, _PIECE_WIDTH, (1, _PIECE + 2), _PIECE)
        self.piece = nn.Linear(_PIECE_WIDTH, _PIECE_WIDTH)
        self.size = nn.Linear(PROPORTIONS, _PIECE_WIDTH)
        self.layers = nn.Sequential(*(_Layer() for _ in range(_DEPTH)), nn.LayerNorm(_PIECE_WIDTH))
        self.widen = nn.Sequential(nn.Linear(_PIECE_WIDTH, _WIDTH), nn.ReLU())
        self.mix = nn.Sequential(nn.BatchNorm1d(_WIDTH), nn.Linear(_WIDTH, _WIDTH))
        self.norm = nn.BatchNorm1d(_WIDTH)
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(_WIDTH, shapes))

    def forward(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        pieces = self.cut(frames[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]
        states = self.layers((self.piece(pieces) + self.size(sizes)[:, None]).float().view(-1, _PIECE_WIDTH))
        vectors = self.norm(self.mix(self.widen(states).view(-1, FRAMES // _PIECE, _WIDTH).mean(1)))
        return self.head(vectors).float(), vectors.float()


class Committee(LookupNetwork):
    """The mean of its members' scores, and their unit vectors end to end."""

    def __init__(self, members: Sequence[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, frames: Tensor, rasters: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        scores, vectors = zip(*(member(frames, rasters, sizes) for member in self.members), strict=True)
        return torch.stack(scores).mean(0), torch.cat([*map(functional.normalize, vectors)], 1)
