"""Seats for each position of each preference list: PA-Lin, PA-SPs and PA-SP of Chen and Homem-de-Mello, section 4.

A seat at a position uses up 1 / reach of the list's customers, so the programs choose customers for each position.
"""

from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.errors import InputError
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, gather, owners
from booksim.model.problem import Problem
from booksim.optimize.programs.demand_counts import Counts, party_factor_variance
from booksim.optimize.programs.independent_demand import fewest_seats
from booksim.optimize.programs.preference_lists import Lists
from booksim.optimize.solver.matrix import join
from booksim.optimize.solver.program import Program

MAX_BINARIES = 20_000
"""A larger PA-SP is refused, since its MIP would take too long."""
NODE_LIMIT = 200
"""The MIP stops after this many nodes. A limit on time would make the plan depend on the machine."""
MIP_GAP = 1e-4
"""It also stops within this share of the optimum, which is far below the error of its sample."""
SLIVER = 1e-6
"""A seat that no demand is expected to fill still gains this share of its revenue, so that it is handed out."""


def _revenue_a_customer(problem: Problem, lists: Lists) -> Floats:
    """By position, the revenue from each customer who is planned for there."""
    return lists.reach * problem.network.fare[problem.tastes.product[lists.option]]


def _list_counts(problem: Problem, lists: Lists) -> Counts:
    """The lists' demands. Each list is a share of one segment's customers, with its demand factor and parties."""
    segment = problem.tastes.segment[lists.option[lists.start[:-1]]]
    return Counts(
        lists.demand, problem.factor_variance[segment] + party_factor_variance(problem, segment, lists.demand)
    )


def _position_program(problem: Problem, lists: Lists, list_limits: Floats) -> Program:
    """Rows for legs and then for lists, and a column of customers for each position."""
    positions = np.arange(len(lists.option))
    seats = problem.leg_use(positions, problem.tastes.product[lists.option], lists.reach)
    list_row = len(problem.seats) + owners(lists.start)
    program = Program(np.concatenate([problem.seats, list_limits]), problem.dearest_fare)
    program.add_columns(_revenue_a_customer(problem, lists), join(seats, (positions, list_row, 1.0)))
    return program


class LinearListModel:
    """PA-Lin, which can be solved again for other demand."""

    def __init__(self, problem: Problem, lists: Lists) -> None:
        self._seats = problem.seats
        self._reach = lists.reach
        self._lists = len(lists.demand)
        self._program = _position_program(problem, lists, lists.demand)
        self._program.solve()

    def value_for(self, demand: Floats) -> float:
        """Solve for this many customers on each list, and return the revenue.

        Raises ValueError unless there is a number of at least 0 for each list.
        """
        demand = numbers("demand", demand, self._lists, "list", lowest=0)
        self._program.set_row_upper(np.concatenate([self._seats, demand]))
        self._program.solve()
        return self.value

    @property
    def value(self) -> float:
        """The planned revenue."""
        return self._program.value

    def seats(self) -> Floats:
        """Seats by position."""
        return self._program.solution() * self._reach


def simple_stochastic_seats(problem: Problem, lists: Lists) -> Floats:
    """Seats by position from PA-SPs: a customer who is planned for and does not come costs the list's best revenue.

    The expected shortfall is piecewise linear in the customers planned for, with a break at each whole number.
    """
    list_count = len(lists.demand)
    if not list_count:
        return np.zeros(0)
    program = _position_program(problem, lists, list_limits=np.zeros(list_count))

    # A list's row starts with room for nobody. Each step is a column that buys room for one more customer.
    counts = _list_counts(problem, lists)
    most_planned = fewest_seats(problem)[problem.tastes.product[lists.option]] / lists.reach
    most_of_list = np.add.reduceat(most_planned, lists.start[:-1]) + 1
    has_long_tail = counts.factor_variance > 0  # which may reach far beyond the seats
    list_of_step, chance_of_coming = counts.steps(most=np.where(has_long_tail, most_of_list, np.inf))
    penalty = np.maximum.reduceat(_revenue_a_customer(problem, lists), lists.start[:-1])
    cost = penalty[list_of_step] * (1 - np.maximum(chance_of_coming, SLIVER))
    room = join((np.arange(len(list_of_step)), len(problem.seats) + list_of_step, -1.0))
    is_last_step = np.append(list_of_step[1:] != list_of_step[:-1], True)
    program.add_columns(-cost, room, upper=np.where(is_last_step, np.inf, 1.0))
    program.solve()
    return program.solution()[: len(lists.option)] * lists.reach


