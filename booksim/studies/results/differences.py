"""The customers whom two controllers treated differently in one replication."""

from dataclasses import replace

import numpy as np
import pandas as pd

from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

_DECISIONS = ("booking", "lost_sale")
_LATER = ("cancellation", "no_show", "denied_boarding")
_NO_PRODUCT = ""
"""Unlike a missing value, it equals itself, so two lost sales compare as the same."""


def _fates(record: Record, controller: str, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """By customer: what they bought, and what it came to after any refund or denied boarding."""
    columns = ["customer", "time", "event", "segment", "product", "price", "revenue"]
    fateful = replace(wanted, events=(*_DECISIONS, *_LATER), legs=(), since=None, until=None)
    tables = record.stream(controller, replication, fateful)
    parts = [table.select(columns).to_pandas(use_threads=False) for table in tables]
    events = pd.concat(parts) if parts else pd.DataFrame(columns=columns)
    fates = events[events["event"].isin(_DECISIONS)].set_index("customer")
    fates["product"] = fates["product"].where(fates["event"] == "booking", _NO_PRODUCT)
    fates["revenue"] = events.groupby("customer")["revenue"].sum()
    return fates


def treated_differently(record: Record, first: str, second: str, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """A row for each such customer who passes `wanted`. `gap` is the second's net revenue less the first's."""
    record.check_filter(replication, wanted)
    under_first = _fates(record, first, replication, wanted)
    under_second = _fates(record, second, replication, wanted)

    keep = under_first["product"] != under_second["product"]
    keep |= under_first["revenue"] != under_second["revenue"]
    since = -np.inf if wanted.since is None else wanted.since
    until = np.inf if wanted.until is None else wanted.until
    keep &= under_first["time"].between(since, until)
    if wanted.legs:
        on_legs = [product.id for product in record.scenario.products if set(product.legs) & set(wanted.legs)]
        keep &= under_first["product"].isin(on_legs) | under_second["product"].isin(on_legs)

    table = under_first.loc[keep, ["time", "segment"]]
    for side, fates in (("a", under_first), ("b", under_second)):
        table[f"product_{side}"] = fates["product"].replace(_NO_PRODUCT, None)
        table[f"revenue_{side}"] = fates["revenue"]
    table["gap"] = table["revenue_b"] - table["revenue_a"]
    table["running_gap"] = table["gap"].cumsum()
    return table.reset_index()
