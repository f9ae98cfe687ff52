"""Scoring one expression, from a ready prediction or by decoding its ink."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.reading import Reading
from hmmrec.evaluation.stroke_graph import StrokeErrors, compare_graphs
from hmmrec.evaluation.symbol_graph import compare_paths
from hmmrec.evaluation.tokens import edit_distance, matrix_shapes, substitutions
from hmmrec.formats.corpus import Sample
from hmmrec.ink.ink import Ink
from hmmrec.notation.formula import to_layout, walk
from hmmrec.notation.label_graph import LabelGraph
from hmmrec.notation.symbols import word_of

if TYPE_CHECKING:
    from hmmrec.recognizer import Recognizer

LABEL_GRAPH, SYMBOL_GRAPH, TOKENS, LENIENT = METRICS = ("label_graph", "symbol_graph", "tokens", "lenient")
MISSING = "no prediction"
STRAY_STROKES = "stray"
"""Stands for a step of the search where none can be named, because the truth's tree leaves strokes out."""


@dataclass(frozen=True)
class Skipped:
    """A truth that cannot be used."""

    name: str
    source: str
    reason: str


@dataclass(frozen=True)
class FileResult:
    """How one expression was read.

    errors: of the first reading, for each metric that the two forms allow. Empty if there is a `problem`.
    ranks: for each metric, the place of the first reading without errors, counted from 1, if there is one.
    problem: why there is no prediction.
    lost_at: the step of our own search that lost the right answer.
    """

    name: str
    source: str
    truth: str
    prediction: str | None = None
    errors: dict[str, int] = field(default_factory=dict)
    ranks: dict[str, int] = field(default_factory=dict)
    probability: float | None = None
    problem: str | None = None
    lost_at: str | None = None
    # The rest feeds the summary and the report, and is not public.
    _symbols: int = field(default=0, repr=False)
    _lengths: dict[str, int] = field(default_factory=dict, repr=False)  # the truth's, by each token metric
    _strokes: StrokeErrors | None = field(default=None, repr=False)
    _substitutions: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    _same_paths: bool = field(default=False, repr=False)
    _same_matrices: bool | None = field(default=None, repr=False)
    _has_tree: bool = field(default=False, repr=False)
    _lacks: str | None = field(default=None, repr=False)
    _ink: Sample | None = field(default=None, repr=False)


def score_prediction(entries: tuple[Entry, Entry | None], nbest: int) -> FileResult | Skipped:
    """Score a truth against its ready prediction."""
    entry, predicted = entries
    try:
        truth = _truth(entry)
    except InkError as error:
        return Skipped("/".join(entry.key), entry.source, error.reason)
    try:
        readings = predicted.readings(traces=truth.traces)[:nbest] if predicted else []
        if predicted and truth.tree and readings[0].lacks:
            raise InkError(predicted.source, readings[0].lacks)
        result = _compare(entry, truth, readings, MISSING)
    except InkError as error:
        result = _compare(entry, truth, [], str(error))
    return replace(result, _ink=next((each.sample for each in (entry, predicted) if each and each.has_ink), None))


