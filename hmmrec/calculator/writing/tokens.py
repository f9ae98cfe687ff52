"""Grouping the symbols of a row into numbers, names, functions and signs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from hmmrec.calculator.answer import MalformedError
from hmmrec.calculator.plain_text import plain_label, plain_latex
from hmmrec.calculator.writing.rows import BLANKS, BRACKETS, DIGITS, RELATIONS, is_letter, letters
from hmmrec.calculator.writing.units import unit_name
from hmmrec.calculator.writing.words import FURTHER_FUNCTIONS
from hmmrec.notation.formula import Node, Row, function_at, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, describe

BIG_OPERATORS = (r"\int", r"\sum", r"\prod", "lim")
_NAMING_ACCENTS = (r"\vec", r"\bar", r"\hat")
_QUOTED_SYMBOLS = 8
_LG = re.compile(r"lg[\d(x]")  # elsewhere it is a product, as in √(lg)
_PART_NAMES = {SUB: "a subscript", SUP: "an exponent", ABOVE: "something above it", BELOW: "something below it"}


@dataclass(frozen=True, eq=False)
class Token:
    """One or more neighbouring symbols with one meaning.

    node: the last of them, which carries the scripts.
    place: the row from the first of them on, to quote in an error.
    """

    kind: Literal["number", "name", "function", "fraction", "table", "unit", "sign"]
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

    @property
    def shown(self) -> str:
        """Its text in Unicode, for a message."""
        if self.kind == "name":
            return plain_latex(self.name)
        return "the fraction" if self.kind == "fraction" else plain_label(self.text)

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
                raise MalformedError(f"the bracket {plain_label(node.label)} is never closed", place)
            count += closed
            whole = Node(node.label, node.symbol, place[count - 1].parts, node.cells, node.binomial)
            tokens.append(Token("table", node.label, whole, place))
        elif node.label in DIGITS or (node.label == "." and len(place) > 1 and place[1].label in DIGITS):
            token, count = _number(row, index, place)
            tokens.append(token)
        elif spelt := next((name for name in FURTHER_FUNCTIONS if _spells(place, name)), None):
            count = len(spelt)
            tokens.append(Token("function", FURTHER_FUNCTIONS[spelt], row[index + count - 1], place))
        elif _LG.match(letters(place, scripted=True)) and not node.parts:
            count = 2
            tokens.append(Token("function", "lg", row[index + 1], place))
        elif function := function_at(row, index):
            name, count = function
            tokens.append(Token("function", name, row[index + count - 1], place))
        elif node.label[:1] == "\\" and node.label[1:] in (*FUNCTION_NAMES, "lg"):
            tokens.append(Token("function", node.label[1:], node, place))
        elif node.label == "-" and (ABOVE in node.parts or BELOW in node.parts):
            tokens.append(Token("fraction", r"\frac", node, place))
        elif unit := unit_name(node.label):
            tokens.append(Token("unit", unit, node, place))
        elif node.label in _NAMING_ACCENTS and (accented := _accented_name(node)):
            scripts = {kind: part for kind, part in node.parts.items() if kind != BELOW}
            tokens.append(Token("name", accented, Node(accented, node.symbol, scripts), place))
        else:
            is_name = is_letter(node.label) or node.label.startswith((r"\text{", r"\angle ")) or _is_blank(row, index)
            tokens.append(Token("name" if is_name else "sign", node.label, node, place))
        index += count
    return tokens


def allow_parts(token: Token, *kinds: str) -> None:
    """Refuse a token that carries anything but these parts, which would otherwise go unread."""
    for kind, row in token.parts.items():
        if row and kind not in kinds:
            raise MalformedError(f"{token.shown} cannot have {_PART_NAMES.get(kind, 'content')}", token.place)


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


def sides_of(row: Row) -> tuple[list[list[Token]], list[Token], bool]:
    """Return the sides of a statement, the signs between them, and whether it ended with an = that asks for a value."""
    sides, signs = split(tokenize(row), RELATIONS)
    for sign in signs:
        allow_parts(sign, ABOVE)  # only a question mark is left there
    is_blank = len(sides[-1]) <= 1 and all(token.text in BLANKS for token in sides[-1])
    is_open = is_blank and bool(signs) and signs[-1].text in ("=", r"\approx")
    return (sides[:-1], signs[:-1], True) if is_open else (sides, signs, False)


def within(tokens: list[Token]) -> Iterator[Token]:
    """Yield tokens and all that hang from them, but for the subscripts of names."""
    for token in tokens:
        yield token
        rows = [row for kind, row in token.parts.items() if (kind, token.kind) != (SUB, "name")]
        for row in (*rows, *(cell for line in token.node.cells or () for cell in line)):
            yield from within(tokenize(row))


def names_in(tokens: list[Token]) -> set[str]:
    return {token.name for token in within(tokens) if token.kind == "name"} - {r"\pi"}


def function_head(tokens: list[Token]) -> list[str] | None:
    """Return the parameters, if the tokens are a name with other names in brackets, such as f(x, y)."""
    head, inner = tokens[0], tokens[2:-1]
    if len(tokens) < 4 or (tokens[1].text, tokens[-1].text) != ("(", ")") or not len(inner) % 2:
        return None
    if any(token.kind != "name" or set(token.parts) - {SUB} for token in (head, *inner[::2])):
        return None
    parameters = [token.name for token in inner[::2]]
    is_list = all(token.text == "," for token in inner[1::2]) and not (tokens[1].parts or tokens[-1].parts)
    return parameters if is_list and head.name not in parameters and head.text != r"\pi" else None


def _spells(row: Row, name: str) -> bool:
    return row[0].label == name[0] and letters(row, scripted=True).startswith(name)


def _accented_name(accent: Node) -> str | None:
    """Return the name that an accent makes of a letter or of a segment such as AB."""
    marked = accent.parts.get(BELOW, [])
    are_letters = all((is_letter(node.label) or node.label.startswith(r"\text{")) and not node.parts for node in marked)
    is_name = len(marked) == 1 or (len(marked) == 2 and letters(marked).isupper())
    return grid_to_latex([[[Node(accent.label, parts={BELOW: marked})]]]) if are_letters and is_name else None


def _is_blank(row: Row, index: int) -> bool:
    """Tell the ? of ``3+?=7`` from that of ``3+4=7?``."""
    follows_sign = not index or describe(row[index - 1].label).role in (Role.BINARY, Role.BAR, Role.RELATION, Role.OPEN)
    return row[index].label in BLANKS and follows_sign


def _number(row: Row, start: int, place: Row) -> tuple[Token, int]:
    """Return the number that begins at `start`, and how many symbols it takes."""
    end = start
    while end < len(row) and (row[end].label in DIGITS or row[end].label == "."):
        end += 1
        if row[end - 1].parts:
            break
    text, last = "".join(node.label for node in row[start:end]), row[end - 1]
    period = ""
    stop = end
    if "." in text and end < len(row) and row[end].label in (r"\bar", r"\dot") and not last.parts:
        closing = next((at for at in range(end + 1, len(row)) if row[at].label not in DIGITS), end)
        stop = closing if row[end].label == row[closing].label == r"\dot" else end  # a dot at each end of the period
        period = "".join(inner.label for node in row[end : stop + 1] for inner in node.parts.get(BELOW, [node]))
    if period and set(period) <= DIGITS:
        last = Node(period, row[stop].symbol, {kind: part for kind, part in row[stop].parts.items() if kind != BELOW})
        end = stop + 1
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
