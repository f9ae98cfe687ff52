"""A statement as a chain of sides with signs between them, and the forms of a solution that are rewritten as one."""

import re
from dataclasses import dataclass, field

from hmmrec.calculator.answer import MalformedError
from hmmrec.calculator.plain_text import plain_label
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import BLANKS, RELATIONS, depths, has_relation, letters, sign_choices
from hmmrec.calculator.writing.statements import Link, Statement
from hmmrec.notation.formula import Node, Row, walk
from hmmrec.notation.layout import ABOVE


@dataclass
class Chain:
    """Sides and the signs between them. A side is several rows where it has a ±, or lists values, as in x = 2 or 3.

    The first side has no row if the line begins with a sign.
    is_question: a sign has a question mark over it. is_open: it ends with a sign.
    """

    sides: list[list[Row]]
    signs: list[str]
    links: set[Link] = field(default_factory=set)
    is_question: bool = False
    is_open: bool = False


def chains(found: list[Statement], meanings: Meanings) -> list[Chain]:
    """Return the chains of the statements of a line."""
    result: list[Chain] = []
    for statement in (piece for one in found for piece in _as_relations(one)):
        chain = _chain(statement, meanings)
        is_value = Link.OR in chain.links or not any(node.label.isalpha() for node in walk([[statement.row]]))
        is_listed = statement.follows_comma or chain.links & {Link.OR, Link.AND}
        if not chain.signs and result and result[-1].signs and is_value and is_listed:
            result[-1].sides[-1] += chain.sides[0]
        else:
            result.append(chain)
    return result


def _pieces(row: Row, separators: tuple[str, ...], depth: int = 0) -> tuple[list[Row], Row]:
    cuts = [at for at, level in enumerate(depths(row)) if level == depth and row[at].label in separators]
    pieces = [row[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(row)], strict=True)]
    return pieces, [row[at] for at in cuts]


def _chain(statement: Statement, meanings: Meanings) -> Chain:
    rows, marks = _pieces(statement.row, RELATIONS)
    signs = [mark.label for mark in marks]
    is_open = bool(signs) and len(rows[-1]) <= 1 and all(node.label in BLANKS for node in rows[-1])
    if is_open:
        rows, signs = rows[:-1], signs[:-1]
    for at, row in enumerate(rows):
        if not row and (at or not signs):
            raise MalformedError(f"nothing stands after {plain_label(marks[max(at - 1, 0)].label)}")
        if re.fullmatch(r"-?[\d.]+%", letters(row)) and meanings.has_hundred and meanings.takes(Meaning.PERCENT_LABEL):
            rows[at] = row[:-1]
        elif at and len(row) > 1 and re.fullmatch(r"\\text\{[a-z]+\}", row[-1].label) and row[-2].label.isdecimal():
            rows[at] = row[:-1]  # 12 apples
    sides = [[grid[0][0] for grid in sign_choices([[row]])] if row else [] for row in rows]
    return Chain(sides, signs, statement.links, any(ABOVE in mark.parts for mark in marks), is_open)


def _as_relations(statement: Statement) -> list[Statement]:
    """Rewrite (x, y) = (1, 2), x ∈ {1, 2} and x ∈ (1, 2] ∪ … as relations. Others come back as they are."""
    row, text = statement.row, letters(statement.row, scripted=True)
    if re.fullmatch(r"\(\w([,;]\w)+\)=\(.*\)", text):
        names, values = (_pieces(side[1:-1], (",", ";"))[0] for side in _pieces(row, ("=",))[0][:2])
        if len(names) == len(values):
            pairs = enumerate(zip(names, values, strict=True))
            return [Statement([*x, Node("="), *value], set() if at else statement.links) for at, (x, value) in pairs]
    if re.fullmatch(r"\w(∈∅|=∅|∈\{\})", text):
        return [Statement([Node(r"\emptyset")], statement.links)]
    if not re.match(r"\w(∈[(\[{]|=\{)", text) or has_relation(row[2:]) or any(node.cells for node in row):
        return [statement]
    found: list[Statement] = []
    for part in _pieces(row[2:], (r"\cup",))[0]:
        ends = _pieces(part[1:-1], (";",) if ";" in letters(part) else (",",))[0]
        brackets = letters([*part[:1], *part[-1:]])
        if brackets == "{}" and all(ends):
            rows = [[row[0], Node("="), *value] for value in ends]
        elif re.fullmatch(r"[(\[][)\]]", brackets) and len(ends) == 2 and all(ends):
            low, high = (Node("<" if bracket in "()" else r"\leq") for bracket in brackets)
            rows = [[*([] if "∞" in letters(ends[0]) else [*ends[0], low]), row[0]]]
            rows[0] += [] if "∞" in letters(ends[1]) else [high, *ends[1]]
        else:
            return [statement]
        found += [Statement(one, {Link.OR}) for one in rows]
    found[0].links = statement.links
    return found if all(has_relation(one.row) for one in found) else [statement]
