"""A statement as a chain of sides with signs between them, and the forms of a solution that are rewritten as one."""

import re

from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import RELATIONS, has_relation, letters, sign_choices, split
from hmmrec.calculator.writing.statements import Link, Statement
from hmmrec.notation.formula import Node, walk
from hmmrec.notation.layout import ABOVE


class Chain(Statement):
    """Sides and the signs between them. A side is several rows where it has a ±, or lists values, as in x = 2 or 3.

    The first side has no row if the line begins with a sign.
    is_question: a sign has a question mark over it. is_open: it ends with a sign.
    """

    def __init__(self, statement: Statement, meanings: Meanings) -> None:
        super().__init__(statement.row, statement.links)
        rows, self.signs, self.is_open = statement.cut(RELATIONS)
        for at, row in enumerate(rows):
            is_percentage = re.fullmatch(r"-?[\d.]+%", letters(row)) and meanings.has_hundred
            is_counted = at and row[1:] and re.fullmatch(r"\d\\text\{[a-z]+\}", row[-2].label + row[-1].label)
            if is_counted or (is_percentage and meanings.takes(Meaning.PERCENT_LABEL)):  # 12 apples, 25%
                rows[at] = row[:-1]
        self.sides = [[grid[0][0] for grid in sign_choices([[row]])] if row else [] for row in rows]
        self.is_question = any(ABOVE in node.parts for node in self.row if node.label in RELATIONS)


def chains(found: list[Statement], meanings: Meanings) -> list[Chain]:
    """Return the chains of the statements of a line."""
    result: list[Chain] = []
    for statement in (piece for one in found for piece in _as_relations(one)):
        chain = Chain(statement, meanings)
        is_value = Link.OR in chain.links or not any(node.label.isalpha() for node in walk([[statement.row]]))
        is_listed = statement.follows_comma or chain.links & {Link.OR, Link.AND}
        if not chain.signs and result and result[-1].signs and is_value and is_listed:
            result[-1].sides[-1] += chain.sides[0]
        else:
            result.append(chain)
    return result


def _as_relations(statement: Statement) -> list[Statement]:
    """Rewrite (x, y) = (1, 2), x ∈ {1, 2} and x ∈ (1, 2] ∪ … as relations. Others come back as they are."""
    row, text = statement.row, letters(statement.row, scripted=True)
    if re.fullmatch(r"\(\w([,;]\w)+\)=\(.*\)", text):
        names, values = (split(side[1:-1], (",", ";"))[0] for side in split(row, ("=",))[0][:2])
        if len(names) == len(values):
            pairs = enumerate(zip(names, values, strict=True))
            return [Statement([*x, Node("="), *value], set() if at else statement.links) for at, (x, value) in pairs]
    if re.fullmatch(r"\w(∈∅|=∅|∈\{\})", text):
        return [Statement([Node(r"\emptyset")], statement.links)]
    if not re.match(r"\w(∈[(\[{]|=\{)", text) or has_relation(row[2:]) or any(node.cells for node in row):
        return [statement]
    found: list[Statement] = []
    for part in split(row[2:], (r"\cup",))[0]:
        ends = split(part[1:-1], (";",) if ";" in letters(part) else (",",))[0]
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
