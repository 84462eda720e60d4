"""A bound from splitting each fare among the legs of its market (after Topaloglu 2009, and with choice).

Each leg runs its own DP for its parts of the fares, and offers whatever suits it. The legs' values then add up to a
bound for any split. The split may change from stage to stage, and a subgradient method looks for a low one: a leg that
sells more of a product than the other legs do gets less of its fare.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints, gather, owners, totals
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic import work_estimates
from booksim.optimize.dynamic.envelopes import Tracer, charge_seat_price, new_tracer, trace_envelope
from booksim.optimize.dynamic.gain_curves import (
    GRID,
    GainCurves,
    GridDemand,
    Stages,
    Views,
    add_hinges,
    cut_stages,
    empty_demand,
    gain_curves,
    leg_views,
    on_curve,
)
from booksim.optimize.dynamic.leg_dp import REFINEMENT, value_ceiling
from booksim.optimize.dynamic.price_table import PriceTable, look_up
from booksim.optimize.dynamic.sampled_leg_dp import solve_on_curves
from booksim.optimize.offer_sets.best_offer import best_offer
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.programs.cdlp import solve_cdlp

SECONDS = 3.0
"""The work allowed, on the scale of `work_estimates`."""
FEWEST_ITERATIONS = 15
"""With fewer, the split has hardly left its start, and the bound is not worth the wait."""
MOST_ITERATIONS = 120
"""A small network stops here, and not when `SECONDS` are spent."""
STAGES = 12
"""The split changes about this often, and at each time slice, since averaged rates would not give a bound."""
MOST_LEG_SLICES = 20_000
"""Each leg has a curve for each time slice, so beyond this many the work is too much even to count."""

FIRST_STEP_SIZE = 0.25
"""In fares, for each sale a shopper by which a leg differs from the mean. It falls to 0 so that the split settles."""
MOMENTUM = 0.7
"""The share of each move that is carried into the next, which damps the subgradient's zigzag."""

MOVES_A_SALE = 4
"""The chances of seats left move forward this often for each expected sale, so that none can turn negative."""
NEGLIGIBLE_CHANCE = 1e-7
"""Rarer states are skipped. The chances only steer the search, so the bound holds whatever is lost."""
TOP_ROUNDING = 1e-9
"""The share by which rounding error may put a hinge above the top of its grid."""


class _Split(NamedTuple):
    """The fares, split among views. Each view has a part for each product of its market, in the market's order.

    Attributes:
        views: Every leg's look at every cell.
        start: By view, where its parts begin, and then where the last view's end.
        parts: In money. Those of one product in one cell add up to its fare.
    """

    views: Views
    start: Ints
    parts: Floats


class _Relaxed(NamedTuple):
    """The legs' DPs under one split.

    Attributes:
        curves: Each leg's gains from its parts of the fares.
        table: The DPs on those curves.
        seatless_value: What the legs earn from products that take none of their own seats.
        is_bound: Whether the curves are exact. Otherwise they may be too low to give a bound.
    """

    curves: GainCurves
    table: PriceTable
    seatless_value: float
    is_bound: bool


class _PriceChances(NamedTuple):
    """By leg, stage and grid point, the chance that the seat price is `below` it. `top` is each leg's last point."""

    top: Floats
    below: Floats


def lagrangian_bound(problem: Problem) -> float | None:
    """The bound, or None if some market is too large to enumerate or the work would be too much."""
    leg_slices = len(problem.edges) * len(problem.leg_ids)
    if problem.choices.searched or not problem.open_demand().any() or leg_slices > MOST_LEG_SLICES:
        return None
    stages = cut_stages(problem, STAGES, keep_slices=True)
    views = leg_views(problem, stages)
    iterations = min(int(SECONDS / work_estimates.split_seconds(problem, stages, views)), MOST_ITERATIONS)
    if iterations < FEWEST_ITERATIONS:
        return None

    search = _SplitSearch(problem, stages, views)
    best = None
    lowest = np.inf
    for iteration in range(iterations):
        relaxed = search.solve_legs()
        value = relaxed.seatless_value + _opening_value(problem, relaxed.table)
        if relaxed.is_bound and value < lowest:
            lowest = value
            best = relaxed
        search.move(relaxed, step_size=FIRST_STEP_SIZE * (1 - iteration / iterations) ** 2)
    if best is None:
        return None
    refined = solve_on_curves(problem, stages, best.curves, REFINEMENT)
    return value_ceiling(lowest, best.seatless_value + _opening_value(problem, refined))


