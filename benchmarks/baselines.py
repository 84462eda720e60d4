"""What booksim is measured against: a bare SimPy loop, and a NumPy simulation vectorised across replications."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy

from booksim.toolkit import PriceTable, Problem

MOST_LEGS_OF_A_PRODUCT = 2


def empty_simpy_loop(customers: int) -> None:
    """An arrival process that starts a process for each customer, who does nothing."""

    def customer() -> Generator[Any, Any, None]:
        yield from ()

    def arrivals(env: simpy.Environment) -> Generator[Any, Any, None]:
        for _ in range(customers):
            yield env.timeout(1)
            env.process(customer())

    env = simpy.Environment()
    env.process(arrivals(env))
    env.run()


class PaddedOptions(NamedTuple):
    """Each segment's options, padded to one width, so that they fit rectangular arrays.

    One extra segment stands for nobody arriving, and one extra leg, which is free, pads the routes.
    """

    weight: np.ndarray
    fare: np.ndarray
    """These two are by option, then segment."""
    route: np.ndarray
    """By step of the route, option and segment."""
    no_purchase_weight: np.ndarray


def padded_options(problem: Problem) -> PaddedOptions:
    network = problem.network
    tastes = problem.tastes
    shape = (int(np.diff(tastes.option_start).max()), len(problem.segment_ids) + 1)
    free_leg = len(problem.leg_ids)
    weight = np.zeros(shape, np.float32)
    fare = np.zeros(shape, np.float32)
    route = np.full((MOST_LEGS_OF_A_PRODUCT, *shape), free_leg)
    for option, (segment, product) in enumerate(zip(tastes.segment, tastes.product, strict=True)):
        position = option - tastes.option_start[segment]
        legs = network.route[network.route_start[product] : network.route_start[product + 1]]
        weight[position, segment] = np.exp(tastes.utility[option])
        fare[position, segment] = network.fare[product]
        route[: len(legs), position, segment] = legs
    no_purchase_weight = np.append(tastes.outside_weight, 1.0).astype(np.float32)
    return PaddedOptions(weight, fare, route, no_purchase_weight)


def dense_prices(problem: Problem, table: PriceTable) -> np.ndarray:
    """Seat prices by period, leg and seats left. A sold-out leg's is infinite, and the extra leg's is 0."""
    periods = int(problem.horizon)
    legs = len(problem.leg_ids)
    most_seats = int(problem.seats.max())
    prices = np.full((periods, legs + 1, most_seats + 1), np.inf, np.float32)
    prices[:, legs] = 0
    for leg in range(legs):
        width = table.width[leg]
        of_leg = table.prices[table.start[leg] :][: width * table.rows[leg]].reshape(width, -1)
        by_seats = of_leg[np.minimum(np.arange(most_seats), width - 1)]
        prices[:, leg, 1:] = by_seats[:, periods - 1 :: -1].T  # the table counts periods to go
    return prices


def numpy_bid_prices(problem: Problem, table: PriceTable, replications: int, seed: int) -> tuple[float, int]:
    """Bid-price control for per-period logit demand without curves. Return the mean revenue and the customers.

    Each period is a few array operations over all replications. Only the shopper's own options are looked at, one
    uniform number picks the purchase, and nothing is counted but revenue. To be a fair rival it is written for speed:
    `take` on flat positions stands in for indexing by several arrays, and a loop over options for `cumsum`.
    """
    options = padded_options(problem)
    prices = dense_prices(problem, table)
    legs = len(problem.leg_ids)
    nobody = len(problem.segment_ids)
    buys_nothing = len(options.weight)
    cumulative_rates = np.cumsum(problem.rates[0])
    each_replication = np.arange(replications)
    first_price_of_leg = np.arange(legs + 1)[:, None] * prices.shape[2]
    seats_taken = np.append(np.ones(legs, int), 0)

    rng = np.random.default_rng(seed)
    seats = np.repeat(np.append(problem.seats, 0)[:, None], replications, axis=1)
    revenue = np.zeros(replications)
    customers = 0
    for prices_now in prices:
        segment = np.searchsorted(cumulative_rates, rng.random(replications))
        customers += int((segment < nobody).sum())

        seat_price = prices_now.take(seats + first_price_of_leg)
        seat_places = options.route.take(segment, axis=2) * replications + each_replication
        first_leg_price, second_leg_price = seat_price.take(seat_places)
        fares = options.fare.take(segment, axis=1)
        is_open = fares > first_leg_price + second_leg_price

        running_weight = options.weight.take(segment, axis=1) * is_open
        for position in range(1, len(running_weight)):
            running_weight[position] += running_weight[position - 1]
        total_weight = running_weight[-1] + options.no_purchase_weight[segment]
        choice = (running_weight <= rng.random(replications, np.float32) * total_weight).sum(axis=0)

        buyers = np.flatnonzero(choice < buys_nothing)
        bought = choice[buyers] * replications + buyers
        revenue[buyers] += fares.take(bought)
        for places_of_step in seat_places:
            place = places_of_step.take(bought)
            seats.reshape(-1)[place] -= seats_taken[place // replications]
    return float(revenue.mean()), customers
