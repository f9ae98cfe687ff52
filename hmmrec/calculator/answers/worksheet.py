"""Taking the lines of a formula in turn: definitions hold for later lines, and neighbouring relations are a system."""

from copy import deepcopy
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError, Plot
from hmmrec.calculator.answers.plot import plot
from hmmrec.calculator.answers.solving import NO_SOLUTION, solve
from hmmrec.calculator.values import arithmetic
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.parser import COMPARISONS, Parser, located
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.values.spelling import OR, latex, spell
from hmmrec.calculator.writing.tokens import RELATIONS, Token, allow_parts, split, tokenize
from hmmrec.notation.formula import Grid, Row, walk
from hmmrec.notation.layout import SUB

_EITHER_SIGN = {r"\pm": "+-", r"\mp": "-+"}
_MOST_TERMS_SHOWN = 40


class Worksheet:
    """The state of one calculation. After an error, `results` holds those of the lines before it."""

    def __init__(self) -> None:
        self.scope = Scope()
        self.results: list[str] = []
        self.graphs: list[tuple[str, sp.Symbol, sp.Expr]] = []
        self.line = 0
        self._system: list[sp.Rel] = []
        self._system_lines: list[int] = []
        self._last_side: list[Token] = []

    def run(self, grid: Grid) -> None:
        """Work through all the lines; twice if there is a plus-or-minus sign."""
        if not any(node.label in _EITHER_SIGN for node in walk(grid)):
            return self._run(grid)
        other = Worksheet()
        for choice, sheet in enumerate((self, other)):
            variant = deepcopy(grid)
            for node in walk(variant):
                node.label = _EITHER_SIGN[node.label][choice] if node.label in _EITHER_SIGN else node.label
            sheet._run(variant)
        pairs = zip(self.results, other.results, strict=False)
        self.results = [first if first == second else first + OR + second for first, second in pairs]
        self.graphs += [graph for graph in other.graphs if graph not in self.graphs]

    def plot(self) -> Plot | None:
        """Return the graphs of the functions that were defined, as far as they share the last one's variable."""
        if not self.graphs:
            return None
        variable = self.graphs[-1][1]
        return plot([(name, body) for name, own, body in self.graphs if own == variable], variable)

    def _run(self, grid: Grid) -> None:
        for self.line, cells in enumerate(grid, 1):
            for tokens in _statements([node for cell in cells for node in cell]):
                with located(tokens[0]):
                    self._statement(tokens)
        self._settle()
        if not self.results:
            raise MalformedError("there is nothing to calculate")

    def _value(self, tokens: list[Token]) -> Value:
        return Parser(tokens, self.scope).whole()

    def _statement(self, tokens: list[Token]) -> None:
        sides, signs = split(tokens, RELATIONS)
        for sign in signs:
            allow_parts(sign)
        if signs and signs[-1].text == "=" and [token.text for token in sides[-1]] in ([], ["?"]):
            sides, signs = sides[:-1], signs[:-1]  # "2 + 2 =" asks for the value
        if signs and not sides[0]:  # a line that begins with = carries on from the one above
            sides[0] = self._last_side
        for index, side in enumerate(sides):
            if not side:
                sign = signs[max(index - 1, 0)] if signs else tokens[0]
                raise MalformedError(f"nothing stands {'after' if index else 'before'} {sign.text}", sign.place)
        self._last_side = sides[-1]
        if not signs:
            self._settle()
            self._show(self._value(sides[0]))
        elif [sign.text for sign in signs] != ["="] or not self._define(*sides):
            values = [self._value(side) for side in sides]
            for index, sign in enumerate(signs):
                with located(sign):
                    self._relate(sign.text, *values[index : index + 2])

    def _define(self, left: list[Token], right: list[Token]) -> bool:
        """Take ``a = 3`` or ``f(x) = ...`` as a definition, and tell whether it was one."""
        head, scope = left[0], self.scope
        if head.kind != "name" or head.text == r"\pi" or set(head.parts) - {SUB}:
            return False
        symbol = unknown(head.name)
        in_system = any(relation.has(symbol) for relation in self._system)
        if len(left) == 1:
            if in_system:
                return False
            was_known = symbol in scope.values
            value = self._value(right)
            if value.has(symbol) or (value.free_symbols and not value.is_Matrix):
                self._relate("=", scope.look_up(head.name) if was_known else symbol, value)
                return True
            scope.values[symbol] = value
            scope.functions.pop(head.name, None)
            self._show(value, head.name, alone=True)
            if head.name == "y" and not value.is_Matrix and not self.graphs:
                self.graphs.append((f"y = {latex(value)}", unknown("x"), value))
            return True
        inner = left[2:-1]
        is_call = len(left) >= 4 and (left[1].text, left[-1].text) == ("(", ")") and len(inner) % 2 == 1
        if not is_call or any(token.parts for token in (left[1], left[-1])) or in_system or symbol in scope.values:
            return False
        if any(token.kind != "name" or set(token.parts) - {SUB} for token in inner[::2]):
            return False
        parameters = tuple(unknown(token.name) for token in inner[::2])
        if any(token.text != "," for token in inner[1::2]) or symbol in parameters or head.name in scope.functions:
            return False
        with scope.binding(*parameters):
            body = self._value(right)
        scope.functions[head.name] = parameters, body
        name = f"{head.name}({', '.join(map(latex, parameters))})"
        self._show(body, name, alone=True)
        self._graph(name, body, parameters)
        return True

    def _graph(self, name: str, body: Value, parameters: tuple[sp.Symbol, ...] = ()) -> None:
        variables = {*body.free_symbols, *parameters}
        if len(variables) == 1 and not body.is_Matrix and not body.has(sp.Integral):
            self.graphs.append((f"{name} = {latex(body)}", variables.pop(), body))

    def _relate(self, sign: str, left: Value, right: Value) -> None:
        pairs = [(left, right)]
        if left.is_Matrix or right.is_Matrix:
            if sign != "=":
                raise CalculationError("matrices can be compared only by =")
            pairs = [(entry, sp.S.Zero) for entry in arithmetic.add(left, -right)]
        self._system += [COMPARISONS[sign](*pair, evaluate=False) for pair in pairs]
        self._system_lines.append(self.line)
        if sign == "=" and left == unknown("y") and not right.has(left):
            self._graph("y", right)

    def _settle(self) -> None:
        """Answer the relations gathered since the last expression."""
        system, scope = self._system, self.scope
        if not system:
            return
        line, self.line = self.line, self._system_lines[0]
        is_several = len(set(self._system_lines)) > 1
        self._system, self._system_lines = [], []
        if (order := _definition_order(system)) is not None:
            bodies = {relation.lhs: relation.rhs for relation in system}
            scope.values.update({symbol: bodies[symbol] for symbol in order})
            for symbol in bodies:
                self._show(scope.look_up(symbol.name), symbol.name, alone=True)
                if symbol.name != "y":
                    self._graph(symbol.name, scope.look_up(symbol.name))
        else:
            try:
                solution = solve(system, scope)
            except NotImplementedError:
                raise CalculationError("no method is known that solves this") from None
            self.results.append(solution.latex)
            if solution.latex == NO_SOLUTION and is_several:
                scope.note("relations that follow one another are solved together, as a system")
            if len(solution.values) == 1:
                scope.values.update(solution.values[0])
            for values in solution.values:
                if len(system) == 1 and unknown("y") in values:
                    self._graph("y", values[unknown("y")])
        scope.conditions.clear()
        self.line = line

    def _show(self, value: Value, name: str = "", alone: bool = False) -> None:
        """Add a value to the results; a polynomial both expanded and factored, unless it is to stand `alone`."""
        scope = self.scope
        if value.has(sp.Integral):
            raise CalculationError("no closed form was found for the integral")
        combine = not (alone or scope.did_calculus)
        simplest = value.applyfunc(_simplified) if value.is_Matrix else _simplified(value, combine)
        forms = [arithmetic.defined(simplest, "the value is undefined")]
        if not (alone or scope.did_calculus or value.is_Matrix) and value.free_symbols and value.is_polynomial():
            expanded, factored = sp.expand(value), sp.factor(value)
            forms = [expanded] if len(sp.Add.make_args(expanded)) <= _MOST_TERMS_SHOWN else []
            if not forms or (factored.as_coeff_Mul()[1].func in (sp.Mul, sp.Pow) and factored not in (expanded, value)):
                forms.append(factored)
        text = " = ".join(spell(form, name, scope.wrote_decimals) for form in forms)
        self.results.append(text + " + C" * scope.lacks_constant)
        scope.did_calculus = scope.lacks_constant = False
        if not self._system:
            scope.conditions.clear()


