"""The customers whom two controllers, or two cases, treated differently in one replication."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from booksim.errors import InputError
from booksim.model.cabins import by_cabin
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

_DECISIONS = ("booking", "lost_sale")
_LATER = ("cancellation", "no_show", "denied_boarding")
_WHO = ["time", "segment", "market", "party"]
_NO_PRODUCT = ""
"""Unlike a missing value, it equals itself, so two lost sales compare as the same."""


class Side(NamedTuple):
    """One controller in one run."""

    record: Record
    controller: str


def treated_differently(record: Record, first: str, second: str, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """`differences_between` two controllers of one run. Raises InputError if it lacks something that is named."""
    record.check_filter(replication, wanted)
    return differences_between(Side(record, first), Side(record, second), replication, wanted)


def differences_between(first: Side, second: Side, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """A row for each customer who fared differently and passes `wanted`. `gap` is in money, second less first.

    A customer who comes to one side only, in a market that a case opens, buys nothing on the other. With rivals, the
    revenues are the airline's, each side has a `carrier`, and those who fly with the airline on neither are left out.
    With parties, `party` is the number of passengers, and the revenues are for them all.
    Raises InputError if the two sides give one number to different customers.
    """
    under_first = _fates(first, replication, wanted)
    under_second = _fates(second, replication, wanted)
    _require_same_customers(under_first, under_second)
    newcomers = under_second[~under_second.index.isin(under_first.index)]
    customers = pd.concat([under_first[_WHO], newcomers[_WHO]]).sort_values("time", kind="stable")

    table = customers[["time", "segment"]].copy()
    if first.record.scenario.has_parties() or second.record.scenario.has_parties():
        table["party"] = customers["party"].fillna(1).astype(int)
    for letter, fates in (("a", under_first), ("b", under_second)):
        table[f"product_{letter}"] = fates["product"].reindex(table.index, fill_value=_NO_PRODUCT)
        table[f"revenue_{letter}"] = fates["revenue"].reindex(table.index, fill_value=0.0)
    keep = (table["product_a"] != table["product_b"]) | (table["revenue_a"] != table["revenue_b"])
    keep &= _passes(customers, wanted)
    if first.record.rivals or second.record.rivals:
        table["carrier_a"] = under_first["carrier"].reindex(table.index)
        table["carrier_b"] = under_second["carrier"].reindex(table.index)
        keep &= _is_own(table["product_a"], first) | _is_own(table["product_b"], second)
        if wanted.carriers:
            keep &= table["carrier_a"].isin(wanted.carriers) | table["carrier_b"].isin(wanted.carriers)
    if wanted.legs:
        keep &= table["product_a"].isin(_on_legs(first, wanted)) | table["product_b"].isin(_on_legs(second, wanted))

    table = table[keep].copy()
    for column in ("product_a", "product_b"):
        table[column] = table[column].replace(_NO_PRODUCT, None)
    table["gap"] = table["revenue_b"] - table["revenue_a"]
    table["running_gap"] = table["gap"].cumsum()
    return table.reset_index()


def _fates(side: Side, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """By customer: what they bought, and what the airline had of it after any refund or denied boarding."""
    columns = ["customer", *_WHO, "event", "product", "revenue", "carrier"]
    fateful = EventFilter(events=(*_DECISIONS, *_LATER), customers=wanted.customers)
    tables = side.record.stream(side.controller, replication, fateful)
    parts = [table.select(columns).to_pandas(use_threads=False) for table in tables]
    events = pd.concat(parts) if parts else pd.DataFrame(columns=columns)
    fates = events[events["event"].isin(_DECISIONS)].set_index("customer")
    fates["product"] = fates["product"].where(fates["event"] == "booking", _NO_PRODUCT)
    fates["carrier"] = fates["carrier"].where(fates["event"] == "booking")
    fates["revenue"] = events.groupby("customer")["revenue"].sum()
    fates["revenue"] = fates["revenue"].mask(fates["carrier"].isin(side.record.rivals), 0.0)
    return fates


def _is_own(products: "pd.Series[str]", side: Side) -> "pd.Series[bool]":
    return products.isin(side.record.table("products")["product"])


def _require_same_customers(first: pd.DataFrame, second: pd.DataFrame) -> None:
    shared = first.index.intersection(second.index)
    if (first.loc[shared, ["time", "segment"]] != second.loc[shared, ["time", "segment"]]).to_numpy().any():
        raise InputError(
            "These cases differ in demand, so their customers are not the same people and cannot be set side by side. "
            "Read each case's events with --case."
        )


def _passes(customers: pd.DataFrame, wanted: EventFilter) -> "pd.Series[bool]":
    since = -np.inf if wanted.since is None else wanted.since
    until = np.inf if wanted.until is None else wanted.until
    passes = customers["time"].between(since, until)
    for column, names in (("segment", wanted.segments), ("market", wanted.markets)):
        if names:
            passes &= customers[column].isin(names)
    return passes


def _on_legs(side: Side, wanted: EventFilter) -> list[str]:
    legs = set(side.record.with_cabins(wanted.legs))
    return [product.id for product in by_cabin(side.record.scenario).products if not legs.isdisjoint(product.legs)]
