"""An expression taken between two limits, or at one point: ``[x^2]_0^1`` and ``x^2|_{x=3}``."""

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.plain_text import plain_latex
from hmmrec.calculator.values import arithmetic, calculus
from hmmrec.calculator.values.arithmetic import Value, scalar
from hmmrec.calculator.values.operators import Parser
from hmmrec.calculator.values.scope import CONSTANTS, unknown
from hmmrec.calculator.writing.meanings import Meaning
from hmmrec.calculator.writing.rows import BRACKETS, RELATIONS, is_letter
from hmmrec.calculator.writing.tokens import Token, allow_parts, outside_brackets, tokenize
from hmmrec.notation.formula import walk
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP


def _limits(token: Token) -> tuple[list[Token], list[Token]]:
    lower, upper = (token.parts.get(one) or token.parts.get(other, []) for one, other in ((SUB, BELOW), (SUP, ABOVE)))
    return tokenize(lower), tokenize(upper)


def _has_limits(token: Token) -> bool:
    return token.kind == "sign" and bool(token.parts.get(SUB) or token.parts.get(BELOW))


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


def in_brackets(parser: Parser, opening: Token) -> Value | None:
    """Return the value of a bracket that has been opened, if its partner has limits."""
    rest = parser.tokens[parser.at :]
    if not any(token.text in "])" and _has_limits(token) for token in rest):
        return None
    depth = 0
    for index, token in enumerate(rest):
        depth += (token.text in BRACKETS) - (token.text in BRACKETS.values()) if token.kind == "sign" else 0
        if depth < 0:
            if token.text != BRACKETS.get(opening.text) or not _has_limits(token):
                return None
            parser.at += index + 1
            return _between(parser, rest[:index], token, _variable(parser, rest[:index], token, []))
    return None


def _variable(parser: Parser, body: list[Token], bar: Token, wider: list[Token]) -> sp.Symbol:
    """Return the variable that the lower limit names, else the only one of the body, else x."""
    lower, _ = _limits(bar)
    if len(lower) > 2 and lower[0].kind == "name" and lower[1].text == "=":
        return unknown(lower[0].name)
    for tokens in (body, wider):
        inner = {node.label for token in tokens for node in list(walk([[[token.node]]]))[1:]}
        names = {name for name in inner | {t.text for t in tokens if t.kind == "name"} if is_letter(name)}
        names -= set(CONSTANTS)
        names = {name for name in names if unknown(name) not in parser.scope.values} or names
        names -= set(parser.scope.functions)
        if len(names) > 1 and "x" not in names:
            raise CalculationError("the limits do not tell which variable is meant: write t=0 below", bar.place)
        if len(names) > 1:
            parser.scope.meanings.doubts.append("the limits are for another variable than x")
        if names:
            return unknown("x" if "x" in names else names.pop())
    return unknown("x")


def _between(parser: Parser, tokens: list[Token], bar: Token, variable: sp.Symbol) -> Value:
    allow_parts(bar, SUB, SUP, BELOW, ABOVE)
    lacked_constant = parser.scope.lacks_constant
    with parser.scope.binding(variable):
        body = scalar(parser.value_of(tokens, "what the limits apply to", bar), "what the limits apply to")
    parser.scope.did_calculus, parser.scope.lacks_constant = True, lacked_constant
    ends = []
    for limit, side in zip(_limits(bar), "+-", strict=True):
        if limit:
            is_named = len(limit) > 2 and limit[0].name == variable.name and limit[1].text == "="
            point = scalar(parser.value_of(limit[2:] if is_named else limit, "a limit", bar), "a limit")
            ends.append(_at(body.doit(), variable, point, side))
    return arithmetic.add(ends[1], -ends[0]) if len(ends) == 2 else ends[0]


def _at(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr:
    """Return the value at a point, or else the limit there, as an improper integral needs."""
    if point.is_infinite or body.subs(variable, point).has(sp.nan, sp.zoo):
        return calculus.limit(body, variable, point, side)
    return arithmetic.substitute(body, {variable: point})
