"""Which markets a synthetic airline sells, at what fares and to how many customers."""

import math
from typing import Any, NamedTuple

import numpy as np

from booksim.readers.airline.parts import Airline, Trip
from booksim.readers.airline.timetable.itineraries import Itinerary, build_itineraries
from booksim.synthetic.settings import CONNECTIONS, discount_depths
from booksim.synthetic.timetable import Timetable

_SHORTEST_CONNECTING_TRIP = 250
"""In kilometres. Nobody changes planes to go less far."""
_APPEAL_SIGMA = 0.35
"""Of the logarithm of a market's appeal, around what its airports' sizes give."""
_NONSTOP_SHARE = 0.5
"""Of the customers, if there are connecting markets too."""
_BUSINESS_SHARES = (0.25, 0.5)

_BASE_FARE = 55
_FARE_A_KILOMETRE = 0.07
_FARE_LEVELS = (0.85, 1.2)
"""These three give a market's lowest fare."""
_HIGHEST_OVER_LOWEST_FARE = 3.8

Rows = list[dict[str, Any]]


class Market(NamedTuple):
    """A trip that the timetable serves."""

    trip: Trip
    itineraries: int
    nonstop: bool
    appeal: float
    """Its weight when customers are shared out among the nonstop markets, or among the connecting ones."""
    distance: float


def choose_markets(
    rng: np.random.Generator, timetable: Timetable, classes: int, most_products: int | None
) -> list[Market]:
    """Every nonstop market, then the connecting ones that fit within `most_products`, each kind largest first."""
    candidates = _candidate_markets(rng, timetable)
    candidates.sort(key=lambda market: (market.nonstop, market.appeal), reverse=True)
    products_left = math.inf if most_products is None else most_products
    chosen = []
    for market in candidates:
        products = market.itineraries * classes
        if market.nonstop or products <= products_left:
            chosen.append(market)
            products_left -= products
    return chosen


def _candidate_markets(rng: np.random.Generator, timetable: Timetable) -> list[Market]:
    markets = []
    for trip, itineraries in _itineraries_of(timetable).items():
        origin, destination = trip
        nonstop = itineraries[0].stops == 0
        distance = timetable.distance(origin, destination)
        if nonstop or distance > _SHORTEST_CONNECTING_TRIP:
            sizes = timetable.airports[origin].size * timetable.airports[destination].size
            appeal = sizes * rng.lognormal(0, _APPEAL_SIGMA)
            markets.append(Market(trip, len(itineraries), nonstop, appeal, distance))
    return markets


def _itineraries_of(timetable: Timetable) -> dict[Trip, list[Itinerary]]:
    """An `Airline` must have a fare and some demand, so it gets stand-ins. Itineraries don't depend on them."""
    any_trip = {"from": "A", "to": "B"}
    draft = {
        "legs": timetable.legs,
        "connections": CONNECTIONS,
        "fares": [any_trip | {"class": "Y", "fare": 1}],
        "demand": [any_trip | {"type": "A", "demand": 0}],
        "customer_types": {},
    }
    return build_itineraries(Airline.model_validate(draft))


def fares_and_demand(
    rng: np.random.Generator, markets: list[Market], classes: int, customers: float
) -> tuple[Rows, Rows]:
    """The fare sheet and the forecast, in the order of their trips."""
    nonstop_appeal = sum(market.appeal for market in markets if market.nonstop)
    connecting_appeal = sum(market.appeal for market in markets if not market.nonstop)
    nonstop_share = _NONSTOP_SHARE if connecting_appeal else 1.0

    fares = []
    demand = []
    for market in sorted(markets, key=lambda market: market.trip):
        if market.nonstop:
            shoppers = customers * market.appeal / nonstop_appeal * nonstop_share
        else:
            shoppers = customers * market.appeal / connecting_appeal * (1 - nonstop_share)
        fares += _fare_rows(rng, market, classes)
        demand += _demand_rows(rng, market, shoppers)
    return fares, demand


def _fare_rows(rng: np.random.Generator, market: Market, classes: int) -> Rows:
    """Each class is cheaper than the one above it by the same ratio."""
    origin, destination = market.trip
    lowest_fare = (_BASE_FARE + _FARE_A_KILOMETRE * market.distance) * rng.uniform(*_FARE_LEVELS)
    rows = []
    for name, depth in discount_depths(classes).items():
        fare = lowest_fare * _HIGHEST_OVER_LOWEST_FARE ** (1 - depth)
        rows.append({"from": origin, "to": destination, "class": name, "fare": round(fare)})
    return rows


def _demand_rows(rng: np.random.Generator, market: Market, shoppers: float) -> Rows:
    origin, destination = market.trip
    business_share = rng.uniform(*_BUSINESS_SHARES)
    shares = {"business": business_share, "leisure": 1 - business_share}
    return [
        {"from": origin, "to": destination, "type": name, "demand": round(shoppers * share, 2)}
        for name, share in shares.items()
    ]
