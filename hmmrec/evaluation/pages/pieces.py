"""A page's Markdown as a list of formulas, words and signs, without the markup that only arranges them."""

import html
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum, auto

from hmmrec.errors import NotationError
from hmmrec.evaluation.lenient import drawn_tokens, lenient_tokens
from hmmrec.evaluation.tokens import normalize
from hmmrec.notation.formula import Grid, Row, is_rule
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, canonical, describe

ILLEGIBLE = "\N{REPLACEMENT CHARACTER}"
"""The token of ``[?]`` within a formula."""
STOPS = (",", ";", ".", ":")

_WORD = r"[^\W\d_]+(?:['’.][^\W\d_]+)*"
_MARKUP = re.compile(
    r"""(?P<dropped>\A---\n(?:\w[\w -]*:.*\n(?:[ -].*\n)*)+---$ | <!--(?s:.*?)--> | </?(?:br|u|b|i|em|strong|mark)\ ?/?>
        | !\[[^\]\n]*\]\([^)\n]*\)(?:\ \*\(not\ read\)\*)?
        | ^[ ]*(?:```|~~~).* | ^[ |:]*(?:---|===|\*\*\*|___)[-=*_ |:]*$
        | ^[ ]*(?:(?:\#{1,6}|[-+*>])[ ]+)+ | \\$)
    | (?P<illegible>\\?\[\?\\?\])
    | \$\$(?P<display>(?:[^\\$]|\\(?s:.)|\$(?!\$))+?)\$\$
    | \$(?P<inline>(?:[^\\$\n]|\\.|\n(?!\n))+?)\$
    # Markdown also escapes plain brackets so, which is why these must begin with a space or hold a sign of maths.
    | \\\((?P<round>(?=\s|[^)\n]*?(?:[=^_+]|\\[A-Za-z])).{1,2000}?)\\\)
    | \\\[(?P<square>(?=\s|[^\]\n]*?(?:[=^_+]|\\[A-Za-z]))(?s:.{1,5000}?))\\\]
    | \\(?P<escaped>[!-/:-@\[-`{-~])
    | (?P<entity>&\#?\w{1,8};)
    | (?P<style>[`|] | </?span> | (?<![\w*])[*_]{1,3}(?=\S) | (?<=\S)[*_]{1,3}(?![\w*]))""",
    re.VERBOSE | re.MULTILINE,
)
_PROSE = re.compile(rf"(?P<label>\((?:\d+(?:\.\d+)*[a-z]?|[a-z])\))|(?P<word>{_WORD}|\d+(?:\.\d+)*)|\S")
_PUNCTUATION = frozenset(".,;:!?'\"‘’“”()[]-–—…")
_MOST_MARKS = 4  # in a row, as in 'etc...)'
_TEXT = re.compile(r"\\(?:text(?:rm|it|bf|sf|tt|up|normal)?|mbox|mathrm|operatorname\*?)\s*\{[^{}]*\}")
_COMMAND_OR_WORD = re.compile(rf"\\[A-Za-z]+|{_WORD}")
_TAG_COLUMN = re.compile(r"&\s*&(?=\s*(?:\\text\s*\{\s*)?\([\w.]+\)\s*\}?\s*(?:\\\\|\\end\{align))")
_NAMES = (*FUNCTION_NAMES, "mod")
_NAME = re.compile("|".join(_NAMES))
_PRIVATE, _PRIVATE_COUNT = 0xF0000, 0xFFFE  # characters that stand for words while a formula is parsed


class Kind(IntEnum):
    FORMULA = auto()  # one line of a formula, up to any wide gap; also a sign or a label such as (3) among the words
    WORD = auto()  # or a number
    PUNCTUATION = auto()
    ILLEGIBLE = auto()


@dataclass(frozen=True)
class Piece:
    """A part of a page.

    text: the word, or the formula's LaTeX. tokens: a formula's lenient tokens, or a word's letters.
    line: the line of the page that it is shown on.
    texts, names: where the words of a formula start and end among its tokens: those set as text, and function names.
    """

    kind: Kind
    text: str
    tokens: tuple[str, ...]
    line: int = 0
    texts: tuple[tuple[int, int], ...] = ()
    names: tuple[tuple[int, int], ...] = ()


def read_pieces(markdown: str) -> list[Piece]:
    """Return the pieces of any text, in its order."""
    markdown = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", markdown.removeprefix("\ufeff")))
    pieces: list[Piece] = []
    prose, end, line, follows_maths = "", 0, 0, False

    def add_prose() -> None:
        nonlocal line
        for number, text in enumerate(prose.split("\n")):
            line += number > 0
            pieces.extend(replace(piece, line=line) for piece in _prose(text, follows_maths and not number))

    for match in _MARKUP.finditer(markdown):
        kind = match.lastgroup or ""
        prose, end = prose + markdown[end : match.start()], match.end()
        if kind in ("escaped", "entity"):
            prose += html.unescape(match[kind])
        elif kind in ("dropped", "style"):
            prose += " " * (kind == "dropped" or match[0] == "|")
        else:
            add_prose()
            prose, follows_maths = "", True
            found = [Piece(Kind.ILLEGIBLE, "[?]", ())] if kind == "illegible" else list(_formulas(match[kind]))
            pieces += [replace(piece, line=line + piece.line) for piece in found]
            line += found[-1].line if found else 0
    prose += markdown[end:]
    add_prose()
    return pieces


