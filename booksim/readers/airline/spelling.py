"""One spelling for each airport, carrier, class, restriction and customer type, whatever the tables' letter case.

Two names stay apart only where the scenario itself tells them apart: in one list of names, or among one trip's fares.
"""

import functools
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, TypeVar

from booksim.model.schema.fields import Part
from booksim.readers.airline.parts import ANY_RESTRICTION, Airline, FareRules
from booksim.readers.cells.words import folded

Row = TypeVar("Row", bound=Part)
Spellings = dict[tuple[str, str], str]
"""By kind of name and folded name: the spelling that is used."""


def _without_case(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Speller:
    """Settles the spellings of one kind of name."""

    def __init__(self, kind: str, settled: Spellings, fold: Callable[[str], str] | None = None) -> None:
        self.kind = kind
        self.settled = settled
        self.fold = functools.cache(fold or _without_case)
        self.told_apart: set[str] = set()
        self.respelt: dict[str, str] = {}

    def keep_apart(self, names: Iterable[str | None]) -> None:
        """Note a list in which every name means something else."""
        different = {name for name in names if name}
        counts = Counter(map(self.fold, different))
        self.told_apart.update(name for name in different if counts[self.fold(name)] > 1)

    def prefer(self, names: Iterable[str | None]) -> None:
        """Settle the names that are not yet settled, each in the spelling that is commonest here."""
        for name, _ in Counter(name for name in names if name).most_common():
            self.settled.setdefault((self.kind, self.fold(name)), name)

    def __call__(self, name: Any) -> Any:
        if name is None or name in self.told_apart:
            return name
        spelling = self.settled.setdefault((self.kind, self.fold(name)), name)
        if spelling != name:
            self.respelt[name] = spelling
        return spelling


def respelt(airline: Airline, settled: Spellings) -> tuple[Airline, list[str]]:
    """The airline with one spelling for each name, and a note of those changed. It adds to what is `settled`."""
    airport = _Speller("airport", settled)
    airport.keep_apart(entry.id for entry in airline.airports)
    airport.prefer(code for leg in airline.legs for code in (leg.origin, leg.destination))
    carrier = _Speller("carrier", settled)
    carrier.prefer(leg.carrier for leg in airline.legs)
    customer_type = _Speller("type", settled)
    customer_type.keep_apart(airline.customer_types)
    customer_type.prefer(airline.customer_types)
    fare_class = _class_speller(airline, settled)
    restriction = _restriction_speller(airline, settled)

    def all_of(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names and tuple(map(restriction, names))

    def keys_of(by_name: dict[str, Any]) -> dict[str, Any]:
        return {name if name == ANY_RESTRICTION else restriction(name): value for name, value in by_name.items()}

    def carriers_in(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(carrier, names))

    def by_carrier(by_name: dict[str, Any]) -> dict[str, Any]:
        return {carrier(name): value for name, value in by_name.items()}

    def class_key(key: str) -> Any:
        owner, name = airline.carrier_and_class(key)
        return fare_class(name) if owner is None else f"{carrier(owner)}:{fare_class(name)}"

    on_legs = {"origin": airport, "destination": airport, "carrier": carrier}
    on_fares = on_legs | {"fare_class": fare_class, "not_for": carriers_in, "restrictions": all_of, "rules": keys_of}
    on_demand = on_legs | {"type": customer_type, "fare_class": fare_class}
    changes = {
        "legs": _all_with(airline.legs, on_legs),
        "fares": _all_with(airline.fares, on_fares),
        "demand": _all_with(airline.demand, on_demand),
        "classes": {class_key(key): _with(rules, {"restrictions": all_of}) for key, rules in airline.classes.items()},
        "customer_types": {
            customer_type(name): _with(tastes, {"restrictions": keys_of, "prefers": by_carrier})
            for name, tastes in airline.customer_types.items()
        },
        "airline": carrier(airline.airline),
    }
    spellers = (airport, carrier, fare_class, restriction, customer_type)
    pairs = [f"'{written}' as '{read}'" for speller in spellers for written, read in speller.respelt.items()]
    return airline.model_copy(update=changes), pairs


def _all_with(rows: tuple[Row, ...], spellers: dict[str, Any]) -> tuple[Row, ...]:
    at_work = {key: speller for key, speller in spellers.items() if _changes_any(map(attrgetter(key), rows), speller)}
    return tuple(_with(row, at_work) for row in rows) if at_work else rows


def _changes_any(column: Iterable[Any], speller: Callable[[Any], Any]) -> bool:
    values = list(filter(None, column))
    can_be_keys = values and not isinstance(values[0], dict)
    return any(speller(value) != value for value in (dict.fromkeys(values) if can_be_keys else values))


def _with(row: Row, spellers: dict[str, Any]) -> Row:
    written = vars(row)
    changes = {}
    for key, speller in spellers.items():
        if written[key] and (spelt := speller(written[key])) != written[key]:
            changes[key] = spelt
    return row.model_copy(update=changes) if changes else row


def _class_speller(airline: Airline, settled: Spellings) -> _Speller:
    speller = _Speller("class", settled)
    of_trip = defaultdict[tuple[str | None, ...], list[str]](list)
    for fare in airline.fares:
        of_trip[fare.carrier, fare.origin, fare.destination].append(fare.fare_class)
    for names in {tuple(airline.classes), *map(tuple, of_trip.values())}:
        speller.keep_apart(names)
    speller.prefer(airline.classes)
    speller.prefer(fare.fare_class for fare in airline.fares)
    return speller


def _restriction_speller(airline: Airline, settled: Spellings) -> _Speller:
    speller = _Speller("restriction", settled, folded)
    with_rules: list[FareRules] = [*airline.classes.values(), *airline.fares]
    disliked = [tuple(tastes.restrictions) for tastes in airline.customer_types.values()]
    for names in dict.fromkeys([*disliked, *(rules.restrictions or () for rules in with_rules)]):
        speller.keep_apart(names)
        speller.prefer(names)
    return speller
