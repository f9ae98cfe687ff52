"""The order in which a person reads a page, by a network that has learnt it from transcriptions."""

from collections.abc import Sequence
from functools import cache
from statistics import median
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.features.passages import Placed, passage_inputs
from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import union
from hmmrec.pages.arranging.labels import marker_of
from hmmrec.pages.arranging.tables import Row, Table, with_tables
from hmmrec.pages.parts import Passage
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

ORDER = "order.onnx"
_MOST_AT_ONCE = 110  # passages; a longer page is cut across at a gap


def in_order(passages: Sequence[Passage], rules: Points) -> list[Row | Table]:
    """Return the rows and tables of a page. rules: points along its marks."""
    if not passages:
        return []
    unit = median(passage.unit for passage in passages)
    parts = sorted(with_tables(passages, rules, unit), key=lambda part: _placed(part, unit).level)
    return [row for band in _bands(parts, unit) for row in _ordered(band, unit)]


def best_order(following: Floats, before: Floats) -> list[int]:
    """Return an order of n passages. Each is the one that best follows the last and precedes all that are left.

    following: (n, n), the log probability that j comes straight after i. before: the log odds that i comes before j.
    """
    leads = -np.logaddexp(0, (before.T - before) / 2)
    np.fill_diagonal(leads, 0)
    scores = leads.sum(axis=1)
    order: list[int] = []
    for _ in range(len(scores)):
        order.append(chosen := int((scores + (following[order[-1]].clip(-12) if order else 0)).argmax()))
        scores -= leads[:, chosen]
        scores[chosen] = -np.inf
    return order


@cache
def _network() -> "InferenceSession":
    return ModelFolder(SHIPPED / "pages", kinds=("pages",)).checked(lambda folder: folder.network(ORDER))


def _bands(parts: list[Passage | Table], unit: float) -> list[list[Passage | Table]]:
    if len(parts) <= _MOST_AT_ONCE:
        return [parts]
    boxes, third = np.array([_placed(part, unit).box for part in parts]), len(parts) // 3
    gaps = np.minimum.accumulate(boxes[::-1, 1])[::-1][1:] - np.maximum.accumulate(boxes[:, 3])[:-1]
    cut = third + 1 + int(gaps[third:-third].argmax())
    return _bands(parts[:cut], unit) + _bands(parts[cut:], unit)


def _ordered(parts: list[Passage | Table], unit: float) -> list[Row | Table]:
    times = [_time(part) for part in parts]
    if is_timed := None not in times:
        parts = [parts[at] for at in np.argsort(np.array(times), kind="stable")]
    inputs = passage_inputs([[_placed(part, unit) for part in parts]], [is_timed])
    following, before, beside = (output[0] for output in _network().run(None, inputs))
    rows: list[Row | Table] = []
    last = 0
    for at in best_order(following, before):
        part, row = parts[at], rows[-1] if rows else None
        if isinstance(part, Table):
            rows.append(part)
        elif isinstance(row, list) and part.spans and row[-1].spans and beside[last, at] > 0:
            row.append(part)
        else:
            rows.append([part])
        last = at
    return rows


def _passages(part: Passage | Table) -> list[Passage]:
    return [part] if isinstance(part, Passage) else [line for row in part.cells for cell in row for line in cell]


def _time(part: Passage | Table) -> float | None:
    """Return the number of a part's middle stroke, if it has strokes."""
    holders = (holder for line in _passages(part) for holder in ([line.block] if line.block else line.spans))
    strokes = [stroke for holder in holders for stroke in holder.strokes]
    return median(strokes) if strokes else None


def _placed(part: Passage | Table, unit: float) -> Placed:
    left, top, right, bottom = (side / unit for side in union(line.box for line in _passages(part)))
    if isinstance(part, Table) or not part.spans:
        return Placed((left, top, right, bottom), min(top + 0.5, (top + bottom) / 2))
    text, words = " ".join(span.text for span in part.spans), sum(span.layout is None for span in part.spans)
    is_label = marker_of(part.spans[:1]) is not None
    return Placed((left, top, right, bottom), part.level / unit, text, words / len(part.spans), is_label)
