"""Put together what a table has in several columns, or under another name, and the scenario format under one key."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from booksim.readers.cells.dates import EVERY_DAY, WEEKDAYS
from booksim.readers.cells.times import parse_clock
from booksim.readers.tables.layout import Layout

Join = Callable[[dict[str, Any]], None]
"""Changes a row's values in place. Raises ValueError."""

_PARTS_OF_A_DATE = ("year", "month", "day_of_month")
_NAMES_FOR_DAYS = ("days_of_operation", "frequency")
_NO_CARRIER = ("-", "n/a", "*")
"""NA is not among them, since it may be an airline's code."""
_NOT_OPERATING = ("N", "D")
"""OAG's marks for another carrier's flight under this one's number."""


def joins_for(layout: Layout) -> list[Join]:
    """Those that a table's columns call for, in the order in which to apply them."""
    keys_by_join = {
        _price_range: ("min_price", "max_price"),
        _carrier: ("carrier",),
        _market: ("market",),
        _trip_type: ("trip_type",),
        _codeshare: ("operating_marker",),
        _days: _NAMES_FOR_DAYS,
        _weekdays: WEEKDAYS,
        _date: _PARTS_OF_A_DATE,
        _arrival_day: ("arrival_day", "arrival_date"),
    }
    return [join for join, keys in keys_by_join.items() if not layout.taken.keys().isdisjoint(keys)]


def _price_range(values: dict[str, Any]) -> None:
    if "min_price" in values or "max_price" in values:
        if "fare" not in values:
            raise ValueError("a price range needs a row of its own for each class")
        values["price_range"] = [values.pop("min_price", values["fare"]), values.pop("max_price", values["fare"])]


def _carrier(values: dict[str, Any]) -> None:
    if values.get("carrier", "").casefold() in _NO_CARRIER:
        del values["carrier"]


def _market(values: dict[str, Any]) -> None:
    if "market" in values:
        values["from"], values["to"] = values.pop("market")


def _trip_type(values: dict[str, Any]) -> None:
    if "trip_type" in values:
        values["round_trip"] = values.pop("trip_type")


def _codeshare(values: dict[str, Any]) -> None:
    if values.pop("operating_marker", "").upper() in _NOT_OPERATING:
        values["codeshare"] = True


def _days(values: dict[str, Any]) -> None:
    for key in _NAMES_FOR_DAYS:
        if key in values:
            values["days"] = values.pop(key)


def _weekdays(values: dict[str, Any]) -> None:
    flown = "".join(digit for digit, day in zip(EVERY_DAY, WEEKDAYS, strict=True) if values.pop(day, False))
    if not flown:
        raise ValueError("the flight operates on no day of the week. Mark one, or remove the row")
    values["days"] = flown


def _date(values: dict[str, Any]) -> None:
    if parts := [values.pop(key) for key in _PARTS_OF_A_DATE if key in values]:
        try:
            year, month, day = map(int, parts)
            values["date"] = dt.date(year, month, day).isoformat()
        except (ValueError, OverflowError):
            raise ValueError("the year, month and day are no date. Correct them") from None


def _arrival_day(values: dict[str, Any]) -> None:
    days_later = values.pop("arrival_day", None)
    if "arrival_date" in values:
        departure_date = values.get("date") or ("departs" in values and parse_clock(values["departs"]).date)
        if not departure_date:
            raise ValueError("the arrival has a date, but the departure has none. Add it")
        arrival_date = dt.date.fromisoformat(values.pop("arrival_date"))
        days_later = (arrival_date - dt.date.fromisoformat(str(departure_date))).days
    if days_later is not None and "arrives" in values:
        arrives = parse_clock(values["arrives"])
        if arrives.date is None and arrives.days is None:
            values["arrives"] = str(arrives._replace(days=days_later))
