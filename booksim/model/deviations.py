"""What follows from the segments' standard deviations, beyond the customers that are drawn."""

import numpy as np

from booksim.errors import some_of
from booksim.model.arrays import grouped
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario


def sd_warnings(scenario: Scenario) -> list[str]:
    """A sentence for each kind of `sd` that cannot be simulated, unless the scenario's `warnings` hold it already."""
    horizon = scenario.horizon
    too_low = [segment.id for segment in scenario.segments if segment.excess_variance(horizon) < 0]
    without_demand = [segment.id for segment in scenario.segments if segment.sd and not segment.customers(horizon)]
    warnings = []
    if too_low:
        warnings.append(
            f"The sd of {some_of(too_low)} is below Poisson's, which is the square root of the mean. Customers who "
            "come independently vary at least that much, so Poisson's is used."
        )
    if without_demand:
        warnings.append(f"The sd of {some_of(without_demand)} is not used, since nobody comes where the mean is 0.")
    return [warning for warning in warnings if warning not in scenario.warnings]


def mix_of_tastes_varies(problem: Problem) -> bool:
    """Whether some market's shoppers choose among its products differently from one departure to the next.

    They do if a segment with a demand factor of its own shares the market with one that has other tastes.
    """
    segments = problem.scenario.segments
    comes = problem.segment_demand() > 0
    market_start, by_market = grouped(problem.segment_market, len(problem.market_ids))
    for market in np.unique(problem.segment_market[problem.factor_variance > 0]).tolist():
        own = by_market[market_start[market] : market_start[market + 1]]
        choices = [segments[segment].choice for segment in own[comes[own]]]
        if len(problem.members(market)) > 1 and any(choice != choices[0] for choice in choices[1:]):
            return True
    return False
