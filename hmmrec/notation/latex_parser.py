"""Reading LaTeX into nested rows, so that all spellings of one formula give the same result."""

import re
import unicodedata

from hmmrec.errors import NotationError
from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS, Grid, Node, Row, is_rule, walk
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import FUNCTION_NAMES, LONG_DIVISION, RULE, Role, canonical, describe

_MAX_DEPTH = 150
_TOKEN = re.compile(
    r"\\(?:begin|end)\s*\{[A-Za-z ]+\*? ?\}|\\(?:operatorname|tag)\*|\\[A-Za-z]+|\\.|COMMA|\S", re.DOTALL
)
_RUN_TOGETHER = re.compile(r"(?<=\\[lg]t)(?=[A-Za-z](?![A-Za-z]))")  # CROHME's files have "a\ltb" for "a<b"
_LENGTH = r"\s*[-+]?\s*(?:\d[\d ]*(?:\.[\d ]*)?|\.[\d ]+)(?:p ?t|m ?m|c ?m|e ?m|e ?x|m ?u)"
_SKIPS = re.compile(rf"(\\\\)(?:\s*\[{_LENGTH}\s*\])?|\\(?:m?kern|[hm]skip){_LENGTH}|\\[hv]space\*?\s*\{{[^{{}}]*\}}")

_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉₊₋ₙ"
_SMALL = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+")
_FULL_SIZE = str.maketrans(_RAISED + _LOWERED, 2 * "0123456789+-n")
# Chinese and Japanese keyboards type ASCII's signs at full width. Those that are LaTeX's syntax stay as they are.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F) if chr(code) not in "\\{}^_&$~"}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IGNORED = _words(
    r"""$ ~ \, \; \: \! \> \/ \( \) \[ \] \enspace \thinspace \hfill \limits \nolimits \nonumber
    \displaystyle \textstyle \scriptstyle \scriptscriptstyle \rm \bf \it \sf \tt \cal \mit \boldmath \tiny \small
    \scriptsize \footnotesize \big \Big \bigg \Bigg \bigl \Bigl \biggl \Biggl \bigr \Bigr \biggr \Biggr \middle
    \bigm \Bigm \biggm \Biggm \medspace \thickspace \negthinspace \negmedspace \negthickspace \enskip \space \strut
    \mathstrut \notag \normalsize \large \Large \LARGE \huge \Huge \sl \em \protect \relax \allowbreak \nobreak \*"""
)
_GAPS = _words(r"\quad \qquad")
_SPACES = _words(r"\hspace \vspace \phantom \vphantom \hphantom \label \cline \cancel \bcancel \xcancel \color \mspace")
_WRAPPERS = _words(
    r"""\mathrm \mathbf \mathit \mathsf \mathtt \boldsymbol \text \textrm \textbf \textit \mbox \hbox \mathop
    \operatorname \operatorname* \mathnormal \textnormal \bm \mathbin \mathrel \mathord \boxed \fbox \textup
    \textsf \texttt \textsl \emph \pmb \bold \mathpunct \mathopen \mathclose \mathinner \ensuremath \smash"""
)
_ALPHABETS = {
    **{command: command for command in (r"\mathbb", r"\mathcal", r"\mathfrak")},
    r"\mathds": r"\mathbb",
    r"\Bbb": r"\mathbb",
    r"\mathbbm": r"\mathbb",
    r"\mathscr": r"\mathcal",
}
_INTEGRALS = {r"\iint": 2, r"\iiint": 3}
_FRACTIONS = _words(r"\frac \dfrac \tfrac \cfrac")
_STACKS = {r"\overset": ABOVE, r"\stackrel": ABOVE, r"\underset": BELOW}
_LABELLED = {r"\xrightarrow": r"\rightarrow", r"\xleftarrow": r"\leftarrow", r"\xlongequal": "="}
_LABELLED |= {rf"\x{name}": "\\" + name for name in "Rightarrow Leftarrow leftrightarrow Leftrightarrow mapsto".split()}
_LABELLED |= {r"\xrightleftharpoons": r"\rightleftharpoons"}
_NEGATIONS = {"=": r"\neq", r"\in": r"\notin", r"\mid": r"\nmid", "|": r"\nmid"}
_OPENINGS = {"pmatrix": "(", "bmatrix": "[", "vmatrix": "|", "cases": CASES_BRACE, "dcases": CASES_BRACE}
_LINE_ENVIRONMENTS = _words(
    "aligned align alignat alignedat flalign gathered gather split multline eqnarray equation displaymath math"
)
_WITH_COLUMNS = _words("array subarray tabular alignat alignedat")  # these have an argument before their content
_BRACED_TABLES = _words(r"\substack \matrix \pmatrix \cases")  # plain TeX's, and amsmath's for limits of two lines
_DOUBLE_BARS = _words(r"\| \Vert \lVert \rVert ‖")
_ANGLES = {"<": r"\langle", ">": r"\rangle"}
_SPELT = {"\\" + name: name for name in (*FUNCTION_NAMES, "liminf", "limsup", "lg", "deg", "hom", "mod", "Pr")}
_SPELT |= {r"\bmod": "mod", r"\Re": "Re", r"\Im": "Im"}
_REWRITTEN = {
    **dict.fromkeys(("°", r"\degree", r"\textdegree"), ("^", r"\circ")),
    **dict.fromkeys((r"\dotsm", r"\dotsi"), (r"\cdots",)),
    **dict.fromkeys((r"\cr", r"\newline"), (r"\\",)),
    r"\sb": ("_",),
    r"\sp": ("^",),
    r"\tag*": (r"\qquad",),
    r"\widecheck": (r"\check",),
    r"\underbar": (r"\underline",),
    r"\coloneqq": (":", "="),
    "·": (r"\cdot",),
    "’": ("'",),
}
_ROW_ENDS = ("}", "&", r"\\")


