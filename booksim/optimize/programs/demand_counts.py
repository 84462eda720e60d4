"""The distribution of a number of customers: Poisson, or negative binomial if a gamma factor multiplies its mean.

Passengers who come in parties are taken to be negative binomial too, with their true mean and variance.
"""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, owners, starts, totals
from booksim.model.problem import Problem

TAIL_DEVIATIONS = 5
"""A demand is followed up to this many standard deviations above its mean."""
TAIL_EXTRA = 4
"""And this many times its variance over its mean further, because a small mean has a long tail for its deviation."""
LEAST_EXCESS = 1e-9
"""A variance that is above Poisson's by less than this share is Poisson's."""
LEAST_MEAN = 1e-12
"""Keeps a divisor from being 0."""


class Counts(NamedTuple):
    """Several demands."""

    mean: Floats
    factor_variance: Floats
    """That of the gamma factor on each mean, or 0."""

    def take(self, positions: Ints) -> "Counts":
        """The demands at these positions."""
        return Counts(self.mean[positions], self.factor_variance[positions])

    def excess(self) -> Floats:
        """The share by which each variance is above Poisson's."""
        return self.mean * self.factor_variance

    def chance_above(self, count: Ints) -> Floats:
        """The chance that each demand is above its `count`."""
        from scipy.special import betainc, pdtrc

        chance: Floats = pdtrc(count, self.mean)
        excess = self.excess()
        varies = excess > LEAST_EXCESS
        shape = 1 / self.factor_variance[varies]
        chance[varies] = betainc(count[varies] + 1, shape, excess[varies] / (1 + excess[varies]))
        return chance

    def quantiles(self, levels: Floats) -> Ints:
        """By demand and level, the least count that it stays within with that chance."""
        from scipy.stats import nbinom, poisson

        counts: Ints = poisson.ppf(levels, self.mean[:, None]).astype(np.int64)
        excess = self.excess()
        varies = excess > LEAST_EXCESS
        counts[varies] = nbinom.ppf(levels, 1 / self.factor_variance[varies, None], 1 / (1 + excess[varies, None]))
        return counts

    def steps(self, most: Floats | Ints) -> tuple[Ints, Floats]:
        """For each demand, and each count k from 1 up to `most` or the far tail: (its position, P(demand ≥ k))."""
        dispersion = 1 + self.excess()
        extra = np.where(self.mean > 0, TAIL_EXTRA * dispersion, 0)
        far_tail = np.ceil(self.mean + TAIL_DEVIATIONS * np.sqrt(self.mean * dispersion) + extra)
        first_step = starts(np.minimum(far_tail, most).astype(np.int64))
        owner = owners(first_step)
        steps_before = np.arange(len(owner)) - first_step[owner]
        return owner, self.take(owner).chance_above(steps_before)


def pooled_factor_variance(problem: Problem, group: Ints, segment: Ints, demand: Floats, groups: int) -> Floats:
    """By group, the variance of the one gamma factor that stands for its segments' factors and parties.

    `group`, `segment` and `demand` describe parts of demand. The parts from one segment rise and fall together.
    """
    segments = len(problem.segment_ids)
    # A pair is one segment in one group.
    pairs, pair = np.unique(group * segments + problem.whole_segment[segment], return_inverse=True)
    pair_group, pair_segment = np.divmod(pairs, segments)
    pair_demand = totals(pair, demand, len(pairs))
    group_demand = totals(pair_group, pair_demand, groups)[pair_group]
    share = np.divide(pair_demand, group_demand, out=np.zeros(len(pairs)), where=group_demand > 0)
    from_factors = problem.factor_variance[pair_segment] * share**2
    from_parties = share * party_factor_variance(problem, pair_segment, group_demand)
    return totals(pair_group, from_factors + from_parties, groups)


def party_factor_variance(problem: Problem, segment: Ints, demand: Floats) -> Floats:
    """For each demand, the variance of a gamma factor that adds as much to its variance as its segment's parties do."""
    companions = problem.party_dispersion[segment] - 1
    return companions / np.maximum(demand, LEAST_MEAN)
