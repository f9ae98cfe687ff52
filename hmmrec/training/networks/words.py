"""The networks that score letters along a line, from its strokes or its pixels."""

from typing import ClassVar

from torch import Tensor, nn

from hmmrec.training.networks.recognition import Convolution
from hmmrec.words.frames import BAND_HEIGHT, FEATURES, LETTERS

_WIDTH = 128


class _LineNetwork(nn.Module):
    """From lines (batch, rows, columns, channels) to each frame's log probabilities of letters and odds of maths."""

    INPUTS = ("line",)
    OUTPUTS = ("letters", "maths", "states")
    BY_LABEL: ClassVar = {"head": 1}

    def __init__(self, layers: list[Convolution], rows: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.narrow = nn.Linear(rows * layers[-1].shape[0], _WIDTH)
        self.first = nn.LSTM(_WIDTH, _WIDTH, bidirectional=True)
        self.second = nn.LSTM(2 * _WIDTH, _WIDTH, bidirectional=True)
        self.skip = nn.Linear(_WIDTH, 2 * _WIDTH)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for width in (_WIDTH, 2 * _WIDTH, 2 * _WIDTH))
        self.head = nn.Linear(2 * _WIDTH, len(LETTERS) + 2)

    def forward(self, line: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        local = self.norms[0](self.narrow(self.layers(line.permute(0, 3, 1, 2)).permute(3, 0, 2, 1).flatten(2)))
        states = self.first(local)[0] + 0.3 * self.skip(local)
        states = states + self.second(self.norms[1](states))[0]
        states = self.norms[2](states).transpose(0, 1)
        scores = self.head(states).float()
        return scores[..., :-1].log_softmax(-1), scores[..., -1], states


class PenWords(_LineNetwork):
    def __init__(self) -> None:
        sizes = (FEATURES, 64, 6, 2), (64, 64, 3, 1), (64, 128, 4, 2), (128, 128, 3, 1)
        super().__init__([Convolution(a, b, (1, kernel), stride) for a, b, kernel, stride in sizes], 1)


class PixelWords(_LineNetwork):
    def __init__(self) -> None:
        layers = [Convolution(1, 24, (6, 6), 2), Convolution(24, 48, (4, 4), 2), Convolution(48, 48, (3, 3))]
        layers += [Convolution(48, 80, (4, 3), 2), Convolution(80, 80, (3, 3))]
        layers[3].stride = (2, 1)
        super().__init__(layers, BAND_HEIGHT // 8)
