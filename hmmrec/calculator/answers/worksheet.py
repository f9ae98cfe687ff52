"""Taking the lines of a formula in turn: definitions hold for later lines, and neighbouring relations are a system."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError, as_calculation_error
from hmmrec.calculator.answers.facts import Fact, Facts, Settled, Turn
from hmmrec.calculator.answers.plot import Graph
from hmmrec.calculator.answers.showing import any_of, shown
from hmmrec.calculator.answers.solving import NO_SOLUTION, Demand, connected, related, solve_group
from hmmrec.calculator.checking.likeness import Truth
from hmmrec.calculator.checking.rewriting import Run, compared
from hmmrec.calculator.checking.sides import read_side
from hmmrec.calculator.columns import worked_at
from hmmrec.calculator.plain_text import plain_label
from hmmrec.calculator.values import arithmetic
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.parser import Parser, located
from hmmrec.calculator.values.quantities import DEGREE, Quantity, in_radians
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.values.spelling import OR, latex, plain
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.page import Line, Page, read_page
from hmmrec.calculator.writing.rows import EQUALS, RELATIONS, has_relation, split
from hmmrec.calculator.writing.statements import Link, Statement, cut_at, in_turn, statements
from hmmrec.calculator.writing.tokens import function_head, names_in, tokenize
from hmmrec.notation.formula import Grid, Node, Row


class Worksheet:
    """One pass over a formula that has no ± sign. Lines that are out of `focus` only say what letters are.

    error: why it ended early. `results` then holds those of the lines before.
    line: the number of the line at hand, or 0 if there is only one.
    used: the facts that the lines in focus rest on.
    """

    def __init__(self, grid: Grid, focus: range | None, meanings: Meanings) -> None:
        self.scope, self.line, self.used_calculus = Scope(meanings), 0, False
        self.results: list[str] = []
        self.graphs: list[Graph] = []
        self.used: list[Fact] = []
        self.error: CalculationError | None = None
        self._system: list[Demand] = []
        self._last_side: Row = []
        self._focus, self._stem = focus, self.scope
        try:
            self._run(read_page(grid, meanings))
        except Exception as error:  # none may end the worker, and each is named for what it is
            self.error = as_calculation_error(error)

    def _run(self, page: Page) -> None:
        self.scope.has_degrees, self._lines = page.has_degrees, page.lines
        wanted = self._focus or range(len(page.lines))
        try:
            if self._focus:
                found = Facts(page.lines, self.scope).for_relations(self._focus)
                self.scope.values, self.scope.conditions, self.used = found.direct, [], found.facts
                for fact in found.solved:
                    self._relations([fact.left, fact.right], [fact.sign])
            at = wanted.start
            while at in wanted:
                self.line = at + 1 - wanted.start if len(wanted) > 1 else 0
                if at > wanted.start and page.lines[at].place != page.lines[at - 1].place:
                    self._begin(page.lines[at].place.part > 0)
                at += self._set_out(at) or self._line(page.lines[at], at)
            self._settle()
        finally:
            self.results = [page.in_its_habit(result) for result in self.results]
        if not self.results:
            raise MalformedError("there is nothing to calculate")

    def _begin(self, is_part: bool) -> None:
        """Begin a problem, or a part of one, which keeps the letters that were there before its first part."""
        self._settle()
        self._stem = self._stem if is_part else Scope()
        self.scope = replace(self.scope, values=dict(self._stem.values), functions=dict(self._stem.functions))
        self._stem = self._stem if is_part else self.scope

    def _answer(self, row: Row, turn: Turn | None, is_asked: bool) -> None:
        """Show the value of an expression, with what the lines of its problem say of its letters."""
        own, tokens, found = self.scope, tokenize(row), Settled(solutions=[self.scope.values])
        scope = self.scope = replace(own, functions=dict(own.functions))
        if turn and names_in(tokens):
            found = Facts(self._lines, scope).for_question(tokens, turn, is_asked)
            self.used += found.facts
        scope.did_calculus = scope.lacks_constant = False
        letter = unknown(tokens[0].name) if is_asked and len(tokens) == 1 and tokens[0].kind == "name" else None
        texts: dict[Value, str] = {}
        for scope.values in found.solutions:
            value = self._value(row)
            if value == letter and not found.spelt:
                raise CalculationError(f"this problem gives no value for {plain(value)}")
            if letter and value != letter and (missing := sorted(map(plain, value.free_symbols))):
                scope.note(f"this problem gives no value for {' or '.join(missing)}")
            texts[value] = self._shown(value, alone=bool(letter))
        self.results.append(found.spelt.removeprefix(f"{latex(letter)} = ") if letter in texts else any_of(texts))
        self.scope = replace(scope, values=own.values, functions=own.functions)

    def _set_out(self, at: int) -> int:
        """Answer a sum in columns or a long division, if one begins here, and return how many lines it takes up."""
        if (worked := worked_at(self._lines, at)) is None:
            return 0
        self._settle()
        self.results += worked.results
        slips = ((number, why) for number, (verdict, why) in enumerate(worked.verdicts, at + 1) if verdict == "wrong")
        for note in (*worked.notes, *(f"line {at}: {why}" for at, why in slips if not why.startswith("the result"))):
            self.scope.note(note)
        return len(worked.verdicts)

    def _line(self, line: Line, at: int) -> int:
        found = statements(line.row, self.scope.meanings)
        _refuse_lists_of_digits(found)
        if any(Link.OR in statement.links for statement in found):
            self._alternatives(found)
            return 1
        for turn, statement in enumerate(in_turn(found)):
            count = len(self._system)
            self._statement(statement, (at, turn))
            if Link.AND in statement.links and statement is not found[0] and 0 < count < len(self._system):
                joined = self._system.pop()
                self._system[-1].relations += joined.relations
                self._system[-1].conditions += joined.conditions
        if line.has_rule_below and not has_relation(line.row) and self.line > 1:
            raise CalculationError("a sum in columns is worked out for numbers only")
        return 1

    def _alternatives(self, found: list[Statement]) -> None:
        """Answer each side of an "or" by itself. Such a line defines nothing."""
        self._settle()
        own, graphs, count, head = self.scope, list(self.graphs), len(self.results), Row()
        written = [names_in(tokenize(one.cut()[0][0])) for one in found if has_relation(one.row)]
        known = {x: value for x, value in own.values.items() if not all(x.name in names for names in written)}
        for case in cut_at(Link.OR, found):
            self.scope, start = replace(own, values=dict(known), functions=dict(own.functions)), len(self.results)
            for statement in case:
                sides, signs = split(statement.row, RELATIONS)
                self._statement(statement if signs else Statement(head + statement.row))  # x = 2 or 3
                head = [*sides[0], signs[0]] if signs else head
            self._settle()
            self.results[start:] = [r",\ ".join(self.results[start:])]
        answers = dict.fromkeys(one for one in self.results[count:] if one != NO_SOLUTION)
        self.scope, self.graphs, self.results[count:] = own, graphs, [OR.join(answers) or NO_SOLUTION]

    def _value(self, row: Row) -> Value:
        value = Parser(tokenize(row), self.scope).whole()
        self.used_calculus |= self.scope.did_calculus
        return value

    def _statement(self, statement: Statement, turn: Turn | None = None) -> None:
        sides, signs, is_asked = statement.cut()
        if self._focus and (is_asked or not (sides[0] or self._last_side)):  # a chain is answered at its end
            sides, signs = sides[-1:], []
        sides[0], self._last_side = sides[0] or self._last_side, sides[-1]  # = carries on from the line above
        with located(tokenize(statement.row)[0]):
            if not sides[0]:
                raise MalformedError(f"nothing stands before {plain_label(signs[0])}")
            if not signs:
                self._settle()
                self._answer(sides[0], turn, is_asked)
            elif signs[1:] or signs[0] not in EQUALS or not self._define(*sides):
                self._relations(sides, signs)

    def _relations(self, sides: list[Row], signs: list[str]) -> None:
        scope = self.scope
        scope.names.clear()
        scope.lacks_constant = False
        values = [self._value(side) for side in sides]
        is_numeric = all(value.is_number for value in values)
        if (is_numeric and signs == [r"\approx"]) or (scope.lacks_constant and set(signs) == {"="}):
            self._compare(sides, signs == [r"\approx"])
            return
        known = [unknown(name) for name in scope.names if unknown(name) in scope.values]
        if is_numeric and signs == ["="] and len(known) == 1 and not arithmetic.is_zero(values[0] - values[1]):
            old = scope.values.pop(known[0])
            scope.note(f"the equation is false for the earlier {plain(known[0])} = {plain(old)}, so it is solved anew")
            values = [self._value(side) for side in sides]
        self._demand([one for at, sign in enumerate(signs) for one in related(sign, *values[at : at + 2])])

    def _compare(self, rows: list[Row], is_approximate: bool) -> None:
        """Say whether sides are equal but for rounding or a constant of integration, as a check does."""
        self._settle()
        first, *rest = ([read_side(row, replace(self.scope, defers_integrals=True), {})] for row in rows)
        orders = (((first, other), (other, first)) for other in rest)  # either may be the number that is rounded
        truth = min(
            max(compared(a, b, Run([], 0), is_approximate and bool(b[0].literal))[0].truth for a, b in both)
            for both in orders
        )
        if truth == Truth.UNDEFINED:
            raise CalculationError("the two sides could not be compared")
        self.results.append(r"\text{true}" if truth >= Truth.ROUNDED else r"\text{false}")
        self.scope.did_calculus = self.scope.lacks_constant = False

    def _define(self, left: Row, right: Row) -> bool:
        """Take ``a = 3`` or ``f(x) = ...`` as a definition, and tell whether it was one."""
        tokens, scope = tokenize(left), self.scope
        name, symbol = tokens[0].name, unknown(tokens[0].name)
        if not tokens[0].is_letter or any(symbol in demand.unknowns for demand in self._system):
            return False
        if len(tokens) == 1:
            value = self._value(right)
            if value.has(symbol) or (value.free_symbols and not value.is_Matrix):
                self._demand(related("=", scope.look_up(name) if symbol in scope.values else symbol, value))
                return True
            scope.values[symbol] = value
            scope.functions.pop(name, None)
            parameters = (unknown("x"),) if name == "y" and not self.graphs else ()
        else:
            names, used = function_head(tokens), names_in(tokenize(right))
            if not names or symbol in scope.values or (name in scope.functions and not used & {*names}):
                return False
            parameters = tuple(map(unknown, names))
            with scope.binding(*parameters):
                value = self._value(right)
            scope.functions[name] = parameters, value
            name = f"{name}({', '.join(names)})"
        self.results.append(self._shown(value, name))
        self._graph(name, value, parameters)
        return True

    def _shown(self, value: Value, name: str = "", alone: bool = True) -> str:
        if len(tokenize(self._last_side)) == 1 and value.has(DEGREE) and (degrees := value / DEGREE).is_Atom:
            self.scope.note(f"in radians, {plain(degrees)}° is {plain(degrees * sp.pi / 180)}")
        return shown(value, self.scope, name, alone)

    def _graph(self, name: str, body: Value, parameters: tuple[sp.Symbol, ...] = ()) -> None:
        variables, body = {*body.free_symbols, *parameters}, in_radians(body)
        if len(variables) == 1 and not body.is_Matrix and not body.has(sp.Integral, Quantity):
            self.graphs.append((f"{name} = {latex(body)}", variables.pop(), body))

    def _demand(self, relations: list[sp.Rel]) -> None:
        self._system.append(Demand(relations, self.scope.conditions, self.line))
        self.scope.conditions = []
        for relation in relations:
            if isinstance(relation, sp.Eq) and relation.lhs == unknown("y") and not relation.rhs.has(relation.lhs):
                self._graph("y", relation.rhs)

    def _settle(self) -> None:
        """Answer the relations gathered since the last expression."""
        groups, line, scope, self._system = connected(self._system), self.line, self.scope, []
        for group in groups:
            self.line = group[0].line
            system = [relation for demand in group for relation in demand.relations]
            if bodies := _definitions(system):
                scope.values.update(bodies)
                for name in (symbol.name for symbol in bodies):
                    self.results.append(self._shown(scope.settled(scope.look_up(name)), name))
                    if name != "y":
                        self._graph(name, scope.look_up(name))
                continue
            solutions = solve_group(group, scope)
            self.results += [solution.latex for solution in solutions]
            if len(solutions[-1].values) == 1:
                scope.values.update(solutions[-1].values[0])
            for values in solutions[-1].values:
                if len(system) == 1 and unknown("y") in values:
                    self._graph("y", values[unknown("y")])
        self.line = line


def _refuse_lists_of_digits(found: list[Statement]) -> None:
    for before, after in pairwise(found):
        are_digits = before.row[-1].label.isdecimal() and after.row[0].label.isdecimal() and not before.row[-1].parts
        if after.follows_comma and are_digits and not (has_relation(before.row) and has_relation(after.row)):
            reason = "the commas between the digits are neither decimal commas nor thousands marks"
            raise MalformedError(reason, [before.row[-1], Node(","), *after.row])


def _definitions(system: list[sp.Rel]) -> dict[sp.Symbol, sp.Expr]:
    """Return what a system defines, if it is nothing but definitions that do not go round in a circle."""
    bodies = {one.lhs: one.rhs for one in system if isinstance(one, sp.Eq) and one.lhs.is_Symbol}
    try:
        TopologicalSorter({symbol: body.free_symbols for symbol, body in bodies.items()}).prepare()
    except CycleError:
        return {}
    return bodies if len(bodies) == len(system) else {}
