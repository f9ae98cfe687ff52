"""The training loop that every network shares: Muon and AdamW, averaged weights, checkpoints and resuming."""

import hashlib
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader, IterableDataset
from tqdm import tqdm

from hmmrec.errors import HmmrecError
from hmmrec.training.corpora.cache import cache_folder
from hmmrec.training.networks.checkpoints import State
from hmmrec.training.networks.muon import Muon

_WARM_UP = 100
_CHECKPOINT_SECONDS = 60
_REPORTS, _MOST_BETWEEN_REPORTS = 8, 1000  # in a run; steps
_AHEAD = 64  # batches; tasks make them a few dozen at a time
_KEPT_STATES = 24  # of finished runs, in the cache


class Task(Protocol):
    """What a network is to learn."""

    def batches(self, seed: int) -> Iterator[dict[str, Any]]:
        """Yield batches for ever. This may run in another process, so a batch holds all that `loss` needs."""

    def loss(self, network: Any, batch: dict[str, Any]) -> Tensor:
        """Return the loss of one batch, whose arrays have become tensors."""


class Score(NamedTuple):
    """How a network does on its tuning data. The checkpoint with the fewest `errors` is kept."""

    errors: float
    details: str


@dataclass(frozen=True)
class Schedule:
    """The rate holds for the share `steady` of the steps, then falls linearly to nearly nothing.

    jobs: the cores to use. With more than one, batches are made beside the training.
    """

    steps: int
    rate: float = 2.5e-3
    steady: float = 0.3
    decay: float = 0.05
    seed: int = 0
    jobs: int = 1

    def at(self, step: int) -> float:
        """Return the learning rate at a step."""
        remaining = (1 - step / self.steps) / (1 - self.steady)
        return self.rate * min((step + 1) / min(_WARM_UP, self.steps / 10 + 1), 1.0, remaining + 0.01)


def to_tensors(batch: dict[str, Any], network: nn.Module) -> dict[str, Any]:
    """Return a batch with its arrays on the network's device."""
    device = next(network.parameters()).device
    return {
        name: torch.from_numpy(value).to(device) if isinstance(value, np.ndarray) else value
        for name, value in batch.items()
    }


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
    report: Callable[[Any], Score] | None = None,
    until: int | None = None,
    exported: bytes | None = None,
) -> nn.Module:
    """Train a network, going on from `checkpoint` if it exists.

    Return the running average of its weights: at the best report if there is a `report`, and otherwise at the end.
    until: the step at which to pause, if not the schedule's last.
    exported: the file that the weights came from. If `keep_state` was given it, the optimisers go on from that run.
    """
    last = until or schedule.steps
    device = "cuda" if torch.cuda.is_available() else "cpu"
    halved = torch.cuda.is_bf16_supported() if device == "cuda" else torch.cpu._is_avx512_bf16_supported()
    state, name = State(network.to(device).train(), _optimisers(network, schedule, halved)), checkpoint.stem
    if checkpoint.exists():
        state.restore(checkpoint)
        tqdm.write(f"{name}: resuming at step {state.step}", sys.stderr)
    elif exported and _kept_state(exported).exists():
        state.restore_optimisers(_kept_state(exported))
        tqdm.write(f"{name}: going on with the optimisers of the run that made it", sys.stderr)
    if report and not state.step:
        with torch.no_grad():
            tqdm.write(f"{name}: step 0, {_described(report(state.average))}", sys.stderr)
    batches = _batches(task, schedule.seed * 10**9 + state.step, schedule.jobs)
    averaged, current = (
        [tensor for tensor in module.state_dict().values() if tensor.is_floating_point()]
        for module in (state.average, network)
    )
    saved, losses, between = time.monotonic(), [], min(max(schedule.steps // _REPORTS, 50), _MOST_BETWEEN_REPORTS)
    for step in tqdm(range(state.step, last), name, schedule.steps, initial=state.step, disable=None):
        with torch.autocast(device, torch.bfloat16, enabled=halved):
            loss = task.loss(network, to_tensors(next(batches), network))
        loss.backward()
        losses.append(loss.item())
        finite = nn.utils.clip_grad_norm_(network.parameters(), 1.5, foreach=True).isfinite()
        for optimiser in state.optimisers:
            optimiser.param_groups[0]["lr"] = schedule.at(step)
            if finite:
                optimiser.step()
            optimiser.zero_grad()
        torch._foreach_lerp_(averaged, current, max(0.004, 8 / (step + 8)))
        state.step += 1
        if state.step == last or state.step % between == 0:
            line = f"{name}: step {state.step} of {schedule.steps}, loss {np.mean(losses):.3f}"
            if report:
                with torch.no_grad():
                    state.note((score := report(state.average)).errors)
                line += f", {_described(score)}"
            tqdm.write(line, sys.stderr)
            losses.clear()
        if state.step == last or time.monotonic() - saved > _CHECKPOINT_SECONDS:
            state.save(checkpoint)
            saved = time.monotonic()
    return (state.best if state.curve else state.average).cpu()


def keep_state(checkpoint: Path, exported: bytes) -> None:
    """Put a finished run's checkpoint in the cache, where a run that starts from this file of weights finds it."""
    path = _kept_state(exported)
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(checkpoint, partial := path.with_suffix(".partial"))
    partial.replace(path)
    for old in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_KEPT_STATES]:
        old.unlink(missing_ok=True)


def _kept_state(exported: bytes) -> Path:
    return cache_folder() / "optimisers" / f"{hashlib.sha256(exported).hexdigest()[:20]}.npz"


def _described(score: Score) -> str:
    return f"tuning errors {score.errors:.4g} ({score.details})"


def _optimisers(network: nn.Module, schedule: Schedule, halved: bool) -> list[torch.optim.Optimizer]:
    named = dict(network.named_parameters())
    hidden = [
        name
        for name, weights in named.items()
        if weights.ndim == 2 and min(weights.shape) >= 32 and not any(word in name for word in ("head", "embed"))
    ]
    others = [weights for name, weights in named.items() if name not in hidden]
    return [
        Muon([named[name] for name in hidden], schedule.decay, torch.bfloat16 if halved else torch.float32),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]


class _Batches(IterableDataset):
    def __init__(self, task: Task, seed: int) -> None:
        self._task, self._seed = task, seed

    def __iter__(self) -> Iterator[dict[str, Any] | str]:
        """A refusal comes as its message, which PyTorch would bury in a traceback."""
        worker = torch.utils.data.get_worker_info()
        try:
            yield from self._task.batches(self._seed + 10**7 * (worker.id if worker else 0))
        except HmmrecError as error:
            yield str(error)


def _batches(task: Task, seed: int, jobs: int) -> Iterator[dict[str, Any]]:
    """Where a process can be forked, others make the batches: one for each four cores, or all but one with a GPU."""
    if jobs == 1 or sys.platform != "linux":
        yield from task.batches(seed)
        return
    workers = jobs - 1 if torch.cuda.is_available() else -(-jobs // 4)
    loader = DataLoader(
        _Batches(task, seed),
        batch_size=None,
        num_workers=workers,
        collate_fn=lambda batch: batch,
        prefetch_factor=_AHEAD,
        multiprocessing_context="fork",
    )
    for batch in loader:
        if isinstance(batch, str):
            raise HmmrecError(batch)
        yield batch
