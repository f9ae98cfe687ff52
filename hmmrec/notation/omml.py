"""Spelling formulas in Office Math, the markup of Word's own equations. They are translated from our MathML."""

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from lxml import etree

from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import BIG_OPERATORS

NAMESPACE = "http://schemas.openxmlformats.org/officeDocument/2006/math"

_Element = etree._Element
_APPLY_FUNCTION = "\N{FUNCTION APPLICATION}"
_ACCENTS = dict(zip("^¯→˙~¨ˇ", "\u0302\u0305\u20d7\u0307\u0303\u0308\u030c", strict=True))
_BRACES = {"⏞": "top", "⏟": "bot"}
_SCRIPTS = {"msub": ("sSub", "sub"), "msup": ("sSup", "sup"), "msubsup": ("sSubSup", "sub", "sup")}
_LIMITS = {"munder": ("sub",), "mover": ("sup",), "munderover": ("sub", "sup")}
_COMMANDS = ("{", "}", "&", "#", "lim", "sup")  # Word or LibreOffice would act on these, as on a lone bracket
_TEXT = "<m:rPr><m:nor/></m:rPr>"
_UPRIGHT = '<m:rPr><m:sty m:val="p"/></m:rPr>'


def to_omml(mathml: str) -> str:
    """Return the content of an ``oMath`` element, for a formula that `mathml.py` has spelt."""
    root = etree.fromstring(mathml, etree.XMLParser(huge_tree=True))  # a formula may nest past the usual limit
    for node in root.iter():
        node.tag = etree.QName(node).localname
    return _row(list(root))


def text(words: str) -> str:
    """Return words that are set as text within a formula."""
    return _run(words.replace("\N{EM SPACE}", "\N{NO-BREAK SPACE}" * 4), _TEXT)  # pandoc cannot spell the former


def matrix(rows: Sequence[Sequence[str]], alignments: Sequence[str]) -> str:
    """Return cells as a matrix without brackets. The last alignment holds for any further columns."""
    width = max(map(len, rows))
    columns = [alignments[min(at, len(alignments) - 1)] for at in range(width)]
    settings = _m("mcs", *(_m("mc", _settings("mc", count=1, mcJc=own)) for own in columns))
    starts = [text("") * (own == "left") for own in columns]  # LibreOffice centres a cell, unless it begins with text
    cells = (zip_longest(starts, row, fillvalue="") for row in rows)
    lines = (_m("mr", *(_m("e", start, cell or _NOTHING) for start, cell in row)) for row in cells)
    return _m("m", _m("mPr", settings), *lines)


def _m(name: str, *children: str) -> str:
    return element(f"m:{name}", *children)


def _part(name: str, content: str) -> str:
    """Return an argument. Word would show an empty one as a box to fill in."""
    return _m(name, content or _NOTHING)


def _settings(owner: str, **values: object) -> str:
    return _m(f"{owner}Pr", *(f'<m:{name} m:val="{escape(str(value))}"/>' for name, value in values.items()))


def _run(characters: str, style: str = "") -> str:
    return _m("r", style, element("m:t", escape(characters), attributes=' xml:space="preserve"'))


_NOTHING = _run("\N{ZERO WIDTH SPACE}")


def _row(nodes: list[_Element]) -> str:
    """LibreOffice marks a sign that lacks an operand as an error, so one at either end gets an unseen operand."""
    pieces, at = [], 0
    while at < len(nodes):
        node, *later = nodes[at : at + 3]
        if later and later[0].tag == "mrow" and (operator := _big_operator(node, later[0])):
            piece, count = operator, 2
        elif later[1:] and later[0].text == _APPLY_FUNCTION and later[1].tag != "mo" and not _is_applied(later[1]):
            piece, count = _m("func", _part("fName", _node(node)), _part("e", _node(later[1]))), 3
        elif later and later[0].tag != "mo" and node.tag in ("msub", "munder") and node[0].text == "lim":
            name = _m("limLow", _part("e", _run("lim", _UPRIGHT)), _part("lim", _argument(node[1])))
            piece, count = _m("func", _part("fName", name), _part("e", _node(later[0]))), 2
        else:
            piece, count = _node(node), 1
        pieces.append(piece)
        at += count
    if not nodes:
        return ""
    lacks_first = _is_sign(nodes[0]) and nodes[0].get("form") != "prefix" and nodes[0].text not in BIG_OPERATORS
    return _NOTHING * lacks_first + "".join(pieces) + _NOTHING * _is_sign(nodes[-1])


