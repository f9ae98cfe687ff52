"""What names mean at one point of a worksheet, and what was noticed on the way there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp

from hmmrec.calculator.values.arithmetic import Value, substitute

_CONSTANTS = {"e": sp.E, "i": sp.I, r"\pi": sp.pi}


def unknown(name: str) -> sp.Symbol:
    """Return the variable that a name stands for. Its name is its LaTeX."""
    return sp.Symbol(name, real=True)


@dataclass
class Scope:
    """Definitions from earlier lines, and the variables of the enclosing sums, integrals and limits.

    conditions: what must hold for the formula to be defined, which SymPy forgets when it cancels x/x.
    wrote_decimals: so the answer should be a decimal too.
    did_calculus: so the answer is shown in one form only.
    lacks_constant: the value is an indefinite integral.
    """

    values: dict[sp.Symbol, Value] = field(default_factory=dict)
    functions: dict[str, tuple[tuple[sp.Symbol, ...], Value]] = field(default_factory=dict)
    bound: dict[str, sp.Symbol] = field(default_factory=dict)
    conditions: list[sp.Basic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    wrote_decimals: bool = False
    did_calculus: bool = False
    lacks_constant: bool = False

    def look_up(self, name: str) -> Value:
        """Return the value of a name: a bound variable, a definition, a constant or else an unknown."""
        if name in self.bound:
            return self.bound[name]
        if unknown(name) in self.values:
            return self.resolve(self.values[unknown(name)])
        return _CONSTANTS.get(name, unknown(name))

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
        if text not in self.notes:
            self.notes.append(text)
