"""Upper bounds on expected revenue that are below the CDLP's."""

from booksim.activity import doing
from booksim.model.arrays import totals
from booksim.model.problem import Problem
from booksim.optimize.dynamic.hinges import proof_nodes
from booksim.optimize.dynamic.lagrangian import lagrangian_bound
from booksim.optimize.dynamic.leg_dp import REFINEMENT, decompose, dual_hinges, solve_leg_dps, value_ceiling
from booksim.optimize.dynamic.network_dp import network_dp_size, solve_network_dp
from booksim.optimize.programs.cdlp import cdlp_seat_prices, solve_cdlp

QUICK_SECONDS = 10
"""The exact DP is solved for its bound only if it is this quick, since someone is waiting for the plan."""


@doing("looking for tighter bounds")
def tighter_bounds(problem: Problem) -> dict[str, float]:
    """By name, the bounds that can be proven for `problem` within a few seconds."""
    if problem.scenario.varies_beyond_poisson():
        return {}  # the DPs take demand to be Poisson, and a policy that learns its level could beat them
    if problem.is_sampled:
        return {}
    bounds = {}
    travel_alone = problem.largest_party == 1  # the bounds from single legs are proven only then
    decomposition = decomposition_bound(problem) if travel_alone else None
    if decomposition is not None:
        bounds["decomposition"] = decomposition
    optimum = _quick_optimum(problem)
    if optimum is not None:
        # Where a bound is all but tight, the DP's own small error could otherwise lift the optimum above it.
        cdlp = solve_cdlp(problem)
        bounds["optimum"] = min(optimum, cdlp.ceiling or cdlp.value, *bounds.values())
        return bounds
    lagrangian = lagrangian_bound(problem) if travel_alone else None
    if lagrangian is not None:
        bounds["lagrangian"] = lagrangian
    return bounds


def _quick_optimum(problem: Problem) -> float | None:
    """The exact DP's value, or None if it would be slow or an offer set is unproven."""
    size = network_dp_size(problem)
    if not size.fits or size.seconds > QUICK_SECONDS:
        return None
    optimum = solve_network_dp(problem)
    return optimum.value if optimum.proven else None


def decomposition_bound(problem: Problem) -> float | None:
    """The least of the bounds that keep one leg's DP and price the others, or None if an offer set is unproven."""
    if not proof_nodes(problem):
        return None
    cdlp = solve_cdlp(problem)
    hinges = problem.once(dual_hinges)
    if cdlp.ceiling is None or not hinges.exact:
        return None
    if (cdlp.seat_prices != cdlp_seat_prices(problem)).any():
        return None  # a large network that took a second proof, at other prices than those of the hinges
    # A leg's fluid value is what the CDLP, which takes demand to be certain, earns from its hinges.
    demand = hinges.share * problem.block_demand()[hinges.block]
    surplus = demand * (hinges.fare - cdlp.seat_prices[hinges.leg]).clip(min=0)
    fluid_values = totals(hinges.leg, surplus, len(problem.leg_ids)) + cdlp.seat_prices * problem.seats
    values = decompose(problem).values
    leg = int((values - fluid_values).argmin())
    refined = solve_leg_dps(problem, hinges.on_leg(leg), REFINEMENT).values
    loss_to_chance = float(fluid_values[leg] - value_ceiling(values[leg], refined[leg]))
    return cdlp.ceiling - max(loss_to_chance, 0.0)