class _SplitSearch:
    """A split of the fares, and the subgradient method's steps on it."""

    def __init__(self, problem: Problem, stages: Stages, views: Views) -> None:
        self.problem = problem
        self.stages = stages
        self.work = workspace(problem)
        self.tracer = new_tracer(problem)

        network = problem.network
        start, members = gather(network.member_start, problem.choices.blocks.market[views.block])
        view = owners(start)
        self.leg = views.leg[view]
        """By part, the leg that has it."""
        self.product = network.members[members]
        """By part, the product whose fare it is cut from."""
        cell_and_product = views.cell[view] * len(network.fare) + self.product
        self.group = np.unique(cell_and_product, return_inverse=True)[1]
        """By part, a number shared by the parts that add up to one fare."""
        self.group_size = np.bincount(self.group)
        self.split = _Split(views, start, self._first_parts())
        self.velocity = np.zeros(len(self.product))

    def _first_parts(self) -> Floats:
        """A split that is no worse than the CDLP: each leg's dual if it is flown, and equal shares of the margin."""
        problem = self.problem
        legs = len(problem.leg_ids)
        is_flown = np.isin(self.product * legs + self.leg, problem.route_product * legs + problem.network.route)
        duals = solve_cdlp(problem).seat_prices
        margin = problem.network.fare - problem.by_product(duals)
        parts: Floats = np.where(is_flown, duals[self.leg], 0.0) + margin[self.product] / self.group_size[self.group]
        return parts

    def solve_legs(self) -> _Relaxed:
        """Solve each leg's DP for its parts of the fares."""
        problem = self.problem
        demand = empty_demand(problem, self.stages, self.leg, self.split.parts)
        seatless, exact = _trace_views(problem.network, problem.choices, self.work, self.tracer, self.split, demand)
        curves = gain_curves(demand)
        return _Relaxed(curves, solve_on_curves(problem, self.stages, curves), seatless, is_bound=exact)

    def move(self, relaxed: _Relaxed, step_size: float) -> None:
        """Shift each fare from the legs that sell more of its product to those that sell less."""
        problem = self.problem
        chances = _price_chances(problem, self.stages, relaxed)
        sales = np.zeros(len(self.product))
        _add_view_sales(problem.network, problem.choices, self.work, self.tracer, self.split, chances, sales)
        mean_sales = totals(self.group, sales, len(self.group_size)) / self.group_size
        excess = sales - mean_sales[self.group]
        self.velocity = MOMENTUM * self.velocity + excess * problem.network.fare[self.product]
        self.split.parts[:] -= step_size * self.velocity


def _opening_value(problem: Problem, table: PriceTable) -> float:
    """What all legs' seats are worth when sales open."""
    value = 0.0
    for leg in np.flatnonzero(problem.seats):
        start = table.start[leg]
        end = start + table.width[leg] * table.rows[leg]
        by_seat_and_row = table.prices[start:end].reshape(table.width[leg], -1)
        value += float(by_seat_and_row[:, -1].sum())
    return value


def _price_chances(problem: Problem, stages: Stages, relaxed: _Relaxed) -> _PriceChances:
    """How each leg's seat price is spread under its own DP's policy."""
    table = relaxed.table
    curves = relaxed.curves
    seat_chances = np.zeros(int(table.width.max()) + 1)
    just_below = np.zeros(curves.gains.shape)
    _follow_seats(table, curves, problem.seats, stages.edges, problem.per_period, seat_chances, just_below)
    return _PriceChances(curves.top, below=np.cumsum(just_below, axis=2))


