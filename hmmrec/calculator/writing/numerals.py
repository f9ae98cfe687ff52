"""Commas and points between digits: thousands marks, decimal marks, or the commas of a list.

One formula keeps to one habit, so a number that can be read in one way only settles the others.
"""

import re
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from itertools import pairwise

from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import depths, inner_rows, letters
from hmmrec.notation.formula import Row, walk

_NUMERAL = re.compile(r"\d+(?:[.,]\d+)+")
_COMMA_GROUPS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")  # the second is India's
_POINT_GROUPS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_ONE_COMMA = re.compile(r"\d+,\d+")
_TAKES_A_LIST = re.compile(r"(max|min|gcd|lcm|hcf|[A-Z∈∪∩])$")
_STATEMENT_ENDS = re.compile(r"[ ;∨∧∴∵⊢⇒⇔→⎨]|(?<!\d),|,(?!\d)")
_RELATION = re.compile("[=<>≤≥≠≈]")


def settle_numerals(lines: list[Row], meanings: Meanings) -> bool:
    """Drop thousands marks and turn decimal commas into points. Return whether decimals are written with a comma."""
    several = {name for line in lines for name in re.findall(r"([a-z])\([a-z],[a-z]", letters(line, scripted=True))}
    found = [(row, match) for line in lines for row in inner_rows(line) for match in _numerals(row)]
    has_commas = any(_is_decimal_comma(match[0]) and not _may_list(row, match, several) for row, match in found)
    found = [one for one in found if not _may_list(*one, several) or (has_commas and not _in_list(*one, several))]
    if any("," in match[0] for _, match in found) and meanings.takes(Meaning.LISTING_COMMA):
        return False
    has_times = any(node.label in (r"\times", r"\cdot") for node in walk([lines]))
    wrote_comma = False
    for row, match in reversed(found):
        marks = _marks(match[0], has_commas, has_times, meanings)
        wrote_comma |= marks.get(",") == "."
        for at in reversed(range(*match.span())):
            row[at].label = marks.get(row[at].label, row[at].label)
            if not row[at].label:
                del row[at]
    return wrote_comma


def _numerals(row: Row) -> Iterator[re.Match[str]]:
    ends = [0, *(at + 1 for at, node in enumerate(row) if node.parts), len(row)]  # an exponent ends a number
    text = letters(row, scripted=True)
    return (match for start, end in pairwise(ends) for match in _NUMERAL.finditer(text, start, end))


def _is_decimal_comma(numeral: str) -> bool:
    is_grouped = _POINT_GROUPS.fullmatch(numeral) and "," in numeral
    return bool(is_grouped or (_ONE_COMMA.fullmatch(numeral) and not _COMMA_GROUPS.fullmatch(numeral)))


def _marks(numeral: str, has_commas: bool, has_times: bool, meanings: Meanings) -> dict[str, str]:
    """Return what each kind of mark in a numeral becomes."""
    is_grouped = _COMMA_GROUPS.fullmatch(numeral)
    if _ONE_COMMA.fullmatch(numeral) and (not is_grouped or has_commas or meanings.takes(Meaning.DECIMAL_COMMA)):
        meanings.note("a comma between digits is taken for a decimal comma")
        return {",": "."}
    if is_grouped:
        meanings.note("a comma before three digits is taken for a thousands mark")
        return {",": ""}
    is_single = numeral.count(".") == 1 and "," not in numeral
    if _POINT_GROUPS.fullmatch(numeral) and (not is_single or has_commas or meanings.takes(Meaning.THOUSANDS_POINT)):
        meanings.note("a point before three digits is taken for a thousands mark")
        return {".": "", ",": "."}
    may_multiply = not has_times and "," not in numeral and not re.search(r"^0|\.0", numeral)
    return {".": r"\cdot"} if may_multiply and meanings.takes(Meaning.MULTIPLYING_POINT) else {}


def _may_list(row: Row, match: re.Match[str], several: set[str]) -> bool:
    """Tell whether a numeral's comma is likelier to part two things: ``max(1,3)``, ``(1,2)``, ``x=1,2y=4``."""
    if "," not in match[0]:
        return False
    before, after = match.string[: match.start()], match.string[match.end() :]
    if depths(row)[match.start()]:
        is_whole = bool(re.search(r"(^|[=, ∨∧])[(\[]-?$", before) and re.match(r"[)\]]($|[, ∨∧∪])|\]=", after))
        return _in_list(row, match, several) or (is_whole and not row[match.end()].parts)
    before, after = _STATEMENT_ENDS.split(before)[-1], _STATEMENT_ENDS.split(after)[0]
    if _COMMA_GROUPS.fullmatch(match[0]) or not (_RELATION.search(before) and _RELATION.search(after)):
        return False
    is_bounded = re.match(r"[<≤][^\W\d]", after) and re.search(r"[^\W\d]=", before)  # y=3,0<x<1
    return bool(is_bounded or re.search(r"[^\W\d]", _RELATION.split(after)[0]))


def _in_list(row: Row, match: re.Match[str], several: set[str]) -> bool:
    """Tell whether a numeral stands in brackets that must hold a list."""
    levels = depths(row)
    depth = levels[match.start()]
    if not depth:
        return False
    opening = max(at for at in range(match.start()) if levels[at] < depth)
    closing = next((at for at in range(match.end(), len(row)) if levels[at] < depth), len(row))
    before = match.string[:opening]
    if ";" in match.string[opening:closing]:
        return False
    is_set = match.string[opening] == "{" or match.string[opening : closing + 1] == f"[{match[0]}]"
    return bool(_TAKES_A_LIST.search(before)) or before[-1:] in several or is_set


def is_terminating(number: Fraction) -> bool:
    return not 10 ** number.denominator.bit_length() % number.denominator


def decimal(number: Fraction) -> str:
    """Return a number in decimals: all of them if they end, else ten digits."""
    exact = Context(prec=number.numerator.bit_length() + number.denominator.bit_length() + 1)
    context = exact if is_terminating(number) else Context(prec=10)
    return f"{context.divide(Decimal(number.numerator), Decimal(number.denominator)):f}"
