"""Cutting a line into statements, and leaving out equation numbers and notes in the margin."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from typing import TypeVar

from hmmrec.calculator.answer import MalformedError
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import EQUALS, GAP, RELATIONS, SYSTEM, depths, has_relation, letters, split
from hmmrec.calculator.writing.words import SUPPOSING
from hmmrec.notation.formula import Node, Row


class Link(Enum):
    """What stands before a statement, or beside it."""

    OR = auto()
    AND = auto()  # the word, or a brace
    BRACE = auto()
    THEREFORE = auto()  # also an arrow, or a recipe such as (1)+(2):
    SUPPOSING = auto()  # let, if, when, because
    ITEM = auto()  # a number or letter before it, such as 2) or (b)
    NUMBERED = auto()  # an equation number after it


@dataclass
class Statement:
    """An expression, or sides with relations between them."""

    row: Row
    links: set[Link] = field(default_factory=set)
    follows_comma: bool = False

    def cut(self, asking: Container[str] = EQUALS) -> tuple[list[Row], list[str], bool]:
        """Return the sides, the signs between them, and whether it ended with a sign that is `asking` for a value.

        Only the first side may be empty, in a line that continues another.
        """
        rows, marks = split(self.row, RELATIONS)
        is_open = bool(marks) and marks[-1].label in asking and letters(rows[-1]) in ("", "?", "□")
        rows = rows[: len(rows) - is_open]
        for at, row in enumerate(rows):
            if not row and (at or len(rows) == 1):
                mark = marks[max(at - 1, 0)]
                raise MalformedError(f"nothing stands {'after' if at else 'before'} {plain_row([mark])}", [mark])
        return rows, [mark.label for mark in marks[: len(rows) - 1]], is_open


Linked = TypeVar("Linked", bound=Statement)
_ARROWS = (r"\Rightarrow", r"\Leftrightarrow", r"\rightarrow", r"\leftrightarrow")
_LINKS: dict[str, set[Link]] = {
    **{label: set() for label in (",", ";", GAP)},
    **{label: {Link.THEREFORE} for label in (r"\therefore", *_ARROWS)},
    r"\vee": {Link.OR},
    r"\wedge": {Link.AND},
    r"\because": {Link.SUPPOSING},
    SUPPOSING: {Link.SUPPOSING},
    SYSTEM: {Link.AND, Link.BRACE},
}
_NUMBER = r"(?:\((?:\d{1,2}(?:\.\d{1,2})?[a-z′]?|[ivx]{1,4}|[IVX]{1,4}|[a-h]|∗+)\)|\[\d{1,2}\]|[①-⑨])"
_END = r"(?=[,.;]?(?:$|[ ⎨⇒⇔∴]))"
_LEADERS = r"(?:[…⋯]+|\.{2,}|-{2,}|→|-(?=[①-⑨]))"
_AFTER = re.compile(rf"(?:,? ?{_LEADERS} ?{_NUMBER}|,? (?:[-→] ?)?{_NUMBER}|,?[①-⑨]){_END}")
_UNSPACED = re.compile(r"(?<=[\w)§])\(\d\)$")
ITEM = re.compile(rf"(?:{_NUMBER}(?:[ :]+|(?=⎨))|[①-⑨]|(?:\d{{1,2}}|[a-h]|[ivx]+)\) ?|\d{{1,2}}(?:\. |、))(?=.)")
_UNSPACED_ITEM = re.compile(r"([1-9]\d?\.|\([1-9]\))(?=[\w(§].*=)")
_OPERAND = rf"(?:\d*[×⋅]?{_NUMBER}(?:[×⋅÷]\d+)?)"
_RECIPE = re.compile(rf"(?=[^ :,⇒→]*[-+×⋅÷]){_OPERAND}(?:[-+]{_OPERAND})*[ :,⇒→]+")
_MARGIN = re.compile(r"(?<![,;∨∧=])(?:(?: [|/]*\(?|\|+)[-+×⋅÷:∗]| [|/])[^=<>≤≥ |]+$")
_RUN_TOGETHER = re.compile(r"([a-z])[=≈][-\d.§]+(\1[=≈][-\d.§]+)+")  # x=2x=3, where the gap was lost
_BRACKETED_CONDITION = re.compile(r"\([^()]*[=<>≤≥≠∈][^()]*\)$")


def statements(line: Row, meanings: Meanings) -> list[Statement]:
    """Return the statements of a line in which gaps and linking words are nodes."""
    row, links = list(line), set()
    if (match := _RECIPE.match(letters(row))) and has_relation(row[match.end() :]):
        row, links = row[match.end() :], {Link.THEREFORE}
    elif (match := ITEM.match(letters(row))) or (
        (match := _UNSPACED_ITEM.match(letters(row, scripted=True))) and meanings.takes(Meaning.ITEM_NUMBER)
    ):
        row, links = row[match.end() :], {Link.ITEM}
    numbered = set()
    if (match := _UNSPACED.search(letters(row))) and has_relation(row) and meanings.takes(Meaning.EQUATION_NUMBER):
        del row[match.start() :]
    for match in reversed(list(_AFTER.finditer(letters(row)))):
        if match.start():
            numbered.add(id(row[match.start() - 1]))
            del row[match.start() : match.end()]
    if (match := _MARGIN.search(letters(row))) and has_relation(before := row[: match.start()]):
        closes_a_bar = match[0][0] != GAP and letters(before).count("|") % 2  # as in |x|-3
        if not closes_a_bar:
            meanings.note(f"{plain_row(row[match.start() :])} is taken for a note in the margin")
            row = before

    if _RUN_TOGETHER.fullmatch(text := letters(row, scripted=True)):
        meanings.note(f"each {text[0]} = is taken to begin a statement")
        row = [one for at, node in enumerate(row) for one in [Node(GAP)] * (at > 0 and text[at] == text[0]) + [node]]
    found = [Statement([], links)]
    for at, (node, depth) in enumerate(zip(row, depths(row), strict=True)):
        if depth or node.label not in _LINKS or node.parts:
            found[-1].row.append(node)
            if id(node) in numbered:
                found[-1].links.add(Link.NUMBERED)
        elif node.label == GAP and _goes_on(found[-1].row, row[at + 1 :]):
            continue
        elif found[-1].row:
            found.append(Statement([], set(_LINKS[node.label]), node.label == ","))
        elif node.label in ",;" and (not at or row[at - 1].label in ",;"):
            raise MalformedError(f"{node.label} is out of place", row[at:])
        else:
            found[-1].links |= _LINKS[node.label]
            found[-1].follows_comma = False
    return [piece for statement in found for piece in _with_condition(statement) if piece.row]


def in_turn(found: list[Statement]) -> list[Statement]:
    """Return statements with what is supposed first, wherever it is written."""
    return sorted(found, key=lambda one: Link.SUPPOSING not in one.links)


def cut_at(link: Link, found: list[Linked]) -> list[list[Linked]]:
    """Return the runs of statements that a link parts, such as the cases between one "or" and the next."""
    starts = [at for at, one in enumerate(found) if link in one.links or not at]
    return [found[start:end] for start, end in pairwise([*starts, len(found)])]


def _goes_on(before: Row, after: Row) -> bool:
    """Tell whether what follows a gap is more of the same formula, as in ``12   + 5 = 17``."""
    return bool(before) and letters(after[:1]) in tuple("+-×⋅÷/:±") and not has_relation(before)


def _with_condition(statement: Statement) -> list[Statement]:
    """Part a final condition in brackets, as in ``y=1/x (x>0)``, from its statement, and drop a full stop."""
    row = statement.row
    if letters(row[-1:]) == "." and not letters(row).endswith(".."):
        row = statement.row = row[:-1]
    match = _BRACKETED_CONDITION.search(letters(row, scripted=True))
    if not match or (match.start() and not has_relation(row[: match.start()])) or "," in match[0]:
        return [statement]
    if letters(row[: match.start()]).endswith("P"):  # a probability
        return [statement]
    return [Statement(row[: match.start()], statement.links), Statement(row[match.start() + 1 : -1], {Link.SUPPOSING})]
