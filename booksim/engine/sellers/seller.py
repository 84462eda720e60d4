"""A prepared controller with the world that it is to sell in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from booksim.control.controller import Controller, overrides
from booksim.control.rules.checks.inspector import Inspector
from booksim.errors import InputError
from booksim.model.arrays import Floats, Ints, floats, ints
from booksim.model.network import Network
from booksim.model.problem import Allowance, Problem
from booksim.model.tastes import Tastes


class Marketplace(NamedTuple):
    """What stays the same in all of one controller's replications."""

    network: Network
    """The planner's markets and expected takings, with the true fare rules."""
    tastes: Tastes
    fare: Floats
    refund: Floats
    no_show_refund: Floats
    market: Ints
    """By segment: its market among the planner's."""
    known_as: Ints
    """By segment: its number among the planner's, or -1 if the controller may not know."""
    true_market: Ints
    product_market: Ints
    """By product: its true market."""
    market_class: Ints
    """By product: a number for its true market and class together."""
    capacity: Ints
    distance: Floats
    allowance: Allowance
    horizon: float
    denied_cost: float
    money_unit: float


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
        return bool(self.marketplace.known_as[0] >= 0)

    @property
    def acts_during_sales(self) -> bool:
        """Whether any of the controller's own code runs within a replication."""
        return overrides(self.controller, "start", "review", "offer", "on_event")

    @property
    def reacts(self) -> bool:
        """Whether the controller answers shoppers or events in Python, and so needs SimPy."""
        return overrides(self.controller, "offer", "on_event")


def money_unit(problem: Problem) -> float:
    """Totals across replications count money in whole units this small, so their order of addition doesn't matter."""
    dearest = max(max(product.fare, *(product.price_range or (0.0,))) for product in problem.scenario.products)
    return math.ldexp(1.0, math.frexp(dearest)[1] - 32)


def market_classes(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """Number the pairs of market and class. Return each product's pair, and each pair's market and class."""
    classes = len(problem.class_ids)
    pairs, market_class = np.unique(problem.network.market * classes + problem.network.fare_class, return_inverse=True)
    return market_class, pairs // classes, pairs % classes


def unsigned(network: Network) -> Network:
    """Kernels check a signed index for being negative at every use, and an unsigned one never."""
    return Network._make(array.astype(np.uint32) if array.dtype == np.int64 else array for array in network)


def build_marketplace(truth: Problem, problem: Problem, sees_segments: bool) -> Marketplace:
    """Raises InputError if a controller that sees segments has planned without one of them."""
    scenario = truth.scenario
    numbers = {name: number for number, name in enumerate(problem.segment_ids)}
    if sees_segments and (missing := [name for name in truth.segment_ids if name not in numbers]):
        raise InputError(
            f"This controller sees segments, but its beliefs have no segment '{missing[0]}'. Use the same ids."
        )
    first_product = truth.network.members[truth.network.member_start[truth.segment_market]]
    return Marketplace(
        network=unsigned(problem.network._replace(closes=truth.network.closes)),
        tastes=truth.tastes,
        fare=floats(product.fare for product in scenario.products),
        refund=floats(product.refund for product in scenario.products),
        no_show_refund=floats(product.no_show_refund for product in scenario.products),
        market=problem.network.market[first_product],
        known_as=ints(numbers[name] if sees_segments else -1 for name in truth.segment_ids),
        true_market=truth.segment_market,
        product_market=truth.network.market,
        market_class=market_classes(truth)[0],
        capacity=truth.capacity,
        distance=floats(leg.distance or 0.0 for leg in scenario.legs),
        allowance=problem.allowance,
        horizon=float(truth.horizon),
        denied_cost=scenario.overbooking.denied_cost if scenario.overbooking else 0.0,
        money_unit=money_unit(truth),
    )
