"""The tables of a scenario, and the headers that their columns go by.

The aliases cover the layouts of BTS, OAG, nycflights13, PassengerSim, OpenFlights and GTFS.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from booksim.readers.cells.dates import WEEKDAYS, parse_days
from booksim.readers.cells.words import folded, is_trip_type, is_yes_or_no, plain_text, restriction_names
from booksim.readers.tables.columns import CellTest, Column, Kind, TableKind, Wide

TABLE_KEYS = ("legs", "products", "fares", "demand", "airports", "aircraft")

_ENOUGH_PATTERNS = 4
"""A column holds days of the week if half of its different texts do, or half of so many."""


def _optional(key: str, kind: Kind, aliases: str = "", **traits: Any) -> Column:
    return Column(key, kind, aliases, required=False, **traits)


def _all(test: Callable[[Any], object]) -> CellTest:
    return lambda cells: all(test(cell) for cell in set(cells) if cell != "")


def _all_match(pattern: str) -> CellTest:
    return _all(lambda cell: re.fullmatch(pattern, plain_text(cell), re.IGNORECASE))


def _some_are_days(shortest: int) -> CellTest:
    """A test for days of the week, which a column of counts fails. One odd cell is refused later, with its place."""

    def is_days(text: str) -> bool:
        try:
            return len(text) >= shortest and bool(parse_days(text))
        except ValueError:
            return False

    def test(cells: Sequence[Any]) -> bool:
        texts = {plain_text(cell) for cell in cells} - {""}
        return "0" not in texts and 2 * sum(map(is_days, texts)) >= min(len(texts), _ENOUGH_PATTERNS) > 0

    return test


def _are_zone_names(cells: Sequence[Any]) -> bool:
    return any("/" in str(cell) and str(cell).casefold() != "n/a" for cell in cells)


_CODE = "iata icao code"
_PEOPLE = "pax passengers customers people persons per departure flight mean average avg expected"
_FLIGHT = (
    "flight flightid flightno flightnumber flightnum flightnr flightcode fltno fltnum flt opcarrierflnum flnum "
    "flightnumberreportingairline flightnumberoperatingairline flightno1 train trainno trainnumber tripid "
    "> mktcarrierflnum flightnumbermarketingairline"
)
_FROM = Column(
    "from",
    "text",
    "origin orig > originairport depairport departureairport depapt fromairport sourceairport boardpoint "
    "departurestation depstation > origincity source",
    units=_CODE,
)
_TO = Column(
    "to",
    "text",
    "destination dest > destinationairport destairport arrairport arrivalairport arrapt toairport offpoint "
    "arrivalstation arrstation > destinationcity",
    units=_CODE,
)
_CARRIER = _optional(
    "carrier",
    "text",
    "opuniquecarrier uniquecarrier > opcarrier reportingairline > airline carrier1 airlinedesignator "
    "> operatingcarrier operatingairline > mktuniquecarrier > mktcarrier",
    units=_CODE,
)
_CLASS = Column("class", "text", "fareclass bookingclass rbd > bookingcode classcode")
_CABIN = _optional("cabin", "text", "cabincode > cabinclass > cabinname > compartment")
_CURRENCY = _optional("currency", "text", "ccy curr cur", units="code iso")
_DEMAND = Column(
    "demand",
    "number",
    "customers passengers pax > forecast forecastdemand forecasteddemand demandforecast basedemand demands mean mu",
    units=_PEOPLE,
)
_SD = _optional("sd", "number", "stdev stddev std standarddeviation deviation sigma sigmas", units=f"demand {_PEOPLE}")

_ID = Column("id", "text", f"leg legid > {_FLIGHT}")
_SEATS = Column(
    "capacity",
    "seats",
    "seats > totalseats seatcapacity cap > configuration config aircraftconfiguration aircraftconfigurationversion acv",
    units="seats pax passengers total no number units",
)
_LEG = (
    _FROM,
    _TO,
    _optional("distance", "number", "km miles > gcd dist", units="km kilometres kilometers miles mi nm nmi sm m"),
    _optional("departs", "time", "std > departure departuretime depart dep deptime deptim departtime > atd"),
    _optional("arrives", "time", "sta > arrival arrivaltime arrive arr arrtime arrtim arrivetime > ata"),
    _CARRIER,
    _CABIN,
)
_NO_DATE = ("date",)
_ONE_DATE = ("date", "day_of_month")
_CALENDAR = (
    _optional("date", "date", "fldate flightdate depdate departuredate operatingdate servicedate > timeseries"),
    _optional("year", "whole", yields_to=_NO_DATE),
    _optional("month", "whole", yields_to=_NO_DATE),
    _optional("day_of_month", "whole", "day", yields_to=_NO_DATE, looks_right=_all_match(r"\d\d?")),
    _optional(
        "days_of_operation",
        "days",
        "daysofop operatingdays opdays dow dayofweek daysofweek weekday weekdays dayofoperation",
        yields_to=_ONE_DATE,
        units="local",
    ),
    _optional("days", "days", yields_to=(*_ONE_DATE, "days_of_operation"), looks_right=_some_are_days(shortest=1)),
    _optional(
        "frequency",
        "days",
        "freq day",
        yields_to=(*_ONE_DATE, "days_of_operation", "days"),
        looks_right=_some_are_days(shortest=3),
    ),
    *(_optional(day, "flag", day[:3], yields_to=_NO_DATE) for day in WEEKDAYS),
    _optional("valid_from", "date", "periodfrom efffrom effectivefrom effectivedate startdate datefrom fromdate"),
    _optional(
        "valid_to", "date", "validuntil periodto effto effectiveto discontinuedate discdate enddate dateto todate"
    ),
    _optional("arrival_date", "date", "arrdate"),
    _optional("arrival_day", "day_offset", "arrday dayoffset arrivaldayoffset daychange", units="local"),
)
_NOT_ON_SALE = (
    _optional("stops", "whole", "noofstops numberofstops"),
    _optional("codeshare", "flag", looks_right=_all(is_yes_or_no)),
    _optional("operating_marker", "text", "operating dupmarker", looks_right=_all_match("[ONDP]")),
    _optional("service_type", "text", "service", looks_right=_all_match("[A-Z]")),
)
_AIRCRAFT_TYPE = "aircrafttype equipment equip eqp actype specificaircraftcode inpacft > genacft fleet"
_TAIL = "tailnum tailnumber registration"

_TERMS = (
    Column("fare", "money", "price > fares amount fareamount averagefare avgfare"),
    _optional(
        "advance_purchase",
        "number",
        "advance ap > advpurch advpurchase advancepurch advpur advancebooking apex daysadvance",
        units="days day d",
        can_be_nil=True,
    ),
    _optional("refund", "share", "refundable", can_be_nil=True),
    _optional("no_show_refund", "share", can_be_nil=True),
    _optional("min_price", "money"),
    _optional("max_price", "money"),
    _optional("price_range", "range"),
    _CURRENCY,
    _CABIN,
)
_TRIP = (
    _FROM._replace(unless=("market",)),
    _TO._replace(unless=("market",)),
    _optional("market", "market", "od ond oandd citypair route", yields_to=("from", "to")),
)
_FARES = (
    *_TRIP,
    _CLASS,
    *_TERMS,
    _optional("restrictions", "text", "restriction > rules farerules fences conditions", units="count number"),
    _optional("trip_type", "trip", "owrt trip faretype journeytype type", looks_right=_all(is_trip_type)),
    _optional("round_trip", "flag", "rt", yields_to=("trip_type",), looks_right=_all(is_yes_or_no)),
    _CARRIER,
)
_FORECAST = (
    *_TRIP,
    Column("type", "text", "customertype segment > paxtype passengertype choicemodel", unless=("class",)),
    _CLASS._replace(required=False, yields_to=("type",)),
    _DEMAND,
    _SD,
    _optional("reference_fare", "money", "reference referenceprice reffare", yields_to=("class",)),
    _optional("curve", "text", "bookingcurve", yields_to=("type",)),
    _optional("party", "text", "parties partysizes"),
)
_AIRPORTS = (
    Column("id", "text", "code airportcode > iata iatacode faa > airport > icao icaocode ident"),
    _optional("iata", "text", "iatacode faa"),
    _optional("icao", "text", "icaocode"),
    Column(
        "time_zone",
        "text",
        "zone tz utcoffset tzone tzname timezonename tzdatabasetimezone tzdatabase olson > gmtoffset offset utc",
        units="hours h iana olson name from utc gmt offset",
        is_better=_are_zone_names,
    ),
)

LIMITS = TableKind(
    "limits",
    (
        Column("leg", "text", "id legid flight flightid flightno flightnumber"),
        _CLASS,
        Column("limit", "whole", "bookinglimit au authorization authorisation", units="seats"),
        _optional("from", "number", "daysbefore daysbeforedeparture daystodeparture daysprior", units="days"),
        _optional("rank", "number"),
    ),
)
"""A table of booking limits, which belongs to a controller and not to the scenario."""
LIMITS_BY_CABIN = LIMITS._replace(columns=(*LIMITS.columns, _CABIN))

OPENFLIGHTS_HEADER = (
    *("Airport ID", "Name", "City", "Country", "IATA", "ICAO", "Latitude", "Longitude", "Altitude", "Timezone", "DST"),
    *("Tz database time zone", "Type", "Source"),
)
"""OpenFlights' airports.dat comes without it."""


