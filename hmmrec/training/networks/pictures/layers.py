"""What the convolutional networks are built of."""

from torch import Tensor, nn
from torch.nn import functional

from hmmrec.training.networks.recognition import Convolution


class Merge(nn.Module):
    """Adds a coarser map to one of twice its size, and mixes the sum."""

    def __init__(self, coarse: int, width: int) -> None:
        super().__init__()
        self.narrow, self.mix = Convolution(coarse, width, (1, 1), linear=True), Convolution(width, width, (3, 3))

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        enlarged = functional.interpolate(self.narrow(coarse), scale_factor=2.0)
        return self.mix(fine + enlarged[:, :, : fine.shape[2], : fine.shape[3]])
