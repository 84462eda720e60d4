"""How many bookings one leg should hold at departure, given that some passengers stay away.

A controller sells a limit as if it were seats. So each limit is judged by a DP that does the same: what it earns, less
the cost of denying boarding to its last bookers. The DP knows that an extra seat goes to the lowest open fare, that
those who are denied have often paid more, and that seats kept for late bookers are not always sold.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from booksim.jit import kernel, stretch
from booksim.model.arrays import Floats, Ints

MODEL_SEATS = 400
"""A larger leg is solved as a scale model with at most this many seats."""
MOST_DEMAND = 3
"""Only the best bookings are modelled, up to this many times the highest limit."""
BOOKINGS_A_STEP = 0.25
"""The most demand in one step of the DP, in which at most one booking is made."""
STEP_NOISE = 1e-6
"""Demand that exceeds a whole number of steps by no more than this gets no further step."""
SURELY_FULL = 0.99
"""No limit is tried beyond the first that fills the plane with this chance."""
LIMITS_A_ROUND = 7
"""How many evenly spaced limits one round of the search tries."""
TIE = 1e-9
"""Amounts of money that differ by no more than this share are equal."""
_NEGLIGIBLE = 1e-14
"""A number of seats left that is less likely than this is not followed."""
_TINY = 1e-300
"""Keeps a divisor from being 0."""


class _OpenSums(NamedTuple):
    """By stage and number of streams open, the best first: what one step is expected to bring."""

    bookings: Floats
    worth: Floats
    denial_cost: Floats


class _Policy(NamedTuple):
    """By step and seats left."""

    sale: Floats
    """The chance of a sale."""
    denial_cost: Floats
    """That chance times the cost of denying the booker."""


class _Shows(NamedTuple):
    """Passengers show up or stay away in equal groups, whose size gives them the variance that their parties do."""

    chance: float
    group: float
    """It need not be whole."""

    def chance_to_fill(self, capacity: int, held: int) -> float:
        """The chance that those who show up take every seat."""
        return float(_at_least(capacity / self.group, held / self.group, self.chance))

    def beyond(self, capacity: int, held: Ints) -> Floats:
        """The mean of those who show up beyond the seats. The groups that do are binomial."""
        places = capacity / self.group
        groups = held / self.group
        shows_if_oversold = groups * self.chance * _at_least(places, groups - 1, self.chance)
        seated_if_oversold = places * _at_least(places + 1, groups, self.chance)
        return self.group * (shows_if_oversold - seated_if_oversold)

    def denied(self, capacity: int, held: Ints) -> Floats:
        """The mean of those who are denied: all beyond the seats, and the rest of the party that straddles the last.

        A seat falls to a party of `group` on average, and to any of its members alike, so half of the others are ahead.
        """
        members_ahead = (self.group - 1) / 2
        is_oversold = _at_least((capacity + 1) / self.group, held / self.group, self.chance)
        return self.beyond(capacity, held) + members_ahead * is_oversold


def departure_limit(
    capacity: int, show: float, bookings: Floats, worth: Floats, denial_cost: Floats, dispersion: float = 1.0
) -> int:
    """The limit with the best expected revenue, and the lowest of equals.

    It stops at twice the seats, and where the plane is all but sure to be full.

    Args:
        capacity: The leg's seats.
        show: The chance that a passenger shows up.
        bookings: Demand by stream and stage.
        worth: By stream, what a booking adds to revenue.
        denial_cost: By stream, what it costs to deny one boarding.
        dispersion: The factor by which parties multiply the variance of the passengers who show up.
    """
    shows = _Shows(show, dispersion)
    lowest = capacity
    highest = capacity + bisect.bisect_left(
        range(capacity, 2 * capacity), SURELY_FULL, key=lambda held: shows.chance_to_fill(capacity, held)
    )
    pays = worth > TIE * denial_cost
    if highest == lowest or not bookings[pays].any():
        return capacity
    model = _LegModel(capacity, shows, highest, bookings[pays], worth[pays], denial_cost[pays])
    while True:  # each round keeps two of the gaps between its limits, so the range shrinks to about a third
        evenly_spaced = np.linspace(lowest, highest, LIMITS_A_ROUND).round().astype(np.int64)
        limits = np.unique(evenly_spaced).tolist()
        revenues = np.array([model.revenue(limit) for limit in limits])
        as_good_as_any = revenues >= revenues.max() - TIE * abs(revenues.max())
        best = int(np.argmax(as_good_as_any))
        tried_all = highest - lowest < LIMITS_A_ROUND
        if tried_all:
            return int(limits[best])
        lowest = limits[max(best - 1, 0)]
        highest = limits[min(best + 1, len(limits) - 1)]


def _at_least(count: float, held: float | Floats, show: float) -> Floats:
    """The chance that `count` or more of `held` groups show up. `held` is above `count` less 1."""
    from scipy.special import betainc

    chance: Floats = betainc(count, held - count + 1, show)
    return chance


class _LegModel:
    """The leg's DP. In a scale model, means shrink by `scale`, and so chance deviations by its square root."""

    def __init__(
        self, capacity: int, shows: _Shows, highest: int, bookings: Floats, worth: Floats, denial_cost: Floats
    ) -> None:
        self._capacity = capacity
        self._shows = shows
        self._deviation_scale = math.ceil(math.sqrt(capacity / MODEL_SEATS))
        self._scale = self._deviation_scale**2
        self._revenues: dict[int, float] = {}

        best_first = np.lexsort((denial_cost, -worth))
        worth = worth[best_first]
        denial_cost = denial_cost[best_first]
        # A limit matters only to departures that come near it, so a demand that is short is raised to fill the plane.
        filling = highest if shows.chance * highest < capacity else capacity / shows.chance
        bookings = bookings[best_first] * max(filling / bookings.sum(), 1.0)
        stream_demand = bookings.sum(axis=1)
        modelled = np.diff(np.minimum(np.cumsum(stream_demand), MOST_DEMAND * highest), prepend=0.0)
        bookings *= (modelled / np.maximum(stream_demand, _TINY) / self._scale)[:, None]

        steps_of_stage = np.ceil(bookings.sum(axis=0) / BOOKINGS_A_STEP - STEP_NOISE).astype(np.int64)
        stage_of_step = np.repeat(np.arange(len(steps_of_stage)), steps_of_stage)
        in_a_step = (bookings / np.maximum(steps_of_stage, 1)).T
        open_sums = _OpenSums(
            bookings=_running_sums(in_a_step),
            worth=_running_sums(in_a_step * worth),
            denial_cost=_running_sums(in_a_step * denial_cost),
        )
        self._values = np.zeros(math.ceil(highest / self._scale) + 1)
        shape = (len(stage_of_step), len(self._values))
        self._policy = _Policy(sale=np.zeros(shape), denial_cost=np.zeros(shape))
        _solve(stage_of_step, worth, open_sums, self._values, self._policy)

    def revenue(self, limit: int) -> float:
        """Expected revenue under `limit`, less the cost of denied boardings."""
        if limit not in self._revenues:
            seats = limit / self._scale
            # These three are by the model's seats left at departure.
            chance = np.zeros(round(seats) + 1)
            last_cost = np.zeros(len(chance))
            held = limit - self._deviation_scale * np.arange(len(chance))
            _sell(self._policy, chance, last_cost, np.empty_like(chance), np.empty_like(chance))
            oversold = held > self._capacity
            earned = self._scale * np.interp(seats, np.arange(len(self._values)), self._values)
            denied = self._shows.denied(self._capacity, held[oversold])
            self._revenues[limit] = float(earned - last_cost[oversold] @ denied)
        return self._revenues[limit]


