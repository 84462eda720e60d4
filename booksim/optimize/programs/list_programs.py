"""Seats for each position of each preference list: PA-Lin, PA-SPs and PA-SP of Chen and Homem-de-Mello, section 4.

A seat at a position uses up 1 / reach of the list's customers, so the programs choose customers for each position.
"""

import numpy as np

from booksim.activity import doing
from booksim.errors import InputError
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, gather, owners
from booksim.model.problem import Problem
from booksim.optimize.programs.independent_demand import fewest_seats, poisson_steps
from booksim.optimize.programs.preference_lists import Lists
from booksim.optimize.solver.matrix import join
from booksim.optimize.solver.program import Program

MAX_BINARIES = 20_000
NODE_LIMIT = 200


def _position_program(problem: Problem, lists: Lists, list_limits: Floats) -> tuple[Program, Floats]:
    """Rows for legs and lists, and a column of customers for each position. Also return revenue a customer."""
    product, positions = problem.tastes.product[lists.option], np.arange(len(lists.option))
    revenue = lists.reach * problem.network.fare[product]
    program = Program(np.concatenate([problem.seats, list_limits]), problem.dearest_fare)
    in_list = (positions, len(problem.seats) + owners(lists.start), 1.0)
    program.add_columns(revenue, join(problem.leg_use(positions, product, lists.reach), in_list))
    return program, revenue


class LinearListModel:
    """PA-Lin, which can be solved again for other demand."""

    def __init__(self, problem: Problem, lists: Lists) -> None:
        self._seats, self._reach = problem.seats, lists.reach
        self._lists = len(lists.demand)
        self._program, _ = _position_program(problem, lists, lists.demand)
        self._program.solve()

    def value_for(self, demand: Floats) -> float:
        """Solve for this many customers on each list, and return the revenue."""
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
    """PA-SPs: each customer who was planned for and does not come costs the list's best revenue a customer.

    The expected shortfall is piecewise linear in the customers planned for, with a break at each whole number.
    """
    if not len(lists.demand):
        return np.zeros(0)
    program, revenue = _position_program(problem, lists, np.zeros(len(lists.demand)))
    owner, chance = poisson_steps(lists.demand, np.full(len(lists.demand), np.inf))
    penalty = np.maximum.reduceat(revenue, lists.start[:-1])
    # The last step has no end, and keeps a sliver of gain so that seats nobody else wants are still handed out.
    last = np.append(owner[1:] != owner[:-1], True)
    cost = penalty[owner] * (1 - np.maximum(chance, 1e-6))
    program.add_columns(
        -cost, join((np.arange(len(owner)), len(problem.seats) + owner, -1.0)), np.where(last, np.inf, 1.0)
    )
    program.solve()
    return program.solution()[: len(revenue)] * lists.reach


@doing("solving the MIP for seats by list")
def stochastic_seats(problem: Problem, lists: Lists, samples: int) -> tuple[Floats, bool]:
    """PA-SP on sampled demand, where a position sells only once those before it are used up.

    The sample of a list's demand is its quantiles at the middles of `samples` equal steps. Also return whether the
    MIP was solved to the end. Raises InputError if it is too large.
    """
    from scipy.stats import poisson

    count, legs = len(lists.option), len(problem.seats)
    if count * samples > MAX_BINARIES:
        raise InputError(
            f"model=sp needs {count * samples:,} binary variables here, above the limit of {MAX_BINARIES:,}. "
            "Use model=sps, or fewer samples."
        )
    if not count:
        return np.zeros(0), True
    drawn = poisson.ppf((np.arange(samples) + 0.5) / samples, lists.demand[:, None]).astype(np.int64)
    cases, weight = np.unique(
        np.stack([np.repeat(np.arange(len(drawn)), samples), drawn.ravel()]), axis=1, return_counts=True
    )
    case_start, position = gather(lists.start, cases[0])
    case, cell = owners(case_start), np.arange(len(position))
    product = problem.tastes.product[lists.option]
    most, demand, cells = fewest_seats(problem)[product] / lists.reach, cases[1][case], len(cell)
    # Columns: customers planned by position; customers served by cell; whether a cell's position is used up.
    served, used_up = count + cell, count + cells + cell
    within, filled, after, total = legs + cell, legs + cells + cell, legs + 2 * cells + cell, legs + 3 * cells
    later = cell[cell > case_start[case]]
    entries = join(
        problem.leg_use(np.arange(count), product, lists.reach),
        (served, within, 1.0),  # served <= planned
        (position, within, -1.0),
        (position, filled, 1.0),  # used up: served >= planned
        (served, filled, -1.0),
        (used_up, filled, most[position]),
        (served[later], after[later], 1.0),  # served only if the position before is used up
        (used_up[later - 1], after[later], -demand[later]),
        (used_up[later], total + len(weight) + later, 1.0),  # and used up only if the one before is
        (used_up[later - 1], total + len(weight) + later, -1.0),
        (served, total + case, 1.0),  # all served <= the case's demand
    )
    program = Program(
        np.concatenate([problem.seats, np.zeros(cells), most[position], np.zeros(cells), cases[1], np.zeros(cells)]),
        problem.dearest_fare,
    )
    gains = (lists.reach * problem.network.fare[product])[position] * weight[case] / samples
    # A sliver of gain hands out the seats that no sample fills, to the position that earns most from a customer.
    sliver = 1e-6 * lists.reach * problem.network.fare[product]
    program.add_columns(np.concatenate([sliver, gains]), entries.between(0, count + cells))
    program.add_columns(np.zeros(cells), entries.between(count + cells, count + 2 * cells), 1.0, integer=True)
    finished = program.solve(mip_rel_gap=1e-4, mip_max_nodes=NODE_LIMIT)
    return program.solution()[:count] * lists.reach, finished
