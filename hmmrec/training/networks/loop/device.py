"""Where training runs, and what that allows."""

from dataclasses import dataclass
from functools import cached_property

import torch


@dataclass(frozen=True)
class Device:
    """scale: how many times as large its batches are. uses: how often a batch may be learnt from, varied each time.
    onward: the share of the rate at which trained weights go on, which small batches would otherwise unsettle.

    A GPU learns from a batch many times faster than the cores can make one.
    """

    name: str = "cpu"
    scale: int = 1
    uses: int = 1
    onward: float = 0.3

    @cached_property
    def has_bfloat16(self) -> bool:
        return torch.cuda.is_bf16_supported() if self.name == "cuda" else torch.cpu._is_avx512_bf16_supported()

    def wait(self) -> None:
        """Sleep until the queued work is done. Asking for a result would keep a core busy meanwhile."""
        if self.name == "cuda":
            done = torch.cuda.Event(blocking=True)
            done.record()
            done.synchronize()


_CPU, _GPU = Device(), Device("cuda", scale=5, uses=12, onward=1.0)


def training_device() -> Device:
    return _GPU if torch.cuda.is_available() else _CPU
