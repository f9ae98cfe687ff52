"""The networks that score letters along a line, from its strokes or its pixels."""

from typing import ClassVar

import torch
from torch import Tensor, nn

from hmmrec.training.networks.recognition import Convolution, Residual, dropped, silent
from hmmrec.words.frames import BAND_HEIGHT, FEATURES, LETTERS

_WIDTH, _MIXED = 128, 384


class _Mixing(nn.Module):
    """Mixes each frame (frames, batch, width) with its neighbours. It changes nothing until it is trained."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.wider = nn.LayerNorm(width), nn.Linear(3 * width, _MIXED)
        self.out = silent(nn.Linear(_MIXED, width))

    def forward(self, states: Tensor) -> Tensor:
        normed = self.norm(states)
        edge = torch.zeros_like(normed[:1])
        near = torch.cat([torch.cat([edge, normed[:-1]]), normed, torch.cat([normed[1:], edge])], -1)
        return states + dropped(self, self.out(self.wider(near).relu()))


class _LineNetwork(nn.Module):
    """From lines (batch, rows, columns, channels) to each frame's log probabilities of letters and odds of maths.

    deeper: what follows the layers of these numbers.
    """

    INPUTS = ("line",)
    OUTPUTS = ("letters", "maths", "states")
    BY_LABEL: ClassVar = {"head": 1}

    def __init__(self, layers: list[Convolution], rows: int, deeper: dict[int, nn.Module]) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.deeper = nn.ModuleDict({str(place): layer for place, layer in deeper.items()})
        self.narrow = nn.Linear(rows * layers[-1].shape[0], _WIDTH)
        self.deeper_local, self.deeper_states = nn.Sequential(_Mixing(_WIDTH), _Mixing(_WIDTH)), _Mixing(2 * _WIDTH)
        self.first = nn.LSTM(_WIDTH, _WIDTH, bidirectional=True)
        self.second = nn.LSTM(2 * _WIDTH, _WIDTH, bidirectional=True)
        self.skip = nn.Linear(_WIDTH, 2 * _WIDTH)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for width in (_WIDTH, 2 * _WIDTH, 2 * _WIDTH))
        self.head = nn.Linear(2 * _WIDTH, len(LETTERS) + 2)

    def forward(self, line: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        planes = line.permute(0, 3, 1, 2)
        for place, layer in enumerate(self.layers):
            planes = self.deeper[str(place)](layer(planes)) if str(place) in self.deeper else layer(planes)
        local = self.norms[0](self.deeper_local(self.narrow(planes.permute(3, 0, 2, 1).flatten(2))))
        states = self.deeper_states(self._recurrent(self.first, local) + 0.3 * self.skip(local))
        states = states + self._recurrent(self.second, self.norms[1](states))
        states = self.norms[2](states).transpose(0, 1)
        scores = self.head(states).float()
        return scores[..., :-1].log_softmax(-1), scores[..., -1], states

    def _recurrent(self, layer: nn.LSTM, given: Tensor) -> Tensor:
        if not given.is_cuda:
            return layer(given)[0]
        with torch.autocast("cuda", enabled=False):  # it would choose float16, in which small gradients vanish
            return dropped(self, layer(given.float())[0])


class PenWords(_LineNetwork):
    def __init__(self) -> None:
        sizes = (FEATURES, 64, 6, 2), (64, 64, 3, 1), (64, 128, 4, 2), (128, 128, 3, 1)
        layers = [Convolution(a, b, (1, kernel), stride) for a, b, kernel, stride in sizes]
        super().__init__(layers, 1, {1: Residual(64, (1, 5), (1, 5), start=0)})


class PixelWords(_LineNetwork):
    def __init__(self) -> None:
        layers = [Convolution(1, 24, (6, 6), 2), Convolution(24, 48, (4, 4), 2), Convolution(48, 48, (3, 3))]
        layers += [Convolution(48, 80, (4, 3), 2), Convolution(80, 80, (3, 3))]
        layers[3].stride = (2, 1)
        super().__init__(layers, BAND_HEIGHT // 8, {2: Residual(48, start=0), 4: Residual(80, start=0)})
