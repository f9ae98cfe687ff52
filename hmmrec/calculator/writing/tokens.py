"""Grouping the symbols of a row into numbers, names, functions and signs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from hmmrec.calculator.answer import MalformedError
from hmmrec.notation.formula import Node, Row, function_at, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, Role

BRACKETS = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
RELATIONS = ("=", "<", ">", r"\leq", r"\geq", r"\neq")
BIG_OPERATORS = (r"\int", r"\sum", r"\prod", "lim")
_DIGITS = frozenset("0123456789")
_MULTIPLE_INTEGRALS = {r"\iint": 2, r"\iiint": 3}
_QUOTED_SYMBOLS = 8
_PART_NAMES = {SUB: "a subscript", SUP: "an exponent", ABOVE: "something above it", BELOW: "something below it"}


@dataclass(frozen=True, eq=False)
class Token:
    """One or more neighbouring symbols with one meaning.

    node: the last of them, which carries the scripts.
    place: the row from the first of them on, to quote in an error.
    """

    kind: Literal["number", "name", "function", "fraction", "table", "sign"]
    text: str
    node: Node
    place: Row
    number: Fraction = Fraction(0)

    @property
    def parts(self) -> dict[str, Row]:
        return self.node.parts

    @property
    def name(self) -> str:
        """The LaTeX of a variable with its subscript."""
        return self.text + (f"_{{{grid_to_latex([[self.parts[SUB]]])}}}" if SUB in self.parts else "")

    def mentions(self, label: str) -> bool:
        """Tell whether the name `label` stands in this token or in what hangs from it."""
        inner = list(walk([[[self.node]]]))[1:]
        return (self.kind == "name" and self.text == label) or any(node.label == label for node in inner)


def tokenize(row: Row) -> list[Token]:
    """Return the tokens of a row. A matrix with its closing bracket is one token."""
    tokens = []
    index = 0
    while index < len(row):
        node, count = row[index], 1
        place = row[index : index + _QUOTED_SYMBOLS]
        if node.cells is not None:
            closing = BRACKETS.get(node.label, node.label)
            closed = len(place) > 1 and place[1].label == closing and place[1].cells is None
            if not closed and node.label not in (r"\{", ""):
                raise MalformedError(f"the bracket {node.label} is never closed", place)
            count += closed
            whole = Node(node.label, node.symbol, place[count - 1].parts, node.cells, node.binomial)
            tokens.append(Token("table", node.label, whole, place))
        elif node.label in _DIGITS or (node.label == "." and len(place) > 1 and place[1].label in _DIGITS):
            token, count = _number(row, index, place)
            tokens.append(token)
        elif function := function_at(row, index):
            name, count = function
            tokens.append(Token("function", name, row[index + count - 1], place))
        elif node.label[:1] == "\\" and node.label[1:] in (*FUNCTION_NAMES, "lg"):
            tokens.append(Token("function", node.label[1:], node, place))
        elif node.label == "-" and (ABOVE in node.parts or BELOW in node.parts):
            tokens.append(Token("fraction", r"\frac", node, place))
        elif node.label in _MULTIPLE_INTEGRALS:
            tokens += [Token("sign", r"\int", node, place)] * _MULTIPLE_INTEGRALS[node.label]
        else:
            tokens.append(Token("name" if _is_letter(node.label) else "sign", node.label, node, place))
        index += count
    return tokens


def allow_parts(token: Token, *kinds: str) -> None:
    """Refuse a token that carries anything but these parts, which would otherwise go unread."""
    for kind, row in token.parts.items():
        if row and kind not in kinds:
            raise MalformedError(f"{token.text} cannot have {_PART_NAMES.get(kind, 'content')}", token.place)


def outside_brackets(tokens: list[Token]) -> Iterator[tuple[int, Token]]:
    """Yield the tokens that no bracket encloses, with their places, up to a closing bracket that has no opening."""
    depth = 0
    for index, token in enumerate(tokens):
        if token.kind == "sign" and token.text in BRACKETS.values():
            depth -= 1
        if depth < 0:
            return
        if depth == 0:
            yield index, token
        if token.kind == "sign" and token.text in BRACKETS:
            depth += 1


def split(tokens: list[Token], separators: tuple[str, ...]) -> tuple[list[list[Token]], list[Token]]:
    """Return the pieces between the separators that stand outside brackets, and those separators."""
    cuts = [index for index, token in outside_brackets(tokens) if token.text in separators]
    pieces = [tokens[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]
    return pieces, [tokens[index] for index in cuts]


def _is_letter(label: str) -> bool:
    info = SYMBOLS.get(label)
    return info is not None and info.role == Role.OPERAND and info.unicode.isalpha() and info.package is None


def _number(row: Row, start: int, place: Row) -> tuple[Token, int]:
    """Return the number that begins at `start`, and how many symbols it takes."""
    end = start
    while end < len(row) and (row[end].label in _DIGITS or row[end].label == "."):
        end += 1
        if row[end - 1].parts:
            break
    text, last = "".join(node.label for node in row[start:end]), row[end - 1]
    period = ""
    if "." in text and end < len(row) and row[end].label in (r"\bar", r"\dot") and not last.parts:
        period = "".join(node.label for node in row[end].parts.get(BELOW, ()))
    if period and set(period) <= _DIGITS:
        last = Node(period, row[end].symbol, {kind: part for kind, part in row[end].parts.items() if kind != BELOW})
        end += 1
    else:
        period = ""
        if text.endswith("."):  # a full stop, or a low multiplication dot
            text, end, last = text[:-1], end - 1, row[end - 2]
    if not re.fullmatch(r"\d*\.?\d*", text):
        raise MalformedError(f"{text} is not a number", place)
    whole, _, decimals = text.partition(".")
    value = Fraction(int(whole + decimals), 10 ** len(decimals))
    if period:
        value += Fraction(int(period), 10 ** len(decimals) * (10 ** len(period) - 1))
        text += f"({period})"
    return Token("number", text, last, place, value), end - start
