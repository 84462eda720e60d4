"""What booksim is measured against: a bare SimPy loop, and a NumPy simulation vectorised across replications."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from booksim.toolkit import PriceTable, Problem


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


def numpy_bid_prices(problem: Problem, table: PriceTable, replications: int, seed: int) -> tuple[float, int]:
    """Bid-price control for per-period logit demand without curves. Return the mean revenue and the customers.

    Each period is a few array operations over all replications. Only the shopper's own options are looked at, one
    uniform number picks the purchase, and nothing is counted but revenue.
    """
    network, tastes, periods = problem.network, problem.tastes, int(problem.horizon)
    legs, segments, widest = len(problem.leg_ids), len(problem.segment_ids), int(np.diff(tastes.option_start).max())
    # Options are padded to one width and routes to two legs. The extra leg is free, and the extra segment is nobody.
    weight, fare = np.zeros((widest, segments + 1), np.float32), np.zeros((widest, segments + 1), np.float32)
    route = np.full((2, widest, segments + 1), legs)
    for option, (segment, product) in enumerate(zip(tastes.segment, tastes.product, strict=True)):
        at, own = (
            option - tastes.option_start[segment],
            network.route[network.route_start[product] : network.route_start[product + 1]],
        )
        weight[at, segment] = np.exp(tastes.utility[option])
        fare[at, segment], route[: len(own), at, segment] = network.fare[product], own
    outside = np.append(tastes.outside_weight, 1.0).astype(np.float32)
    most = int(problem.seats.max()) + 1
    prices = np.full((periods, legs + 1, most), np.inf, np.float32)
    prices[:, legs] = 0
    for leg in range(legs):
        own_table = table.prices[table.start[leg] :][: table.width[leg] * table.rows[leg]].reshape(table.width[leg], -1)
        prices[:, leg, 1:] = own_table[np.minimum(np.arange(most - 1), table.width[leg] - 1)][:, periods - 1 :: -1].T
    rng, bounds, everyone = np.random.default_rng(seed), np.cumsum(problem.rates[0]), np.arange(replications)
    seats = np.repeat(np.append(problem.seats, 0)[:, None], replications, axis=1)
    offsets, taken = np.arange(legs + 1)[:, None] * most, np.append(np.ones(legs, int), 0)
    revenue, customers = np.zeros(replications), 0
    for period in range(periods):
        segment = np.searchsorted(bounds, rng.random(replications))
        customers += int((segment < segments).sum())
        seat_price = prices[period].take(seats + offsets)
        places, fares = route.take(segment, axis=2) * replications + everyone, fare.take(segment, axis=1)
        cost = seat_price.take(places)
        running = weight.take(segment, axis=1) * (fares > cost[0] + cost[1])
        for at in range(1, widest):
            running[at] += running[at - 1]
        choice = (running <= rng.random(replications, np.float32) * (running[-1] + outside[segment])).sum(axis=0)
        buyers = np.flatnonzero(choice < widest)
        bought = choice[buyers] * replications + buyers
        revenue[buyers] += fares.take(bought)
        for step in range(2):
            place = places[step].take(bought)
            seats.reshape(-1)[place] -= taken[place // replications]
    return float(revenue.mean()), customers
