"""Putting text into LaTeX so that it stays text, and so that pdfLaTeX accepts every character."""

import re
import unicodedata

from hmmrec.notation.symbols import SYMBOLS, Role, describe

DEFINITIONS = r"""% A character that pdfLaTeX lacks shows as its number. Other engines take it from the font.
\DeclareRobustCommand{\unicodechar}[2]{\ifdefined\Umathcode#2\else\mbox{[U+#1]}\fi}"""

_ASCII = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_LIGATURE = re.compile(r"([-<>,'`])(?=\1)|[!?](?=`)")
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
_IN_FONT = re.compile("(?![ĦħĸĿŀŉŦŧſ])[¡-ž–—‘’‚“”„†‡•…‰‹›€™]")  # of the encodings T1 and TS1
_MATH = {
    info.unicode: label
    for label, info in SYMBOLS.items()
    if info.role not in (Role.ROOT, Role.RULE, Role.ACCENT, Role.UNDER) and not label.startswith(r"\textcircled")
} | {"√": r"\surd", "∣": "|", "◦": r"\circ", "∆": r"\Delta"}
_CIRCLED = re.compile(r"\\textcircled\{\w\}")
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def escape_ascii(text: str) -> str:
    """Return text with LaTeX's own signs escaped. KaTeX and MathJax take the other characters as they are."""
    return "".join(_ASCII.get(sign, sign) for sign in text)


def escape(text: str) -> str:
    """Return one line of text for a document that has `DEFINITIONS`."""
    text = _LIGATURE.sub(r"\g<0>{}", escape_ascii(unicodedata.normalize("NFC", text)))
    return _BEYOND_ASCII.sub(lambda match: _character(match[0]), text)


def with_circled_characters(formula: str) -> str:
    """Return a formula with ① and the like as characters, since pandoc and MathJax have no command for them."""
    return _CIRCLED.sub(lambda match: describe(match[0]).unicode, formula)


def with_known_characters(formula: str) -> str:
    """Return a formula in which each character beyond ASCII is text."""
    return _BEYOND_ASCII.sub(lambda match: rf"\text{{{_character(match[0])}}}", formula)


def _character(sign: str) -> str:
    if _IN_FONT.match(sign):
        return sign
    if sign in _MATH:
        return rf"\ensuremath{{{_MATH[sign]}}}"
    if (simpler := unicodedata.normalize("NFKC", sign)) != sign:  # a ligature, a raised digit, a styled letter
        command = _SCRIPTS.get(unicodedata.decomposition(sign).partition(" ")[0])
        return f"{command}{{{escape(simpler)}}}" if command else escape(simpler)
    return rf"\unicodechar{{{ord(sign):04X}}}{{{sign}}}"
