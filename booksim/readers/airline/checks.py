"""Faults in an airline's tables, and warnings of what building it leaves out."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from booksim.errors import some_of, suggest
from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.airline.fare_sheet import FareSheets, Forecast
from booksim.readers.airline.parts import AIRLINE_KEYS, ANY_RESTRICTION, Airline, Demand, Fare, Trip
from booksim.readers.airline.precedent import Precedent
from booksim.readers.airline.products import ProductsByTrip
from booksim.readers.airline.timetable.itineraries import Itinerary, Schedule
from booksim.readers.document import Document

MAX_PRODUCTS = 500_000
MAX_OPTIONS = 3_000_000

_REQUIRED_KEYS = ("legs", "fares", "demand", "customer_types")
_NOT_MISSPELLINGS = (*AIRLINE_KEYS, "legs", "name", "curves", "airline")
"""True keys, which may look like a required one."""


def check_keys(data: dict[str, Any]) -> None:
    """If a required key is missing and another looks like it, report the misspelling."""
    missing = [key for key in _REQUIRED_KEYS if key not in data]
    for key in data:
        hint = suggest(str(key), missing)
        if hint.startswith("Did you mean") and key not in _NOT_MISSPELLINGS:
            raise ScenarioError((key,), f"unknown key '{key}'. {hint}")


def check_forecast(airline: Airline, forecast: Forecast) -> None:
    """Refuse repeated rows, and demand of an unknown type."""
    seen = set()
    for place, demand in forecast.items():
        if (demand.trip, demand.name, demand.carrier) in seen:
            raise ScenarioError(place, f"{_trip_name(demand.trip)} {demand.name} is repeated. Keep one row for it.")
        seen.add((demand.trip, demand.name, demand.carrier))
        if demand.type is not None and demand.type not in airline.customer_types:
            mend = suggest(demand.type, airline.customer_types)
            if not airline.customer_types:
                mend = "Describe it under 'customer_types' or, for a forecast by class, call the column 'class'."
            raise ScenarioError((*place, "type"), f"unknown customer type '{demand.type}'. {mend}")


def unused_names(airline: Airline, document: Document, precedent: Precedent, fares: FareSheets) -> list[str]:
    """Warn of rules for a class, and dislikes of a restriction, that no fare has. Refuse what looks like a mistake."""
    warnings = []
    classes = classes_of(fares)
    ruled = {key: airline.carrier_and_class(key)[1] for key in airline.classes}
    for key, name in ruled.items():
        if name not in classes:
            if name not in precedent.classes:
                _refuse_mistake(document, ("classes", key), "class", name, classes, ruled.values())
            warnings.append(f"No fare has the class '{name}', so its rules have no effect.")
    has_rules_for_all = any(key == name for key, name in ruled.items())
    if has_rules_for_all and (unlisted := sorted(classes.difference(ruled.values()))):
        warnings.append(
            f"These classes have no entry in 'classes', and so no rules but their fares' own: {some_of(unlisted)}. "
            f"If that is meant, add an empty entry, as {unlisted[0]}: {{}}."
        )

    restrictions = restrictions_of(fares)
    for type_name, customer_type in airline.customer_types.items():
        for name in customer_type.restrictions:
            if name != ANY_RESTRICTION and name not in restrictions:
                if name not in precedent.restrictions:
                    place = ("customer_types", type_name, "restrictions", name)
                    _refuse_mistake(document, place, "restriction", name, restrictions, customer_type.restrictions)
                warnings.append(f"No fare has the restriction '{name}', so the dislike of it has no effect.")
    return list(dict.fromkeys(warnings))


def _refuse_mistake(
    document: Document, place: Place, kind: str, name: str, known: set[str], beside: Collection[str]
) -> None:
    """Refuse the name at `place` if --set has made it, or if it is much like a known one that is not `beside` it."""
    is_misspelt = suggest(name, sorted(known.difference(beside))).startswith("Did you mean")
    is_from_flag = any(place[: len(other)] == other[: len(place)] for other in document.origins)
    if is_misspelt or is_from_flag:
        raise ScenarioError(place, f"no fare has the {kind} '{name}'. {suggest(name, sorted(known))}")


def classes_of(fares: FareSheets) -> set[str]:
    """All that any fare has."""
    return {fare.fare_class for fare in _every_fare(fares)}


def restrictions_of(fares: FareSheets) -> set[str]:
    """All that any fare has."""
    return {name for fare in _every_fare(fares) for name in fare.restrictions or ()}


def _every_fare(fares: FareSheets) -> Iterator[Fare]:
    for sheet in fares.values():
        for of_trip in sheet.values():
            yield from of_trip.values()


def trips_of(fares: FareSheets) -> list[Trip]:
    """All that have a fare."""
    return list(dict.fromkeys(trip for sheet in fares.values() for trip in sheet))


def check_size(forecast: Forecast, itineraries: dict[Trip, list[Itinerary]], fares: FareSheets) -> None:
    """Refuse an airline that is past the limits, before its products are built."""
    product_counts = {}
    for trip, ways in itineraries.items():
        product_counts[trip] = sum(len(fares[way.seller].get(trip, ())) for way in ways)
    products = sum(product_counts.values())
    options = sum(
        product_counts.get(demand.trip, 0) if demand.type else len(itineraries.get(demand.trip, ()))
        for demand in forecast.values()
    )
    if products > MAX_PRODUCTS or options > MAX_OPTIONS:
        problem = (
            f"this gives more than {MAX_PRODUCTS:,} products or {MAX_OPTIONS:,} weights. Lower per_market, "
            "or drop some fares."
        )
        raise ScenarioError(("connections",), problem)


def warnings_about(
    airline: Airline,
    forecast: Forecast,
    schedule: Schedule,
    fares: FareSheets,
    products: ProductsByTrip,
    precedent: Precedent,
) -> list[str]:
    """Sentences on what the scenario is built without, and on what had to be assumed."""
    rows = list(forecast.values())
    return [
        *_demand_left_out(rows, schedule, products, precedent),
        *_airports_unserved(airline, rows, fares),
        *_itineraries_left_out(schedule, fares),
        *_markets_opened(rows, products, precedent),
        *_tastes_unused(airline, rows),
    ]


def _demand_left_out(
    rows: list[Demand], schedule: Schedule, products: ProductsByTrip, precedent: Precedent
) -> list[str]:
    """That which the base served is told of as a change."""
    lacking = {"itinerary": defaultdict[str, float](float), "fare": defaultdict[str, float](float)}
    for row in rows:
        offered = (*precedent.first_offer.get(row.trip, ()), *products.get(row.trip, ()))
        if not row.demand or any(product.suits(row) for product in offered):
            continue
        name = f"{row.carrier} {_trip_name(row.trip)}" if row.carrier else _trip_name(row.trip)
        if not any(row.carrier in (None, way.seller) for way in schedule.itineraries.get(row.trip, ())):
            lacking["itinerary"][name] += row.demand
        elif row.trip not in products:
            lacking["fare"][name] += row.demand
        else:
            lacking["fare"][f"{name} {row.fare_class}"] += row.demand
    return [
        f"Demand with no {lack} is left out, {sum(customers.values()):,.1f} customers in all: "
        f"{some_of(list(customers))}."
        for lack, customers in lacking.items()
        if customers
    ]


def _airports_unserved(airline: Airline, rows: list[Demand], fares: FareSheets) -> list[str]:
    served = {airport for leg in airline.legs for airport in (leg.origin, leg.destination)}
    named = {airport for trip in (*(row.trip for row in rows), *trips_of(fares)) for airport in trip}
    unserved = sorted(named - served)
    return [f"No leg touches these airports of the fares or the demand: {some_of(unserved)}."] if unserved else []


def _itineraries_left_out(schedule: Schedule, fares: FareSheets) -> list[str]:
    crowded_trips = set(schedule.crowded)
    crowded = [_trip_name(trip) for trip in trips_of(fares) if trip in crowded_trips]
    if not crowded:
        return []
    most = schedule.connections.per_market
    return [f"Only the {most} quickest itineraries are kept (connections.per_market) for: {some_of(crowded)}."]


def _markets_opened(rows: list[Demand], products: ProductsByTrip, precedent: Precedent) -> list[str]:
    served = dict.fromkeys(row.trip for row in rows if row.trip in products)
    opened = [_trip_name(trip) for trip in served if trip not in (precedent.base_trips or ())]
    if not opened:
        return []
    return [
        f"The base does not serve {some_of(opened)}, so customers there are fixed from what is first offered to "
        "them: a share 'elsewhere' turns it down, whatever its fares and times. --fares then moves them from there."
    ]


def _tastes_unused(airline: Airline, rows: list[Demand]) -> list[str]:
    warnings = []
    with_budget = {name for name, tastes in airline.customer_types.items() if tastes.budget is not None}
    if ignored := sorted({row.name for row in rows if row.reference_fare and row.type not in with_budget}):
        warnings.append(f"reference_fare has no effect on customers without a budget: {some_of(ignored)}.")
    if airline.customer_types and not any(row.type for row in rows):
        warnings.append(
            "The forecast is by class, so each customer wants just one class, and 'customer_types' has no effect. "
            "Remove it, or give the forecast by type."
        )
    return warnings


def _trip_name(trip: Trip) -> str:
    return "-".join(trip)