def score_decoding(entry: Entry, load: Callable[[], "Recognizer"], nbest: int) -> FileResult | Skipped:
    """Score a truth against the readings of its ink. `load` gives the recognizer in whichever process calls it."""
    recognizer, sample = load(), entry.sample
    try:
        if entry.fault or sample is None:
            raise InkError(entry.source, entry.fault or "holds no ink to decode")
        # Tracing is a step of recognition, so a picture in which it finds nothing is read wrongly, and not left out.
        ink = None if sample.file and sample.file.is_picture() else sample.ink()
        truth = _truth(entry, ink)
    except InkError as error:
        return Skipped("/".join(entry.key), entry.source, error.reason)
    try:
        ink = ink or sample.ink()
        ids = [stroke.id for stroke in ink.strokes]
        readings = [
            replace(Reading.of_layout(ids, found.layout), latex=found.latex, probability=found.probability)
            for found in recognizer.recognize(ink, nbest=nbest)
        ]
    except Exception as error:  # even a fault of ours must not cost the rest of the corpus
        if isinstance(error, HmmrecError) and not isinstance(error, InkError | NotationError):
            raise
        reason = error.reason if isinstance(error, InkError) else f"cannot be decoded, by an internal error: {error!r}"
        return replace(_compare(entry, truth, [], f"{entry.source}: {reason}"), _ink=sample)
    result, lost_at = _compare(entry, truth, readings, f"{entry.source}: nothing was read"), None
    if truth.tree and result.errors.get(LABEL_GRAPH):
        strokes = [stroke for symbol in truth.tree.symbols for stroke in symbol.strokes]
        if len(set(strokes)) < len(ids):
            lost_at = STRAY_STROKES
        elif len(strokes) == len(ids):  # the search cannot be followed through a stroke that two symbols share
            lost_at = recognizer._lost_at(ink, truth.tree) or "outranked"
    return replace(result, lost_at=lost_at, _ink=sample)


def _truth(entry: Entry, ink: Ink | None = None) -> Reading:
    truth = entry.readings(ink)[0]
    if not truth.tokens:
        raise InkError(entry.source, "the formula is empty")
    return truth


def _compare(entry: Entry, truth: Reading, readings: list[Reading], problem: str = "") -> FileResult:
    lengths, shapes = {TOKENS: len(truth.tokens), LENIENT: len(truth.lenient)}, matrix_shapes(truth.formula)
    symbols = len(truth.tree.symbols) if truth.tree else sum(bool(node.label) for node in walk(truth.formula))
    result = FileResult("/".join(entry.key), entry.source, truth.latex, _symbols=symbols, _lengths=lengths)
    result = replace(result, _has_tree=truth.tree is not None, _lacks=truth.lacks)
    if not readings:
        strokes = compare_graphs(truth.graph, LabelGraph({}, {})) if truth.graph else None
        return replace(result, problem=problem, _strokes=strokes, _same_matrices=False if shapes else None)
    measured = [_measure(truth, reading) for reading in readings]
    ranks: dict[str, int] = {}
    for rank, (errors, _, _) in enumerate(measured, 1):
        ranks = {metric: rank for metric, count in errors.items() if not count} | ranks
    first, (errors, strokes, same_paths) = readings[0], measured[0]
    return replace(
        result,
        prediction=first.latex,
        errors=errors,
        ranks=ranks,
        probability=first.probability,
        _strokes=strokes,
        _substitutions=strokes.symbols if strokes else tuple(substitutions(truth.lenient, first.lenient)),
        _same_paths=same_paths,
        _same_matrices=shapes == matrix_shapes(first.formula) if shapes else None,
    )


def _measure(truth: Reading, reading: Reading) -> tuple[dict[str, int], StrokeErrors | None, bool]:
    errors, strokes = {}, None
    if truth.as_written and reading.as_written:
        strokes = compare_graphs(truth.as_written, reading.as_written)
    elif truth.graph:
        if r"\cdot" not in truth.graph.nodes.values():  # CROHME labels a dot "." at any height
            reading = reading.relabelled(r"\cdot", ".")
        strokes = compare_graphs(truth.graph, reading.graph) if reading.graph else None
    if strokes:
        errors[LABEL_GRAPH] = strokes.counts.D_B
    if truth.tree and reading.tree and not any(word_of(s.label) for s in truth.tree.symbols + reading.tree.symbols):
        errors[SYMBOL_GRAPH], same_paths = compare_paths(truth.tree, reading.tree)
    else:  # LaTeX does not say whether a limit stands under its sign or beside it, so neither side may
        errors[SYMBOL_GRAPH], same_paths = compare_paths(to_layout(truth.formula), to_layout(reading.formula))
    errors[TOKENS] = edit_distance(truth.tokens, reading.tokens)
    errors[LENIENT] = edit_distance(truth.lenient, reading.lenient)
    return errors, strokes, same_paths
