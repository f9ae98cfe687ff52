"""Spelling formulas in AsciiMath, which Mathpix's clients ask for with ``include_asciimath``."""

from hmmrec.notation.formula import CASES_BRACE, Grid, Node, Row, is_rule, needs_word_space
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import LONG_DIVISION, Role, describe, word_of
from hmmrec.notation.terms import unpaired_terms

# A symbol that AsciiMath has no name for is written as its Unicode character.
_SAME_NAMES = """alpha beta gamma Gamma delta Delta epsilon varepsilon zeta eta theta Theta vartheta iota kappa lambda
Lambda mu nu xi Xi pi Pi rho sigma Sigma tau upsilon phi Phi varphi chi psi Psi omega Omega sum prod int oint in
aleph square triangle vdots ddots cdots hat bar vec dot ddot tilde"""
_OTHER_NAMES = r"""- -  / //  \times xx  \div -:  \pm +-  \cdot *  \ast **  \star ***  \circ @  \oplus o+  \otimes ox
\odot o.  \wedge ^^  \vee vv  \cap nn  \cup uu  \bigcap nnn  \bigcup uuu  \bigwedge ^^^  \bigvee vvv  \neg not  \leq <=
\geq >=  \neq !=  \approx ~~  \equiv -=  \cong ~=  \propto prop  \notin !in  \subset sub  \subseteq sube  \supset sup
\supseteq supe  \rightarrow ->  \leftarrow larr  \leftrightarrow harr  \Rightarrow =>  \Leftarrow lArr
\Leftrightarrow <=>  \mapsto |->  \uparrow uarr  \downarrow darr  \perp _|_  \forall AA  \exists EE  \infty oo
\partial del  \nabla grad  \emptyset O/  \angle /_  \therefore :.  \ldots ...  \prime '  \langle (:  \rangle :)
\lfloor |__  \rfloor __|  \lceil |~  \rceil ~|  \mathbb{C} CC  \mathbb{N} NN  \mathbb{Q} QQ  \mathbb{R} RR
\mathbb{Z} ZZ  \underline ul  \underbrace ubrace  \overbrace obrace""".split()
_NAMES = {f"\\{name}": name for name in _SAME_NAMES.split()} | dict(
    zip(_OTHER_NAMES[::2], _OTHER_NAMES[1::2], strict=True)
)
_UNUSED_NAMES = "-+ <- << >> -< >- >-> ->> >< |>< ><| |-- |== :' :| |: {: :} !sub !sup".split()
_PAIRS_IN_NAMES = {name[at : at + 2] for name in (*_NAMES.values(), *_UNUSED_NAMES) for at in range(len(name) - 1)}


def to_asciimath(grid: Grid) -> str:
    """Return the AsciiMath of a formula's lines. It has no horizontal rule, so a rule is left out."""
    lines = [[[node for cell in line for node in cell]] for line in grid if not is_rule(line)]
    return _row(lines[0][0]) if len(lines) == 1 else "{:" + _table(lines) + ":}"


def _table(grid: Grid) -> str:
    width = max(map(len, grid), default=0)
    rows = [[_cell(cell) for cell in line] + [""] * (width - len(line)) for line in grid]
    return ",".join(f"[{','.join(row)}]" for row in rows)


def _cell(row: Row) -> str:
    text = _row(row)
    return "{:" + text + ":}" if "," in text else text  # a bare comma would start another cell


def _row(row: Row) -> str:
    text, before = "", None
    for term in unpaired_terms(row):
        node = term.node
        if node.cells is not None:
            opening = {"": "{:", CASES_BRACE: "{"}.get(node.label) or _name(node.label)
            table = opening + _table(node.cells) + (_name(term.closing) if term.closing else ":}")
            piece = _attached(table, term.parts)
        elif term.function:
            piece = _attached(term.function if term.function != "sup" else '"sup"', term.parts, limits=True)
        else:
            piece = _node(node)
        if text and node.apart:
            text += " qquad "
        elif before and needs_word_space(before, node):
            text += "\\ "
        elif text and _would_merge(text[-1], piece[0]):
            text += " "
        text += piece
        before = node
    return text


def _would_merge(before: str, after: str) -> bool:
    """Say whether two characters might be taken for part of one name, as in ``x x``, ``< =`` or ``o +``."""
    return (before.isalpha() and after.isalpha()) or before + after in _PAIRS_IN_NAMES


def _node(node: Node) -> str:
    parts, role, text = dict(node.parts), describe(node.label).role, _name(node.label)
    if role == Role.BAR and ABOVE in parts and BELOW in parts:
        text = _group(parts.pop(ABOVE)) + "/" + _group(parts.pop(BELOW))
        text = "{:" + text + ":}" if parts else text
    elif node.label == LONG_DIVISION:
        text = '")"bar' + _group(parts.pop(INSIDE, []))
        text = "{:" + text + ":}" if parts else text
    elif role == Role.ROOT:
        text = ("root" + _group(parts.pop(ABOVE)) if ABOVE in parts else "sqrt") + _group(parts.pop(INSIDE, []))
    elif role in (Role.ACCENT, Role.UNDER):
        command = _NAMES.get(node.label, f"overset({text})")
        text = command + _group(parts.pop(BELOW if role == Role.ACCENT else ABOVE, []))
    return _attached(text, parts, limits=role == Role.BIG)


def _attached(text: str, parts: dict[str, Row], limits: bool = False) -> str:
    parts = dict(parts)
    for place, script, command in ((BELOW, SUB, "underset"), (ABOVE, SUP, "overset")):
        if place in parts and limits and script not in parts:
            parts[script] = parts[place]
        elif place in parts:
            text = f"{command}{_group(parts[place])}({text})"
    return text + "".join(mark + _group(parts[kind]) for kind, mark in ((SUB, "_"), (SUP, "^")) if kind in parts)


def _group(row: Row) -> str:
    text = _row(row)
    return "(" + " " * text.startswith(":") + text + " " * text.endswith(":") + ")"  # "(:" is an angle bracket


def _name(label: str) -> str:
    if word := word_of(label):
        return f'"{word}"'
    text = _NAMES.get(label) or describe(label).unicode or "{::}"
    return f'"{text}"' if text.startswith("\\") else text  # a taught command
