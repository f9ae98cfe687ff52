"""A typed formula's tree. Where the tree cannot hold all that was typed, the LaTeX goes with it."""

import re
from collections import Counter
from typing import NamedTuple

from hmmrec.errors import NotationError
from hmmrec.notation.formula import to_layout, walk
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, TypedLayout
from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, Role, describe, word_of
from hmmrec.notation.typed.source import TOKEN, checked_source

_DELIMITED = re.compile(r"\$\$?([^$]+)\$\$?|\\\[(.+)\\\]|\\\((.+)\\\)", re.DOTALL)
_TEXT = re.compile(r"\\text(?:rm|bf|it|sf|tt)?\{([^{}\\]*)\}")
_STYLED = re.compile(r"(\\(?:mathbf|mathsf|mathtt|boldsymbol))\{((?:[A-Za-z0-9 ]|\\[A-Za-z]+)+)\}")
_NAME = re.compile(r"\\(?:operatorname\*?|mathrm)\{([A-Za-z]+)\}")
_UNSEEN = {"{", "}", "&", r"\left", r"\right", r"\begin{aligned}", r"\end{aligned}"}
_PLACEHOLDER = 0xF0000  # the start of a private-use plane


class TypedFormula(NamedTuple):
    """notes: what the user should be told of how it was taken."""

    layout: Layout
    notes: tuple[str, ...]


def typed_formula(latex: str) -> TypedFormula:
    """Return the tree of a formula, with or without its dollar signs. Raises `NotationError`.

    The tree is a `TypedLayout`, unless spelling it gives what was typed but for braces and spaces. Either way,
    `to_latex` gives LaTeX that is safe in any document, and that gives the same tree again.
    """
    delimited = _DELIMITED.fullmatch(latex.strip())
    source = checked_source(delimited[delimited.lastindex or 0] if delimited else latex)
    layout = _tree(source.latex, with_fonts=False)
    if not layout.symbols:
        raise NotationError("the formula has no symbols")
    if source.has_groups or _signs(to_latex(layout)) != _signs(source.latex):
        layout = TypedLayout(layout.symbols, layout.relations, source.latex, _tree(source.latex, with_fonts=True))
    return TypedFormula(layout, source.notes)


def _signs(latex: str) -> Counter[str]:
    """Count the tokens that show. A space shows only in text."""
    spaced = _TEXT.sub(lambda match: match[0].replace(" ", "\\ "), latex)
    return Counter(token for token in TOKEN.findall(spaced) if token not in _UNSEEN and not token.isspace())


def _tree(latex: str, with_fonts: bool) -> Layout:
    r"""Each word of a ``\text`` is one symbol. with_fonts: so is any other text, a name, and a letter in a font."""
    labels: dict[str, str] = {}

    def held(*own: str) -> str:
        keys = [chr(_PLACEHOLDER + len(labels) + at) for at in range(len(own))]
        labels.update(zip(keys, own, strict=True))
        return "{" + "".join(keys) + "}"

    def text(match: re.Match[str]) -> str:
        words = [rf"\text{{{word}}}" for word in match[1].split()]
        if all(map(word_of, words)):
            return held(*words)
        return held(rf"\text{{{match[1]}}}") if with_fonts else match[0]

    def styled(match: re.Match[str]) -> str:
        letters = [token for token in TOKEN.findall(match[2]) if token != " "]
        is_letters = all(len(own) == 1 or (describe(own).role == Role.OPERAND and own in SYMBOLS) for own in letters)
        return held(*(f"{match[1]}{{{letter}}}" for letter in letters)) if is_letters else match[0]

    def name(match: re.Match[str]) -> str:
        return match[0] if match[1] in FUNCTION_NAMES else held(rf"\operatorname{{{match[1]}}}")

    latex = _TEXT.sub(text, latex)
    grid = parse_latex(_NAME.sub(name, _STYLED.sub(styled, latex)) if with_fonts else latex)
    for node in walk(grid):
        node.label = labels.get(node.label, node.label)
    return to_layout(grid)
