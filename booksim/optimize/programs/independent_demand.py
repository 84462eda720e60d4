"""Programs that take each product's demand as given: the DLP, the PNLP and Littlewood's rule."""

import copy
from typing import Any

import numpy as np

from booksim.model.arguments import check_time, numbers, seats_by_leg
from booksim.model.arrays import Floats, Ints, owners, round_half_up, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.solver.matrix import Entries, join
from booksim.optimize.solver.program import Program


def seat_entries(problem: Problem, products: Ints) -> Entries:
    """Matrix entries for columns that each take one seat on every leg of their product."""
    return Entries(*problem.leg_use(np.arange(len(products)), products, np.ones(len(products))))


def _checked_demand(problem: Problem, demand: Floats) -> Floats:
    return numbers("demand", demand, len(problem.product_ids), "product", lowest=0)


class DlpModel:
    """The deterministic LP on all-open demand, which can be solved again for fewer seats and less time."""

    def __init__(self, problem: Problem, demand: Floats | None = None) -> None:
        self.problem = problem
        self._legs, products = len(problem.leg_ids), np.arange(len(problem.product_ids))
        self._demand_at = {0.0: problem.open_demand() if demand is None else _checked_demand(problem, demand)}
        self._program = Program(np.concatenate([problem.seats, self._demand_at[0.0]]), problem.dearest_fare)
        entries = join(seat_entries(problem, products), (products, self._legs + products, 1.0))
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
        if time not in self._demand_at:
            check_time(time)
            if len(self._demand_at) * len(self.problem.product_ids) > 2_000_000:
                self._demand_at.clear()
            self._demand_at[time] = self.problem.open_demand(time)
        self._program.set_row_upper(np.concatenate([np.maximum(seats, 0), self._demand_at[time]]))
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

    first = starts(np.minimum(np.ceil(means + 5 * np.sqrt(means) + 4 * (means > 0)), most).astype(np.int64))
    owner = owners(first)
    return owner, pdtrc(np.arange(len(owner)) - first[owner], means[owner])


def fewest_seats(problem: Problem) -> Ints:
    """By product, the seats of its smallest leg."""
    return np.minimum.reduceat(problem.seats[problem.network.route], problem.network.route_start[:-1])


def pnlp_seats(problem: Problem, demand: Floats) -> Floats:
    """Seats by product that maximise expected revenue when each product has its own Poisson demand."""
    product, chance = poisson_steps(_checked_demand(problem, demand), fewest_seats(problem))
    program = Program(problem.seats, problem.dearest_fare)
    program.add_columns(chance * problem.network.fare[product], seat_entries(problem, product), upper=1.0)
    program.solve()
    return totals(product, program.solution(), len(demand))


def littlewood_seats(problem: Problem, demand: Floats) -> Floats:
    """Seats by product, dearest first on each leg, each protected against the next lower fare; the last gets the rest.

    Fares are prorated, and a connection gets the least of its legs' allocations.
    """
    from scipy.special import pdtrc

    demand = _checked_demand(problem, demand)
    network = problem.network
    fares = without_noise(problem.prorated_fares() / problem.dearest_fare)
    seats = np.zeros(len(fares))
    for leg, room in enumerate(problem.seats.tolist()):
        own = np.flatnonzero(network.route == leg)
        levels, level = np.unique(-fares[own], return_inverse=True)
        for rank in range(len(levels)):
            tied = own[level == rank]
            wanted = demand[problem.route_product[tied]] + 1e-12
            share = room
            if rank + 1 < len(levels):
                share = int((pdtrc(np.arange(room), wanted.sum()) > levels[rank + 1] / levels[rank]).sum())
            seats[tied] = share * wanted / wanted.sum()
            room -= share
    return np.minimum.reduceat(seats, network.route_start[:-1])


def whole_seats(seats: Floats, order: Ints) -> Ints:
    """Round so that running totals along `order` stay within half a seat, and small allocations don't all vanish."""
    seats = numbers("seats", seats, len(order), "entry of order")
    if not np.array_equal(np.sort(order), np.arange(len(seats))):
        raise ValueError(f"order must hold each position from 0 to {len(seats) - 1} once")
    rounded = np.empty(len(seats), np.int64)
    rounded[order] = np.diff(round_half_up(np.cumsum(np.maximum(seats[order], 0))), prepend=0)
    return rounded


def round_allocations(problem: Problem, seats: Floats, product: Ints) -> Ints:
    """`whole_seats` for allocations of these products, by subnetwork and itinerary, dearest first.

    The order follows from fares and seats alone, so that the order of a scenario's rows changes nothing.
    """
    network = problem.network
    fare = without_noise(network.fare / problem.dearest_fare)
    itinerary_fares = without_noise(totals(network.itinerary, fare, len(fare)))[network.itinerary]
    leg_seats = problem.by_product(problem.seats.astype(np.float64))
    by_product = [-fare, network.itinerary, leg_seats, -itinerary_fares, problem.product_subnetwork]
    order = np.lexsort([-without_noise(seats), *(key[product] for key in by_product)])
    subnetwork = problem.product_subnetwork[product[order]]
    rounded = np.zeros(len(seats), np.int64)
    for own in np.split(order, np.flatnonzero(np.diff(subnetwork)) + 1):
        rounded[own] = whole_seats(seats[own], np.arange(len(own)))
    return rounded