@doing("solving the MIP for seats by list")
def stochastic_seats(problem: Problem, lists: Lists, samples: int) -> tuple[Floats, bool]:
    """Seats by position from PA-SP on sampled demand, where a position sells only once those before it are used up.

    The sample of a list's demand is its quantiles at the middles of `samples` equal steps. Also return whether the
    MIP was solved to the end. Raises InputError if it is too large.
    """
    positions = len(lists.option)
    if positions * samples > MAX_BINARIES:
        raise InputError(
            f"model=sp needs {positions * samples:,} binary variables here, above the limit of {MAX_BINARIES:,}. "
            "Use model=sps, or fewer samples."
        )
    if not positions:
        return np.zeros(0), True
    program = _sampled_program(problem, lists, _sample_cases(_list_counts(problem, lists), samples), samples)
    finished = program.solve(mip_rel_gap=MIP_GAP, mip_max_nodes=NODE_LIMIT)
    return program.solution()[:positions] * lists.reach, finished


class _Cases(NamedTuple):
    """A case is one list with one of the demands in its sample."""

    list_number: Ints
    demand: Ints
    repeats: Ints
    """How often the sample holds that demand."""


def _sample_cases(counts: Counts, samples: int) -> _Cases:
    middles = (np.arange(samples) + 0.5) / samples
    demand = counts.quantiles(middles)  # by list and sample
    list_number = np.repeat(np.arange(len(demand)), samples)
    different, repeats = np.unique(np.stack([list_number, demand.ravel()]), axis=1, return_counts=True)
    return _Cases(list_number=different[0], demand=different[1], repeats=repeats)


def _sampled_program(problem: Problem, lists: Lists, cases: _Cases, samples: int) -> Program:
    """The MIP of PA-SP. A cell is one position in one case."""
    positions = len(lists.option)
    product = problem.tastes.product[lists.option]
    case_start, position = gather(lists.start, cases.list_number)
    case = owners(case_start)
    cells = len(position)
    cell = np.arange(cells)
    later = cell[cell > case_start[case]]  # the cells that follow another in their case
    most_planned = (fewest_seats(problem)[product] / lists.reach)[position]

    # The columns, by cell: the customers planned for at its position, those served, and whether it is used up.
    planned = position
    served = positions + cell
    used_up = positions + cells + cell

    limits: list[Floats | Ints] = [problem.seats]

    def new_rows(at_most: Floats | Ints) -> Ints:
        first = sum(len(earlier) for earlier in limits)
        limits.append(at_most)
        return first + np.arange(len(at_most))

    within_plan = new_rows(at_most=np.zeros(cells))
    plan_filled = new_rows(at_most=most_planned)
    served_in_turn = new_rows(at_most=np.zeros(cells))[later]
    within_demand = new_rows(at_most=cases.demand)[case]
    used_up_in_turn = new_rows(at_most=np.zeros(cells))[later]
    entries = join(
        problem.leg_use(np.arange(positions), product, lists.reach),
        # No more are served than were planned for.
        (served, within_plan, 1.0),
        (planned, within_plan, -1.0),
        # Where a position is used up, no fewer.
        (planned, plan_filled, 1.0),
        (served, plan_filled, -1.0),
        (used_up, plan_filled, most_planned),
        # A position serves anybody only if the one before is used up.
        (served[later], served_in_turn, 1.0),
        (used_up[later - 1], served_in_turn, -cases.demand[case[later]]),
        # And it is used up only if the one before is.
        (used_up[later], used_up_in_turn, 1.0),
        (used_up[later - 1], used_up_in_turn, -1.0),
        # All positions together serve no more than the case's demand.
        (served, within_demand, 1.0),
    )

    planned_gains = SLIVER * lists.reach * problem.network.fare[product]
    served_gains = _revenue_a_customer(problem, lists)[position] * cases.repeats[case] / samples
    first_binary = positions + cells
    program = Program(np.concatenate(limits), problem.dearest_fare)
    program.add_columns(np.concatenate([planned_gains, served_gains]), entries.between(0, first_binary))
    program.add_columns(np.zeros(cells), entries.between(first_binary, first_binary + cells), upper=1.0, integer=True)
    return program
