"""The lines of a sum in columns, and what is found about them."""

import re
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from fractions import Fraction

from hmmrec.calculator.answer import Verdict
from hmmrec.calculator.writing.page import Line
from hmmrec.calculator.writing.rows import GAP, letters
from hmmrec.calculator.writing.units import unit_name

NUMBER = r"(?:\d+(?:\.\d+)?|\.\d+)"
_SIGNS = {"+": "+", "-": "-", **dict.fromkeys("×xX⋅∗", "×")}
_ENTRY = re.compile(rf"(?:([-+×xX⋅∗])\)?)?({NUMBER})([-+×xX])?")
_ROUNDED = Context(prec=10)


@dataclass(frozen=True)
class Entry:
    """A number on a line of its own, with any sign before or after it."""

    sign: str
    text: str
    is_ruled: bool

    @property
    def value(self) -> Fraction:
        return Fraction(self.text)


@dataclass
class Worked:
    """The outcome of a sum or a division.

    results: the LaTeX of the right result, and then whether the written one is right, if one is written.
    verdicts: a verdict with its reason for each of the lines that it takes up.
    """

    results: list[str]
    verdicts: list[tuple[Verdict, str]]
    notes: list[str] = field(default_factory=list)


def entry(line: Line) -> Entry | None:
    """Return the number on a line. Small digits on its digits are carries, and a unit is the same all the way down."""
    row = [node for node in line.row if node.label != GAP and not unit_name(node.label)]
    match = _ENTRY.fullmatch(letters([replace(node, parts={}) if node.label.isdecimal() else node for node in row]))
    if not match or (match[1] and match[3]):
        return None
    return Entry(_SIGNS.get(match[1] or match[3], ""), match[2], line.has_rule_below or line.is_underlined)


def entries_from(lines: list[Line], start: int) -> list[Entry]:
    """Return the entries from a line on, up to the first line that is none."""
    found = []
    for line in lines[start:]:
        if (one := entry(line)) is None:
            break
        found.append(one)
    return found


def is_terminating(number: Fraction) -> bool:
    return not 10 ** number.denominator.bit_length() % number.denominator


def decimal(number: Fraction) -> str:
    """Return a number in decimals: all of them if they end, else ten digits."""
    exact = Context(prec=number.numerator.bit_length() + number.denominator.bit_length() + 1)
    context = exact if is_terminating(number) else _ROUNDED
    return f"{context.divide(Decimal(number.numerator), Decimal(number.denominator)):f}"


def digits(number: Fraction) -> str:
    """Return the digits of a number without its point and its outer zeros, which only say where it is set."""
    return decimal(abs(number)).replace(".", "").strip("0")


def remark(verdict: Verdict, written: str) -> str:
    """Return the LaTeX that says whether a written result is right."""
    if verdict == "follows":
        return r"\text{the written result is right}"
    return rf"\text{{the written result, {written}, {'is wrong' if verdict == 'wrong' else 'may be unfinished'}}}"