def kind_of(key: str, data: Mapping[str, Any]) -> TableKind:
    """What the table under a scenario's key may hold, given the rest of that scenario as yet unvalidated."""
    classes = frozenset(name.casefold() for name in _class_names(data))
    if key == "legs":
        return _legs_kind(data)
    if key == "products":
        ids = Column("id", "text", "product productid"), Column("legs", "text", "itinerary flights")
        return TableKind(key, (*ids, _CLASS, *_TERMS))
    if key == "fares":
        forecast = () if data.get("demand") else (_DEMAND._replace(required=False), _SD)
        return TableKind(key, (*_FARES, *forecast), Wide("fare", classes), frozenset(_restrictions_named(data)))
    if key == "demand":
        types = frozenset(name.casefold() for name in _names_in(data.get("customer_types")))
        carrier = (_CARRIER,) if data.get("airline") else ()
        return TableKind(key, (*_FORECAST, *carrier), Wide("demand", classes, types))
    if key == "airports":
        return TableKind(key, _AIRPORTS, is_lookup=True)
    # A list of planes has a type beside each tail number, and may be looked up by either.
    aircraft = Column("id", "text", f"aircraft code {_AIRCRAFT_TYPE} > type model > {_TAIL}")
    return TableKind(key, (aircraft, _optional("tail", "text", _TAIL), _SEATS, _CABIN), is_lookup=True)


