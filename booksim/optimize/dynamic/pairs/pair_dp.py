"""DPs over two legs at a time, which correct the one-leg DPs for what each leg's seats do to the other's worth.

Each DP is of the pair's coupling itself: it grows by what the two legs gain together, less what they gain alone.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, threaded_kernel, view
from booksim.model.arrays import Floats, Ints, grouped, ragged, starts
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Tracer, new_tracer
from booksim.optimize.dynamic.gain_curves import GRID, GainCurves, Stages, on_curve, sales_rates
from booksim.optimize.dynamic.leg_dp import steps_for
from booksim.optimize.dynamic.pairs.couplings import Couplings, Windows
from booksim.optimize.dynamic.pairs.gains import SECOND_GRID, PairGains, pair_gains
from booksim.optimize.dynamic.pairs.leg_pairs import Pair, legs_of_pairs, tree_chances
from booksim.optimize.dynamic.price_table import PriceTable, look_up
from booksim.optimize.dynamic.sampled_leg_dp import PriceSample
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.side_by_side import side_by_side

SALES_A_STEP = 0.6
"""The most expected sales of both legs in a step. A mere correction can take long steps, but near 1 they swing."""
SOLD_OUT = 1e20
"""The price of a seat that is not there, in its leg's dearest fares."""


class LegDps(NamedTuple):
    """The one-leg DPs that the pairs correct: their `table`, and the `stages` and `curves` that it was solved on."""

    stages: Stages
    curves: GainCurves
    table: PriceTable


class _PairDp(NamedTuple):
    """What one pair's DP reads, beside the one-leg DPs and the windows.

    Attributes:
        legs: Its first leg and its second.
        gains: What they earn together.
        sales_rates: By stage, what both sell in a time unit when their seats are free.
        per_period: Whether arrivals are per period.
    """

    legs: Ints
    gains: PairGains
    sales_rates: Floats
    per_period: bool


class _Scratch(NamedTuple):
    """One pair's DP at one time.

    Attributes:
        coupling: By the first leg's seats left and the second's. Only the window is up to date.
        growth: By place in the window, how fast the coupling grows with time to go.
        price_alone: By leg of the pair and place in its window, its seat price in its own DP.
        gain_alone: Likewise, its gain a time unit at that price.
    """

    coupling: Floats
    growth: Floats
    price_alone: Floats
    gain_alone: Floats


class _Seats(NamedTuple):
    """A leg's window in one row: seats left from `lowest` up to, but not including, `end`."""

    lowest: int
    end: int


def pair_steps(problem: Problem, pairs: list[Pair], leg_dps: LegDps, windows: Windows) -> Floats:
    """For each pair, about how many states times steps its DP takes."""
    first, second = legs_of_pairs(pairs).T
    stage_of_row = np.searchsorted(leg_dps.stages.edges, windows.edges[:-1], "right") - 1
    rates = sales_rates(leg_dps.curves).T[stage_of_row]
    spans = np.diff(windows.edges)[:, None]
    steps = (rates[:, first] + rates[:, second]) * spans / SALES_A_STEP + 1
    if problem.per_period:
        steps = np.minimum(steps, spans)
    work: Floats = (steps * windows.width[:, first] * windows.width[:, second]).sum(axis=0)
    return work


