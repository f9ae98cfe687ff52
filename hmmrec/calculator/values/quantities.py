"""Values with units. A quantity is its size in the base units, times those as factors: 5 km is 5000·m."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.writing.units import CURRENCIES, UNITS

TRIGONOMETRIC = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_OFTEN_LEFT_OUT = ("°", "°C", "°F", *CURRENCIES.values())  # as in 2x + 30 = 180°
_DERIVED = ("N", "J", "W", "Pa", "V", "Ω")
_SIGNS = {"$": r"\$", "°": r"{}^{\circ}", "°C": r"{}^{\circ}\text{C}", "°F": r"{}^{\circ}\text{F}"}


class Unit(sp.AtomicExpr):
    """A base unit: positive, and neither a number nor an unknown."""

    __slots__ = ("name",)
    name: str
    is_commutative = is_positive = True
    is_number = False

    def __new__(cls, name: str) -> "Unit":
        unit = super().__new__(cls)
        unit.name = name
        return unit

    def __getnewargs__(self) -> tuple[str]:
        return (self.name,)

    def _hashable_content(self) -> tuple[str]:
        return (self.name,)

    def _sympystr(self, _: Any) -> str:
        return self.name


DEGREE = Unit("°")


def quantity(name: str) -> sp.Expr:
    """Return one of a unit."""
    info = UNITS[name]
    size = sp.Rational(info.size.numerator, info.size.denominator)
    return size * sp.Mul(*(Unit(base) ** power for base, power in info.powers.items()))


def size(value: sp.Basic) -> sp.Basic:
    """Return a value as a plain number of base units."""
    return value.xreplace(dict.fromkeys(value.atoms(Unit), sp.S.One))


def dimensions(values: Sequence[sp.Expr], in_degrees: bool = False) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Return the base units of each value, and those that each unknown must have for the sums to make sense.

    in_degrees: what a trigonometric function is taken of is in degrees.
    """
    unknowns: dict[sp.Symbol, sp.Dummy] = {}
    equal: list[tuple[sp.Expr, sp.Expr]] = []
    is_strict = any(unit.name not in _OFTEN_LEFT_OUT for value in values for unit in value.atoms(Unit))

    def exponents(part: sp.Basic) -> sp.Expr:
        """Return the powers of the base units, as a sum that is linear in the units and the unknowns' stand-ins."""
        if isinstance(part, Unit):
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
        elif len(units := difference.atoms(Unit)) > 1 or any(unit.name not in _OFTEN_LEFT_OUT for unit in units):
            first, second = sorted(_kind(_product(side)) for side in (left, right))
            raise CalculationError(f"{first} and {second} cannot be added or compared")
    return [_product(one.xreplace(known)) for one in found], {
        symbol: _product(stand_in.xreplace(known)) for symbol, stand_in in unknowns.items()
    }


def _product(exponents: sp.Expr) -> sp.Expr:
    exponents = sp.expand(exponents)
    return sp.Mul(*(unit ** exponents.coeff(unit) for unit in exponents.atoms(Unit)))


def _dimension(name: str) -> sp.Expr:
    return quantity(name) / size(quantity(name))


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
        if not self.powers:
            return number
        above = r"\,".join(_latex(name, power) for name, power in self.powers if power > 0)
        below = r"\,".join(_latex(name, -power) for name, power in self.powers if power < 0)
        if self.is_money:
            return "-" * number.startswith("-") + above + number.lstrip("- ")
        if above.startswith("{}") and not below:
            return number + above.removeprefix("{}")
        return (
            number
            + (rf"\,{above}" if above else "")
            + (f"/({below})" if r"\," in below else f"/{below}" if below else "")
        )


def _latex(name: str, power: sp.Expr = sp.S.One) -> str:
    text = _SIGNS.get(name, r"\Omega" if name == "Ω" else rf"\text{{{name}}}")
    return text if power == 1 else f"{{{text}}}^{{{power}}}" if "^" in text else f"{text}^{{{power}}}"


def measure_for(dimension: sp.Expr, written: Iterable[str], amount: sp.Expr | None = None) -> Measure:
    """Return the unit to answer in: the largest of those written of which the `amount` is at least one."""
    if dimension == 1:
        return Measure()
    names = sorted(written, key=lambda name: -UNITS[name].size)
    if fitting := [name for name in names if _dimension(name) == dimension]:
        least = abs(amount) if amount is not None and amount.is_number and amount.is_real else sp.oo
        small = (name for name in fitting if least >= size(quantity(name)))
        return Measure(((next(small, fitting[-1]), sp.S.One),))
    if derived := [name for name in _DERIVED if _dimension(name) == dimension]:
        return Measure(((derived[0], sp.S.One),))
    powers = sorted(dimension.as_powers_dict().items(), key=lambda entry: entry[0].name)
    return Measure(tuple((next((n for n in names if _dimension(n) == unit), unit.name), p) for unit, p in powers))


def with_unit_names(value: sp.Expr, written: Iterable[str]) -> sp.Expr:
    """Return an expression with unknowns, in which each base unit has become a symbol that prints as a written unit."""
    symbols = {}
    for unit in value.atoms(Unit):
        ((name, _),) = measure_for(unit, written).powers
        text = _latex(name) if name.startswith("°") else f"{{{_latex(name)}}}"  # the brace sorts it after the letters
        symbols[unit] = sp.Symbol(text, positive=True) / size(quantity(name))
    return value.xreplace(symbols)
