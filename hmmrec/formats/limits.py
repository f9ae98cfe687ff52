"""How large an input may be. Each limit is checked before the work that it guards against.

The constants are for one formula. Pages that are converted have more room, since they are read a part at a time.
"""

import contextvars
from collections.abc import Generator
from typing import TypeVar

MAX_BYTES = 64 * 2**20
MAX_STROKES = 5_000
MAX_POINTS = 2_000_000
MAX_DEPTH = 200
MAX_PAGES = 10_000
MAX_SHAPES = 300_000  # on one page of a drawing, where a stroke may be a hundred of them
MAX_COORDINATE = 1e150  # distances between larger ones overflow when squared
MAX_PAGE_STROKES = 100_000
PAGE_ROOM = 4  # times the other limits on size and work

Item = TypeVar("Item")
_is_for_pages = contextvars.ContextVar("is_for_pages", default=False)

# Digits and what may follow them within a number become "x", and every other byte a space.
_NUMBER_MASK = bytes(ord("x" if chr(byte) in "0123456789.eE+" else " ") for byte in range(256))
_PIECE = 2**20


class Refusal(Exception):
    """The place and the cause of a fault in an input. Whoever knows the input's name turns it into an `InkError`."""


def with_room_for_pages(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """Yield the items, each made under the limits for pages."""
    context = contextvars.copy_context()
    context.run(_is_for_pages.set, True)
    try:
        while True:
            yield context.run(items.__next__)
    except StopIteration:
        return
    finally:
        items.close()


def allowed(limit: int) -> int:
    """Return what a limit on size or work comes to for the input that is being read."""
    return limit * PAGE_ROOM if _is_for_pages.get() else limit


def allowed_strokes() -> int:
    return MAX_PAGE_STROKES if _is_for_pages.get() else MAX_STROKES


def past_limit(limit: str, comparison: str = "more") -> Refusal:
    """Return the refusal of an input that is too large, with the way out."""
    way_out = "split it, or export it as a PDF" if _is_for_pages.get() else "`hmmrec convert` takes larger pages"
    return Refusal(f"{comparison} than the limit of {limit}; {way_out}")


def check_bytes(count: int, state: str = "") -> None:
    if count > allowed(MAX_BYTES):
        raise past_limit(f"{allowed(MAX_BYTES) // 2**20} MB {state}".strip(), "larger")


def check_strokes(count: int) -> None:
    if count > allowed_strokes():
        raise past_limit(f"{allowed_strokes():,} strokes")


def check_points(count: int) -> None:
    if count > allowed(MAX_POINTS):
        raise past_limit(f"{allowed(MAX_POINTS):,} points")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Refusal(f"nested deeper than the limit of {MAX_DEPTH} levels")


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise Refusal(f"more than the limit of {MAX_PAGES:,} pages; split the file")


def check_shapes(count: int) -> None:
    if count > allowed(MAX_SHAPES):
        raise past_limit(f"{allowed(MAX_SHAPES):,} shapes")


class Budget:
    """How much of some work a page may take, where its size does not tell."""

    def __init__(self, steps: int, work: str) -> None:
        self._left: float = allowed(steps)
        self._work = work

    def spend(self, steps: float) -> None:
        self._left -= steps
        if not self._left >= 0:
            raise Refusal(f"more than the limit of {self._work}")


def count_numbers(text: str | bytes) -> int:
    """Return how many numbers a text holds, without making an object for each. Counting ends far past the limit."""
    count, last = 0, b" "
    for start in range(0, len(text), _PIECE):
        piece = text[start : start + _PIECE]
        data = last + (piece.encode() if isinstance(piece, str) else piece)
        count += data.translate(_NUMBER_MASK).count(b" x") - data.count(b"e-") - data.count(b"E-")
        last = data[-1:]
        if count > 3 * allowed(MAX_POINTS):
            break
    return count
