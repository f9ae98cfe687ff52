"""A page's Markdown as the lines of words and formulas that are to be found on it."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hmmrec.errors import NotationError
from hmmrec.language.tokens import outline
from hmmrec.layout.edges import edges, on_main_line
from hmmrec.layout.grammar import Edge, rule
from hmmrec.notation.formula import to_layout
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import INSIDE, KINDS, NEXT_ROW
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, describe

_PAGE_COMMENT = re.compile(r"^<!-- .*:(\d{1,9}) -->$", re.MULTILINE)
MATHS = re.compile(r"\$\$((?:[^\\$]|\\.)+?)\$\$|\$((?:[^\\$\n]|\\.)+?)\$", re.DOTALL)
_DROPPED = re.compile(r"<!--.*?-->|!\[[^\]\n]*\]\([^)\n]*\)|^[ |:]*-{3,}[- |:]*$|\*\*", re.DOTALL | re.MULTILINE)
_START = re.compile(r"^\s*(?:#{1,6} +|> +|[-*+] +)*")
_STEP = re.compile(r"\\text\s*\{([^{}$]*)\}(?!\s*[_^'])|\\begin|\\end|\\.|[{}]")
_PLAIN = str.maketrans({"’": "'", "‘": "'", "“": '"', "”": '"', "—": "-", "–": "-"})
ILLEGIBLE = "[?]"


@dataclass(frozen=True)
class Spelling:
    """One way in which a formula may have been drawn. ``tree[j]`` is the edge into symbol j."""

    labels: tuple[str, ...]
    tree: tuple[Edge, ...]

    def halves(self) -> list[tuple["Spelling", list[int]]]:
        """Return it cut in two on its main line, each half with the numbers that its symbols have here.

        The cut is near the middle, before a sign outside all brackets if it can be. One symbol or a table has none.
        """
        order = [~token for token in outline(self.tree, [False] * len(self.tree)) if token < 0]
        tables = {parent for parent, _, kind in self.tree if KINDS[kind] == INSIDE and rule(self.labels[parent]).opens}
        costs, depth = {}, 0
        for place, symbol in enumerate(order):
            parent, _, kind = self.tree[symbol]
            if on_main_line(self.tree, symbol):
                if KINDS[kind] == NEXT_ROW:
                    return []
                role = describe(self.labels[symbol]).role
                if place and parent not in tables:
                    is_sign = role in (Role.RELATION, Role.BINARY) or (role == Role.BAR and not depth)
                    costs[place] = abs(place / len(order) - 0.5) + 0.3 * (not is_sign) + 0.2 * (depth > 0)
                depth += (role == Role.OPEN) - (role == Role.CLOSE)
        cut = min(costs, key=costs.__getitem__, default=0)
        return [(self._part(symbols), symbols) for symbols in (order[:cut], order[cut:])] if cut else []

    def _part(self, symbols: list[int]) -> "Spelling":
        number = {symbol: index for index, symbol in enumerate(symbols)}
        tree = [
            (number[parent], number[child], kind) for parent, child, kind in map(self.tree.__getitem__, symbols[1:])
        ]
        return Spelling(tuple(self.labels[symbol] for symbol in symbols), ((0, 0, 0), *tree))


@dataclass(frozen=True)
class Item:
    """A word with its punctuation, or a formula up to any word within it.

    formula: the number on the page of the formula that it is, or is a part of. It is None for a word.
    spellings: a formula's. It has none if its LaTeX is no tree. spaced: a space follows it.
    """

    text: str
    formula: int | None = None
    spellings: tuple[Spelling, ...] = ()
    spaced: bool = True

    @property
    def size(self) -> int:
        """About how many symbols or letters it has."""
        return len(self.spellings[0].labels) if self.spellings else len(self.text)


def texts_by_page(markdown: str) -> dict[int, str]:
    """Return the Markdown of each page that a comment names, as `convert` writes them."""
    _, *named = _PAGE_COMMENT.split(markdown)
    return dict(zip(map(int, named[::2]), named[1::2], strict=True))


def read_transcription(markdown: str) -> list[list[Item]]:
    """Return the items of each line that has any."""
    markdown = _DROPPED.sub(" ", re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", markdown)))
    lines: list[list[Item]] = [[]]
    end = 0

    def add_prose(prose: str) -> None:
        for number, text in enumerate(prose.split("\n")):
            lines.extend([[]] * (number > 0))
            if lines[-1] and text[:1].strip():
                lines[-1][-1] = replace(lines[-1][-1], spaced=False)
            lines[-1] += _words(text if lines[-1] else _START.sub("", text))

    for number, match in enumerate(MATHS.finditer(markdown)):
        add_prose(markdown[end : match.start()])
        lines[-1] += _parts(match[1] or match[2], number)
        end = match.end()
    add_prose(markdown[end:])
    return [line for line in lines if line]


def _words(text: str) -> list[Item]:
    return [Item(word) for word in re.sub(r"\\(?=[^\w\s])", "", text).translate(_PLAIN).split() if word != "|"]


def _parts(latex: str, number: int) -> Iterator[Item]:
    """Cut a formula at the words on its main line, which a hand writes as it writes prose."""
    depth = start = 0
    for step in _STEP.finditer(latex):
        depth += (step[0] in ("{", r"\begin")) - (step[0] in ("}", r"\end"))
        words, is_script = (step[1] or "").strip(), latex[: step.start()].rstrip().endswith(("_", "^"))
        if not (depth or is_script) and sum(map(str.isalpha, words)) > 1 and words not in FUNCTION_NAMES:
            yield from _formula(latex[start : step.start()], number)
            yield from _words(words)
            start = step.end()
    yield from _formula(latex[start:], number)


def _formula(latex: str, number: int) -> list[Item]:
    latex = re.sub(r"\\(?:left|right)(?![A-Za-z])\.?", " ", latex)
    if not re.sub(r"\\q?quad|\\[ ,;:!]|[\s~\\]", "", latex):
        return []
    try:
        layouts = [to_layout(as_handwritten(parse_latex(latex), merge)) for merge in (True, False)]
    except NotationError:
        layouts = []
    spellings = (
        Spelling(tuple(symbol.label for symbol in layout.symbols), edges(layout))
        for layout in layouts
        if ILLEGIBLE not in latex and len(layout.relations) == len(layout.symbols) - 1
    )
    return [Item(latex.strip(), number, tuple(dict.fromkeys(spellings)))]
