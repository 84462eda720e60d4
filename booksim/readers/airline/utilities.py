"""What each product is worth to a type of customer, measured against the yardsticks of its market."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, floats, ints, starts
from booksim.readers.airline.parts import CustomerType, Trip
from booksim.readers.airline.products import BuiltProduct, ProductsByTrip, by_itinerary
from booksim.readers.cells.times import DAY, HOUR, parse_clock

UTILITY_DECIMALS = 9
"""Utilities are rounded to so many decimals."""
ONLY_NEST = ""
"""The name under which a customer type without nests has all its products."""
_SHORT_OF_A_HALF = 0.49
_LARGE_UTILITY = 1_000
"""Below this, scaling by the decimals errs by under a thousandth of the last one."""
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


class Utilities:
    """Each product's utility: 0 for one that meets its trip's yardsticks and has nothing to like or dislike.

    A type of customer weighs all trips at once, when it is first asked about one.
    """

    def __init__(self, products: ProductsByTrip, yardsticks: Mapping[Trip, Yardsticks]) -> None:
        self._products = products
        self._all = [product for of_trip in products.values() for product in of_trip]
        sizes = [len(of_trip) for of_trip in products.values()]
        self._first = dict(zip(products, starts(sizes).tolist(), strict=False))
        self._weighed: dict[int, tuple[CustomerType, Floats]] = {}
        """By the type's id, which stays its own while the type is kept here."""

        groups = list(by_itinerary(self._all))
        self._itineraries = [itinerary for itinerary, _ in groups]
        # The rest are by product.
        self._itinerary = np.repeat(np.arange(len(groups)), [len(on_itinerary) for _, on_itinerary in groups])
        self._restriction_sets: dict[tuple[str, ...] | None, int] = {}
        self._restriction_set = ints(
            self._restriction_sets.setdefault(product.fare.restrictions, len(self._restriction_sets))
            for product in self._all
        )
        self._fare = floats(product.fare.fare for product in self._all)
        self._stops = self._by_product(itinerary.stops for itinerary in self._itineraries)
        self._lowest_fare = np.repeat([yardsticks[trip].lowest_fare for trip in products], sizes)
        quickest_minutes = np.repeat([yardsticks[trip].quickest_minutes for trip in products], sizes)
        self._extra_minutes = self._by_product(itinerary.minutes for itinerary in self._itineraries) - quickest_minutes

    def by_nest(self, tastes: CustomerType, trip: Trip) -> NestedUtilities:
        """Those of one trip's products, to one type of customer."""
        if id(tastes) not in self._weighed:
            self._weighed[id(tastes)] = tastes, self._weigh(tastes)
        _, of_all = self._weighed[id(tastes)]
        products = self._products[trip]
        first = self._first[trip]
        utilities = of_all[first : first + len(products)].tolist()
        if tastes.nests == "none":
            return {ONLY_NEST: dict(zip(map(attrgetter("id"), products), utilities, strict=True))}
        nests: NestedUtilities = {}
        for product, utility in zip(products, utilities, strict=True):
            nests.setdefault(_nest_name(tastes, product), {})[product.id] = utility
        return nests

    @np.errstate(all="ignore")  # a utility that is not finite is reported later, with its place
    def _weigh(self, tastes: CustomerType) -> Floats:
        preferred_times = tastes.preferred_times if tastes.time_of_day else ()
        minutes_off = self._by_product(_minutes_off(way.local_departure, preferred_times) for way in self._itineraries)
        gain = self._by_product(tastes.prefers.get(way.seller or "", 0.0) for way in self._itineraries)
        to_each_set = floats(sum(map(tastes.dislike_of, names or ())) for names in self._restriction_sets)

        to_price = tastes.price * (self._fare / self._lowest_fare - 1)
        to_stops = tastes.stops * self._stops
        to_time = (tastes.duration * self._extra_minutes + tastes.time_of_day * minutes_off) / HOUR
        loss = to_price + to_stops + to_time + to_each_set[self._restriction_set]
        if tastes.cabins:
            loss += floats(_lost_to_cabins(tastes, product) for product in self._all)
        return _rounded(gain - loss)

    def _by_product(self, by_itinerary: Iterable[float]) -> Floats:
        return floats(by_itinerary)[self._itinerary]


def _rounded(utilities: Floats) -> Floats:
    """As Python rounds. NumPy is many times quicker, and agrees with it except for large numbers and near halves."""
    rounded = np.round(utilities, UTILITY_DECIMALS)
    last_digits_moved = np.abs(rounded - utilities) * 10**UTILITY_DECIMALS
    is_sure = (last_digits_moved < _SHORT_OF_A_HALF) & (np.abs(utilities) < _LARGE_UTILITY)
    rounded[~is_sure] = [round(utility, UTILITY_DECIMALS) for utility in utilities[~is_sure].tolist()]
    return rounded


def utilities_by_nest(tastes: CustomerType, products: list[BuiltProduct], yardsticks: Yardsticks) -> NestedUtilities:
    """`Utilities` for the products of one trip."""
    trip = products[0].itinerary.trip
    return Utilities({trip: products}, {trip: yardsticks}).by_nest(tastes, trip)


def price_sensitivity(tastes: CustomerType, yardsticks: Yardsticks) -> float:
    """The utility lost for each unit of money."""
    return tastes.price / yardsticks.lowest_fare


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
