"""Faults in an airline's tables, and warnings of what building it leaves out."""

from collections import defaultdict
from typing import Any

from booksim.errors import some_of, suggest
from booksim.model.schema.checks import check_unique_ids
from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.itineraries import Itinerary
from booksim.readers.airline.parts import AIRLINE_KEYS, ANY_RESTRICTION, Airline, Trip
from booksim.readers.airline.products import FaresByTrip

MAX_PRODUCTS = 500_000
MAX_OPTIONS = 3_000_000

_REQUIRED_KEYS = ("legs", "fares", "demand", "customer_types")
_NOT_MISSPELLINGS = (*AIRLINE_KEYS, "legs", "name", "curves")
"""True keys, which may look like a required one."""


def check_keys(data: dict[str, Any]) -> None:
    """If a required key is missing and another looks like it, report the misspelling."""
    missing = [key for key in _REQUIRED_KEYS if key not in data]
    for key in data:
        hint = suggest(str(key), missing)
        if hint.startswith("Did you mean") and key not in _NOT_MISSPELLINGS:
            raise ScenarioError((key,), f"unknown key '{key}'. {hint}")


def check_rows(airline: Airline) -> None:
    """Refuse repeated rows, demand of an unknown type, and rules for a class without fares."""
    check_unique_ids("legs", airline.legs)
    check_unique_ids("airports", airline.airports)
    _check_unique_rows("fares", [(fare.trip, fare.fare_class) for fare in airline.fares])
    _check_unique_rows("demand", [(demand.trip, demand.type) for demand in airline.demand])

    for row, demand in enumerate(airline.demand):
        if demand.type not in airline.customer_types:
            problem = f"unknown customer type '{demand.type}'. {suggest(demand.type, airline.customer_types)}"
            raise ScenarioError(("demand", row, "type"), problem)

    classes = dict.fromkeys(fare.fare_class for fare in airline.fares)
    for name in airline.classes:
        if name not in classes:
            raise ScenarioError(("classes", name), f"no fare has the class '{name}'. {suggest(name, classes)}")


def _check_unique_rows(table: str, keys: list[tuple[Trip, str]]) -> None:
    seen = set()
    for row, (trip, name) in enumerate(keys):
        if (trip, name) in seen:
            raise ScenarioError((table, row), f"{_trip_name(trip)} {name} is repeated. Keep one row for it.")
        seen.add((trip, name))


def check_restrictions(airline: Airline, fares: FaresByTrip) -> None:
    """Refuse a dislike of a restriction that no fare has."""
    known: set[str] = set()
    for fares_of_trip in fares.values():
        for fare in fares_of_trip.values():
            known.update(fare.restrictions or ())
    for type_name, customer_type in airline.customer_types.items():
        for name in customer_type.restrictions:
            if name != ANY_RESTRICTION and name not in known:
                problem = f"no fare has the restriction '{name}'. {suggest(name, sorted(known))}"
                raise ScenarioError(("customer_types", type_name, "restrictions", name), problem)


def check_size(airline: Airline, itineraries: dict[Trip, list[Itinerary]], fares: FaresByTrip) -> None:
    """Refuse an airline that is past the limits, before its products are built."""
    product_counts = {}
    for trip, fares_of_trip in fares.items():
        itineraries_kept = min(len(itineraries.get(trip, ())), airline.connections.per_market)
        product_counts[trip] = itineraries_kept * len(fares_of_trip)
    products = sum(product_counts.values())
    options = sum(product_counts.get(demand.trip, 0) for demand in airline.demand)
    if products > MAX_PRODUCTS or options > MAX_OPTIONS:
        problem = (
            f"this gives more than {MAX_PRODUCTS:,} products or {MAX_OPTIONS:,} weights. Lower per_market, "
            "or drop some fares."
        )
        raise ScenarioError(("connections",), problem)


def warnings_about(airline: Airline, itineraries: dict[Trip, list[Itinerary]], fares: FaresByTrip) -> list[str]:
    """Sentences on the demand, airports and itineraries that the scenario is built without."""
    demand = defaultdict[Trip, float](float)
    for row in airline.demand:
        demand[row.trip] += row.demand

    warnings = []
    without_itinerary = [trip for trip in demand if trip not in itineraries]
    without_fare = [trip for trip in demand if trip in itineraries and trip not in fares]
    for lack, trips in (("itinerary", without_itinerary), ("fare", without_fare)):
        customers = sum(demand[trip] for trip in trips)
        if customers:
            names = some_of([_trip_name(trip) for trip in trips if demand[trip]])
            warnings.append(f"Demand with no {lack} is left out, {customers:,.1f} customers in all: {names}.")

    served = {airport for leg in airline.legs for airport in (leg.origin, leg.destination)}
    named = {airport for trip in (*demand, *fares) for airport in trip}
    unserved = sorted(named - served)
    if unserved:
        warnings.append(f"No leg touches these airports of the fares or the demand: {some_of(unserved)}.")

    most = airline.connections.per_market
    crowded = [_trip_name(trip) for trip in fares if len(itineraries.get(trip, ())) > most]
    if crowded:
        warnings.append(
            f"Only the {most} quickest itineraries are kept (connections.per_market) for: {some_of(crowded)}."
        )
    return warnings


def _trip_name(trip: Trip) -> str:
    return "-".join(trip)
