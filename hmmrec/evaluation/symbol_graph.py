"""The ``symbol_graph`` metric of CROHME 2019: each symbol is named by its path of relations from the root."""

from collections import Counter

from hmmrec.notation.layout import Layout

_Step = tuple[int, str, int]  # the parent's path, the relation, and which of several children in that relation
_TOP = -1


def compare_paths(truth: Layout, prediction: Layout) -> tuple[int, bool]:
    """Return the number of nodes and edges that differ between two forests, and whether their paths are the same."""
    numbers: dict[_Step, int] = {}
    first, second = _labels(truth, numbers), _labels(prediction, numbers)
    unshared = first.keys() ^ second.keys()
    roots = {number for (parent, _, _), number in numbers.items() if parent == _TOP}
    mislabelled = sum(label != second.get(path, label) for path, label in first.items())
    return mislabelled + len(unshared) + len(unshared - roots), not unshared


def _labels(layout: Layout, numbers: dict[_Step, int]) -> dict[int, str]:
    """Return each path's label. Paths are numbered, not spelt, or a long line would cost its length squared."""
    children: dict[int, list[tuple[str, int]]] = {}
    placed = set()
    for relation in layout.relations:
        if relation.child not in placed:
            placed.add(relation.child)
            children.setdefault(relation.parent, []).append((relation.kind, relation.child))
    children[_TOP] = [("", index) for index in range(len(layout.symbols)) if index not in placed]
    labels = {}
    pending = [(_TOP, _TOP)]
    while pending:
        index, path = pending.pop()
        seen: Counter[str] = Counter()
        for kind, child in children.get(index, ()):
            seen[kind] += 1
            number = numbers.setdefault((path, kind, seen[kind]), len(numbers))
            labels[number] = layout.symbols[child].label
            pending.append((child, number))
    return labels
