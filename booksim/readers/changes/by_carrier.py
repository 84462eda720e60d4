"""The carriers in scenario data that is not yet validated, and the rows that are each one's."""

from collections.abc import Collection, Iterable
from typing import Any

from booksim.readers.document import Document

LISTS_WITH_CARRIERS = ("legs", "products", "fares", "demand")

_FORECAST_KEYS = ("demand", "sd")
"""Beside a fare for all carriers, these count customers of any carrier, and so stay with that row."""


def is_same(first: object, second: object) -> bool:
    """Whether two values name one carrier, whatever their letter case."""
    return bool(first and second) and str(first).strip().casefold() == str(second).strip().casefold()


def spelt_as(name: Any, known: Collection[str]) -> Any:
    """A carrier's name in the spelling that is known. One that is unknown stays as it is."""
    if isinstance(name, str) and name in known:
        return name
    return next((carrier for carrier in known if is_same(carrier, name)), name)


def rows_of(data: dict[str, Any], key: str) -> dict[int, dict[str, Any]]:
    """By position, the well-formed entries of the list under a top key."""
    rows = data.get(key)
    if not isinstance(rows, list | tuple):
        return {}
    return {position: row for position, row in enumerate(rows) if isinstance(row, dict)}


def carriers_in(data: dict[str, Any]) -> list[str]:
    """Those that the legs name, and the airline if a leg names none."""
    names = (leg.get("carrier") or data.get("airline") for leg in rows_of(data, "legs").values())
    return list(dict.fromkeys(str(name).strip() for name in names if name))


def own_rows(data: dict[str, Any], key: str, carrier: str) -> list[int]:
    """The positions of one carrier's entries in one of LISTS_WITH_CARRIERS."""
    rows = rows_of(data, key)
    if key == "products":
        legs = {str(data["legs"][position].get("id")).strip() for position in own_rows(data, "legs", carrier)}
        return [position for position, product in rows.items() if _flies_only(product, legs)]
    unnamed = data.get("airline") if key == "legs" else None
    return [position for position, row in rows.items() if is_same(row.get("carrier") or unnamed, carrier)]


def _flies_only(product: dict[str, Any], legs: set[str]) -> bool:
    route = product.get("legs")
    return isinstance(route, list | tuple) and legs.issuperset(str(leg).strip() for leg in route)


def shared_fares(data: dict[str, Any], carrier: str) -> list[int]:
    """The positions of the fares that hold for a carrier among others."""
    if not data.get("airline"):
        return []
    return [
        position
        for position, fare in rows_of(data, "fares").items()
        if not fare.get("carrier") and not any(is_same(name, carrier) for name in _not_for(fare))
    ]


def give_own_fares(document: Document, carrier: str, shared: Iterable[int]) -> None:
    """Take a carrier off these fares for all, and give it a copy of each, unless it has that fare of its own."""
    fares = document.data["fares"] = list(document.data["fares"])
    own = {_trip_and_class(fares[position]) for position in own_rows(document.data, "fares", carrier)}
    for position in shared:
        fare = fares[position]
        fares[position] = fare | {"not_for": [*_not_for(fare), carrier]}
        if _trip_and_class(fare) not in own:
            document.aliases["fares", len(fares)] = ("fares", position)
            fares.append(
                {key: value for key, value in fare.items() if key not in _FORECAST_KEYS} | {"carrier": carrier}
            )


def _not_for(fare: dict[str, Any]) -> list[Any]:
    names = fare.get("not_for") or []
    return list(names) if isinstance(names, list | tuple) else [names]


def _trip_and_class(fare: dict[str, Any]) -> tuple[str, ...]:
    return tuple(str(fare.get(key)).casefold() for key in ("from", "to", "class"))
