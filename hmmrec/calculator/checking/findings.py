"""What is found about one statement."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from hmmrec.calculator.answer import GRAVITY, Verdict


@dataclass
class Finding:
    """A verdict, which a later line may still overturn, and the other lines that it rests on, counted from 0."""

    verdict: Verdict
    reason: str
    lines: set[int] = field(default_factory=set)

    def revise(self, verdict: Verdict, reason: str) -> None:
        self.verdict, self.reason = verdict, reason


def gravest(findings: list[Finding]) -> Finding:
    """Return the finding that speaks for a line: the first wrong one, else the first unknown one, and so on."""
    return max(findings, key=lambda finding: GRAVITY.index(finding.verdict))


def line_name(line: int, here: int) -> str:
    """Return what a reason calls another line."""
    return "what stands before it" if line == here else f"line {line + 1}"


def line_names(lines: Iterable[int], here: int) -> str:
    """Likewise for several lines."""
    numbers = sorted(set(lines))
    if len(numbers) == 1:
        return line_name(numbers[0], here)
    return f"lines {', '.join(str(number + 1) for number in numbers[:-1])} and {numbers[-1] + 1}"