def tokenize(latex: str) -> list[str]:
    """Split LaTeX into commands and single characters, without those that only space, rule or size."""
    return [token for token in _tokens(latex) if token not in _GAPS and token != RULE]


def _tokens(latex: str) -> list[str]:
    spaced = in_plain_signs(_RUN_TOGETHER.sub(" ", _SKIPS.sub(r"\1 ", latex)))
    tokens = ["".join(token.split()) for token in _TOKEN.findall(spaced)]
    kept = (token for token in tokens if token not in _IGNORED and token != "\\")
    return [piece for token in kept for piece in _REWRITTEN.get(token, (token,))]


def in_plain_signs(latex: str) -> str:
    """Return LaTeX with scripts for small digits such as ², and ASCII for its full-width forms."""
    return latex if latex.isascii() else _SMALL.sub(_script, unicodedata.normalize("NFC", latex)).translate(_NARROW)


def _script(small: re.Match[str]) -> str:
    return ("^" if small[0][0] in _RAISED else "_") + "{" + small[0].translate(_FULL_SIZE) + "}"


def parse_latex(latex: str) -> Grid:
    """Return the lines of a formula. Unknown commands are taken for symbols. Raises `NotationError`."""
    tokens = _tokens(latex)
    if len(tokens) == 1:  # corpora of single symbols name an accent, a root sign or a bar without its argument
        if tokens[0] in _FRACTIONS:
            tokens = ["-"]
        elif describe(label := canonical(tokens[0])).role in (Role.ACCENT, Role.UNDER, Role.ROOT):
            tokens = [label, "{", "}"]
    parser = _Parser(tokens)
    grid = parser.grid(None)
    if len(grid) == 1 and len(grid[0]) == 1 and len(grid[0][0]) == 1 and id(grid[0][0][0]) in parser.line_blocks:
        grid = grid[0][0][0].cells or grid
    lines = [[node for cell in line for node in cell] for line in grid]
    rows = list(lines)
    for node in walk([lines]) if parser.after_gaps else ():
        rows += [cell for line in node.cells or () for cell in line]
        rows += [node.parts[ABOVE]] if node.label == r"\underline" else []
    for node in (node for row in rows for node in row[1:]) if parser.after_gaps else ():
        node.apart = id(node) in parser.after_gaps
    return [[line] for line in lines]


