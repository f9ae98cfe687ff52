"""Label graphs, the ``.lg`` files of CROHME and LgEval: a label for each stroke and each related pair of strokes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import TYPE_CHECKING

from hmmrec.errors import NotationError
from hmmrec.notation.inkml_writer import CROHME_SPELLINGS
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, KINDS, RIGHT, Layout, Relation, Symbol
from hmmrec.notation.symbols import canonical

if TYPE_CHECKING:  # the command line loads this module before it has set up NumPy's threads
    from hmmrec.ink.ink import Ink

_SHORT_KINDS = {"R": RIGHT, "HOR": RIGHT, "A": ABOVE, "B": BELOW, "I": INSIDE}
_KINDS = {**{kind.upper(): kind for kind in KINDS}, **_SHORT_KINDS}
_SAME_SYMBOL, _UNRELATED = "*", "_"
_FIELDS = {"N": 3, "E": 4, "O": 5, "R": 4, "EO": 4}  # the fewest on each kind of line
_MAX_PAIRS = 2_000_000
_UNSAFE = re.compile(r"[,%\s]")
_ESCAPED = re.compile(r"%u([0-9A-F]{4})")


@dataclass(frozen=True)
class LabelGraph:
    """Labels by stroke id.

    nodes: each stroke's symbol label. A stroke that holds two joined symbols has both labels, parted by a space.
    edges: for an ordered pair, the label of their common symbol, or the relation between their symbols.
    shared: the layout itself if some stroke is in two symbols, since nodes and edges cannot give that back.
    """

    nodes: dict[str, str]
    edges: dict[tuple[str, str], str]
    shared: Layout | None = field(default=None, compare=False)

    @classmethod
    def of(cls, ids: Sequence[str], layout: Layout) -> "LabelGraph":
        """Return the graph of a layout whose stroke numbers index `ids`."""
        strokes = [[ids[number] for number in symbol.strokes] for symbol in layout.symbols]
        pairs = sum(len(strokes[r.parent]) * len(strokes[r.child]) for r in layout.relations)
        if pairs + sum(len(group) ** 2 for group in strokes) > _MAX_PAIRS:
            raise NotationError(f"the label graph has more than {_MAX_PAIRS:,} edges")
        labels: dict[str, list[str]] = {}
        edges = {}
        for symbol, group in zip(layout.symbols, strokes, strict=True):
            for stroke in group:
                labels.setdefault(stroke, []).append(symbol.label)
            edges.update(dict.fromkeys(permutations(group, 2), symbol.label))
        for relation in layout.relations:
            related = product(strokes[relation.parent], strokes[relation.child])
            edges.update({(first, second): relation.kind for first, second in related if first != second})
        nodes = {stroke: " ".join(sorted(own)) for stroke, own in labels.items()}
        if sum(map(len, strokes)) == len(nodes):
            return cls(nodes, edges)
        number = {stroke: index for index, stroke in enumerate(nodes)}
        symbols = (Symbol(s.label, tuple(sorted(number[ids[n]] for n in s.strokes))) for s in layout.symbols)
        return cls(nodes, edges, Layout(tuple(symbols), layout.relations))

    def joins(self, pair: tuple[str, str]) -> bool:
        """Tell whether an edge puts its two strokes in one symbol."""
        return pair in self.edges and self.edges[pair] == self.nodes[pair[0]] == self.nodes[pair[1]]

    def layout(self) -> Layout:
        """Return the symbols, whose stroke numbers index `nodes`, and all relations, which need not form a tree."""
        if self.shared:
            return self.shared
        number = {stroke: index for index, stroke in enumerate(self.nodes)}
        group = {stroke: [stroke] for stroke in self.nodes}
        for first, second in filter(self.joins, self.edges):
            if group[first] is not group[second]:
                small, large = sorted((group[first], group[second]), key=len)
                large += small
                group.update(dict.fromkeys(small, large))
        groups = list({id(strokes): strokes for strokes in group.values()}.values())
        owner = {stroke: index for index, strokes in enumerate(groups) for stroke in strokes}
        kinds = {(owner[a], owner[b]): kind for (a, b), kind in self.edges.items() if owner[a] != owner[b]}
        return Layout(
            tuple(Symbol(self.nodes[strokes[0]], tuple(sorted(number[s] for s in strokes))) for strokes in groups),
            tuple(Relation(parent, child, kind) for (parent, child), kind in kinds.items()),
        )


def without_implied(layout: Layout) -> Layout:
    """Drop each relation to a symbol that the parent also reaches by a longer way.

    Such are a root's second ``Inside`` edge, and the inherited relations of CROHME 2013.
    """
    children: list[set[int]] = [set() for _ in layout.symbols]
    waiting = [0] * len(layout.symbols)
    for relation in layout.relations:
        children[relation.parent].add(relation.child)
        waiting[relation.child] += 1
    order = [index for index, count in enumerate(waiting) if not count]
    for index in order:
        for child in children[index]:
            waiting[child] -= 1
            if not waiting[child]:
                order.append(child)
    if len(order) < len(layout.symbols):
        raise NotationError("the relations form a cycle")
    reached, indirect = [0] * len(order), [0] * len(order)  # sets of symbols, as bits
    for index in reversed(order):
        for child in children[index]:
            indirect[index] |= reached[child]
            reached[index] |= reached[child] | 1 << child
    return Layout(layout.symbols, tuple(r for r in layout.relations if not indirect[r.parent] >> r.child & 1))


def to_lg(ink: "Ink", layout: Layout) -> str:
    """Return a label graph in object-relation form, with the ink's stroke ids.

    A stroke that is in no symbol is left out. One that is in two symbols is listed by both objects.
    """
    spellings = [CROHME_SPELLINGS.get(s.label, s.label).replace(",", "COMMA") for s in layout.symbols]
    names = [f"{spelling}_{index + 1}" for index, spelling in enumerate(spellings)]
    lines = [f"# Objects({len(names)}):"]
    for name, spelling, symbol in zip(names, spellings, layout.symbols, strict=True):
        ids = [_UNSAFE.sub(lambda m: f"%u{ord(m[0]):04X}", ink.strokes[stroke].id) for stroke in symbol.strokes]
        lines.append(", ".join(["O", name, spelling, "1.0", *ids]))
    lines += ["", "# Relations from SRT:"]
    for relation in (*layout.relations, *_second_inside_edges(layout)):
        lines.append(f"EO, {names[relation.parent]}, {names[relation.child]}, {relation.kind}, 1.0")
    return "\n".join(lines) + "\n"


def _second_inside_edges(layout: Layout) -> list[Relation]:
    """Return the edges that CROHME's converter adds from a square root to the second symbol under it."""
    child = {(relation.parent, relation.kind): relation.child for relation in layout.relations}
    return [
        Relation(root, child[first, RIGHT], INSIDE)
        for (root, kind), first in child.items()
        if kind == INSIDE
        and layout.symbols[root].label == r"\sqrt"
        and (root, ABOVE) not in child
        and (first, RIGHT) in child
    ]


