"""What the other lines of a problem say of the letters in one line.

Each relation is a fact. Facts are taken up, nearest and newest first, until they settle the letters that are wanted.
One that contradicts those before it is passed over. So the order of formula and values is free, and a new value
replaces an old one.
"""

import contextlib
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import TypeAlias

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.answers.solving import NO_SOLUTION, Demand, connected, related, solve_together
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.operators import is_leibniz
from hmmrec.calculator.values.parser import Parser
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.page import Line
from hmmrec.calculator.writing.rows import DIGITS, EQUALS, letters
from hmmrec.calculator.writing.statements import Link, Statement, in_turn, statements
from hmmrec.calculator.writing.tokens import Token, function_head, names_in, tokenize, within
from hmmrec.notation.formula import Row
from hmmrec.notation.layout import SUB, SUP

Values: TypeAlias = dict[sp.Symbol, Value]
Turn: TypeAlias = tuple[int, int]
"""The number of a line, and of a statement in it."""

_MOST_FACTS = 24
_INDICES = set("nkijmr")  # of the general term of a sequence; other subscripts are labels, as in vₓ
_SOLVED_FOR = ("x", "t")  # once one of these has been found, a derivative is not meant at that value


@dataclass(eq=False)
class Fact:
    """head: the letter, function or sequence that stands alone before its =, if any.

    parameters: it defines a function, or a sequence. earlier: what its head was before it, as for a = a + 1.
    """

    turn: Turn
    left: Row
    sign: str
    right: Row
    text: str
    head: str
    parameters: list[str] | None = None
    earlier: "Fact | None" = None

    @cached_property
    def names(self) -> set[str]:
        left = {self.head} if self.parameters else names_in(tokenize(self.left))
        return left | (names_in(tokenize(self.right)) - set(self.parameters or ()))

    @property
    def is_polynomial(self) -> bool:
        tokens = within(tokenize(self.left) + tokenize(self.right))
        return all(one.kind != "function" and set(letters(one.parts.get(SUP, []))) <= DIGITS for one in tokens)


@dataclass
class Settled:
    """What some facts come to. direct: what follows without solving. solved: the facts that had to be solved.

    solutions: each has `direct` too. spelt: the solutions in LaTeX, if they cannot be listed.
    """

    facts: list[Fact] = field(default_factory=list)
    direct: Values = field(default_factory=dict)
    solved: list[Fact] = field(default_factory=list)
    solutions: list[Values] = field(default_factory=lambda: [{}])
    spelt: str = ""


