"""Means, paired gains and their 95% intervals."""

import math
from typing import NamedTuple

from booksim.model.arrays import Floats

UPPER_QUANTILE = 0.975
"""The upper end of a two-sided 95% interval."""
SAFETY_FACTOR = 1.1
"""More replications are played than the spread so far suggests, so that one more round is usually the last."""
MOST_GROWTH = 20
"""A round multiplies the replications by this at most, since a spread measured on few is rough."""
_LARGEST_SHORTFALL = 1e3
"""Keeps the square of a shortfall in precision from overflowing."""


class Estimate(NamedTuple):
    """A mean, and the two ends of its interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def without_interval(cls, value: float) -> "Estimate":
        """A figure whose ends are NaN."""
        return cls(value, math.nan, math.nan)

    def columns(self, name: str) -> dict[str, float]:
        """As a table holds it: under `name`, `name_low` and `name_high`."""
        return {name: self.mean, f"{name}_low": self.low, f"{name}_high": self.high}


def half_width(values: Floats) -> float:
    """Half the width of Student's 95% interval for the mean; NaN for a single value."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return math.nan
    quantile = stdtrit(len(values) - 1, UPPER_QUANTILE)
    return float(quantile * values.std(ddof=1) / math.sqrt(len(values)))


def estimate(values: Floats) -> Estimate:
    """The mean, and the two ends of its interval."""
    mean = float(values.mean())
    half = half_width(values)
    return Estimate(mean, mean - half, mean + half)


def paired_gain(revenue: Floats, baseline: Floats) -> Estimate:
    """`estimate` of the difference on the same customers, as a fraction of the baseline's mean. NaN if that is 0."""
    difference = revenue - baseline
    scale = abs(float(baseline.mean()))
    if scale != 0:
        return estimate(difference / scale)
    if difference.any():
        return Estimate.without_interval(math.nan)
    return estimate(difference)


def width_when_paired(revenue: Floats, baseline: Floats) -> float:
    """The paired interval of a difference, as a share of the unpaired one's width. NaN if that has none."""
    unpaired = math.hypot(half_width(revenue), half_width(baseline))
    return half_width(revenue - baseline) / unpaired if unpaired > 0 else math.nan


def achieved_precision(revenues: Floats) -> float:
    """The widest half-width among the paired gains over the first row, or for one row, of its own relative mean."""
    baseline = revenues[0]
    series = revenues[1:] - baseline if len(revenues) > 1 else revenues
    widest = max(half_width(row) for row in series)
    scale = abs(float(baseline.mean()))
    if scale:
        return widest / scale
    return 0.0 if widest == 0 else math.inf


def replications_needed(revenues: Floats, precision: float, cap: int) -> int:
    """How many replications to have next. It is the present number once that is precise enough, or the cap."""
    played = len(revenues[0])
    reached = achieved_precision(revenues)
    if reached <= precision:
        return played
    shortfall = min(reached / precision, _LARGEST_SHORTFALL)
    growth = min(SAFETY_FACTOR * shortfall**2, MOST_GROWTH)  # an interval narrows with the root of the replications
    return min(cap, math.ceil(played * growth))
