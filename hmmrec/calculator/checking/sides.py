"""One side of a relation: its value, and all that a check must know about how it is written."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.values.arithmetic import Value, with_real_roots
from hmmrec.calculator.values.operators import is_leibniz
from hmmrec.calculator.values.parser import Parser
from hmmrec.calculator.values.quantities import DEGREE, Quantity, dimensions, in_radians, size
from hmmrec.calculator.values.scope import CONSTANTS, Scope, unknown
from hmmrec.calculator.writing.rows import letters
from hmmrec.calculator.writing.tokens import BIG_OPERATORS, Token, tokenize, within
from hmmrec.notation.formula import Row, walk
from hmmrec.notation.layout import ABOVE, SUB, SUP

_LITERAL = re.compile(r"[−+]?[$€£¥₹]?(\d*\.?\d+)( ?[%°]| [^\d+−×⋅÷]+|[×⋅]10[⁻⁰¹²³⁴-⁹]+)?")
_FRACTION = re.compile(r"−?(\d+ )?(\d+)/(\d+)")


@dataclass(eq=False)
class Side:
    """A value in base units, with angles as plain numbers.

    names: the variables that are written in it, including any that cancel.
    conditions: what must hold for it to be defined.
    blurs: for each of its decimals, how much the value changes if that is one higher in its last place.
    bare: the same with every unit counted as 1, if it has units.
    dependents: the names whose derivative it takes, as y in dy/dx.
    """

    tokens: list[Token]
    text: str
    value: Value
    names: set[sp.Symbol]
    conditions: list[sp.Basic] = field(default_factory=list)
    blurs: dict[str, Value] = field(default_factory=dict)
    dimension: sp.Expr = sp.S.One
    bare: "Side | None" = None
    dependents: set[str] = field(default_factory=set)
    has_operator: bool = False
    has_call: bool = False

    @property
    def literal(self) -> str:
        """Its digits, if it is nothing but a number, with any sign and unit."""
        return match[1] if (match := _LITERAL.fullmatch(self.text)) else ""

    @property
    def is_final(self) -> bool:
        """It is a number, or a fraction in its lowest terms."""
        match = _FRACTION.fullmatch(self.text)
        is_bare = self.literal or re.fullmatch(r"[−+]?∞|\(−?[\d.]+\)", self.text)
        return bool(is_bare or (match and int(match[3]) > 1 and sp.igcd(int(match[2]), int(match[3])) == 1))

    @property
    def is_name(self) -> bool:
        return len(self.tokens) == 1 and self.tokens[0].kind == "name" and self.value.is_Symbol

    @property
    def is_scalar(self) -> bool:
        """It can be given a value at a point: it is no matrix, and has no integral left in it."""
        return not (self.value.is_Matrix or self.value.has(sp.Integral))

    @property
    def shape(self) -> str:
        """Its text without its numbers and signs, which two exercises of one kind have in common."""
        return re.sub(r"[0-9.]+", "#", self.text.lstrip("−")).replace("−", "+")

    def mapped(self, change: Callable[[Value], Value]) -> "Side":
        """Return the side with another value, such as its derivative, or its own with something put in."""
        value, blurs = change(self.value), {text: change(blur) for text, blur in self.blurs.items()}
        return replace(self, value=value, blurs=blurs, names=set(value.free_symbols), conditions=[], bare=None)


def read_side(row: Row, scope: Scope, definitions: dict[sp.Symbol, sp.Expr]) -> Side:
    """Return a side. The `definitions`, such as y = x², are used only where it takes a derivative of their name."""
    if cut := re.fullmatch(r"(-?\d*\.\d+)([…⋯]|\.\.+)", letters(row)):  # 0.666… lies between 0.666 and 0.667
        side = read_side(row[: cut.end(1)], scope, definitions)
        side.value += sum(side.blurs.values()) / 2
        return side
    tokens = tokenize(row)
    nodes = list(walk([[row]]))
    derivatives = [token for token in within(tokens) if is_leibniz(token)]
    primed = [node for node in nodes if "′" in letters(node.parts.get(SUP, [])) and not node.label.isdecimal()]
    dependents = {node.label for token in derivatives for node in token.parts[ABOVE][1:]} | {n.label for n in primed}
    dependents &= {*scope.functions, *(symbol.name for symbol in definitions)}
    is_implicit = any(token.parts[ABOVE][0].label == "d" and token.mentions("x") for token in derivatives)
    if is_implicit and unknown("y") not in definitions and any(node.label == "y" for node in nodes):
        raise CalculationError("y is not defined, so its derivative is not known")
    known = {x: body for x, body in definitions.items() if x.name in dependents or x.name not in ("x", "t")}
    scope = replace(scope, values=scope.values | (known if dependents or is_implicit else {}))
    side = _read(tokens, plain_row(row), scope)
    if side.dimension != 1 or any(token.kind == "unit" for token in tokens):
        side.bare = _read(tokens, side.text, replace(scope, ignores_units=True))
    side.dependents = dependents
    side.has_call = any(node.label in scope.functions for node in nodes)
    has_limits = any(token.text in "|])" and token.parts.get(SUB) for token in tokens)
    has_sign = any(token.text in BIG_OPERATORS for token in within(tokens))
    side.has_operator = bool(derivatives or primed or has_limits or has_sign)
    return side


def _read(tokens: list[Token], text: str, outer: Scope) -> Side:
    def parsed(nudged: str = "") -> tuple[Value, Scope]:
        scope = replace(outer, nudged=nudged, conditions=[], names=set(), decimals=set(), units=set())
        return Parser(tokens, scope).whole(), scope

    def plain(value: Value) -> Value:
        return with_real_roots(size(in_radians(value, outer.counts_degrees(value))))

    value, scope = parsed()
    names = set(map(unknown, scope.names - (CONSTANTS.keys() - scope.variables))) - set(scope.values)
    side = Side(tokens, text, plain(value), names | value.free_symbols, [size(one) for one in scope.conditions])
    if value.has(Quantity) and not value.is_Matrix:
        units = value.atoms(Quantity) - {DEGREE}
        side.dimension = dimensions([value])[0][0] if units and not value.free_symbols else sp.Mul(*units)
    for decimal in scope.decimals:
        with contextlib.suppress(CalculationError):  # such as arcsin 1.1
            side.blurs[decimal] = plain(parsed(decimal)[0]) - side.value
    return side