def word_key(tokens: tuple[str, ...] | list[str]) -> str:
    """Return what is compared of a word: its letters without their case, or a number as it is."""
    text = "".join(describe(token).unicode for token in tokens)
    return text if text[:1].isdecimal() else "".join(filter(str.isalpha, text)).casefold()


def _letters(word: str) -> tuple[str, ...]:
    return tuple(canonical(letter) for letter in word.replace("’", "'"))


def _prose(text: str, follows_maths: bool) -> Iterator[Piece]:
    """Punctuation belongs to the words. A mark that is alone on its line, or late in a long run, is a sign."""
    marks = 0 if follows_maths or any(map(str.isalnum, text)) or text[-1:] in ("(", "[") else _MOST_MARKS
    for match in _PROSE.finditer(text):
        found = match[0]
        marks = marks + 1 if found in _PUNCTUATION else 0
        if match["word"]:
            yield Piece(Kind.WORD, found, _letters(found))
        elif found.isprintable():
            tokens = _letters(found) if found.isascii() else tuple(lenient_tokens(found))
            tokens = (rf"\{found}",) if found in ("&", "#", "$") else tokens
            latex = "".join(tokens) if found.isascii() else found
            yield Piece(Kind.PUNCTUATION, found, tokens) if 0 < marks <= _MOST_MARKS else _sign(latex, tokens)


def _sign(latex: str, tokens: tuple[str, ...]) -> Piece:
    return Piece(Kind.FORMULA, latex, tokens or (latex,))


def _formulas(latex: str) -> Iterator[Piece]:
    """Yield the lines of a formula, numbered from 0, cut at wide gaps and without the punctuation that ends them."""
    words: dict[str, str] = {}

    def hold(match: re.Match[str]) -> str:
        if match[0][0] == "\\" or len(match[0]) < 2 or match[0] in _NAMES or len(words) == _PRIVATE_COUNT:
            return match[0]
        words[key := chr(_PRIVATE + len(words))] = match[0]
        return key

    def piece(text: str, tokens: list[str], line: int) -> Piece:
        spelt: list[str] = []
        texts = []
        for token in tokens:
            letters = _letters(words[token]) if token in words else (token,)
            texts += [(len(spelt), len(spelt) + len(letters))] * (token in words)
            spelt += letters
        plain = "".join("#" * len(words[t]) if t in words else t if len(t) == 1 else "#" for t in tokens)
        text = "".join(rf"\text{{{words[sign]}}}" if sign in words else sign for sign in text).replace(ILLEGIBLE, "[?]")
        names = tuple(match.span() for match in _NAME.finditer(plain))
        return Piece(Kind.FORMULA, text, tuple(spelt), line, tuple(texts), names)

    latex = _TAG_COLUMN.sub(r"\\qquad", latex) if r"\begin{align" in latex else latex
    held = _TEXT.sub(lambda text: _COMMAND_OR_WORD.sub(hold, text[0]), latex.replace("[?]", ILLEGIBLE))
    try:
        lines = list(_lines(parse_latex(held)))
    except NotationError:
        yield piece(held, lenient_tokens(held), 0)
        return
    for number, line in enumerate(lines):
        starts = [at for at, node in enumerate(line) if node.apart or not at]
        for start, end in zip(starts, [*starts[1:], len(line)], strict=True):
            row = line[start:end]
            ends_in_stop = len(row) > 1 and row[-1].label in STOPS and not row[-1].parts and row[-2].label != "."
            stop = row.pop().label if ends_in_stop else ""
            if tokens := drawn_tokens(normalize([[row]])):
                yield piece(grid_to_latex([[row]]), tokens, number)
            if stop:
                yield Piece(Kind.PUNCTUATION, stop, (stop,), number)


def _lines(grid: Grid) -> Iterator[Row]:
    """Yield the lines of a formula. A table without brackets only arranges lines, and an underline only stresses."""
    for cells in (cells for cells in grid if not is_rule(cells)):
        row: Row = []
        nodes = [node for cell in cells for node in cell]
        for index, node in enumerate(nodes):
            roles = [describe(other.label).role for other in nodes[index + 1 : index + 2]]
            if node.cells and not node.label and not node.parts and roles not in ([Role.CLOSE], [Role.FENCE]):
                inner = list(_lines(node.cells))
            elif node.label == r"\underline" and list(node.parts) == [ABOVE] and _is_stressed(node.parts[ABOVE]):
                inner = list(_lines([[node.parts[ABOVE]]]))
            else:
                row.append(node)
                continue
            for number, line in enumerate(inner):
                if number:
                    yield row
                    row = []
                line[0].apart |= node.apart
                row += line
        if row:
            yield row


def _is_stressed(row: Row) -> bool:
    """Tell an underlined answer from a letter that is underlined to make it a vector."""
    return len(row) > 1 or any(node.parts or not describe(node.label).unicode.isalpha() for node in row)
