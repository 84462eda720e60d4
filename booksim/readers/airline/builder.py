"""Build products and segments from a timetable, a fare sheet and a demand forecast."""

from typing import Any

from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.checks import (
    check_keys,
    check_rows,
    check_size,
    classes_of,
    restrictions_of,
    unused_names,
    warnings_about,
)
from booksim.readers.airline.itineraries import Schedule, build_schedule
from booksim.readers.airline.parts import AIRLINE_KEYS, Airline
from booksim.readers.airline.precedent import Precedent
from booksim.readers.airline.products import FaresByTrip, ProductsByTrip, build_products, fares_by_trip
from booksim.readers.airline.segments import build_segment, segment_id
from booksim.readers.airline.utilities import price_sensitivity, yardsticks_of
from booksim.readers.document import Document


def is_airline(data: dict[str, Any]) -> bool:
    """Whether scenario data is to be built, and does not list its products and segments."""
    listing_keys = [key for key in ("products", "segments") if key in data]
    airline_keys = [key for key in AIRLINE_KEYS if key in data]
    if listing_keys and airline_keys:
        problem = (
            f"this belongs with 'fares', 'demand' and 'customer_types', which take the place of '{listing_keys[0]}'. "
            "Keep one form."
        )
        raise ScenarioError((airline_keys[0],), problem)
    return bool(airline_keys)


def build_airline(document: Document, precedent: Precedent, is_base: bool) -> None:
    """Replace the airline's keys by products and segments. Raises ValidationError or ScenarioError.

    Args:
        precedent: What earlier builds have settled. This one adds to it.
        is_base: Whether a change is still to come, which may give a use to names that have none.
    """
    airline = _read_airline(document.data)
    fares = fares_by_trip(airline)
    name_warnings = [] if is_base else unused_names(airline, document, precedent, fares)

    trips_with_demand = {demand.trip for demand in airline.demand}
    schedule = build_schedule(airline, {*fares, *trips_with_demand}, precedent.schedule)
    check_size(airline, schedule.itineraries, fares)
    products = build_products(schedule.itineraries, fares)
    first_offer = products | precedent.first_offer

    data = {key: value for key, value in document.data.items() if key not in AIRLINE_KEYS}
    data["products"] = _product_entries(document, products)
    data["segments"] = _segment_entries(document, airline, products, first_offer)
    document.data = data
    _add_to(precedent, airline, schedule, fares, first_offer)
    document.warnings += name_warnings + warnings_about(airline, schedule, fares, precedent)


def _add_to(
    precedent: Precedent, airline: Airline, schedule: Schedule, fares: FaresByTrip, first_offer: ProductsByTrip
) -> None:
    precedent.first_offer = first_offer
    precedent.base_trips = precedent.base_trips or set(first_offer)
    precedent.schedule = schedule
    precedent.classes |= classes_of(fares)
    precedent.restrictions |= restrictions_of(fares)
    for demand in airline.demand:
        tastes = airline.customer_types[demand.type]
        if demand.trip in first_offer and tastes.budget is None:
            yardsticks = yardsticks_of(first_offer[demand.trip])
            precedent.sensitivity[segment_id(demand)] = price_sensitivity(tastes, yardsticks)


def _read_airline(data: dict[str, Any]) -> Airline:
    check_keys(data)
    own_data = {key: data[key] for key in ("legs", *AIRLINE_KEYS) if key in data}
    airline = Airline.model_validate(own_data)
    check_rows(airline)
    return airline


def _product_entries(document: Document, products: ProductsByTrip) -> list[dict[str, Any]]:
    """The scenario's products. A fault in one will be reported at its row of the fares."""
    entries: list[dict[str, Any]] = []
    for products_of_trip in products.values():
        for product in products_of_trip:
            document.aliases["products", len(entries)] = ("fares", product.fare_row)
            entries.append(product.as_entry())
    return entries


def _segment_entries(
    document: Document, airline: Airline, products: ProductsByTrip, first_offer: ProductsByTrip
) -> list[dict[str, Any]]:
    """A segment for each row of demand that has something to buy. A fault in one will be reported at that row."""
    entries: list[dict[str, Any]] = []
    for row, demand in enumerate(airline.demand):
        if demand.trip not in products:
            continue
        document.aliases["segments", len(entries)] = ("demand", row)
        document.aliases["segments", len(entries), "curve"] = ("customer_types", demand.type, "curve")
        tastes = airline.customer_types[demand.type]
        entries.append(build_segment(demand, tastes, products[demand.trip], first_offer[demand.trip]))
    if not entries:
        problem = "no trip with demand has both an itinerary and a fare. Use the same airport codes in all tables."
        raise ScenarioError(("demand", 0), problem)
    return entries
