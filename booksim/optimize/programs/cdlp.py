"""The choice-based deterministic LP (CDLP).

There is a row for each leg's seats and for each block's shoppers. A column is an offer set for one block, and its value
is the number of shoppers who are shown it.
"""

import copy
from typing import Any

import numpy as np

from booksim.activity import doing
from booksim.model.arguments import seats_by_leg
from booksim.model.arrays import Floats, Ints, ints
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.columns import Columns, all_columns, concatenate, count_offer_sets
from booksim.optimize.offer_sets.pool import LEAST_GAIN, dearest_by_block
from booksim.optimize.programs import large_cdlp
from booksim.optimize.programs.demand_to_come import DemandToCome
from booksim.optimize.programs.offer_rows import LISTED_SETS, NO_SHOPPERS, offer_entries
from booksim.optimize.solver.program import Program

GUESS_ROUNDS = 25
"""How often the guess at the seat prices is moved before the first LP. A round costs far less than an LP."""
KEPT_ROUNDS = 4
"""The sets of this many last rounds start the LP. By then the guesses swing around the right prices."""
FIRST_STEP = 0.1
"""A seat price first moves by this share of its leg's mean fare."""
STEP_AFTER_TURN = 0.5
"""The factor on a step when the price has overshot."""
STEP_GROWTH = 1.15
"""The factor on a step otherwise, so that a price far from its balance gets there in time."""


