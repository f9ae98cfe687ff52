"""Long division with its lines of working, and a division with a remainder on one line."""

import math
import re
from fractions import Fraction

from hmmrec.calculator.answer import CalculationError, Verdict
from hmmrec.calculator.columns.entries import NUMBER, Worked, digits, entries_from
from hmmrec.calculator.writing.numerals import decimal, is_terminating
from hmmrec.calculator.writing.page import Line
from hmmrec.calculator.writing.rows import GAP, letters
from hmmrec.notation.formula import Row
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE
from hmmrec.notation.symbols import LONG_DIVISION

_REMAINDER = r"(?:rem|[rR]|[…⋯]+|\.{3,})(\d+)"
_QUOTIENT = re.compile(rf"({NUMBER})(?:{_REMAINDER}|[…⋯]|\.{{3}})?")
_ON_ONE_LINE = re.compile(rf"(\d+)[÷:/](\d+)=(\d+{_REMAINDER})")


def division_at(lines: list[Line], start: int) -> Worked | None:
    """Return the division that begins at a line. The quotient may stand over the bracket, or on the line above."""
    if match := _ON_ONE_LINE.fullmatch(_text(lines[start].row)):
        return _worked(match[1], match[2], match[3], [])
    above = _text(lines[start].row) if start + 1 < len(lines) else ""
    found = _parts(lines[start + 1].row) if _QUOTIENT.fullmatch(above) else None
    if found and not found[2]:
        worked = _worked(found[0], found[1], above, [one.value for one in entries_from(lines, start + 2)])
        worked.verdicts.insert(1, ("given", "the division"))
        return worked
    if found := _parts(lines[start].row):
        return _worked(*found, [one.value for one in entries_from(lines, start + 1)])
    return None


def _text(row: Row) -> str:
    return letters(row, scripted=True).replace(GAP, "")


def _parts(row: Row) -> tuple[str, str, str] | None:
    """Return the dividend, the divisor and any quotient of a line with the bracket of a long division."""
    for at, node in enumerate(row):
        is_typed = node.label == r"\bar" and re.fullmatch(rf"{NUMBER}\)", _text(row[:at]))  # 4)\overline{124}
        if node.label == LONG_DIVISION or is_typed:
            dividend = _text(node.parts.get(BELOW if is_typed else INSIDE, []))
            divisor = _text(row[:at]).removesuffix(")")
            quotient = _text([*node.parts.get(ABOVE, []), *row[at + 1 :]]).removeprefix("=")
            if not (re.fullmatch(NUMBER, dividend) and re.fullmatch(NUMBER, divisor)):
                raise CalculationError("long division is worked out for numbers only", row)
            if quotient and not _QUOTIENT.fullmatch(quotient):
                raise CalculationError("the quotient of the long division is not a number", row)
            return dividend, divisor, quotient
    return None


def _worked(dividend_text: str, divisor_text: str, written: str, working: list[Fraction]) -> Worked:
    dividend, divisor = Fraction(dividend_text), Fraction(divisor_text)
    if not divisor:
        raise CalculationError("division by zero")
    value = dividend / divisor
    whole, rest = divmod(dividend, divisor)
    result = in_words = decimal(value)
    if not is_terminating(value):
        result, in_words = rf"\approx {result}", f"about {result}"
    if rest and dividend.denominator == divisor.denominator == 1:
        result = rf"{whole} \text{{ remainder }} {rest} {'= ' * is_terminating(value)}{result}"
        in_words = f"{whole} remainder {rest}, or {in_words}"
    worked = Worked([result], [] if written else [("given", "the division")])
    if match := _QUOTIENT.fullmatch(written):
        shown = match[1] + (f" remainder {match[2]}" if match[2] else "")
        worked.conclude(_verdict(match[1], match[2], dividend, divisor), in_words, shown)
    steps = _steps(dividend_text, divisor)
    for number in working:
        if digits(number) in steps:
            worked.verdicts.append(("follows", "a step of the division"))
        else:  # there are other methods, such as taking away any convenient multiple
            worked.verdicts.append(("unknown", f"{decimal(number)} does not come up in the usual working"))
    return worked


def _verdict(quotient: str, remainder: str | None, dividend: Fraction, divisor: Fraction) -> Verdict:
    value, written = dividend / divisor, Fraction(quotient)
    if remainder is not None:
        return "follows" if (written, int(remainder)) == divmod(dividend, divisor) else "wrong"
    place = Fraction(1, 10 ** len(quotient.partition(".")[2]))
    if written == math.floor(value / place) * place or (place < 1 and abs(written - value) <= place / 2):
        return "follows"  # the remainder is at the foot of the working, or the quotient is rounded
    return "unknown" if decimal(value).lstrip("0").startswith(quotient.lstrip("0")) else "wrong"


def _steps(dividend: str, divisor: Fraction) -> set[str]:
    """Return the digits of every number that the usual working holds, and of what is left of the whole dividend."""
    by = int(decimal(divisor).replace(".", ""))
    figures = dividend.replace(".", "")
    numbers, rest = {0}, 0
    for at, figure in enumerate(figures + "0" * 10):
        rest = 10 * rest + int(figure)
        numbers |= {rest, rest - rest % by, rest % by, int(f"{rest % by}{figures[at + 1 :]}")}
        rest %= by
    return {digits(Fraction(number)) for number in numbers}