def solve_pairs(
    problem: Problem, pairs: list[Pair], leg_dps: LegDps, windows: Windows, sample: PriceSample
) -> Couplings:
    """Couple `pairs`, with any third leg's price drawn from `sample`. Each leg of a pair must have a seat."""
    legs = legs_of_pairs(pairs)
    rates = sales_rates(leg_dps.curves)
    weights = tree_chances(pairs)
    window_sizes = windows.width[:, legs].prod(axis=2).T  # by pair and row
    start = starts(window_sizes.ravel())[:-1].reshape(window_sizes.shape)
    values = np.zeros(window_sizes.sum())
    steps = pair_steps(problem, pairs, leg_dps, windows) if pairs else np.zeros(0)
    longest_first = np.argsort(-steps)

    def solve_piece(tracing: tuple[Workspace, Tracer], piece: slice) -> None:
        for at in longest_first[piece]:
            gains = pair_gains(problem, pairs[at], leg_dps.stages, leg_dps.curves, sample, *tracing)
            dp = _PairDp(legs[at], gains, rates[legs[at]].sum(axis=0), problem.per_period)
            _solve(dp, leg_dps, windows, _new_scratch(windows, legs[at]), start[at], values)
            first_value = start[at, 0]
            values[first_value : first_value + window_sizes[at].sum()] *= weights[at]

    side_by_side(solve_piece, lambda: (workspace(problem), new_tracer(problem)), len(pairs), piece=1)
    side_start, sides = grouped(legs.ravel(), len(problem.leg_ids))
    flown_start, flown = ragged(_pairs_flown(problem, pairs))
    return Couplings(
        windows=windows,
        legs=legs,
        side_start=side_start,
        sides=sides,
        flown_start=flown_start,
        flown=flown,
        start=start,
        values=values,
    )


def _pairs_flown(problem: Problem, pairs: list[Pair]) -> list[list[int]]:
    """By product, the pairs of which it flies both legs."""
    network = problem.network
    number = {(pair.first, pair.second): at for at, pair in enumerate(pairs)}
    flown = []
    for route in np.split(network.route, network.route_start[1:-1]):
        every_two_legs = combinations(sorted(route.tolist()), 2)
        flown.append([number[legs] for legs in every_two_legs if legs in number])
    return flown


def _new_scratch(windows: Windows, legs: Ints) -> _Scratch:
    ends = (windows.lowest + windows.width)[:, legs].max(axis=0)
    return _Scratch(
        coupling=np.zeros(ends),
        growth=np.zeros(ends),
        price_alone=np.zeros((2, ends.max())),
        gain_alone=np.zeros((2, ends.max())),
    )


@threaded_kernel
def _solve(dp: _PairDp, leg_dps: LegDps, windows: Windows, scratch: _Scratch, start: Ints, values: Floats) -> None:
    """Go back from departure, and write each row's window into `values` from its `start`."""
    stage_edges = leg_dps.stages.edges
    stage = len(stage_edges) - 2
    # A period's price is read at its beginning, half a period before the middle of its step.
    price_lead = 0.5 if dp.per_period else 0.0
    for row in range(len(start) - 1, -1, -1):
        coupling = _move_window(windows, row, dp.legs, scratch.coupling)
        _level_and_store(coupling, values[start[row] :])
        time = windows.edges[row + 1]
        while time > windows.edges[row]:
            if time <= stage_edges[stage]:
                stage -= 1
            until = max(windows.edges[row], stage_edges[stage])
            span = time - until
            steps = steps_for(span * dp.sales_rates[stage] / SALES_A_STEP)
            if dp.per_period:
                steps = min(steps, int(span))
            step = span / steps
            for taken in range(steps):
                allow_interrupt()
                price_time = time - (taken + 0.5) * step - price_lead
                _read_legs_alone(leg_dps, dp.legs, windows, row, stage, price_time, scratch)
                _find_growth(dp.gains, stage, coupling, scratch)
                for first in range(coupling.shape[0]):
                    for second in range(coupling.shape[1]):
                        coupling[first, second] += step * scratch.growth[first, second]
            time = until


@inline
def _seats_kept(windows: Windows, row: int, leg: int) -> _Seats:
    lowest = windows.lowest[row, leg]
    return _Seats(lowest, lowest + windows.width[row, leg])


@view
def _move_window(windows: Windows, row: int, legs: Ints, coupling: Floats) -> Floats:
    """Carry the coupling from the later row's window to this row's, and return the part that is in it."""
    first = _seats_kept(windows, row, legs[0])
    second = _seats_kept(windows, row, legs[1])
    if row + 1 < len(windows.width):
        later_first = _seats_kept(windows, row + 1, legs[0])
        later_second = _seats_kept(windows, row + 1, legs[1])
        _extend(coupling, later_first, first, later_second)
        _extend(coupling.T, later_second, second, first)
    return coupling[first.lowest : first.end, second.lowest : second.end]


