"""How many bookings a leg may hold, given that some will cancel or stay away."""

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, totals
from booksim.model.problem import Allowance, Problem

STEPS = 20
"""The allowance for cancellations is withdrawn in this many equal steps."""


def booking_allowance(problem: Problem, limit: str | float) -> Allowance:
    """The allowance for "none", a multiple of the seats, or "auto".

    "auto" covers no-shows by `departure_limit`. On top, it covers the cancellations still to come on a full flight
    whose bookings were all made at the opening, which is the fewest that can be expected.
    """
    if limit != "auto":
        factor = 1.0 if limit == "none" else float(limit)
        return Allowance(np.zeros(1), np.floor(problem.capacity[None] * factor + 1e-9).astype(np.int64))
    scenario, tastes, products = problem.scenario, problem.tastes, len(problem.product_ids)
    demand = problem.option_demand()
    kept = demand * floats(1 - segment.cancel for segment in scenario.segments)[tastes.segment]
    shown = kept * floats(1 - segment.no_show for segment in scenario.segments)[tastes.segment]
    by_product = [totals(tastes.product, amount, products) for amount in (demand, kept, shown)]
    booked, staying, showing = (problem.by_leg(amount) + 1e-12 for amount in by_product)
    takings = totals(
        problem.network.route, problem.prorated_fares() * by_product[0][problem.route_product], len(booked)
    )
    cost = scenario.overbooking.denied_cost if scenario.overbooking else 0.0
    final = departure_limit(problem.capacity, showing / staying, takings / booked, cost)
    cancellations = final * np.minimum(booked / staying - 1, 2.0)
    steps = STEPS if (cancellations >= 1).any() else 1
    to_come = 1 - np.arange(1, steps + 1)[:, None] / steps
    times = np.linspace(0, problem.horizon, steps, endpoint=False)
    return Allowance(times, final + np.floor(cancellations * to_come + 1e-9).astype(np.int64))


def departure_limit(capacity: Ints, show: Floats, fare: Floats, denied_cost: float) -> Ints:
    """Take one more booking while its fare exceeds the expected cost of the denied boarding that it may cause.

    That cost is the fare and `denied_cost`, paid if the passenger shows up and the others fill the plane. The limit
    also stops at twice the seats, and where the plane is all but sure to be full.
    """
    from scipy.special import bdtrc

    limit = capacity.copy()
    while True:
        full = bdtrc(capacity - 1, limit, np.minimum(show, 1.0))
        more = (show * full * (fare + denied_cost) < fare) & (full < 0.99) & (limit < 2 * capacity)
        if not more.any():
            return limit
        limit += more
