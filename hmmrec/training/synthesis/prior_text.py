"""Formulas as the token sequences that priors are trained on."""

from collections.abc import Mapping, Sequence

from hmmrec.language.tokens import FIRST_LABEL, UNKNOWN, fill, outline
from hmmrec.layout.edges import edges
from hmmrec.layout.grammar import Edge
from hmmrec.notation.formula import Grid, to_layout
from hmmrec.notation.symbols import Role, describe

PRIOR_RENAMING = 0.3
"""A prior should know which symbols are usual, so its formulas are renamed less often than those that are drawn."""


def tree_tokens(labels: Sequence[str], tree: Sequence[Edge], number: Mapping[str, int]) -> tuple[int, ...]:
    """Return a tree's tokens, for a model whose labels have the given numbers."""
    tokens = [FIRST_LABEL + number[label] if label in number else UNKNOWN for label in labels]
    return fill(outline(tree, [describe(label).role == Role.BIG for label in labels]), tokens)


def grid_tokens(grid: Grid, number: Mapping[str, int]) -> tuple[int, ...]:
    """Return a formula's tokens."""
    layout = to_layout(grid)
    return tree_tokens([symbol.label for symbol in layout.symbols], edges(layout), number)
