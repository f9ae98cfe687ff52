"""Spelling formulas in Presentation MathML, for browsers and for Word.

Word rebuilds a formula from its elements. It takes the ``mrow`` after a sum or an integral for the operand, needs
``accent="true"`` to tell an accent from a limit, and grows brackets that begin and end an ``mrow``.
"""

import unicodedata
from itertools import pairwise

from hmmrec.notation.characters import text_of
from hmmrec.notation.formula import CASES_BRACE, Grid, Node, Row, is_rule, needs_word_space, to_grid
from hmmrec.notation.latex_writer import first_relation
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP, Layout, as_set
from hmmrec.notation.markup import element, escape
from hmmrec.notation.symbols import LONG_DIVISION, SYMBOLS, Role, Shape, describe, phrase_of
from hmmrec.notation.terms import MAX_GROUPING, Term, terms, without_rules

NAMESPACE = "http://www.w3.org/1998/Math/MathML"
ATTACHMENTS = {
    "munder": (BELOW,),
    "mover": (ABOVE,),
    "munderover": (BELOW, ABOVE),
    "msub": (SUB,),
    "msup": (SUP,),
    "msubsup": (SUB, SUP),
}
"""The elements that attach parts to their first child, and the relations of their further children."""

_ATTACHING = {kinds: name for name, kinds in ATTACHMENTS.items()}
_OPERAND_SIGNS = ("!", "?", r"\prime", r"\forall", r"\exists", r"\vdots", r"\ddots", r"\%", r"\dagger")
_INTEGRALS = frozenset("∫∬∭⨌∮∯∰∱∲∳⨍⨏⨖")
BIG_OPERATORS = _INTEGRALS.union("∑∏∐⋀⋁⋂⋃⨀⨁⨂⨃⨄⨅⨆⨉⫼")
_ADDITIONS = ("+", "-", r"\pm", r"\mp", r"\cup", r"\cap", r"\wedge", r"\vee", r"\oplus", r"\ominus", r"\setminus")
_APPLY_FUNCTION = '<mo lspace="0" rspace="0.167em">&#x2061;</mo>'
_GAP = "<mtext>&#x2003;&#x2003;</mtext>"  # characters, unlike mspace, pass through every converter
_WORD_SPACE = "<mtext>&#xA0;</mtext>"
_EMPTY = "<mrow></mrow>"


def to_mathml(layout: Layout) -> str:
    """Return a layout's ``math`` element, on one line."""
    return grid_to_mathml(to_grid(as_set(layout)))


def grid_to_mathml(grid: Grid) -> str:
    """Return the ``math`` element of a formula's lines. Several lines are aligned at their first relations."""
    lines = [[node for cell in line for node in cell] for line in grid]
    if len(lines) == 1:
        body = _row(lines[0], 0)
    elif any(map(is_rule, grid)):
        body = _columns([[line] for line in lines])
    else:
        cut = [[line[: first_relation(line)], line[first_relation(line) :]] for line in lines]
        body = _table(cut, ' displaystyle="true" columnalign="right left" columnspacing="0"', 0)
    return element("math", body, attributes=f' xmlns="{NAMESPACE}" display="block"')


def token_name(label: str) -> str:
    """Return the token element that a symbol belongs in."""
    if label.isdecimal():
        return "mn"
    if phrase_of(label):
        return "mtext"
    if label not in SYMBOLS:
        text = text_of(label).removesuffix("\N{COMBINING LONG SOLIDUS OVERLAY}")
        return "mo" if len(text) == 1 and unicodedata.category(text).startswith(("Sm", "P")) else "mi"
    return "mi" if describe(label).role in (Role.OPERAND, Role.FUNCTION) and label not in _OPERAND_SIGNS else "mo"


def attach(base: str, parts: dict[str, str]) -> str:
    """Return an element with its limits and scripts around it. `parts` has one element for each relation."""
    for pair in ((BELOW, ABOVE), (SUB, SUP)):
        if kinds := tuple(kind for kind in pair if kind in parts):
            base = element(_ATTACHING[kinds], base, *(parts[kind] for kind in kinds))
    return base


