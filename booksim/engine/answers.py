"""Ask the controllers that answer in Python what they offer, and check the answers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.control.state import Shopper
from booksim.engine.replication import AirlineAtWork, Replication, RivalFailed
from booksim.errors import ControllerError, suggest
from booksim.model.population import STRANDED
from booksim.model.schema.parts import Product

_MEND = "Offer from state.available"

Answer = list[tuple[Any, Any]]
"""Products or ids, each with a price or None."""


class Questions:
    """Narrows what the rules have left open for one shopper. Raises ControllerError for an offer that cannot be sold.

    Attributes:
        left_by_rules: The true numbers of the products that the answering controllers had to choose from.
    """

    def __init__(self, run: Replication, answering: list[AirlineAtWork], segment: int) -> None:
        self.run = run
        self.segment = segment
        self.left_by_rules: set[int] = set()
        self._unasked = [airline for airline in answering if airline.prepared.outlet.market[segment] != STRANDED]
        self._ask_the_rest()

    def _ask_the_rest(self) -> None:
        while self._unasked:
            self._ask(self._unasked.pop(0))

    def _ask(self, airline: AirlineAtWork) -> None:
        problem = airline.prepared.problem
        outlet = airline.prepared.outlet
        inventory = airline.inventory
        market = outlet.market[self.segment]
        members = problem.members(market)
        available = members[inventory.work.offered[members]].tolist()
        answer = self._answer(airline, market, available)

        inventory.work.offered[members] = False
        if not isinstance(airline.rule, OfferSchedule):  # which sets its own prices
            inventory.price[members] = LISTED_FARE
        left_by_rule = set(available)
        for item, price in answer:
            product = _number_of(airline, item)
            if product not in left_by_rule:
                _check_sellable(airline, product)
            if problem.network.market[product] == market:
                inventory.work.offered[product] = True
                if price is not None:
                    inventory.price[product] = _checked_price(airline, product, price)
        self.left_by_rules.update(outlet.first_product + product for product in available)

    def _answer(self, airline: AirlineAtWork, market: int, available: list[int]) -> Answer:
        """Call `offer`, with the shopper in the state for as long as that takes."""
        problem = airline.prepared.problem
        seller = self.run.seller
        shopper = Shopper(
            market=problem.market_ids[market],
            available=[problem.scenario.products[product] for product in available],
            segment=seller.truth.population.segment_ids[self.segment] if airline.controller.sees_segments else None,
            party=int(airline.inventory.party[0]),
            rival_prices=partial(self._rival_prices, airline) if seller.has_rivals else None,
        )
        airline.state.meet(shopper)
        answer = airline.call(_collect, airline)
        airline.state.meet(None)
        if answer is None:
            raise airline.failure("offer() must return a list of products or ids, or a price for each id")
        return answer

    def _rival_prices(self, airline: AirlineAtWork) -> list[float]:
        """Of what the others have open in the shopper's market, once those who have yet to answer have done so."""
        try:
            self._ask_the_rest()
        except ControllerError as error:
            raise RivalFailed(error) from None
        marketplace = self.run.world.marketplace
        inventory = self.run.world.inventory
        own = airline.prepared.carrier.products
        members = self.run.seller.truth.members(marketplace.true_market[self.segment])
        offered = [
            product for product in members[inventory.work.offered[members]] if not own.start <= product < own.stop
        ]
        return [float(inventory.price[at] if inventory.price[at] >= 0 else marketplace.fare[at]) for at in offered]


def _collect(airline: AirlineAtWork) -> Answer | None:
    """The answer in one form, or None if it has none of those allowed. A generator runs here too."""
    answer: Any = airline.controller.offer(airline.state)
    if isinstance(answer, Mapping):
        return list(answer.items())
    if answer is None or isinstance(answer, str | Product):
        return None
    return [(item, None) for item in answer]


def _number_of(airline: AirlineAtWork, item: Any) -> int:
    problem = airline.prepared.problem
    name = item.id if isinstance(item, Product) else item
    if isinstance(name, str) and name in problem.product_number:
        return problem.product_number[name]
    raise airline.failure(f"offered {name!r}, which is no product. {suggest(str(name), problem.product_ids)} {_MEND}")


def _check_sellable(airline: AirlineAtWork, number: int) -> None:
    product = airline.prepared.problem.scenario.products[number]
    party = airline.inventory.party[0]
    for leg in product.legs:
        seats = airline.state.seats_left[leg]
        if seats < party:
            lack = "is sold out" if seats <= 0 else f"has too few seats for a party of {party}"
            raise airline.failure(f"offered {product.id}, but its leg {leg} {lack}. {_MEND}")
    if airline.state.time >= airline.prepared.outlet.network.closes[number]:
        raise airline.failure(f"offered {product.id} after its advance-purchase deadline. {_MEND}")


def _checked_price(airline: AirlineAtWork, number: int, price: Any) -> float:
    product = airline.run.seller.truth.scenario.products[airline.prepared.outlet.first_product + number]
    try:
        value = float(price)
    except (TypeError, ValueError):
        raise airline.failure(f"priced {product.id} at {price!r}, which is not a number") from None
    if value == product.fare:
        return LISTED_FARE
    if not airline.controller.sets_prices:
        raise airline.failure(
            f"priced {product.id} at {value:g}, not its fare. Declare sets_prices = True on the controller"
        )
    lowest, highest = product.price_range or (product.fare, product.fare)
    if not lowest <= value <= highest:
        raise airline.failure(f"priced {product.id} at {value:g}, outside its price_range of {lowest:g} to {highest:g}")
    return value
