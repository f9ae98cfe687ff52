"""Formulas as one line of Unicode, for messages: √(x²+1)/2."""

import re

from hmmrec.notation.characters import text_of
from hmmrec.notation.formula import MATRIX_BRACKETS, Grid, Node, Row, needs_word_space
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import LONG_DIVISION, Role, describe

_SMALL = {
    SUP: dict(zip("0123456789+−()nixT∘′", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱˣᵀ°′", strict=True)),
    SUB: dict(zip("0123456789+−=()aeijkmnx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑᵢⱼₖₘₙₓ", strict=True)),
}
_COMBINING = {r"\hat": "\u0302", r"\bar": "\u0305", r"\vec": "\u20d7", r"\dot": "\u0307", r"\tilde": "\u0303"}
_WORDS = re.compile(r"\\text\{([^{}\\]*)\}")
_WRAPPED = re.compile(r"\\(?:text|unit)\{(.*)\}")
_ONE_PIECE = re.compile(r"[\d.]+|.[⁰¹²³⁴⁵⁶⁷⁸⁹₀-₉]*|√[\d.]+|[d∂][²³]?.[²³]?")
_FIRST_PRIVATE = 0xF0000


def plain_label(label: str) -> str:
    """Return the text of one symbol, word or unit."""
    return wrapped[1] if (wrapped := _WRAPPED.fullmatch(label)) else text_of(label)


def plain_latex(latex: str) -> str:
    """Return the text of LaTeX that the calculator wrote. Its words keep their spaces."""
    words: dict[int, str] = {}

    def hold(match: re.Match[str]) -> str:
        words[_FIRST_PRIVATE + len(words)] = match[1]
        return chr(_FIRST_PRIVATE + len(words) - 1)

    return re.sub(" +", " ", plain_grid(parse_latex(_WORDS.sub(hold, latex))).translate(words))


def plain_grid(grid: Grid) -> str:
    """Return the text of lines, or of the rows of a matrix."""
    return "; ".join(", ".join(plain_row(cell) for cell in line) for line in grid)


def plain_row(row: Row, spaced: bool = True) -> str:
    """Return the text of a row. If `spaced`, relations get a space on each side."""
    text = ""
    for index, node in enumerate(row):
        piece, is_unit = _node(node), node.label.startswith(r"\unit") and text[-1:].isdigit()
        if node.label == "-" and node.parts:  # 2 1/2 is not 21/2, and (1/2)x is not 1/2x
            follows = index + 1 < len(row) and describe(row[index + 1].label).role in (Role.OPERAND, Role.ROOT)
            piece = f"({piece})" if follows else " " * text[-1:].isalnum() + piece
        elif spaced and describe(node.label).role == Role.RELATION:
            piece = f" {piece} "
        elif node.apart or is_unit or (index and needs_word_space(row[index - 1], node)):
            piece = " " + piece
        text += piece
    return text.strip()


def _node(node: Node) -> str:
    parts = {kind: plain_row(row, spaced=False) for kind, row in node.parts.items()}
    text, role = plain_label(node.label), describe(node.label).role
    if node.cells is not None:
        text = (text or "[") + plain_grid(node.cells) + ("" if node.label in MATRIX_BRACKETS else "}" if text else "]")
    elif role == Role.BAR and (ABOVE in parts or BELOW in parts):
        text = _grouped(parts.pop(ABOVE, "")) + "/" + _grouped(parts.pop(BELOW, ""))
        text = f"({text})" if parts else text
    elif node.label == LONG_DIVISION:
        text += parts.pop(INSIDE, "")
    elif role == Role.ROOT:
        text = _script(SUP, parts.pop(ABOVE, "")).removeprefix("^") + text + _grouped(parts.pop(INSIDE, ""))
    elif role == Role.ACCENT:
        text = "".join(letter + _COMBINING.get(node.label, "") for letter in parts.pop(BELOW, ""))
    elif role == Role.UNDER:
        text = parts.pop(ABOVE, "")
    lower, upper = parts.get(SUB) or parts.get(BELOW, ""), parts.get(SUP) or parts.get(ABOVE, "")
    return text + _script(SUB, lower) + _script(SUP, upper)


def _grouped(text: str) -> str:
    return text if _ONE_PIECE.fullmatch(text) else f"({text})"


def _script(kind: str, text: str) -> str:
    if set(text) <= set(_SMALL[kind]):
        return "".join(_SMALL[kind][letter] for letter in text)
    return ("^" if kind == SUP else "_") + _grouped(text)
