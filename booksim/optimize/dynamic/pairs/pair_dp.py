"""DPs over two legs at a time, which correct the one-leg DPs for what each leg's seats do to the other's worth.

The network's value is taken as the sum of the legs' values and, for each pair, its coupling: the value of the two
together less their values alone. A coupling is kept only on a window of seats that moves with the usual sales.
"""

import numpy as np

from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arrays import Floats, Ints, grouped, ints, ragged, starts
from booksim.model.problem import Problem
from booksim.optimize.dynamic.leg_dp import steps_for
from booksim.optimize.dynamic.pairs.couplings import Couplings, Windows
from booksim.optimize.dynamic.pairs.gains import COLUMNS, Pair, PairGains, pair_gains
from booksim.optimize.dynamic.price_table import PriceTable, look_up
from booksim.optimize.dynamic.sampled_leg_dp import GRID, Curves, Stages, on_curve, sales_rates, time_at_share

SALES_A_STEP = 0.6
ROWS = 80
SOLD_OUT = 1e20
"""The price of a seat that is not there, in its leg's dearest fares."""


def find_windows(
    problem: Problem, stages: Stages, curves: Curves, times: Floats, seats: Ints, deviations: float
) -> Windows:
    """Windows that reach so many standard deviations around `seats`, which are by departure, time and leg.

    They leave out the seats that a leg cannot have sold yet, and those that it can no longer sell.
    """
    edges = np.unique([0.0, *time_at_share(problem, 1 - np.linspace(1, 0, ROWS + 1) ** 1.7), problem.horizon])
    known, middles = np.concatenate([[0.0], times]), (edges[:-1] + edges[1:]) / 2
    centre = np.array(
        [np.interp(middles, known, means) for means in np.vstack([problem.seats, seats.mean(axis=0)]).T]
    ).T
    reach = deviations * seats.std(axis=0).max(axis=0) + 4
    most = np.array(
        [
            np.interp(edges, stages.edges, np.cumsum([0, *rates * np.diff(stages.edges)]))
            for rates in sales_rates(curves)
        ]
    ).T
    sold, unsold = (sales + 4 * np.sqrt(np.maximum(sales, 0)) + 3 for sales in (most[1:], most[-1] - most[:-1]))
    highest = np.clip(
        np.minimum(centre + reach, np.maximum(unsold, centre + 2)), 1, np.maximum(problem.seats, 1)
    ).astype(np.int64)
    lowest = np.clip(np.maximum(centre - reach, problem.seats - sold), 0, highest - 1).astype(np.int64)
    return Windows(edges, np.ascontiguousarray(lowest), np.ascontiguousarray(highest - lowest + 1))


def pair_steps(problem: Problem, pairs: list[Pair], stages: Stages, curves: Curves, windows: Windows) -> Floats:
    """For each pair, about how many states times steps its DP takes."""
    stage, lengths = np.searchsorted(stages.edges, windows.edges[:-1], "right") - 1, np.diff(windows.edges)[:, None]
    first, second, rates = (
        ints(pair.first for pair in pairs),
        ints(pair.second for pair in pairs),
        sales_rates(curves).T[stage],
    )
    steps = np.minimum(
        (rates[:, first] + rates[:, second]) * lengths / SALES_A_STEP + 1, lengths if problem.per_period else np.inf
    )
    work: Floats = (steps * windows.width[:, first] * windows.width[:, second]).sum(axis=0)
    return work


def tree_chances(pairs: list[Pair]) -> Floats:
    """Each pair's chance of being in a spanning tree of the legs that is drawn in proportion to its pairs' traffic.

    Pairs in a loop partly correct the same error, so each counts only this much. It is 1 for a pair in no loop.
    """
    if not pairs:
        return np.zeros(0)
    ends = np.unique([pair[:2] for pair in pairs], return_inverse=True)[1].reshape(-1, 2)
    traffic = np.array([pair.traffic for pair in pairs])
    traffic = traffic / (traffic.max() or 1.0) + 1e-6
    graph = np.zeros((ends.max() + 1, ends.max() + 1))
    graph[ends[:, 0], ends[:, 1]] = graph[ends[:, 1], ends[:, 0]] = traffic
    inverse, (a, b) = np.linalg.pinv(np.diag(graph.sum(axis=1)) - graph, 1e-12, hermitian=True), ends.T
    chances: Floats = np.round(
        traffic * (inverse[a, a] + inverse[b, b] - 2 * inverse[a, b]), 4
    )  # by effective resistance
    return chances


