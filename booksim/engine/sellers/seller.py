"""A prepared controller with the world that it is to sell in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from booksim.control.controller import Controller, overrides
from booksim.control.rules.checks.inspector import Inspector
from booksim.engine.customers.preferences import Preferences, preferences_of
from booksim.errors import InputError
from booksim.model.arrays import Floats, Ints, ints
from booksim.model.network import Network
from booksim.model.population import STRANDED
from booksim.model.problem import Allowance, Problem

HIDDEN = -1
"""In place of a segment, for a controller that may not see them."""
MONEY_BITS = 32
"""The dearest price is about 2 to this power of the tally's money units, which leaves 31 bits for the bookings."""


class Marketplace(NamedTuple):
    """The supply and the shoppers as one seller meets them: what stays the same in all its replications."""

    network: Network
    """The markets and expected takings that the controller plans on, with the true fare rules."""
    allowance: Allowance
    horizon: float

    capacity: Ints
    distance: Floats
    fare: Floats
    refund: Floats
    no_show_refund: Floats
    denied_cost: float

    preferences: Preferences
    market: Ints
    """By segment of the population: its market in `network`, or STRANDED."""
    known_as: Ints
    """By segment: its number in the controller's problem, or HIDDEN."""

    true_market: Ints
    """By segment: the market that results show it in, or STRANDED."""
    product_market: Ints
    """By product: its true market."""
    market_class: Ints
    """By product: a number for its true market and class together."""
    money_unit: float
    """Sums across replications count money in whole units this small, so their order of addition doesn't matter."""


@dataclass
class Seller:
    """A prepared controller, the true problem, the one it planned on, and the arrays for the kernels."""

    name: str
    controller: Controller
    truth: Problem
    problem: Problem
    marketplace: Marketplace
    inspector: Inspector

    @cached_property
    def sees_segments(self) -> bool:
        """Whether the rule is told each shopper's segment."""
        return bool(self.marketplace.known_as.max() != HIDDEN)

    @property
    def acts_during_sales(self) -> bool:
        """Whether any of the controller's own code runs within a replication."""
        return overrides(self.controller, "start", "review", "offer", "on_event")

    @property
    def reacts(self) -> bool:
        """Whether the controller answers shoppers or events in Python, and so needs SimPy."""
        return overrides(self.controller, "offer", "on_event")


def market_classes(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """Number the pairs of market and class. Return each product's pair, and each pair's market and class."""
    classes = len(problem.class_ids)
    pairs, product_pair = np.unique(problem.network.market * classes + problem.network.fare_class, return_inverse=True)
    return product_pair, pairs // classes, pairs % classes


def build_marketplace(truth: Problem, problem: Problem, sees_segments: bool) -> Marketplace:
    """Raises InputError if a controller that sees segments has planned without one of them."""
    supply = truth.supply
    first_product = truth.network.members[truth.network.member_start[truth.segment_market]]
    hidden = np.full(len(truth.segment_ids), HIDDEN, np.int64)
    _, exponent = math.frexp(supply.dearest_price)
    return Marketplace(
        network=_unsigned(problem.network._replace(closes=truth.network.closes)),
        allowance=problem.allowance,
        horizon=float(truth.horizon),
        capacity=supply.capacity,
        distance=supply.distance,
        fare=supply.fare,
        refund=supply.refund,
        no_show_refund=supply.no_show_refund,
        denied_cost=supply.denied_cost,
        preferences=preferences_of(truth.population),
        market=_by_shopper(truth, problem.network.market[first_product], STRANDED),
        known_as=_by_shopper(truth, _known_as(truth, problem) if sees_segments else hidden, HIDDEN),
        true_market=_by_shopper(truth, truth.segment_market, STRANDED),
        product_market=truth.network.market,
        market_class=market_classes(truth)[0],
        money_unit=math.ldexp(1.0, exponent - MONEY_BITS),
    )


def _by_shopper(truth: Problem, by_segment: Ints, if_stranded: int) -> Ints:
    """Values by segment of the true problem, put in the order of its population."""
    in_problem = truth.population.in_problem
    return np.where(in_problem == STRANDED, if_stranded, by_segment[in_problem])


def _known_as(truth: Problem, problem: Problem) -> Ints:
    numbers = {name: number for number, name in enumerate(problem.segment_ids)}
    if missing := [name for name in truth.segment_ids if name not in numbers]:
        raise InputError(
            f"This controller sees segments, but its beliefs have no segment '{missing[0]}'. Use the same ids."
        )
    return ints(numbers[name] for name in truth.segment_ids)


def _unsigned(network: Network) -> Network:
    """Kernels check a signed index for being negative at every use, and an unsigned one never."""
    return Network._make(array.astype(np.uint32) if array.dtype == np.int64 else array for array in network)
