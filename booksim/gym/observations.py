"""What an agent observes: the numbers of a controller's `State`, scaled to about 1."""

from typing import Any, Self

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from booksim.control.state import State
from booksim.model.arrays import Ints
from booksim.model.problem import Problem

Observation = NDArray[np.float32]


class Observations:
    """The time left over the horizon, then each leg's seats left over its seats, then each product's bookings.

    Bookings are net of cancellations, and divided by the seats of the product's smallest leg.

    Attributes:
        names: By entry, such as `time_left`, `seats_left:L1` and `sold:P1`.
        scale: By entry, what it was divided by.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.names = [
            "time_left",
            *(f"seats_left:{leg}" for leg in problem.leg_ids),
            *(f"sold:{product}" for product in problem.product_ids),
        ]
        seats = np.maximum(problem.capacity, 1)
        self.scale = np.concatenate(([problem.horizon], seats, self._least_on_route(seats)), dtype=np.float64)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """It never changes, so replications share it."""
        return self

    def of(self, state: State) -> Observation:
        """A new array for the present moment."""
        return self._scaled(state.time_left, state.seats, state.held)

    def space(self) -> Space[Any]:
        """From 0 to 1, but for overbooking. A limit that falls below the bookings held leaves negative seats."""
        problem = self._problem
        limits = problem.allowance.limits
        most_held = limits.max(axis=0)
        fewest_left = limits.min(axis=0) - most_held
        most_left = np.maximum(most_held, 1)  # Gymnasium warns of an entry that has no range
        low = self._scaled(0.0, fewest_left, np.zeros(len(problem.product_ids), np.int64))
        high = self._scaled(problem.horizon, most_left, self._least_on_route(most_left))
        return Box(low, high, dtype=np.float32)

    def _scaled(self, time_left: float, seats_left: Ints, sold: Ints) -> Observation:
        scaled = np.concatenate(((time_left,), seats_left, sold)) / self.scale
        observation: Observation = scaled.astype(np.float32)
        return observation

    def _least_on_route(self, by_leg: Ints) -> Ints:
        """By product, the least over its legs."""
        network = self._problem.network
        return np.minimum.reduceat(by_leg[network.route], network.route_start[:-1])
