"""What each product is worth to a type of customer, measured against the yardsticks of its market."""

from statistics import fmean
from typing import NamedTuple

from booksim.readers.airline.parts import CustomerType
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.cells.times import DAY, HOUR

UTILITY_DECIMALS = 9
"""Utilities are rounded to so many decimals."""
ONLY_NEST = ""
"""The name under which a customer type without nests has all its products."""

NestedUtilities = dict[str, dict[str, float]]
"""By nest, then by product id."""


class Yardsticks(NamedTuple):
    """What a market's customers hold a product's fare and duration against."""

    lowest_fare: float
    quickest_minutes: float


def yardsticks_of(products: list[BuiltProduct]) -> Yardsticks:
    """The yardsticks that a market's products set."""
    return Yardsticks(
        lowest_fare=min(product.fare.fare for product in products),
        quickest_minutes=min(product.itinerary.minutes for product in products),
    )


def utilities_by_nest(tastes: CustomerType, products: list[BuiltProduct], yardsticks: Yardsticks) -> NestedUtilities:
    """Each product's utility: 0 for a product that meets the yardsticks and has nothing to like or dislike."""
    preferred_minutes = tastes.preferred_minutes() if tastes.time_of_day else []
    nests: NestedUtilities = {}
    for product in products:
        loss = _utility_lost(tastes, product, yardsticks, preferred_minutes)
        gain = tastes.prefers.get(product.itinerary.seller or "", 0.0)
        nest = nests.setdefault(_nest_name(tastes, product), {})
        nest[product.id] = round(gain - loss, UTILITY_DECIMALS)
    return nests


def price_sensitivity(tastes: CustomerType, yardsticks: Yardsticks) -> float:
    """The utility lost for each unit of money."""
    return tastes.price / yardsticks.lowest_fare


def _utility_lost(
    tastes: CustomerType, product: BuiltProduct, yardsticks: Yardsticks, preferred_minutes: list[int]
) -> float:
    itinerary = product.itinerary
    markup = product.fare.fare / yardsticks.lowest_fare - 1
    extra_minutes = itinerary.minutes - yardsticks.quickest_minutes
    minutes_off = _minutes_off(product, preferred_minutes)

    to_price = tastes.price * markup
    to_stops = tastes.stops * itinerary.stops
    to_time = (tastes.duration * extra_minutes + tastes.time_of_day * minutes_off) / HOUR
    to_restrictions = sum(tastes.dislike_of(name) for name in product.fare.restrictions or ())
    return to_price + to_stops + to_time + to_restrictions + _lost_to_cabins(tastes, product)


def _lost_to_cabins(tastes: CustomerType, product: BuiltProduct) -> float:
    """Each leg's cabin counts by its share of the time in the air."""
    if not (tastes.cabins and product.cabins):
        return 0.0
    dislikes = [tastes.dislike_of_cabin(cabin) for cabin in product.cabins]
    return fmean(dislikes, [flight.minutes for flight in product.itinerary.flights])


def costs_by_dislike(tastes: CustomerType, products: list[BuiltProduct]) -> dict[str, dict[str, float]]:
    """For customers with a budget: by dislike and product, the mean cost as a multiple of the reference fare."""
    preferred_minutes = tastes.preferred_minutes()
    quickest_minutes = yardsticks_of(products).quickest_minutes
    sellers = {product.itinerary.seller for product in products}
    preferred = {carrier: cost for carrier, cost in tastes.prefers.items() if carrier in sellers}
    costs: dict[str, dict[str, float]] = {}
    for product in products:
        own = [
            ("stops", tastes.stops * product.itinerary.stops),
            ("duration", tastes.duration * (product.itinerary.minutes - quickest_minutes) / HOUR),
            ("time_of_day", tastes.time_of_day * _minutes_off(product, preferred_minutes) / HOUR),
            ("cabins", _lost_to_cabins(tastes, product)),
            *((f"restriction {name}", tastes.dislike_of(name)) for name in product.fare.restrictions or ()),
            *((f"not {carrier}", cost) for carrier, cost in preferred.items() if carrier != product.itinerary.seller),
        ]
        for dislike, cost in own:
            if cost:
                costs.setdefault(dislike, {})[product.id] = cost
    return costs


def _minutes_off(product: BuiltProduct, preferred_minutes: list[int]) -> float:
    """From the departure to the nearest preferred time."""
    return min((_minutes_apart(product.itinerary.local_departure, time) for time in preferred_minutes), default=0)


def _minutes_apart(first: int, second: int) -> float:
    """The gap between two times of day, the shorter way round the clock."""
    half_day = DAY / 2
    return abs((first - second + half_day) % DAY - half_day)


def _nest_name(tastes: CustomerType, product: BuiltProduct) -> str:
    if tastes.nests == "flight":
        return product.itinerary_id
    if tastes.nests == "class":
        return product.fare.fare_class
    return ONLY_NEST
