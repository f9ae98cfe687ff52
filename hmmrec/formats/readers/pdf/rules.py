"""The level and upright lines of a page: fraction bars, blanks, the rules of tables and the axes of plots."""

from typing import NamedTuple

import numpy as np

from hmmrec.formats.drawings.geometry import is_rectangle
from hmmrec.formats.drawings.marks import WHITE, Mark, Tool

_THICKEST = 2.5  # points


class Rule(NamedTuple):
    """A line from `start` to `end` along its own direction, which lies at `at` in the other."""

    is_level: bool
    at: float
    start: float
    end: float
    mark: Mark

    @property
    def length(self) -> float:
        return self.end - self.start


def rules_of(marks: list[Mark]) -> list[Rule]:
    """Return the straight lines, the thin bars and the sides of frames. TeX may paint a bar as a picture."""
    rules = []
    for mark in marks:
        if mark.colour == WHITE or mark.tool is Tool.PATCH:
            continue
        for path in (path for path in mark.paths if len(path) <= 6):
            is_solid = mark.is_filled or mark.tool is Tool.PICTURE
            sides = np.ptp(path, axis=0)
            if is_solid and not (is_rectangle(path) and sides.min() < min(_THICKEST, sides.max() / 2)):
                continue
            for piece in [path] if is_solid else [path[at : at + 2] for at in range(len(path) - 1)]:
                (left, top), (right, bottom) = piece.min(axis=0).tolist(), piece.max(axis=0).tolist()
                width, height = right - left, bottom - top
                if width > height and (is_solid or height < 0.002 * width):
                    rules.append(Rule(True, (top + bottom) / 2, left, right, mark))
                elif height > width and (is_solid or width < 0.002 * height):
                    rules.append(Rule(False, (left + right) / 2, top, bottom, mark))
    return rules


def free_rules(rules: list[Rule]) -> list[Rule]:
    """Return the level rules that meet no upright one, as those of a table or a frame do."""
    at, start, end = np.array([rule[1:4] for rule in rules if not rule.is_level]).reshape(-1, 3).T

    def is_met(rule: Rule) -> bool:
        return bool(((at > rule.start - 1) & (at < rule.end + 1) & (start < rule.at + 1) & (end > rule.at - 1)).any())

    return [rule for rule in rules if rule.is_level and not is_met(rule)]
