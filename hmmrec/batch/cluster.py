"""Batches on a Dask cluster. Whatever a worker needs travels through the scheduler, so no disk is shared."""

import itertools
import logging
import pkgutil
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker

from hmmrec._version import __version__
from hmmrec.errors import HmmrecError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CHUNK = 8  # items in a task, since a task costs the scheduler about a tenth of what an ink costs a worker
_AHEAD = 4  # tasks in flight for each thread of the cluster
_RECOUNT = 50  # tasks between two counts of the cluster's threads
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60
_ATTEMPTS = 3


def cluster_map(
    function: Callable[[Item], Result], items: Iterable[Item], address: str, slow: bool = False
) -> Iterator[Result]:
    """Yield `function(item)` for each item, once and in order, even if workers come and go."""
    for name in ("distributed", "distributed.client"):  # Dask logs the deaths that it recovers from, with tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with _connect(address) as client:
        try:
            _check_workers(client, address)
            yield from _results(client, function, iter(items), 1 if slow else _CHUNK)
        except HmmrecError:
            raise
        except Exception as error:  # without its scheduler, the client raises errors of many kinds
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise HmmrecError(f"{address}: the connection to the Dask scheduler was lost") from error


def _connect(address: str) -> Client:
    try:
        with warnings.catch_warnings(action="ignore"):  # of other packages' versions; ours is checked below
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:  # Dask raises each of these for a wrong address
        cause = " ".join(str(error).split())
        raise HmmrecError(f"{address}: cannot connect to a Dask scheduler: {cause}") from None


def _check_workers(client: Client, address: str) -> None:
    """Refuse workers with another Python or hmmrec. No code is sent: one Python's bytecode can crash another."""
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise HmmrecError(f"{address}: no worker has joined the scheduler in {_WORKER_SECONDS} s") from None
    wanted = "{}.{}".format(*sys.version_info)
    installed: Any = client.get_versions()
    for worker, versions in installed["workers"].items():
        if (python := ".".join(versions["host"]["python"].split(".")[:2])) != wanted:
            raise HmmrecError(
                f"{address}: the worker {worker} runs Python {python}, and this machine {wanted}; use the same on both"
            )
    # A function of the standard library travels as its name, even to a worker that lacks hmmrec.
    for worker, version in client.run(pkgutil.resolve_name, "hmmrec._version:__version__", on_error="return").items():
        if version != __version__ and not isinstance(version, OSError):  # that is a worker which has just left
            found = f"hmmrec {version}" if isinstance(version, str) else "no hmmrec"
            raise HmmrecError(f"{address}: the worker {worker} has {found}; install hmmrec {__version__} there")


def _results(client: Client, function: Callable[[Item], Result], items: Iterator[Item], size: int) -> Iterator[Result]:
    # The function may hold a whole model, so it is sent once. As a task and not as scattered data, the scheduler
    # can make it again when the workers that held it die.
    def send() -> Future:
        with warnings.catch_warnings(action="ignore"):  # of its size
            return client.submit(_Sealed.open, _Sealed(function), pure=False)

    sent = send()

    def submit(chunk: list[Item]) -> Future:
        with warnings.catch_warnings(action="ignore"):
            return client.submit(_apply, sent, _Sealed(chunk), pure=False)

    def collect(chunk: list[Item], future: Future) -> list[Result]:
        nonlocal sent
        for _ in range(_ATTEMPTS):
            try:
                return future.result()
            except KilledWorker:  # the scheduler gives up on a task that has seen several deaths, guilty or not
                if sent.status == "error":
                    sent = send()
                future = submit(chunk)
        raise HmmrecError("the same inputs keep killing the cluster's workers, perhaps for lack of memory")

    pending: deque[tuple[list[Item], Future]] = deque()
    for number, chunk in enumerate(iter(lambda: list(itertools.islice(items, size)), [])):
        if number % _RECOUNT == 0:
            window = _AHEAD * max(1, sum(client.nthreads().values()))
        pending.append((chunk, submit(chunk)))
        while pending and (len(pending) >= window or pending[0][1].done()):
            yield from collect(*pending.popleft())
    while pending:
        yield from collect(*pending.popleft())


class _Sealed:
    """Hides a value from Dask, which would search it for tasks and take strings in it for their keys."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def open(self) -> Any:
        return self._value


def _apply(function: Callable[[Any], Any], chunk: _Sealed) -> list[Any]:
    return [function(item) for item in chunk.open()]