class Facts:
    """The facts of some lines. They are read in `scope`, whose functions and values they replace."""

    def __init__(self, lines: list[Line], scope: Scope) -> None:
        self._lines, self._scope = lines, scope
        self._facts: list[Fact] = []
        self._questions: list[Turn] = []
        for number, line in enumerate(lines):
            with contextlib.suppress(CalculationError):
                self._read(number, statements(line.row, Meanings(scope.meanings.chosen)))

    def _read(self, number: int, found: list[Statement]) -> None:
        for count, statement in enumerate([] if any(Link.OR in one.links for one in found) else in_turn(found)):
            (sides, signs, is_open), text = statement.cut(), plain_row(statement.row)
            self._questions += [(number, count)] * (is_open or not signs)
            for at, sign in enumerate(signs if sides[0] else ()):
                left = sides[0 if set(signs) <= set(EQUALS) else at]
                head, used = tokenize(left), names_in(tokenize(sides[at + 1]))
                name = head[0].name if sign in EQUALS and head[0].is_letter else ""
                fact = Fact((number, count), left, sign, sides[at + 1], text, "" if head[1:] else name)
                old = next((one for one in self._above(fact.turn)[::-1] if name and one.head == name), None)
                parameters = name and function_head(head)
                if parameters and (not old or (old.parameters and used & set(parameters))):
                    fact.head, fact.parameters = name, parameters
                elif old and len(old.names) == 1 and used == {old.head}:
                    fact.earlier = old
                elif fact.head and (index := letters(head[0].script(SUB))) in used & _INDICES:
                    self._facts.append(replace(fact, parameters=[index], head=head[0].sequence))
                self._facts.append(fact)

    def _above(self, turn: Turn) -> list[Fact]:
        place = self._lines[turn[0]].place
        return [one for one in self._facts if one.turn <= turn and place.sees(self._lines[one.turn[0]].place)]

    def _below(self, turn: Turn) -> tuple[list[Fact], bool]:
        """Return the facts of a problem from a statement on to the next question, and whether there is one."""
        place = self._lines[turn[0]].place
        end = next((one for one in self._questions if one > turn and self._lines[one[0]].place == place), None)
        later = (one for one in self._facts if one.turn > turn and self._lines[one.turn[0]].place == place)
        return [one for one in later if not end or one.turn < end], bool(end)

    def for_question(self, tokens: list[Token], turn: Turn, looks_below: bool) -> Settled:
        """Return what the letters of an expression stand for: numbers where possible, and else formulas."""
        wanted, above = names_in(tokens), self._above(turn)
        for term in (one for one in within(tokens) if one.sequence in {fact.head for fact in above if fact.parameters}):
            wanted |= {term.sequence, *names_in(tokenize(term.parts[SUB]))}
        asked = tokens[0].name if len(tokens) == 1 and tokens[0].is_letter else ""
        later, are_anothers = self._below(turn)
        below = takewhile(lambda one: looks_below and not are_anothers and one.head and one.names != {asked}, later)
        facts = self._ranked(wanted, asked, above, list(below))
        found = self._settle(wanted, [], facts)
        real = [one for one in found.solutions if not any(value.has(sp.I) for value in one.values())]
        if 0 < len(real) < len(found.solutions):
            found.solutions = real
            self._scope.note("only the real solutions are used")
        formulas = [one for one in facts if one in above and one.head and not one.parameters and len(one.names) > 1]
        if any(is_leibniz(one) or one.text == r"\int" or one.mentions(r"\prime") for one in within(tokens)):
            sought = {name for one in facts if not one.head for name in _SOLVED_FOR if one.names == {name}}
            sought |= {"x" for one in tokens if one.text == r"\int" and not one.parts}
            varying = {unknown(name) for name in (*sought, *(one.head for one in formulas))}
            found.solutions = [{x: value for x, value in one.items() if x not in varying} for one in found.solutions]
            found.facts = [one for one in found.facts if not one.names <= sought]
            if unknown("x") in found.solutions[0] and any(map(is_leibniz, tokens)):
                self._scope.note("x has a value in this problem, so a derivative is taken there")
        for values in found.solutions:
            for fact in sorted(formulas, key=lambda one: one.turn, reverse=True):
                with contextlib.suppress(CalculationError):
                    if (head := unknown(fact.head)) not in values:
                        body = self._value(fact.right, {x: one for x, one in values.items() if one.is_Matrix})
                        values |= {} if replace(self._scope, values=values).resolve(body).has(head) else {head: body}
        if asked and not found.spelt and unknown(asked) not in found.solutions[0]:
            self._rearrange(found, unknown(asked))
        return found

    def _rearrange(self, found: Settled, letter: sp.Symbol) -> None:
        """Give a letter in terms of others, from the nearest equation that has it."""
        for fact in (one for one in found.facts if letter.name in one.names and one.sign == "="):
            with contextlib.suppress(CalculationError, NotImplementedError):
                left, right = (self._value(side, found.direct) for side in (fact.left, fact.right))
                if not (left.is_Matrix or right.is_Matrix) and (roots := sp.solve(left - right, letter)):
                    found.solutions = [found.direct | {letter: root} for root in roots]
                    return

    def for_relations(self, lines: range) -> Settled:
        """Return what the relations in some lines are to be solved with. It leaves them an unknown."""
        own = [one for one in self._facts if one.turn[0] in lines]
        if not own:
            return Settled()
        wanted = set().union(*(one.names for one in own))
        asked = own[0].head or min(wanted, key=lambda name: (name != "x", name), default="")
        above = [one for one in self._above(own[0].turn) if one not in own]
        facts = self._ranked(wanted, asked, above, self._below(own[-1].turn)[0])
        if asked == "y" and "x" in wanted:  # a graph keeps its variable, but may meet another
            may_meet = [one for one in facts if one.names >= {"x", "y"} and one.is_polynomial and own[0].is_polynomial]
            facts = [one for one in facts if one in may_meet[:1] or not one.names & {"x", "y"}]
        whole = self._settle(wanted, own, facts)
        found = self._tried([one for one in whole.facts if one not in own], wanted) or Settled()
        if all(unknown(name) in found.direct for name in wanted):
            found.direct.pop(unknown(asked), None)
        found.solved = [one for one in whole.solved if one not in own]
        found.facts = [one for one in found.facts if one in found.solved or unknown(one.head) in found.direct]
        return found

    def _ranked(self, wanted: set[str], asked: str, above: list[Fact], below: list[Fact]) -> list[Fact]:
        """Return the facts that bear on some letters, in the order of trust. Their functions are put in scope."""
        facts, depths, names = [*above[::-1], *below], dict[Fact, int](), set(wanted)
        while reached := [one for one in facts if one not in depths and one.names & names]:
            depths |= dict.fromkeys(reached, len(depths))
            names = names.union(*(one.names for one in reached))
        self._scope.functions = {}
        for fact in (one for one in (*below, *above) if one in depths and one.parameters):
            parameters = tuple(map(unknown, fact.parameters or ()))
            with contextlib.suppress(CalculationError), self._scope.binding(*parameters):
                self._scope.functions[fact.head] = parameters, self._value(fact.right, {})
        newest = next((one for one in facts if one in depths), None)

        def rank(fact: Fact) -> tuple[bool, bool, int, bool]:
            is_formula = len(fact.names) > 1
            later = (one for one in above if one.turn > fact.turn and len(one.names) > 1)
            is_replaced = is_formula and bool(fact.head) and any(one.head == fact.head for one in later)
            is_asked_anew = fact.names == {asked} and (fact is not newest or not newest.head)
            return is_replaced or is_asked_anew, fact in below, depths[fact], is_formula

        return sorted((one for one in facts if one in depths), key=rank)[:_MOST_FACTS]

    def _settle(self, wanted: set[str], own: list[Fact], facts: list[Fact]) -> Settled:
        found = self._tried(own, wanted) or Settled(own)
        letters = [one for one in facts + own if not one.parameters]
        called = (one.names for one in facts if one.parameters and one.head in wanted)
        wanted = wanted.union(*called) & set().union(*(one.names for one in letters))
        for fact in facts:
            values = replace(self._scope, values=found.solutions[0])
            is_settled = found.spelt or not any(values.look_up(name).free_symbols for name in wanted)
            is_condition = fact.sign not in EQUALS and bool(found.spelt or found.solutions[1:])
            is_new = fact.parameters and all(one.head != fact.head for one in found.facts)
            if is_new or (not fact.parameters and (is_condition or not is_settled)):
                found = self._tried([*found.facts, fact], wanted) or found
        return found

    def _tried(self, facts: list[Fact], wanted: set[str]) -> Settled | None:
        """Return what facts come to, or None if they cannot be worked out or contradict each other."""
        found, pending = Settled(facts), [one for one in facts if not one.parameters]
        try:
            while fact := next((one for one in pending if self._define(one, found.direct)), None):
                pending.remove(fact)
            demands = {self._demand(fact, found.direct): fact for fact in pending}
            found.solutions = [dict(found.direct)]
            for group in connected(_without_loose_ends(list(demands), wanted)):
                equations = sum(isinstance(one, sp.Eq) for demand in group for one in demand.relations)
                if equations < len(set().union(*(demand.unknowns for demand in group))):
                    continue
                solution = solve_together(group, self._scope)
                if solution.latex in (NO_SOLUTION, r"\text{false}"):
                    return None
                found.solved += [demands[demand] for demand in group if demand.unknowns]
                numbers = [{x: value for x, value in one.items() if not value.free_symbols} for one in solution.values]
                found.solutions = [old | new for old in found.solutions for new in numbers or [{}]]
                found.spelt = solution.latex if not numbers and not solution.latex.startswith(r"\text") else found.spelt
        except CalculationError:
            return None
        return found

    def _define(self, fact: Fact, values: Values) -> bool:
        """Add the value that a fact gives outright, and tell whether it does."""
        if not fact.head or unknown(fact.head) in values:
            return False
        before: Values = {}
        if fact.earlier:
            self._define(fact.earlier, before)
        with contextlib.suppress(CalculationError):  # as with det A, before A is known
            value = self._value(fact.right, values | before)
            if not value.has(unknown(fact.head)) and (value.is_Matrix or not value.free_symbols):
                values[unknown(fact.head)] = value
        return unknown(fact.head) in values

    def _demand(self, fact: Fact, values: Values) -> Demand:
        self._scope.conditions = []
        left, right = (self._value(side, values) for side in (fact.left, fact.right))
        conditions, self._scope.conditions = self._scope.conditions, []
        return Demand(related(fact.sign, left, right), conditions, 0)

    def _value(self, row: Row, values: Values) -> Value:
        self._scope.values = dict(values)
        return Parser(tokenize(row), self._scope).whole()


def _without_loose_ends(demands: list[Demand], wanted: set[str]) -> list[Demand]:
    """Leave out each relation that can be met by choosing a letter which nothing else has."""
    counts = Counter(x for demand in demands for x in demand.unknowns)
    loose = {x for x, count in counts.items() if count == 1 and x.name not in wanted}
    kept = [one for one in demands if one.relations[1:] or not one.unknowns & loose]
    return kept if kept == demands else _without_loose_ends(kept, wanted)
