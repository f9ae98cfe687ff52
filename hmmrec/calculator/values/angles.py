"""Degrees and radians. A degree is a unit until a trigonometric function is taken of it."""

import sympy as sp

from hmmrec.calculator.values.quantities import DEGREE, TRIGONOMETRIC, size
from hmmrec.calculator.writing.meanings import Meaning, Meanings

_RADIANS = sp.pi / 180


def settled(value: sp.Basic, meanings: Meanings) -> sp.Basic:
    """Work out the trigonometric functions of known angles. A plain number is radians, or degrees if that is chosen."""

    def settle(call: sp.Function) -> sp.Expr:
        angle = call.args[0]
        is_plain = not angle.has(sp.pi, DEGREE, sp.Function) and bool(angle.is_real)
        meanings.has_plain_angle |= is_plain
        if angle.has(DEGREE) or (is_plain and meanings.takes(Meaning.DEGREES)):
            return call.func(size(angle) * _RADIANS)
        return call

    return value.replace(lambda part: isinstance(part, TRIGONOMETRIC) and not part.free_symbols, settle)


def of_degrees(value: sp.Basic) -> sp.Basic:
    """Take the unknown angles of trigonometric functions to be numbers of degrees."""
    return value.replace(
        lambda part: isinstance(part, TRIGONOMETRIC) and bool(part.free_symbols),
        lambda call: call.func(size(call.args[0]) * _RADIANS),
    )


def of_radians(value: sp.Basic) -> sp.Basic:
    """Take the unknown angles of trigonometric functions to be radians, so that sin(x + 90°) is cos x."""
    return value.replace(
        lambda part: isinstance(part, TRIGONOMETRIC) and part.has(DEGREE),
        lambda call: call.func(call.args[0].xreplace({DEGREE: _RADIANS})),
    )


def to_degrees(radians: sp.Expr) -> sp.Expr:
    return radians / _RADIANS * DEGREE


def alike(left: sp.Basic, right: sp.Basic) -> tuple[sp.Basic, sp.Basic]:
    """Return two angles in degrees, if one is in degrees and the other a multiple of π."""
    if left.is_Matrix or right.is_Matrix or left.has(DEGREE) == right.has(DEGREE):
        return left, right
    if left.has(DEGREE):
        return left, to_degrees(right) if right != 0 and (right / sp.pi).is_Rational and not left.has(sp.pi) else right
    return alike(right, left)[::-1]
