"""Means, paired gains and their 95% intervals.

Trials are independent, but the departures of one are not. So each function must be told the `trial_length`:
replication r is in trial r // trial_length. Where nobody learns, it is INDEPENDENT.
"""

import math
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats
from booksim.running.settings import FEWEST_FOR_INTERVAL

INDEPENDENT = 1
"""The trial length of replications that don't depend on each other."""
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


def common_length(*trial_lengths: int) -> int:
    """The trial length for a difference between runs: the shortest that splits a trial of none."""
    return math.lcm(*trial_lengths)


def has_interval(replications: int, trial_length: int) -> bool:
    """Whether they make enough trials."""
    return math.ceil(replications / trial_length) >= FEWEST_FOR_INTERVAL


def half_width(values: Floats, trial_length: int) -> float:
    """Half the width of Student's 95% interval for the mean, from the trials' means. NaN for a single trial.

    Each trial weighs as much as it has departures, since the last may be shorter.
    """
    from scipy.special import stdtrit

    if not has_interval(len(values), trial_length):
        return math.nan
    starts = np.arange(0, len(values), trial_length)
    departures = np.diff(starts, append=len(values))
    trial_means = np.add.reduceat(values, starts) / departures
    degrees_of_freedom = len(starts) - 1
    variance = (departures * (trial_means - values.mean()) ** 2).sum() / degrees_of_freedom
    return float(stdtrit(degrees_of_freedom, UPPER_QUANTILE) * math.sqrt(variance) / math.sqrt(len(values)))


def estimate(values: Floats, trial_length: int) -> Estimate:
    """The mean, and the two ends of its interval."""
    mean = float(values.mean())
    half = half_width(values, trial_length)
    return Estimate(mean, mean - half, mean + half)


def paired_gain(revenue: Floats, baseline: Floats, trial_length: int) -> Estimate:
    """`estimate` of the difference on the same customers, as a fraction of the baseline's mean. NaN if that is 0."""
    difference = revenue - baseline
    scale = abs(float(baseline.mean()))
    if scale != 0:
        return estimate(difference / scale, trial_length)
    if difference.any():
        return Estimate.without_interval(math.nan)
    return estimate(difference, trial_length)


def width_when_paired(revenue: Floats, baseline: Floats, trial_length: int) -> float:
    """The paired interval of a difference, as a share of the unpaired one's width. NaN if that has none."""
    unpaired = math.hypot(half_width(revenue, trial_length), half_width(baseline, trial_length))
    return half_width(revenue - baseline, trial_length) / unpaired if unpaired > 0 else math.nan


def achieved_precision(revenues: Floats, trial_length: int) -> float:
    """The widest half-width among the paired gains over the first row, or for one row, of its own relative mean."""
    baseline = revenues[0]
    series = revenues[1:] - baseline if len(revenues) > 1 else revenues
    widest = max(half_width(row, trial_length) for row in series)
    scale = abs(float(baseline.mean()))
    if scale:
        return widest / scale
    return 0.0 if widest == 0 else math.inf


def replications_needed(revenues: Floats, trial_length: int, precision: float, cap: int) -> int:
    """How many replications to have next: the present number once that is precise enough, whole trials, or the cap."""
    played = len(revenues[0])
    reached = achieved_precision(revenues, trial_length)
    if reached <= precision or played >= cap:
        return played
    shortfall = min(reached / precision, _LARGEST_SHORTFALL)
    growth = min(SAFETY_FACTOR * shortfall**2, MOST_GROWTH)  # an interval narrows with the root of the replications
    return min(cap, whole_trials(played * growth, trial_length))


def whole_trials(replications: float, trial_length: int) -> int:
    """The replications, rounded up to the end of a trial."""
    return trial_length * math.ceil(replications / trial_length)
