"""A typed line: whether it is words or a formula, and its heading, its bullet and the formulas among its words."""

import re
from itertools import groupby
from typing import NamedTuple

from hmmrec.notation.document import Block, Box, Kind, Span
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.symbols import FUNCTION_NAMES
from hmmrec.notation.typed.formulas import typed_formula

_NOWHERE = (0.0, 0.0, 0.0, 0.0)
_START = re.compile(r"(?:(#{1,6})|•|[-*](?= +(?:[^\W\d_]{2}|\$))|(\d{1,3}[.)]|\(?[a-z]\))) +(?=\S)")
_FORMULA = re.compile(r"(?<!\\)\$\$?([^\s$](?:[^$]*[^\s$\\])?)\$\$?(?!\d)|\\\((.+?)\\\)")  # "$5 or $6" has none
_WORD = re.compile(r"""[("“']?([^\W\d_]{2,}(?:['’-][^\W\d_]+)*)[)"”'.,;:?!]*""")
_SHORT_WORDS = frozenset(
    "so if or is of to we by in it as at on no an and are the all any use one two see add its".split()
)
_MATHEMATICAL = re.compile(r"[\\^_=<>+*/≤≥≠]|\d[a-z]\b")
_OPERATOR = re.compile(r"[-+*/=<>≤≥≠×]|\\(?:times|cdot|div|approx)")


class TypedLine(NamedTuple):
    """block: it has one line. notes: what the user should be told of how it was taken."""

    block: Block
    notes: tuple[str, ...]


def typed_line(text: str, is_formula: bool, box: Box = _NOWHERE) -> TypedLine:
    """Return a formula, or words, which may begin with ``#`` or a list's marker and have formulas in ``$…$``.

    Raises `NotationError` if a formula is malformed.
    """
    notes: list[str] = []

    def formula(latex: str, is_attached: bool = False) -> Span:
        layout, own = typed_formula(latex)
        notes.extend(own)
        return Span(to_latex(layout), box, layout, is_attached=is_attached)

    if is_formula:
        return TypedLine(Block(Kind.FORMULA, box, lines=((formula(text),),), typed=True), tuple(notes))
    start = _START.match(text := " ".join(text.split()))
    text, spans, end = text[start.end() if start else 0 :], list[Span](), 0
    for match in (*_FORMULA.finditer(text), None):
        words = text[end : match.start() if match else None]
        if words.strip():
            spans.append(Span(words.strip(), box, is_attached=bool(spans) and words[0] != " "))
        if match:
            spans.append(formula(match[1] or match[2], bool(words) and words[-1] != " "))
            end = match.end()
    kind = Kind.PARAGRAPH if not start else Kind.HEADING if start[1] else Kind.ITEM
    marker = (start and start[2]) or ""
    return TypedLine(Block(kind, box, lines=(tuple(spans),), marker=marker, typed=True), tuple(notes))


def typed_span(text: str, is_formula: bool) -> tuple[Span, tuple[str, ...]]:
    """Return what a correction says, and any notes. Words with formulas among them become one formula."""
    if not (is_formula or _FORMULA.search(text)):
        return Span(text, _NOWHERE), ()
    if not is_formula:
        text = r"\text{" + _FORMULA.sub(lambda match: f"${match[1] or match[2]}$", text) + "}"
    block, notes = typed_line(text, True)
    return block.lines[0][0], notes


def guessed(text: str, is_formula: bool = True) -> tuple[str, bool]:
    r"""Return a text as `typed_line` is to take it, and whether it is a formula, for a user who has not said which.

    is_formula: what to take it for if it could be either. Formulas among words get dollar signs, and words within a
    formula get ``\text``.
    """
    text = text.strip()
    if re.match("#{1,6} ", text) or (_FORMULA.search(text) and not _FORMULA.fullmatch(text)):
        return text, False
    tokens = text.split()
    if "{" in text and any(token.count("{") != token.count("}") for token in tokens):
        return text, True
    is_word = [_is_word(tokens, at) for at in range(len(tokens))]
    if not any(is_word):
        return text, is_formula or bool(re.search(r"\\[A-Za-z(\[]|\^|^\$.+\$$|\w_(?:\{|\w\b)|\w=", text))
    start = _START.match(text)
    skipped = len(start[0].split()) if start else 0
    pairs = zip(is_word[skipped:], tokens[skipped:], strict=True)
    runs = [(are_words, " ".join(token for _, token in run)) for are_words, run in groupby(pairs, lambda own: own[0])]
    if is_formula and not start and not runs[0][0] and _MATHEMATICAL.search(runs[0][1]):
        return "".join(rf"\text{{ {run} }}" if are_words else run for are_words, run in runs), True
    return " ".join([*tokens[:skipped], *(run if are_words else _delimited(run) for are_words, run in runs)]), False


def _is_word(tokens: list[str], at: int) -> bool:
    """A name that stands beside an operator is a quantity, and ``dx`` and ``mgh`` are no words."""
    match = _WORD.fullmatch(tokens[at])
    if not match or (word := match[1].lower()) in FUNCTION_NAMES or word == "mod":
        return False
    if any(_OPERATOR.fullmatch(token) for token in (*tokens[max(at - 1, 0) : at], *tokens[at + 1 : at + 2])):
        return False
    if len(word) < 3:
        return word in _SHORT_WORDS and len(tokens) > 1
    is_spoken = not word.isascii() or word in _SHORT_WORDS or bool(re.search("[aeiou].|[a-w]{2}y", word[1:]))
    return is_spoken and (len(word) > 3 or len(tokens) > 1)


def _delimited(run: str) -> str:
    formula = run.rstrip(".,;:?")
    return f"${formula}${run[len(formula) :]}" if _MATHEMATICAL.search(formula) and "$" not in run else run
