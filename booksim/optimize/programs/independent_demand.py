"""Programs that take each product's demand as given: the DLP, the PNLP and Littlewood's rule."""

import copy
from typing import Any

import numpy as np

from booksim.model.arguments import numbers, seats_by_leg
from booksim.model.arrays import Floats, Ints, gather, owners, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.programs.demand_counts import Counts, pooled_factor_variance
from booksim.optimize.programs.demand_to_come import DemandToCome
from booksim.optimize.solver.matrix import Entries, join
from booksim.optimize.solver.program import Program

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


def fewest_seats(problem: Problem) -> Ints:
    """By product, the seats of its smallest leg."""
    return np.minimum.reduceat(problem.seats[problem.network.route], problem.network.route_start[:-1])


def _demand_by_option(problem: Problem, demand: Floats, sources: Floats | None) -> Floats:
    """Divide each product's demand among the segments that consider it, in proportion to `sources`.

    Where those are all 0, it goes by the segments' sizes.
    """
    tastes = problem.tastes
    products = len(problem.product_ids)
    if sources is None:
        sources = problem.option_demand()
    sources = numbers("sources", sources, len(tastes.product), "option", lowest=0)
    has_source = totals(tastes.product, sources, products)[tastes.product] > 0
    weight = np.where(has_source, sources, problem.segment_demand()[tastes.segment] + LEAST_DEMAND)
    share = weight / totals(tastes.product, weight, products)[tastes.product]
    return demand[tastes.product] * share


def pnlp_seats(problem: Problem, demand: Floats, sources: Floats | None = None) -> Floats:
    """Seats by product that maximise expected revenue when each product has its own random demand.

    That is Poisson, or negative binomial with the variance that the `sd` and parties of its segments give it.

    Args:
        problem: The network and its segments.
        demand: By product, the mean.
        sources: By option of `problem.tastes`, weights that say which segments a product's demand comes from. The
            default is their sales when everything is open.

    Raises:
        ValueError: Unless `demand` and `sources` have those shapes, and nothing below 0.
    """
    demand = _checked_demand(problem, demand)
    tastes = problem.tastes
    by_option = _demand_by_option(problem, demand, sources)
    counts = Counts(demand, pooled_factor_variance(problem, tastes.product, tastes.segment, by_option, len(demand)))
    product, chance_of_sale = counts.steps(fewest_seats(problem))  # a column for each seat of each product
    program = Program(problem.seats, problem.dearest_fare)
    program.add_columns(chance_of_sale * problem.network.fare[product], _seat_entries(problem, product), upper=1.0)
    program.solve()
    return totals(product, program.solution(), len(demand))


def littlewood_seats(problem: Problem, demand: Floats, sources: Floats | None = None) -> Floats:
    """Seats by product, dearest first on each leg, each protected against the next lower fare; the last gets the rest.

    Fares are prorated, and a connection gets the least of its legs' allocations. The arguments, the distribution of
    demand and what is raised are as in `pnlp_seats`.
    """
    demand = _checked_demand(problem, demand)
    network = problem.network
    # These four are by entry of `network.route`.
    fares = without_noise(problem.prorated_fares() / problem.dearest_fare)
    means = demand[problem.route_product] + LEAST_DEMAND
    factor_variance = _factor_variance_of_ties(problem, fares, _demand_by_option(problem, demand, sources))
    seats = np.zeros(len(fares))
    for leg, leg_seats in enumerate(problem.seats.tolist()):
        on_leg = np.flatnonzero(network.route == leg)
        seats[on_leg] = _littlewood_on_leg(leg_seats, fares[on_leg], means[on_leg], factor_variance[on_leg])
    return np.minimum.reduceat(seats, network.route_start[:-1])


def _factor_variance_of_ties(problem: Problem, fares: Floats, by_option: Floats) -> Floats:
    """By entry of `network.route`, as `fares` are: that of all the demand for its fare on its leg."""
    network = problem.network
    different_fares, fare_rank = np.unique(fares, return_inverse=True)
    ties, tie = np.unique(network.route * len(different_fares) + fare_rank, return_inverse=True)
    option_start, entry = gather(network.route_start, problem.tastes.product)
    option = owners(option_start)
    by_tie = pooled_factor_variance(problem, tie[entry], problem.tastes.segment[option], by_option[option], len(ties))
    return by_tie[tie]


def _littlewood_on_leg(seats_left: int, fares: Floats, means: Floats, factor_variance: Floats) -> Floats:
    """Seats for each product of one leg. Those with equal fares share theirs in proportion to demand."""
    seats = np.zeros(len(fares))
    dearest_first = np.unique(fares)[::-1]
    for rank, fare in enumerate(dearest_first):
        tied = fares == fare
        mean = means[tied].sum()
        protected = seats_left
        if rank + 1 < len(dearest_first):
            by_seat = Counts(np.full(seats_left, mean), np.full(seats_left, factor_variance[tied][0]))
            chance_of_sale = by_seat.chance_above(np.arange(seats_left))
            protected = int(np.count_nonzero(chance_of_sale > dearest_first[rank + 1] / fare))
        seats[tied] = protected * means[tied] / mean
        seats_left -= protected
    return seats
