"""Bringing a task's batches to its network: made in other processes, and on a GPU used several times."""

import gc
import os
import queue
import random
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader, IterableDataset

from hmmrec.errors import HmmrecError
from hmmrec.training.networks.loop.device import Device

Batch: TypeAlias = dict[str, Any]
Source: TypeAlias = Callable[[int], Iterator[Batch]]
"""From a seed, to batches of arrays for ever."""

_AHEAD = 64  # batches of the usual size; tasks make them a few dozen at a time
_KEPT_BYTES = 5 << 30  # of batches to use again, and at most a sixteenth of the GPU's memory
_LARGE = 100_000  # numbers; such arrays are features or pixels, which half precision serves
_FEWEST_USES = 3.5  # taking in a new batch can cost as much time as a step
_FILLING = 15  # batches for each further use, so that the first few are not learnt by heart


def to_tensors(batch: Batch, network: nn.Module) -> Batch:
    """Return a batch with its arrays on the network's device."""
    device = next(network.parameters()).device
    return {
        name: torch.from_numpy(value).to(device, non_blocking=True) if isinstance(value, np.ndarray) else value
        for name, value in batch.items()
    }


def feed(
    source: Source, seed: int, jobs: int, network: nn.Module, device: Device
) -> Generator[tuple[Batch, bool], None, None]:
    """Yield batches on the device, each with whether it is new. What is added to a new one is there at its next use."""
    if jobs == 1 or sys.platform != "linux":  # the makers are forked
        made: Iterator[Batch | str] = source(seed)
    else:
        workers = jobs - 1 if device.uses > 1 else -(-jobs // 4)
        gc.freeze()  # a forked process must not free what lies on the GPU
        made = iter(
            DataLoader(
                _Made(source, seed, packed=device.uses > 1),
                batch_size=None,
                num_workers=workers,
                collate_fn=lambda batch: batch,
                prefetch_factor=_AHEAD // device.scale,
                multiprocessing_context="fork",
                in_order=device.uses == 1,
            )
        )
    if device.uses == 1:
        yield from ((to_tensors(_unrefused(batch), network), True) for batch in made)
    else:
        yield from _reused(made, random.Random(seed), network, device)


def _reused(
    made: Iterator[Batch | str], rng: random.Random, network: nn.Module, device: Device
) -> Iterator[tuple[Batch, bool]]:
    """Yield new batches as they are ready, and between them some of the latest."""
    ready: queue.Queue[Batch | str | Exception] = queue.Queue(2)
    is_over, kept, size, new, used = threading.Event(), list[Batch](), 0, 0, 0
    room = min(_KEPT_BYTES, torch.cuda.mem_get_info()[1] // 16) if device.name == "cuda" else _KEPT_BYTES

    def receive() -> None:
        try:
            while not is_over.is_set():
                ready.put(next(made))
        except Exception as error:
            ready.put(error)

    threading.Thread(target=receive, daemon=True).start()
    try:
        while True:
            is_new = used >= new * min(1 + new / _FILLING, device.uses) or (
                used >= _FEWEST_USES * new and not ready.empty()
            )
            if is_new:
                arrays = to_tensors(_unrefused(ready.get()), network)
                stored = {name: own.to(device.name, copy=True) for name, own in arrays.items()}
            else:
                stored = rng.choice(kept)
            batch = {name: own.float() if own.dtype == torch.float16 else own for name, own in stored.items()}
            yield batch, is_new
            used += 1
            if is_new:
                kept.append({name: _halved(own) for name, own in (batch | stored).items()})
                new, size = new + 1, size + _bytes(kept[-1])
                while size > room and len(kept) > 1:
                    size -= _bytes(kept.pop(0))
    finally:
        is_over.set()
        while not ready.empty():
            ready.get()


def _unrefused(batch: Batch | str | Exception) -> Batch:
    if isinstance(batch, dict):
        return batch
    raise HmmrecError(batch) if isinstance(batch, str) else batch


def _halved(tensor: Tensor) -> Tensor:
    return tensor.half() if tensor.dtype == torch.float32 and tensor.numel() > _LARGE else tensor


def _bytes(batch: Batch) -> int:
    return sum(own.nbytes for own in batch.values())


class _Made(IterableDataset):
    """packed: as tensors, which pass between processes in shared memory."""

    def __init__(self, source: Source, seed: int, packed: bool) -> None:
        self._source, self._seed, self._packed = source, seed, packed

    def __iter__(self) -> Iterator[Batch | str]:
        """A refusal comes as its message, which PyTorch would bury in a traceback."""
        worker = torch.utils.data.get_worker_info()
        if self._packed:
            os.nice(5)  # the GPU can go on with older batches, but not without the core that drives it
        try:
            for batch in self._source(self._seed + 10**7 * (worker.id if worker else 0)):
                yield {name: _halved(torch.from_numpy(own)) for name, own in batch.items()} if self._packed else batch
        except HmmrecError as error:
            yield str(error)
