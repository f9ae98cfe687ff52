"""Reading the notations that bind a variable: integrals, sums, products, limits and derivatives."""

from dataclasses import replace
from typing import Protocol

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError
from hmmrec.calculator.plain_text import plain_label, plain_latex
from hmmrec.calculator.values import calculus
from hmmrec.calculator.values.arithmetic import Value, scalar
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.writing.meanings import Meaning
from hmmrec.calculator.writing.rows import BRACKETS
from hmmrec.calculator.writing.tokens import BIG_OPERATORS, Token, allow_parts, outside_brackets, split, tokenize
from hmmrec.notation.formula import Node, Row
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP


class Parser(Protocol):
    """What an operator asks of the parser that met it, to read its limits and its operand."""

    tokens: list[Token]
    scope: Scope
    at: int
    within_bars: bool

    def peek(self) -> str | None: ...
    def term(self, value: Value | None = None) -> Value: ...
    def add_term(self, value: Value) -> Value: ...
    def value_of(self, tokens: list[Token], what: str, owner: Token) -> Value: ...
    def row(self, row: Row, what: str, owner: Token) -> Value: ...
    def raised(self, value: Value, token: Token, *other_parts: str) -> Value: ...


def big_operator(parser: Parser, token: Token) -> Value:
    """Return the value of an integral, sum, product or limit, whose sign has been taken."""
    parser.scope.did_calculus = True
    lower_kind, upper_kind = (BELOW if BELOW in token.parts else SUB), (ABOVE if ABOVE in token.parts else SUP)
    allow_parts(token, lower_kind, *(() if token.text == "lim" else (upper_kind,)))
    lower, upper = (tokenize(token.parts.get(kind, [])) for kind in (lower_kind, upper_kind))
    if token.text == r"\int":
        return _integral(parser, token, lower, upper)
    return _limit(parser, token, lower) if token.text == "lim" else _series(parser, token, lower, upper)


def _bound(parser: Parser, tokens: list[Token], what: str, owner: Token) -> sp.Expr:
    return scalar(parser.value_of(tokens, what, owner), what)


def _integral(parser: Parser, token: Token, lower: list[Token], upper: list[Token]) -> Value:
    integrand, variable_token, count = _up_to_differential(parser.tokens[parser.at :])
    allow_parts(variable_token, SUB)
    parser.at += count
    variable = unknown(variable_token.name)
    with parser.scope.binding(variable):
        body = _bound(parser, integrand, "the integrand", token) if integrand else sp.S.One
    if not lower and not upper:
        parser.scope.lacks_constant = True
        parser.scope.names.add(variable.name)
        return sp.Integral(body, variable) if parser.scope.defers_integrals else calculus.antiderivative(body, variable)
    if len(lower) > 2 and lower[0].name == variable.name and lower[1].text == "=":
        lower = lower[2:]
    start, end = _bound(parser, lower, "the lower limit", token), _bound(parser, upper, "the upper limit", token)
    return calculus.integral(body, variable, start, end)


def _up_to_differential(tokens: list[Token]) -> tuple[list[Token], Token, int]:
    """Return an integrand, the variable of its ``dx``, and how many tokens the two take."""
    inner_integrals = 0
    for index, token in outside_brackets(tokens):
        inner_integrals += token.text == r"\int"
        numerator = tokenize(token.parts.get(ABOVE, [])) if token.kind == "fraction" else []
        if _is_differential(tokens[index : index + 2]):
            found = tokens[:index], tokens[index + 1], index + 2
        elif _is_differential(numerator[-2:]) and not _differentials(token.parts.get(BELOW, [])):  # dx over x
            rest = token.parts[ABOVE][:-2] or [Node("1")]
            fraction = replace(token, node=replace(token.node, parts={**token.parts, ABOVE: rest}))
            found = [*tokens[:index], fraction], numerator[-1], index + 1
        else:
            continue
        if not inner_integrals:
            return found[0][:-1] if found[0] and found[0][-1].text == r"\cdot" else found[0], found[1], found[2]
        inner_integrals -= 1
    if sum((t.text in BRACKETS) - (t.text in BRACKETS.values()) for t in tokens if t.kind == "sign") > 0:
        opening = [token for _, token in outside_brackets(tokens)][-1]
        raise MalformedError(f"the bracket {opening.shown} is never closed", opening.place)
    raise MalformedError("the integral has no dx")


def _is_differential(pair: list[Token]) -> bool:
    return len(pair) == 2 and pair[0].text == "d" and not pair[0].parts and pair[1].kind == "name"


def _series(parser: Parser, token: Token, lower: list[Token], upper: list[Token]) -> Value:
    word = "sum" if token.text == r"\sum" else "product"
    if len(lower) < 2 or lower[0].kind != "name" or lower[1].text != "=":
        raise MalformedError(f"the {word} needs a start such as k=1 below it")
    allow_parts(lower[0], SUB)
    if len(upper) > 2 and upper[0].name == lower[0].name and upper[1].text == "=":
        upper = upper[2:]
    start, end = _bound(parser, lower[2:], "the lower limit", token), _bound(parser, upper, "the upper limit", token)
    index = sp.Symbol(lower[0].name, integer=True)
    body = scalar(_operand(parser, [index], word), f"a term of a {word}")
    return calculus.series(word == "sum", body, index, start, end)