@inline
def _extend(values: Floats, old: _Seats, new: _Seats, across: _Seats) -> None:
    """Carry values along the first axis from an old range of seats to a new one, in straight lines."""
    for other in range(across.lowest, across.end):
        for at in range(old.end, new.end):
            values[at, other] = 2 * values[at - 1, other] - values[at - 2, other]
        for at in range(old.lowest - 1, new.lowest - 1, -1):
            values[at, other] = 2 * values[at + 1, other] - values[at + 2, other]


@inline
def _level_and_store(coupling: Floats, stored: Floats) -> None:
    """Shift the window's middle to 0, since only differences matter, and copy it flat into `stored`."""
    first_width, second_width = coupling.shape
    middle = coupling[first_width // 2, second_width // 2]
    for first in range(first_width):
        for second in range(second_width):
            coupling[first, second] -= middle
            stored[first * second_width + second] = coupling[first, second]


@inline
def _read_legs_alone(
    leg_dps: LegDps, legs: Ints, windows: Windows, row: int, stage: int, time: float, scratch: _Scratch
) -> None:
    """Set each leg's own prices and gains across its window."""
    for side in range(2):
        leg = legs[side]
        top = leg_dps.curves.top[leg]
        curve = leg_dps.curves.gains[leg, stage]
        for at in range(windows.width[row, leg]):
            seats = windows.lowest[row, leg] + at
            price = look_up(leg_dps.table, leg, seats, time) if seats > 0 else SOLD_OUT * top
            scratch.price_alone[side, at] = price
            scratch.gain_alone[side, at] = on_curve(curve, price * GRID / top)


@inline
def _find_growth(gains: PairGains, stage: int, coupling: Floats, scratch: _Scratch) -> None:
    """Set `scratch.growth`: the pair's gain a time unit at its coupled prices, less the two legs' gains alone."""
    first_curve = gains.alone[0, stage]
    second_curve = gains.alone[1, stage]
    through = gains.through[stage]
    competing = gains.competing[stage]
    legs_compete = len(competing) > 2
    per_first_top = 1 / gains.top[0]
    per_second_top = 1 / gains.top[1]
    to_through_grid = GRID / min(gains.top[0], gains.top[1])
    for first in range(coupling.shape[0]):
        first_alone = scratch.price_alone[0, first]
        first_gain_alone = scratch.gain_alone[0, first]
        here = coupling[first]
        # A window's lowest seat has none below it, and so borrows its differences from the next seat up.
        first_kept = coupling[max(first, 1)]
        first_sold = coupling[max(first, 1) - 1]
        for second in range(coupling.shape[1]):
            second_alone = scratch.price_alone[1, second]
            # Unsigned indices spare Numba's test for negative ones.
            second_kept = np.uint64(max(second, 1))
            second_sold = np.uint64(max(second, 1) - 1)
            first_price = max(first_alone + first_kept[second] - first_sold[second], 0.0)
            second_price = max(second_alone + here[second_kept] - here[second_sold], 0.0)
            both_price = max(first_alone + second_alone + first_kept[second_kept] - first_sold[second_sold], 0.0)
            first_level = first_price * per_first_top
            second_level = second_price * per_second_top

            gain = on_curve(first_curve, first_level * GRID) + on_curve(second_curve, second_level * GRID)
            gain -= first_gain_alone
            gain -= scratch.gain_alone[1, second]
            gain += on_curve(through, both_price * to_through_grid)
            if legs_compete:
                gain += _on_surface(competing, first_level, second_level)
            scratch.growth[first, second] = gain


@inline
def _on_surface(competing: Floats, first_level: float, second_level: float) -> float:
    """The competing markets' gain, with each leg's price given as a share of the top of its grid."""
    intervals = len(competing) - 1
    place = min(first_level, 1.0) * intervals
    below = min(int(place), intervals - 1)
    gain_below = on_curve(competing[below], second_level * SECOND_GRID)
    gain_above = on_curve(competing[below + 1], second_level * SECOND_GRID)
    return gain_below + (place - below) * (gain_above - gain_below)
