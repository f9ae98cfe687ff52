"""Reading the lines of one page side by side. The networks and OpenCV let another thread run while they work."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 2  # half of the work is Python's, which one thread does at a time

_threads = ContextVar("threads", default=1)


@contextlib.contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Let the pages that this thread reads meanwhile use so many cores. What they say stays the same."""
    before = _threads.set(min(count, _MOST_THREADS))
    try:
        yield
    finally:
        _threads.reset(before)


def side_by_side(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Return `function(item)` for each item, in order. No call may depend on another."""
    if (count := min(_threads.get(), len(items))) < 2:
        return [*map(function, items)]
    from concurrent.futures import ThreadPoolExecutor

    context = copy_context()
    with ThreadPoolExecutor(count) as pool:
        return [*pool.map(lambda item: context.copy().run(function, item), items)]
