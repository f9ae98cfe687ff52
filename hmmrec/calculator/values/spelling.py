"""Spelling values in LaTeX, exactly and in decimals, and in Unicode for messages."""

from fractions import Fraction

import sympy as sp
from sympy.printing.latex import LatexPrinter

from hmmrec.calculator.plain_text import plain_latex
from hmmrec.calculator.values.quantities import Measure
from hmmrec.calculator.writing.numerals import decimal

DIGITS = 10
"""Significant digits of a decimal answer."""

OR = r" \text{ or } "
_LONGEST_EXACT_BITS = 16_600  # 5,000 digits
_LONGEST_DECIMAL_PLACES = 20
_NO_UNIT = Measure()


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return symbol.name

    def _print_Float(self, number: sp.Float) -> str:
        return super()._print_Float(sp.Float(number, DIGITS)).replace(".0 ", " ").removesuffix(".0")


_PRINTER = _Printer({"ln_notation": True, "inv_trig_style": "full", "mat_str": "pmatrix", "mat_delim": ""})


def latex(value: sp.Basic) -> str:
    """Return a value's LaTeX."""
    return _PRINTER.doprint(value).replace(" {}^", "^")


def plain(value: sp.Basic) -> str:
    """Return a value in Unicode."""
    return plain_latex(latex(value))


def measured(value: sp.Basic, measure: Measure, text: str = "") -> str:
    """Return the LaTeX of so many of a unit. `text` is the value's own, if it is not the usual one."""
    text = text or latex(value)
    is_compound = measure.powers and (value.is_Add or value.free_symbols)
    return measure.after(rf"\left({text}\right)" if is_compound else text)


def spell(value: sp.Basic, name: str = "", prefer_decimal: bool = False, measure: Measure = _NO_UNIT) -> str:
    """Return a value, with its decimal where that tells more. With a name, return ``name = value``."""
    exact, approximately = (f"{name} = ", rf"{name} \approx ") if name else ("", r"\approx ")
    prefer_decimal |= bool(measure.powers)
    bits = (part.bit_length() for number in value.atoms(sp.Rational) for part in (number.p, number.q))
    if value.has(sp.Float, sp.CRootOf) or max(bits, default=0) > _LONGEST_EXACT_BITS:
        return approximately + measured(value.evalf(DIGITS), measure)
    if prefer_decimal and not value.is_number:
        decimals = {number: _decimal(number) for number in value.atoms(sp.Rational) if not number.is_Integer}
        short = all(text and len(text) <= DIGITS for text in decimals.values())
        if short and all(part.exp.is_Integer for part in value.atoms(sp.Pow)):
            return exact + measured(value.xreplace({number: sp.Float(number) for number in decimals}), measure)
    if value.is_Matrix or not value.is_number or value.is_infinite or all(p.is_Integer for p in value.as_real_imag()):
        return exact + measured(value, measure)
    if measure.is_money and value.is_real:
        cents = int(sp.floor(abs(value) * 100 + sp.S.Half))
        amount = measure.after(f"{'-' * bool(value < 0)}{cents // 100}.{cents % 100:02}")
        return (exact if (100 * value).is_Integer else approximately) + amount
    if value.is_Rational and (digits := _decimal(value)):
        return exact + (measure.after(digits) if prefer_decimal else f"{latex(value)} = {digits}")
    rounded = value.evalf(DIGITS, chop=not value.is_extended_real and bool(abs(value.evalf(DIGITS)) > 1e-9))
    return rf"{exact}{measured(value, measure)} \approx {measured(rounded, measure)}"


def _decimal(number: sp.Rational) -> str | None:
    """Return all the digits of a fraction whose decimal ends soon."""
    return None if 10**_LONGEST_DECIMAL_PLACES % number.q else decimal(Fraction(number.p, number.q))
