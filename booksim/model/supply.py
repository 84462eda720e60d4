"""What the airline sells: its legs, fares and fare rules, as arrays. Everyone may see it."""

from typing import NamedTuple

from booksim.model.arrays import Ints, floats, ints
from booksim.model.cabins import Cabins
from booksim.model.network import class_names, routes_of
from booksim.model.schema.scenario import Scenario


class Boarding(NamedTuple):
    """The seats that passengers sit in. A leg with several cabins counts as one leg for each."""

    seats: Ints
    """By leg."""
    better: Ints
    """By leg: the next better cabin of the same flight, or NO_CABIN."""
    route_start: Ints
    route: Ints
    """Each product's own cabin on each flight."""
    is_sold_as_flown: bool
    """Whether the bookings that count against each leg are just its own passengers."""


class Supply:
    """Legs and products, numbered by their place in the scenario. Nothing here depends on the customers.

    Attributes:
        leg_ids, product_ids, class_ids: The name of each number. Classes are dearest first.
        leg_number, product_number: The number of each name.
        capacity, distance: By leg. A distance that is not given is 0.
        fare: By product, as listed.
        refund, no_show_refund: By product, the share of the price that goes back.
        denied_cost: What a denied boarding costs beyond the fare.
        cabins: Which legs are cabins of one flight.
        boarding: Where passengers sit.
        dearest_price: The most that any product may be sold for.
    """

    def __init__(self, scenario: Scenario) -> None:
        legs = scenario.legs
        products = scenario.products
        self.leg_ids = [leg.id for leg in legs]
        self.product_ids = [product.id for product in products]
        self.class_ids = class_names(scenario)
        self.leg_number = {name: number for number, name in enumerate(self.leg_ids)}
        self.product_number = {name: number for number, name in enumerate(self.product_ids)}
        self.capacity = ints(leg.capacity for leg in legs)
        self.distance = floats(leg.distance or 0.0 for leg in legs)
        self.fare = floats(product.fare for product in products)
        self.refund = floats(product.refund for product in products)
        self.no_show_refund = floats(product.no_show_refund for product in products)
        _, route_start, route = routes_of(scenario)
        self.cabins = cabins = Cabins(legs, route_start, route)
        is_sold_as_flown = bool(cabins.is_own.all() and (cabins.seats == self.capacity).all())
        own_route = route[cabins.is_own]
        self.boarding = Boarding(cabins.seats, cabins.better, cabins.own_route_start, own_route, is_sold_as_flown)
        self.denied_cost = scenario.overbooking.denied_cost if scenario.overbooking else 0.0
        highest_asked = [product.price_range[1] for product in products if product.price_range]
        self.dearest_price = max([float(self.fare.max()), *highest_asked])
