"""Running one function over many inputs, in this process, in several, or on a cluster; always in order."""

import contextlib
import functools
import gc
import itertools
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from hmmrec.errors import HmmrecError, require_extra, warn, warnings_to
from hmmrec.pages.threads import using_cores

if TYPE_CHECKING:
    from hmmrec.recognizer import Recognizer

Item = TypeVar("Item")
Result = TypeVar("Result")

AUTOMATIC = 0
"""In place of a number of jobs: use the cores in this process at first, and in several if the work turns out long."""

_PATIENCE = 3.0  # seconds of work, after which starting other processes is likely to pay
_MOST_AUTOMATIC = 4  # processes, each with its own copy of the models
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENCV_FOR_THREADS_NUM"),
    "1",
)
_QUEUED = 2  # unfinished lots for each process, which is what loky's queue holds
_AHEAD = 8  # lots not yet yielded, for each process: the others stay busy while one has a long expression
_LOT_SECONDS, _LARGEST_LOT = 0.1, 12  # quick items go in lots, since sending one costs a tenth of reading it
_HELD_SECONDS = 0.1  # how long a wait for the workers puts off Ctrl-C


def use_one_thread() -> None:
    """Keep this process's BLAS and OpenCV to one thread. The arrays are small, so more only start slower, and spin."""
    loaded_with_more = "numpy" in sys.modules and not _ONE_THREAD.items() <= os.environ.items()
    os.environ.update(_ONE_THREAD)
    if loaded_with_more:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    if "cv2" in sys.modules:
        sys.modules["cv2"].setNumThreads(1)


@functools.lru_cache(maxsize=4)
def shared_recognizer(model: str | None = None, vocabulary: str = "all", profile: str | None = None) -> "Recognizer":
    """Return a recognizer that is loaded once in each process."""
    from hmmrec.recognizer import Recognizer

    return Recognizer(model, vocabulary, profile)


class OwnShare:
    """The work that this process does itself, before it starts others. jobs: as many as it is then to start."""

    def __init__(self, jobs: int) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.jobs = min(cores, _MOST_AUTOMATIC) if jobs == AUTOMATIC else jobs
        self._seconds_left = _PATIENCE if jobs == AUTOMATIC else 0.0

    @property
    def takes_more(self) -> bool:
        return self.jobs == 1 or self._seconds_left > 0

    def do(self, function: Callable[..., Result], *arguments: object) -> Result:
        start = time.perf_counter()
        with using_cores(self.jobs):
            result = function(*arguments)
        self._seconds_left -= time.perf_counter() - start
        return result


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
    slow: bool = False,
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item in order, taking only a bounded number of items ahead of the results.

    function: a module-level function, or a partial of one. What it raises is raised here.
    jobs: how many processes to use on this machine. A single item stays in this one, with as many cores.
    scheduler: the address of a Dask scheduler, whose workers are used instead.
    slow: an item takes as long as a page does, so each is a task of its own on a cluster.

    Closing the generator stops the workers.
    """
    if scheduler is not None:
        require_extra("cluster", "--scheduler", "distributed")
        from hmmrec.batch.cluster import cluster_map

        yield from cluster_map(function, items, scheduler, slow)
        return
    items = iter(items)
    first = list(itertools.islice(items, jobs)) if jobs > 1 else []
    items = itertools.chain(first, items)
    if len(first) > 1:
        yield from _process_map(function, items, len(first))
    else:
        yield from map(functools.partial(OwnShare(jobs).do, function), items)


def _process_map(function: Callable[[Item], Result], items: Iterator[Item], jobs: int) -> Iterator[Result]:
    # joblib's own `Parallel` goes on dispatching while its results lie unread. Its executor lets us wait.
    from multiprocessing import resource_tracker

    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    if os.name == "posix":  # starting it unblocks Ctrl-C, so it must not be left to the first submission
        resource_tracker.ensure_running()
    executor = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
    pending: deque[Any] = deque()
    size, threads = 1, set(threading.enumerate())

    def oldest() -> Iterator[Result]:
        nonlocal size
        _wait_for_fewer(1, [pending[0]])
        with _interrupts_held():
            results, warned, error, seconds = pending.popleft().result()
        for message in warned:
            warn(message)
        yield from results
        if error:
            raise error
        size = max(min(int(_LOT_SECONDS * len(results) / (seconds + 1e-9)), size + 1, _LARGEST_LOT), 1)

    try:
        while lot := list(itertools.islice(items, size)):
            with _interrupts_held():  # the first submission starts the processes
                pending.append(executor.submit(_map_lot, function, lot))
            unfinished = _wait_for_fewer(_QUEUED * jobs, pending)
            while pending and (len(pending) >= _AHEAD * jobs or pending[0] not in unfinished):
                yield from oldest()
        while pending:
            yield from oldest()
    except BrokenProcessPool:
        raise HmmrecError("a worker process was killed, perhaps for lack of memory; try fewer jobs") from None
    finally:
        # loky's thread dies with a traceback if workers are killed while a task has yet to enter their queue.
        with _interrupts_held():
            for _ in range(100):
                if all(future.running() or future.done() for future in pending):
                    break
                time.sleep(0.01)
            executor.shutdown(kill_workers=bool(pending))
            # The queue's thread frees its semaphores. If the exit cuts it short, loky warns that they have leaked.
            for thread in set(threading.enumerate()) - threads:
                if thread.name == "QueueFeederThread":
                    thread.join(_HELD_SECONDS)


def _wait_for_fewer(count: int, futures: Iterable[Any]) -> list[Any]:
    """Wait until fewer than `count` of the futures are unfinished, and return those."""
    from concurrent.futures import FIRST_COMPLETED, wait

    while True:
        with _interrupts_held():
            if len(unfinished := [future for future in futures if not future.done()]) < count:
                return unfinished
            wait(unfinished, _HELD_SECONDS, FIRST_COMPLETED)


def _map_lot(
    function: Callable[[Item], Result], lot: list[Item]
) -> tuple[list[Result], list[str], HmmrecError | None, float]:
    """Return the results up to the first error, the warnings for the parent to give, that error, and the seconds."""
    results, start = [], time.perf_counter()
    warned: list[str] = []
    try:
        with warnings_to(warned.append):
            for item in lot:
                results.append(function(item))
    except HmmrecError as error:
        return results, warned, error, 0.0
    seconds = time.perf_counter() - start
    _keep_what_is_loaded()
    return results, warned, None, seconds


@functools.cache
def _keep_what_is_loaded() -> None:
    """Spare the libraries and models the search for garbage that loky makes every second if psutil is missing."""
    gc.collect()
    gc.freeze()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C. Inside a future's method it can leave the future locked, and then the executor never shuts down.

    The mask is for processes started meanwhile, which inherit it, so that Ctrl-C cannot break into their start-up.
    It does not protect this thread, since Python runs the handler here whichever thread took the signal.
    """
    held: list[int] = []
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
            undo.callback(lambda: signal.raise_signal(signal.SIGINT) if held else None)
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, lambda own, _: held.append(own)))
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