@inline
def _load_view(network: Network, market: int, split: _Split, view: int, tracer: Tracer) -> None:
    """Give the tracer the view's parts as margins, and mark the products on its leg."""
    products = products_of_market(network, market)
    for slot in range(len(products)):
        product = products[slot]
        tracer.margin[product] = split.parts[split.start[view] + slot]
        tracer.on_leg[product] = False
        for leg in legs_of_product(network, product):
            tracer.on_leg[product] |= leg == split.views.leg[view]


@kernel
def _trace_views(
    network: Network, choices: Choices, work: Workspace, tracer: Tracer, split: _Split, demand: GridDemand
) -> tuple[float, bool]:
    """Fill in `demand`. Return what the legs earn without using a seat, and whether all is exact and on the grid."""
    views = split.views
    seatless_value = 0.0
    exact = True
    for view in range(len(views.leg)):
        leg = views.leg[view]
        block = views.block[view]
        _load_view(network, choices.blocks.market[block], split, view, tracer)
        envelope = trace_envelope(network, choices, work, block, tracer)
        add_hinges(tracer, envelope.hinges, views.rate[view], demand.top[leg], demand.sales[leg, views.stage[view]])
        seatless_value += envelope.floor * views.rate[view] * views.duration[view]
        is_on_grid = envelope.hinges == 0 or tracer.hinge_fare[0] <= demand.top[leg] * (1 + TOP_ROUNDING)
        exact &= envelope.exact and is_on_grid
    return seatless_value, exact


@kernel
def _follow_seats(
    table: PriceTable,
    curves: GainCurves,
    seats: Ints,
    edges: Floats,
    per_period: bool,
    seat_chances: Floats,
    just_below: Floats,
) -> None:
    """Carry each leg's chances of seats left forward in time, in the scratch `seat_chances`.

    `just_below` gets, by leg, stage and grid point, the chance that the seat price is in the interval below the point.
    """
    for leg in range(len(seats)):
        most = min(seats[leg], table.width[leg])
        to_grid = GRID / curves.top[leg]
        for left in range(most + 1):
            seat_chances[left] = 1.0 if left == most else 0.0
        for stage in range(len(edges) - 1):
            curve = curves.gains[leg, stage]
            span = edges[stage + 1] - edges[stage]
            moves = int(span) if per_period else int(MOVES_A_SALE * span * (curve[0] - curve[1]) * to_grid) + 1
            for move in range(moves):
                time = edges[stage] + move * span / moves
                for left in range(1, most + 1):
                    chance = seat_chances[left]
                    if chance > NEGLIGIBLE_CHANCE:
                        point = min(int(look_up(table, leg, left, time) * to_grid), GRID - 1)
                        just_below[leg, stage, point + 1] += chance / moves
                        # The curve's slope is the rate of sales at that price.
                        selling = chance * (curve[point] - curve[point + 1]) * to_grid * span / moves
                        seat_chances[left] -= selling
                        seat_chances[left - 1] += selling


@kernel
def _add_view_sales(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    split: _Split,
    chances: _PriceChances,
    sales: Floats,
) -> None:
    """Add up, by part, the expected sales a shopper. Between two hinges one offer set is best at every seat price."""
    views = split.views
    for view in range(len(views.leg)):
        leg = views.leg[view]
        block = views.block[view]
        market = choices.blocks.market[block]
        products = products_of_market(network, market)
        top = chances.top[leg]
        _load_view(network, market, split, view, tracer)
        hinges = trace_envelope(network, choices, work, block, tracer).hinges
        upper = 2 * top  # above every hinge
        chance_below_upper = 1.0
        for hinge in range(hinges + 1):
            lower = tracer.hinge_fare[hinge] if hinge < hinges else 0.0
            chance_below_lower = on_curve(chances.below[leg, views.stage[view]], lower * GRID / top)
            chance_between = chance_below_upper - chance_below_lower
            charge_seat_price(network, choices, work, block, tracer, (lower + upper) / 2)
            best_offer(network, choices, block, work)
            block_sales(network, choices, block, work.offered, work.shares, work.sales)
            for slot in range(len(products)):
                sales[split.start[view] + slot] += chance_between * work.sales[products[slot]]
            upper = lower
            chance_below_upper = chance_below_lower
