"""Formulas to train on: pieces of real ones, with symbols swapped, and made-up ones for what the corpora lack."""

import random
import re
import string
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from hmmrec.errors import NotationError
from hmmrec.layout.edges import edges
from hmmrec.layout.grammar import rule, violation
from hmmrec.notation.formula import Grid, Node, Row, function_at, is_rule, to_layout, walk
from hmmrec.notation.handwritten import as_handwritten, rows_of
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import RULE, Role, Shape, canonical, describe
from hmmrec.notation.vocabulary import STAND_INS
from hmmrec.training.synthesis.templates import SIDE_BY_SIDE, TEMPLATES, column_sum, long_division

PRIOR_RENAMING = 0.3
"""A prior should know which symbols are usual, so its formulas are renamed less often than those that are drawn."""
_FIXED = r"""\prime ! ? \% \vdots \ddots \infty \angle \forall \exists \cdots \$ \& \checkmark \triangle \square
    \overbrace \top \bigcirc \lim \int \oint \measuredangle \nexists \blacksquare""".split()
_MOST_SYMBOLS = 48
_ACCENTED = 0.1  # of formulas get accents that they did not have
_TICKED = 0.02
_WORKING = 0.1  # of pieces begin as a line of working does
_LEADS = r"= = = = \Rightarrow \Rightarrow \Rightarrow \Leftrightarrow \therefore \rightarrow".split()
_COUNTED = 3000  # formulas, for how usual each label is
_FLATTENING = 0.4  # a symbol is renamed to another in proportion to that one's count raised to this power
_PLAIN_CAPITALS = 0.6  # of calligraphic ones, since most people write them so
_LIMITS_UNDER = {r"\lim": 0.85, r"\int": 0.1, r"\oint": 0.1}  # how often; for other big operators, 0.7


def usable(grid: Grid, labels: frozenset[str]) -> bool:
    """Respell a formula as a hand writes it, and say whether it is then a tree of the grammar over `labels`."""
    nodes = list(walk(as_handwritten(grid)))
    for node in nodes:
        if node.label not in labels:
            node.label = STAND_INS.get(node.label, "") if not node.parts or node.label.isalpha() else ""
        cells = [cell for line in node.cells or () for cell in line]
        if node.label not in labels or not all(node.parts.values()) or not all(cells):
            return False
    if sum(node.label == RULE for node in nodes) != sum(map(is_rule, grid[1:])):
        return False
    layout = to_layout(grid)
    return bool(nodes) and violation(edges(layout), [rule(symbol.label) for symbol in layout.symbols]) is None


def _size(row: Row) -> int:
    return sum(1 for _ in walk([[row]]))


def stands_alone(label: str) -> bool:
    info = describe(label)
    return rule(label).required is None and info.shape != Shape.HIGH and info.role != Role.RULE


def _family(label: str) -> str:
    role = describe(label).role
    if label in _FIXED or role not in (Role.OPERAND, Role.BINARY, Role.RELATION, Role.ACCENT, Role.FUNCTION, Role.BIG):
        return label
    return "digit" if label.isdigit() else "circled" if label.startswith(r"\textcircled") else role


