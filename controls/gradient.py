"""Bid prices tuned by stochastic gradient, for `bid-price:source=gradient`.

This is our version of the idea that Meissner and Strauss cite from Chaneton and Vulcano, not their algorithm. At each
review a leg's price is its leg DP's price for the seats left, plus a markup for that leg and review. The markups are
tuned beforehand by simultaneous perturbation (SPSA) on practice departures.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from booksim import Controller, State
from booksim.toolkit import BidPrices, Problem, Rehearsal, decompose, fixed_prices, prices_at

Markups = NDArray[np.float64]
"""By review and leg, in money."""

DEPARTURES_A_STEP = 3
"""Each step plays these on both sides of the markups. The method averages out noise over steps, so few will do."""
MOST_CUSTOMERS = 10_000_000
"""A large network takes fewer steps, so that tuning meets at most this many customers."""
SEED = 0
"""Fixed, so that the markups do not depend on a study's seed."""

FIRST_PROBE = 0.3
PROBE_FALL = 0.22
"""In a leg's mean fares. A probe must be wide to open or close anything, and narrows by this much over the steps."""
FIRST_STRIDE = 0.05
"""In a leg's mean fares, the move for an advantage of the usual size."""
STRIDE_FALL = 0.8
"""The share by which strides shorten over the steps, so that the markups settle."""
REMEMBERED_STEPS = 30
"""The usual size of an advantage is taken over about this many steps, since it shrinks with the probe."""
HIGHEST_MARKUP = 2
"""In a leg's mean fares. Once all is closed no probe makes a difference, so markups must not wander far that way."""
SETTLED_SHARE = 0.8
"""The markups are averaged over the steps after this share of them, which takes out noise."""
STEPS_A_CHECK_DEPARTURE = 4
FEWEST_CHECK_DEPARTURES = 2
"""The tuned markups are kept only if they beat none on fresh departures, which are a small part of all the work."""
ADVANTAGE_DECIMALS = 9
"""Advantages, in dearest fares, are rounded to this, so that rounding error steers nothing."""


class TunedPrices:
    """Seat prices for each review."""

    def __init__(self, problem: Problem, times: Sequence[float], steps: int) -> None:
        self._table = decompose(problem).table
        self._opening_seats = problem.seats
        self._review_number = {time: at for at, time in enumerate(times)}
        rehearsal = Rehearsal(problem)
        customers_a_step = 2 * DEPARTURES_A_STEP * rehearsal.customers
        steps = min(steps, int(MOST_CUSTOMERS / (customers_a_step + 1)))
        untuned = np.zeros((len(times), len(problem.leg_ids)))
        tuned = self._tune(rehearsal, untuned, steps)
        check_departures = max(steps // STEPS_A_CHECK_DEPARTURE, FEWEST_CHECK_DEPARTURES)
        is_better = self._advantage(rehearsal, tuned, untuned, check_departures) > 0
        self._markups = tuned if is_better else untuned
        self.resolve(self._opening_seats, 0.0)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TunedPrices":
        return copy.copy(self)  # no array is ever changed in place, so copies can share them

    def resolve(self, seats: NDArray[np.int64], time: float) -> None:
        """Set `seat_prices` for one of the reviews."""
        markups = self._markups[self._review_number[time]]
        self.seat_prices = np.maximum(prices_at(self._table, seats, time) + markups, 0.0)

    def _tune(self, rehearsal: Rehearsal, markups: Markups, steps: int) -> Markups:
        """At each step, probe both ways along a random direction, and move the way that earned more."""
        reviews, legs = markups.shape
        mean_fare = _mean_fares(rehearsal.problem)
        rng = np.random.default_rng(SEED)
        mean_square = 0.0  # of the recent advantages
        settled = []
        for step in range(steps):
            # Even steps move all of a leg's reviews together, which finds its general level quickly.
            shape = (1, legs) if step % 2 == 0 else (reviews, legs)
            direction = rng.choice([-1.0, 1.0], shape) * mean_fare
            probe = direction * (FIRST_PROBE - PROBE_FALL * step / steps)
            advantage = self._advantage(rehearsal, markups + probe, markups - probe, DEPARTURES_A_STEP)
            mean_square += (advantage**2 - mean_square) / min(step + 1, REMEMBERED_STEPS)
            if mean_square > 0:
                stride = FIRST_STRIDE * (1 - STRIDE_FALL * step / steps)
                move = stride * advantage / mean_square**0.5 * direction
                markups = np.clip(markups + move, -mean_fare, HIGHEST_MARKUP * mean_fare)
            if step >= SETTLED_SHARE * steps:
                settled.append(markups)
        tuned: Markups = np.mean(settled or [markups], axis=0)
        return tuned

    def _advantage(self, rehearsal: Rehearsal, markups: Markups, others: Markups, departures: int) -> float:
        """How much more `markups` earn than `others`, in dearest fares and without rounding error."""
        ours, theirs = rehearsal.revenues([self._trial(markups), self._trial(others)], departures).mean(axis=1)
        return round(float(ours - theirs) / rehearsal.problem.dearest_fare, ADVANTAGE_DECIMALS)

    def _trial(self, markups: Markups) -> Controller:
        prices = copy.copy(self)
        prices._markups = markups
        prices.resolve(self._opening_seats, 0.0)
        return _Trial(prices, list(self._review_number))


def _mean_fares(problem: Problem) -> NDArray[np.float64]:
    """By leg, the mean of its products' prorated fares. It is 0 for a leg with none."""
    network = problem.network
    total = np.bincount(network.route, problem.prorated_fares(), len(problem.leg_ids))
    products = np.diff(network.user_start)
    means: NDArray[np.float64] = total / np.maximum(products, 1)
    return means


class _Trial(Controller):
    """Plays one set of markups in a rehearsal."""

    def __init__(self, prices: TunedPrices, times: list[float]) -> None:
        self.prices = prices
        self.review_times = times
        self.table = fixed_prices(prices.seat_prices)
        self.rule = BidPrices(self.table)

    def review(self, state: State) -> None:
        self.prices.resolve(state.seats, state.time)
        self.table.prices[:] = self.prices.seat_prices
