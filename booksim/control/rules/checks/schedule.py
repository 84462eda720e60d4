"""Checks of an offer schedule and its slots."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from booksim.control.rules.checks.inspector import (
    Inspector,
    RuleError,
    array,
    indices,
    row_starts,
)
from booksim.control.rules.inventory import LISTED_FARE
from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints, owners
from booksim.model.problem import Problem
from booksim.optimize.programs.schedule import Slot

if TYPE_CHECKING:
    from booksim.control.rules.offer_schedule import OfferSchedule

PRICE_TOLERANCE = 1e-9
"""A computed price may miss its range by this fraction."""


def check_schedule(inspector: Inspector, rule: "OfferSchedule") -> None:
    """Raise RuleError unless each slot opens products of its own market, at prices that the controller may ask."""
    slot_start, until, set_start, product, price = rule
    array("until", until, (None,), "one for each slot")
    array("product", product, (None,), "each slot's products", whole=True)
    array("price", price, product.shape, "one for each entry of product")
    array("slot_start", slot_start, (inspector.markets + 1,), "one more than the markets", whole=True)
    array("set_start", set_start, (len(until) + 1,), "one more than the slots", whole=True)
    # A review may set a new schedule every few hundred microseconds, so a kernel passes the usual ones.
    if _is_sound_at_fares(tuple(rule), inspector.problem.network.market):
        return
    if inspector.is_new("schedule", *rule, inspector.sets_prices):
        _check_slots(inspector, rule)
        _check_prices(inspector, product, price)


def slot_fault(slot: Slot, markets: int) -> str | None:
    """What would be lost or misread if the slot were turned into arrays."""
    if not (isinstance(slot.market, int | np.integer) and 0 <= slot.market < markets):
        return f"market is {slot.market!r}, but must be a number from 0 to {markets - 1}"
    if math.isnan(slot.until):
        return f"until is {slot.until}, but must be a time since sales opened"
    products = np.asarray(slot.products)
    is_whole = products.dtype.kind in "iu" or (products.dtype.kind == "f" and (products == products.round()).all())
    if products.ndim != 1 or not (is_whole or products.size == 0):
        return f"products is {slot.products!r}, but must list products' numbers, such as problem.product_number[id]"
    if slot.prices is not None and np.shape(slot.prices) != products.shape:
        return f"prices has the shape {np.shape(slot.prices)}, but must have one for each of {len(products)} products"
    return None


@kernel
def _is_sound_at_fares(schedule: tuple[Any, ...], product_market: Ints) -> bool:
    """Whether `_check_slots` would pass, and every price is the fare. The arrays' shapes must be right."""
    slot_start, until, set_start, product, price = schedule
    if not (_rises_to(slot_start, len(until)) and _rises_to(set_start, len(product))):
        return False
    for market in range(len(slot_start) - 1):
        for slot in range(slot_start[market], slot_start[market + 1]):
            if not until[slot] > -math.inf:
                return False
            for entry in range(set_start[slot], set_start[slot + 1]):
                is_in_market = 0 <= product[entry] < len(product_market) and product_market[product[entry]] == market
                if not is_in_market or price[entry] != LISTED_FARE:
                    return False
    return True


@inline
def _rises_to(row_start: Ints, total: int) -> bool:
    for row in range(len(row_start) - 1):
        if row_start[row + 1] < row_start[row]:
            return False
    return bool(row_start[0] == 0 and row_start[-1] == total)


def _check_slots(inspector: Inspector, rule: "OfferSchedule") -> None:
    problem = inspector.problem
    inspector.finite("until", rule.until, may_be_infinite=True)
    indices("product", rule.product, (None,), "each slot's products", inspector.products)
    row_starts("slot_start", rule.slot_start, inspector.markets, "market", len(rule.until))
    row_starts("set_start", rule.set_start, len(rule.until), "slot", len(rule.product))
    slot_market = owners(rule.slot_start)[owners(rule.set_start)]
    is_stray = problem.network.market[rule.product] != slot_market
    if is_stray.any():
        product = rule.product[is_stray][0]
        market = slot_market[is_stray][0]
        raise RuleError(
            f"a slot of market {market} ({problem.market_ids[market]})",
            f"opens product {product} ({problem.product_ids[product]})",
            f"that belongs to market {problem.network.market[product]}. Choose from problem.members(market)",
        )


def _check_prices(inspector: Inspector, products: Ints, prices: Floats) -> None:
    fare, lowest, highest = inspector.problem.once(_fares_and_ranges)[:, products]
    is_listed = (prices == LISTED_FARE) | (abs(prices - fare) <= PRICE_TOLERANCE * fare)
    is_in_range = (lowest * (1 - PRICE_TOLERANCE) <= prices) & (prices <= highest * (1 + PRICE_TOLERANCE))
    is_valid = is_listed | is_in_range if inspector.sets_prices else is_listed
    if not is_valid.all():
        at = is_valid.argmin()
        due = f"must be its fare of {fare[at]:g} unless the controller declares sets_prices = True"
        if inspector.sets_prices:
            due = f"must be within its price_range of {lowest[at]:g} to {highest[at]:g}"
        raise RuleError(f"the price of {inspector.problem.product_ids[products[at]]}", f"is {prices[at]:g}", due)


def _fares_and_ranges(problem: Problem) -> Floats:
    """By product in three rows: the listed fare, and the lowest and highest price."""
    products = problem.scenario.products
    return np.array([(item.fare, *(item.price_range or (item.fare, item.fare))) for item in products], np.float64).T
