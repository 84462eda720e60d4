"""The exact dynamic program over every combination of seats left (Bront et al., section 3.1).

The state is a position in one flat array. A leg with more seats than it could ever sell is left out of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.errors import InputError
from booksim.model.arrays import Floats, Ints, owners, totals
from booksim.model.problem import Problem
from booksim.optimize.dynamic.leg_dp import ROUNDING
from booksim.optimize.dynamic.network_sweep import LISTED_PRODUCTS, Singles, Sweep, party_rates
from booksim.optimize.dynamic.price_table import ample_seats, last_sale_time
from booksim.optimize.dynamic.work_estimates import NANOSECOND

MAX_STATES = 3_000_000
MAX_SECONDS = 180
"""A larger DP is refused, so that nobody waits for hours or runs out of memory by mistake."""
TABLE_ENTRIES = 60_000_000
"""Beyond this many values, which take 240 MB, only some steps are kept and the rest are read by interpolation."""
LARGEST_LOG = 700
"""A count of states stops at e to this power, just short of a float's overflow."""

ARRIVALS_A_STEP = 0.4
"""With Poisson arrivals, a step of the midpoint rule holds at most this many expected customers."""
FEWEST_STEPS = 50
"""Even thin demand gets this many steps, since prices are read between them in straight lines."""
FINE_STEPS = 2000
CHEAP_STATE_STEPS = 1e7
"""A small DP takes up to `FINE_STEPS` for accuracy, as long as its states times its steps stay this few."""
SPLIT_ROUNDING = 1e-6
"""A step that is too long by only this share is rounding error, and is not split."""

STATE_NS = 4
"""The cost of one pass over a state. A sweep makes one, and one more for each market whose sets are listed."""
LISTED_SET_NS = 0.12
PRODUCTS_A_LISTED_COST = 8
"""The cost of a listed set in one state, for every so many products of its market."""
SEARCH_NS = 30.0
"""The cost of a search in one state, for each square of its market's products."""
RANKING_SEARCH_NS = 200.0
"""With budgets it costs this much more, for each ranking of the market."""
MARKET_CALL_NS = 10_000
"""The cost in Python of sweeping one market."""


class DpSize(NamedTuple):
    """What the exact DP would take.

    Attributes:
        states: The combinations of seats left.
        steps: The steps of time.
        seconds: A count of work, scaled to a typical core. It is the same on every machine.
    """

    states: float
    steps: int
    seconds: float

    @property
    def fits(self) -> bool:
        """Whether it is within the limits."""
        return self.states <= MAX_STATES and self.seconds <= MAX_SECONDS


class ValueTable(NamedTuple):
    """Expected revenue to come, by time to go and state.

    Attributes:
        most: By leg, the seats that the state counts. It is 0 for a leg that is left out.
        stride: By leg, how far one of its seats moves the state.
        density: In rows a time unit.
        last_sale: The time from which time to go is counted, as in `PriceTable`.
        values: By row and state, less the row's value with every seat left. Row 0 has no time to go.
        unit: The money that a value of 1 stands for, so that their rounding does not depend on the currency.
    """

    most: Ints
    stride: Ints
    density: float
    last_sale: float
    values: Singles
    unit: float = 1.0


class Optimum(NamedTuple):
    """The exact DP's solution.

    Attributes:
        table: For the rule `NetworkValues`.
        value: The best policy's expected revenue, in money.
        proven: False if some search for an offer set was cut short, or if the problem `is_sampled`.
    """

    table: ValueTable
    value: float
    proven: bool


def network_dp_size(problem: Problem) -> DpSize:
    """Estimate the exact DP's size without solving it.

    Args:
        problem: What to plan on.

    Returns:
        Its `states`, its `steps` of time, its work in about `seconds`, and whether it `fits` the limits.
    """
    log_states = float(np.log1p(_counted_seats(problem)).sum())
    states = math.exp(min(log_states, LARGEST_LOG))
    if problem.per_period:
        steps = int(problem.horizon)
        sweeps = float(steps)
    else:
        steps = _poisson_steps(problem, states)
        sweeps = _poisson_sweeps(problem, steps)
    return DpSize(round(states), steps, seconds=sweeps * _sweep_nanoseconds(problem, states) * NANOSECOND)


def solve_network_dp(problem: Problem) -> Optimum:
    """Solve the exact DP.

    Args:
        problem: What to plan on.

    Returns:
        The `table` for `NetworkValues`, the best expected revenue as `value`, and whether it is `proven`. They are
        solved once and shared by all who plan on `problem`, so do not change them.

    Raises:
        InputError: If the DP does not fit. `network_dp_size` tells beforehand.
    """
    return problem.once(_solve)


def _counted_seats(problem: Problem) -> Ints:
    """By leg, its seats, or 0 if it can never sell out."""
    network = problem.network
    market_demand = totals(problem.segment_market, problem.segment_demand(), len(problem.market_ids))
    leg_demand = totals(network.market_legs, market_demand[owners(network.market_leg_start)], len(problem.leg_ids))
    ample = ample_seats(leg_demand, problem.largest_party)
    if problem.per_period:
        ample = np.minimum(ample, problem.horizon * problem.largest_party)
    never_sells_out = (problem.seats >= ample) | (leg_demand == 0)
    return np.where(never_sells_out, 0, problem.seats)


