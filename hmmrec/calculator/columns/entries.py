"""The lines of a sum in columns, and what is found about them."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from hmmrec.calculator.answer import Verdict
from hmmrec.calculator.writing.numerals import decimal
from hmmrec.calculator.writing.page import Line
from hmmrec.calculator.writing.rows import GAP, letters
from hmmrec.calculator.writing.units import unit_name
from hmmrec.notation.formula import Node

NUMBER = r"(?:\d+(?:\.\d+)?|\.\d+)"
_SIGNS = {"+": "+", "-": "-", **dict.fromkeys("×xX⋅∗", "×")}
_ENTRY = re.compile(rf"(?:([-+×xX⋅∗])\)?)?({NUMBER})([-+×xX])?")


@dataclass(frozen=True)
class Entry:
    """A number on a line of its own, with any sign before or after it."""

    sign: str
    text: str
    is_ruled: bool

    @property
    def value(self) -> Fraction:
        return Fraction(self.text)

    @property
    def signed(self) -> Fraction:
        return -self.value if self.sign == "-" else self.value


@dataclass
class Worked:
    """The outcome of a sum or a division.

    results: the LaTeX of the right result, and then whether the written one is right, if one is written.
    verdicts: a verdict with its reason for each of the lines that it takes up.
    """

    results: list[str]
    verdicts: list[tuple[Verdict, str]]
    notes: list[str] = field(default_factory=list)

    def conclude(self, verdict: Verdict, right: str, written: str) -> None:
        """Add what is found about a written result."""
        fault = "is wrong" if verdict == "wrong" else "may be unfinished"
        remark = " is right" if verdict == "follows" else f", {written}, {fault}"
        self.results.append(rf"\text{{the written result{remark}}}")
        reason = f"the result is {right}" + f", not {written}" * (verdict != "follows")
        self.verdicts.append((verdict, reason + f", but it {fault}" * (verdict == "unknown")))


def entries_from(lines: list[Line], start: int) -> list[Entry]:
    """Return the entries from a line on, up to the first line that is none.

    Small digits on its digits are carries, and a unit is the same all the way down.
    """
    found = []
    for line in lines[start:]:
        row = [node for node in line.row if node.label != GAP and not unit_name(node.label)]
        match = _ENTRY.fullmatch(letters([Node(node.label) if node.label.isdecimal() else node for node in row]))
        if not match or (match[1] and match[3]):
            break
        is_ruled = line.has_rule_below or line.written[-1].label == r"\underline"
        found.append(Entry(_SIGNS.get(match[1] or match[3], ""), match[2], is_ruled))
    return found


def digits(number: Fraction) -> str:
    """Return the digits of a number without its point and its outer zeros, which only say where it is set."""
    return decimal(abs(number)).replace(".", "").strip("0")
