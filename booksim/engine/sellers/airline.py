"""One airline's prepared controller, and its place in the whole market."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from booksim.control.controller import Controller, overrides
from booksim.control.knowledge import own_members
from booksim.control.learner import Learner
from booksim.control.rules.checks.inspector import Inspector
from booksim.errors import InputError
from booksim.model.arrays import Ints, ints
from booksim.model.network import Network
from booksim.model.population import STRANDED
from booksim.model.problem import Problem
from booksim.model.rivals.carriers import Carrier

HIDDEN = -1
"""In place of a segment, for a controller that may not see them."""


class Outlet(NamedTuple):
    """How the true shoppers and products appear in an airline's own problem."""

    network: Network
    """The markets and expected takings that its controller plans on, with the true fare rules."""
    market: Ints
    """By segment of the population: its market in `network`, or STRANDED if the airline has nothing for it."""
    known_as: Ints
    """By segment of the population: its number in the controller's problem, or HIDDEN."""
    first_product: int
    """The true number of its product 0."""


@dataclass
class Airline:
    """A prepared controller, and the problem that it planned on."""

    name: str
    """The controller's, for messages."""
    controller: Controller
    problem: Problem
    carrier: Carrier
    outlet: Outlet
    inspector: Inspector
    learner: Learner | None = None
    """If it learns, the controller and the problem are those of one departure, and this makes the others."""

    @cached_property
    def sees_segments(self) -> bool:
        """Whether the rule is told each shopper's segment."""
        return bool(self.outlet.known_as.max() != HIDDEN)

    @property
    def answers_shoppers(self) -> bool:
        """Whether the controller has an `offer` in Python."""
        return overrides(self.controller, "offer")

    @property
    def acts_during_sales(self) -> bool:
        """Whether any of the controller's own code may change something within a replication."""
        return not self.keeps_its_rule or overrides(self.controller, "offer", "on_event")

    @property
    def keeps_its_rule(self) -> bool:
        """Whether the rule that it has after `prepare` serves every replication whole."""
        return self.controller.fixed_plan or not overrides(self.controller, "start", "review")


def build_outlet(truth: Problem, problem: Problem, carrier: Carrier, sees_segments: bool) -> Outlet:
    """Raises InputError if a controller that sees segments has planned without one of them."""
    if not truth.has_rivals:
        own_market = problem.network.market[truth.network.members[truth.network.member_start[:-1]]]
    else:
        members = (own_members(truth, market, carrier) for market in range(len(truth.market_ids)))
        own_market = ints(problem.network.market[own[0]] if len(own) else STRANDED for own in members)
    known_as = _known_as(truth, problem, carrier) if sees_segments else np.full(len(truth.segment_ids), HIDDEN)
    return Outlet(
        network=unsigned(problem.network._replace(closes=truth.network.closes[carrier.products])),
        market=by_shopper(truth, own_market[truth.segment_market], STRANDED),
        known_as=by_shopper(truth, known_as, HIDDEN),
        first_product=carrier.products.start,
    )


def by_shopper(truth: Problem, by_segment: Ints, if_stranded: int) -> Ints:
    """Values by segment of the true problem, put in the order of its population."""
    in_problem = truth.population.in_problem
    return np.where(in_problem == STRANDED, if_stranded, by_segment[in_problem])


def _known_as(truth: Problem, problem: Problem, carrier: Carrier) -> Ints:
    """A segment that considers none of the airline's products is shown them as the first that shops in its market."""
    numbers = {name: number for number, name in enumerate(problem.segment_ids)}
    tastes = truth.tastes
    is_own = (tastes.product >= carrier.products.start) & (tastes.product < carrier.products.stop)
    customers = np.unique(tastes.segment[is_own]).tolist()
    if missing := [truth.segment_ids[segment] for segment in customers if truth.segment_ids[segment] not in numbers]:
        raise InputError(
            f"This controller sees segments, but its beliefs have no segment '{missing[0]}'. Use the same ids."
        )
    first_of_market = {
        truth.segment_market[segment]: numbers[truth.segment_ids[segment]] for segment in customers[::-1]
    }
    markets = truth.segment_market
    return ints(numbers.get(name, first_of_market.get(markets[at], 0)) for at, name in enumerate(truth.segment_ids))


def unsigned(network: Network) -> Network:
    """Kernels check a signed index for being negative at every use, and an unsigned one never."""
    return Network._make(array.astype(np.uint32) if array.dtype == np.int64 else array for array in network)