def spell(name: str) -> Row:
    """Return the symbols that a function name is written with."""
    pieces = re.findall("sin|cos|tan|log|lim|.", name)
    return [Node(piece if len(piece) == 1 else "\\" + piece) for piece in pieces]


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]
        self.depth = 0
        self.line_blocks: dict[int, Node] = {}
        self.after_gaps: dict[int, Node] = {}

    def peek(self) -> str | None:
        return self.tokens[-1] if self.tokens else None

    def expect(self, wanted: str | None) -> None:
        found = self.tokens.pop() if self.tokens else None
        if found != wanted:
            raise NotationError(f"unexpected {found}" if wanted is None else f"missing {wanted}")

    def grid(self, end: str | None, ruled: bool = False) -> Grid:
        """Return rows of cells. If `ruled`, each horizontal rule is a row too."""
        grid: Grid = [[]]
        while True:
            while ruled and self.peek() == RULE and not grid[-1]:
                self.tokens.pop()
                grid.insert(-1, [[Node(RULE)]])
            grid[-1].append(self.row())
            if self.peek() not in ("&", r"\\"):
                break
            if self.tokens.pop() == r"\\":
                grid.append([])
        self.expect(end)
        return [line for line in grid if any(line)] or [[[]]]

    def row(self, end: str | None = None) -> Row:
        row: Row = []
        gap = False
        while (token := self.peek()) is not None and token != end and token not in _ROW_ENDS:
            if token.startswith(r"\end{"):
                break
            if token in _GAPS or token == RULE:
                gap |= self.tokens.pop() in _GAPS
            elif token in ("^", "_") or (token == "'" and row and row[-1].label != r"\prime"):
                self.script(row)
            elif token in (r"\over", r"\choose", r"\atop"):
                self.tokens.pop()
                self.descend()
                rest = self.row(end)
                self.depth -= 1
                if token == r"\atop":
                    return [Node("", cells=[[row], [rest]])]
                return [Node("-", parts={ABOVE: row, BELOW: rest})] if token == r"\over" else _binomial(row, rest)
            else:
                nodes = self.atom()
                if not nodes and token == "{" and self.peek() in ("^", "_"):
                    nodes = [Node("")]
                if row and nodes and _opens_table(row[-1], nodes[0]):
                    row[-1].cells = nodes.pop(0).cells
                if nodes and (gap or token == r"\tag"):
                    self.after_gaps[id(nodes[0])], gap = nodes[0], False
                row += nodes
        return row

    def script(self, row: Row) -> None:
        token = self.tokens.pop()
        kind = SUB if token == "_" else SUP
        content = [Node(r"\prime")] if token == "'" else self.argument(token)
        if not content:
            return
        taken = row[-1].parts.get(kind, []) if row else []
        if not row or any(node.label != r"\prime" for node in taken):
            row.append(Node(""))
        row[-1].parts.setdefault(kind, []).extend(content)

    def argument(self, command: str) -> Row:
        while self.peek() in _GAPS or self.peek() == RULE:
            self.tokens.pop()
        token = self.peek()
        if token is None or token in (*_ROW_ENDS, "^", "_") or token.startswith(r"\end{"):
            raise NotationError(f"{command} lacks an argument")
        return self.atom()

    def optional(self) -> Row:
        if self.peek() != "[":
            return []
        self.tokens.pop()
        row = self.row("]")
        self.expect("]")
        return row

    def descend(self) -> None:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise NotationError("the formula nests too deeply")

    def atom(self) -> Row:
        self.descend()
        token = self.tokens.pop()
        if token == "{":
            row = self.row()
            self.expect("}")
        else:
            row = self.command(token)
        self.depth -= 1
        return row

    def command(self, token: str) -> Row:
        label = canonical(token)
        if token in (r"\left", r"\right"):
            sized = self.peek() != "."
            if not sized:
                self.tokens.pop()
            return [Node(_ANGLES[self.tokens.pop()])] if self.peek() in _ANGLES and sized else []
        if token in _SPACES:
            self.argument(token)
            return []
        if token == r"\textcolor":
            self.argument(token)
            return self.argument(token)
        if token in _WRAPPERS:
            row = self.argument(token)
            name = "".join(node.label for node in row)
            return spell(name) if name in FUNCTION_NAMES and not any(node.parts for node in row) else row
        if token in _ALPHABETS:
            row = self.argument(token)
            for node in row:
                if len(node.label) == 1 and node.label.isalnum():
                    node.label = f"{_ALPHABETS[token]}{{{node.label}}}"
            return row
        if token in _FRACTIONS:
            return [Node("-", parts={ABOVE: self.argument(token), BELOW: self.argument(token)})]
        if token in (r"\binom", r"\dbinom", r"\tbinom"):
            return _binomial(self.argument(token), self.argument(token))
        if token == r"\sqrt":
            index = self.optional()
            return [Node(token, parts={**({ABOVE: index} if index else {}), INSIDE: self.argument(token)})]
        if token == LONG_DIVISION:
            return [Node(token, parts={INSIDE: self.argument(token)})]
        if describe(label).role == Role.ACCENT:
            row = self.argument(token)
            if token == r"\overline" and len(row) > 1 and row[0] == Node(")"):
                return [Node(LONG_DIVISION, parts={INSIDE: row[1:]})]
            return [Node(label, parts={BELOW: row})]
        if describe(label).role == Role.UNDER:
            return [Node(label, parts={ABOVE: self.argument(token)})]
        if token == r"\textcircled":
            row = self.argument(token)
            if len(row) == 1 and row[0].label.isalnum():
                row[0].label = rf"\textcircled{{{row[0].label}}}"
            return row
        if token in (r"\tag", r"\pmod"):
            return [Node("("), *spell("mod" * (token == r"\pmod")), *self.argument(token), Node(")")]
        if token in _INTEGRALS:
            return [Node(r"\int") for _ in range(_INTEGRALS[token])]
        if token in _STACKS:
            return _stacked(self.argument(token), _STACKS[token], self.argument(token))
        if token == r"\buildrel":
            mark = self.row(r"\over")
            self.expect(r"\over")
            return _stacked(mark, ABOVE, self.argument(token))
        if token in _LABELLED:
            parts = {BELOW: self.optional(), ABOVE: self.argument(token)}
            return [Node(_LABELLED[token], parts={kind: row for kind, row in parts.items() if row})]
        if token == r"\not" and self.peek() in _NEGATIONS:
            return [Node(_NEGATIONS[self.tokens.pop()])]
        if token.startswith(r"\begin{"):
            return self.environment(token[7:-1].removesuffix("*"), rf"\end{token[6:]}")
        if token in _BRACED_TABLES and self.peek() == "{":
            self.tokens.pop()
            return self.environment(token[1:], "}")
        if token in _SPELT:
            return spell(_SPELT[token])
        if token in _DOUBLE_BARS:
            return [Node("|"), Node("|")]
        return [Node(label)]

    def environment(self, name: str, end: str) -> Row:
        if name in _WITH_COLUMNS:
            self.optional()
            self.argument(rf"\begin{{{name}}}")
        node = Node(_OPENINGS.get(name, ""), cells=self.grid(end, ruled=name not in _OPENINGS))
        if name in _LINE_ENVIRONMENTS or any(map(is_rule, node.cells or ())):
            self.line_blocks[id(node)] = node
        if name == "Vmatrix":
            return [Node("|"), Node("|", cells=node.cells), Node("|"), Node("|")]
        if name == "rcases":
            return [node, Node(r"\}")]
        if name == "Bmatrix":
            return [Node(CASES_BRACE, cells=node.cells), Node(r"\}")]
        return [node, Node(MATRIX_BRACKETS[node.label])] if node.label in MATRIX_BRACKETS else [node]


def _stacked(mark: Row, kind: str, base: Row) -> Row:
    base = base or [Node("")]
    base[-1].parts.setdefault(kind, []).extend(mark)
    return base


def _binomial(top: Row, bottom: Row) -> Row:
    return [Node("(", cells=[[top], [bottom]], binomial=True), Node(")")]


def _opens_table(bracket: Node, table: Node) -> bool:
    free = bracket.cells is None and not bracket.parts and bracket.label in (*MATRIX_BRACKETS, CASES_BRACE)
    return free and not table.label and table.cells is not None
