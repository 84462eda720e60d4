"""Faults in an airline's tables, and warnings of what building it leaves out."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from booksim.errors import some_of, suggest
from booksim.model.schema.checks import check_unique_ids
from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.airline.itineraries import Itinerary, Schedule
from booksim.readers.airline.parts import AIRLINE_KEYS, ANY_RESTRICTION, Airline, Trip
from booksim.readers.airline.precedent import Precedent
from booksim.readers.airline.products import FaresByTrip
from booksim.readers.document import Document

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
    """Refuse repeated rows, and demand of an unknown type."""
    check_unique_ids("legs", airline.legs)
    check_unique_ids("airports", airline.airports)
    _check_unique_rows("fares", [(fare.trip, fare.fare_class) for fare in airline.fares])
    _check_unique_rows("demand", [(demand.trip, demand.type) for demand in airline.demand])

    for row, demand in enumerate(airline.demand):
        if demand.type not in airline.customer_types:
            problem = f"unknown customer type '{demand.type}'. {suggest(demand.type, airline.customer_types)}"
            raise ScenarioError(("demand", row, "type"), problem)


def _check_unique_rows(table: str, keys: list[tuple[Trip, str]]) -> None:
    seen = set()
    for row, (trip, name) in enumerate(keys):
        if (trip, name) in seen:
            raise ScenarioError((table, row), f"{_trip_name(trip)} {name} is repeated. Keep one row for it.")
        seen.add((trip, name))


def unused_names(airline: Airline, document: Document, precedent: Precedent, fares: FaresByTrip) -> list[str]:
    """Warn of rules for a class, and dislikes of a restriction, that no fare has. Refuse what looks like a mistake."""
    warnings = []
    classes = classes_of(fares)
    for name in airline.classes:
        if name not in classes:
            if name not in precedent.classes:
                _refuse_mistake(document, ("classes", name), "class", classes, airline.classes)
            warnings.append(f"No fare has the class '{name}', so its rules have no effect.")

    restrictions = restrictions_of(fares)
    for type_name, customer_type in airline.customer_types.items():
        for name in customer_type.restrictions:
            if name != ANY_RESTRICTION and name not in restrictions:
                if name not in precedent.restrictions:
                    place = ("customer_types", type_name, "restrictions", name)
                    _refuse_mistake(document, place, "restriction", restrictions, customer_type.restrictions)
                warnings.append(f"No fare has the restriction '{name}', so the dislike of it has no effect.")
    return list(dict.fromkeys(warnings))


def _refuse_mistake(document: Document, place: Place, kind: str, known: set[str], beside: Collection[str]) -> None:
    """Refuse the name at `place` if --set has made it, or if it is much like a known one that is not `beside` it."""
    name = str(place[-1])
    is_misspelt = suggest(name, sorted(known.difference(beside))).startswith("Did you mean")
    is_from_flag = any(place[: len(other)] == other[: len(place)] for other in document.origins)
    if is_misspelt or is_from_flag:
        raise ScenarioError(place, f"no fare has the {kind} '{name}'. {suggest(name, sorted(known))}")


def classes_of(fares: FaresByTrip) -> set[str]:
    """All that any fare has."""
    return {fare.fare_class for of_trip in fares.values() for fare in of_trip.values()}


def restrictions_of(fares: FaresByTrip) -> set[str]:
    """All that any fare has."""
    return {name for of_trip in fares.values() for fare in of_trip.values() for name in fare.restrictions or ()}


def check_size(airline: Airline, itineraries: dict[Trip, list[Itinerary]], fares: FaresByTrip) -> None:
    """Refuse an airline that is past the limits, before its products are built."""
    product_counts = {}
    for trip, fares_of_trip in fares.items():
        product_counts[trip] = len(itineraries.get(trip, ())) * len(fares_of_trip)
    products = sum(product_counts.values())
    options = sum(product_counts.get(demand.trip, 0) for demand in airline.demand)
    if products > MAX_PRODUCTS or options > MAX_OPTIONS:
        problem = (
            f"this gives more than {MAX_PRODUCTS:,} products or {MAX_OPTIONS:,} weights. Lower per_market, "
            "or drop some fares."
        )
        raise ScenarioError(("connections",), problem)


def warnings_about(airline: Airline, schedule: Schedule, fares: FaresByTrip, precedent: Precedent) -> list[str]:
    """Sentences on the demand, airports and itineraries that the scenario is built without."""
    demand = defaultdict[Trip, float](float)
    for row in airline.demand:
        demand[row.trip] += row.demand

    warnings = []
    itineraries = schedule.itineraries
    never_served = [trip for trip in demand if trip not in precedent.first_offer]
    without_itinerary = [trip for trip in never_served if trip not in itineraries]
    without_fare = [trip for trip in never_served if trip in itineraries and trip not in fares]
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
    crowded_trips = set(schedule.crowded)
    crowded = [_trip_name(trip) for trip in fares if trip in crowded_trips]
    if crowded:
        warnings.append(
            f"Only the {most} quickest itineraries are kept (connections.per_market) for: {some_of(crowded)}."
        )

    served_now = [trip for trip in demand if trip in itineraries and trip in fares]
    opened = [_trip_name(trip) for trip in served_now if trip not in (precedent.base_trips or ())]
    if opened:
        warnings.append(
            f"The base does not serve {some_of(opened)}, so customers there are fixed from what is first offered to "
            "them: a share 'elsewhere' turns it down, whatever its fares and times. --fares then moves them from there."
        )

    without_budget = {name for name, tastes in airline.customer_types.items() if tastes.budget is None}
    if ignored := sorted({row.type for row in airline.demand if row.reference_fare and row.type in without_budget}):
        warnings.append(f"reference_fare has no effect on customer types without a budget: {some_of(ignored)}.")
    return warnings


def _trip_name(trip: Trip) -> str:
    return "-".join(trip)
