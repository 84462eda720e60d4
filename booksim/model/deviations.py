"""What follows from the segments' standard deviations and parties, beyond the customers that are drawn."""

import math

import numpy as np

from booksim.errors import some_of
from booksim.model.arrays import grouped
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario


def sd_warnings(scenario: Scenario) -> list[str]:
    """A sentence for each kind of `sd` that cannot be simulated, unless the scenario's `warnings` hold it already."""
    horizon = scenario.horizon
    below_poisson = [segment for segment in scenario.segments if segment.excess_variance(horizon) < 0]
    too_low = [segment.id for segment in below_poisson if segment.party_dispersion() == 1]
    too_low_for_parties = [
        f"{segment.id} ({math.sqrt(segment.poisson_variance(horizon)):.3g})"
        for segment in below_poisson
        if segment.party_dispersion() > 1
    ]
    without_demand = [segment.id for segment in scenario.segments if segment.sd and not segment.customers(horizon)]
    warnings = []
    if too_low:
        warnings.append(
            f"The sd of {some_of(too_low)} is below Poisson's, which is the square root of the mean. Customers who "
            "come independently vary at least that much, so Poisson's is used."
        )
    if too_low_for_parties:
        warnings.append(
            "Passengers who come in parties vary more than their sd says, so these are used in its place: "
            f"{some_of(too_low_for_parties)}. Raise the sd, or make the parties smaller."
        )
    if without_demand:
        warnings.append(f"The sd of {some_of(without_demand)} is not used, since nobody comes where the mean is 0.")
    return [warning for warning in warnings if warning not in scenario.warnings]


def party_tells_tastes(problem: Problem) -> bool:
    """Whether the size of a shopper's party says something of how they choose among their market's products."""
    segments = problem.scenario.segments
    comes = problem.segment_demand() > 0
    for market in problem.markets_of_unlike_parties.tolist():
        choices = [segments[segment].choice for segment in np.flatnonzero(comes & (problem.segment_market == market))]
        if len(problem.members(market)) > 1 and any(choice != choices[0] for choice in choices[1:]):
            return True
    return False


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
