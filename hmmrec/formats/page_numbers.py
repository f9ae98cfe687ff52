"""The pages of a file that a path asks for, as in ``notes.pdf:2-5,9``."""

import re
from dataclasses import dataclass

from hmmrec.formats.limits import Refusal

PATTERN = r"[0-9][-–0-9, ]*+"
"""What is meant as pages after the last colon of a path, sound or not."""

_RANGE = re.compile(r" *([0-9]{1,9}) *(?:([-–]) *([0-9]{1,9})? *)?")
_OPEN = 10**9


@dataclass(frozen=True)
class PageNumbers:
    """Some ranges of numbers, each with its first and its last."""

    ranges: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> "PageNumbers":
        """Return the pages of ``3``, ``2-5,9`` or ``7-``. Raises `Refusal`."""
        ranges = []
        for part in text.split(","):
            if match := _RANGE.fullmatch(part):
                ranges.append((int(match[1]), int(match[3] or (_OPEN if match[2] else match[1]))))
            if not match or ranges[-1][0] > ranges[-1][1]:
                raise Refusal(f"{part.strip()!r} names no pages; choose them as in notes.pdf:3 or notes.pdf:2-5,9")
        return cls(tuple(ranges))

    def __contains__(self, number: int) -> bool:
        return any(first <= number <= last for first, last in self.ranges)

    def __str__(self) -> str:
        ends = ("" if last == first else "-" if last == _OPEN else f"-{last}" for first, last in self.ranges)
        return ",".join(f"{first}{end}" for (first, _), end in zip(self.ranges, ends, strict=True))

    @property
    def first(self) -> int:
        return min(first for first, _ in self.ranges)

    @property
    def last(self) -> int:
        return max(last for _, last in self.ranges)

    @property
    def is_one(self) -> bool:
        return self.first == self.last

    def unmet(self, found: list[int]) -> list[int]:
        """Return the start of each range that has none of the numbers that were found."""
        return sorted({first for first, last in self.ranges if not any(first <= own <= last for own in found)})
