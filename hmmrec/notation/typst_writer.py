"""Spelling formulas in Typst's math mode."""

import re
import unicodedata

from hmmrec.notation.characters import text_of
from hmmrec.notation.formula import CASES_BRACE, Grid, Row, is_rule, to_grid
from hmmrec.notation.latex_writer import first_relation
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP, Layout, as_set
from hmmrec.notation.symbols import LONG_DIVISION, RULE, SYMBOLS, Role, describe, word_of
from hmmrec.notation.terms import Term, terms, without_rules

# Each entry is a LaTeX command that has the same name in Typst, or command=spelling. Other symbols are written as
# their characters. So are those that Typst has renamed, such as ∩, ∂ and ⊗, because a character suits every release.
_ENTRIES = r"""alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega epsilon=epsilon.alt varepsilon=epsilon phi=phi.alt
    varphi=phi vartheta=theta.alt varpi=pi.alt varsigma=sigma.alt sin cos tan log lim sum prod=product int=integral
    oint=integral.cont bigcup=union.big infty=infinity nabla ell emptyset angle forall exists dagger prime times div
    pm=plus.minus mp=minus.plus cdot=dot.op circ=compose ast=* cup=union wedge=and vee=or neg=not setminus=without
    leq=<= geq=>= neq=!= ll=<< gg=>> approx equiv sim=tilde.op propto=prop in notin=in.not subset subseteq=subset.eq
    supset supseteq=supset.eq prec succ parallel rightarrow=-> leftarrow=<- leftrightarrow=<-> Rightarrow==>
    Leftrightarrow=<=> mapsto=|-> uparrow=arrow.t downarrow=arrow.b ldots=dots.h cdots=dots.h.c vdots=dots.v
    ddots=dots.down therefore because"""
SPELLINGS = {
    **{"\\" + entry.partition("=")[0]: entry.partition("=")[2] or entry for entry in _ENTRIES.split()},
    **{label: 2 * label[-2] for label in SYMBOLS if label.startswith(r"\mathbb")},
    **{sign: sign for sign in "+-=<>!?.:"},
}
"""Typst's names and shorthands for labels."""

_MARKS = {
    r"\hat": "hat",
    r"\bar": "macron",
    r"\vec": "arrow",
    r"\dot": "dot",
    r"\ddot": "dot.double",
    r"\tilde": "tilde",
    r"\check": "caron",
    r"\overbrace": "overbrace",
    r"\underbrace": "underbrace",
    r"\underline": "underline",
}
_BRACE_LABELS = {r"\overbrace": SUP, r"\underbrace": SUB}
_PAIRS = {("|", "|"): "abs", (r"\lfloor", r"\rfloor"): "floor", (r"\lceil", r"\rceil"): "ceil"}
_LONG_ARROWS = (r"\rightarrow", r"\leftarrow")
_SYNTAX = "√∛∜⌜⌝⌞⌟⎰⎱"  # besides ASCII and punctuation, these begin a root or a pair of brackets
_BARE_SCRIPT = re.compile(r"\d+|[A-Za-z]+")
_EMPTY = '""'


def to_typst(layout: Layout) -> str:
    """Return a layout's Typst, without dollar signs. Several lines are aligned at their first relations."""
    lines = [[node for cell in line for node in cell] for line in to_grid(as_set(layout))]
    if len(lines) == 1:
        return _joined(terms(lines[0]), 0, in_call=False)
    if any(is_rule([line]) for line in lines):
        return _matrix([[line] for line in lines], ["delim: #none", "align: #right"], 0)
    halves = [(line[: first_relation(line)], line[first_relation(line) :]) for line in lines]
    return r" \ ".join(" & ".join(_joined(terms(half), 0, in_call=False) for half in line).strip() for line in halves)


def _argument(row: Row, depth: int) -> str:
    return _joined(terms(row, depth), depth + 1, in_call=True) or _EMPTY


def _joined(row: list[Term], depth: int, in_call: bool) -> str:
    """Return terms with spaces between them, or Typst would read ``a b`` as a name and ``- >`` as an arrow.

    in_call: they are an argument, which a bare comma would end.
    """
    text = ""
    for index, term in enumerate(row):
        is_comma = term.node.label == "," and not term.parts and not in_call
        piece = "," if is_comma else _term(term, depth)
        if term.node.apart:
            text += " wide "
        elif index and not is_comma and not _touches(row[index - 1], piece):
            text += " "
        text += piece
    return text.strip()


def _touches(term: Term, following: str) -> bool:
    """Say whether no space is needed after a term, as in ``-b`` and ``f(x)``."""
    label = term.node.label
    if term.is_sign and label in ("+", "-"):
        return following[0].isalnum()
    is_letter = len(label) == 1 and label.isascii() and label.isalpha() and not term.function
    return is_letter and not term.parts and following[0] == "("