def parse_lg(text: str) -> LabelGraph:
    """Return the graph in a file of node-edge or object-relation form, or both. Raises `NotationError`."""
    lines: dict[str, list[tuple[int, list[str]]]] = {tag: [] for tag in _FIELDS}
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            tag, *fields = (part.strip() for part in line.strip().rstrip(",").split(","))
            if tag not in _FIELDS:
                raise NotationError(f"line {number} begins with {tag[:20]!r}, not N, E, O, R or EO")
            if len(fields) + 1 < _FIELDS[tag] or not all(fields):
                raise NotationError(f"line {number} lacks a field (a comma is spelt COMMA)")
            lines["R" if tag == "EO" else tag].append((number, fields))
    graph = _objects(lines["O"], lines["R"])
    if graph.shared and (by_stroke := lines["N"] + lines["E"]):
        raise NotationError(f"line {by_stroke[0][0]} labels strokes, which cannot be done where objects share one")
    for number, (stroke, label, *_) in lines["N"]:
        if graph.nodes.setdefault(_id(stroke), canonical(label)) != canonical(label):
            raise NotationError(f"line {number} gives stroke {stroke} a second label")
    if not graph.nodes:
        raise NotationError("the label graph has no strokes")
    spelt = {(_id(fields[0]), _id(fields[1])): (number, fields[2]) for number, fields in lines["E"]}
    for (first, second), (number, label) in spelt.items():
        if first == second or first not in graph.nodes or second not in graph.nodes:
            raise NotationError(f"line {number} does not join two strokes of the graph")
        alike = graph.nodes[first] == graph.nodes[second]
        # R between two strokes labelled R is the relation Right, unless it also leads back.
        is_relation = label in _SHORT_KINDS and spelt.get((second, first), (0, ""))[1] != label
        if alike and (label == _SAME_SYMBOL or (canonical(label) == graph.nodes[first] and not is_relation)):
            graph.edges[first, second] = graph.nodes[first]
        elif label != _UNRELATED:
            graph.edges[first, second] = _kind(label, number)
    return graph


def _objects(objects: list[tuple[int, list[str]]], relations: list[tuple[int, list[str]]]) -> LabelGraph:
    index: dict[str, int] = {}
    ids: dict[str, int] = {}
    symbols: list[Symbol] = []
    links = []
    for number, (name, label, _, *fields) in objects:
        strokes = dict.fromkeys(map(_id, fields))
        if name in index:
            raise NotationError(f"line {number} repeats an object")
        index[name] = len(symbols)
        symbols.append(Symbol(canonical(label), tuple(ids.setdefault(stroke, len(ids)) for stroke in strokes)))
    for number, (parent, child, kind, *_) in relations:
        if parent == child or parent not in index or child not in index:
            raise NotationError(f"line {number} does not join two objects of the graph")
        if kind != _UNRELATED:
            links.append(Relation(index[parent], index[child], _kind(kind, number)))
    return LabelGraph.of(list(ids), Layout(tuple(symbols), tuple(links)))


def _id(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "%" in text else text


def _kind(label: str, line: int) -> str:
    if label.upper() not in _KINDS:
        raise NotationError(f"line {line}: {label[:20]!r} is neither a relation nor the label of both strokes")
    return _KINDS[label.upper()]