class Formulas:
    """An endless supply of formulas over a set of labels.

    A source is drawn from in proportion to its weight, by default the root of its size.
    """

    def __init__(
        self,
        sources: Sequence[Sequence[str]],
        labels: Sequence[str],
        rng: random.Random,
        weights: Sequence[float] | None = None,
    ) -> None:
        self.sources, self.labels, self.rng = sources, frozenset(labels), rng
        weights = weights or [len(source) ** 0.5 for source in sources]
        self._weights = list(accumulate(w if source else 0 for w, source in zip(weights, sources, strict=True)))
        self.all = sorted(labels)
        self._counts = self._count()
        self.families: dict[str, list[str]] = {}
        for label in self.all:
            self.families.setdefault(_family(label), []).append(label)
        self._shares = {
            family: list(accumulate((self._counts[label] + 0.5) ** _FLATTENING for label in members))
            for family, members in self.families.items()
        }
        self._letters = self.families.get(Role.OPERAND, self.all)
        self._usual = list(accumulate((self._counts[label] + 0.1) ** 0.8 for label in self._letters))

    def _count(self) -> Counter[str]:
        """Return in how many of some formulas each label stands."""
        counts: Counter[str] = Counter()
        rng = random.Random(0)
        for source in rng.choices(self.sources, cum_weights=self._weights, k=_COUNTED):
            counts.update(set(re.findall(r"\\mathbb ?\{ ?. ?\}|\\[A-Za-z]+|\S", rng.choice(source))))
        spelt: Counter[str] = Counter()
        for name, count in counts.items():
            spelt[canonical(name.replace(" ", ""))] += count
        return spelt

    def draw(self, renaming: float = 1.0) -> Grid:
        """Return a formula. `renaming` scales the chance that it is made up, or that its symbols are swapped."""
        rng = self.rng
        makers = (self._piece, self._template, self._random, self._matrices, self._lines, self._spread, self._columns)
        shares = (66, 8 + 12 * renaming, 2 + 8 * renaming, 5, 3, 2.5, 1.5)
        while True:
            try:
                grid = rng.choices(makers, shares)[0]()
            except NotationError:
                continue
            if usable(grid, self.labels) and sum(1 for _ in walk(grid)) <= _MOST_SYMBOLS:
                self._swap_symbols(grid, renaming)
                if Role.ACCENT in self.families and rng.random() < _ACCENTED * renaming:
                    self._add_accents(grid)
                if rng.random() < _TICKED * renaming and r"\checkmark" in self.labels and not any(map(is_rule, grid)):
                    grid[-1][-1].append(Node(r"\checkmark"))
                return grid

    def weight(self, label: str) -> float:
        """Return how often a label should be drawn in place of another: at least 1, and more for usual ones."""
        return (self._counts[label] + 1) ** _FLATTENING

    def _letter(self) -> str:
        return self.rng.choices(self._letters, cum_weights=self._usual)[0]

    def _piece(self) -> Grid:
        row = self._terms(int(self.rng.triangular(3, 38, 12)))
        goes_on = self.rng.random() < _WORKING and all(describe(node.label).role != Role.RELATION for node in row[:1])
        return [[[Node(self.rng.choice(_LEADS))] * goes_on + row]]

    def _terms(self, most: int) -> Row:
        """Return a run of whole terms from a real formula, of at most about `most` symbols."""
        rng = self.rng
        row = rng.choice(parse_latex(rng.choice(rng.choices(self.sources, cum_weights=self._weights)[0])))[0]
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
            return max(rng.sample(inner, min(len(inner), 3)), key=_size) if inner else [Node(self._letter())]
        piece = [node for term in terms[start:end] for node in term]
        drop = start > 0 and len(piece) > 1 and rng.random() < (0.4 if piece[0].label == "-" else 0.93)
        for node in piece:
            node.apart = node.apart and node is not piece[drop] and most > 5
        return piece[drop:]

    def _short(self, most: int = 5) -> str:
        row = self._terms(self.rng.randint(1, most))
        return grid_to_latex([[row]]) if usable([[row]], self.labels) else self._letter()

    def fill(self, template: str) -> Grid:
        """Return a formula from a template, as `hmmrec.training.synthesis.templates` has them."""
        rng, count = self.rng, 1
        while count:
            template, count = re.subn("«([^«»]*)»", lambda match: rng.choice(match[1].split("¦")), template)
        letters = [self._letter() for _ in range(3)]
        fillers = {
            "@": self._short,
            "¶": lambda: rng.choice(letters),
            "¤": lambda: rng.choice(string.ascii_uppercase + "AAABBBCCDEXY"),
            "§": lambda: rng.choice("001112223456789"),
        }
        return parse_latex(re.sub("[@¶¤§]", lambda match: f" {fillers[match[0]]()} ", template))

    def _template(self) -> Grid:
        return self.fill(self.rng.choice(TEMPLATES))

    def _spread(self) -> Grid:
        """Return a line with wide gaps in it."""
        if self.rng.random() < 0.6:
            return self.fill(self.rng.choice(SIDE_BY_SIDE))
        left, right = self._terms(12), self._terms(9) if self.rng.random() < 0.6 else self.fill("(§)")[0][0]
        for node in right[:1]:
            node.apart = True
        return [[left + right]]

    def _columns(self) -> Grid:
        return parse_latex((column_sum if self.rng.random() < 0.6 else long_division)(self.rng))

    def _random(self) -> Grid:
        """Return symbols in no sensible order, so that context alone never decides a label."""
        rng = self.rng
        plain = [label for label in self.all if stands_alone(label)]

        def row(most: int, depth: int) -> Row:
            nodes = [
                Node(self._letter() if rng.random() < 0.4 else rng.choice(plain)) for _ in range(rng.randint(1, most))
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
            ((2, 2),) * 4 + ((3, 3), (3, 3), (2, 1), (3, 1), (1, 2), (1, 3), (2, 3), (2, 3), (3, 2), (3, 4), (4, 4))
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
            return self.fill(rf"«¦¶(¶)=¦¶=»\begin{{cases}}{lines}\end{{cases}}")
        second = self._matrix()
        return self.fill(f"«¦¦¶=¦@=¦§¦\\det»{self._matrix()}«¦¦¦^{{«§¦-1¦T¦n»}}¦=@¦«¦=¦+¦\\times»{second}»")

    def _lines(self) -> Grid:
        rng = self.rng
        lines = [self._terms(rng.randint(1, 14)) for _ in range(rng.choice((2, 2, 2, 3, 3, 4)))]
        return [[[Node("=")] * (index > 0 and rng.random() < 0.3) + line] for index, line in enumerate(lines)]

    def _add_accents(self, grid: Grid) -> None:
        """Put an accent on one letter, wherever it stands on a line or in a fraction."""
        rng = self.rng
        rows = [cell for line in grid for cell in line]
        rows += [part for row in rows for node in row if node.label == "-" for part in node.parts.values()]
        letters = [
            node
            for row in rows
            if not any(function_at(row, index) for index in range(len(row) - 1))
            for node in row
            if describe(node.label).role == Role.OPERAND and describe(node.label).unicode.isalpha()
        ]
        (accent,) = rng.choices(self.families[Role.ACCENT], cum_weights=self._shares[Role.ACCENT])
        accent, kind = (
            (r"\underline", ABOVE) if rng.random() < 0.07 and r"\underline" in self.labels else (accent, BELOW)
        )
        chosen = rng.choice(letters).label if letters else None
        for node in letters:
            if node.label == chosen and BELOW not in node.parts and rng.random() < 0.85:
                node.label, node.parts = accent, {kind: [Node(node.label)], **node.parts}

    def _swap_symbols(self, grid: Grid, renaming: float) -> None:
        """Rename symbols throughout a formula, so that rare ones are seen and no formula is learnt by heart."""
        rng = self.rng
        nodes = list(walk(grid))
        rows = rows_of(grid)
        names: set[int] = set()
        for row in rows:
            for index in range(len(row) - 1):
                if function := function_at(row, index):
                    names.update(id(node) for node in row[index : index + function[1]])
        rare, digits = (rng.random() < renaming * share for share in (0.35, 0.3))
        renamed = {}
        for label in dict.fromkeys(node.label for node in nodes):
            family = _family(label)
            if digits if family == "digit" else rare and rng.random() < (0.5 if family == Role.OPERAND else 0.2):
                renamed[label] = rng.choices(self.families[family], cum_weights=self._shares[family])[0]
            elif label.startswith(r"\mathcal") and label[-2] in self.labels and rng.random() < _PLAIN_CAPITALS:
                renamed[label] = label[-2]
        for node in nodes:
            if id(node) not in names:
                node.label = renamed.get(node.label, node.label)
            under = _LIMITS_UNDER.get(node.label, 0.7) if describe(node.label).role == Role.BIG else 0
            under = 0.7 if id(node) in names and node.label in ("x", "n") and SUP not in node.parts else under
            if node.parts and rng.random() < under:
                node.parts = {{SUB: BELOW, SUP: ABOVE}.get(kind, kind): row for kind, row in node.parts.items()}
