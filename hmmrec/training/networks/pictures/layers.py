"""What the convolutional networks are built of."""

from torch import Tensor, nn
from torch.nn import functional

from hmmrec.training.networks.recognition import Convolution


class Residual(nn.Module):
    def __init__(self, width: int, first: tuple[int, int] = (3, 3), second: tuple[int, int] = (3, 3)) -> None:
        super().__init__()
        self.first, self.second = Convolution(width, width, first), Convolution(width, width, second, linear=True)
        nn.init.constant_(self.second.norm.weight, 0.4)

    def forward(self, planes: Tensor) -> Tensor:
        return functional.relu(planes + self.second(self.first(planes)))


class Merge(nn.Module):
    """Adds a coarser map to one of twice its size, and mixes the sum."""

    def __init__(self, coarse: int, width: int) -> None:
        super().__init__()
        self.narrow, self.mix = Convolution(coarse, width, (1, 1), linear=True), Convolution(width, width, (3, 3))

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        enlarged = functional.interpolate(self.narrow(coarse), scale_factor=2.0)
        return self.mix(fine + enlarged[:, :, : fine.shape[2], : fine.shape[3]])
