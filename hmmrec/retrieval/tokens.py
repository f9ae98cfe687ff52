"""Words and formulas as the tokens that a search compares. Spellings of one drawing get the same tokens."""

import re
import zlib
from functools import lru_cache
from typing import NamedTuple

from hmmrec.errors import HmmrecError, NotationError
from hmmrec.evaluation.lenient import DRAWN_AS
from hmmrec.language.tokens import END, FIRST_LABEL, outline
from hmmrec.layout.edges import edges
from hmmrec.notation.formula import to_layout
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import Layout
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, describe, word_of
from hmmrec.words.languages import plain

_CODES = 65521
LONGEST_QUERY = 1000  # characters
_PART = re.compile(r"\$\$?((?:[^\\$]|\\.)+)\$\$?|([^\W_]+)|(\$)", re.DOTALL)


class Term(NamedTuple):
    """A word or a formula of a query."""

    tokens: tuple[int, ...]
    is_word: bool


def is_structure(token: int) -> bool:
    """Say whether a token opens or closes a part of a formula, and so stands for no ink."""
    return token < FIRST_LABEL


@lru_cache(maxsize=4096)
def label_tokens(label: str) -> tuple[int, ...]:
    spelt = word_of(label) or (label[1:] if label[1:] in FUNCTION_NAMES else "")
    drawn = spelt or DRAWN_AS.get(label, [label])
    return tuple(FIRST_LABEL + zlib.crc32(part.encode(errors="replace")) % (_CODES - FIRST_LABEL) for part in drawn)


def word_tokens(text: str) -> tuple[int, ...]:
    return tuple(token for letter in plain(text) if letter.isalnum() for token in label_tokens(letter))


def steps_of(layout: Layout) -> list[int]:
    """Return a formula's tokens of structure, with ``~n`` in the place of symbol n."""
    if len(layout.relations) != len(layout.symbols) - 1:
        return [~number for number in range(len(layout.symbols))]
    takes_limits = [describe(symbol.label).role == Role.BIG for symbol in layout.symbols]
    return [step for step in outline(edges(layout), takes_limits) if step != END]


def layout_of(latex: str) -> Layout:
    """Raises `NotationError`."""
    return to_layout(as_handwritten(parse_latex(latex)))


def terms_of(query: str) -> list[Term]:
    """Raises `HmmrecError` if the query cannot be read, or asks for nothing."""
    if len(query) > LONGEST_QUERY:
        raise HmmrecError(f"the query has more than {LONGEST_QUERY:,} characters")
    terms = []
    for latex, word, stray in _PART.findall(query):
        if stray:
            raise HmmrecError(
                "the query has a $ without its partner: write maths as $x^2$, in single quotes in a shell"
            )
        try:
            layout = layout_of(latex) if latex else Layout((), ())
        except NotationError as error:
            raise HmmrecError(f"the query's formula ${latex}$ cannot be read: {error}") from None
        steps = steps_of(layout) if layout.symbols else []
        tokens = [t for step in steps for t in ((step,) if step >= 0 else label_tokens(layout.symbols[~step].label))]
        while tokens and is_structure(tokens[-1]):  # the part may go on
            tokens.pop()
        terms.append(Term(word_tokens(word) or tuple(tokens), bool(word)))
    if not (terms := [term for term in terms if term.tokens]):
        raise HmmrecError("the query has no word and no formula")
    return terms
