"""What each product is worth to a type of customer, measured against the yardsticks of its market."""

from functools import lru_cache
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from booksim.readers.airline.parts import CustomerType
from booksim.readers.airline.products import BuiltProduct, by_itinerary
from booksim.readers.airline.timetable.itineraries import Itinerary
from booksim.readers.cells.times import DAY, HOUR, parse_clock

UTILITY_DECIMALS = 9
"""Utilities are rounded to so many decimals."""
ONLY_NEST = ""
"""The name under which a customer type without nests has all its products."""
_DEPARTURES_KEPT = 8 * DAY
"""Every minute of the day, for several types of customer."""

NestedUtilities = dict[str, dict[str, float]]
"""By nest, then by product id."""


class Yardsticks(NamedTuple):
    """What a market's customers hold a product's fare and duration against."""

    lowest_fare: float
    quickest_minutes: float


def yardsticks_of(products: list[BuiltProduct]) -> Yardsticks:
    """The yardsticks that a market's products set."""
    return Yardsticks(
        lowest_fare=min(map(attrgetter("fare.fare"), products)),
        quickest_minutes=min(map(attrgetter("itinerary.minutes"), products)),
    )


def utilities_by_nest(tastes: CustomerType, products: list[BuiltProduct], yardsticks: Yardsticks) -> NestedUtilities:
    """Each product's utility: 0 for a product that meets the yardsticks and has nothing to like or dislike."""
    nests: NestedUtilities = {}
    lost_to_restrictions: dict[tuple[str, ...] | None, float] = {}
    minds_cabins = bool(tastes.cabins)
    nesting = tastes.nests
    price = tastes.price
    lowest_fare = yardsticks.lowest_fare
    for itinerary, on_itinerary in by_itinerary(products):
        gain = tastes.prefers.get(itinerary.seller or "", 0.0)
        to_stops = tastes.stops * itinerary.stops
        to_time = _lost_to_time(tastes, itinerary, yardsticks)
        for product in on_itinerary:
            fare = product.fare
            restrictions = fare.restrictions
            if restrictions not in lost_to_restrictions:
                lost_to_restrictions[restrictions] = sum(map(tastes.dislike_of, restrictions or ()))
            to_price = price * (fare.fare / lowest_fare - 1)
            loss = to_price + to_stops + to_time + lost_to_restrictions[restrictions]
            if minds_cabins:
                loss += _lost_to_cabins(tastes, product)
            nest = ONLY_NEST if nesting == "none" else _nest_name(tastes, product)
            nests.setdefault(nest, {})[product.id] = round(gain - loss, UTILITY_DECIMALS)
    return nests


def price_sensitivity(tastes: CustomerType, yardsticks: Yardsticks) -> float:
    """The utility lost for each unit of money."""
    return tastes.price / yardsticks.lowest_fare


def _lost_to_time(tastes: CustomerType, itinerary: Itinerary, yardsticks: Yardsticks) -> float:
    extra_minutes = itinerary.minutes - yardsticks.quickest_minutes
    minutes_off = _minutes_off(itinerary.local_departure, tastes.preferred_times) if tastes.time_of_day else 0
    return (tastes.duration * extra_minutes + tastes.time_of_day * minutes_off) / HOUR


def _lost_to_cabins(tastes: CustomerType, product: BuiltProduct) -> float:
    """Each leg's cabin counts by its share of the time in the air."""
    if not (tastes.cabins and product.cabins):
        return 0.0
    dislikes = [tastes.dislike_of_cabin(cabin) for cabin in product.cabins]
    return fmean(dislikes, [flight.minutes for flight in product.itinerary.flights])


def costs_by_dislike(tastes: CustomerType, products: list[BuiltProduct]) -> dict[str, dict[str, float]]:
    """For customers with a budget: by dislike and product, the mean cost as a multiple of the reference fare."""
    quickest_minutes = yardsticks_of(products).quickest_minutes
    sellers = {product.itinerary.seller for product in products}
    preferred = {carrier: cost for carrier, cost in tastes.prefers.items() if carrier in sellers}
    costs: dict[str, dict[str, float]] = {}
    for product in products:
        minutes_off = _minutes_off(product.itinerary.local_departure, tastes.preferred_times)
        own = [
            ("stops", tastes.stops * product.itinerary.stops),
            ("duration", tastes.duration * (product.itinerary.minutes - quickest_minutes) / HOUR),
            ("time_of_day", tastes.time_of_day * minutes_off / HOUR),
            ("cabins", _lost_to_cabins(tastes, product)),
            *((f"restriction {name}", tastes.dislike_of(name)) for name in product.fare.restrictions or ()),
            *((f"not {carrier}", cost) for carrier, cost in preferred.items() if carrier != product.itinerary.seller),
        ]
        for dislike, cost in own:
            if cost:
                costs.setdefault(dislike, {})[product.id] = cost
    return costs


@lru_cache(_DEPARTURES_KEPT)
def _minutes_off(departure: int, preferred_times: tuple[str, ...]) -> float:
    """From a local time of departure to the nearest preferred time."""
    return min((_minutes_apart(departure, parse_clock(time).minutes) for time in preferred_times), default=0)


def _minutes_apart(first: int, second: int) -> float:
    """The gap between two times of day, the shorter way round the clock."""
    half_day = DAY / 2
    return abs((first - second + half_day) % DAY - half_day)


def _nest_name(tastes: CustomerType, product: BuiltProduct) -> str:
    return product.itinerary_id if tastes.nests == "flight" else product.fare.fare_class
