"""Taking the lines of a formula in turn: definitions hold for later lines, and neighbouring relations are a system."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError, Plot, Window
from hmmrec.calculator.answers.facts import Facts, Settled, Turn
from hmmrec.calculator.answers.plot import plot
from hmmrec.calculator.answers.showing import shown
from hmmrec.calculator.answers.solving import NO_SOLUTION
from hmmrec.calculator.answers.systems import Demand, connected, related, solve_group
from hmmrec.calculator.columns import worked_at
from hmmrec.calculator.values import angles, arithmetic
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.parser import Parser, located
from hmmrec.calculator.values.quantities import DEGREE, Unit
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.values.spelling import OR, latex, plain
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.page import Line, read_page
from hmmrec.calculator.writing.rows import RELATIONS, has_relation
from hmmrec.calculator.writing.statements import Link, Statement, in_turn, statements
from hmmrec.calculator.writing.tokens import Token, function_head, names_in, sides_of, split, tokenize
from hmmrec.notation.formula import Grid, Node, walk
from hmmrec.notation.layout import SUB

_TRUTH = {True: r"\text{true}", False: r"\text{false}"}


class Worksheet:
    """The state of one calculation. After an error, `results` holds those of the lines before it.

    line: the number of the line at hand, or 0 if there is only one.
    used: the facts that the lines in focus rest on, each by the index of its line and its text.
    """

    def __init__(self, meanings: Meanings) -> None:
        self.scope = Scope(meanings)
        self.results: list[str] = []
        self.graphs: list[tuple[str, sp.Symbol, sp.Expr]] = []
        self.line = 0
        self.used_calculus = False
        self._system: list[Demand] = []
        self._last_side: list[Token] = []
        self.used: dict[tuple[int, str], None] = {}
        self._lines: list[Line] = []
        self._focus: range | None = None
        self._stem: Scope | None = None

    def run(self, grid: Grid, focus: range | None = None) -> None:
        """Work through the lines of a formula that has no ± sign. Those out of `focus` only say what letters are."""
        page = read_page(grid, self.scope.meanings)
        self.scope.has_degrees = page.has_degrees
        self._lines, self._focus, wanted = page.lines, focus, focus or range(len(page.lines))
        try:
            if focus:
                self._take_up(focus)
            at = wanted.start
            while at in wanted:
                self.line = at + 1 - wanted.start if len(wanted) > 1 else 0
                if at > wanted.start and page.lines[at].place != page.lines[at - 1].place:
                    self._begin(page.lines[at].place.part > 0)
                at += self._set_out(page.lines, at) or self._line(page.lines[at], at)
            self._settle()
        finally:
            self.results = [page.in_its_habit(result) for result in self.results]
        if not self.results:
            raise MalformedError("there is nothing to calculate")

    def _begin(self, is_part: bool) -> None:
        """Begin a problem, or a part of one, which keeps the letters that were there before its first part."""
        self._settle()
        self._stem = (self._stem or self.scope) if is_part else None
        self.scope = replace(self.scope, values={}, functions={})
        if self._stem:
            self.scope.values, self.scope.functions = dict(self._stem.values), dict(self._stem.functions)

    def _take_up(self, focus: range) -> None:
        """Put in place what other lines add to the relations in focus."""
        found = Facts(self._lines, self.scope).for_relations(focus)
        self.scope.values, self.scope.conditions = found.direct, []
        self.used |= dict.fromkeys((fact.turn[0], fact.text) for fact in found.facts)
        for fact in found.solved:
            self._relations([fact.left, fact.right], [fact.sign])

    def _answer(self, tokens: list[Token], turn: Turn | None, is_asked: bool) -> None:
        """Show the value of an expression, with what the lines of its problem say of its letters."""
        own = self.scope
        scope = self.scope = replace(own, functions=dict(own.functions))
        found = Settled(solutions=[own.values])
        if turn and names_in(tokens):
            found = Facts(self._lines, scope).for_question(tokens, turn, is_asked)
            self.used |= dict.fromkeys((fact.turn[0], fact.text) for fact in found.facts)
        scope.did_calculus = scope.lacks_constant = False
        letter = unknown(tokens[0].name) if is_asked and len(tokens) == 1 and tokens[0].kind == "name" else None
        shown_values: dict[Value, str] = {}
        for scope.values in found.solutions:
            value = self._value(tokens)
            if value == letter and not found.spelt:
                raise CalculationError(f"this problem gives no value for {plain(value)}")
            if letter and value != letter and (missing := sorted(map(plain, value.free_symbols))):
                scope.note(f"this problem gives no value for {' or '.join(missing)}")
            self._show(value, alone=bool(letter))
            shown_values[value] = self.results.pop()
        first, last = next(iter(shown_values)), next(reversed(shown_values))
        if first == letter:
            self.results.append(found.spelt.removeprefix(f"{latex(first)} = "))
        elif len(shown_values) == 2 and first == -last and not (first.is_Add or first.is_Matrix):
            positive = shown_values[first if last.could_extract_minus_sign() else last]
            self.results.append(r"\pm " + re.sub(r"(\\approx|=) ", r"\1 \\pm ", positive))
        else:
            self.results.append(OR.join(shown_values.values()))
        self.scope = replace(scope, values=own.values, functions=own.functions)

    def plot(self, window: Window | None = None) -> Plot | None:
        """Return the graphs of the functions that were defined, as far as they share the last one's variable."""
        if not self.graphs:
            return None
        variable = self.graphs[-1][1]
        return plot([(name, body) for name, own, body in self.graphs if own == variable], variable, window)

    def _set_out(self, lines: list[Line], at: int) -> int:
        """Answer a sum in columns or a long division, if one begins here, and return how many lines it takes up."""
        if (worked := worked_at(lines, at)) is None:
            return 0
        self._settle()
        self.results += worked.results
        for note in worked.notes:
            self.scope.note(note)
        for number, (verdict, reason) in enumerate(worked.verdicts, at + 1):
            if verdict == "wrong" and not reason.startswith("the result"):
                self.scope.note(f"line {number}: {reason}")
        return len(worked.verdicts)

    def _line(self, line: Line, at: int) -> int:
        found = statements(line.row, self.scope.meanings)
        _refuse_lists_of_digits(found)
        if any(Link.OR in statement.links for statement in found):
            self._alternatives(found)
        else:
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
        cases: list[list[Statement]] = []
        for statement in found:
            if Link.OR in statement.links or not cases:
                cases.append([])
            cases[-1].append(statement)
        answers: list[str] = []
        head: list[Token] = []
        for case in cases:
            other = Worksheet(self.scope.meanings)
            other.scope.has_degrees, other.scope.functions = self.scope.has_degrees, dict(self.scope.functions)
            other.scope.values = {x: value for x, value in self.scope.values.items() if not _is_solved_for(x, found)}
            for statement in case:
                sides, signs = split(tokenize(statement.row), RELATIONS)
                with located([*sides[0], *signs][0]):
                    if head and not signs:
                        other._relations([head[:-1], *sides], head[-1:])
                    else:
                        other._statement(statement)
                head = [*sides[0], signs[0]] if signs and sides[0] else head  # x = 2 or 3
            other._settle()
            answers.append(r",\ ".join(other.results))
        self.results.append(OR.join(dict.fromkeys(one for one in answers if one != NO_SOLUTION)) or NO_SOLUTION)

    def _value(self, tokens: list[Token]) -> Value:
        value = Parser(tokens, self.scope).whole()
        self.used_calculus |= self.scope.did_calculus
        return value

    def _statement(self, statement: Statement, turn: Turn | None = None) -> None:
        tokens, (sides, signs, is_asked) = tokenize(statement.row), sides_of(statement.row)
        if self._focus and (is_asked or not (sides[0] or self._last_side)):  # a chain is answered at its end
            sides, signs = sides[-1:], []
        if signs and not sides[0]:  # a line that begins with = carries on from the one above
            sides[0] = self._last_side
        for index, side in enumerate(sides):
            if not side:
                sign = signs[max(index - 1, 0)] if signs else tokens[0]
                raise MalformedError(f"nothing stands {'after' if index else 'before'} {sign.shown}", sign.place)
        self._last_side = sides[-1]
        with located(tokens[0]):
            if not signs:
                self._settle()
                self._answer(sides[0], turn, is_asked)
            elif [sign.text for sign in signs] not in (["="], [r"\approx"]) or not self._define(*sides):
                self._relations(sides, signs)

    def _relations(self, sides: list[list[Token]], signs: list[Token]) -> None:
        scope = self.scope
        scope.names.clear()
        scope.lacks_constant = False
        values = [self._value(side) for side in sides]
        if scope.lacks_constant and all(sign.text == "=" for sign in signs):
            self._antiderivatives(sides, values)
            return
        is_numeric = all(value.is_number for value in values)
        if is_numeric and any(sign.text == r"\approx" for sign in signs) and len(signs) == 1:
            self._settle()
            self.results.append(_TRUTH[any(_rounds_to(values[1 - at], values[at], sides[at]) for at in (0, 1))])
            return
        known = [unknown(name) for name in scope.names if unknown(name) in scope.values]
        is_equation = [sign.text for sign in signs] == ["="]
        if is_numeric and is_equation and len(known) == 1 and not arithmetic.is_zero(values[0] - values[1]):
            old = scope.values.pop(known[0])
            scope.note(f"the equation is false for the earlier {plain(known[0])} = {plain(old)}, so it is solved anew")
            values = [self._value(side) for side in sides]
        relations = []
        for index, sign in enumerate(signs):
            with located(sign):
                relations += self._related(sign.text, *values[index : index + 2])
        self._demand(relations)

    def _antiderivatives(self, sides: list[list[Token]], values: list[Value]) -> None:
        """Say whether sides with an indefinite integral differ by no more than a constant."""
        self._settle()
        pairs = (pair for side in sides for pair in pairwise(side))
        variable = next(
            (unknown(name.name) for d, name in pairs if d.text == "d" and name.kind == "name"), unknown("x")
        )
        slopes = [value.diff(variable).replace(sp.sign, lambda inner: inner / sp.Abs(inner)) for value in values]
        are_equal = [(slopes[0] - slope).equals(0) for slope in slopes[1:]]
        if None in are_equal:
            raise CalculationError("it could not be decided whether the two sides differ by a constant only")
        self.results.append(_TRUTH[all(are_equal)])
        self.scope.did_calculus = self.scope.lacks_constant = False

    def _define(self, left: list[Token], right: list[Token]) -> bool:
        """Take ``a = 3`` or ``f(x) = ...`` as a definition, and tell whether it was one."""
        head, scope = left[0], self.scope
        if head.kind != "name" or head.text == r"\pi" or set(head.parts) - {SUB}:
            return False
        symbol = unknown(head.name)
        if any(symbol in demand.unknowns for demand in self._system):
            return False
        if len(left) == 1:
            was_known = symbol in scope.values
            value = self._value(right)
            if value.has(symbol) or (value.free_symbols and not value.is_Matrix):
                self._demand(self._related("=", scope.look_up(head.name) if was_known else symbol, value))
                return True
            scope.values[symbol] = value
            scope.functions.pop(head.name, None)
            self._show(value, head.name, alone=True)
            if head.name == "y" and value.is_number and not self.graphs:
                self.graphs.append((f"y = {latex(value)}", unknown("x"), value))
            return True
        names = function_head(left)
        if names is None or symbol in scope.values or (head.name in scope.functions and not names_in(right) & {*names}):
            return False
        parameters = tuple(map(unknown, names))
        with scope.binding(*parameters):
            body = self._value(right)
        scope.functions[head.name] = parameters, body
        name = f"{head.name}({', '.join(map(latex, parameters))})"
        self._show(body, name, alone=True)
        self._graph(name, body, parameters)
        return True

    def _graph(self, name: str, body: Value, parameters: tuple[sp.Symbol, ...] = ()) -> None:
        variables = {*body.free_symbols, *parameters}
        body = angles.of_radians(body)
        if len(variables) == 1 and not body.is_Matrix and not body.has(sp.Integral, Unit):
            self.graphs.append((f"{name} = {latex(body)}", variables.pop(), body))

    def _related(self, sign: str, left: Value, right: Value) -> list[sp.Rel]:
        if sign == "=" and left == unknown("y") and not right.has(left):
            self._graph("y", right)
        return related(sign, left, right)

    def _demand(self, relations: list[sp.Rel]) -> None:
        self._system.append(Demand(relations, self.scope.conditions, self.line))
        self.scope.conditions = []

    def _settle(self) -> None:
        """Answer the relations gathered since the last expression."""
        groups, line, scope = connected(self._system), self.line, self.scope
        self._system = []
        for group in groups:
            self.line = group[0].line
            system = [relation for demand in group for relation in demand.relations]
            if (order := _definition_order(system)) is not None:
                bodies = {relation.lhs: relation.rhs for relation in system}
                scope.values.update({symbol: bodies[symbol] for symbol in order})
                for symbol in bodies:
                    self._show(angles.settled(scope.look_up(symbol.name), scope.meanings), symbol.name, alone=True)
                    if symbol.name != "y":
                        self._graph(symbol.name, scope.look_up(symbol.name))
                continue
            solutions = solve_group(group, scope)
            self.results += [solution.latex for solution in solutions]
            if len(solutions[-1].values) == 1:
                scope.values.update(solutions[-1].values[0])
            for values in solutions[-1].values:
                if len(system) == 1 and unknown("y") in values:
                    self._graph("y", values[unknown("y")])
        self.line = line

    def _show(self, value: Value, name: str = "", alone: bool = False) -> None:
        scope = self.scope
        if (
            len(self._last_side) == 1
            and value.has(DEGREE)
            and not value.is_Matrix
            and (degrees := value / DEGREE).is_Rational
        ):
            scope.note(f"in radians, {plain(degrees)}° is {plain(degrees * sp.pi / 180)}")
        self.results.append(shown(value, scope, name, alone))
        scope.did_calculus = scope.lacks_constant = False
        scope.conditions = []


