"""What names mean at one point of a worksheet, and what was noticed on the way there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp

from hmmrec.calculator.values.arithmetic import Value, substitute
from hmmrec.calculator.values.quantities import DEGREE, TRIGONOMETRIC, Measure, size
from hmmrec.calculator.writing.meanings import Meaning, Meanings

CONSTANTS = {"e": sp.E, "i": sp.I, r"\pi": sp.pi}


def unknown(name: str) -> sp.Symbol:
    """Return the variable that a name stands for. Its name is its LaTeX."""
    return sp.Symbol(name, real=True)


@dataclass
class Scope:
    """Definitions from earlier lines, and the variables of the enclosing sums, integrals and limits.

    has_degrees: the formula has a degree sign, so its unknown angles are in degrees.
    defers_integrals: an indefinite integral is left as it is, because its derivative is all that will be needed.
    ignores_units: every unit counts as 1.
    variables: those of e and i that are not the constants.
    nudged: the text of a decimal that is read one higher in its last place, to see what its rounding may do.
    conditions: what must hold for the formula to be defined, which SymPy forgets when it cancels x/x.
    measures: the unit that each unknown of the system at hand is solved in.
    names, decimals, units: those that were read. After a decimal, the answer should be one too.
    did_calculus: so the answer is shown in one form only.
    lacks_constant: the value is an indefinite integral.
    """

    meanings: Meanings = field(default_factory=Meanings)
    has_degrees: bool = False
    defers_integrals: bool = False
    ignores_units: bool = False
    variables: frozenset[str] = frozenset()
    nudged: str = ""
    values: dict[sp.Symbol, Value] = field(default_factory=dict)
    functions: dict[str, tuple[tuple[sp.Symbol, ...], Value]] = field(default_factory=dict)
    bound: dict[str, sp.Symbol] = field(default_factory=dict)
    conditions: list[sp.Basic] = field(default_factory=list)
    measures: dict[sp.Symbol, Measure] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    decimals: set[str] = field(default_factory=set)
    units: set[str] = field(default_factory=set)
    did_calculus: bool = False
    lacks_constant: bool = False

    @property
    def in_degrees(self) -> bool:
        """Unknown angles, and the values of the inverse trigonometric functions, are in degrees."""
        if self.has_degrees:
            return not self.meanings.takes(Meaning.RADIANS)
        return self.meanings.takes(Meaning.DEGREES)

    def counts_degrees(self, *values: sp.Basic) -> bool:
        """Tell whether the values have unknown angles that are numbers of degrees."""
        calls = [call for value in values for call in value.atoms(*TRIGONOMETRIC) if call.free_symbols]
        return bool(calls) and not any(call.has(sp.pi) for call in calls) and self.in_degrees

    def settled(self, value: Value) -> Value:
        """Work out the trigonometric functions of known angles. A plain number is radians, or degrees if chosen."""

        def settle(call: sp.Function) -> sp.Expr:
            angle = call.args[0]
            is_plain = not angle.has(sp.pi, DEGREE, sp.Function) and bool(angle.is_real)
            self.meanings.has_plain_angle |= is_plain
            is_degrees = angle.has(DEGREE) or (is_plain and self.meanings.takes(Meaning.DEGREES))
            return call.func(size(angle) * sp.pi / 180) if is_degrees else call

        return value.replace(lambda part: isinstance(part, TRIGONOMETRIC) and not part.free_symbols, settle)

    def look_up(self, name: str) -> Value:
        """Return the value of a name: a bound variable, a definition, a constant or else an unknown."""
        if name in self.bound:
            return self.bound[name]
        self.names.add(name)
        if unknown(name) in self.values:
            return self.resolve(self.values[unknown(name)])
        return unknown(name) if name in self.variables else CONSTANTS.get(name, unknown(name))

    def resolve(self, value: Value, keep: tuple[sp.Symbol, ...] = ()) -> Value:
        """Return a value with the present meaning of each of its variables put in."""
        meanings = {symbol: self.look_up(symbol.name) for symbol in value.free_symbols if symbol not in keep}
        return substitute(value, {symbol: meaning for symbol, meaning in meanings.items() if meaning != symbol})

    @contextmanager
    def binding(self, *variables: sp.Symbol) -> Iterator[None]:
        """Let the variables hide any definitions of their names."""
        outer, known = self.bound, len(self.conditions)
        self.bound = outer | {variable.name: variable for variable in variables}
        try:
            yield
        finally:
            self.bound = outer
            self.conditions[known:] = [found for found in self.conditions[known:] if not found.has(*variables)]

    def require(self, relation: type[sp.Rel], value: Value) -> None:
        """Remember that `value` must stand in this relation to zero."""
        if value.free_symbols and not value.is_Matrix and not value.has(sp.I):
            self.conditions.append(relation(value, 0, evaluate=False))

    def note(self, text: str) -> None:
        """Tell the user, once, how something ambiguous was understood."""
        self.meanings.note(text)