def _legs_kind(data: Mapping[str, Any]) -> TableKind:
    if "products" in data:
        return TableKind("legs", (_ID, _SEATS, *_LEG))
    flight = _optional("flight", "text", _FLIGHT)
    seats = [_SEATS]
    if data.get("aircraft"):
        aircraft = _optional("aircraft", "text", f"{_AIRCRAFT_TYPE} > {_TAIL}", units=_CODE)
        seats = [_SEATS._replace(required=False), aircraft]
    mend = "Or give the scenario seats by type of aircraft, as aircraft: {320: 180, '*': 150}."
    with_times = (column._replace(required=True) if column.kind == "time" else column for column in _LEG)
    columns = (_ID, flight, *seats, *with_times, *_CALENDAR, *_NOT_ON_SALE)
    return TableKind("legs", columns, mend_for=(("capacity", mend),))


def _names_in(mapping: Any) -> list[str]:
    return [str(name).strip() for name in mapping] if isinstance(mapping, dict) else []


def _class_names(data: Mapping[str, Any]) -> list[str]:
    """The keys of `classes`. One carrier's own, as AL2:Y, also without that carrier."""
    keys = _names_in(data.get("classes"))
    return [*keys, *(key.partition(":")[2] for key in keys if ":" in key)]


def _restrictions_named(data: Mapping[str, Any]) -> Iterator[str]:
    for key in ("classes", "customer_types"):
        entries = data[key].values() if isinstance(data.get(key), dict) else ()
        for named in (entry.get("restrictions") for entry in entries if isinstance(entry, dict)):
            if isinstance(named, str) and key == "classes" and not named[:1].isdigit():
                named = restriction_names(named)
            if isinstance(named, dict | list):
                yield from (folded(str(name)) for name in named)
