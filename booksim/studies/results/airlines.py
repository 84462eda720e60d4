"""Each carrier's results, and how much of the airline's gain its rivals paid for."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from booksim.model.arrays import Floats
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import Estimate, common_length, estimate, paired_gain

WITH_INTERVALS = ("revenue", "gain", "revenue_change")
_MEANS = ("load_factor", "bookings", "spill", "recapture")
_NOT_FLOWN = ["cancellations", "no_shows", "denied_boardings"]
_COLUMNS = [
    "carrier",
    "sells_with",
    *(name + end for name in WITH_INTERVALS for end in ("", "_low", "_high")),
    *_MEANS,
    "passengers",
    "passenger_share",
    "revenue_share",
]


class Market(NamedTuple):
    """All the carriers of a run, while the airline sells with one of its controllers."""

    record: Record
    controller: str

    def replications(self) -> dict[str, pd.DataFrame]:
        """By carrier, the airline first, its table of replications. Empty if the scenario names no airline."""
        if self.record.rivals:
            by_carrier = self.record.table("airlines", self.controller).groupby("carrier", sort=False)
            return {str(carrier): rows for carrier, rows in by_carrier}
        airline = self.record.scenario.airline
        return {airline: self.record.table("replications", self.controller)} if airline else {}

    def revenues(self) -> dict[str, Floats]:
        """By carrier and replication."""
        return {carrier: rows["revenue"].to_numpy() for carrier, rows in self.replications().items()}

    def rivals_revenue(self) -> Floats:
        """By replication, that of all rivals together."""
        total = np.zeros(self.record.manifest.replications)
        for carrier, revenue in self.revenues().items():
            if carrier in self.record.rivals:
                total += revenue
        return total


def carriers_against(market: Market, base: Market) -> pd.DataFrame:
    """A row for each carrier of either, with its paired change from `base`. One that does not fly earns nothing."""
    tables = market.replications()
    revenues = market.revenues()
    base_revenues = base.revenues()
    nothing = np.zeros(market.record.manifest.replications)
    trial_length = common_length(market.record.trial_length, base.record.trial_length)
    rows = []
    for carrier in revenues | base_revenues:
        revenue = revenues.get(carrier, nothing)
        base_revenue = base_revenues.get(carrier, nothing)
        row = {
            "carrier": carrier,
            "sells_with": market.record.rivals.get(carrier, market.controller) if carrier in tables else None,
            **estimate(revenue, market.record.trial_length).columns("revenue"),
            **paired_gain(revenue, base_revenue, trial_length).columns("gain"),
            **estimate(revenue - base_revenue, trial_length).columns("revenue_change"),
            **_traffic(tables.get(carrier)),
        }
        rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table["passenger_share"] = _shares(table["passengers"])
    table["revenue_share"] = _shares(table["revenue"])
    return table


def _traffic(replications: pd.DataFrame | None) -> dict[str, float]:
    if replications is None:
        return dict.fromkeys([*_MEANS, "passengers"], 0.0)
    flown = replications["bookings"] - replications[_NOT_FLOWN].sum(axis=1)
    return {name: replications[name].mean() for name in _MEANS} | {"passengers": flown.mean()}


def _shares(amounts: "pd.Series[float]") -> "pd.Series[float]":
    total = amounts.sum()
    return amounts / (total if total > 0 else math.nan)


def by_airline(record: Record) -> pd.DataFrame:
    """A row for each controller and carrier, with the change from the airline's selling with the baseline."""
    base = Market(record, record.controllers[0])
    parts = []
    for controller in record.controllers:
        part = carriers_against(Market(record, controller), base)
        part.insert(0, "controller", controller)
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


class Transfer(NamedTuple):
    """What the airline gained over a base, and what its rivals lost, both in money."""

    gain: Estimate
    taken: Estimate
    """It is negative if the rivals gained."""

    @classmethod
    def between(cls, market: Market, base: Market) -> "Transfer":
        """On the same customers."""
        gain = market.record.revenues(market.controller) - base.record.revenues(base.controller)
        taken = base.rivals_revenue() - market.rivals_revenue()
        trial_length = common_length(market.record.trial_length, base.record.trial_length)
        return cls(estimate(gain, trial_length), estimate(taken, trial_length))

    @property
    def share(self) -> float:
        """The rivals' loss as a share of the gain. NaN unless the gain is clear, since it would divide by noise."""
        return self.taken.mean / self.gain.mean if self.gain.low > 0 else math.nan

    def columns(self) -> dict[str, Any]:
        """As a summary has it."""
        return self.taken.columns("taken_from_rivals") | {"share_taken_from_rivals": self.share}


def transfer_of(record: Record, controller: str) -> Transfer:
    """A controller's, against the baseline."""
    return Transfer.between(Market(record, controller), Market(record, record.controllers[0]))


def rival_notes(record: Record) -> list[str]:
    """The remarks of the rivals' controllers."""
    return [
        f"{carrier} on {record.rivals[carrier]}: {note}"
        for carrier, notes in record.manifest.rival_notes.items()
        for note in notes
    ]
