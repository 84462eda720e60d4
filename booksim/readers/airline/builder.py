"""Build products and segments from a timetable, a fare sheet and a demand forecast."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from booksim.errors import some_of, suggest
from booksim.model.schema.checks import check_unique_ids
from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.itineraries import Itinerary, Trip, build_itineraries
from booksim.readers.airline.parts import AIRLINE_KEYS, Airline, CustomerType, Fare, FareRules
from booksim.readers.cells.times import DAY, parse_clock
from booksim.readers.document import Document

MAX_PRODUCTS = 500_000
MAX_OPTIONS = 3_000_000


class _Offer(NamedTuple):
    id: str
    route: str
    itinerary: Itinerary
    fare: Fare


def is_airline(data: dict[str, Any]) -> bool:
    """Whether scenario data is to be built, and does not list its products and segments."""
    listed, built = ([key for key in keys if key in data] for keys in (("products", "segments"), AIRLINE_KEYS))
    if listed and built:
        problem = (
            f"this belongs with 'fares', 'demand' and 'customer_types', which take the place of '{listed[0]}'. "
            "Keep one form."
        )
        raise ScenarioError((built[0],), problem)
    return bool(built)


def build_airline(document: Document) -> None:
    """Replace the airline's keys by products and segments. Raises ValidationError or ScenarioError."""
    data = document.data
    missing = [key for key in ("legs", "fares", "demand", "customer_types") if key not in data]
    for key in data if missing else ():
        if suggest(str(key), missing).startswith("Did") and key not in (*AIRLINE_KEYS, "legs", "name", "curves"):
            raise ScenarioError((key,), f"unknown key '{key}'. {suggest(str(key), missing)}")
    airline = Airline.model_validate({key: data[key] for key in ("legs", *AIRLINE_KEYS) if key in data})
    _check_rows(airline)
    fares = defaultdict[Trip, list[tuple[int, Fare]]](list)
    for row, fare in enumerate(airline.fares):
        rules = airline.classes.get(fare.fare_class, FareRules()).model_dump()
        inherited = {key: value for key, value in rules.items() if getattr(fare, key) is None}
        fares[fare.origin, fare.destination].append((row, fare.model_copy(update=inherited)))
    _check_restrictions(airline, [fare for rows in fares.values() for _, fare in rows])
    wanted = {(row.origin, row.destination) for row in airline.demand}
    built, most = build_itineraries(airline, {*fares, *wanted}), airline.connections.per_market
    sizes = {trip: min(len(built.get(trip, ())), most) * len(fares[trip]) for trip in fares}
    if (
        sum(sizes.values()) > MAX_PRODUCTS
        or sum(sizes.get((row.origin, row.destination), 0) for row in airline.demand) > MAX_OPTIONS
    ):
        problem = (
            f"this gives more than {MAX_PRODUCTS:,} products or {MAX_OPTIONS:,} weights. Lower per_market, "
            "or drop some fares."
        )
        raise ScenarioError(("connections",), problem)
    offers, products = defaultdict[Trip, list[_Offer]](list), list[dict[str, Any]]()
    for trip, rows in fares.items():
        for itinerary in sorted(built.get(trip, [])[:most], key=lambda option: option.flights[0].local):
            legs = [flight.leg.id for flight in itinerary.flights]
            for row, fare in rows:
                offers[trip].append(_Offer(f"{'+'.join(legs)}:{fare.fare_class}", "+".join(legs), itinerary, fare))
                document.aliases["products", len(products)] = "fares", row
                rules = fare.model_dump(
                    include={"fare_class", "fare", "price_range", "advance_purchase", "refund", "no_show_refund"},
                    exclude_none=True,
                )
                products.append({"id": offers[trip][-1].id, "legs": legs, **rules})
    segments: list[dict[str, Any]] = []
    for row, demand in enumerate(airline.demand):
        if own := offers.get((demand.origin, demand.destination)):
            kind = airline.customer_types[demand.type]
            document.aliases["segments", len(segments)] = "demand", row
            document.aliases["segments", len(segments), "curve"] = ("customer_types", demand.type, "curve")
            traits = kind.model_dump(include={"curve", "cancel", "no_show", "forecast"}, exclude_defaults=True)
            name = f"{demand.origin}-{demand.destination}:{demand.type}"
            segments.append({"id": name, "demand": demand.demand, "choice": _choice(kind, own), **traits})
    if not segments:
        raise ScenarioError(
            ("demand", 0),
            "no trip with demand has both an itinerary and a fare. Use the same airport codes in all tables.",
        )
    document.warnings += _warnings(airline, built, fares)
    document.data = {key: value for key, value in data.items() if key not in AIRLINE_KEYS} | {
        "products": products,
        "segments": segments,
    }


