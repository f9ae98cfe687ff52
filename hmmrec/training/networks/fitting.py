"""The training loop that every network shares: Muon and AdamW, averaged weights, checkpoints and resuming."""

import copy
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from hmmrec.training.corpora.cache import save_arrays
from hmmrec.training.networks.muon import Muon

_WARM_UP = 100
_CHECKPOINT_SECONDS = 60
_REPORT_EVERY = 500


class Task(Protocol):
    """What a network is to learn."""

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        """Yield batches for ever."""

    def loss(self, network: Any, batch: dict[str, Tensor]) -> Tensor:
        """Return the loss of one batch."""


@dataclass(frozen=True)
class Schedule:
    """The rate holds for the share `steady` of the steps, then falls linearly to nearly nothing."""

    steps: int
    rate: float = 2.5e-3
    steady: float = 0.3
    decay: float = 0.05
    seed: int = 0

    def at(self, step: int) -> float:
        """Return the learning rate at a step."""
        remaining = (1 - step / self.steps) / (1 - self.steady)
        return self.rate * min((step + 1) / min(_WARM_UP, self.steps / 10 + 1), 1.0, remaining + 0.01)


def to_tensors(batch: dict[str, np.ndarray], network: nn.Module) -> dict[str, Tensor]:
    """Return a batch on the network's device."""
    device = next(network.parameters()).device
    return {name: torch.from_numpy(array).to(device) for name, array in batch.items()}


@contextmanager
def _flushing_denormals() -> Iterator[None]:
    """Round the tiniest numbers to zero, or the gradients of unlikely classes slow the CPU down."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)  # it holds for all arithmetic on the thread


@_flushing_denormals()
def fit(
    network: nn.Module,
    task: Task,
    schedule: Schedule,
    checkpoint: Path,
    report: Callable[[Any], str] | None = None,
    until: int | None = None,
) -> nn.Module:
    """Train a network, going on from `checkpoint` if it exists. Return the running average of its weights.

    until: the step at which to pause, if not the schedule's last.
    """
    last = until or schedule.steps
    device = "cuda" if torch.cuda.is_available() else "cpu"
    halved = torch.cuda.is_bf16_supported() if device == "cuda" else torch.cpu._is_avx512_bf16_supported()
    network.to(device).train()
    average = copy.deepcopy(network).eval()
    named = dict(network.named_parameters())
    hidden = [
        name
        for name, weights in named.items()
        if weights.ndim == 2 and min(weights.shape) >= 32 and not any(word in name for word in ("head", "embed"))
    ]
    optimisers: list[torch.optim.Optimizer] = [
        Muon([named[name] for name in hidden], schedule.decay, torch.bfloat16 if halved else torch.float32),
        torch.optim.AdamW(
            [weights for name, weights in named.items() if name not in hidden],
            betas=(0.9, 0.98),
            weight_decay=0.01,
            fused=True,
        ),
    ]
    start = _restore(checkpoint, network, average, optimisers) if checkpoint.exists() else 0
    if start:
        tqdm.write(f"{checkpoint.stem}: resuming at step {start}", sys.stderr)
    batches = task.batches(schedule.seed * 10**9 + start)
    averaged, current = (
        [tensor for tensor in module.state_dict().values() if tensor.is_floating_point()]
        for module in (average, network)
    )
    saved, losses = time.monotonic(), []
    for step in tqdm(range(start, last), checkpoint.stem, schedule.steps, initial=start, disable=None):
        with torch.autocast(device, torch.bfloat16, enabled=halved):
            loss = task.loss(network, to_tensors(next(batches), network))
        loss.backward()
        losses.append(loss.item())
        finite = nn.utils.clip_grad_norm_(network.parameters(), 1.5, foreach=True).isfinite()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = schedule.at(step)
            if finite:
                optimiser.step()
            optimiser.zero_grad()
        torch._foreach_lerp_(averaged, current, max(0.004, 8 / (step + 8)))
        done = step + 1
        if done == last or time.monotonic() - saved > _CHECKPOINT_SECONDS:
            _save(checkpoint, done, network, average, optimisers)
            saved = time.monotonic()
        if done == last or done % _REPORT_EVERY == 0:
            with torch.no_grad():
                scores = f", {report(average)}" if report else ""
            tqdm.write(
                f"{checkpoint.stem}: step {done} of {schedule.steps}, loss {np.mean(losses):.3f}{scores}", sys.stderr
            )
            losses.clear()
    return average.cpu()


def _save(
    path: Path, step: int, network: nn.Module, average: nn.Module, optimisers: list[torch.optim.Optimizer]
) -> None:
    tensors = {"step": torch.tensor(step)}
    for prefix, module in (("network", network), ("average", average)):
        tensors |= {f"{prefix}/{name}": tensor for name, tensor in module.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for index, state in optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser{number}/{index}/{name}": tensor for name, tensor in state.items()}
    save_arrays(path, {name: tensor.cpu().numpy() for name, tensor in tensors.items()})


def checkpoint_section(path: Path, prefix: str) -> dict[str, Tensor]:
    """Return one part of a checkpoint, such as its ``average`` weights."""
    with np.load(path) as arrays:
        return {
            name.partition("/")[2]: torch.from_numpy(arrays[name]) for name in arrays if name.split("/")[0] == prefix
        }


def _restore(path: Path, network: nn.Module, average: nn.Module, optimisers: list[torch.optim.Optimizer]) -> int:
    network.load_state_dict(checkpoint_section(path, "network"))
    average.load_state_dict(checkpoint_section(path, "average"))
    for number, optimiser in enumerate(optimisers):
        state: dict[int, dict[str, Tensor]] = {}
        for key, tensor in checkpoint_section(path, f"optimiser{number}").items():
            index, name = key.split("/")
            state.setdefault(int(index), {})[name] = tensor
        optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
    return int(checkpoint_section(path, "step")[""])
