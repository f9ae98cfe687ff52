import itertools

import numpy as np
import pytest

from hmmrec.layout.arborescence import Budget, best_arborescence
from hmmrec.layout.grammar import rule, violation
from hmmrec.layout.trees import best_trees, some_tree
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import KINDS
from hmmrec.training.corpora.examples import edges, raise_primes


def is_acyclic(parents):
    def root_of(node):
        for _ in parents:
            node = parents[node]
        return node

    return all(parents[root_of(node)] == root_of(node) for node in range(len(parents)))


def all_trees(rules):
    """Yield every grammatical tree, by trying every parent and relation for every symbol."""
    count = len(rules)
    for parents in itertools.product(range(count), repeat=count):
        if is_acyclic(parents):
            kinds = [
                [0] if parent == child else np.flatnonzero(rules[parent].allowed).tolist()
                for child, parent in enumerate(parents)
            ]
            for chosen in itertools.product(*kinds):
                tree = tuple(zip(parents, range(count), chosen, strict=True))
                if violation(tree, rules) is None:
                    yield tree


@pytest.mark.parametrize("labels", ["x 2 + y", "- a b c", r"\sqrt x 3 -", "( a b )", r"\sum \hat x ,", "| 1 | 2"])
def test_the_k_best_trees_are_those_of_brute_force(labels):
    rules = [rule(label) for label in labels.split()]
    trees = list(all_trees(rules))
    for seed in range(5):
        scores = np.random.default_rng(seed).normal(-4, 2, (4, 4, len(KINDS)))
        expected = sorted(((sum(scores[edge] for edge in tree), tree) for tree in trees), reverse=True)[:25]
        found = best_trees(scores, rules, 25, np.inf, Budget(10**7), arcs_per_symbol=100)
        assert [(pytest.approx(score), tree) for score, tree in found] == expected
        floor = (expected[4][0] + expected[5][0]) / 2
        assert best_trees(scores, rules, 25, np.inf, Budget(10**7), floor, arcs_per_symbol=100) == found[:5]
        assert not best_trees(scores, rules, 25, np.inf, Budget(10**7), floor=20.0)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_arborescence_is_that_of_brute_force(seed):
    scores = np.random.default_rng(seed).normal(size=(5, 5)) - 3 * np.eye(5)
    incoming = [sorted(((scores[p, child], p, child, 0) for p in range(5)), reverse=True) for child in range(5)]
    forests = filter(is_acyclic, itertools.product(range(5), repeat=5))
    expected = max(forests, key=lambda parents: scores[parents, range(5)].sum())
    assert tuple(arc[1] for arc in best_arborescence(incoming, Budget(100))) == expected


def breaks_grammar(labels, *relations):
    tree = [(index, index, 0) for index in range(len(labels))]
    for parent, child, kind in relations:
        tree[child] = (parent, child, KINDS.index(kind))
    return violation(tree, [rule(label) for label in labels]) is not None


def test_the_grammar_refuses_what_is_no_formula():
    assert breaks_grammar("x23", (0, 1, "Sup"), (0, 2, "Sup"))
    assert breaks_grammar("-a", (0, 1, "Above"))
    assert breaks_grammar([r"\sqrt", "x"], (0, 1, "Right"))
    assert breaks_grammar(",2", (0, 1, "Sup"))
    assert breaks_grammar("ab")
    assert breaks_grammar("abc", (0, 1, "Sup"), (1, 2, "NextCell"))
    assert breaks_grammar("(a]", (0, 1, "Inside"), (0, 2, "Right"))
    assert breaks_grammar("abc", (0, 1, "Right"), (1, 2, "NextRow"))


@pytest.mark.parametrize(
    "latex",
    [
        r"\frac{\sqrt[3]{x_1^2}}{\sum_{i=1}^n \hat{a}}",
        r"A=\begin{pmatrix}a+b&1\\0&\frac12\end{pmatrix}^T",
        r"f=\begin{cases}1&x>0\\0&x<0\end{cases}",
        r"\begin{aligned}a&=b\\&=c\end{aligned}",
    ],
)
def test_the_grammar_takes_formulas(latex):
    layout = to_layout(parse_latex(latex))
    assert violation(edges(layout), [rule(symbol.label) for symbol in layout.symbols]) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_fallback_is_one_grammatical_tree(seed):
    rules = [rule(label) for label in "x-,(+-2)|y"]
    scores = np.random.default_rng(seed).normal(size=(10, 10, len(KINDS)))
    _, tree = some_tree(scores, rules, range(10), Budget(10000))
    assert violation(tree, rules) is None
    assert is_acyclic([parent for parent, _, _ in tree])


def test_primes_on_the_baseline_are_raised():
    labels = ("f", r"\prime", r"\prime", "(")
    flat = ((0, 0, 0), (0, 1, 0), (1, 2, 0), (2, 3, 0))
    assert raise_primes(labels, flat) == ((0, 0, 0), (0, 1, KINDS.index("Sup")), (1, 2, 0), (0, 3, 0))
