"""A run's results by cabin."""

from typing import Any

import pandas as pd

from booksim.model.schema.cabins import best_first
from booksim.studies.results.record import Record

_SUMS = ["capacity", "bookings", "revenue", "seats_sold", "upgrades", "denied_boardings", "spill"]


def sells_by_cabin(record: Record) -> bool:
    """Whether some leg of the airline itself has several cabins. A rival's don't count."""
    return record.has_cabins and bool(record.table("cabins", record.controllers[0])["leg"].duplicated().any())


def cabin_totals(record: Record) -> pd.DataFrame:
    """By controller and cabin, best first: sums over the legs, and the load factor. The run must have cabins."""
    cabins = record.table("cabins")
    places_above_last = cabins.groupby(["controller", "leg"]).cumcount(ascending=False)
    heights = places_above_last.groupby(cabins["cabin"], sort=False).max()
    order = best_first(list(heights.sort_values(ascending=False, kind="stable").index))
    rows = pd.MultiIndex.from_product([record.controllers, order], names=["controller", "cabin"])
    totals = cabins.groupby(["controller", "cabin"])[_SUMS].sum().reindex(rows).reset_index()
    totals["load_factor"] = totals["seats_sold"] / totals["capacity"].clip(lower=1)
    return totals


def cabins_as_json(record: Record, controller: str) -> dict[str, Any]:
    """What a controller's row of the JSON has about cabins: nothing, if the run has none."""
    if not record.has_cabins:
        return {}
    totals = cabin_totals(record)
    own = totals[totals["controller"] == controller].drop(columns="controller")
    return {"cabins": own.set_index("cabin").to_dict("index")}
