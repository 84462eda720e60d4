"""What the airline sells: its legs, fares and fare rules, as arrays. Everyone may see it."""

from booksim.model.arrays import floats, ints
from booksim.model.network import class_names
from booksim.model.schema.scenario import Scenario


class Supply:
    """Legs and products, numbered by their place in the scenario. Nothing here depends on the customers.

    Attributes:
        leg_ids, product_ids, class_ids: The name of each number. Classes are dearest first.
        leg_number, product_number: The number of each name.
        capacity, distance: By leg. A distance that is not given is 0.
        fare: By product, as listed.
        refund, no_show_refund: By product, the share of the price that goes back.
        denied_cost: What a denied boarding costs beyond the fare.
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
        self.denied_cost = scenario.overbooking.denied_cost if scenario.overbooking else 0.0
        self.dearest_price = max(max(product.fare, *(product.price_range or (0.0,))) for product in products)