def _row(row: Row, depth: int) -> str:
    return _one(_pieces(terms(row, depth), depth + 1))


def _one(pieces: list[str]) -> str:
    return pieces[0] if len(pieces) == 1 else element("mrow", *pieces)


def _pieces(row: list[Term], depth: int) -> list[str]:
    pieces = []
    index = 0
    while index < len(row):
        term, start = row[index], index + 1
        if term.node.apart:
            pieces.append(_GAP)
        elif index and needs_word_space(_last_node(row[index - 1]), term.node):
            pieces.append(_WORD_SPACE)
        piece = _term(term, depth)
        index = _operand_end(row, start) if _is_big(term) and depth < MAX_GROUPING else start
        if index > start:
            piece = element("mrow", piece, element("mrow", *_pieces(row[start:index], depth + 1)))
        pieces.append(piece)
        if term.role == Role.FUNCTION and index < len(row):
            pieces.append(_APPLY_FUNCTION)
    return pieces


def _last_node(term: Term) -> Node:
    return Node(term.closing) if term.closing else term.node


def _is_big(term: Term) -> bool:
    return text_of(term.node.label) in BIG_OPERATORS


def _operand_end(row: list[Term], start: int) -> int:
    """Return where the operand of the big operator before `start` ends.

    That is at the next plus, relation or comma. An integral runs on past a plus to its ``dx``, if it has one.
    """
    awaits_differential = text_of(row[start - 1].node.label) in _INTEGRALS
    end = None
    for index in range(start, len(row)):
        term, label = row[index], row[index].node.label
        parts_formulas = term.role in (Role.RELATION, Role.CLOSE) or label in (",", ";", ":") or term.node.apart
        if parts_formulas or (end is not None and _is_big(term)):
            return index if end is None else end
        if label == "d" and not term.function and awaits_differential:
            awaits_differential, end = False, None
        elif label in _ADDITIONS and not term.parts and index > start and not term.is_sign and end is None:
            end = index
            if not awaits_differential:
                break
    return len(row) if end is None else end


def _term(term: Term, depth: int) -> str:
    parts = {}
    for kind, row in term.parts.items():
        parts[kind] = _row(row, depth)
    if term.is_whole:
        base = _bracketed(term, depth)
    elif term.function or term.number:
        base = element("mn" if term.number else "mi", term.number or term.function)
    elif term.is_sign:
        base = _token(term.node.label, ' form="prefix"')
    else:
        base = _symbol(term.node, parts)
    return attach(base, parts)


def _symbol(node: Node, parts: dict[str, str]) -> str:
    """Return a symbol's element, taking from `parts` those that go inside it."""
    label, info = node.label, describe(node.label)
    if info.role == Role.BAR and ABOVE in parts and BELOW in parts:
        return element("mfrac", parts.pop(ABOVE), parts.pop(BELOW))
    if label == LONG_DIVISION:  # menclose has a notation for it, which Chromium does not draw
        return _accented(element("mrow", _token(")", ' stretchy="false"'), parts.pop(INSIDE, "")), r"\bar", True)
    if info.role == Role.ROOT:
        content = parts.pop(INSIDE, _EMPTY)
        return element("mroot", content, parts.pop(ABOVE)) if ABOVE in parts else element("msqrt", content)
    if label in (r"\overbrace", r"\underbrace"):
        braced, side, script = (BELOW, ABOVE, SUP) if info.role == Role.ACCENT else (ABOVE, BELOW, SUB)
        brace = attach(element("mrow", parts.pop(braced, "")), {side: _token(label, ' stretchy="true"')})
        return attach(brace, {side: parts.pop(script)}) if script in parts else brace
    if info.role == Role.UNDER:
        return _underlined(parts.pop(ABOVE, _EMPTY))
    if info.role == Role.ACCENT:
        return _accented(parts.pop(BELOW, _EMPTY), label, len(node.parts.get(BELOW, ())) > 1)
    if info.role == Role.RULE:
        return _token("-")
    text = text_of(label)
    category = unicodedata.category(text) if len(text) == 1 else ""
    if info.shape == Shape.BRACKET or category in ("Ps", "Pe"):  # one without a partner would grow to its whole row
        return _token(label, ' stretchy="false"' + ' lspace="0" rspace="0"' * (info.role == Role.FENCE))
    is_upright = category and ("Α" <= text <= "Ω" or text == "∇" or category in ("No", "Sc", "So"))
    is_upright = is_upright or (category and label.startswith(r"\operatorname"))
    return _token(label, ' mathvariant="normal"' if is_upright and token_name(label) == "mi" else "")


