"""Build products and segments from a timetable, a fare sheet and a demand forecast."""

from collections.abc import Collection
from typing import Any

from booksim.errors import some_of
from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.cabins import cabin_warnings, in_cabins
from booksim.readers.airline.carriers import (
    carrier_warnings,
    carriers_of,
    check_carrier_names,
    check_demand_for_carriers,
)
from booksim.readers.airline.checks import (
    check_forecast,
    check_keys,
    check_size,
    classes_of,
    restrictions_of,
    trips_of,
    unused_names,
    warnings_about,
)
from booksim.readers.airline.fare_sheet import FareSheets, Forecast, fare_sheets, forecast_of
from booksim.readers.airline.parts import AIRLINE_KEYS, Airline, Demand, Fare, Trip
from booksim.readers.airline.precedent import Precedent
from booksim.readers.airline.products import ProductsByTrip, build_products, product_entries
from booksim.readers.airline.segments import SegmentBuilder, build_independent_segment, segment_id
from booksim.readers.airline.spelling import respelt
from booksim.readers.airline.timetable.connections import ConnectionGraph
from booksim.readers.airline.timetable.flights import read_timetable
from booksim.readers.airline.timetable.itineraries import Schedule, build_schedule
from booksim.readers.airline.utilities import Yardsticks, price_sensitivity
from booksim.readers.currencies import CURRENCY_KEYS, Exchange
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
    airline, respellings = respelt(_read_airline(document.data), precedent.spellings)
    if not is_base:
        check_carrier_names(airline, precedent.carriers)
    check_demand_for_carriers(airline)
    rows_with_money: list[Fare | Demand] = [*airline.fares, *airline.demand]
    exchange = Exchange(document.data, (row.currency for row in rows_with_money))
    fares = fare_sheets(airline, exchange)
    forecast = forecast_of(airline, exchange)
    check_forecast(airline, forecast)
    name_warnings = [] if is_base else unused_names(airline, document, precedent, fares)

    timetable = read_timetable(airline)
    seatless = timetable.seatless_rivals()  # which sell nothing, and so set no yardstick
    graph = ConnectionGraph(
        [flight for flight in timetable.flights if flight.seller not in seatless], airline.connections
    )
    trips = {*trips_of(fares), *(demand.trip for demand in forecast.values())}
    schedule = build_schedule(graph, trips, precedent.schedule)
    check_size(forecast, schedule.itineraries, fares)
    built = build_products(schedule.itineraries, fares)
    connected = {flight.leg.id for trip in built for way in schedule.itineraries[trip] for flight in way.flights}
    legs = timetable.legs(connected)
    products = in_cabins(built, legs.values(), precedent.cabins.lowest)
    first_offer = products | precedent.first_offer
    segments = SegmentBuilder(products, first_offer)

    data = {key: value for key, value in document.data.items() if key not in (*AIRLINE_KEYS, *CURRENCY_KEYS)}
    data["legs"] = list(legs.values())
    data["products"] = _product_entries(document, products)
    data["segments"] = _segment_entries(document, airline, forecast, products, segments)
    unflown_warnings = _changes_to_unflown_legs(document, legs.keys())
    document.renumber("legs", legs.keys())
    document.data = data

    _add_to(precedent, airline, schedule, fares, first_offer)
    precedent.sensitivity.update(_sensitivities(airline, forecast, segments.yardsticks))
    precedent.products = products
    through_notes, through_warnings = graph.remarks()
    document.notes += [*timetable.notes, *through_notes, *exchange.notes(), *_notes_on(airline, respellings)]
    document.warnings += [*timetable.warnings_about(connected), *through_warnings, *unflown_warnings, *name_warnings]
    document.warnings += cabin_warnings(airline, legs.values(), built, products)
    document.warnings += warnings_about(airline, forecast, schedule, fares, products, precedent)
    document.warnings += carrier_warnings(airline, graph.flights, products)


def _notes_on(airline: Airline, respellings: list[str]) -> list[str]:
    notes = [f"Names are matched whatever their case: {some_of(respellings)}."] if respellings else []
    if round_trips := sum(fare.round_trip for fare in airline.fares):
        notes.append(f"Fares for a round trip count half each way: {round_trips:,} of {len(airline.fares):,}.")
    return notes


def _changes_to_unflown_legs(document: Document, flown: Collection[int]) -> list[str]:
    """Warn of each --set that reaches only rows which are not simulated, unless it is what takes them out."""
    has_effect: dict[str, bool] = {}
    for place, origin in document.origins.items():
        if isinstance(origin, str) and place[0] == "legs" and {"capacity", "departs", "arrives"} & set(place):
            has_effect[origin] = has_effect.get(origin, False) or place[1] in flown
    return [
        f"{origin}: this has no effect, since the leg is not simulated."
        for origin in has_effect
        if not has_effect[origin]
    ]


def _add_to(
    precedent: Precedent,
    airline: Airline,
    schedule: Schedule,
    fares: FareSheets,
    first_offer: ProductsByTrip,
) -> None:
    precedent.first_offer = first_offer
    precedent.base_trips = precedent.base_trips or set(first_offer)
    precedent.schedule = schedule
    precedent.airline = airline
    precedent.minds_times = any(tastes.time_of_day or tastes.duration for tastes in airline.customer_types.values())
    precedent.carriers |= carriers_of(airline)
    precedent.classes |= classes_of(fares)
    precedent.restrictions |= restrictions_of(fares)


def _sensitivities(airline: Airline, forecast: Forecast, yardsticks: dict[Trip, Yardsticks]) -> dict[str, float]:
    """By segment that follows logit, the utility lost for each unit of money."""
    return {
        segment_id(demand): price_sensitivity(airline.customer_types[demand.type], yardsticks[demand.trip])
        for demand in forecast.values()
        if demand.type and demand.trip in yardsticks and airline.customer_types[demand.type].budget is None
    }


def _read_airline(data: dict[str, Any]) -> Airline:
    check_keys(data)
    return Airline.model_validate(
        {key: data[key] for key in ("legs", "airline", *AIRLINE_KEYS) if data.get(key) is not None}
    )


def _product_entries(document: Document, products: ProductsByTrip) -> list[dict[str, Any]]:
    """The scenario's products. A fault in one will be reported at its row of the fares."""
    entries: list[dict[str, Any]] = []
    for products_of_trip in products.values():
        for number, product in enumerate(products_of_trip, start=len(entries)):
            document.aliases["products", number] = ("fares", product.fare_row)
        entries += product_entries(products_of_trip)
    return entries


def _segment_entries(
    document: Document, airline: Airline, forecast: Forecast, products: ProductsByTrip, segments: SegmentBuilder
) -> list[dict[str, Any]]:
    """A segment for each row of demand that has something to buy. A fault in one will be reported at that row."""
    entries: list[dict[str, Any]] = []
    for place, demand in forecast.items():
        trip = demand.trip
        if trip not in products:
            continue
        entry: dict[str, Any] | None
        if demand.type is None:
            entry = build_independent_segment(demand, products[trip])
        else:
            entry = segments.build(demand, airline.customer_types[demand.type])
        if entry is None:
            continue
        document.aliases["segments", len(entries)] = place
        if demand.type and demand.curve is None:
            document.aliases["segments", len(entries), "curve"] = ("customer_types", demand.type, "curve")
        entries.append(entry)
    if not entries:
        problem = "no trip with demand has both an itinerary and a fare. Use the same airport codes in all tables."
        raise ScenarioError(next(iter(forecast)), problem)
    return entries
