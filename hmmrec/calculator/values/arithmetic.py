"""Operations on numbers, expressions and matrices that say why when they are undefined."""

from typing import TypeAlias

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError
from hmmrec.calculator.values.quantities import alike

Value: TypeAlias = sp.Expr | sp.ImmutableMatrix

IDENTITY = sp.Symbol("I", real=True)
INVERSES = {name: getattr(sp, "a" + name) for name in "sin cos tan cot sec csc sinh cosh tanh coth".split()}
_OF_ONE = {name: getattr(sp, name) for name in (*INVERSES, "exp", "ln", "arg", "det")}
_OF_ONE |= {"arc" + name: inverse for name, inverse in INVERSES.items()}
_OF_SEVERAL = {"min": sp.Min, "max": sp.Max, "gcd": lambda *xs: sp.gcd(xs), "lcm": lambda *xs: sp.lcm(xs)}


def defined(value: Value, reason: str) -> Value:
    """Return `value`, unless SymPy has marked it as having none."""
    if value.has(sp.nan, sp.zoo, sp.AccumBounds):
        raise CalculationError(reason)
    return value


def scalar(value: Value, what: str) -> sp.Expr:
    """Return `value`, unless it is a matrix."""
    if value.is_Matrix:
        raise CalculationError(f"{what} cannot be a matrix")
    return value


def is_zero(value: sp.Expr) -> bool:
    """Tell whether a value is zero whatever its variables are, even in disguise."""
    if value.is_zero is not None:
        return value.is_zero
    if value.is_number:
        return bool(value.equals(0))
    return sp.expand(value) == 0 or (value.has(sp.sin, sp.cos) and sp.trigsimp(value) == 0)


def with_real_roots(value: Value) -> Value:
    """Rewrite odd roots so that those of negative numbers are real, where SymPy would take a complex one."""
    return value.replace(
        lambda part: part.is_Pow and is_odd_root(part.exp) and not part.base.has(sp.I),
        lambda part: sp.sign(part.base) ** (part.exp.p % 2) * sp.Abs(part.base) ** part.exp,
    )


def substitute(value: Value, meanings: dict[sp.Symbol, Value]) -> Value:
    """Return `value` with its variables replaced, all at once."""
    if not meanings:
        return value
    for meaning in meanings.values():
        scalar(meaning, "the value of a variable in an earlier definition")
    if any(meaning.is_negative or meaning.is_number for meaning in meanings.values()):
        value = with_real_roots(value) if value.free_symbols <= set(meanings) else value
    result = value.subs(meanings, simultaneous=True)
    if result.has(sp.nan, sp.zoo):
        poles = [part.base for part in value.atoms(sp.Pow) if part.exp.is_negative]
        at_pole = any(pole.subs(meanings, simultaneous=True).is_zero for pole in poles)
        raise CalculationError("division by zero" if at_pole else "the function is undefined there")
    return result


def add(left: Value, right: Value) -> Value:
    """Return a sum. Beside a square matrix, I is the identity."""
    if left.is_Matrix or right.is_Matrix:
        left, right = as_matrix(left, right), as_matrix(right, left)
        if left.shape != right.shape:
            raise CalculationError(f"a {_size(left)} matrix and a {_size(right)} matrix cannot be added or compared")
    left, right = alike(left, right)
    return defined(left + right, "infinity minus infinity is undefined")


