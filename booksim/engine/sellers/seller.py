"""A prepared controller with the world that it is to sell in: the customers, and any rivals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.control.controller import Controller, overrides
from booksim.control.rules.checks.own_methods import is_own
from booksim.engine.customers.preferences import Preferences, preferences_of
from booksim.engine.sellers.airline import Airline, by_shopper, unsigned
from booksim.engine.totals import TIME_BINS, TOTALS
from booksim.model.arrays import Floats, Ints, ints
from booksim.model.network import Network
from booksim.model.population import STRANDED
from booksim.model.problem import Allowance, Problem
from booksim.model.supply import Boarding

MONEY_BITS = 32
"""The dearest price is about 2 to this power of the tally's money units, which leaves 31 bits for the bookings."""


class Marketplace(NamedTuple):
    """The supply and the shoppers as one seller meets them: what stays the same in all its replications.

    For an airline alone, `network` and `market` are those of its `Outlet`. With rivals they are the true ones.
    """

    network: Network
    market: Ints
    own_market: Ints
    known_as: Ints
    """Both by segment of the population and airline, as the airline's `Outlet` has them."""
    first_product: Ints
    """By airline."""
    product_airline: NDArray[np.uint32]
    allowance: Allowance
    horizon: float

    boarding: Boarding
    distance: Floats
    fare: Floats
    refund: Floats
    no_show_refund: Floats
    denied_cost: float

    preferences: Preferences
    true_market: Ints
    """By segment of the population: the market that results show it in, or STRANDED."""
    product_market: Ints
    """By product: its true market."""
    market_class: Ints
    """By product: a number for its true market and class together."""
    product_totals: Ints
    leg_totals: Ints
    """By product and by leg: the column at which its carrier's totals begin. It is 0 for the seller's own."""
    money_unit: float
    """Sums across replications count money in whole units this small, so their order of addition doesn't matter."""
    units_of_money: float
    bins_a_time_unit: float
    """These two spare every sale a division."""


@dataclass
class Seller:
    """A controller of the line-up, the true problem, and the arrays for the kernels."""

    truth: Problem
    airlines: list[Airline]
    """The controller's own, and then each rival that has products."""
    marketplace: Marketplace

    @property
    def name(self) -> str:
        """The controller's name in the results."""
        return self.airlines[0].name

    @property
    def controller(self) -> Controller:
        """The prepared controller."""
        return self.airlines[0].controller

    @property
    def problem(self) -> Problem:
        """What it planned on."""
        return self.airlines[0].problem

    @property
    def has_rivals(self) -> bool:
        """Whether the true problem holds more than the controller's own airline."""
        return self.truth.has_rivals

    @property
    def keeps_to_the_fares(self) -> bool:
        """Whether no airline can ask another price. A plug-in's own rule might, whatever it declares."""
        controllers = [airline.controller for airline in self.airlines]
        return not any(each.sets_prices or is_own(type(each.rule), "offer") for each in controllers)

    @property
    def learns(self) -> bool:
        """Whether some airline does, so that each departure depends on those before it."""
        return any(airline.learner for airline in self.airlines)

    @property
    def plays_in_bulk(self) -> bool:
        """Whether the compiled engine can play replications without coming back to any controller."""
        return all(airline.keeps_its_rule for airline in self.airlines)

    @property
    def reacting(self) -> list[Airline]:
        """The airlines that answer shoppers or events in Python, and so need SimPy."""
        return [airline for airline in self.airlines if overrides(airline.controller, "offer", "on_event")]


def market_classes(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """Number the pairs of market and class. Return each product's pair, and each pair's market and class."""
    classes = len(problem.class_ids)
    pairs, product_pair = np.unique(problem.network.market * classes + problem.network.fare_class, return_inverse=True)
    return product_pair, pairs // classes, pairs % classes


def with_airlines(seller: Seller, airlines: list[Airline]) -> Seller:
    """The seller after some of its airlines have planned again, on the same markets."""
    marketplace = seller.marketplace
    takings = marketplace.network.fare.copy()
    for airline in airlines:
        takings[airline.carrier.products] = airline.problem.network.fare
    allowance = marketplace.allowance
    pairs = zip(airlines, seller.airlines, strict=True)
    if any(now.problem.allowance is not before.problem.allowance for now, before in pairs):
        allowance = _joint_allowance(seller.truth, airlines)
    network = marketplace.network._replace(fare=takings)
    return Seller(seller.truth, airlines, marketplace._replace(network=network, allowance=allowance))


def build_marketplace(truth: Problem, airlines: Sequence[Airline]) -> Marketplace:
    """`airlines` are as a `Seller` has them."""
    supply = truth.supply
    true_market = by_shopper(truth, truth.segment_market, STRANDED)
    network = airlines[0].outlet.network
    market = airlines[0].outlet.market
    allowance = airlines[0].problem.allowance
    if truth.has_rivals:
        takings = truth.network.fare.copy()
        for airline in airlines:
            takings[airline.carrier.products] = airline.problem.network.fare
        network = unsigned(truth.network._replace(fare=takings))
        market = true_market
        allowance = _joint_allowance(truth, airlines)
    if supply.cabins.are_several:  # to buy another cabin is not to take another flight
        network = unsigned(network._replace(itinerary=supply.cabins.itinerary))

    product_totals = np.zeros(len(supply.fare), np.int64)
    leg_totals = np.zeros(len(supply.capacity), np.int64)
    for number, carrier in enumerate(truth.carriers):
        product_totals[carrier.products] = leg_totals[carrier.legs] = number * len(TOTALS)
    product_airline = np.zeros(len(supply.fare), np.uint32)
    for number, airline in enumerate(airlines):
        product_airline[airline.carrier.products] = number
    _, exponent = math.frexp(supply.dearest_price)
    return Marketplace(
        network=network,
        market=market,
        own_market=np.column_stack([airline.outlet.market for airline in airlines]),
        known_as=np.column_stack([airline.outlet.known_as for airline in airlines]),
        first_product=ints(airline.outlet.first_product for airline in airlines),
        product_airline=product_airline,
        allowance=allowance,
        horizon=float(truth.horizon),
        boarding=supply.boarding,
        distance=supply.distance,
        fare=supply.fare,
        refund=supply.refund,
        no_show_refund=supply.no_show_refund,
        denied_cost=supply.denied_cost,
        preferences=preferences_of(truth.population),
        true_market=true_market,
        product_market=truth.network.market,
        market_class=market_classes(truth)[0],
        product_totals=product_totals,
        leg_totals=leg_totals,
        money_unit=math.ldexp(1.0, exponent - MONEY_BITS),
        units_of_money=math.ldexp(1.0, MONEY_BITS - exponent),
        bins_a_time_unit=TIME_BINS / truth.horizon,
    )


def _joint_allowance(truth: Problem, airlines: Sequence[Airline]) -> Allowance:
    """A step at each time at which any airline's allowance has one."""
    times = np.unique(np.concatenate([airline.problem.allowance.times for airline in airlines]))
    limits = np.tile(truth.capacity, (len(times), 1))
    for airline in airlines:
        own = airline.problem.allowance
        limits[:, airline.carrier.legs] = own.limits[np.searchsorted(own.times, times, "right") - 1]
    return Allowance(times, limits)
