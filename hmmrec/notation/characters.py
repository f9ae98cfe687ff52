"""The Unicode text of any label, for the notations that cannot use a LaTeX command."""

import contextlib
import json
import re
import unicodedata
from functools import cache
from pathlib import Path

from hmmrec.notation.symbols import SYMBOLS, canonical, phrase_of

TABLE = Path(__file__).with_suffix(".json")
"""The characters of the look-up's commands, which ``tools/models/build_lookup.py`` copies from its manifest."""

# Commands of the look-up that the tables behind its manifest leave out.
_FURTHER = r"""\Telefon=☎ \phone=☎ \Letter=✉ \Yinyang=☯ \newmoon=● \ascnode=☊ \descnode=☋ \conjunction=☌ \opposition=☍
    \Earth=♁ \vernal=♈ \Virgo=♍ \Sagittarius=♐ \Capricorn=♑ \Pisces=♓ \parr=⅋ \circledS=Ⓢ \brokenvert=¦ \recorder=⌕
    \RIGHTarrow=▶ \LEFTarrow=◀ \dblcolon=∷ \Pfund=℔ \Denarius=₰ \gvertneqq=≩ \lvertneqq=≨ \varsubsetneqq=⫋
    \varsupsetneq=⊋ \varsupsetneqq=⫌ \nshortparallel=∦ \textg=ɡ \textramshorns=ɤ \textupsilon=ʊ \textsoftsign=ь
    \texthardsign=ъ \textbarb=ƀ \textbard=đ \textcrg=ǥ \textglobrise=↗ \textglobfall=↘ \textdblhyphen=⹀
    \|=‖"""
_STYLES = {
    **dict.fromkeys(("mathbb", "mathbbm", "mathds", "Bbb"), "DOUBLE-STRUCK"),
    **dict.fromkeys(("mathcal", "mathscr"), "SCRIPT"),
    **dict.fromkeys(("mathbf", "textbf"), "BOLD"),
    **dict.fromkeys(("boldsymbol", "bm"), "BOLD ITALIC"),
    **dict.fromkeys(("mathsf", "textsf"), "SANS-SERIF"),
    **dict.fromkeys(("mathtt", "texttt"), "MONOSPACE"),
    "mathfrak": "FRAKTUR",
    "textcircled": "CIRCLED",
}
_ACCENTS = dict(zip("bcdHkruv", "\u0331\u0327\u0323\u030b\u0328\u030a\u0306\u030c", strict=True))  # as in \v{s}
_WITH_ARGUMENT = re.compile(r"\\([A-Za-z]+)\{(\\?[A-Za-z]+|[^\\{}])\}")


def text_of(label: str) -> str:
    r"""Return a label's character. A command that has none gives its name: ``mysign`` for ``\mysign``."""
    if label in SYMBOLS:
        return SYMBOLS[label].unicode
    if len(label) < 2:
        return label
    if known := phrase_of(label) or _table().get(label):
        return known
    if canonical(label) in SYMBOLS:
        return SYMBOLS[canonical(label)].unicode
    if label.startswith("\\not\\"):
        negated = text_of(re.sub(r"^(\\not(?=\\))+", "", label))
        return unicodedata.normalize("NFC", negated + "\N{COMBINING LONG SOLIDUS OVERLAY}")
    if match := _WITH_ARGUMENT.fullmatch(label):
        return _styled(match[1], text_of(match[2]))
    return " ".join(re.sub(r"[\\{}]", " ", label).split()) or label[1:]


def is_known(label: str) -> bool:
    """Say whether a command is one of the symbols that are read or looked up."""
    return canonical(label) in SYMBOLS or label in _table()


@cache
def _table() -> dict[str, str]:
    return dict(entry.split("=") for entry in _FURTHER.split()) | json.loads(TABLE.read_text("utf-8"))


def _styled(command: str, text: str) -> str:
    """Return the character that a command makes of another, or else the plain one."""
    if command in _ACCENTS:
        return unicodedata.normalize("NFC", text + _ACCENTS[command])
    if len(text) == 1:
        plain = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(text, ""))
        style = _STYLES.get(command)
        older = "BLACK-LETTER" if style == "FRAKTUR" else style  # Unicode had some letters before the whole alphabets
        names = (f"MATHEMATICAL {style} {plain}", f"{older} {plain}", f"{style} {unicodedata.name(text, '')}")
        for name in names if style else ():
            with contextlib.suppress(KeyError):
                return unicodedata.lookup(name)
    return text