def _refuse_lists_of_digits(found: list[Statement]) -> None:
    for before, after in pairwise(found):
        are_digits = before.row[-1].label.isdecimal() and after.row[0].label.isdecimal() and not before.row[-1].parts
        if after.follows_comma and are_digits and not (has_relation(before.row) and has_relation(after.row)):
            reason = "the commas between the digits are neither decimal commas nor thousands marks"
            raise MalformedError(reason, [before.row[-1], Node(","), *after.row])


def _is_solved_for(symbol: sp.Symbol, found: list[Statement]) -> bool:
    return all(any(node.label == symbol.name for node in walk([[one.row]])) for one in found if has_relation(one.row))


def _rounds_to(value: sp.Expr, rounded: sp.Expr, written: list[Token]) -> bool:
    """Tell whether a number is another to as many places as that is written with. Final zeros may be place holders."""
    numbers = [token for token in written if token.kind == "number"]
    if not numbers or not numbers[0].number:
        return arithmetic.is_zero(value - rounded) or bool(numbers and abs(value) <= sp.S.Half)
    text = numbers[0].text
    place = -len(text.partition(".")[2]) if "." in text else len(text) - len(text.rstrip("0"))
    return bool(abs(value - rounded) <= abs(rounded) / sp.Rational(numbers[0].number) * sp.Integer(10) ** place / 2)


def _definition_order(system: list[sp.Rel]) -> list[sp.Symbol] | None:
    """Return the names that a system defines, if it is nothing but definitions that do not go round in a circle."""
    if not all(isinstance(relation, sp.Eq) and relation.lhs.is_Symbol for relation in system):
        return None
    uses = {relation.lhs: relation.rhs.free_symbols for relation in system}
    try:
        order = [symbol for symbol in TopologicalSorter(uses).static_order() if symbol in uses]
    except CycleError:
        return None
    return order if len(uses) == len(system) else None
