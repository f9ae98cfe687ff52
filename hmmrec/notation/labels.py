"""Which texts may label a symbol. A label goes as it is into LaTeX that users compile, so it may do nothing but draw.

A command that LaTeX does not define is allowed, since a user's document may define it.
"""

import re
from functools import cache
from pathlib import Path

from hmmrec.errors import NotationError
from hmmrec.notation.symbols import SYMBOLS, canonical

_ALPHABETS = "math(?:bb|bbm|bf|cal|ds|frak|it|normal|rm|scr|sf|tt)|Bbb|bm|boldsymbol|text(?:bf|it|rm|sc|sf|tt)?"
_ONE_SYMBOL = re.compile(
    rf"""(?:\\not)?(?:
        \\(?P<command>[A-Za-z]{{1,40}})
        | \\(?:{_ALPHABETS}|textcircled|[bcdHkruv])\{{[A-Za-z0-9]\}}  # a letter in a font or a circle, or accented
    )
    | \\operatorname\{{[A-Za-z]{{1,20}}\}}
    | \\ding\{{[0-9]{{1,3}}\}}
    | \\[#$%&_|]
    | [^\s\\#$%&^_~{{}}]""",
    re.VERBOSE,
)
_OF_AN_ENGINE = re.compile("pdf|XeTeX|xetex|luatex|epTeX")  # the primitives that other engines add


def symbol_label(text: str) -> str | None:
    r"""Return the label of the one symbol that `text` names (``x``, ``\le``, ``\mathcal{A}``), or None."""
    text = text.strip().removesuffix("{}")
    for label in (canonical(text), text.replace(r"\mathds", r"\mathbb")):
        if label in SYMBOLS:
            return label
    match = _ONE_SYMBOL.fullmatch(text)
    if not match or not text.isprintable():
        return None
    name = match["command"]
    return None if name and (name in _reserved() or _OF_AN_ENGINE.match(name)) else text


def checked_label(text: str) -> str:
    """Return the label of the one symbol that `text` names. Raises `NotationError` if it names anything else."""
    if (label := symbol_label(text)) is None:
        raise NotationError(f"the label {text[:60]} is not one character or LaTeX command that draws a symbol")
    return label


@cache
def _reserved() -> frozenset[str]:
    """Return the names of the commands that draw no symbol, as ``tools/reserved_commands.py`` lists them."""
    return frozenset(Path(__file__).with_name("reserved_commands.txt").read_text("ascii").split())
