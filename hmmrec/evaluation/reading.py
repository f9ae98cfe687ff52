"""A truth or a prediction, in the forms that the metrics compare."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hmmrec.errors import NotationError
from hmmrec.evaluation.lenient import drawn_tokens
from hmmrec.evaluation.tokens import normalize, read_latex, to_tokens
from hmmrec.formats.annotated_inkml import shared_strokes
from hmmrec.notation.formula import Grid, to_grid, walk
from hmmrec.notation.label_graph import LabelGraph, without_implied
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import Layout, Symbol

_PART = "\0"  # in the id of a further part of a stroke; no file can have it in an id


@dataclass(frozen=True)
class Reading:
    """A formula, and if it is known, how the strokes make it up.

    formula: in normal form.
    tree, graph: None where only LaTeX was given. The graph also holds any symbols that stand outside the tree.
    as_written: the graph of an ``.lg`` file, with the edges that its tree implies, unless symbols share a stroke.
    traces: the ids of all the traces of its InkML file, in order.
    lacks: why there is no tree, if its file has trace groups and so is meant to have one.
    """

    latex: str
    formula: Grid
    tree: Layout | None = None
    graph: LabelGraph | None = None
    as_written: LabelGraph | None = None
    probability: float | None = None
    traces: tuple[str, ...] = ()
    lacks: str | None = None

    @cached_property
    def tokens(self) -> list[str]:
        return to_tokens(self.formula)

    @cached_property
    def lenient(self) -> list[str]:
        return drawn_tokens(self.formula)

    @classmethod
    def of_latex(cls, latex: str, probability: float | None = None) -> "Reading":
        return cls(latex, read_latex(latex), probability=probability)

    @classmethod
    def of_layout(cls, ids: Sequence[str], layout: Layout, loose: tuple[Symbol, ...] = ()) -> "Reading":
        """Raises `NotationError`."""
        if (last := max((max(symbol.strokes) for symbol in layout.symbols), default=-1)) >= len(ids):
            raise NotationError(f"a symbol has the stroke number {last}, but the ink has only {len(ids)} strokes")
        graph = LabelGraph.of(*_parted(ids, Layout(layout.symbols + loose, layout.relations)))
        tree = _ordered(ids, layout)
        grid = to_grid(tree)
        try:
            return cls(grid_to_latex(grid), normalize(grid), tree, graph)
        except RecursionError:
            raise NotationError("the formula nests too deeply") from None

    @classmethod
    def of_graph(cls, graph: LabelGraph) -> "Reading":
        """Raises `NotationError`."""
        reading = cls.of_layout(list(graph.nodes), without_implied(graph.layout()))
        return reading if graph.shared else replace(reading, as_written=graph)

    def relabelled(self, old: str, new: str) -> "Reading":
        """Return the reading with one label replaced in its tree and its graph. Its formula stays as it is."""
        if self.tree is None or self.graph is None or old not in self.graph.nodes.values():
            return self
        symbols = tuple(replace(s, label=new) if s.label == old else s for s in self.tree.symbols)
        graph = LabelGraph(
            {stroke: new if label == old else label for stroke, label in self.graph.nodes.items()},
            {pair: new if label == old else label for pair, label in self.graph.edges.items()},
        )
        return replace(self, tree=Layout(symbols, self.tree.relations), graph=graph)


def whole_stroke(name: str) -> str:
    """Return the id of the stroke that a node of a reading's graph is, or is a part of."""
    return name.partition(_PART)[0]


def _parted(ids: Sequence[str], layout: Layout) -> tuple[list[str], Layout]:
    """Cut each stroke that several symbols list into a part for each, since a node of a graph has one label.

    The symbol that is read first keeps the stroke's id.
    """
    names, symbols = list(ids), list(layout.symbols)
    if shared_strokes(layout):
        uses: Counter[int] = Counter()
        order = [node.symbol for node in walk(to_grid(layout)) if node.symbol is not None]
        for index in dict.fromkeys([*order, *range(len(symbols))]):
            strokes = []
            for stroke in symbols[index].strokes:
                uses[stroke] += 1
                strokes.append(stroke if uses[stroke] == 1 else len(names))
                names += [f"{ids[stroke]}{_PART}{uses[stroke]}"] * (uses[stroke] > 1)
            symbols[index] = replace(symbols[index], strokes=tuple(strokes))
    return names, Layout(tuple(symbols), layout.relations)


def _ordered(ids: Sequence[str], layout: Layout) -> Layout:
    """Return the related symbols in the order of their strokes' ids, so that the order of a file's lines is moot.

    A symbol without relations is how CROHME's converter writes one that the MathML leaves out.
    """
    related = {end for relation in layout.relations for end in (relation.parent, relation.child)}
    kept = sorted(
        related or range(len(layout.symbols)),
        key=lambda index: min((len(ids[stroke]), ids[stroke]) for stroke in layout.symbols[index].strokes),
    )
    place = {index: number for number, index in enumerate(kept)}
    links = (replace(r, parent=place[r.parent], child=place[r.child]) for r in layout.relations)
    return Layout(
        tuple(layout.symbols[index] for index in kept),
        tuple(sorted(links, key=lambda r: (r.child, r.parent, r.kind))),
    )
