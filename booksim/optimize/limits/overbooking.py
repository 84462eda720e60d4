"""How many bookings a leg may hold, given that some will cancel or stay away."""

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Floats, Ints, floats, grouped, totals
from booksim.model.problem import Allowance, Problem
from booksim.optimize.limits.departure_limit import departure_limit
from booksim.optimize.limits.leg_demand import leg_streams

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
    final = _departure_limits(problem, np.minimum(showing / staying, 1.0))
    cancellations = final * np.minimum(booked / staying - 1, 2.0)
    steps = STEPS if (cancellations >= 1).any() else 1
    to_come = 1 - np.arange(1, steps + 1)[:, None] / steps
    times = np.linspace(0, problem.horizon, steps, endpoint=False)
    return Allowance(times, final + np.floor(cancellations * to_come + 1e-9).astype(np.int64))


@doing("setting the overbooking limits")
def _departure_limits(problem: Problem, show: Floats) -> Ints:
    """By leg, the bookings to hold at departure if each shows up with the chance `show`."""
    limits = problem.capacity.copy()
    if (show == 1).all():
        return limits
    overbooking = problem.scenario.overbooking
    compensation = overbooking.denied_cost if overbooking else 0.0
    streams = leg_streams(problem, problem.capacity / np.maximum(show, 0.5))
    first, by_leg = grouped(streams.leg, len(limits))
    for leg, capacity in enumerate(problem.capacity.tolist()):
        own = by_leg[first[leg] : first[leg + 1]]
        denial_cost = streams.loss[own] + compensation
        limits[leg] = departure_limit(capacity, show[leg], streams.bookings[own], streams.worth[own], denial_cost)
    return limits
