"""How many bookings one leg should hold at departure, given that some passengers stay away.

A controller sells a limit as if it were seats. So each limit is judged by a DP that does the same: what it earns, less
the cost of denying boarding to its last bookers. The DP knows that an extra seat goes to the lowest open fare, that
those who are denied have often paid more, and that seats kept for late bookers are not always sold.
"""

import bisect
import math

import numpy as np

from booksim.jit import kernel
from booksim.model.arrays import Floats, Ints

MODEL_SEATS = 400
"""A larger leg is solved as a scale model with at most this many seats."""
MOST_DEMAND = 3
"""Only the best bookings are modelled, up to this many times the highest limit."""
BOOKINGS_A_STEP = 0.25
SURELY_FULL = 0.99
LIMITS_A_ROUND = 7
TIE = 1e-9
_NEGLIGIBLE = 1e-14


def departure_limit(capacity: int, show: float, bookings: Floats, worth: Floats, denial_cost: Floats) -> int:
    """The limit with the best expected revenue, and the lowest of equals.

    It stops at twice the seats, and where the plane is all but sure to be full.

    Args:
        capacity: The leg's seats.
        show: The chance that a passenger shows up.
        bookings: Demand by stream and stage.
        worth: By stream, what a booking adds to revenue.
        denial_cost: By stream, what it costs to deny one boarding.
    """
    allowed = range(capacity, 2 * capacity)
    low = capacity
    high = capacity + bisect.bisect_left(allowed, SURELY_FULL, key=lambda held: float(_at_least(capacity, held, show)))
    pays = worth > TIE * denial_cost
    if high == low or not bookings[pays].any():
        return capacity
    model = _LegModel(capacity, show, high, bookings[pays], worth[pays], denial_cost[pays])
    while True:  # each round keeps two of the gaps between its limits, so the range shrinks to about a third
        limits = np.unique(np.linspace(low, high, LIMITS_A_ROUND).round().astype(np.int64)).tolist()
        revenues = np.array([model.revenue(limit) for limit in limits])
        best = int(np.argmax(revenues >= revenues.max() - TIE * abs(revenues.max())))
        if high - low < LIMITS_A_ROUND:
            return int(limits[best])
        low, high = limits[max(best - 1, 0)], limits[min(best + 1, len(limits) - 1)]


def _at_least(count: int, held: int | Ints, show: float) -> Floats:
    """The chance that `count` or more of `held` passengers show up. `held` is at least `count`."""
    from scipy.special import betainc

    chance: Floats = betainc(count, held - count + 1, show)
    return chance


class _LegModel:
    """The leg's DP. In a scale model, means shrink by `scale`, and so chance deviations by its square root."""

    def __init__(
        self, capacity: int, show: float, highest: int, bookings: Floats, worth: Floats, denial_cost: Floats
    ) -> None:
        self._capacity = capacity
        self._show = show
        self._deviation_scale = math.ceil(math.sqrt(capacity / MODEL_SEATS))
        self._scale = self._deviation_scale**2
        self._revenues: dict[int, float] = {}
        order = np.lexsort((denial_cost, -worth))
        # A limit matters only to departures that come near it, so a demand that is short is raised to fill the plane.
        filling = highest if show * highest < capacity else capacity / show
        bookings = bookings[order] * max(filling / bookings.sum(), 1.0)
        size = bookings.sum(axis=1)
        modelled = np.diff(np.minimum(np.cumsum(size), MOST_DEMAND * highest), prepend=0.0)
        bookings *= (modelled / np.maximum(size, 1e-300) / self._scale)[:, None]
        steps = np.ceil(bookings.sum(axis=0) / BOOKINGS_A_STEP - 1e-6).astype(np.int64)
        in_a_step = (bookings / np.maximum(steps, 1)).T
        sums = [np.cumsum(in_a_step * each, axis=1) for each in (1.0, worth[order], denial_cost[order])]
        open_sums = np.pad(np.stack(sums, axis=2), ((0, 0), (1, 0), (0, 0)))
        stage = np.repeat(np.arange(len(steps)), steps)
        self._values = np.zeros(math.ceil(highest / self._scale) + 1)
        self._policy = np.zeros((2, len(stage), len(self._values)))
        _solve(stage, worth[order], np.ascontiguousarray(open_sums), self._values, self._policy)

    def revenue(self, limit: int) -> float:
        """Expected revenue under `limit`, less the cost of denied boardings."""
        if limit not in self._revenues:
            seats = limit / self._scale
            chance, last_cost = np.zeros((2, round(seats) + 1))
            _sell(self._policy, chance, last_cost)
            held = limit - self._deviation_scale * np.arange(len(chance))
            oversold = held > self._capacity
            earned = self._scale * np.interp(seats, np.arange(len(self._values)), self._values)
            self._revenues[limit] = float(earned - last_cost[oversold] @ self._denied(held[oversold]))
        return self._revenues[limit]

    def _denied(self, held: Ints) -> Floats:
        """The mean of binomial shows beyond the seats."""
        seats, show = self._capacity, self._show
        return held * show * _at_least(seats, held - 1, show) - seats * _at_least(seats + 1, held, show)


@kernel
def _solve(stage: Ints, worth: Floats, open_sums: Floats, values: Floats, policy: Floats) -> None:
    """Fill in `values` by seats left, and `policy`.

    `policy` has, by step and seats left, the chance of a sale, and that times its denial cost.
    `open_sums` has, by stage and number of streams open, a step's bookings, their worth and their denial cost.
    """
    for step in range(len(stage) - 1, -1, -1):
        sums = open_sums[stage[step]]
        opened = len(worth)
        for seats in range(len(values) - 1, 0, -1):
            price = values[seats] - values[seats - 1]
            while opened > 0 and worth[opened - 1] < price * (1 - TIE):
                opened -= 1
            values[seats] += sums[opened, 1] - sums[opened, 0] * price
            policy[0, step, seats] = sums[opened, 0]
            policy[1, step, seats] = sums[opened, 2]


@kernel
def _sell(policy: Floats, chance: Floats, last_cost: Floats) -> None:
    """By seats left at departure, fill in their chance, and that times the cost of denying the last booker."""
    fewest = most = len(chance) - 1
    chance[most] = 1.0
    for step in range(policy.shape[1]):
        for seats in range(max(fewest, 1), most + 1):
            sale = policy[0, step, seats]
            chance[seats - 1] += chance[seats] * sale
            last_cost[seats - 1] += chance[seats] * policy[1, step, seats]
            chance[seats] *= 1 - sale
            last_cost[seats] *= 1 - sale
        if fewest > 0 and chance[fewest - 1] > _NEGLIGIBLE:
            fewest -= 1
        if most > fewest and chance[most] < _NEGLIGIBLE:
            most -= 1