def _accented(base: str, label: str, is_wide: bool) -> str:
    mark = _token(label, f' stretchy="{str(is_wide).lower()}"')
    hook = ' class="overline"' * (is_wide and label == r"\bar")  # Chromium stretches no bar, but a page's CSS can
    return element("mover", base, mark, attributes=' accent="true"' + hook)


def _underlined(base: str) -> str:
    line = '<mo stretchy="true">&#x332;</mo>'  # Chromium stretches this one, and not "_"
    return element("munder", base, line, attributes=' class="underline"')


def _token(label: str, attributes: str = "") -> str:
    text = escape(text_of(label))
    text = text.replace(" ", "&#xA0;") if phrase_of(label) else text  # or those at its ends would be dropped
    return element(token_name(label), text, attributes=attributes) if label else _EMPTY


def _bracketed(term: Term, depth: int) -> str:
    node, cells = term.node, term.node.cells or []
    if term.inner is not None:
        body = _one(_pieces(term.inner, depth + 1))
    elif node.binomial and term.closing and not any(map(is_rule, cells)):
        body = element("mfrac", *(_row(line[0], depth) for line in cells), attributes=' linethickness="0"')
    else:
        lines, rules = without_rules(cells)
        styles = " ".join("solid" if above in rules else "none" for above in range(1, len(lines)))
        attributes = ' columnalign="left"' * (node.label == CASES_BRACE) + f' rowlines="{styles}"' * bool(rules)
        body = _table(lines, attributes, depth)
    if not node.label:
        return body
    # Chromium leaves room for the widest form of a bracket that may stretch, which would space out a plain f(x).
    fence = f' fence="true" stretchy="{str(_is_tall(term)).lower()}"'
    opening, closing = (element("mo", escape(text_of(label)), attributes=fence) for label in (node.label, term.closing))
    return element("mrow", opening, body, closing)  # the brace of cases has an empty partner


def _is_tall(term: Term) -> bool:
    """Say whether a term is or holds a table, a fraction, a root, a big operator or a limit."""
    if term.node.cells is not None or term.role == Role.ROOT or _is_big(term):
        return True
    marked = term.parts.get(BELOW if term.role == Role.ACCENT else ABOVE, [])
    if term.role in (Role.ACCENT, Role.UNDER):
        return any(node.parts or node.cells for node in marked) or term.node.label.endswith("brace")
    scripts = (node for row in term.parts.values() for node in row)
    is_stacked = ABOVE in term.parts or BELOW in term.parts or any(node.parts or node.cells for node in scripts)
    return is_stacked or any(map(_is_tall, term.inner or ()))


def _columns(grid: Grid) -> str:
    """Return a sum set in columns. A rule underlines the lines above it, since Chromium ignores ``rowlines``."""
    attributes = ' displaystyle="true" columnalign="right"'
    lines, rules = without_rules(grid)
    blocks = [_table(lines[start:end], attributes, 0) for start, end in pairwise([0, *rules, len(lines)])]
    blocks[:-1] = [_underlined(block) for block in blocks[:-1]]
    return element("mtable", *(element("mtr", element("mtd", block)) for block in blocks), attributes=attributes)


def _table(grid: Grid, attributes: str, depth: int) -> str:
    lines = []
    for line in grid:
        lines.append(element("mtr", *[element("mtd", _row(cell, depth)) for cell in line]))
    return element("mtable", *lines, attributes=attributes)
