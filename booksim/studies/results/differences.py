"""The customers whom two controllers treated differently in one replication."""

from dataclasses import replace

import numpy as np
import pandas as pd

from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

_DECISIONS = ("booking", "lost_sale")
_LATER = ("cancellation", "no_show", "denied_boarding")


def _fates(record: Record, controller: str, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """By customer: what they bought, and what it came to after any refund or denied boarding."""
    columns = ["customer", "time", "event", "segment", "product", "price", "revenue"]
    own = replace(wanted, events=(*_DECISIONS, *_LATER), legs=(), since=None, until=None)
    parts = [
        table.select(columns).to_pandas(use_threads=False) for table in record.stream(controller, replication, own)
    ]
    events = pd.concat(parts) if parts else pd.DataFrame(columns=columns)
    fates = events[events["event"].isin(_DECISIONS)].set_index("customer")
    fates["product"] = fates["product"].where(fates["event"] == "booking", "")
    fates["revenue"] = events.groupby("customer")["revenue"].sum()
    return fates


def treated_differently(record: Record, first: str, second: str, replication: int, wanted: EventFilter) -> pd.DataFrame:
    """A row for each such customer who passes `wanted`. `gap` is the second's net revenue less the first's."""
    record.check_filter(replication, wanted)
    a, b = (_fates(record, name, replication, wanted) for name in (first, second))
    keep = (a["product"] != b["product"]) | (a["revenue"] != b["revenue"])
    keep &= a["time"].between(
        -np.inf if wanted.since is None else wanted.since, np.inf if wanted.until is None else wanted.until
    )
    if wanted.legs:
        on_legs = [product.id for product in record.scenario.products if set(product.legs) & set(wanted.legs)]
        keep &= a["product"].isin(on_legs) | b["product"].isin(on_legs)
    table = a.loc[keep, ["time", "segment"]]
    for side, fates in (("a", a), ("b", b)):
        table[f"product_{side}"], table[f"revenue_{side}"] = fates["product"].replace("", None), fates["revenue"]
    table["gap"] = table["revenue_b"] - table["revenue_a"]
    table["running_gap"] = table["gap"].cumsum()
    return table.reset_index()