def _is_applied(node: _Element) -> bool:
    return (following := node.getnext()) is not None and following.text == _APPLY_FUNCTION


def _is_sign(node: _Element) -> bool:
    return node.tag == "mo" and unicodedata.category((node.text or " ")[0]) == "Sm"


def _big_operator(node: _Element, operand: _Element) -> str:
    """Return a sum, an integral or the like with its limits and its operand; nothing if the node is none."""
    names = _LIMITS.get(node.tag) or _SCRIPTS.get(node.tag, ())[1:]
    sign, *limits = list(node) if names else [node]
    if sign.text not in BIG_OPERATORS:
        return ""
    parts = dict(zip(names, map(_argument, limits), strict=True))
    place = "undOvr" if node.tag in _LIMITS else "subSup"
    hidden = {f"{name}Hide": int(name not in parts) for name in ("sub", "sup")}
    settings = _settings("nary", chr=sign.text, limLoc=place, **hidden)
    return _m("nary", settings, *(_m(name, parts.get(name, "")) for name in ("sub", "sup")), _part("e", _node(operand)))


def _argument(node: _Element) -> str:
    return _row([node])


def _node(node: _Element) -> str:
    tag, children, characters = node.tag, list(node), node.text or ""
    if tag == "mtext":
        return text(characters)
    if tag in ("mi", "mn", "mo"):
        is_upright = tag == "mi" and (len(characters) > 1 or node.get("mathvariant") == "normal")
        if node.get("stretchy") == "false" or characters in _COMMANDS:
            return text(characters)
        return _run("\N{THIN SPACE}") if characters == _APPLY_FUNCTION else _run(characters, _UPRIGHT * is_upright)
    if tag in _SCRIPTS:
        name, *kinds = _SCRIPTS[tag]
        return _m(name, *map(_part, ("e", *kinds), map(_argument, children)))
    if tag in _LIMITS:
        base = _argument(children[0])
        for kind, mark in zip(_LIMITS[tag], children[1:], strict=True):
            base = _marked(base, mark, node, is_above=kind == "sup")
        return base
    if tag == "mfrac" and node.get("linethickness") == "0":  # pandoc would take a fraction without a bar for one with
        return matrix([[_argument(child)] for child in children], ["center"])
    if tag == "mfrac":
        return _m("f", *map(_part, ("num", "den"), map(_argument, children)))
    if tag == "msqrt":
        return _m("rad", _settings("rad", degHide=1), _m("deg"), _part("e", _row(children)))
    if tag == "mroot":
        return _m("rad", _part("deg", _argument(children[1])), _part("e", _argument(children[0])))
    if tag == "mtable":
        return _table(node)
    if len(children) == 3 and children[0].get("fence"):
        opening, body, closing = children
        return _m("d", _settings("d", begChr=opening.text, endChr=closing.text or ""), _part("e", _argument(body)))
    return _row(children)


def _marked(base: str, mark: _Element, owner: _Element, is_above: bool) -> str:
    """Return a base with a line, an accent, a brace or a limit over or under it."""
    if owner.get("class") in ("overline", "underline"):
        return _lined(base, "top" if is_above else "bot")
    if owner.get("accent") and mark.text in _ACCENTS:
        return _m("acc", _settings("acc", chr=_ACCENTS[mark.text]), _part("e", base))
    if mark.text in _BRACES:
        settings = _settings("groupChr", chr=mark.text, pos=_BRACES[mark.text], vertJc="bot" if is_above else "top")
        return _m("groupChr", settings, _part("e", base))
    return _m("limUpp" if is_above else "limLow", _part("e", base), _part("lim", _argument(mark)))


def _lined(content: str, side: str) -> str:
    return _m("bar", _settings("bar", pos=side), _part("e", content))


def _table(table: _Element) -> str:
    """Word has no rule between rows, so the cells above one are underlined."""
    rows = [[_row(list(cell)) for cell in row] for row in table]
    for at, style in enumerate(table.get("rowlines", "").split()):
        if style == "solid":
            rows[at] = [_lined(cell, "bot") for cell in rows[at]]
    return matrix(rows, table.get("columnalign", "center").split())
