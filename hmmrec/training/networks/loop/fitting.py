"""The training loop that every network shares: Muon and AdamW, averaged weights, checkpoints and resuming."""

import hashlib
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from hmmrec.training.corpora.cache import cache_folder
from hmmrec.training.networks.loop.checkpoints import State
from hmmrec.training.networks.loop.device import Device, training_device
from hmmrec.training.networks.loop.feeding import feed
from hmmrec.training.networks.loop.muon import Muon

_WARM_UP = 100
_CHECKPOINT_SECONDS = 60
_REPORTS, _MOST_BETWEEN_REPORTS = 8, 1000  # in a run; steps
_KEPT_STATES = 24  # of finished runs, in the cache


class Task(Protocol):
    """What a network is to learn. It may also have ``varied(batch)``, which changes one that is used again."""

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
    minutes: the time after which it ends, if its steps have not.
    """

    steps: int
    rate: float = 2.5e-3
    steady: float = 0.3
    decay: float = 0.05
    seed: int = 0
    jobs: int = 1
    minutes: float | None = None

    def progress(self, step: int, seconds: float) -> float:
        """Return the share of the run that is over."""
        return min(max(step / self.steps, seconds / 60 / self.minutes if self.minutes else 0), 1)

    def at(self, step: int, seconds: float) -> float:
        """Return the learning rate."""
        remaining = (1 - self.progress(step, seconds)) / (1 - self.steady)
        return self.rate * min((step + 1) / min(_WARM_UP, self.steps / 10 + 1), 1.0, remaining + 0.01)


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
    last, device, name = until or schedule.steps, training_device(), checkpoint.stem
    schedule = replace(schedule, rate=device.onward * schedule.rate) if exported else schedule
    torch.backends.cuda.matmul.allow_tf32 = True
    state = State(network.to(device.name).train(), _optimisers(network, schedule, device))
    if checkpoint.exists():
        state.restore(checkpoint)
        tqdm.write(f"{name}: resuming at step {state.step}", sys.stderr)
    elif exported and _kept_state(exported).exists():
        state.restore_optimisers(_kept_state(exported))
        tqdm.write(f"{name}: going on with the optimisers of the run that made it", sys.stderr)
    if report and not state.step:
        with torch.no_grad():
            tqdm.write(f"{name}: step 0, {_described(report(state.average))}", sys.stderr)
    averaged, current = (
        [tensor for tensor in module.state_dict().values() if tensor.is_floating_point()]
        for module in (state.average, network)
    )
    between, vary = min(max(schedule.steps // _REPORTS, 50), _MOST_BETWEEN_REPORTS), getattr(task, "varied", None)
    saved, losses, new = time.monotonic(), [], 0
    started, bar = saved - state.seconds, tqdm(None, name, schedule.steps, initial=state.step, disable=None)
    batches = feed(task.batches, schedule.seed * 10**9 + state.step, schedule.jobs, network, device)
    with closing(batches), bar:
        while state.step < last and schedule.progress(state.step, state.seconds) < 1:
            batch, is_new = next(batches)
            batch = vary(batch) if vary and not is_new else batch
            losses.append(_step(state, task, batch, schedule.at(state.step, state.seconds), device))
            torch._foreach_lerp_(averaged, current, max(0.004 / device.scale, 8 / (state.step + 8)))
            state.step, state.seconds, new = state.step + 1, time.monotonic() - started, new + is_new
            bar.update()
            is_last = state.step == last or schedule.progress(state.step, state.seconds) == 1
            if is_last or state.step % between == 0:
                of = f"after {state.seconds / 60:.1f} minutes" if schedule.minutes else f"of {schedule.steps}"
                line = f"{name}: step {state.step} {of}, loss {np.mean(losses):.3f}"
                line += f", {new / len(losses):.0%} new batches" * (device.uses > 1)
                if report:
                    with torch.no_grad():
                        state.note((score := report(state.average)).errors)
                    line += f", {_described(score)}"
                tqdm.write(line, sys.stderr)
                losses, new = [], 0
            if is_last or time.monotonic() - saved > _CHECKPOINT_SECONDS:
                state.save(checkpoint)
                saved = time.monotonic()
    return (state.best if state.curve else state.average).cpu()


def _step(state: State, task: Task, batch: dict[str, Any], rate: float, device: Device) -> float:
    """Learn from one batch, and return its loss."""
    with torch.autocast(device.name, torch.bfloat16, enabled=device.has_bfloat16):
        loss = task.loss(state.network, batch)
    loss.backward()
    norm = nn.utils.clip_grad_norm_(state.network.parameters(), 1.5, foreach=True)
    device.wait()
    value, size = torch.stack([loss.detach().float(), norm]).tolist()
    for optimiser in state.optimisers:
        optimiser.param_groups[0]["lr"] = rate
        if np.isfinite(size):
            optimiser.step()
        optimiser.zero_grad()
    return value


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


def _optimisers(network: nn.Module, schedule: Schedule, device: Device) -> list[torch.optim.Optimizer]:
    named = dict(network.named_parameters())
    hidden = [
        name
        for name, weights in named.items()
        if weights.ndim == 2 and min(weights.shape) >= 32 and not any(word in name for word in ("head", "embed"))
    ]
    others = [weights for name, weights in named.items() if name not in hidden]
    precision = torch.bfloat16 if device.has_bfloat16 else torch.float32
    return [
        Muon([named[name] for name in hidden], schedule.decay * device.scale**0.5, precision),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]
