"""How many bookings a leg may hold, given that some will cancel or stay away."""

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Floats, Ints, grouped, totals
from booksim.model.problem import Allowance, Problem
from booksim.optimize.limits.departure_limit import departure_limit
from booksim.optimize.limits.leg_demand import leg_streams

STEPS = 20
"""The allowance for cancellations is withdrawn in this many equal steps."""
MOST_CANCELLATIONS = 2.0
"""The allowance covers at most this many cancellations for each booking that stays."""
LEAST_SHOW = 0.5
"""No limit at departure exceeds twice the seats, which is what this chance of showing up would call for."""
NOISE = 1e-9
"""Added before rounding down, so that a whole number which rounding error has left just short stays whole."""
LEAST_DEMAND = 1e-12
"""Added to each leg's bookings, so that a leg without demand has no cancellations and no no-shows."""


def booking_allowance(problem: Problem, limit: str | float) -> Allowance:
    """The allowance for "none", a multiple of the seats, or "auto".

    "auto" covers no-shows by `departure_limit`. On top, it covers the cancellations still to come on a full flight
    whose bookings were all made at the opening, which is the fewest that can be expected.
    """
    if limit != "auto":
        factor = 1.0 if limit == "none" else float(limit)
        limits = _round_down(problem.capacity.astype(np.float64) * factor)
        return Allowance(times=np.zeros(1), limits=limits[None])

    option_segment = problem.tastes.segment
    demand = problem.option_demand()
    kept = demand * (1 - problem.cancel)[option_segment]
    shown = kept * (1 - problem.no_show)[option_segment]
    booked = _by_leg(problem, demand)
    staying = _by_leg(problem, kept)
    showing = _by_leg(problem, shown)
    dispersion = _by_leg(problem, kept * problem.party_dispersion[option_segment]) / staying

    at_departure = _departure_limits(problem, np.minimum(showing / staying, 1.0), dispersion)
    cancellations = at_departure * np.minimum(booked / staying - 1, MOST_CANCELLATIONS)
    steps = STEPS if (cancellations >= 1).any() else 1
    share_to_come = 1 - np.arange(1, steps + 1)[:, None] / steps  # as of the end of each step
    times = np.linspace(0, problem.horizon, steps, endpoint=False)
    return Allowance(times, at_departure + _round_down(cancellations * share_to_come))


def _round_down(bookings: Floats) -> Ints:
    return np.floor(bookings + NOISE).astype(np.int64)


def _by_leg(problem: Problem, by_option: Floats) -> Floats:
    """Each leg's total of some bookings, which is never quite 0."""
    by_product = totals(problem.tastes.product, by_option, len(problem.product_ids))
    return problem.by_leg(by_product) + LEAST_DEMAND


@doing("setting the overbooking limits")
def _departure_limits(problem: Problem, show: Floats, dispersion: Floats) -> Ints:
    """By leg, the bookings to hold at departure, given its `show` and `dispersion` as `departure_limit` takes them."""
    limits = problem.capacity.copy()
    if (show == 1).all():
        return limits
    overbooking = problem.scenario.overbooking
    compensation = overbooking.denied_cost if overbooking else 0.0
    streams = leg_streams(problem, problem.capacity / np.maximum(show, LEAST_SHOW))
    leg_start, by_leg = grouped(streams.leg, len(limits))
    for leg, capacity in enumerate(problem.capacity.tolist()):
        on_leg = by_leg[leg_start[leg] : leg_start[leg + 1]]
        denial_cost = streams.loss[on_leg] + compensation
        limits[leg] = departure_limit(
            capacity, show[leg], streams.bookings[on_leg], streams.worth[on_leg], denial_cost, dispersion[leg]
        )
    return limits
