"""The exact dynamic program over every combination of seats left (Bront et al., section 3.1).

The state is a position in one flat array. A leg with more seats than it could ever sell is left out of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.activity import doing
from booksim.errors import InputError
from booksim.jit import allow_interrupt, kernel, vector_kernel
from booksim.model.arrays import Flags, Floats, Ints, owners, totals
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.columns import all_columns
from booksim.optimize.offer_sets.gains import Workspace, workspace

Singles = NDArray[np.float32]

MAX_STATES = 3_000_000
MAX_SECONDS = 180
TABLE_ENTRIES = 60_000_000
ARRIVALS_A_STEP = 0.4
LISTED_PRODUCTS = 10
"""Offer sets are listed for markets up to this size, and searched for in each state beyond it."""
SEARCH_NODES = 100_000
_CHUNK = 512


class DpSize(NamedTuple):
    """What the DP would take. `seconds` is a count of work, scaled to a typical core."""

    states: float
    steps: int
    seconds: float

    @property
    def fits(self) -> bool:
        """Whether it is within the limits."""
        return self.states <= MAX_STATES and self.seconds <= MAX_SECONDS


class ValueTable(NamedTuple):
    """Expected revenue to come, by time to go and state."""

    most: Ints
    """By leg: the seats that the state counts. It is 0 for a leg that is left out."""
    stride: Ints
    density: float
    last_sale: float
    values: Singles
    """In multiples of `unit`, so that their rounding does not depend on the currency."""
    unit: float = 1.0


class Optimum(NamedTuple):
    """The DP's solution. `proven` is False if some search for an offer set was cut short."""

    table: ValueTable
    value: float
    proven: bool


def _counted_seats(problem: Problem) -> Ints:
    network = problem.network
    demand = totals(
        network.market_legs,
        totals(problem.segment_market, problem.segment_demand(), len(problem.market_ids))[
            owners(network.market_leg_start)
        ],
        len(problem.leg_ids),
    )
    ample = np.minimum(demand + 8 * np.sqrt(demand) + 12, problem.horizon if problem.per_period else np.inf)
    return np.where((problem.seats >= ample) | (demand == 0), 0, problem.seats)


def network_dp_size(problem: Problem) -> DpSize:
    """Estimate the DP's size without solving it."""
    states = math.exp(min(float(np.log1p(_counted_seats(problem)).sum()), 700))
    arrivals = float(problem.segment_demand().sum()) / ARRIVALS_A_STEP
    steps = (
        int(problem.horizon)
        if problem.per_period
        else math.ceil(max(arrivals * (1 - 1e-9), min(2000, 1e7 / states), 50))
    )
    sizes = np.diff(problem.network.member_start)[np.unique(problem.segment_market)]
    nanoseconds = np.where(
        sizes <= LISTED_PRODUCTS, 4 + 0.12 * 2.0 ** np.minimum(sizes, 20) * np.ceil(sizes / 8), 30.0 * sizes**2
    )
    lengths = np.diff(problem.edges)
    pace = np.maximum(steps / problem.horizon, problem.rates.sum(axis=1) / ARRIVALS_A_STEP)
    sweeps = steps if problem.per_period else 2 * float(np.ceil(lengths * pace * (1 - 1e-9)).sum())
    return DpSize(round(states), steps, sweeps * (states * float(nanoseconds.sum() + 4) + 10_000 * len(sizes)) * 1e-9)


def solve_network_dp(problem: Problem) -> Optimum:
    """The DP, solved once and shared. Raises InputError if it does not fit."""
    return problem.once(_solve)


