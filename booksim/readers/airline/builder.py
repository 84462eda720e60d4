"""Build products and segments from a timetable, a fare sheet and a demand forecast."""

from typing import Any

from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.checks import check_keys, check_restrictions, check_rows, check_size, warnings_about
from booksim.readers.airline.itineraries import build_itineraries
from booksim.readers.airline.parts import AIRLINE_KEYS, Airline, Trip
from booksim.readers.airline.products import BuiltProduct, build_products, fares_by_trip
from booksim.readers.airline.segments import build_segment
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


def build_airline(document: Document) -> None:
    """Replace the airline's keys by products and segments. Raises ValidationError or ScenarioError."""
    airline = _read_airline(document.data)
    fares = fares_by_trip(airline)
    check_restrictions(airline, fares)

    trips_with_demand = {demand.trip for demand in airline.demand}
    itineraries = build_itineraries(airline, {*fares, *trips_with_demand})
    check_size(airline, itineraries, fares)
    products = build_products(itineraries, fares, airline.connections.per_market)

    data = {key: value for key, value in document.data.items() if key not in AIRLINE_KEYS}
    data["products"] = _product_entries(document, products)
    data["segments"] = _segment_entries(document, airline, products)
    document.data = data
    document.warnings += warnings_about(airline, itineraries, fares)


def _read_airline(data: dict[str, Any]) -> Airline:
    check_keys(data)
    own_data = {key: data[key] for key in ("legs", *AIRLINE_KEYS) if key in data}
    airline = Airline.model_validate(own_data)
    check_rows(airline)
    return airline


def _product_entries(document: Document, products: dict[Trip, list[BuiltProduct]]) -> list[dict[str, Any]]:
    """The scenario's products. A fault in one will be reported at its row of the fares."""
    entries: list[dict[str, Any]] = []
    for products_of_trip in products.values():
        for product in products_of_trip:
            document.aliases["products", len(entries)] = ("fares", product.fare_row)
            entries.append(product.as_entry())
    return entries


def _segment_entries(
    document: Document, airline: Airline, products: dict[Trip, list[BuiltProduct]]
) -> list[dict[str, Any]]:
    """A segment for each row of demand that has something to buy. A fault in one will be reported at that row."""
    entries: list[dict[str, Any]] = []
    for row, demand in enumerate(airline.demand):
        if demand.trip not in products:
            continue
        document.aliases["segments", len(entries)] = ("demand", row)
        document.aliases["segments", len(entries), "curve"] = ("customer_types", demand.type, "curve")
        entries.append(build_segment(demand, airline.customer_types[demand.type], products[demand.trip]))
    if not entries:
        problem = "no trip with demand has both an itinerary and a fare. Use the same airport codes in all tables."
        raise ScenarioError(("demand", 0), problem)
    return entries
