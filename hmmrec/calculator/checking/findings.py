"""What is found about one statement."""

from dataclasses import dataclass, field

from hmmrec.calculator.answer import Verdict


@dataclass
class Finding:
    """A verdict, which a later line may still overturn, and the other lines that it rests on, counted from 0."""

    verdict: Verdict
    reason: str
    lines: set[int] = field(default_factory=set)

    def revise(self, verdict: Verdict, reason: str) -> None:
        self.verdict, self.reason = verdict, reason

    def doubt(self, why: str) -> None:
        """Call a wrong line unknown after all, and add `why` to the reason."""
        if self.verdict == "wrong":
            self.revise("unknown", self.reason + why)