class _Sweep:
    """Computes the expected gain over a short time in every state."""

    def __init__(self, problem: Problem, most: Ints, stride: Ints, states: int) -> None:
        self.problem, self.proven = problem, True
        network = self._network = problem.network._replace(fare=problem.network.fare / problem.dearest_fare)
        example = np.unique(network.itinerary, return_index=True)[1]
        self.offset = problem.by_product((stride * (most > 0)).astype(np.float64)).astype(np.int64)[example]
        self.room = np.ones((len(example), states), np.bool_)
        for itinerary, product in enumerate(example):
            for leg in network.route[network.route_start[product] : network.route_start[product + 1]]:
                self.room[itinerary] &= (
                    np.arange(states) // stride[leg] % (most[leg] + 1) > 0 if most[leg] else problem.seats[leg] > 0
                )
        self.margin = int(self.offset.max())
        self._planes: dict[int, tuple[Ints, Singles]] = {}
        self._work = workspace(problem)

    def planes(self, block: int) -> tuple[Ints, Singles]:
        """The block's itineraries, padded to a multiple of four, and for each set its use of each and its revenue."""
        if block not in self._planes:
            network, sets = self._network, all_columns(self.problem, block)
            used, slot = np.unique(network.itinerary[sets.product], return_inverse=True)
            width = -(-len(used) // 4) * 4
            table = np.zeros((len(sets.block), width + 1))
            np.add.at(table, (owners(sets.start), slot), sets.sales)
            table[:, -1] = sets.total(network.fare)
            self._planes[block] = np.resize(used, width), np.unique(table.astype(np.float32), axis=0)
        return self._planes[block]

    def __call__(self, values: Floats, piece: int, length: float, gains: Floats) -> None:
        problem, blocks, begins = self.problem, self.problem.choices.blocks, self.problem.edges[piece]
        gains.fill(0.0)
        for block in np.flatnonzero((blocks.begins <= begins) & (begins < blocks.ends)).tolist():
            market = blocks.market[block]
            if (rate := length * problem.market_rates[piece, market]) == 0:
                continue
            if len(problem.members(market)) <= LISTED_PRODUCTS:
                used, planes = self.planes(block)
                scratch = np.zeros((len(used) + 2, _CHUNK), np.float32)
                _add_listed(values, self.margin, self.offset, self.room, used, planes, rate, scratch, gains)
            else:
                shape = self._network, problem.choices, self._work
                self.proven &= _add_searched(*shape, block, values[self.margin :], self.offset, self.room, rate, gains)


@doing("solving the exact DP")
def _solve(problem: Problem) -> Optimum:
    size = network_dp_size(problem)
    if not size.fits:
        beyond = (
            f"the limit is {MAX_STATES:,}" if size.states > MAX_STATES else f"{size.steps:,} steps would take too long"
        )
        raise InputError(
            f"the exact DP does not fit: this network has {size.states:.3g} combinations of seats left, and {beyond}. "
            "Use auto or dcomp, or fewer seats."
        )
    most, horizon = _counted_seats(problem), problem.horizon
    stride, states = np.cumprod(np.concatenate([[1], most[:-1] + 1])), int(np.prod(most + 1))
    sweep = _Sweep(problem, most, stride, states)
    steps_a_row = math.ceil(size.steps / max(TABLE_ENTRIES // states - 2, 1))
    spacing = steps_a_row * horizon / size.steps
    table = np.zeros((math.ceil(size.steps / steps_a_row) + 2, states), np.float32)
    for step, values in enumerate(_values_by_step(problem, sweep, states, size.steps), 1):
        if step % steps_a_row == 0 or step == size.steps:
            table[-(-step // steps_a_row)] = values - values[-1]  # only differences matter, and these keep more digits
    table[-1] = table[-2]
    value = float(values[-1])
    if _has_steps_to_spare(problem, size.steps):
        *_, coarse = _values_by_step(problem, sweep, states, size.steps // 2)
        value += (value - float(coarse[-1])) / 3  # Richardson's extrapolation, for a second-order scheme
    unit = problem.dearest_fare
    last_sale = horizon - problem.per_period
    return Optimum(ValueTable(most, stride, 1 / spacing, last_sale, table, unit), value * unit, sweep.proven)


def _has_steps_to_spare(problem: Problem, steps: int) -> bool:
    """Whether half as many steps would be twice as long everywhere, and none would have to be split."""
    arrivals_a_step = problem.rates.sum(axis=1).max() * problem.horizon / (steps // 2 or 1)
    return not problem.per_period and arrivals_a_step <= ARRIVALS_A_STEP


def _values_by_step(problem: Problem, sweep: _Sweep, states: int, steps: int) -> Iterator[Floats]:
    """Go back from departure in equal steps, and after each yield the one array of every state's value."""
    # The values sit behind a margin, so that the state with fewer seats can be read before asking whether it exists.
    padded, trial, gains = np.zeros(sweep.margin + states), np.zeros(sweep.margin + states), np.zeros(states)
    values, time, piece = padded[sweep.margin :], problem.horizon, len(problem.rates) - 1
    for step in range(1, steps + 1):
        target = problem.horizon * (steps - step) / steps
        while time > target:
            piece -= time <= problem.edges[piece]
            span = time - max(target, problem.edges[piece])
            parts = 1 if problem.per_period else int(span * problem.rates[piece].sum() / ARRIVALS_A_STEP - 1e-6) + 1
            for _ in range(parts):
                if not problem.per_period:  # the midpoint rule
                    sweep(padded, piece, 0.5 * span / parts, gains)
                    np.add(values, gains, out=trial[sweep.margin :])
                sweep(padded if problem.per_period else trial, piece, span / parts, gains)
                values += gains
            time = max(target, problem.edges[piece])
        yield values


@vector_kernel
def _add_listed(
    values: Floats,
    margin: int,
    offset: Ints,
    room: Flags,
    used: Ints,
    planes: Singles,
    rate: float,
    scratch: Singles,
    gains: Floats,
) -> None:
    width = len(used)
    best, partial = scratch[width], scratch[width + 1]
    for first in range(0, len(gains), _CHUNK):
        allow_interrupt()
        size = min(_CHUNK, len(gains) - first)
        here, out = values[margin + first :], gains[first:]
        for slot in range(width):
            after, has_room, cost = (
                values[margin + first - offset[used[slot]] :],
                room[used[slot], first:],
                scratch[slot],
            )
            for at in range(size):
                cost[at] = np.float32(here[at] - after[at]) + np.float32(1e30) * np.float32(not has_room[at])
        for at in range(size):
            best[at] = 0
        for plane in range(len(planes)):
            for slot in range(0, width, 4):
                q0, q1, q2, q3 = (
                    planes[plane, slot],
                    planes[plane, slot + 1],
                    planes[plane, slot + 2],
                    planes[plane, slot + 3],
                )
                c0, c1, c2, c3, revenue = (
                    scratch[slot],
                    scratch[slot + 1],
                    scratch[slot + 2],
                    scratch[slot + 3],
                    planes[plane, width],
                )
                if width == 4:
                    for at in range(size):
                        best[at] = max(best[at], revenue - q0 * c0[at] - q1 * c1[at] - q2 * c2[at] - q3 * c3[at])
                else:
                    for at in range(size):
                        partial[at] = (
                            (partial[at] if slot else revenue) - q0 * c0[at] - q1 * c1[at] - q2 * c2[at] - q3 * c3[at]
                        )
            if width > 4:
                for at in range(size):
                    best[at] = max(best[at], partial[at])
        for at in range(size):
            out[at] += rate * best[at]


@kernel
def _add_searched(
    network: Network,
    choices: Choices,
    work: Workspace,
    block: int,
    values: Floats,
    offset: Ints,
    room: Flags,
    rate: float,
    gains: Floats,
) -> bool:
    market, all_proven = choices.blocks.market[block], True
    for state in range(len(gains)):
        allow_interrupt()
        for product in network.members[network.member_start[market] : network.member_start[market + 1]]:
            itinerary = network.itinerary[product]
            work.offered[product] = room[itinerary, state] and network.closes[product] >= choices.blocks.ends[block]
            if work.offered[product]:
                work.margin[product] = network.fare[product] - values[state] + values[state - offset[itinerary]]
        gain, proven = exact_offer(network, choices, block, work, SEARCH_NODES)
        gains[state] += rate * gain
        all_proven &= proven
    return all_proven