def _limit(parser: Parser, token: Token, lower: list[Token]) -> Value:
    pieces, _ = split(lower, (r"\rightarrow",))
    if len(pieces) != 2 or [piece.kind for piece in pieces[0]] != ["name"] or not pieces[1]:
        raise MalformedError("the limit needs something like x → 0 below it")
    allow_parts(pieces[0][0], SUB)
    variable, target, side = unknown(pieces[0][0].name), pieces[1], None
    last = target[-1]
    script = last.parts.get(SUP, [])
    if len(script) == 1 and script[0].label in ("+", "-") and not script[0].parts:
        bare = replace(last.node, parts={kind: row for kind, row in last.parts.items() if kind != SUP})
        target, side = [*target[:-1], replace(last, node=bare)], script[0].label
    elif last.text in ("+", "-"):
        target, side = target[:-1], last.text
    point = _bound(parser, target, "the point of the limit", token)
    return calculus.limit(scalar(_operand(parser, [variable], "limit"), "the body of a limit"), variable, point, side)


def _operand(parser: Parser, variables: list[sp.Symbol], word: str, may_extend: bool = True) -> Value:
    """Return what an operator applies to: the next term, and further terms as far as they use its variable."""
    labels = [variable.name.partition("_")[0] for variable in variables]
    with parser.scope.binding(*variables):
        value = parser.term()
        rest = parser.tokens[parser.at :] if may_extend and not parser.within_bars else []
        within_reach = max((index + 1 for index, _ in outside_brackets(rest)), default=0)
        used_up_to = 0
        for index, token in enumerate(rest[:within_reach], parser.at):
            if token.text in (*BIG_OPERATORS, ",") or is_leibniz(token):
                break
            if any(token.mentions(label) for label in labels):
                used_up_to = index + 1
        if parser.at < used_up_to and parser.scope.meanings.takes(Meaning.SHORT_REACH):
            return value
        if parser.at < used_up_to:
            name = plain_label(labels[0])
            parser.scope.note(f"the {word} is taken over all the terms that use {name}; brackets make it explicit")
        while parser.at < used_up_to and parser.peek() in ("+", "-"):
            value = parser.add_term(value)
    return value


def _differentials(row: Row) -> list[Token]:
    """Return the variables of a row such as dx dy, or nothing if it is no such row."""
    tokens = tokenize(row)
    marks, variables = tokens[::2], tokens[1::2]
    if len(marks) != len(variables) or any(mark.text not in ("d", r"\partial") or mark.parts for mark in marks):
        return []
    return variables if all(variable.kind == "name" for variable in variables) else []


def is_leibniz(token: Token) -> bool:
    """Tell whether a token is a derivative that is written as a fraction."""
    top = token.parts.get(ABOVE) if token.kind == "fraction" else None
    return bool(top and top[0].label in ("d", r"\partial") and _differentials(token.parts.get(BELOW, [])))


def leibniz(parser: Parser, token: Token) -> Value | None:
    """Return the value of a derivative written as a fraction, or None if the fraction is an ordinary one."""
    if not is_leibniz(token):
        return None
    scope = parser.scope
    mark, *top = tokenize(token.parts[ABOVE])
    allow_parts(mark, SUP)
    steps = [(unknown(name.name), _order(parser, name)) for name in _differentials(token.parts[BELOW])]
    if _order(parser, mark) != sum(order for _, order in steps):
        raise MalformedError("the orders above and below the bar of the derivative differ")
    variables = [variable for variable, _ in steps]
    lacked_constant = scope.lacks_constant
    if top:
        with scope.binding(*variables):
            body = parser.value_of(top, "the function", token)
        if body.is_Symbol and body not in variables:
            raise CalculationError(f"{plain_latex(body.name)} is not defined, so its derivative is not known")
    else:
        allow_parts(token, ABOVE, BELOW)
        body = _operand(parser, variables, "derivative", may_extend=parser.peek() not in BRACKETS)
    scope.did_calculus, scope.lacks_constant = True, lacked_constant
    scope.names.update(variable.name for variable in variables)
    value = scope.resolve(calculus.derivative(body, *steps))
    return parser.raised(value, token, ABOVE, BELOW)


def _order(parser: Parser, token: Token) -> sp.Integer:
    allow_parts(token, SUP, SUB)
    order = parser.row(token.parts[SUP], "the order", token) if SUP in token.parts else sp.S.One
    if not (order.is_Integer and order > 0):
        raise CalculationError("the order of a derivative must be a positive whole number")
    return order


def primed(parser: Parser, value: Value, order: int, parameters: tuple[sp.Symbol, ...] = ()) -> Value:
    """Return the derivative that primes stand for: by the only variable, or else by x."""
    variables = set(parameters) or value.free_symbols or {unknown("x")}
    if len(variables) > 1 and (parameters or unknown("x") not in variables):
        raise CalculationError("a prime does not tell which variable is meant: write d/dx as a fraction")
    if not parameters and not value.free_symbols and unknown("x") in parser.scope.values:
        raise CalculationError("x has a value here, so a prime is ambiguous: write d/dx as a fraction")
    parser.scope.did_calculus = True
    return calculus.derivative(value, (variables.pop() if len(variables) == 1 else unknown("x"), order))
