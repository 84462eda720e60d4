"""The columns that each of a scenario's tables may have."""

from typing import Literal, NamedTuple

Kind = Literal["text", "time", "range", "whole", "money", "share", "number"]
_NUMERIC_KINDS = ("whole", "money", "share", "number")


class Column(NamedTuple):
    """One thing that a table says of each row."""

    key: str
    """Its key in the scenario format, and its usual header."""
    kind: Kind
    aliases: tuple[str, ...] = ()
    """The other headers that it goes by, in lower case and without spaces or punctuation."""
    required: bool = True

    @property
    def is_numeric(self) -> bool:
        """Whether each cell holds one number."""
        return self.kind in _NUMERIC_KINDS


_FROM = Column("from", "text", ("origin", "orig"))
_TO = Column("to", "text", ("destination", "dest"))
_FARE_COLUMNS = (
    Column("class", "text", ("fareclass", "bookingclass", "rbd")),
    Column("fare", "money", ("price",)),
    Column("advance_purchase", "number", ("advance", "ap"), required=False),
    Column("refund", "share", required=False),
    Column("no_show_refund", "share", required=False),
    Column("min_price", "money", required=False),
    Column("max_price", "money", required=False),
    Column("price_range", "range", required=False),
)

COLUMNS = {
    "legs": (
        Column("id", "text", ("leg", "legid", "flight", "flightid", "flightno", "flightnumber")),
        _FROM,
        _TO,
        Column("capacity", "whole", ("seats",)),
        Column("distance", "number", ("km", "miles"), required=False),
        Column("departs", "time", ("departure", "departuretime", "depart", "dep", "deptime", "std"), required=False),
        Column("arrives", "time", ("arrival", "arrivaltime", "arrive", "arr", "arrtime", "sta"), required=False),
    ),
    "products": (
        Column("id", "text", ("product", "productid")),
        Column("legs", "text", ("itinerary", "flights")),
        *_FARE_COLUMNS,
    ),
    "fares": (
        _FROM,
        _TO,
        *_FARE_COLUMNS,
        Column("restrictions", "text", required=False),
    ),
    "demand": (
        _FROM,
        _TO,
        Column("type", "text", ("customertype", "segment")),
        Column("demand", "number", ("customers", "passengers", "pax")),
        Column("reference_fare", "money", ("reference",), required=False),
    ),
    "airports": (
        Column("id", "text", ("airport", "code", "iata")),
        Column("time_zone", "text", ("zone", "tz", "utcoffset")),
    ),
}
"""By the scenario's key for the table."""

TABLE_KEYS = tuple(COLUMNS)

LIMIT_COLUMNS = (
    Column("leg", "text", ("id", "legid", "flight", "flightid", "flightno", "flightnumber")),
    Column("class", "text", ("fareclass", "bookingclass", "rbd")),
    Column("limit", "whole", ("bookinglimit", "au", "authorization", "authorisation")),
    Column("from", "number", ("daysbefore", "daysbeforedeparture", "daystodeparture", "daysprior"), required=False),
    Column("rank", "number", required=False),
)
"""Those of a table of booking limits, which belongs to a controller and not to the scenario."""
