"""Values with units. A quantity is its size in the base units, times those as factors: 5 km is 5000·m."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.physics.units import Quantity

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.writing.units import CURRENCIES, UNITS

TRIGONOMETRIC = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_OFTEN_LEFT_OUT = ("°", "°C", "°F", *CURRENCIES.values())  # as in 2x + 30 = 180°
_DERIVED = ("N", "J", "W", "Pa", "V", "Ω")
_SIGNS = {"$": r"\$", "°": r"{}^{\circ}", "°C": r"{}^{\circ}\text{C}", "°F": r"{}^{\circ}\text{F}"}
DEGREE = Quantity("°")
"""A degree is a unit until a trigonometric function is taken of it."""
_RADIANS = sp.pi / 180


def quantity(name: str) -> sp.Expr:
    """Return one of a unit."""
    return sp.Rational(UNITS[name].size) * _dimension(name)


def size(value: sp.Basic) -> sp.Basic:
    """Return a value as a plain number of base units."""
    return value.xreplace(dict.fromkeys(value.atoms(Quantity), sp.S.One))


def dimensions(values: Sequence[sp.Expr], in_degrees: bool = False) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Return the base units of each value, and those that each unknown must have for the sums to make sense.

    in_degrees: what a trigonometric function is taken of is in degrees.
    """
    unknowns: dict[sp.Symbol, sp.Dummy] = {}
    equal: list[tuple[sp.Expr, sp.Expr]] = []
    is_strict = any(str(unit) not in _OFTEN_LEFT_OUT for value in values for unit in value.atoms(Quantity))

    def exponents(part: sp.Basic) -> sp.Expr:
        """Return the powers of the base units, as a sum that is linear in the units and the unknowns' stand-ins."""
        if isinstance(part, Quantity):
            return part
        if part.is_Symbol:
            return unknowns.setdefault(part, sp.Dummy())
        if not isinstance(part, sp.Expr) or part.is_number:
            return sp.S.Zero
        if part.is_Mul:
            return sp.Add(*map(exponents, part.args))
        if part.is_Pow and part.exp.is_Rational:
            return part.exp * exponents(part.base)
        inner = [exponents(arg) for arg in part.args if is_strict or not arg.is_number]
        if isinstance(part, sp.Add | sp.Abs | sp.Min | sp.Max | sp.floor | sp.ceiling):
            equal.extend((inner[0], other) for other in inner[1:])
            return inner[0]
        equal.extend((one, DEGREE if in_degrees and isinstance(part, TRIGONOMETRIC) else sp.S.Zero) for one in inner)
        return sp.S.Zero

    found = [exponents(value) for value in values]
    known: dict[sp.Symbol, sp.Expr] = {}
    for pair in equal:
        left, right = (side.xreplace(known) for side in pair)
        difference = sp.expand(left - right)
        if difference.free_symbols:
            stand_in = max(difference.free_symbols, key=lambda dummy: dummy.dummy_index)
            solved = {stand_in: sp.expand(stand_in - difference / difference.coeff(stand_in))}
            known = {key: value.xreplace(solved) for key, value in known.items()} | solved
        elif len(units := difference.atoms(Quantity)) > 1 or any(str(unit) not in _OFTEN_LEFT_OUT for unit in units):
            first, second = sorted(_kind(_product(side)) for side in (left, right))
            raise CalculationError(f"{first} and {second} cannot be added or compared")
    of_unknowns = {symbol: _product(stand_in.xreplace(known)) for symbol, stand_in in unknowns.items()}
    return [_product(one.xreplace(known)) for one in found], of_unknowns


def _product(exponents: sp.Expr) -> sp.Expr:
    exponents = sp.expand(exponents)
    return sp.Mul(*(unit ** exponents.coeff(unit) for unit in exponents.atoms(Quantity)))


def _dimension(name: str) -> sp.Expr:
    return sp.Mul(*(Quantity(base) ** power for base, power in UNITS[name].powers.items()))


