"""What the judge learns from: the detector's own peaks, errors and all, matched with the true symbols."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.notation.layout import KINDS
from hmmrec.pictures.peaks import STRIDE, UNIT, find_peaks, separation
from hmmrec.training.networks.recognition_tasks import IGNORED

_LEAST_PEAK = 0.06


class _Formula(NamedTuple):
    """boxes: of its candidates from the left. rows: theirs among all. at: the candidate that each true symbol is."""

    boxes: Floats
    rows: Ints
    at: Ints
    labels: Ints
    edges: Ints


def candidates(
    batch: Mapping[str, np.ndarray],
    maps: Floats | None,
    shares: Sequence[float],
    nothing: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Return the judge's inputs and truths for a batch of strips. Without the detector's `maps`, it gets true places.

    The formulas are sorted by length and cut at `shares`, and the names of each part's arrays end in its number.
    candidates: (strips, n, 6), the places that ``rows`` number. found: whether each true symbol has a peak.
    nothing: the label of a candidate that is no symbol.
    """
    by_strip: list[list[Floats]] = [[] for _ in batch["places"]]
    formulas, strips, found, start = [], [], [], 0
    for strip, left, right, first, count in batch["crops"].tolist():
        shift, own = np.array([left, 0] * 3, np.float32), slice(start, start := start + count)
        truth = batch["places"][strip, first : first + count] - shift
        if maps is None:
            peaks = truth[:0]
        else:
            peaks = find_peaks(maps[strip, :, left // STRIDE : right // STRIDE], _LEAST_PEAK)[0][: 2 * count + 4]
        places, at, has_peak = _matched(truth, peaks, rng)
        rows = sum(map(len, by_strip[strip])) + np.arange(len(places))
        formulas.append(_Formula(places[:, 2:] / UNIT, rows, at, batch["labels"][own], batch["edges"][own]))
        by_strip[strip].append(places + shift)
        strips.append(strip)
        found.append(has_peak)
    joined = [np.concatenate(own) for own in by_strip]
    most = max(map(len, joined))
    arrays = {
        "candidates": np.stack([np.pad(own, ((0, most - len(own)), (0, 0))) for own in joined]),
        "found": np.concatenate(found),
    }
    formulas = [own._replace(rows=own.rows + most * strip) for own, strip in zip(formulas, strips, strict=True)]
    formulas.sort(key=lambda formula: len(formula.rows))
    for part, (first, end) in enumerate(pairwise(sorted({round(share * len(formulas)) for share in (0, *shares, 1)}))):
        arrays |= {f"{name}{part}": own for name, own in _judged(formulas[first:end], nothing).items()}
    return arrays


def _matched(truth: Floats, peaks: Floats, rng: np.random.Generator) -> tuple[Floats, Ints, Bools]:
    """Return the candidates' places from the left, which of them each true symbol is, and whether that is a peak."""
    count = len(truth)
    places, wanting = truth + rng.normal(0, 0.6, truth.shape).astype(np.float32), np.ones(count, bool)
    places[:, 4:] = np.maximum(places[:, 4:], places[:, 2:4] + 0.6)
    if len(peaks):
        sides = [np.log(own[:, 4:] - own[:, 2:4] + 4) for own in (truth, peaks)]
        costs = separation(truth, peaks) + np.abs(sides[0][:, None] - sides[1]).sum(axis=2)
        costs += 0.3 * np.arange(len(peaks)) / len(peaks)
        free, (rows, columns) = np.ones(len(peaks), bool), np.nonzero(costs < 2.4)
        for _, symbol, peak in sorted(zip(costs[rows, columns].tolist(), rows.tolist(), columns.tolist(), strict=True)):
            if wanting[symbol] and free[peak]:
                places[symbol], wanting[symbol], free[peak] = peaks[peak], False, False
        places = np.concatenate([places, peaks[free][: count // 3 + 2]])
    order = np.argsort(places[:, 2], kind="stable")
    return places[order], order.argsort()[:count], ~wanting


def _judged(formulas: Sequence[_Formula], nothing: int) -> dict[str, np.ndarray]:
    arrays = box_inputs([formula.boxes for formula in formulas])
    label, parent = np.full((2, *arrays["present"].shape), IGNORED)
    children, rows = np.full((*label.shape, len(KINDS)), IGNORED), np.zeros_like(label)
    for index, (_, own, at, labels, edges) in enumerate(formulas):
        rows[index, : len(own)], label[index, : len(own)] = own, nothing
        label[index, at], children[index, at] = labels, at[:, None]
        above, below, kinds = edges.T
        inner = above != below
        children[index, at[above[inner]], kinds[inner]] = at[below[inner]]
        parent[index, at[below]] = at[above] * len(KINDS) + kinds
    return arrays | {"rows": rows, "label": label, "parent": parent, "children": children}
