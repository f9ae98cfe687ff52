"""Reading the notations that bind a variable: integrals, sums, products, limits, derivatives and evaluation bars."""

from dataclasses import replace
from itertools import islice, takewhile
from typing import Protocol

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError
from hmmrec.calculator.plain_text import plain_label, plain_latex
from hmmrec.calculator.values import calculus
from hmmrec.calculator.values.arithmetic import Value, add, scalar, substitute
from hmmrec.calculator.values.scope import CONSTANTS, Scope, unknown
from hmmrec.calculator.writing.meanings import Meaning
from hmmrec.calculator.writing.rows import BRACKETS, RELATIONS, letters, without
from hmmrec.calculator.writing.tokens import BIG_OPERATORS, Token, allow_parts, names_in, outside_brackets, tokenize
from hmmrec.notation.formula import Node, Row
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP


class Parser(Protocol):
    """What an operator asks of the parser that met it, to read its limits and its operand."""

    tokens: list[Token]
    scope: Scope
    at: int
    within_bars: bool

    def peek(self) -> str | None: ...
    def term(self) -> Value: ...
    def add_term(self, value: Value) -> Value: ...
    def value_of(self, tokens: list[Token], what: str, owner: Token) -> Value: ...
    def raised(self, value: Value, token: Token, *other_parts: str) -> Value: ...


def big_operator(parser: Parser, token: Token) -> Value:
    """Return the value of an integral, sum, product or limit, whose sign has been taken."""
    parser.scope.did_calculus = True
    lower_kind, upper_kind = (BELOW if BELOW in token.parts else SUB), (ABOVE if ABOVE in token.parts else SUP)
    allow_parts(token, lower_kind, *(() if token.text == "lim" else (upper_kind,)))
    return {r"\int": _integral, "lim": _limit}.get(token.text, _series)(parser, token)


def _bound(parser: Parser, tokens: list[Token], what: str, owner: Token) -> sp.Expr:
    return scalar(parser.value_of(tokens, what, owner), what)


def _named(row: Row, sign: str = "=") -> tuple[str, list[Token]]:
    """Return the name of the variable that a limit such as k=1 begins with, if it has one, and the rest."""
    tokens = tokenize(row)
    is_named = tokens[2:] and tokens[0].is_letter and tokens[1].text == sign
    return (tokens[0].name, tokens[2:]) if is_named else ("", tokens)


def _end(parser: Parser, token: Token, kind: str, variable: sp.Symbol) -> sp.Expr:
    """Return the lower or the upper limit that a token has for a variable."""
    name, rest = _named(token.script(kind))
    tokens = rest if name == variable.name else tokenize(token.script(kind))
    return _bound(parser, tokens, f"the {'lower' if kind == SUB else 'upper'} limit", token)


def _integral(parser: Parser, token: Token) -> Value:
    integrand, variable_token, count = _up_to_differential(parser.tokens[parser.at :])
    allow_parts(variable_token, SUB)
    parser.at += count
    variable = unknown(variable_token.name)
    with parser.scope.binding(variable):
        body = _bound(parser, integrand, "the integrand", token) if integrand else sp.S.One
    if token.script(SUB) or token.script(SUP):
        return calculus.integral(body, variable, _end(parser, token, SUB, variable), _end(parser, token, SUP, variable))
    parser.scope.lacks_constant = True
    parser.scope.names.add(variable.name)
    return sp.Integral(body, variable) if parser.scope.defers_integrals else calculus.antiderivative(body, variable)


def _up_to_differential(tokens: list[Token]) -> tuple[list[Token], Token, int]:
    """Return an integrand, the variable of its ``dx``, and how many tokens the two take."""
    inner_integrals = 0
    for index, token in outside_brackets(tokens):
        inner_integrals += token.text == r"\int"
        top = tokenize(token.script(SUP)) if token.kind == "fraction" and not is_leibniz(token) else []
        variables = _differentials(top[-2:] or tokens[index : index + 2])
        inner_integrals -= bool(variables)
        if inner_integrals < 0 and top:  # dx over x
            parts = {**token.parts, ABOVE: token.parts[ABOVE][:-2] or [Node("1")]}
            return [*tokens[:index], replace(token, node=replace(token.node, parts=parts))], variables[0], index + 1
        if inner_integrals < 0:
            return tokens[: index - (tokens[index - 1].text == r"\cdot")], variables[0], index + 2
    for _, last in [*outside_brackets(tokens)][-1:]:
        if last.kind == "sign" and last.text in BRACKETS:
            raise MalformedError(f"the bracket {last.shown} is never closed", last.place)
    raise MalformedError("the integral has no dx")


def _series(parser: Parser, token: Token) -> Value:
    word = "sum" if token.text == r"\sum" else "product"
    if not (name := _named(token.script(SUB))[0]):
        raise MalformedError(f"the {word} needs a start such as k=1 below it")
    index = sp.Symbol(name, integer=True)
    start, end = _end(parser, token, SUB, index), _end(parser, token, SUP, index)
    term = scalar(_operand(parser, [index], word), f"a term of a {word}")
    return calculus.series(word == "sum", term, index, start, end)