def _running_sums(by_stage_and_stream: Floats) -> Floats:
    """For each stage, the sums over the first 0, 1, 2, ... streams."""
    stages, streams = by_stage_and_stream.shape
    sums = np.zeros((stages, streams + 1))
    sums[:, 1:] = np.cumsum(by_stage_and_stream, axis=1)
    return sums


@kernel
def _solve(stage_of_step: Ints, worth: Floats, open_sums: _OpenSums, values: Floats, policy: _Policy) -> None:
    """Work back from departure, to fill in `policy`, and `values` by seats left at the opening."""
    for step in range(len(stage_of_step) - 1, -1, -1):
        stage = stage_of_step[step]
        opened = len(worth)
        for seats in range(len(values) - 1, 0, -1):
            seat_price = values[seats] - values[seats - 1]
            while opened > 0 and worth[opened - 1] < seat_price * (1 - TIE):
                opened -= 1
            sale = open_sums.bookings[stage, opened]
            values[seats] += open_sums.worth[stage, opened] - sale * seat_price
            policy.sale[step, seats] = sale
            policy.denial_cost[step, seats] = open_sums.denial_cost[stage, opened]


@kernel
def _sell(policy: _Policy, chance: Floats, last_cost: Floats, sold: Floats, cost_of_sold: Floats) -> None:
    """By seats left at departure, fill in their chance, and that times the cost of denying the last booker.

    `sold` and `cost_of_sold` are scratch of the same length.
    """
    fewest = most = len(chance) - 1  # the range of seats left that is likely enough to follow
    chance[most] = 1.0
    for step in range(len(policy.sale)):
        first = max(fewest, 1)
        # Loops over stretches that start at 0, and that don't read what they have just written, are vectorised.
        sale = stretch(policy.sale[step], first, most + 1)
        cost = stretch(policy.denial_cost[step], first, most + 1)
        own_chance = stretch(chance, first, most + 1)
        own_cost = stretch(last_cost, first, most + 1)
        for at in range(len(sale)):
            sold[at] = own_chance[at] * sale[at]
            cost_of_sold[at] = own_chance[at] * cost[at]
            own_chance[at] *= 1 - sale[at]
            own_cost[at] *= 1 - sale[at]
        chance_after_sale = stretch(chance, first - 1, most)
        cost_after_sale = stretch(last_cost, first - 1, most)
        for at in range(len(sale)):
            chance_after_sale[at] += sold[at]
            cost_after_sale[at] += cost_of_sold[at]
        if fewest > 0 and chance[fewest - 1] > _NEGLIGIBLE:
            fewest -= 1
        if most > fewest and chance[most] < _NEGLIGIBLE:
            most -= 1
