"""How large an input may be. Each limit is checked before the work that it guards against."""

MAX_BYTES = 64 * 2**20
MAX_STROKES = 5_000
MAX_POINTS = 2_000_000
MAX_DEPTH = 200
MAX_PAGES = 10_000
MAX_SHAPES = 300_000  # on one page of a drawing, where a stroke may be a hundred of them
MAX_COORDINATE = 1e150  # distances between larger ones overflow when squared

# Digits and what may follow them within a number become "x", and every other byte a space.
_NUMBER_MASK = bytes(ord("x" if chr(byte) in "0123456789.eE+" else " ") for byte in range(256))
_PIECE = 2**20


class Refusal(Exception):
    """The place and the cause of a fault in an input. Whoever knows the input's name turns it into an `InkError`."""


def check_bytes(count: int, state: str = "") -> None:
    if count > MAX_BYTES:
        raise Refusal(f"larger than the limit of {MAX_BYTES // 2**20} MB {state}".strip())


def check_strokes(count: int) -> None:
    if count > MAX_STROKES:
        raise Refusal(f"more than the limit of {MAX_STROKES:,} strokes")


def check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise Refusal(f"more than the limit of {MAX_POINTS:,} points")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Refusal(f"nested deeper than the limit of {MAX_DEPTH} levels")


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise Refusal(f"more than the limit of {MAX_PAGES:,} pages")


def check_shapes(count: int) -> None:
    if count > MAX_SHAPES:
        raise Refusal(f"more than the limit of {MAX_SHAPES:,} shapes")


class Budget:
    """How much of some work a page may take, where its size does not tell."""

    def __init__(self, steps: float, work: str) -> None:
        self._left, self._work = steps, work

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
        if count > 3 * MAX_POINTS:
            break
    return count
