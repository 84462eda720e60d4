"""Round a plan's allocations to whole seats."""

import numpy as np

from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, round_half_up, totals, without_noise
from booksim.model.problem import Problem


def whole_seats(seats: Floats, order: Ints) -> Ints:
    """Round so that running totals along `order` stay within half a seat, and small allocations don't all vanish.

    Raises ValueError unless `order` holds each position of `seats` once.
    """
    seats = numbers("seats", seats, len(order), "entry of order")
    if not np.array_equal(np.sort(order), np.arange(len(seats))):
        raise ValueError(f"order must hold each position from 0 to {len(seats) - 1} once")
    running_total = np.cumsum(np.maximum(seats[order], 0))
    rounded = np.empty(len(seats), np.int64)
    rounded[order] = np.diff(round_half_up(running_total), prepend=0)
    return rounded


def round_allocations(problem: Problem, seats: Floats, product: Ints) -> Ints:
    """`whole_seats` for allocations of these products, by subnetwork and itinerary, dearest first.

    `seats`, `product` and the result are by allocation. The order follows from fares and seats alone, so that the order
    of a scenario's rows changes nothing.
    """
    network = problem.network
    fare = without_noise(network.fare / problem.dearest_fare)
    itinerary_fares = without_noise(totals(network.itinerary, fare, len(fare)))[network.itinerary]
    leg_seats = problem.by_product(problem.seats.astype(np.float64))
    subnetwork = problem.product_subnetwork[product]
    most_important_first = [
        subnetwork,
        -itinerary_fares[product],
        leg_seats[product],
        network.itinerary[product],
        -fare[product],
        -without_noise(seats),
    ]
    order = np.lexsort(most_important_first[::-1])
    subnetwork_starts = np.flatnonzero(np.diff(subnetwork[order])) + 1
    rounded = np.zeros(len(seats), np.int64)
    for allocations in np.split(order, subnetwork_starts):
        rounded[allocations] = whole_seats(seats[allocations], np.arange(len(allocations)))
    return rounded
