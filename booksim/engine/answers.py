"""Ask a controller that answers in Python what it offers, and check the answer."""

from collections.abc import Mapping
from typing import Any

from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.engine.replication import Replication
from booksim.errors import suggest
from booksim.model.schema.parts import Product

_MEND = "Offer from state.available"

Answer = list[tuple[Any, Any]]
"""Products or ids, each with a price or None."""


def ask(run: Replication, segment: int) -> set[int]:
    """Narrow the inventory's flags to the controller's answer. Return the products that it had to choose from.

    Raises ControllerError for an offer that cannot be sold.
    """
    problem = run.seller.problem
    inventory = run.world.inventory
    market = run.world.marketplace.market[segment]
    members = problem.members(market)
    available = members[inventory.work.offered[members]].tolist()
    answer = _answer(run, market, segment, available)

    inventory.work.offered[members] = False
    if not isinstance(run.rule, OfferSchedule):  # which sets its own prices
        inventory.price[members] = LISTED_FARE
    left_by_rule = set(available)
    for item, price in answer:
        product = _number_of(run, item)
        if product not in left_by_rule:
            _check_sellable(run, product)
        if problem.network.market[product] == market:
            inventory.work.offered[product] = True
            if price is not None:
                inventory.price[product] = _checked_price(run, problem.scenario.products[product], price)
    return left_by_rule


def _answer(run: Replication, market: int, segment: int, available: list[int]) -> Answer:
    """Call `offer`, with the shopper in the state for as long as that takes."""
    state = run.state
    problem = run.seller.problem
    state.market = problem.market_ids[market]
    state.available = [problem.scenario.products[product] for product in available]
    state.segment = run.seller.truth.population.segment_ids[segment] if run.controller.sees_segments else None
    answer = run.call(_collect, run)
    state.market = None
    state.available = []
    state.segment = None
    if answer is None:
        raise run.failure("offer() must return a list of products or ids, or a price for each id")
    return answer


def _collect(run: Replication) -> Answer | None:
    """The answer in one form, or None if it has none of those allowed. A generator runs here too."""
    answer: Any = run.controller.offer(run.state)
    if isinstance(answer, Mapping):
        return list(answer.items())
    if answer is None or isinstance(answer, str | Product):
        return None
    return [(item, None) for item in answer]


def _number_of(run: Replication, item: Any) -> int:
    problem = run.seller.problem
    name = item.id if isinstance(item, Product) else item
    if isinstance(name, str) and name in problem.product_number:
        return problem.product_number[name]
    raise run.failure(f"offered {name!r}, which is no product. {suggest(str(name), problem.product_ids)} {_MEND}")


def _check_sellable(run: Replication, number: int) -> None:
    product = run.seller.problem.scenario.products[number]
    if run.world.inventory.full_legs[number]:
        full = next(leg for leg in product.legs if run.state.seats_left[leg] <= 0)
        raise run.failure(f"offered {product.id}, but its leg {full} is sold out. {_MEND}")
    if run.state.time >= run.world.marketplace.network.closes[number]:
        raise run.failure(f"offered {product.id} after its advance-purchase deadline. {_MEND}")


def _checked_price(run: Replication, product: Product, price: Any) -> float:
    try:
        value = float(price)
    except (TypeError, ValueError):
        raise run.failure(f"priced {product.id} at {price!r}, which is not a number") from None
    if value == product.fare:
        return LISTED_FARE
    if not run.controller.sets_prices:
        raise run.failure(
            f"priced {product.id} at {value:g}, not its fare. Declare sets_prices = True on the controller"
        )
    lowest, highest = product.price_range or (product.fare, product.fare)
    if not lowest <= value <= highest:
        raise run.failure(f"priced {product.id} at {value:g}, outside its price_range of {lowest:g} to {highest:g}")
    return value
