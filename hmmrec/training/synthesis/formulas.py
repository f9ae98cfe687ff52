"""Formulas to train on: pieces of real ones, with symbols swapped, and made-up ones for what the corpora lack."""

import random
import re
from collections.abc import Sequence

from hmmrec.errors import NotationError
from hmmrec.layout.edges import edges
from hmmrec.layout.grammar import rule, violation
from hmmrec.notation.formula import Grid, Node, Row, function_at, to_layout, walk
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import Role, Shape, describe
from hmmrec.notation.vocabulary import CROHME

_PLAINER = {r"\triangle": r"\Delta", r"\bigtriangleup": r"\Delta", r"\varrho": r"\rho", r"\bullet": r"\cdot"}
_FIXED = (r"\prime", "!", "?", r"\%", r"\vdots", r"\ddots", r"\infty", r"\angle", r"\forall", r"\exists", r"\cdots")
_MOST_SYMBOLS = 48

# @ stands for a short piece of a real formula, ¶ for a letter, § for a digit, and «a¦b» for a choice.
_TEMPLATES = (
    r"«\ln¦\exp¦\det¦\cot¦\sec¦\csc¦\sinh¦\cosh¦\tanh¦\arctan¦\arcsin¦\arccos¦\log¦\tan»«(@)¦ ¶¦ §¶¦^2 ¶»«¦=@¦+@»",
    r"«¦@=»«\max¦\min»«¦_{¶}¦_{¶\in ¶}»«(@,@)¦ @»",
    r"«¦@=»\log«¦_{§}¦_{¶}¦_{10}»«(@)¦ ¶¦ §»«¦=@¦+\log_{¶}¶»",
    r"«¦@=»\lim_{¶\rightarrow«0¦\infty¦+\infty¦-\infty¦ §¦ ¶¦0^+»}«@¦\frac{@}{@}¦ ¶_{n}»«¦=@»",
    r"«¦@=»«\sum¦\sum¦\prod»«_{¶=§}^{«n¦N¦\infty¦@»}¦_{¶}¦_{¶\in ¶}¦_{¶<¶}¦» @",
    r"«¦@=»«\int¦\int¦\int¦\oint¦\int\int»«¦_{§}^{@}¦_{¶}^{¶}¦_{¶}¦_{-\infty}^{\infty}» @ d¶",
    r"«¦@=¦@+»\sqrt«[§]¦[¶]¦¦»{«@¦\frac{@}{@}¦§+\sqrt{@}¦§+\sqrt{§+\sqrt{@}}»}«¦=@»",
    r"«¦@=»\binom{«n¦n¦n+§¦2n¦§¦@»}{«k¦r¦§¦k-1¦¶»}«¦@¦=@»",
    r"@«\xrightarrow{@}¦\xrightarrow{¶}¦\overset{¶}{=}¦\overset{?}{=}¦\overset{def}{=}» @",
    r"«\forall¦\exists¦» ¶«\in¦\notin¦\in»«\mathbb{R}¦\mathbb{N}¦\mathbb{Z}¦\mathbb{Q}¦\mathbb{C}¦ ¶»«¦^{§}¦,@¦:@»",
    r"«¶¦\emptyset¦\{@\}¦\{¶,¶\}»«\cup¦\cap¦\setminus¦\subset¦\subseteq¦\supset¦\supseteq» ¶«¦=\emptyset¦=\{@\}»",
    r"«¦\neg» ¶«\wedge¦\vee¦\Rightarrow¦\Leftrightarrow»«¦\neg» ¶«¦\equiv ¶»",
    r"«\lfloor @\rfloor¦\lceil @\rceil¦\langle @,@\rangle¦|@|¦[@,@]¦\{@\}¦(@)!¦||@||»«¦=@¦\leq @¦<@»",
    r"«\hat¦\bar¦\vec¦\dot¦\tilde»{¶}«¦_{¶}¦^{§}»«=¦+¦\cdot¦\times»«\hat¦\bar¦\vec¦\dot¦\tilde¦\overline»{«¶¦¶¦¶¶»}",
    r"¶«'¦''¦'»(¶)=@",
    r"¶_{1}«,¶_{2},\ldots,¦+¶_{2}+\cdots+¦+\ldots+» ¶_{n}",
    r"«§¦§§¦0».«§¦§§¦§§§»«+¦-¦\times¦\div¦=¦\pm¦\approx»«§§¦§.§§¦§§§¦§/§»«¦\%¦=§§.§»",
    r"«@^{\frac{@}{§}}¦¶^{¶^{@}}¦¶_{¶_{§}}¦\frac{@}{§+\frac{@}{@}}¦(\frac{@}{@})^{@}¦e^{-@}»«¦=@¦+@»",
)