def _term(term: Term, depth: int) -> str:
    parts = {}
    for kind, row in term.parts.items():
        parts[kind] = _argument(row, depth)
    if term.inner is not None:
        base = _bracketed(term, term.inner, depth)
    elif term.node.cells is not None:
        base = _table(term, term.node.cells, depth)
    else:
        base = term.number or term.function or _symbol(term, parts)
    if term.function or term.role == Role.BIG:  # Typst places these limits itself, as LaTeX does
        for limit, script in ((BELOW, SUB), (ABOVE, SUP)):
            if limit in parts and script not in parts:
                parts[script] = parts.pop(limit)
    if ABOVE in parts or BELOW in parts:
        base = ("stretch" if term.node.label in _LONG_ARROWS else "limits") + f"({base})"
        if SUB in parts or SUP in parts:
            corners = {ABOVE: "t", BELOW: "b", SUP: "tr", SUB: "br"}
            return _call("attach", base, *(f"{name}: {parts[kind]}" for kind, name in corners.items() if kind in parts))
        return base + _script("_", parts.get(BELOW)) + _script("^", parts.get(ABOVE))
    if SUP in parts and set(parts[SUP].split()) == {"prime"}:
        base += "'" * len(parts.pop(SUP).split())
    return base + _script("_", parts.get(SUB)) + _script("^", parts.get(SUP))


def _script(mark: str, text: str | None) -> str:
    return "" if text is None else mark + (text if _BARE_SCRIPT.fullmatch(text) else f"({text})")


def _symbol(term: Term, parts: dict[str, str]) -> str:
    """Return a symbol's spelling, taking from `parts` those that go inside it."""
    label, role = term.node.label, describe(term.node.label).role
    if role == Role.BAR and ABOVE in parts and BELOW in parts:
        return _call("frac", parts.pop(ABOVE), parts.pop(BELOW))
    if label == LONG_DIVISION:
        return _call("overline", r"\) " + parts.pop(INSIDE, _EMPTY))
    if role == Role.ROOT:
        content = parts.pop(INSIDE, _EMPTY)
        return _call("root", parts.pop(ABOVE), content) if ABOVE in parts else _call("sqrt", content)
    if role in (Role.ACCENT, Role.UNDER):
        marked = parts.pop(BELOW if role == Role.ACCENT else ABOVE, _EMPTY)
        name = "overline" if label == r"\bar" and len(term.parts.get(BELOW, ())) > 1 else _MARKS[label]
        script = _BRACE_LABELS.get(label, "")
        return _call(name, marked, parts.pop(script)) if script in parts else _call(name, marked)
    if word := word_of(label):  # Typst keeps the spaces round a string, but may set one of a single letter in italics
        return f'"{word}"' if len(word) > 1 else f'upright("{word}")'
    if label.startswith(r"\mathcal") and label in SYMBOLS:
        return _call("cal", label[-2])
    return SPELLINGS.get("-" if label == RULE else label) or _literal(text_of(label))


def _literal(text: str) -> str:
    """Return text so that none of it is taken for Typst's syntax."""
    if len(text) != 1 or not text.isprintable() or text.isspace():
        return '"' + re.sub(r'["\\]', r"\\\g<0>", "".join(c if c.isprintable() else "\ufffd" for c in text)) + '"'
    is_syntax = text.isascii() or text in _SYNTAX or unicodedata.category(text)[0] in "PM"
    return "\\" + text if is_syntax and not text.isalnum() else text


def _call(name: str, *arguments: str) -> str:
    return f"{name}({', '.join(arguments)})"


def _bracketed(term: Term, inner: list[Term], depth: int) -> str:
    name = _PAIRS.get((term.node.label, term.closing))
    text = _joined(inner, depth + 1, in_call=name is not None)
    return _call(name, text or _EMPTY) if name else text_of(term.node.label) + text + text_of(term.closing)


def _table(term: Term, cells: Grid, depth: int) -> str:
    label, is_ruled = term.node.label, any(map(is_rule, cells))
    if term.node.binomial and term.closing and not is_ruled:
        return _call("binom", *(_argument(line[0], depth) for line in cells))
    if label == CASES_BRACE and not is_ruled:
        return _call("cases", *(" & quad ".join(_argument(cell, depth) for cell in line) for line in cells))
    if term.closing:
        return _matrix(cells, [] if label == "(" else [f'delim: "{label}"'], depth)
    if label in ("(", "[", "|", CASES_BRACE):
        return _matrix(cells, [f'delim: #("{text_of(label)}", none)'], depth)
    return f"{_literal(text_of(label))} {_matrix(cells, ['delim: #none'], depth)}"  # only in a flawed tree


def _matrix(grid: Grid, options: list[str], depth: int) -> str:
    lines, rules = without_rules(grid)
    if rules:
        options = [*options, f"augment: #(hline: {rules[0] if len(rules) == 1 else tuple(rules)})"]
    rows = []
    for line in lines:
        rows.append(", ".join([_argument(cell, depth) for cell in line]))
    return _call("mat", *options, "; ".join(rows))
