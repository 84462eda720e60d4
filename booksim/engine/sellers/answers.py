"""Ask a controller that answers in Python what it offers, and check the answer."""

from collections.abc import Mapping
from typing import Any

from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.engine.sellers.replication import Replication
from booksim.errors import suggest
from booksim.model.schema.parts import Product


def ask(run: Replication, segment: int) -> set[int]:
    """Narrow the inventory's flags to the controller's answer. Return the products that it had to choose from.

    Raises ControllerError for an offer that cannot be sold.
    """
    problem, state, inventory = run.seller.problem, run.state, run.inventory
    market = run.seller.marketplace.market[segment]
    members = problem.members(market)
    available = members[inventory.work.offered[members]].tolist()
    state.market = problem.market_ids[market]
    state.available = [problem.scenario.products[product] for product in available]
    state.segment = run.seller.truth.segment_ids[segment] if run.controller.sees_segments else None
    answer = run.call(_collect, run)
    state.market, state.available, state.segment = None, [], None
    if answer is None:
        raise run.failure("offer() must return a list of products or ids, or a price for each id")
    inventory.work.offered[members] = False
    allowed = set(available)
    if not isinstance(run.rule, OfferSchedule):  # which sets its own prices
        inventory.price[members] = LISTED_FARE
    for item, price in answer:
        name = item.id if isinstance(item, Product) else item
        product = problem.product_number.get(name, -1) if isinstance(name, str) else -1
        if product not in allowed:
            _check_sellable(run, name, product)
        if problem.network.market[product] == market:
            inventory.work.offered[product] = True
            if price is not None:
                inventory.price[product] = _checked_price(run, problem.scenario.products[product], price)
    return allowed


def _collect(run: Replication) -> list[tuple[Any, Any]] | None:
    answer: Any = run.controller.offer(run.state)
    if isinstance(answer, Mapping):
        return list(answer.items())
    return None if answer is None or isinstance(answer, str | Product) else [(item, None) for item in answer]


def _check_sellable(run: Replication, name: Any, product: int) -> None:
    problem = run.seller.problem
    if product < 0:
        raise run.failure(
            f"offered {name!r}, which is no product. "
            f"{suggest(str(name), problem.product_ids)} Offer from state.available"
        )
    if run.inventory.full_legs[product]:
        full = next(leg for leg in problem.scenario.products[product].legs if run.state.seats_left[leg] <= 0)
        raise run.failure(f"offered {name}, but its leg {full} is sold out. Offer from state.available")
    if run.state.time >= run.seller.marketplace.network.closes[product]:
        raise run.failure(f"offered {name} after its advance-purchase deadline. Offer from state.available")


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