def _poisson_steps(problem: Problem, states: float) -> int:
    needed = float(problem.segment_demand().sum()) / ARRIVALS_A_STEP
    cheap = min(FINE_STEPS, CHEAP_STATE_STEPS / states)
    return math.ceil(max(needed * (1 - ROUNDING), cheap, FEWEST_STEPS))


def _poisson_sweeps(problem: Problem, steps: int) -> float:
    """The midpoint rule sweeps twice a step, and steps are split where customers come fast."""
    steps_a_time_unit = np.maximum(steps / problem.horizon, problem.rates.sum(axis=1) / ARRIVALS_A_STEP)
    steps_by_slice = np.ceil(np.diff(problem.edges) * steps_a_time_unit * (1 - ROUNDING))
    return 2 * float(steps_by_slice.sum())


def _sweep_nanoseconds(problem: Problem, states: float) -> float:
    markets = np.unique(problem.segment_market)
    products = np.diff(problem.network.member_start)[markets]
    rankings = np.bincount(problem.segment_market, np.diff(problem.tastes.rankings.start))[markets]
    sets = 2.0 ** np.minimum(products, LISTED_PRODUCTS)
    listed = STATE_NS + LISTED_SET_NS * sets * np.ceil(products / PRODUCTS_A_LISTED_COST)
    searched = (SEARCH_NS + RANKING_SEARCH_NS * rankings) * products**2
    by_market = np.where(products <= LISTED_PRODUCTS, listed, searched)
    party_sizes = np.count_nonzero(party_rates(problem).any(axis=0), axis=1)[markets].clip(min=1)
    return states * float((by_market * party_sizes).sum() + STATE_NS) + MARKET_CALL_NS * int(party_sizes.sum())


def _too_large(size: DpSize) -> InputError:
    too_many = size.states > MAX_STATES
    reason = f"the limit is {MAX_STATES:,}" if too_many else f"{size.steps:,} steps would take too long"
    return InputError(
        f"the exact DP does not fit: this network has {size.states:.3g} combinations of seats left, and {reason}. "
        "Use auto or dcomp, or fewer seats."
    )


@doing("solving the exact DP")
def _solve(problem: Problem) -> Optimum:
    size = network_dp_size(problem)
    if not size.fits:
        raise _too_large(size)
    most = _counted_seats(problem)
    stride = np.cumprod(np.concatenate([[1], most[:-1] + 1]))
    states = int(np.prod(most + 1))
    sweep = Sweep(problem, most, stride, states)

    end_rows = 2  # one with no time to go, and a spare for interpolation to read
    steps_a_row = math.ceil(size.steps / max(TABLE_ENTRIES // states - end_rows, 1))
    rows = np.zeros((math.ceil(size.steps / steps_a_row) + end_rows, states), np.float32)
    for step, values in enumerate(_values_by_step(problem, sweep, size.steps), start=1):
        if step % steps_a_row == 0 or step == size.steps:
            # Only differences matter, and these keep more digits.
            rows[math.ceil(step / steps_a_row)] = values - values[-1]
    rows[-1] = rows[-2]

    value = float(values[-1])
    if _has_steps_to_spare(problem, size.steps):
        *_, coarse = _values_by_step(problem, sweep, size.steps // 2)
        value += (value - float(coarse[-1])) / 3  # Richardson's extrapolation, for a second-order scheme

    spacing = steps_a_row * problem.horizon / size.steps
    unit = problem.dearest_fare
    table = ValueTable(most, stride, density=1 / spacing, last_sale=last_sale_time(problem), values=rows, unit=unit)
    return Optimum(table, value * unit, sweep.proven)


def _has_steps_to_spare(problem: Problem, steps: int) -> bool:
    """Whether half as many steps would be twice as long everywhere, and none would have to be split."""
    arrivals_a_step = problem.rates.sum(axis=1).max() * problem.horizon / max(steps // 2, 1)
    return not problem.per_period and arrivals_a_step <= ARRIVALS_A_STEP


def _values_by_step(problem: Problem, sweep: Sweep, steps: int) -> Iterator[Floats]:
    """Go back from departure in equal steps, and after each yield the one array of every state's value."""
    padded_values = np.zeros(sweep.padding + sweep.states)
    padded_midpoint = np.zeros(sweep.padding + sweep.states)
    values = padded_values[sweep.padding :]
    midpoint = padded_midpoint[sweep.padding :]
    gains = np.zeros(sweep.states)
    time = problem.horizon
    time_slice = len(problem.rates) - 1
    for step in range(1, steps + 1):
        target = problem.horizon * (steps - step) / steps
        while time > target:
            if time <= problem.edges[time_slice]:
                time_slice -= 1
            until = max(target, problem.edges[time_slice])
            span = time - until
            if problem.per_period:
                sweep.find_gains(padded_values, time_slice, span, gains)
                values += gains
            else:
                arrivals = span * problem.rates[time_slice].sum()
                parts = int(arrivals / ARRIVALS_A_STEP - SPLIT_ROUNDING) + 1
                for _ in range(parts):
                    sweep.find_gains(padded_values, time_slice, 0.5 * span / parts, gains)
                    np.add(values, gains, out=midpoint)
                    sweep.find_gains(padded_midpoint, time_slice, span / parts, gains)
                    values += gains
            time = until
        yield values
