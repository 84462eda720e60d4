"""Bounds below the CDLP's."""

from booksim.model.problem import Problem
from booksim.optimize.lagrangian import lagrangian_bound
from booksim.optimize.leg_dp import decomposition_bound
from booksim.optimize.network_dp import network_dp_size, solve_network_dp

QUICK_SECONDS = 10


def tighter_bounds(problem: Problem) -> dict[str, float]:
    """By name, the bounds that can be proven for `problem` within a few seconds."""
    if problem.scenario.uncertainty.network or problem.scenario.uncertainty.market:
        return {}  # the DPs take demand to be Poisson, and a policy that learns its level could beat them
    bounds = {"decomposition": decomposition_bound(problem)}
    size = network_dp_size(problem)
    if size.fits and size.seconds <= QUICK_SECONDS and (optimum := solve_network_dp(problem)).proven:
        bounds["optimum"] = optimum.value
    else:
        bounds["lagrangian"] = lagrangian_bound(problem)
    return {name: value for name, value in bounds.items() if value is not None}
