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

DEPARTURES_A_STEP = 3
MOST_CUSTOMERS = 10_000_000
"""A large network takes fewer steps, so that tuning meets at most this many customers."""


class TunedPrices:
    """Seat prices for each review."""

    def __init__(self, problem: Problem, times: Sequence[float], steps: int) -> None:
        self._table, self._opening = decompose(problem).table, problem.seats
        self._review = {time: at for at, time in enumerate(times)}
        legs, rehearsal, rng = len(problem.leg_ids), Rehearsal(problem), np.random.default_rng(0)
        steps = min(steps, int(MOST_CUSTOMERS / (2 * DEPARTURES_A_STEP * rehearsal.customers + 1)))
        fare = np.bincount(problem.network.route, problem.prorated_fares(), legs) / np.maximum(
            np.diff(problem.network.user_start), 1
        )
        markups, late, spread = np.zeros((len(times), legs)), [], 0.0
        for step in range(steps):
            # Even steps move all of a leg's reviews together, which finds its general level quickly.
            direction = rng.choice([-1.0, 1.0], (len(times) if step % 2 else 1, legs)) * fare
            probe = direction * (0.3 - 0.22 * step / steps)
            rise = self._advantage(rehearsal, markups + probe, markups - probe, DEPARTURES_A_STEP)
            spread += (rise**2 - spread) / min(step + 1, 30)
            if spread > 0:
                markups = np.clip(
                    markups + 0.05 * (1 - 0.8 * step / steps) * rise / spread**0.5 * direction, -fare, 2 * fare
                )
            late += [markups] if step >= 0.8 * steps else []
        tuned = np.mean(late or [markups], axis=0)
        untuned = np.zeros_like(tuned)
        self._markups = tuned if self._advantage(rehearsal, tuned, untuned, max(steps // 4, 2)) > 0 else untuned
        self.resolve(self._opening, 0.0)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TunedPrices":
        return copy.copy(self)

    def resolve(self, seats: NDArray[np.int64], time: float) -> None:
        """Set `seat_prices` for one of the reviews."""
        self.seat_prices = np.maximum(prices_at(self._table, seats, time) + self._markups[self._review[time]], 0.0)

    def _advantage(
        self, rehearsal: Rehearsal, markups: NDArray[np.float64], others: NDArray[np.float64], departures: int
    ) -> float:
        """How much more `markups` earn than `others`, in dearest fares and without rounding error."""
        ours, theirs = rehearsal.revenues([self._trial(markups), self._trial(others)], departures).mean(axis=1)
        return round(float(ours - theirs) / rehearsal.problem.dearest_fare, 9)

    def _trial(self, markups: NDArray[np.float64]) -> Controller:
        prices = copy.copy(self)
        prices._markups = markups
        prices.resolve(self._opening, 0.0)
        return _Trial(prices, list(self._review))


class _Trial(Controller):
    def __init__(self, prices: TunedPrices, times: list[float]) -> None:
        self.prices, self.review_times, self.rule = prices, times, BidPrices(fixed_prices(prices.seat_prices))

    def review(self, state: State) -> None:
        self.prices.resolve(state.seats, state.time)
        self.rule = BidPrices(fixed_prices(self.prices.seat_prices))
