"""Taking the lines of a formula in turn: definitions hold for later lines, and neighbouring relations are a system."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError, Plot
from hmmrec.calculator.answers.plot import plot
from hmmrec.calculator.answers.showing import shown
from hmmrec.calculator.answers.solving import NO_SOLUTION
from hmmrec.calculator.answers.systems import Demand, connected, solve_group
from hmmrec.calculator.columns import worked_at
from hmmrec.calculator.values import angles, arithmetic
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.parser import COMPARISONS, Parser, located
from hmmrec.calculator.values.quantities import DEGREE, Unit
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.values.spelling import OR, latex, plain
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.page import Line, read_page
from hmmrec.calculator.writing.rows import BLANKS, RELATIONS, has_relation
from hmmrec.calculator.writing.statements import Link, Statement, statements
from hmmrec.calculator.writing.tokens import Token, allow_parts, function_head, split, tokenize
from hmmrec.notation.formula import Grid, Node, walk
from hmmrec.notation.layout import ABOVE, SUB

_TRUTH = {True: r"\text{true}", False: r"\text{false}"}


class Worksheet:
    """The state of one calculation. After an error, `results` holds those of the lines before it.

    line: the number of the line at hand, or 0 if there is only one.
    """

    def __init__(self, meanings: Meanings) -> None:
        self.scope = Scope(meanings)
        self.results: list[str] = []
        self.graphs: list[tuple[str, sp.Symbol, sp.Expr]] = []
        self.line = 0
        self.used_calculus = False
        self._system: list[Demand] = []
        self._last_side: list[Token] = []

    def run(self, grid: Grid) -> None:
        """Work through all the lines of a formula that has no plus-or-minus sign."""
        page = read_page(grid, self.scope.meanings)
        self.scope.has_degrees = page.has_degrees
        try:
            at = 0
            while at < len(page.lines):
                self.line = at + 1 if len(page.lines) > 1 else 0
                at += self._set_out(page.lines, at) or self._line(page.lines[at])
            self._settle()
        finally:
            self.results = [page.in_its_habit(result) for result in self.results]
        if not self.results:
            raise MalformedError("there is nothing to calculate")

    def plot(self) -> Plot | None:
        """Return the graphs of the functions that were defined, as far as they share the last one's variable."""
        if not self.graphs:
            return None
        variable = self.graphs[-1][1]
        return plot([(name, body) for name, own, body in self.graphs if own == variable], variable)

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

    def _line(self, line: Line) -> int:
        found = statements(line.row, self.scope.meanings)
        _refuse_lists_of_digits(found)
        if any(Link.OR in statement.links for statement in found):
            self._alternatives(found)
        else:
            for statement in sorted(found, key=lambda one: Link.SUPPOSING not in one.links):
                count = len(self._system)
                self._statement(statement)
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

    def _statement(self, statement: Statement) -> None:
        tokens = tokenize(statement.row)
        sides, signs = split(tokens, RELATIONS)
        for sign in signs:
            allow_parts(sign, ABOVE)  # only a question mark is left there
        is_blank = len(sides[-1]) <= 1 and all(token.text in BLANKS for token in sides[-1])
        if signs and signs[-1].text in ("=", r"\approx") and is_blank:
            sides, signs = sides[:-1], signs[:-1]  # "2 + 2 =" asks for the value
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
                self._show(self._value(sides[0]))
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
        if names is None or symbol in scope.values or head.name in scope.functions:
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
        pairs = [angles.alike(left, right)]
        if left.is_Matrix or right.is_Matrix:
            if sign != "=":
                raise CalculationError("matrices can be compared only by =")
            pairs = [(entry, sp.S.Zero) for entry in arithmetic.add(left, -right)]
        if sign == "=" and left == unknown("y") and not right.has(left):
            self._graph("y", right)
        return [COMPARISONS[sign](*pair, evaluate=False) for pair in pairs]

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