def _check_rows(airline: Airline) -> None:
    check_unique_ids("legs", airline.legs)
    check_unique_ids("airports", airline.airports)
    keys = {
        "fares": [(row.origin, row.destination, row.fare_class) for row in airline.fares],
        "demand": [(row.origin, row.destination, row.type) for row in airline.demand],
    }
    for table, rows in keys.items():
        first: dict[tuple[str, str, str], int] = {}
        for at, key in enumerate(rows):
            if first.setdefault(key, at) != at:
                raise ScenarioError((table, at), f"{key[0]}-{key[1]} {key[2]} is repeated. Keep one row for it.")
    for at, row in enumerate(airline.demand):
        if row.type not in airline.customer_types:
            raise ScenarioError(
                ("demand", at, "type"),
                f"unknown customer type '{row.type}'. {suggest(row.type, airline.customer_types)}",
            )
    classes = dict.fromkeys(fare.fare_class for fare in airline.fares)
    for name in airline.classes:
        if name not in classes:
            raise ScenarioError(("classes", name), f"no fare has the class '{name}'. {suggest(name, classes)}")


def _check_restrictions(airline: Airline, fares: list[Fare]) -> None:
    known = sorted({name for fare in fares for name in fare.restrictions or ()})
    for key, kind in airline.customer_types.items():
        for name in kind.restrictions.keys() - {"*", *known}:
            raise ScenarioError(
                ("customer_types", key, "restrictions", name),
                f"no fare has the restriction '{name}'. {suggest(name, known)}",
            )


def _choice(kind: CustomerType, offers: list[_Offer]) -> dict[str, Any]:
    """A logit model whose no-purchase utility sends the type's share elsewhere when everything is open."""
    lowest, quickest = min(offer.fare.fare for offer in offers), min(offer.itinerary.minutes for offer in offers)
    preferred = [parse_clock(text).minutes for text in kind.preferred_times] if kind.time_of_day else []
    nests = defaultdict[str, dict[str, float]](dict)
    for offer in offers:
        flights = offer.itinerary.flights
        off_time = min((abs((flights[0].local - time + DAY / 2) % DAY - DAY / 2) for time in preferred), default=0)
        loss = kind.price * (offer.fare.fare / lowest - 1) + kind.stops * (len(flights) - 1)
        loss += (kind.duration * (offer.itinerary.minutes - quickest) + kind.time_of_day * off_time) / 60
        loss += sum(
            kind.restrictions.get(name, kind.restrictions.get("*", 0.0)) for name in offer.fare.restrictions or ()
        )
        nests[{"none": "", "flight": offer.route, "class": offer.fare.fare_class}[kind.nests]][offer.id] = round(
            0.0 - loss, 9
        )
    scale = 1.0 if kind.nests == "none" else kind.nest_scale
    attraction = _log_sum(scale * _log_sum(value / scale for value in nest.values()) for nest in nests.values())
    odds = math.log(kind.elsewhere / (1 - kind.elsewhere)) if kind.elsewhere else -1e9
    choice: dict[str, Any] = {"no_purchase": round(attraction + odds, 9)}
    if any(offer.fare.price_range for offer in offers):
        choice["price_sensitivity"] = kind.price / lowest
    if kind.nests == "none":
        return {"model": "mnl", "utilities": nests[""], **choice}
    return {
        "model": "nested",
        "nests": [{"name": name, "scale": scale, "utilities": nest} for name, nest in nests.items()],
        **choice,
    }


def _log_sum(logs: Iterable[float]) -> float:
    values = list(logs)
    top = max(values)
    return top + math.log(sum(math.exp(value - top) for value in values))


def _warnings(
    airline: Airline, built: dict[Trip, list[Itinerary]], fares: dict[Trip, list[tuple[int, Fare]]]
) -> list[str]:
    airports = {place for leg in airline.legs for place in (leg.origin, leg.destination)}
    demand = defaultdict[Trip, float](float)
    for row in airline.demand:
        demand[row.origin, row.destination] += row.demand
    found = []
    for lack, trips in (
        ("itinerary", [trip for trip in demand if trip not in built]),
        ("fare", [trip for trip in demand if trip in built and trip not in fares]),
    ):
        if lost := sum(demand[trip] for trip in trips):
            names = some_of(["-".join(trip) for trip in trips if demand[trip]])
            found.append(f"Demand with no {lack} is left out, {lost:,.1f} customers in all: {names}.")
    if strange := sorted({place for trip in (*demand, *fares) for place in trip} - airports):
        found.append(f"No leg touches these airports of the fares or the demand: {some_of(strange)}.")
    most = airline.connections.per_market
    if crowded := ["-".join(trip) for trip in fares if len(built.get(trip, ())) > most]:
        found.append(f"Only the {most} quickest itineraries are kept (connections.per_market) for: {some_of(crowded)}.")
    return found
