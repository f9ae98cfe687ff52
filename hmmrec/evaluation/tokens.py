"""The ``tokens`` metric: edits between two formulas, each in the one spelling that all its spellings share."""

from rapidfuzz.distance import Levenshtein

from hmmrec.errors import NotationError
from hmmrec.notation.formula import Grid, Node, Row, function_at, is_rule, spelt_out, walk
from hmmrec.notation.latex_parser import parse_latex, spell, tokenize
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, canonical, describe

_ARGUMENTS = {Role.ROOT: (INSIDE,), Role.ACCENT: (BELOW,), Role.UNDER: (ABOVE,)}
_BRACE_LABELS = {r"\underbrace": ((BELOW, SUB),), r"\overbrace": ((ABOVE, SUP),)}
_LIMITS = ((BELOW, SUB), (ABOVE, SUP))
_PRIME = r"\prime"
_SYNTAX = frozenset(["{", "}", "^", "_", "&", r"\\", r"\frac", r"\overset", r"\underset"])


def read_latex(latex: str) -> Grid:
    """Return the normal form of any text. What does not parse becomes one row of its tokens."""
    try:
        return normalize(parse_latex(latex))
    except NotationError:
        return [[[Node(token) for token in _flat_tokens(latex)]]]


def _flat_tokens(latex: str) -> list[str]:
    tokens: list[str] = []
    for token in tokenize(latex):
        if token in (r"\left", r"\right"):
            continue
        if token[0] == "\\" and token[1:] in FUNCTION_NAMES:
            spelt = [node.label for node in spell(token[1:])]
        else:
            spelt = [token if token in _SYNTAX else canonical(token)]
        is_bare_script = tokens[-1:] in (["^"], ["_"]) and token not in _SYNTAX
        tokens += ["{", *spelt, "}"] if is_bare_script else spelt
    return tokens


def normalize(grid: Grid) -> Grid:
    """Return a formula without the differences that LaTeX does not show, or that handwriting does not."""
    grid = _normal_table(grid)
    if len(grid) == len(grid[0]) == len(grid[0][0]) == 1:
        (node,) = grid[0][0]
        if not node.label and node.cells and not node.parts:
            return node.cells
    return grid


def _normal_table(grid: Grid) -> Grid:
    table: Grid = []
    for line in grid:
        cells = list(map(_normal_row, line))
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        if not (table and is_rule(cells) and is_rule(table[-1])):  # a double rule says no more than a single one
            table.append(cells)
    return table


def _normal_row(row: Row) -> Row:
    nodes: Row = []
    for node in spelt_out(row):
        parts = dict(zip(node.parts, map(_normal_row, node.parts.values()), strict=True))
        copy = Node(node.label, None, parts, node.cells and _normal_table(node.cells), node.binomial)
        if not (nodes and _absorb(nodes[-1], copy)):
            nodes.append(copy)
    normal: Row = []
    index = 0
    while index < len(nodes):
        name, count = function_at(nodes, index) or ("", 1)
        last = nodes[index + count - 1]
        has_limits = name or describe(last.label).role == Role.BIG
        for limit, script in _LIMITS if has_limits else _BRACE_LABELS.get(last.label, ()):
            if limit in last.parts and script not in last.parts:
                last.parts[script] = last.parts.pop(limit)
        normal += spell(name) if name else [last]
        normal[-1].parts = last.parts
        index += count
    return normal


def _absorb(base: Node, node: Node) -> bool:
    """Give `base` a prime that follows it on the baseline, or the scripts of an empty group. Tell if that was done."""
    if node.label not in ("", _PRIME) or node.cells or base.cells or base.label == _PRIME:
        return False
    scripts = dict(node.parts)
    if node.label:
        scripts[SUP] = [Node(_PRIME), *scripts.get(SUP, [])]
    if scripts.keys() - {SUB, SUP} or any(n.label != _PRIME for kind in scripts for n in base.parts.get(kind, ())):
        return False
    for kind, row in scripts.items():
        base.parts.setdefault(kind, []).extend(row)
    return True


def to_tokens(grid: Grid) -> list[str]:
    """Return the tokens of a formula in normal form. Every argument has braces, and a subscript comes first."""
    tokens: list[str] = []
    _write_table(grid, tokens)
    return tokens


def _write_table(grid: Grid, tokens: list[str]) -> None:
    for number, line in enumerate(grid):
        tokens += [r"\\"] if number else []
        for column, cell in enumerate(line):
            tokens += ["&"] if column else []
            for node in cell:
                _write_node(node, tokens)


def _write_node(node: Node, tokens: list[str]) -> None:
    def group(row: Row, opening: str = "{", closing: str = "}") -> None:
        tokens.append(opening)
        for child in row:
            _write_node(child, tokens)
        tokens.append(closing)

    role, parts = describe(node.label).role, dict(node.parts)
    is_fraction = role == Role.BAR and ABOVE in parts and BELOW in parts
    index = parts.pop(ABOVE, []) if role == Role.ROOT else []
    own = (ABOVE, BELOW) if is_fraction else _ARGUMENTS.get(role, ())
    arguments = [parts.pop(kind, []) for kind in own]
    stacked = [
        (command, parts[kind]) for kind, command in ((BELOW, r"\underset"), (ABOVE, r"\overset")) if kind in parts
    ]
    for command, row in stacked:
        tokens.append(command)
        group(row)
        tokens.append("{")
    if node.label:
        tokens.append(r"\frac" if is_fraction else node.label)
    if index:
        group(index, "[", "]")
    for row in arguments:
        group(row)
    tokens += ["}"] * len(stacked)
    for kind, mark in ((SUB, "_"), (SUP, "^")):
        if kind in parts:
            tokens.append(mark)
            group(parts[kind])
    if node.cells is not None:
        tokens.append(r"\begin{matrix}")
        _write_table(node.cells, tokens)
        tokens.append(r"\end{matrix}")


def edit_distance(truth: list[str], prediction: list[str]) -> int:
    """Return the fewest insertions, deletions and substitutions that turn one list into the other."""
    return Levenshtein.distance(truth, prediction)


def substitutions(truth: list[str], prediction: list[str]) -> list[tuple[str, str]]:
    """Return the symbols that a shortest list of edits replaces, each with its replacement."""
    edits = Levenshtein.editops(truth, prediction)
    pairs = [(truth[edit.src_pos], prediction[edit.dest_pos]) for edit in edits if edit.tag == "replace"]
    return [pair for pair in pairs if _SYNTAX.isdisjoint(pair)]


def matrix_shapes(grid: Grid) -> list[list[int]]:
    """Return, for each matrix in reading order, the number of cells in each of its rows."""
    whole = [grid] if any(len(line) > 1 for line in grid) else []
    return [[len(line) for line in table] for table in whole + [node.cells for node in walk(grid) if node.cells]]
