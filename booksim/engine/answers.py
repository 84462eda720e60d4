"""Ask the controllers that answer in Python what they offer, and check the answers."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.engine.replication import AirlineAtWork, Replication, RivalFailed
from booksim.errors import ControllerError, suggest
from booksim.model.arrays import Ints
from booksim.model.population import STRANDED
from booksim.model.problem import Problem
from booksim.model.schema.parts import Product

_MEND = "Offer from state.available"

Answer = list[Any] | tuple[tuple[Any, Any], ...]
"""Products or ids: in a list, or in a tuple each with its price."""
MOST_REMEMBERED = 4096
"""Of an airline's sets of available products. A market shows the same few to shopper after shopper."""
MOST_ANSWERS = 32
"""Likewise, of the answers to one such set."""


class _Available(NamedTuple):
    """What an airline's rule has left open in one of its markets."""

    market_id: str
    numbers: list[int]
    products: list[Product]
    by_identity: dict[int, int]
    """By the `id` of each of `products`, its number."""
    closures: dict[tuple[int, ...], list[int]]
    """By the `id`s in a list of some of `products` that has been an answer, the numbers of the others."""


_NOTHING_AVAILABLE = _Available("", [], [], {}, {})


class Questions:
    """Narrows what the rules have left open for each shopper of a replication."""

    def __init__(self, run: Replication, answering: list[AirlineAtWork]) -> None:
        self._run = run
        self._segment = 0
        has_rivals = run.seller.has_rivals
        self._counters = [
            _Counter(airline, partial(self._rival_prices, airline) if has_rivals else None) for airline in answering
        ]
        self._unasked = iter(self._counters)

    def ask(self, segment: int) -> None:
        """Ask about a shopper. Raises ControllerError for an offer that cannot be sold."""
        self._segment = segment
        self._unasked = iter(self._counters)
        for counter in self._unasked:
            counter.ask(segment)

    def left_by_rules(self) -> set[int]:
        """The true numbers of the products that the answering controllers had to choose from."""
        return {counter.first_product + own for counter in self._counters for own in counter.available.numbers}

    def _rival_prices(self, airline: AirlineAtWork) -> list[float]:
        """Of what the others have open in the shopper's market, once those who have yet to answer have done so."""
        try:
            for counter in self._unasked:
                counter.ask(self._segment)
        except ControllerError as error:
            raise RivalFailed(error) from None
        marketplace = self._run.world.marketplace
        inventory = self._run.world.inventory
        own = airline.prepared.carrier.products
        members = self._run.seller.truth.members(marketplace.true_market[self._segment])
        offered = [
            product for product in members[inventory.work.offered[members]] if not own.start <= product < own.stop
        ]
        return [float(inventory.price[at] if inventory.price[at] >= 0 else marketplace.fare[at]) for at in offered]


class _Counter:
    """Where one airline's controller meets shoppers. All that holds for the whole replication is looked up once.

    Attributes:
        available: What the last shopper's answer was chosen from.
    """

    def __init__(self, airline: AirlineAtWork, rival_prices: Callable[[], list[float]] | None) -> None:
        prepared = airline.prepared
        self.first_product = prepared.outlet.first_product
        self.available = _NOTHING_AVAILABLE
        self._airline = airline
        self._rival_prices = rival_prices
        self._problem = prepared.problem
        self._members = prepared.problem.once(_members_by_market)
        self._remembered = prepared.problem.once(_none_remembered)
        self._sets_prices = prepared.controller.sets_prices
        self._segment_ids = airline.run.seller.truth.population.segment_ids
        self._offered = airline.inventory.work.offered
        # One number is read or written several times as fast through these views as in the arrays.
        self._is_offered = self._offered.data
        self._market_of = prepared.outlet.market.data
        self._party = airline.inventory.party.data

    def ask(self, segment: int) -> None:
        """Call `offer`, with the shopper in the state for as long as that takes, and keep to its answer."""
        market = self._market_of[segment]
        if market == STRANDED:
            self.available = _NOTHING_AVAILABLE
            return
        key = market, self._offered[self._members[market]].tobytes()
        self.available = available = self._remembered.get(key) or self._remember(key)

        airline = self._airline
        segment_id = self._segment_ids[segment] if airline.controller.sees_segments else None
        shopper = available.market_id, available.products.copy(), segment_id, self._party[0], self._rival_prices
        airline.state.meet(shopper)
        answer = airline.call(_collect, airline)
        airline.state.meet(None)

        if self._sets_prices and not isinstance(airline.rule, OfferSchedule):  # which sets its own
            airline.inventory.price[self._members[market]] = LISTED_FARE
        closed = available.closures.get(tuple(map(id, answer))) if isinstance(answer, list) else None
        if closed is None:
            self._take_new(answer, market)
        else:
            for product in closed:
                self._is_offered[product] = False

    def _remember(self, key: tuple[int, bytes]) -> _Available:
        problem = self._problem
        market, is_open = key
        if len(self._remembered) >= MOST_REMEMBERED:
            self._remembered.clear()
        numbers = problem.members(market)[np.frombuffer(is_open, np.bool_)].tolist()
        products = [problem.scenario.products[number] for number in numbers]
        by_identity = dict(zip(map(id, products), numbers, strict=True))
        available = self._remembered[key] = _Available(problem.market_ids[market], numbers, products, by_identity, {})
        return available

    def _take_new(self, answer: Answer | None, market: int) -> None:
        """Check an answer that has not been remembered, and flag what it offers."""
        airline = self._airline
        available = self.available
        if answer is None:
            raise airline.failure("offer() must return a list of products or ids, or a price for each id")
        self._offered[self._members[market]] = False
        if isinstance(answer, list) and available.by_identity.keys() >= set(identities := tuple(map(id, answer))):
            for identity in identities:
                self._is_offered[available.by_identity[identity]] = True
            if len(available.closures) < MOST_ANSWERS:
                available.closures[identities] = [own for own in available.numbers if not self._is_offered[own]]
            return
        for item, price in answer if isinstance(answer, tuple) else zip(answer, repeat(None)):
            product = _number_of(airline, item)
            if product not in available.numbers:
                _check_sellable(airline, product)
            if self._problem.network.market[product] == market:
                self._is_offered[product] = True
                if price is not None:
                    airline.inventory.price[product] = _checked_price(airline, product, price)


def _members_by_market(problem: Problem) -> list[Ints | slice]:
    """A slice where a market's products are in a row, as they mostly are, since that is quicker to read."""
    markets = [problem.members(market) for market in range(len(problem.market_ids))]
    return [slice(int(own[0]), int(own[-1]) + 1) if (np.diff(own) == 1).all() else own for own in markets]


def _none_remembered(problem: Problem) -> dict[tuple[int, bytes], _Available]:
    return {}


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
