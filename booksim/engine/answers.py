"""Ask the controllers that answer in Python what they offer, and check the answers."""

from collections.abc import Mapping
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.control.state import Shopper
from booksim.engine.replication import AirlineAtWork, Replication, RivalFailed
from booksim.errors import ControllerError, suggest
from booksim.model.arrays import Flags, Ints
from booksim.model.population import STRANDED
from booksim.model.problem import Problem
from booksim.model.schema.parts import Product

_MEND = "Offer from state.available"

Answer = list[Any] | tuple[tuple[Any, Any], ...]
"""Products or ids: in a list, or in a tuple each with its price."""
MOST_REMEMBERED = 4096
"""Of an airline's sets of available products. A market shows the same few to shopper after shopper."""


class _Available(NamedTuple):
    """What an airline's rule has left open in one of its markets."""

    numbers: list[int]
    products: list[Product]
    by_identity: dict[int, int]
    """By the `id` of each of `products`, its number."""


class Questions:
    """Narrows what the rules have left open for each shopper of a replication."""

    def __init__(self, run: Replication, answering: list[AirlineAtWork]) -> None:
        self.run = run
        self.segment = 0
        self._answering = answering
        self._unasked: list[AirlineAtWork] = []
        self._asked: list[tuple[AirlineAtWork, _Available]] = []

    def ask(self, segment: int) -> None:
        """Ask about a shopper. Raises ControllerError for an offer that cannot be sold."""
        self.segment = segment
        self._unasked = self._answering[::-1]
        self._asked = []
        self._ask_the_rest()

    def left_by_rules(self) -> set[int]:
        """The true numbers of the products that the answering controllers had to choose from."""
        return {airline.prepared.outlet.first_product + own for airline, left in self._asked for own in left.numbers}

    def _ask_the_rest(self) -> None:
        while self._unasked:
            self._ask(self._unasked.pop())

    def _ask(self, airline: AirlineAtWork) -> None:
        prepared = airline.prepared
        market = prepared.outlet.market.item(self.segment)
        if market == STRANDED:
            return
        offered = airline.inventory.work.offered
        members = prepared.problem.once(_members_by_market)[market]
        available = _available(prepared.problem, market, offered.take(members))
        self._asked.append((airline, available))
        answer = self._answer(airline, market, available)
        if prepared.controller.sets_prices and not isinstance(airline.rule, OfferSchedule):  # which sets its own
            airline.inventory.price[members] = LISTED_FARE

        kept = set(map(id, answer))
        if isinstance(answer, list) and kept <= available.by_identity.keys():  # as nearly every answer is
            for closed in available.by_identity.keys() - kept:
                offered[available.by_identity[closed]] = False
            return
        offered[members] = False
        for item, price in answer if isinstance(answer, tuple) else zip(answer, repeat(None)):
            product = _number_of(airline, item)
            if product not in available.numbers:
                _check_sellable(airline, product)
            if prepared.problem.network.market[product] == market:
                offered[product] = True
                if price is not None:
                    airline.inventory.price[product] = _checked_price(airline, product, price)

    def _answer(self, airline: AirlineAtWork, market: int, available: _Available) -> Answer:
        """Call `offer`, with the shopper in the state for as long as that takes."""
        truth = self.run.seller.truth
        airline.state.meet(
            Shopper(
                airline.prepared.problem.market_ids[market],
                available.products.copy(),
                truth.population.segment_ids[self.segment] if airline.controller.sees_segments else None,
                airline.inventory.party.item(),
                partial(self._rival_prices, airline) if truth.has_rivals else None,
            )
        )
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


def _members_by_market(problem: Problem) -> list[Ints]:
    return [problem.members(market) for market in range(len(problem.market_ids))]


def _none_remembered(problem: Problem) -> dict[tuple[int, bytes], _Available]:
    return {}


def _available(problem: Problem, market: int, is_open: Flags) -> _Available:
    remembered = problem.once(_none_remembered)
    key = market, is_open.tobytes()
    available = remembered.get(key)
    if available is None:
        if len(remembered) >= MOST_REMEMBERED:
            remembered.clear()
        numbers = problem.members(market)[is_open].tolist()
        products = [problem.scenario.products[number] for number in numbers]
        available = remembered[key] = _Available(numbers, products, dict(zip(map(id, products), numbers, strict=True)))
    return available


def _collect(airline: AirlineAtWork) -> Answer | None:
    """The answer in one form, or None if it has none of those allowed. A generator runs here too."""
    answer: Any = airline.controller.offer(airline.state)
    if type(answer) is list:
        return answer
    if isinstance(answer, Mapping):
        return tuple(answer.items())
    if answer is None or isinstance(answer, str | Product):
        return None
    return list(answer)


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
