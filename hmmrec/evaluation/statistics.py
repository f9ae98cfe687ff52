"""Rates, their intervals, and calibration."""

import math
from collections.abc import Sequence

import numpy as np

_Z_95 = 1.959963984540054
_BINS = 10
_RESAMPLES = 1000


def percent(part: float, whole: int) -> float | None:
    """Return a share in percent, to two decimals, or None for a share of nothing."""
    return round(100 * part / whole, 2) if whole else None


def wilson_interval(successes: int, trials: int) -> list[float] | None:
    """Return the 95% Wilson score interval of a rate, in percent."""
    if not trials:
        return None
    squared = _Z_95**2
    spread = _Z_95 * math.sqrt(successes * (trials - successes) / trials + squared / 4)
    return [abs(round(100 * (successes + squared / 2 + side) / (trials + squared), 2)) for side in (-spread, spread)]


def bootstrap_interval(ratios: Sequence[tuple[int, int]]) -> list[float] | None:
    """Return the 95% interval, in percent, of the sum of the parts over the sum of the wholes, by a seeded bootstrap.

    Whole files are resampled, since the errors within one go together. Fewer than two give no interval.
    """
    if sum(whole > 0 for _, whole in ratios) < 2:
        return None
    counts, rng = np.array(sorted(ratios)), np.random.default_rng(0)
    sums = (counts[rng.integers(len(counts), size=len(counts))].sum(axis=0) for _ in range(_RESAMPLES))
    rates = [100 * part / whole for part, whole in sums if whole]
    return [round(float(bound), 2) for bound in np.percentile(rates, (2.5, 97.5))]


def calibration_error(outcomes: Sequence[tuple[float, bool]]) -> float | None:
    """Return the expected calibration error of (probability, was right) pairs, over ten bins of equal width."""
    gaps = [0.0] * _BINS
    for probability, right in outcomes:
        gaps[min(int(probability * _BINS), _BINS - 1)] += probability - right
    return round(sum(map(abs, gaps)) / len(outcomes), 4) if outcomes else None
