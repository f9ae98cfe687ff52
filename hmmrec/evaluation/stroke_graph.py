"""The ``label_graph`` metric: what LgEval counts between two label graphs of one ink."""

from dataclasses import dataclass
from typing import NamedTuple

from hmmrec.notation.label_graph import LabelGraph

UNRELATED = "none"
_Segment = frozenset[str]


class Counts(NamedTuple):
    """LgEval's counts, under its names."""

    D_B: int
    D_C: int
    D_L: int
    D_S: int
    D_R: int
    nNodes: int
    nSeg: int
    detectedSeg: int
    CorrectSegments: int
    CorrectSegmentsAndClass: int
    nSegRelEdges: int
    dSegRelEdges: int
    CorrectSegRelLocations: int
    CorrectSegRels: int
    hasCorrectStructure: int


@dataclass(frozen=True)
class StrokeErrors:
    """Where a prediction differs from the truth.

    misread: the ids of strokes with a wrong label or in a wrong group.
    misplaced: those of symbols that were read rightly, but hang from a wrong parent or by a wrong relation.
    symbols, relations: (truth, prediction) for each confusion among the rightly grouped symbols.
    """

    counts: Counts
    misread: frozenset[str]
    misplaced: frozenset[str]
    symbols: tuple[tuple[str, str], ...]
    relations: tuple[tuple[str, str], ...]


def compare_graphs(truth: LabelGraph, prediction: LabelGraph) -> StrokeErrors:
    """Compare two graphs stroke by stroke, and symbol by symbol. A stroke that one lacks is mislabelled."""
    strokes = truth.nodes.keys() | prediction.nodes.keys()
    nodes = {stroke for stroke, _ in truth.nodes.items() ^ prediction.nodes.items()}
    edges = {pair for pair, _ in truth.edges.items() ^ prediction.edges.items()}
    regrouped = {pair for pair in edges if truth.joins(pair) != prediction.joins(pair)}
    (true_labels, true_kinds), (labels, kinds) = _objects(truth), _objects(prediction)
    segments = [segment for segment in true_labels if segment in labels]
    links = [pair for pair in true_kinds if pair in kinds]
    is_structure_right = true_labels.keys() == labels.keys() and true_kinds.keys() == kinds.keys()
    counts = Counts(
        D_B=len(nodes) + len(edges),
        D_C=len(nodes),
        D_L=len(edges),
        D_S=len(regrouped),
        D_R=len(edges) - len(regrouped),
        nNodes=len(strokes),
        nSeg=len(true_labels),
        detectedSeg=len(labels),
        CorrectSegments=len(segments),
        CorrectSegmentsAndClass=sum(true_labels[segment] == labels[segment] for segment in segments),
        nSegRelEdges=len(true_kinds),
        dSegRelEdges=len(kinds),
        CorrectSegRelLocations=len(links),
        CorrectSegRels=sum(true_kinds[pair] == kinds[pair] for pair in links),
        hasCorrectStructure=int(is_structure_right),
    )
    misread = nodes.union(*(true_labels.keys() ^ labels.keys()))
    shared = set(segments)
    changed = [
        pair for pair in true_kinds | kinds if shared.issuperset(pair) and true_kinds.get(pair) != kinds.get(pair)
    ]
    return StrokeErrors(
        counts,
        frozenset(misread),
        frozenset(stroke for _, child in changed for stroke in child) - misread,
        tuple((true_labels[s], labels[s]) for s in segments if true_labels[s] != labels[s]),
        tuple((true_kinds.get(pair, UNRELATED), kinds.get(pair, UNRELATED)) for pair in changed),
    )


def _objects(graph: LabelGraph) -> tuple[dict[_Segment, str], dict[tuple[_Segment, _Segment], str]]:
    """Return the label of each symbol and the relation of each related pair, symbols being named by their strokes."""
    ids, layout = list(graph.nodes), graph.layout()
    segments = [frozenset(ids[number] for number in symbol.strokes) for symbol in layout.symbols]
    labels = {segment: symbol.label for segment, symbol in zip(segments, layout.symbols, strict=True)}
    return labels, {(segments[r.parent], segments[r.child]): r.kind for r in layout.relations}
