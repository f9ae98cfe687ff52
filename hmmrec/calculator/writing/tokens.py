"""Grouping the symbols of a row into numbers, names, functions and signs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from hmmrec.calculator.answer import MalformedError
from hmmrec.calculator.plain_text import plain_label, plain_latex
from hmmrec.calculator.writing.rows import BLANKS, BRACKETS, DIGITS, is_letter, letters, without
from hmmrec.calculator.writing.units import unit_name
from hmmrec.calculator.writing.words import FURTHER_FUNCTIONS
from hmmrec.notation.formula import Node, Row, function_at, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, describe

BIG_OPERATORS = (r"\int", r"\sum", r"\prod", "lim")
_NAMING_ACCENTS = (r"\vec", r"\bar", r"\hat")
_QUOTED_SYMBOLS = 8
_FURTHER = re.compile("|".join([*FURTHER_FUNCTIONS, r"lg(?=[\d(x])"]))  # elsewhere lg is a product, as in √(lg)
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

    def script(self, kind: str) -> Row:
        """Return its subscript or its superscript, or what stands below or above it in their place."""
        return self.parts.get(kind) or self.parts.get(BELOW if kind == SUB else ABOVE, [])

    @property
    def is_letter(self) -> bool:
        """It is a name, with no more than a subscript."""
        return self.kind == "name" and self.parts.keys() <= {SUB} and self.text != r"\pi"

    @property
    def name(self) -> str:
        """The LaTeX of a variable with its subscript."""
        return self.text + (f"_{{{grid_to_latex([[self.parts[SUB]]])}}}" if SUB in self.parts else "")

    @property
    def sequence(self) -> str:
        """The name of the sequence of which it may be a term: u_ for u₅."""
        return self.text + "_" if self.kind == "name" and SUB in self.parts else ""

    @property
    def shown(self) -> str:
        """Its text in Unicode, for a message."""
        if self.kind == "name":
            return plain_latex(self.name)
        return "the fraction" if self.kind == "fraction" else plain_label(self.text)

    def mentions(self, *labels: str) -> bool:
        """Tell whether one of some symbols stands in this token or in what hangs from it."""
        return any(node.label in labels for node in list(walk([[[self.node]]]))[self.kind != "name" :])


def tokenize(row: Row) -> list[Token]:
    """Return the tokens of a row. A matrix with its closing bracket is one token."""
    tokens, index = [], 0
    while index < len(row):
        token, count = _token(row, index, row[index : index + _QUOTED_SYMBOLS])
        tokens.append(token)
        index += count
    return tokens


def _token(row: Row, index: int, place: Row) -> tuple[Token, int]:
    """Return the token that begins at a place, and how many symbols it takes."""
    node = row[index]
    if node.cells is not None:
        closed = len(place) > 1 and place[1].label == BRACKETS.get(node.label, node.label) and place[1].cells is None
        if not closed and node.label not in (r"\{", ""):
            raise MalformedError(f"the bracket {plain_label(node.label)} is never closed", place)
        return Token("table", node.label, replace(node, parts=place[closed].parts), place), 1 + closed
    if node.label in DIGITS or (node.label == "." and len(place) > 1 and place[1].label in DIGITS):
        return _number(row, index, place)
    if spelt := node.label.isalpha() and not node.parts and _FURTHER.match(letters(place, scripted=True)):
        return Token("function", FURTHER_FUNCTIONS.get(spelt[0], "lg"), place[spelt.end() - 1], place), spelt.end()
    if function := function_at(row, index):
        return Token("function", function[0], place[function[1] - 1], place), function[1]
    if node.label[:1] == "\\" and node.label[1:] in (*FUNCTION_NAMES, "lg"):
        return Token("function", node.label[1:], node, place), 1
    if node.label == "-" and (ABOVE in node.parts or BELOW in node.parts):
        return Token("fraction", r"\frac", node, place), 1
    if unit := unit_name(node.label):
        return Token("unit", unit, node, place), 1
    if node.label in _NAMING_ACCENTS and (accented := _accented_name(node)):
        return Token("name", accented, replace(without(node, BELOW), label=accented), place), 1
    is_name = is_letter(node.label) or node.label.startswith((r"\text{", r"\angle ")) or _is_blank(row, index)
    return Token("name" if is_name else "sign", node.label, node, place), 1


def allow_parts(token: Token, *kinds: str) -> None:
    """Refuse a token that carries anything but these parts, which would otherwise go unread."""
    for kind, row in token.parts.items():
        if row and kind not in kinds:
            raise MalformedError(f"{token.shown} cannot have {_PART_NAMES.get(kind, 'content')}", token.place)


def outside_brackets(tokens: list[Token]) -> Iterator[tuple[int, Token]]:
    """Yield the tokens that no bracket encloses, with their places, up to a closing bracket that has no opening."""
    depth = 0
    for index, token in enumerate(tokens):
        depth -= token.kind == "sign" and token.text in BRACKETS.values()
        if depth < 0:
            return
        if depth == 0:
            yield index, token
        depth += token.kind == "sign" and token.text in BRACKETS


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
    shape = "".join("x" if token.is_letter else "§" if token.parts else token.text[:1] for token in tokens)
    parameters = [token.name for token in tokens[2::2]]
    return parameters if re.fullmatch(r"x\(x(,x)*\)", shape) and tokens[0].name not in parameters else None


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
    text, end = "", start
    while end < len(row) and (row[end].label in DIGITS or row[end].label == ".") and not (text and row[end - 1].parts):
        text, end = text + row[end].label, end + 1
    last, period = row[end - 1], ""
    marks = "".join({r"\bar": "‾", r"\dot": "˙"}.get(node.label) or letters([node]) for node in row[end : end + 30])
    if "." in text and not last.parts and (match := re.match(r"˙\d*˙|˙|‾", marks)):  # a dot at each end, or a bar
        period = letters([inner for node in row[end : end + match.end()] for inner in node.parts.get(BELOW, [node])])
        if period := period * period.isdecimal():
            end += match.end()
            last = replace(without(row[end - 1], BELOW), label=period)
    if text.endswith(".") and not period:  # a full stop, or a low multiplication dot
        text, end, last = text[:-1], end - 1, row[end - 2]
    if not re.fullmatch(r"\d*\.?\d*", text):
        raise MalformedError(f"{text} is not a number", place)
    value = Fraction(text)
    if period:
        value += Fraction(int(period), 10 ** len(text.partition(".")[2]) * (10 ** len(period) - 1))
    return Token("number", f"{text}({period})" if period else text, last, place, value), end - start