def _limit(parser: Parser, token: Token) -> Value:
    name, target = _named(token.script(SUB), r"\rightarrow")
    if not name:
        raise MalformedError("the limit needs something like x → 0 below it")
    variable, side, last = unknown(name), None, target[-1]
    if (script := letters(last.parts.get(SUP, []))) in ("+", "-"):
        target, side = [*target[:-1], replace(last, node=without(last.node, SUP))], script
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
        rest = [*takewhile(lambda one: not (one.text in (*BIG_OPERATORS, ",") or is_leibniz(one)), rest[:within_reach])]
        used_up_to = max((parser.at + at + 1 for at, one in enumerate(rest) if one.mentions(*labels)), default=0)
        if parser.at >= used_up_to or parser.scope.meanings.takes(Meaning.SHORT_REACH):
            return value
        name = plain_label(labels[0])
        parser.scope.note(f"the {word} is taken over all the terms that use {name}; brackets make it explicit")
        while parser.at < used_up_to and parser.peek() in ("+", "-"):
            value = parser.add_term(value)
    return value


def _differentials(tokens: list[Token]) -> list[Token]:
    """Return the variables of a row such as dx dy, or nothing if it is no such row."""
    marks, variables = tokens[::2], tokens[1::2]
    if len(marks) != len(variables) or any(mark.text not in ("d", r"\partial") or mark.parts for mark in marks):
        return []
    return variables if all(variable.kind == "name" for variable in variables) else []


def is_leibniz(token: Token) -> bool:
    """Tell whether a token is a derivative that is written as a fraction."""
    top = token.parts.get(ABOVE) if token.kind == "fraction" else None
    return bool(top and top[0].label in ("d", r"\partial") and _differentials(tokenize(token.script(SUB))))


def leibniz(parser: Parser, token: Token) -> Value:
    """Return the value of a derivative that is written as a fraction."""
    scope = parser.scope
    mark, *top = tokenize(token.parts[ABOVE])
    allow_parts(mark, SUP)
    steps = [(unknown(name.name), _order(parser, name)) for name in _differentials(tokenize(token.parts[BELOW]))]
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
    order = parser.value_of(tokenize(token.parts[SUP]), "the order", token) if SUP in token.parts else sp.S.One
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


def before_bar(parser: Parser) -> Value | None:
    """Return the value of the terms from here up to an evaluation bar, or None if none reaches back to here.

    A bar reaches back to the first term that uses its variable.
    """
    rest = parser.tokens[parser.at :]
    if parser.within_bars or not any(token.text == "|" and _has_limits(token) for token in rest):
        return None
    signs, bars = [], 0
    for index, token in outside_brackets(rest):
        if token.text == "|" and _has_limits(token) and not bars % 2:
            break
        if token.text in (*RELATIONS, ",", r"\int"):
            return None
        bars += token.text == "|"
        signs += [index] * (token.text in ("+", "-") and index > 0 and not bars % 2)
    else:
        return None
    variable = _variable(parser, rest[signs[-1] if signs else 0 : index], token, rest[:index])
    if signs:
        meanings, first = parser.scope.meanings, rest[: signs[0]]
        is_used = any(one.mentions(variable.name) for one in first) and not any(map(_has_limits, first))
        if meanings.takes(Meaning.SHORT_REACH) if is_used else not meanings.takes(Meaning.LONG_REACH):
            return None
        meanings.note(f"the evaluation bar is taken over all the terms that use {plain_latex(variable.name)}")
    parser.at += index + 1
    return _between(parser, rest[:index], token, variable)


def in_brackets(parser: Parser) -> Value | None:
    """Return the value of a bracket that has just been opened, if its partner has limits, as in ``[x^2]_0^1``."""
    rest = parser.tokens[parser.at - 1 :]
    for index, token in islice(outside_brackets(rest), 1, 2):
        if token.text == BRACKETS.get(rest[0].text) and _has_limits(token):
            parser.at += index
            return _between(parser, rest[1:index], token, _variable(parser, rest[1:index], token, []))
    return None


def _has_limits(token: Token) -> bool:
    return token.kind == "sign" and bool(token.script(SUB))


def _variable(parser: Parser, body: list[Token], bar: Token, wider: list[Token]) -> sp.Symbol:
    """Return the variable that the lower limit names, else the only one of the body, else x."""
    if name := _named(bar.script(SUB))[0]:
        return unknown(name)
    for tokens in (body, wider):
        names = names_in(tokens) - {*CONSTANTS, *parser.scope.functions}
        names = {name for name in names if unknown(name) not in parser.scope.values} or names
        if len(names) > 1 and "x" not in names:
            raise CalculationError("the limits do not tell which variable is meant: write t=0 below", bar.place)
        if len(names) > 1:
            parser.scope.meanings.doubts.append("the limits are for another variable than x")
        if names:
            return unknown("x" if "x" in names else names.pop())
    return unknown("x")


def _between(parser: Parser, tokens: list[Token], bar: Token, variable: sp.Symbol) -> Value:
    """Where the body has no value at an end, its limit is taken, as an improper integral needs."""
    allow_parts(bar, SUB, SUP, BELOW, ABOVE)
    lacked_constant, ends = parser.scope.lacks_constant, []
    with parser.scope.binding(variable):
        body = _bound(parser, tokens, "what the limits apply to", bar).doit()
    parser.scope.did_calculus, parser.scope.lacks_constant = True, lacked_constant
    for kind, side in ((SUB, "+"), (SUP, "-"))[: 1 + bool(bar.script(SUP))]:
        point = _end(parser, bar, kind, variable)
        is_improper = point.is_infinite or body.subs(variable, point).has(sp.nan, sp.zoo)
        ends.append(calculus.limit(body, variable, point, side) if is_improper else substitute(body, {variable: point}))
    return add(ends[1], -ends[0]) if len(ends) == 2 else ends[0]