def _kind(dimension: sp.Expr) -> str:
    kinds = (info.kind for name, info in UNITS.items() if _dimension(name) == dimension)
    return "a plain number" if dimension == 1 else next(kinds, "a quantity of another kind")


@dataclass(frozen=True)
class Measure:
    """The unit that an answer is given in, as powers of named units: km/h."""

    powers: tuple[tuple[str, sp.Rational], ...] = ()

    @property
    def one(self) -> sp.Expr:
        """One of it, as a quantity."""
        return sp.Mul(*(quantity(name) ** power for name, power in self.powers))

    @property
    def is_money(self) -> bool:
        return len(self.powers) == 1 and self.powers[0][0] in CURRENCIES.values() and self.powers[0][1] == 1

    def after(self, number: str) -> str:
        """Return the LaTeX of a number of this unit."""
        above = r"\,".join(_latex(name, power) for name, power in self.powers if power > 0)
        below = r"\,".join(_latex(name, -power) for name, power in self.powers if power < 0)
        if self.is_money:
            return "-" * number.startswith("-") + above + number.lstrip("- ")
        number += above.removeprefix("{}") if above.startswith("{}") or not above else rf"\,{above}"
        return number + (f"/({below})" if r"\," in below else f"/{below}" if below else "")


def _latex(name: str, power: sp.Expr = sp.S.One) -> str:
    text = _SIGNS.get(name, r"\Omega" if name == "Ω" else rf"\text{{{name}}}")
    return text if power == 1 else f"{{{text}}}^{{{power}}}" if "^" in text else f"{text}^{{{power}}}"


def measure_for(dimension: sp.Expr, written: Iterable[str], amount: sp.Expr | None = None) -> Measure:
    """Return the unit to answer in: the largest of those written of which the `amount` is at least one."""
    if dimension == 1:
        return Measure()
    names = sorted(written, key=lambda name: -UNITS[name].size)
    derived = [name for name in _DERIVED if _dimension(name) == dimension]
    if fitting := [name for name in names if _dimension(name) == dimension] or derived:
        least = abs(amount) if amount is not None and amount.is_number and amount.is_real else sp.oo
        small = (name for name in fitting if least >= size(quantity(name)))
        return Measure(((next(small, fitting[-1]), sp.S.One),))
    powers = sorted(dimension.as_powers_dict().items(), key=lambda entry: str(entry[0]))
    return Measure(tuple((next((n for n in names if _dimension(n) == unit), str(unit)), p) for unit, p in powers))


def with_unit_names(value: sp.Expr, written: Iterable[str]) -> sp.Expr:
    """Return an expression with unknowns, in which each base unit has become a symbol that prints as a written unit."""
    symbols = {}
    for unit in value.atoms(Quantity):
        ((name, _),) = measure_for(unit, written).powers
        text = _latex(name) if name.startswith("°") else f"{{{_latex(name)}}}"  # the brace sorts it after the letters
        symbols[unit] = sp.Symbol(text, positive=True) / size(quantity(name))
    return value.xreplace(symbols)


def in_radians(value: sp.Basic, are_degrees: bool = False) -> sp.Basic:
    """Convert the angles of trigonometric functions, so that sin(x + 90°) is cos x, unless unknowns `are_degrees`."""

    def converted(call: sp.Function) -> sp.Expr:
        angle = call.args[0]
        return call.func(size(angle) * _RADIANS if are_degrees and angle.free_symbols else angle.subs(DEGREE, _RADIANS))

    return value.replace(lambda part: isinstance(part, TRIGONOMETRIC), converted)


def alike(left: sp.Basic, right: sp.Basic) -> tuple[sp.Basic, sp.Basic]:
    """Return two angles in degrees, if one is in degrees and the other a multiple of π."""
    if left.is_Matrix or right.is_Matrix or any(left.has(atom) == right.has(atom) for atom in (DEGREE, sp.pi)):
        return left, right
    one, other = (side / _RADIANS * DEGREE if (side / sp.pi).is_Rational else side for side in (left, right))
    return one, other