def _simplified(value: sp.Expr, combine: bool = True) -> sp.Expr:
    """Return the plainest form of a value. `combine` puts a sum of fractions over one denominator."""
    if value.is_Atom:
        return value
    if value.is_number:
        candidates = [sp.simplify(value)]
        if value.has(sp.I) or value.is_algebraic:
            candidates += [sp.expand(sp.radsimp(sp.sqrtdenest(candidates[0])), complex=value.has(sp.I))]
        if value.has(sp.log):
            candidates += [sp.simplify(sp.expand_log(value, factor=True))]
        return min(reversed(candidates), key=lambda form: (not form.is_Rational, sp.count_ops(form) > 20))
    if value.is_polynomial():
        return min(value, sp.expand(value), key=lambda form: sp.count_ops(form) + (form is value and form.is_Add))
    denominators = {term.as_numer_denom()[1] for term in sp.Add.make_args(value)}
    if combine and len(denominators) > 1 and value.is_rational_function():
        return sp.factor(value)
    return min(value, sp.simplify(value), key=sp.count_ops)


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


def _statements(row: Row) -> list[list[Token]]:
    """Split a line at commas, and a braced system into its rows."""
    tokens = tokenize(row)
    if tokens and tokens[-1].text in (".", ",", ";", r"\approx") and not tokens[-1].parts:
        tokens.pop()
    if len(tokens) == 1 and tokens[0].kind == "table" and tokens[0].text in (r"\{", "") and not tokens[0].parts:
        rows = [[node for cell in line for node in cell] for line in tokens[0].node.cells or ()]
        if tokens[0].text or any(node.label in RELATIONS for row in rows for node in row):
            return [statement for row in rows for statement in _statements(row)]
    pieces, commas = split(tokens, (",", ";"))
    for before, comma, after in zip(pieces, commas, pieces[1:], strict=False):
        if not before or not after:
            raise MalformedError(f"{comma.text} is out of place", comma.place)
        are_relations = all(split(piece, RELATIONS)[1] for piece in (before, after))
        if comma.text == "," and before[-1].kind == after[0].kind == "number" and not are_relations:
            reason = "a comma between digits is ambiguous: write decimals with a point, and thousands without a mark"
            raise MalformedError(reason, before[-1].place)
    return [piece for piece in pieces if piece]
