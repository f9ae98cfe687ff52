"""A truth or a prediction, in the forms that the metrics compare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hmmrec.errors import NotationError
from hmmrec.evaluation.lenient import drawn_tokens
from hmmrec.evaluation.tokens import normalize, read_latex, to_tokens
from hmmrec.notation.formula import Grid, to_grid
from hmmrec.notation.label_graph import LabelGraph, without_implied
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import Layout, Relation, Symbol


@dataclass(frozen=True)
class Reading:
    """A formula, and if it is known, how the strokes make it up.

    formula: in normal form.
    tree, graph: None where only LaTeX was given. The graph also holds any symbols that stand outside the tree.
    as_written: the graph of an ``.lg`` file, with the edges that its tree implies.
    """

    latex: str
    formula: Grid
    tree: Layout | None = None
    graph: LabelGraph | None = None
    as_written: LabelGraph | None = None
    probability: float | None = None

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
        graph = LabelGraph.of(ids, Layout(layout.symbols + loose, layout.relations))
        tree = _ordered(ids, layout)
        grid = to_grid(tree)
        try:
            return cls(grid_to_latex(grid), normalize(grid), tree, graph)
        except RecursionError:
            raise NotationError("the formula nests too deeply") from None

    @classmethod
    def of_graph(cls, graph: LabelGraph) -> "Reading":
        """Raises `NotationError`."""
        return replace(cls.of_layout(list(graph.nodes), without_implied(graph.layout())), as_written=graph)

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
    links = sorted((place[r.child], place[r.parent], r.kind) for r in layout.relations)
    return Layout(
        tuple(layout.symbols[index] for index in kept),
        tuple(Relation(parent, child, kind) for child, parent, kind in links),
    )
