"""Programs that take each product's demand as given: the DLP, the PNLP and Littlewood's rule."""

import copy
from typing import Any

import numpy as np

from booksim.model.arguments import numbers, seats_by_leg
from booksim.model.arrays import Floats, Ints, owners, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.programs.demand_to_come import DemandToCome
from booksim.optimize.solver.matrix import Entries, join
from booksim.optimize.solver.program import Program

TAIL_DEVIATIONS = 5
"""A Poisson demand is followed up to this many standard deviations above its mean."""
TAIL_EXTRA = 4
"""And this many bookings further, because a small mean has a long tail for its deviation."""
LEAST_DEMAND = 1e-12
"""Added to each demand, so that tied products which nobody wants share their seats equally."""


def _seat_entries(problem: Problem, products: Ints) -> Entries:
    """Matrix entries for columns that each take one seat on every leg of their product."""
    return Entries(*problem.leg_use(np.arange(len(products)), products, np.ones(len(products))))


def _checked_demand(problem: Problem, demand: Floats) -> Floats:
    return numbers("demand", demand, len(problem.product_ids), "product", lowest=0)


class DlpModel:
    """The deterministic LP on all-open demand, which can be solved again for fewer seats and less time.

    Args:
        problem: The network and its demand.
        demand: By product, the demand at time 0 in place of the all-open demand. Raises ValueError for another shape.

    Attributes:
        value: The planned revenue from the time of the last solve.
        seat_prices: By leg, in money: the duals of the legs.
    """

    def __init__(self, problem: Problem, demand: Floats | None = None) -> None:
        self.problem = problem
        self._legs = len(problem.leg_ids)
        demand = problem.open_demand() if demand is None else _checked_demand(problem, demand)
        self._demand_to_come = DemandToCome(problem.open_demand, demand)
        self._program = Program(np.concatenate([problem.seats, demand]), problem.dearest_fare)
        products = np.arange(len(problem.product_ids))
        demand_row = self._legs + products
        entries = join(_seat_entries(problem, products), (products, demand_row, 1.0))
        self._program.add_columns(problem.network.fare, entries)
        self._solve()

    def __deepcopy__(self, memo: dict[int, Any]) -> "DlpModel":
        twin = copy.copy(self)
        twin._program = copy.deepcopy(self._program)
        return twin

    def resolve(self, seats: Ints | Floats, time: float) -> None:
        """Solve for the seats that are left and the demand from `time` on.

        Raises ValueError unless there is a finite number of seats for each leg.
        """
        seats = seats_by_leg(seats, self._legs)
        demand = self._demand_to_come.at(time)
        self._program.set_row_upper(np.concatenate([np.maximum(seats, 0), demand]))
        self._solve()

    def planned_sales(self) -> Floats:
        """Sales by product."""
        return self._program.solution()

    def _solve(self) -> None:
        self._program.solve()
        self.value = self._program.value
        self.seat_prices = self._program.duals()[: self._legs]


def poisson_steps(means: Floats, most: Floats | Ints) -> tuple[Ints, Floats]:
    """For each mean, and each count k from 1 up to `most` or the far tail: (the mean's position, P(demand ≥ k))."""
    from scipy.special import pdtrc

    far_tail = np.ceil(means + TAIL_DEVIATIONS * np.sqrt(means) + np.where(means > 0, TAIL_EXTRA, 0))
    first_step = starts(np.minimum(far_tail, most).astype(np.int64))
    owner = owners(first_step)
    steps_before = np.arange(len(owner)) - first_step[owner]
    return owner, pdtrc(steps_before, means[owner])


def fewest_seats(problem: Problem) -> Ints:
    """By product, the seats of its smallest leg."""
    return np.minimum.reduceat(problem.seats[problem.network.route], problem.network.route_start[:-1])


def pnlp_seats(problem: Problem, demand: Floats) -> Floats:
    """Seats by product that maximise expected revenue when each product has its own Poisson demand.

    Raises ValueError unless `demand` holds a mean of at least 0 for each product.
    """
    demand = _checked_demand(problem, demand)
    product, chance_of_sale = poisson_steps(demand, fewest_seats(problem))  # a column for each seat of each product
    program = Program(problem.seats, problem.dearest_fare)
    program.add_columns(chance_of_sale * problem.network.fare[product], _seat_entries(problem, product), upper=1.0)
    program.solve()
    return totals(product, program.solution(), len(demand))


def littlewood_seats(problem: Problem, demand: Floats) -> Floats:
    """Seats by product, dearest first on each leg, each protected against the next lower fare; the last gets the rest.

    Fares are prorated, and a connection gets the least of its legs' allocations. Raises ValueError unless `demand`
    holds a mean of at least 0 for each product.
    """
    demand = _checked_demand(problem, demand)
    network = problem.network
    # These three are by entry of `network.route`.
    fares = without_noise(problem.prorated_fares() / problem.dearest_fare)
    means = demand[problem.route_product] + LEAST_DEMAND
    seats = np.zeros(len(fares))
    for leg, leg_seats in enumerate(problem.seats.tolist()):
        on_leg = np.flatnonzero(network.route == leg)
        seats[on_leg] = _littlewood_on_leg(leg_seats, fares[on_leg], means[on_leg])
    return np.minimum.reduceat(seats, network.route_start[:-1])


def _littlewood_on_leg(seats_left: int, fares: Floats, means: Floats) -> Floats:
    """Seats for each product of one leg. Those with equal fares share theirs in proportion to demand."""
    from scipy.special import pdtrc

    seats = np.zeros(len(fares))
    dearest_first = np.unique(fares)[::-1]
    for rank, fare in enumerate(dearest_first):
        tied = fares == fare
        mean = means[tied].sum()
        protected = seats_left
        if rank + 1 < len(dearest_first):
            chance_of_sale = pdtrc(np.arange(seats_left), mean)  # by seat
            protected = int(np.count_nonzero(chance_of_sale > dearest_first[rank + 1] / fare))
        seats[tied] = protected * means[tied] / mean
        seats_left -= protected
    return seats