def solve_pairs(
    problem: Problem,
    pairs: list[Pair],
    stages: Stages,
    curves: Curves,
    table: PriceTable,
    windows: Windows,
    sample: Floats,
    draws: int,
) -> Couplings:
    """Couple `pairs`, given the one-leg DPs in `table` that were solved on `curves`. Each leg must have a seat."""
    network, rates, weights = problem.network, sales_rates(curves), tree_chances(pairs)
    legs = ints(leg for pair in pairs for leg in pair[:2]).reshape(-1, 2)
    start = starts(windows.width[:, legs].prod(axis=2).T.ravel())
    values, start = np.zeros(start[-1]), start[:-1].reshape(len(pairs), len(windows.width))
    for at, (pair, own) in enumerate(zip(pairs, legs, strict=True)):
        gains, shape = (
            pair_gains(problem, pair, stages, curves, sample, draws),
            (windows.lowest + windows.width)[:, own].max(axis=0),
        )
        scratch = np.zeros((2, *shape)), np.zeros((4, shape.max()))
        _solve(
            gains,
            curves,
            table,
            own,
            windows,
            stages.edges,
            rates[own].sum(axis=0),
            problem.per_period,
            *scratch,
            start[at],
            values,
        )
        values[start[at, 0] : start[at + 1, 0] if at + 1 < len(pairs) else None] *= weights[at]
    number = {pair[:2]: at for at, pair in enumerate(pairs)}
    routes = (sorted(route.tolist()) for route in np.split(network.route, network.route_start[1:-1]))
    flown = [
        [number[a, b] for at, a in enumerate(route) for b in route[at + 1 :] if (a, b) in number] for route in routes
    ]
    return Couplings(windows, legs, *grouped(legs.ravel(), len(problem.leg_ids)), *ragged(flown), start, values)


@inline
def _widen(values: Floats, old: tuple[int, int], new: tuple[int, int], across: tuple[int, int]) -> None:
    """Carry values along the first axis from an old range of seats to a new one, in straight lines."""
    for other in range(across[0], across[1]):
        for at in range(old[1], new[1]):
            values[at, other] = 2 * values[at - 1, other] - values[at - 2, other]
        for at in range(old[0] - 1, new[0] - 1, -1):
            values[at, other] = 2 * values[at + 1, other] - values[at + 2, other]


@inline
def _span(windows: Windows, row: int, leg: int) -> tuple[int, int]:
    return windows.lowest[row, leg], windows.lowest[row, leg] + windows.width[row, leg]


@kernel
def _solve(
    gains: PairGains,
    curves: Curves,
    table: PriceTable,
    legs: Ints,
    windows: Windows,
    stage_edges: Floats,
    rates: Floats,
    per_period: bool,
    state: Floats,
    scratch: Floats,
    start: Ints,
    stored: Floats,
) -> None:
    stage, change = len(stage_edges) - 2, state[1]
    for row in range(len(start) - 1, -1, -1):
        down, across = _span(windows, row, legs[0]), _span(windows, row, legs[1])
        if row + 1 < len(start):
            _widen(state[0], _span(windows, row + 1, legs[0]), down, _span(windows, row + 1, legs[1]))
            _widen(state[0].T, _span(windows, row + 1, legs[1]), across, down)
        value = state[0, down[0] : down[1], across[0] : across[1]]
        level = value[len(value) // 2, value.shape[1] // 2]
        for first in range(value.shape[0]):
            for second in range(value.shape[1]):
                value[first, second] -= level
                stored[start[row] + first * value.shape[1] + second] = value[first, second]
        time = windows.edges[row + 1]
        while time > windows.edges[row]:
            stage -= time <= stage_edges[stage]
            until = max(windows.edges[row], stage_edges[stage])
            steps = steps_for((time - until) * rates[stage] / SALES_A_STEP)
            steps = min(steps, int(time - until)) if per_period else steps
            step = (time - until) / steps
            for taken in range(steps):
                allow_interrupt()
                now = time - (taken + 0.5) * step - 0.5 * per_period
                for side in range(2):
                    leg = legs[side]
                    for at in range(windows.width[row, leg]):
                        seats = windows.lowest[row, leg] + at
                        scratch[side, at] = look_up(table, leg, seats, now) if seats > 0 else SOLD_OUT * curves.top[leg]
                        scratch[2 + side, at] = on_curve(
                            curves.gains[leg, stage], scratch[side, at] * GRID / curves.top[leg]
                        )
                _growth(gains, stage, curves.top[legs[0]], curves.top[legs[1]], scratch, value, change)
                for first in range(value.shape[0]):
                    for second in range(value.shape[1]):
                        value[first, second] += step * change[first, second]
            time = until


@inline
def _growth(
    gains: PairGains, stage: int, first_top: float, second_top: float, alone: Floats, value: Floats, change: Floats
) -> None:
    """The pair's gain a time unit, less the two legs' own. `alone` has their prices, then their gains, by seat."""
    first_curve, second_curve, through = gains.alone[0, stage], gains.alone[1, stage], gains.through[stage]
    competing, both = gains.competing[stage], GRID / min(first_top, second_top)
    rows, first_scale, second_scale = len(competing) - 1, 1 / first_top, 1 / second_top
    for first in range(value.shape[0]):
        upper = max(first, 1)  # the window's lowest seat borrows its differences from the next
        here, above, below = value[first], value[upper], value[upper - 1]
        for second in range(value.shape[1]):
            right, left = np.uint64(max(second, 1)), np.uint64(max(second, 1) - 1)
            a = max(alone[0, first] + above[second] - below[second], 0.0) * first_scale
            b = max(alone[1, second] + here[right] - here[left], 0.0) * second_scale
            gain = (
                on_curve(first_curve, a * GRID) + on_curve(second_curve, b * GRID) - alone[2, first] - alone[3, second]
            )
            gain += on_curve(through, max(alone[0, first] + alone[1, second] + above[right] - below[left], 0.0) * both)
            if rows > 1:
                place = min(a, 1.0) * rows
                row = min(int(place), rows - 1)
                near = on_curve(competing[row], b * COLUMNS)
                gain += near + (place - row) * (on_curve(competing[row + 1], b * COLUMNS) - near)
            change[first, second] = gain
