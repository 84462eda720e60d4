"""Each carrier's legs and products as one stretch of numbers, so that its arrays are a part of the whole market's."""

from collections import Counter
from typing import NamedTuple

from booksim.model.schema.parts import Leg, Product
from booksim.model.schema.scenario import Scenario


class Carrier(NamedTuple):
    """One airline's part of a problem."""

    name: str | None
    """None if the scenario names no airline."""
    legs: slice
    products: slice


def legs_of(scenario: Scenario, carrier: str | None) -> tuple[Leg, ...]:
    """A carrier's legs. Those of `scenario.airline` are all of them, if the scenario names no airline."""
    return tuple(leg for leg in scenario.legs if scenario.carrier_of(leg) == carrier)


def products_of(scenario: Scenario, carrier: str | None) -> tuple[Product, ...]:
    """The products on `legs_of` a carrier."""
    legs = {leg.id for leg in legs_of(scenario, carrier)}
    return tuple(product for product in scenario.products if product.legs[0] in legs)


def arranged(scenario: Scenario) -> Scenario:
    """The scenario with its legs and products in the order of their carriers, and otherwise as they were."""
    rank = {name: number for number, name in enumerate(scenario.carriers())}
    if len(rank) < 2:
        return scenario
    rank_of_leg = {leg.id: rank[scenario.carrier_of(leg) or ""] for leg in scenario.legs}
    legs = sorted(scenario.legs, key=lambda leg: rank_of_leg[leg.id])
    products = sorted(scenario.products, key=lambda product: rank_of_leg[product.legs[0]])
    return scenario.model_copy(update={"legs": tuple(legs), "products": tuple(products)})


def carriers_of(scenario: Scenario) -> list[Carrier]:
    """Of a scenario that is `arranged`: the airline, and then its rivals."""
    carrier_of = {leg.id: scenario.carrier_of(leg) for leg in scenario.legs}
    legs = Counter(carrier_of.values())
    products = Counter(carrier_of[product.legs[0]] for product in scenario.products)
    carriers = []
    first_leg = first_product = 0
    for name in legs:
        own_legs = slice(first_leg, first_leg + legs[name])
        own_products = slice(first_product, first_product + products[name])
        carriers.append(Carrier(name, own_legs, own_products))
        first_leg = own_legs.stop
        first_product = own_products.stop
    return sorted(carriers, key=lambda carrier: carrier.name != scenario.airline)
