"""The choice-based deterministic LP (CDLP).

There is a row for each leg's seats and for each block's shoppers. A column is an offer set for one block, and its value
is the number of shoppers who are shown it.
"""

import copy
from typing import Any

import numpy as np

from booksim.activity import doing
from booksim.model.arguments import check_time, seats_by_leg
from booksim.model.arrays import Floats, Ints, owners, totals
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import Columns, Pricer, all_columns, concatenate
from booksim.optimize.solver.matrix import join
from booksim.optimize.solver.program import Program

LISTED_COLUMNS = 4_000
"""Small markets are enumerated when together they have at most this many offer sets."""
LEAST_GAIN = 2e-7
"""A new column must gain this share of its market's dearest fare from each shopper."""


class CdlpModel:
    """A solved CDLP that can be solved again for fewer seats and less time.

    Attributes:
        exact: Whether no better offer set exists. Only then is `value` a bound.
        seat_prices: The duals of the legs.
        rounds: How many LPs the last solve took.
    """

    @doing("solving the CDLP")
    def __init__(self, problem: Problem, list_small_markets: bool = True) -> None:
        self.problem = problem
        self._legs = len(problem.leg_ids)
        demand = problem.block_demand()
        self._limits = np.concatenate([problem.seats, demand])
        self._demand_at: dict[float, Floats] = {}
        self._program = Program(self._limits, problem.dearest_fare)
        self._parts: list[Columns] = []
        self._known: set[tuple[int, bytes]] = set()
        network = problem.network
        dearest = np.maximum.reduceat(network.fare[network.members], network.member_start[:-1])
        self._least_gain = LEAST_GAIN * dearest[problem.choices.blocks.market]
        self._pricer = Pricer(problem)
        blocks = problem.choices.blocks
        listed = (blocks.table_start >= 0) & (demand > 0) & list_small_markets
        if (1 << np.diff(problem.network.member_start)[blocks.market[listed]]).sum() > LISTED_COLUMNS:
            listed[:] = False
        self._searched = np.flatnonzero(~listed & (demand > 0))
        self._add(concatenate([all_columns(problem, block) for block in np.flatnonzero(listed).tolist()]))
        self.listed = self._program.columns
        if len(self._searched):
            self._add(self._first_columns(demand))
        self._optimise(prove=True)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CdlpModel":
        twin = copy.copy(self)
        twin._program, twin._parts, twin._known = copy.deepcopy(self._program), list(self._parts), set(self._known)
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
        return dict(self._pricer.found)

    @property
    def block_gains(self) -> Floats:
        """The duals of the blocks: the margin that one more shopper would bring."""
        return self._duals[self._legs :]

    def resolve(self, seats: Ints | Floats, time: float) -> None:
        """Solve for the seats that are left and the demand from `time` on, pricing by greedy search only.

        Raises ValueError unless there is a finite number of seats for each leg.
        """
        seats = seats_by_leg(seats, self._legs)
        if time not in self._demand_at:
            check_time(time)
            if len(self._demand_at) * len(self._limits) > 2_000_000 or len(self._demand_at) > 5_000:
                self._demand_at.clear()
            self._demand_at[time] = self.problem.block_demand(time)
        np.maximum(seats, 0, out=self._limits[: self._legs])  # a falling allowance can take seats below 0
        self._limits[self._legs :] = self._demand_at[time]
        self._program.set_row_upper(self._limits)
        self._optimise(prove=False)

    def offer_sets(self) -> tuple[Columns, Floats]:
        """The sets in the solution, and how many shoppers each is shown to."""
        if len(self._parts) != 1:
            self._parts = [concatenate(self._parts)]
        shoppers = self._program.solution()
        used = np.flatnonzero(shoppers > 1e-9)
        return self._parts[0].pick(used), shoppers[used]

    def planned_sales(self) -> Floats:
        """Expected sales by product."""
        columns, shoppers = self.offer_sets()
        return totals(columns.product, columns.sales * shoppers[owners(columns.start)], len(self.problem.product_ids))

    def _optimise(self, prove: bool) -> None:
        """Generate columns. It ends, because each round adds an offer set that the LP has never had."""
        self.rounds, self.exact = 0, True
        while True:
            self._program.solve()
            self.rounds += 1
            self._duals = self._program.duals()
            self.seat_prices = self._duals[: self._legs]
            if not len(self._searched):
                break
            wanted = self._searched[self._limits[self._legs + self._searched] > 0]
            hurdle = self.block_gains + self._least_gain
            columns, self.exact = self._pricer.improving(self.seat_prices, hurdle, wanted, prove)
            if not self._add(columns):
                break

    def _first_columns(self, demand: Floats) -> Columns:
        """Sets that are best at roughly right seat prices, found by moving each price towards its leg's balance."""
        problem = self.problem
        prices, last_sign = np.zeros(self._legs), np.zeros(self._legs)
        step = 0.1 * problem.by_leg(problem.network.fare) / np.maximum(np.diff(problem.network.user_start), 1)
        tried = []
        for _ in range(25):
            columns, _ = self._pricer.search(prices, self._searched)
            tried.append(columns)
            sales = totals(
                columns.product, columns.sales * demand[columns.block][owners(columns.start)], len(problem.product_ids)
            )
            sign = np.sign(problem.by_leg(sales) - problem.seats)
            step *= np.where(sign * last_sign < 0, 0.5, np.where(prices > 0, 1.15, 1.0))
            prices, last_sign = np.maximum(prices + sign * step, 0.0), sign
        columns = concatenate(tried[-4:])
        fresh = self._unknown(columns)
        self._pricer.found["greedy"] += len(fresh.block)
        self._known.clear()
        return fresh

    def _unknown(self, columns: Columns) -> Columns:
        fresh = []
        for column, block in enumerate(columns.block.tolist()):
            key = (block, columns.products(column).tobytes())
            if key[1] and key not in self._known:
                self._known.add(key)
                fresh.append(column)
        return columns.pick(np.array(fresh, np.int64))

    def _add(self, columns: Columns) -> int:
        columns = self._unknown(columns)
        count = len(columns.block)
        if count:
            seats = self.problem.leg_use(owners(columns.start), columns.product, columns.sales)
            entries = join(seats, (np.arange(count), self._legs + columns.block, 1.0))
            self._program.add_columns(columns.total(self.problem.network.fare), entries)
            self._parts.append(columns)
        return count


def solve_cdlp(problem: Problem) -> CdlpModel:
    """The problem's CDLP, solved once for all controllers. Each call gets a copy of its own, free to `resolve`."""
    return copy.deepcopy(problem.once(CdlpModel))
