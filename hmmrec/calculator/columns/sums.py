"""Additions, subtractions and multiplications that are set in columns, above a rule."""

import math
from fractions import Fraction

from hmmrec.calculator.answer import CalculationError, Verdict
from hmmrec.calculator.columns.entries import Entry, Worked, digits, entries_from
from hmmrec.calculator.writing.numerals import decimal
from hmmrec.calculator.writing.page import Line

_GIVEN: tuple[Verdict, str] = ("given", "a number of the sum")
_WAYS = {"+": "added", "-": "subtracted", "×": "multiplied"}


def sum_at(lines: list[Line], start: int) -> Worked | None:
    """Return the sum that begins at a line. Its result may be the first number of a further sum below it."""
    entries = entries_from(lines, start)
    lacks_its_rule = entries and entries[-1].sign and not entries[0].sign
    end = _ruled_end(entries, 0) or (len(entries) if lacks_its_rule else 0)
    if end < 2 or not (lines[start + end - 1].has_rule_below or any(one.sign for one in entries[:end])):
        return None
    worked, first = Worked([], [_GIVEN] * end), 0
    while True:
        used = _one_sum(entries[first:end], entries[end:], worked)
        first, end = end + used - 1, _ruled_end(entries, end + used)
        if not (used and end and entries[first + 1].sign):
            return worked
        worked.verdicts += [_GIVEN] * (end - first - 1)


def _ruled_end(entries: list[Entry], start: int) -> int:
    """Return the place after the next entry with a rule below it, or 0."""
    return next((at + 1 for at in range(start, len(entries)) if entries[at].is_ruled), 0)


def _one_sum(operands: list[Entry], below: list[Entry], worked: Worked) -> int:
    """Add the result and the verdicts of one sum to `worked`, and return how many of the entries below are its own."""
    value, used = _value(operands), 0
    is_product = any(one.sign == "×" for one in operands)
    if is_product and len(operands) == 2 and (used := _count_of_partial_products(operands, below, value)):
        worked.verdicts += _partial_products(operands, below[:used])
        is_closed = below[used - 1].is_ruled or (len(below) > used and below[used].signed == value)
        below = below[used:] if is_closed else []
    ways, written = {"": value}, below[0].signed if below else None
    if not any(one.sign for one in operands):
        ways = {f"no sign is written, so the numbers are {way}": _value(operands, sign) for sign, way in _WAYS.items()}
    if not is_product and len(operands) > 2 and not operands[0].sign and set(operands[0].text) <= set("0123"):
        ways[f"the top line, {operands[0].text}, is taken for the carries"] = _value(operands[1:])
    note, value = max(ways.items(), key=lambda way: way[1] == written)
    worked.notes += filter(None, [note])
    worked.results.append(decimal(value))
    if written is None:
        return used
    is_begun = decimal(value).endswith(below[0].text) and len(below) == 1  # results are written from the right
    parts = _products(operands)[0] if is_product and len(operands) == 2 and not used else []
    is_unfinished = is_begun or (len(parts) > 1 and digits(written) in map(digits, parts))
    verdict: Verdict = "follows" if written == value else "unknown" if is_unfinished else "wrong"
    worked.conclude(verdict, decimal(value), decimal(written))
    return used + 1


def _value(operands: list[Entry], unwritten: str = "+") -> Fraction:
    """Return the result. A single sign, wherever it stands, holds for all the lines."""
    signs = [one.sign for one in operands if one.sign]
    if "×" in signs and set(signs) != {"×"}:
        raise CalculationError("a sum in columns cannot mix × with + or −")
    only = signs[0] if len(signs) == 1 else "×" if "×" in signs else "+" if signs else unwritten
    if only == "×":
        return math.prod((one.value for one in operands), start=Fraction(1))
    first = operands[0].value if len(signs) == 1 else operands[0].signed
    return first + sum(-one.value if (one.sign or only) == "-" else one.value for one in operands[1:])


def _count_of_partial_products(operands: list[Entry], below: list[Entry], value: Fraction) -> int:
    """Return how many of the entries below a multiplication are lines of working."""
    count = _ruled_end(below, 0) or len(below)
    is_plain = all(one.sign in ("", "+") for one in below[:count]) and any(len(one.text) > 1 for one in operands)
    if count < 2 or not is_plain or (below[0].signed == value and digits(operands[1].value) != "1"):
        return 0
    return count - (not below[count - 1].is_ruled and below[count - 1].value == value)


def _products(operands: list[Entry]) -> list[list[Fraction]]:
    """Return the partial products of each method: by the digits of either number, or of both."""
    first, second = ([int(digit) for digit in reversed(one.text) if digit not in ".0"] for one in operands)
    return [
        [operands[0].value * digit for digit in second],
        [operands[1].value * digit for digit in first],
        [Fraction(one * other) for other in second for one in first],
    ]


def _partial_products(operands: list[Entry], rows: list[Entry]) -> list[tuple[Verdict, str]]:
    """Judge lines of working by their digits, since the place at which they are set is not known."""
    methods = [[digits(product) for product in method] for method in _products(operands)]
    written = [digits(row.value) for row in rows]
    adds_up = sum(row.value for row in rows) == _value(operands)
    best = max(methods, key=lambda method: sum(one in method for one in written))
    product = " × ".join(one.text for one in operands)
    verdicts: list[tuple[Verdict, str]] = []
    for row, one in zip(rows, written, strict=True):
        if adds_up or not one or one in best:
            verdicts.append(("follows", "a partial product"))
        elif set(best) - set(written) and len(best) == sum(map(bool, written)):
            verdicts.append(("wrong", f"{row.text} is not a partial product of {product}"))
        else:
            verdicts.append(("unknown", f"it is not clear what {row.text} is the product of"))
    return verdicts
