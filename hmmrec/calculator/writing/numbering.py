"""Which problem each line belongs to, as far as its title or its number says."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hmmrec.calculator.writing.rows import has_relation, is_letter, letters
from hmmrec.calculator.writing.statements import ITEM
from hmmrec.notation.formula import Row, walk

_KINDS = "question|exercise|problem|example|task|aufgabe|übung|beispiel|exercice|exemple|ejercicio|ejemplo|esercizio"
TITLE = re.compile(
    rf"(?i:(?:{_KINDS}|esempio|problema|exercício|questão)(?:[ .#]*\d+(?:\.\d+)*[a-z]?)?"
    r"|(?:q|ex|no|nr|#)[ .#]*\d+(?:\.\d+)*[a-z]?)(?:[:.)]+ ?|$| (?![-+×⋅÷/=<>]))"
)
_PART = re.compile(r"[(\[]?[a-z]+[.)\]]")


class Place(NamedTuple):
    """A problem and its part, such as (b). Part 0 is what stands before the first."""

    problem: int
    part: int

    def sees(self, other: "Place") -> bool:
        """Tell whether the letters of another place hold here."""
        return other.problem == self.problem and other.part in (0, self.part)


def places(rows: Sequence[Row], labels: Sequence[str] = ()) -> list[Place]:
    """Return the place of each line. labels: titles or numbers that stand before the lines, and are not in the rows."""
    found, place, is_in_system = [], Place(0, 0), False
    for at, row in enumerate(rows):
        match = TITLE.match(letters(row)) or ITEM.match(letters(row))
        label = (labels[at] if labels else "") or (match[0] if match else "")
        unknowns = {node.label for node in walk([[row[match.end() if match else 0 :]]]) if is_letter(node.label)}
        is_equation = bool(label) and not TITLE.match(label) and has_relation(row) and len(unknowns) > 1
        if label and not (is_equation and is_in_system):  # (1) x+y=3 and (2) x-y=1 belong together
            place = Place(place.problem, place.part + 1) if _PART.match(label) else Place(place.problem + 1, 0)
        is_in_system = is_equation
        found.append(place)
    return found
