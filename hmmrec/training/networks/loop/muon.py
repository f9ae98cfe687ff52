"""The Muon optimiser (Jordan and others, 2024), in a precision that suits the processor.

PyTorch's own always multiplies in bfloat16, which takes many times longer on a processor that lacks it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC = 3.4445, -4.7750, 2.0315  # five rounds of it bring every singular value near to 1
_LIKE_ADAMW = 0.2  # the root mean square of a step, so that both optimisers can share a rate (Liu and others, 2025)


class Muon(torch.optim.Optimizer):
    """Steps along each matrix's momentum, made orthogonal."""

    def __init__(self, matrices: Iterable[Tensor], weight_decay: float, precision: torch.dtype) -> None:
        super().__init__(matrices, {"lr": 1e-3})
        self._decay, self._precision = weight_decay, precision

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        matrices = [matrix for matrix in group["params"] if matrix.grad is not None]
        if not matrices:
            return
        for matrix in matrices:
            if not self.state[matrix]:
                self.state[matrix]["momentum_buffer"] = torch.zeros_like(matrix)
        momenta, gradients = [self.state[own]["momentum_buffer"] for own in matrices], [own.grad for own in matrices]
        torch._foreach_lerp_(momenta, gradients, 1 - _MOMENTUM)
        torch._foreach_mul_(matrices, 1 - group["lr"] * self._decay)
        ahead = [_lying(own) for own in torch._foreach_lerp(gradients, momenta, _MOMENTUM)]
        if matrices[0].is_cuda:
            directions = _all_orthogonal(ahead, self._precision)
        else:
            directions = [_orthogonal(own.to(self._precision)[None])[0] for own in ahead]
        for matrix, direction in zip(matrices, directions, strict=True):
            _lying(matrix).add_(direction, alpha=-group["lr"] * _LIKE_ADAMW * max(matrix.shape) ** 0.5)


def _lying(matrix: Tensor) -> Tensor:
    return matrix.T if matrix.shape[0] > matrix.shape[1] else matrix


def _all_orthogonal(matrices: Sequence[Tensor], precision: torch.dtype) -> list[Tensor]:
    """Pad matrices to one size, which changes no result. On a GPU it is the number of products that costs."""
    rows, columns = (max(own.shape[axis] for own in matrices) for axis in range(2))
    stack = matrices[0].new_zeros(len(matrices), rows + -rows % 8, columns + -columns % 8, dtype=precision)
    for padded, own in zip(stack, matrices, strict=True):
        padded[: own.shape[0], : own.shape[1]] = own
    return [padded[: own.shape[0], : own.shape[1]] for padded, own in zip(_orthogonal(stack), matrices, strict=True)]


def _orthogonal(stack: Tensor) -> Tensor:
    first, second, third = _QUINTIC
    stack = stack / stack.norm(dim=(1, 2), keepdim=True).clamp(min=1e-7)
    for _ in range(5):
        gram = stack @ stack.mT
        stack = torch.baddbmm(stack, torch.baddbmm(gram, gram, gram, beta=second, alpha=third), stack, beta=first)
    return stack
