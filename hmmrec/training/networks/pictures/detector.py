"""The two networks that read a pictured formula. They are trained as one."""

from typing import ClassVar

from torch import Tensor, nn
from torch.nn import functional

from hmmrec.features.geometry import SIZE_FEATURES
from hmmrec.notation.layout import KINDS
from hmmrec.training.networks.pictures.layers import Merge
from hmmrec.training.networks.recognition import Context, Convolution, PairScorer, Residual, dropped, relation_scores

_FINE, _COARSE = 64, 128
LOOKS = 5 * _FINE + _COARSE


class Detector(nn.Module):
    """Finds symbols in pixels (1, 1, height, width). Its outputs have their channels last.

    maps: for every fourth pixel, the log odds of a symbol's anchor, and its place. fine, coarse: features at every
    fourth and eighth pixel. lines: (1, 2 * height, 2 * width), the log odds of a stroke's centre line.
    """

    INPUTS = ("pixels",)
    OUTPUTS = ("maps", "fine", "coarse", "lines")

    def __init__(self) -> None:
        super().__init__()
        self.by2 = nn.Sequential(Convolution(1, 16, (6, 6), 2), Convolution(16, 32, (3, 3)))
        self.by4 = nn.Sequential(Convolution(32, _FINE, (4, 4), 2), Residual(_FINE))
        self.by8 = nn.Sequential(Convolution(_FINE, _COARSE, (4, 4), 2), Residual(_COARSE), Residual(_COARSE))
        self.by16 = nn.Sequential(Convolution(_COARSE, _COARSE, (3, 3), 2), Residual(_COARSE, (3, 3), (1, 9)))
        self.deeper4, self.deeper8 = Residual(_FINE, start=0), Residual(_COARSE, start=0)
        self.up8, self.up4 = Merge(_COARSE, _COARSE), Merge(_COARSE, _FINE)
        self.before_maps = Convolution(_FINE, 32, (3, 3))
        self.map_head = nn.Conv2d(32, 7, 1)
        self.up2 = Merge(_FINE, 32)
        self.line_head = nn.Conv2d(32, 16, 1)
        for head in (self.map_head, self.line_head):
            assert head.bias is not None
            head.bias.data[: 1 if head is self.map_head else None] = -2.5

    def trunk(self, pixels: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        by2 = self.by2(pixels)
        by4 = self.deeper4(self.by4(by2))
        by8 = self.deeper8(self.by8(by4))
        coarse = self.up8(self.by16(by8), by8)
        fine = self.up4(coarse, by4)
        return self.map_head(self.before_maps(fine)), fine, coarse, by2

    def lines(self, fine: Tensor, by2: Tensor) -> Tensor:
        return functional.pixel_shuffle(2 * self.line_head(self.up2(fine, by2)), 4)[:, 0]

    def forward(self, pixels: Tensor) -> tuple[Tensor, ...]:
        maps, fine, coarse, by2 = self.trunk(pixels)
        return *(planes.permute(0, 2, 3, 1) for planes in (maps, fine, coarse)), self.lines(fine, by2)


class Judge(nn.Module):
    """Sees a formula's candidate symbols together, and says which are symbols, their labels and their relations.

    looks: (batch, n, features), the detector's at each. The outputs are those of `SymbolNetwork`, whose context it
    starts from.
    """

    INPUTS = ("looks", "sizes", "present", "pairs")
    OUTPUTS = ("labels", "parents", "children", "alone", "shapes")
    BY_LABEL: ClassVar = {"label_head": 1, "alone_head": 1}
    LATER_PARTS = ("look",)

    def __init__(self, labels: int, width: int = 192) -> None:
        super().__init__()
        self.look = nn.Sequential(nn.Linear(LOOKS, 384), nn.GELU(), nn.Linear(384, width), nn.LayerNorm(width))
        self.alone_head = nn.Linear(width, labels + 1)
        self.place = nn.Linear(SIZE_FEATURES, width)
        self.context = Context(width, 6, 4, deeper=2)
        self.label_head = nn.Linear(width, labels + 1)
        self.relations = PairScorer(width, 96, 2 * len(KINDS))

    def forward(self, looks: Tensor, sizes: Tensor, present: Tensor, pairs: Tensor) -> tuple[Tensor, ...]:
        shapes = self.look(dropped(self, looks)).float()
        states, geometry = self.context(shapes + self.place(sizes), pairs, present)
        parents, children = relation_scores(self.relations(states, geometry, present.shape), present)
        labels = self.label_head(states).float().log_softmax(-1).view(*present.shape, -1)
        return labels, parents, children, self.alone_head(shapes).float().log_softmax(-1), shapes


class PictureNetworks(nn.Module):
    def __init__(self, labels: int) -> None:
        super().__init__()
        self.detector, self.judge = Detector(), Judge(labels)