class CdlpModel:
    """A solved CDLP that can be solved again for fewer seats and less time.

    Args:
        problem: The network and its demand.
        list_small_markets: Whether small markets may get all their offer sets at once, in place of a search.

    Attributes:
        exact: Whether no better offer set exists. Only then, and unless the problem `is_sampled`, is `value` a bound.
            The first solve of a large network stops short of that.
        ceiling: A revenue that no plan for all seats and the whole horizon exceeds, or None if none is proven.
        gap: The share by which `ceiling` exceeds the first solve's value, or None. It is 0 if that solve was exact.
        seat_prices: By leg, in money: the duals of the legs, or the prices that prove a large network's `ceiling`.
        listed: How many columns came from listing small markets.
        rounds: How many LPs the last solve took.
    """

    @doing("solving the CDLP")
    def __init__(self, problem: Problem, list_small_markets: bool = True) -> None:
        self.problem = problem
        self._legs = len(problem.leg_ids)
        demand = problem.block_demand()
        self._demand_to_come = DemandToCome(problem.block_demand, demand)
        self._limits: Floats = np.concatenate([problem.seats, demand])
        self._program = Program(self._limits, problem.dearest_fare)
        self._parts: list[Columns] = []  # the LP's columns, as they were added
        self._known: set[tuple[int, bytes]] = set()  # the block and products of each
        self._search = ColumnSearch(problem)
        blocks = problem.choices.blocks
        self._least_gain = LEAST_GAIN * dearest_by_block(problem)

        is_listed = (blocks.table_start >= 0) & (demand > 0)
        if not list_small_markets or count_offer_sets(problem, np.flatnonzero(is_listed)) > LISTED_SETS:
            is_listed[:] = False
        self._add(concatenate([all_columns(problem, block) for block in np.flatnonzero(is_listed).tolist()]))
        self.listed = self._program.columns

        self._searched = np.flatnonzero(~is_listed & (demand > 0))
        self.ceiling: float | None
        if len(self._searched) and large_cdlp.is_large(problem):
            self._solve_to_gap()
        else:
            self._solve_fully(demand)
        self.gap = None if self.ceiling is None else (self.ceiling - self.value) / (self.value or 1.0)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CdlpModel":
        twin = copy.copy(self)
        twin._program = copy.deepcopy(self._program)
        twin._parts = list(self._parts)
        twin._known = set(self._known)
        twin._limits = self._limits.copy()
        twin.seat_prices = self.seat_prices.copy()
        return twin

    @property
    def value(self) -> float:
        """The planned revenue from the time of the last solve."""
        return self._program.value

    @property
    def found(self) -> dict[str, int]:
        """How many columns each kind of search contributed."""
        return dict(self._search.found)

    @property
    def block_gains(self) -> Floats:
        """The duals of the blocks: the margin that one more shopper would bring."""
        return self._duals[self._legs :]

    def resolve(self, seats: Ints | Floats, time: float) -> None:
        """Solve for the seats that are left and the demand from `time` on, pricing by greedy search only.

        Raises ValueError unless there is a finite number of seats for each leg.
        """
        seats = seats_by_leg(seats, self._legs)
        demand = self._demand_to_come.at(time)
        self._limits[: self._legs] = np.maximum(seats, 0)  # a falling allowance can take seats below 0
        self._limits[self._legs :] = demand
        self._program.set_row_upper(self._limits)
        self._optimise(prove=False)

    def offer_sets(self) -> tuple[Columns, Floats]:
        """The sets in the solution, and how many shoppers each is shown to."""
        if len(self._parts) != 1:
            self._parts = [concatenate(self._parts)]
        shoppers = self._program.solution()
        used = np.flatnonzero(shoppers > NO_SHOPPERS)
        return self._parts[0].pick(used), shoppers[used]

    def planned_sales(self) -> Floats:
        """Expected sales by product."""
        columns, shoppers = self.offer_sets()
        return columns.product_sales(shoppers, len(self.problem.product_ids))

    def _solve_fully(self, demand: Floats) -> None:
        if len(self._searched):
            self._search.found["greedy"] += self._add(self._first_columns(demand))
        self._optimise(prove=True)
        self.ceiling = self.value if self.exact else None

    def _solve_to_gap(self) -> None:
        def plan_with(columns: Columns) -> float:
            self._add(columns)
            self._program.solve(solver="ipm")  # at this size, several times as quick as the simplex method
            self.rounds += 1
            return self.value

        self.rounds = 0
        self.exact = False
        ceiling = large_cdlp.solve_large(self.problem, self._search, plan_with)
        self._program.solve(solver="choose")  # which is solved already, and lets re-solves start from its basis
        self.ceiling = ceiling.proven
        self.seat_prices = ceiling.seat_prices
        self._duals = np.concatenate([ceiling.seat_prices, ceiling.block_gains])

    def _optimise(self, prove: bool) -> None:
        """Generate columns. It ends, because each round adds an offer set that the LP has never had."""
        self.rounds = 0
        self.exact = True
        while True:
            self._program.solve()
            self.rounds += 1
            self._duals = self._program.duals()
            self.seat_prices = self._duals[: self._legs]
            if not len(self._searched):
                break
            shoppers_to_come = self._limits[self._legs + self._searched]
            wanted = self._searched[shoppers_to_come > 0]
            hurdle = self.block_gains + self._least_gain
            columns, self.exact = self._search.improving(self.seat_prices, hurdle, wanted, prove)
            if not self._add(columns):
                break

    def _first_columns(self, demand: Floats) -> Columns:
        """Sets that are best at roughly right seat prices, found by moving each price towards its leg's balance."""
        problem = self.problem
        products_on_leg = np.maximum(np.diff(problem.network.user_start), 1)
        step = FIRST_STEP * problem.by_leg(problem.network.fare) / products_on_leg
        prices = np.zeros(self._legs)
        last_direction = np.zeros(self._legs)
        tried = []
        for _ in range(GUESS_ROUNDS):
            columns, _ = self._search.search(prices, self._searched)
            tried.append(columns)
            sales = columns.product_sales(demand[columns.block], len(problem.product_ids))
            direction = np.sign(problem.by_leg(sales) - problem.seats)
            turned = direction * last_direction < 0
            growth = np.where(prices > 0, STEP_GROWTH, 1.0)
            step *= np.where(turned, STEP_AFTER_TURN, growth)
            prices = np.maximum(prices + direction * step, 0.0)
            last_direction = direction
        return concatenate(tried[-KEPT_ROUNDS:])

    def _add(self, columns: Columns) -> int:
        """Give the LP the sets that are not empty and that it lacks, and count them."""
        fresh = []
        for column, block in enumerate(columns.block.tolist()):
            products = columns.products(column).tobytes()
            if products and (block, products) not in self._known:
                self._known.add((block, products))
                fresh.append(column)
        if fresh:
            columns = columns.pick(ints(fresh))
            revenue = columns.total(self.problem.network.fare)
            self._program.add_columns(revenue, offer_entries(self.problem, columns))
            self._parts.append(columns)
        return len(fresh)


def solve_cdlp(problem: Problem) -> CdlpModel:
    """The problem's CDLP, solved once for all controllers. Each call gets a copy of its own, free to `resolve`."""
    return copy.deepcopy(problem.once(CdlpModel))


def cdlp_seat_prices(problem: Problem) -> Floats:
    """The CDLP's seat prices, for whoever needs no plan. A large network is then spared the proof and the LP."""
    if large_cdlp.is_large(problem):
        return problem.once(large_cdlp.settled_prices).copy()
    return problem.once(CdlpModel).seat_prices.copy()
