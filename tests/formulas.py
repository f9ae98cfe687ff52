"""Synthetic layouts and ink for the tests of notations and metrics."""

import random
from itertools import pairwise

import numpy as np

from hmmrec.ink.ink import Ink, Stroke
from hmmrec.layout.grammar import rule
from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS, Node, to_layout
from hmmrec.notation.latex_parser import parse_latex, spell
from hmmrec.notation.layout import ABOVE, BELOW, KINDS, SUB, SUP, Layout, Symbol
from hmmrec.notation.symbols import FUNCTION_NAMES, RULE, SYMBOLS

_LABELS = [label for label in SYMBOLS if label != RULE]
_LABELS += [*10 * ["-", r"\sqrt", r"\prime", r"\sum", r"\rightarrow", "[", "]", "|", "(", ".", "1", "h", "n"]]
_LABELS += 5 * [r"\hat", r"\bar", r"\int", r"\underline", r"\underbrace", r"\overbrace", r"\longdiv", ")", ",", "="]


def inked(formula, strokes=None):
    """Return ink and a layout for LaTeX or a layout. `strokes` lists each symbol's stroke numbers."""
    layout = to_layout(parse_latex(formula)) if isinstance(formula, str) else formula
    strokes = strokes or [(number,) for number in range(len(layout.symbols))]
    symbols = tuple(Symbol(symbol.label, tuple(own)) for symbol, own in zip(layout.symbols, strokes, strict=True))
    count = 1 + max(max(own) for own in strokes)
    ink = Ink(tuple(Stroke(np.array([[10.0 * n, 0], [10 * n + 6, 12.5]]), str(n)) for n in range(count)), "synthetic")
    return ink, Layout(symbols, layout.relations)


def random_layout(seed, frequent=()):
    """Return a tree within the grammar, however little sense it makes. `frequent` labels make up much of it."""
    rng = random.Random(seed)

    def label():
        return rng.choice(frequent if frequent and rng.random() < 0.3 else _LABELS)

    def ruled(grid, chance):
        for at in reversed(range(len(grid) + 1)):
            if rng.random() < chance:
                grid.insert(at, [[Node(RULE)]])
        return grid

    def line():
        nodes = row(0)
        for node in nodes[1:]:
            node.apart = rng.random() < 0.1
        return [nodes]

    def with_parts(node, depth):
        own = rule(node.label)
        kinds = [kind for kind in (SUB, SUP, ABOVE, BELOW) if own.allowed[KINDS.index(kind)]]
        chosen = [kind for kind in kinds if depth < 3 and rng.random() < 0.3]
        chosen = [ABOVE, BELOW] if own.fraction and chosen else chosen
        chosen += [] if own.required is None else [KINDS[own.required]]
        node.parts = {kind: row(depth + 1) for kind in chosen}
        return node

    def row(depth):
        nodes = []
        for _ in range(rng.randint(1, 4 if depth == 0 else 2)):
            chance = rng.random()
            if chance < 0.1 and depth < 2:
                opening = rng.choice([*MATRIX_BRACKETS, CASES_BRACE])
                widths = [rng.choice([1, 1, 2, 2, 3, 12 if depth == 0 else 1]) for _ in range(rng.randint(1, 3))]
                cells = [[row(depth + 2) for _ in range(width)] for width in widths]
                nodes.append(Node(opening, cells=ruled(cells, 0.02)))
                nodes += [with_parts(Node(MATRIX_BRACKETS[opening]), depth)] if opening != CASES_BRACE else []
            elif chance < 0.2:
                name = rng.choice(FUNCTION_NAMES)
                *first, last = spell(name) if rng.random() < 0.7 else map(Node, name)
                nodes += [*first, with_parts(last, depth)]
            else:
                nodes.append(with_parts(Node(label() if depth < 5 else "x"), depth))
        for node, following in pairwise(nodes):
            if following.label == r"\prime" and node.parts.keys() & {ABOVE, BELOW}:
                following.label = "x"  # LaTeX cannot tell a limit that a prime follows from a script
        return nodes

    return to_layout(ruled([line() for _ in range(rng.choice([1, 1, 1, 3]))], 0.05))