def as_matrix(value: Value, other: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """Return a matrix as it is, and zero or a multiple of I in the shape of the `other`."""
    if value.is_Matrix:
        return value
    if value == 0:
        return sp.ImmutableMatrix.zeros(*other.shape)
    if other.is_square and value.has(IDENTITY) and not (value / IDENTITY).has(IDENTITY):
        return sp.ImmutableMatrix.eye(other.rows) * (value / IDENTITY)
    raise CalculationError("a matrix and a number cannot be added or compared")


def multiply(left: Value, right: Value, sign: str = "") -> Value:
    """Return a product. Between two vectors, a dot and a cross are the scalar and the vector product."""
    if left.is_Matrix and right.is_Matrix:
        if left.cols != right.rows:
            vectors = left.shape == right.shape and 1 in left.shape
            if vectors and sign == r"\cdot":
                return left.dot(right)
            if vectors and sign == r"\times" and len(left) == 3:
                return left.cross(right)
            raise CalculationError(f"a {_size(left)} matrix cannot be multiplied by a {_size(right)} matrix")
    elif left.is_Matrix or right.is_Matrix:
        left, right = (one if one.is_Matrix else one.subs(IDENTITY, 1) for one in (left, right))
    return defined(left * right, "zero times infinity is undefined")


def divide(left: Value, right: Value) -> Value:
    """Return a quotient."""
    if is_zero(scalar(right, "a divisor")):
        raise CalculationError("division by zero")
    return defined(left / right, "infinity divided by infinity is undefined")


def power(base: Value, exponent: Value) -> Value:
    """Return a power. An odd root of a negative number is the real one."""
    if base == sp.E and exponent.is_Matrix:
        return _square(exponent, "an exponential").exp()
    scalar(exponent, "an exponent")
    if base.is_Matrix:
        if exponent.is_negative and is_zero(_square(base, "an inverse").det()):
            raise CalculationError("the matrix has no inverse, as its determinant is 0")
        result = _square(base, "powers") ** exponent
        if not isinstance(result, sp.MatrixBase):
            raise CalculationError("this power of the matrix has no closed form")
        return result
    if exponent.is_negative and is_zero(base):
        raise CalculationError("division by zero")
    if base.is_negative and is_odd_root(exponent):
        return (-1) ** (exponent.p % 2) * (-base) ** exponent
    return defined(base**exponent, "the power is undefined")


def magnitude(value: Value) -> sp.Expr:
    """Return what bars mean: an absolute value, the length of a vector or a determinant."""
    if not value.is_Matrix:
        return sp.Abs(value)
    return value.norm() if 1 in value.shape and not value.is_square else _square(value, "a determinant").det()


def factorial(value: Value, double: bool = False) -> sp.Expr:
    """Return n! or n!!."""
    scalar(value, "the argument of a factorial")
    if value.is_integer and value.is_negative:
        raise CalculationError("a negative integer has no factorial")
    if value.is_number and not value.is_integer:
        if double:
            raise CalculationError("only a whole number has a double factorial")
        return sp.gamma(value + 1)
    return sp.factorial2(value) if double else sp.factorial(value)


def logarithm(value: Value, base: Value) -> sp.Expr:
    """Return a logarithm to any base."""
    if scalar(base, "a base").is_nonpositive or base == 1:
        raise CalculationError("the base of a logarithm must be positive, and not 1")
    return defined(sp.log(scalar(value, "the argument of a logarithm"), base), "the logarithm of 0 is undefined")


def apply(name: str, arguments: list[Value]) -> Value:
    """Return the value of a named function."""
    if name in _OF_SEVERAL:
        values = [scalar(argument, f"an argument of {name}") for argument in arguments]
        if any(value.is_extended_real is False for value in values):
            raise CalculationError(f"{name} needs real numbers")
        return _OF_SEVERAL[name](*values)
    if name not in _OF_ONE:
        raise MalformedError(f"the calculator does not know the function {name}")
    if len(arguments) != 1:
        raise MalformedError(f"{name} takes one argument, not {len(arguments)}")
    if name in ("det", "exp"):
        return _square(arguments[0], "a determinant").det() if name == "det" else power(sp.E, arguments[0])
    argument = scalar(arguments[0], f"the argument of {name}")
    if name in ("arcsin", "arccos") and (sp.Abs(argument) - 1).is_positive:
        raise CalculationError(f"{name} is defined from −1 to 1 only")
    return defined(_OF_ONE[name](argument), f"{name} is undefined there")


def is_odd_root(exponent: sp.Expr) -> bool:
    return bool(exponent.is_Rational) and exponent.q > 1 and exponent.q % 2 == 1


def _square(matrix: sp.ImmutableMatrix, what: str) -> sp.ImmutableMatrix:
    if not matrix.is_Matrix:
        raise CalculationError(f"only a matrix has {what}")
    if not matrix.is_square:
        raise CalculationError(f"only a square matrix has {what}, and this one is {_size(matrix)}")
    return matrix


def _size(matrix: sp.ImmutableMatrix) -> str:
    return f"{matrix.rows} by {matrix.cols}"
