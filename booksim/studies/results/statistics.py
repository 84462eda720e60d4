"""Means, paired gains and their 95% intervals."""

import math

from booksim.model.arrays import Floats

Interval = tuple[float, float]


def half_width(values: Floats) -> float:
    """Half the width of Student's 95% interval for the mean; NaN for a single value."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return math.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))


def estimate(values: Floats) -> tuple[float, float, float]:
    """The mean, and the two ends of its interval."""
    mean, half = float(values.mean()), half_width(values)
    return mean, mean - half, mean + half


def paired_gain(revenue: Floats, baseline: Floats) -> tuple[float, float, float]:
    """`estimate` of the difference on the same customers, as a fraction of the baseline's mean. NaN if that is 0."""
    difference, scale = revenue - baseline, abs(float(baseline.mean()))
    if scale == 0:
        return (math.nan, math.nan, math.nan) if difference.any() else estimate(difference)
    return estimate(difference / scale)


def achieved_precision(revenues: Floats) -> float:
    """The widest half-width among the paired gains over the first row, or for one row, of its own relative mean."""
    series = revenues[1:] - revenues[0] if len(revenues) > 1 else revenues
    widest, scale = max(half_width(row) for row in series), abs(float(revenues[0].mean()))
    return widest / scale if scale else (0.0 if widest == 0 else math.inf)


def replications_needed(revenues: Floats, precision: float, cap: int) -> int:
    """How many replications to have next. It is the present number once that is precise enough, or the cap."""
    have, reached = len(revenues[0]), achieved_precision(revenues)
    if reached <= precision:
        return have
    return min(cap, math.ceil(have * min(1.1 * min(reached / precision, 1e3) ** 2, 20)))