def usable(grid: Grid, labels: frozenset[str]) -> bool:
    """Make a formula's labels plain, and say whether it is a tree of the grammar over `labels`."""
    nodes = list(walk(grid))
    for node in nodes:
        node.label = _PLAINER.get(node.label) or re.sub(r"^\\math(?:cal|frak)\{(.)\}$", r"\1", node.label)
        cells = [cell for line in node.cells or () for cell in line]
        if node.label not in labels or not all(node.parts.values()) or not all(cells):
            return False
    layout = to_layout(grid)
    return bool(nodes) and violation(edges(layout), [rule(symbol.label) for symbol in layout.symbols]) is None


def _size(row: Row) -> int:
    return sum(1 for _ in walk([[row]]))


def _family(label: str) -> str:
    info = describe(label)
    if label in _FIXED or info.role not in (Role.OPERAND, Role.BINARY, Role.RELATION, Role.ACCENT, Role.FUNCTION):
        return label
    return "digit" if label.isdigit() else info.role


class Formulas:
    """An endless supply of formulas over a set of labels."""

    def __init__(self, sources: Sequence[Sequence[str]], labels: Sequence[str], rng: random.Random) -> None:
        self.sources = [source for source in sources if source]
        self.labels, self.rng = frozenset(labels), rng
        self.all = sorted(labels)
        self.families: dict[str, list[str]] = {}
        for label in self.all:
            self.families.setdefault(_family(label), []).append(label)
        self.letters = [label for label in self.families.get(Role.OPERAND, self.all) if label in CROHME] or self.all

    def draw(self, renaming: float = 1.0) -> Grid:
        """Return a formula. `renaming` scales the chance that its symbols are swapped for others."""
        rng = self.rng
        makers = (self._piece, self._template, self._random, self._matrices, self._lines)
        while True:
            try:
                grid = rng.choices(makers, (68, 15, 7, 6, 4))[0]()
            except NotationError:
                continue
            if usable(grid, self.labels) and sum(1 for _ in walk(grid)) <= _MOST_SYMBOLS:
                self._swap_symbols(grid, renaming)
                return grid

    def _piece(self) -> Grid:
        return [[self._terms(int(self.rng.triangular(3, 38, 12)))]]

    def _terms(self, most: int) -> Row:
        """Return a run of whole terms from a real formula, of at most about `most` symbols."""
        rng = self.rng
        row = rng.choice(parse_latex(rng.choice(rng.choice(self.sources))))[0]
        if len(row) > 1 and row[-1].label in (".", ",") and rng.random() < 0.9:
            row.pop()
        terms: list[Row] = [[]]
        depth = 0
        for node in row:
            role = describe(node.label).role
            joins = role in (Role.RELATION, Role.BINARY) or node.label == "," or (role == Role.BAR and not node.parts)
            if joins and depth == 0 and terms[-1]:
                terms.append([])
            terms[-1].append(node)
            depth = max(depth + (role == Role.OPEN) - (role == Role.CLOSE), 0)
        sizes = [_size(term) for term in terms]
        start = 0 if sum(sizes) <= most or rng.random() < 0.4 else rng.randrange(len(terms))
        end = start + 1
        while end < len(terms) and sum(sizes[start : end + 1]) <= most:
            end += 1
        if sizes[start] > 1.5 * most + 1:
            inner = [part for node in walk([[terms[start]]]) for part in node.parts.values() if _size(part) <= most]
            return max(rng.sample(inner, min(len(inner), 3)), key=_size) if inner else [Node(rng.choice(self.letters))]
        piece = [node for term in terms[start:end] for node in term]
        drop = start > 0 and len(piece) > 1 and rng.random() < (0.4 if piece[0].label == "-" else 0.93)
        return piece[drop:]

    def _short(self, most: int = 5) -> str:
        row = self._terms(self.rng.randint(1, most))
        return grid_to_latex([[row]]) if usable([[row]], self.labels) else self.rng.choice(self.letters)

    def _fill(self, template: str) -> Grid:
        rng, count = self.rng, 1
        while count:
            template, count = re.subn("«([^«»]*)»", lambda match: rng.choice(match[1].split("¦")), template)
        letters = rng.choices(self.letters, k=2) + rng.choices("xxnikab")
        fillers = {"@": self._short, "¶": lambda: rng.choice(letters), "§": lambda: rng.choice("001112223456789")}
        return parse_latex(re.sub("[@¶§]", lambda match: f" {fillers[match[0]]()} ", template))

    def _template(self) -> Grid:
        return self._fill(self.rng.choice(_TEMPLATES))

    def _random(self) -> Grid:
        """Return symbols in no sensible order, so that context alone never decides a label."""
        rng = self.rng
        plain = [label for label in self.all if rule(label).required is None and describe(label).shape != Shape.HIGH]

        def row(most: int, depth: int) -> Row:
            nodes = [
                Node(rng.choice(self.letters if rng.random() < 0.3 else plain)) for _ in range(rng.randint(1, most))
            ]
            for node in nodes if depth < 2 else ():
                if rng.random() < 0.1:
                    node.label, node.parts = "-", {ABOVE: row(3, depth + 1), BELOW: row(3, depth + 1)}
                elif describe(node.label).role in (Role.OPERAND, Role.BIG, Role.CLOSE):
                    node.parts = {kind: row(2, depth + 1) for kind in (SUB, SUP) if rng.random() < 0.17}
            return nodes

        return [[row(9, 0)]]

    def _matrix(self) -> str:
        rng = self.rng
        rows, columns = rng.choice(
            ((2, 2),) * 4 + ((3, 3), (3, 3), (2, 1), (3, 1), (1, 2), (1, 3), (2, 3), (3, 2), (4, 4))
        )
        cell = rng.choice(("«§¦§¦§¦-§¦§§¦0¦1»", "«§¦0¦1¦-§»", "«¶¦¶¦§¦-¶¦§¶»", "¶_{«§¦§§»}", "«@¦§¦¶¦\\frac{§}{§}»"))
        cell = cell if rng.random() < 0.93 else r"«¦-»«\cos¦\sin» ¶"
        cells = [[cell] * columns for _ in range(rows)]
        if max(rows, columns) > 2 and rng.random() < 0.45:
            for i in range(rows):
                for j in range(columns):
                    down, across = rows > 2 and i == rows - 2, columns > 2 and j == columns - 2
                    cells[i][j] = (cell, r"\cdots", r"\vdots", r"\ddots")[2 * down + across]
        name = rng.choice(("pmatrix", "pmatrix", "bmatrix", "bmatrix", "vmatrix"))
        return rf"\begin{{{name}}}" + r"\\".join(" & ".join(line) for line in cells) + rf"\end{{{name}}}"

    def _matrices(self) -> Grid:
        if self.rng.random() < 0.2:
            line = self.rng.choice(("@«¦,»&¶«<¦>¦=¦\\leq¦\\geq¦\\neq»«0¦§¦¶»", "@«+¦-»@=«§¦@»", "¶=@"))
            lines = r"\\".join([line] * self.rng.choice((2, 2, 3)))
            return self._fill(rf"«¦¶(¶)=¦¶=»\begin{{cases}}{lines}\end{{cases}}")
        second = self._matrix()
        return self._fill(f"«¦¦¶=¦@=¦§¦\\det»{self._matrix()}«¦¦¦^{{«§¦-1¦T¦n»}}¦=@¦«¦=¦+¦\\times»{second}»")

    def _lines(self) -> Grid:
        rng = self.rng
        lines = [self._terms(rng.randint(1, 14)) for _ in range(rng.choice((2, 2, 2, 3, 3, 4)))]
        return [[[Node("=")] * (index > 0 and rng.random() < 0.3) + line] for index, line in enumerate(lines)]

    def _swap_symbols(self, grid: Grid, renaming: float) -> None:
        """Rename symbols throughout a formula, so that rare ones are seen and no formula is learnt by heart."""
        rng = self.rng
        nodes = list(walk(grid))
        rows = [cell for line in grid for cell in line] + [row for node in nodes for row in node.parts.values()]
        names: set[int] = set()
        for row in rows:
            for index in range(len(row) - 1):
                if function := function_at(row, index):
                    names.update(id(node) for node in row[index : index + function[1]])
        rare, familiar, digits = (rng.random() < renaming * share for share in (0.22, 0.45, 0.3))
        renamed = {}
        for label in dict.fromkeys(node.label for node in nodes):
            family = _family(label)
            if (rare and rng.random() < (0.4 if family == Role.OPERAND else 0.25)) or (family == "digit" and digits):
                renamed[label] = rng.choice(self.families[family])
            elif familiar and family == Role.OPERAND and label not in CROHME:
                renamed[label] = rng.choice(self.letters)
        for node in nodes:
            if id(node) not in names:
                node.label = renamed.get(node.label, node.label)
            # Limits are written under a sum more often than beside it, and the other way round for an integral.
            under = {r"\sum": 0.8, r"\prod": 0.8, r"\lim": 0.93, r"\int": 0.1, r"\oint": 0.1}.get(node.label, 0)
            under = 0.7 if id(node) in names and node.label in ("x", "n") and SUP not in node.parts else under
            if node.parts and rng.random() < under:
                node.parts = {{SUB: BELOW, SUP: ABOVE}.get(kind, kind): row for kind, row in node.parts.items()}
