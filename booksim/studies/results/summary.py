"""What a record's tables say: the comparison, who won, and where a gap comes from."""

import math
from typing import Any

import numpy as np
import pandas as pd

from booksim.studies.results.record import Record
from booksim.studies.results.statistics import achieved_precision, estimate, paired_gain

_MEANS = (
    "load_factor",
    "customers",
    "bookings",
    "sales",
    "refunds",
    "denied_cost",
    "cancellations",
    "no_shows",
    "denied_boardings",
)


def summarise(record: Record) -> pd.DataFrame:
    """A row for each controller. Intervals are NaN with one replication, and RASM and yield without distances."""
    baseline, legs, rows = record.revenues(record.controllers[0]), record.scenario.legs, []
    seat_distance = sum(leg.capacity * (leg.distance or math.nan) for leg in legs)
    for controller in record.manifest.controllers:
        table = record.table("replications", controller.name)
        revenue = table["revenue"].to_numpy()
        row: dict[str, Any] = {"controller": controller.name}
        row |= zip(("revenue", "revenue_low", "revenue_high"), estimate(revenue), strict=True)
        row |= zip(("gain", "gain_low", "gain_high"), paired_gain(revenue, baseline), strict=True)
        row["share_of_bound"] = _ratio(row["revenue"], record.bound or 0.0)
        row |= {name: table[name].mean() for name in _MEANS}
        row["rasm"] = _ratio(row["revenue"], seat_distance)
        row["yield"] = _ratio(row["revenue"], table["distance_sold"].mean() if seat_distance > 0 else 0.0)
        rows.append(row | controller.model_dump(include={"engine", "prepare_seconds", "simulate_seconds"}))
    return pd.DataFrame(rows)


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan


def verdict(record: Record) -> str:
    """One sentence on who won, or that the data can't tell."""
    revenues = {name: record.revenues(name) for name in record.controllers}
    best, *others = sorted(revenues, key=lambda name: -revenues[name].mean())
    if not others:
        return f"{best} earns {revenues[best].mean():,.0f} a departure."
    same = [name for name in others if np.array_equal(revenues[name], revenues[best])]
    if record.manifest.replications < 2:
        return f"{best} earned the most, but one replication can't tell who is better; use -n 1000."
    if len(same) == len(others):
        return "Nobody wins: every controller earned the same in every replication."
    close = [name for name in others if name not in same and estimate(revenues[best] - revenues[name])[1] <= 0]
    if close:
        return f"The data can't tell {_and([best, *same, *close])} apart at the top; more replications might."
    second = next(name for name in others if name not in same)
    gain, low, high = paired_gain(revenues[best], revenues[second])
    digits = 2 if gain >= 0.0005 else 3
    lead = (
        "more" if math.isnan(gain) else f"{gain:.{digits}%} more (95% interval {low:.{digits}%} to {high:.{digits}%})"
    )
    who = f"{_and([best, *same])} tie for first, and earn" if same else f"{best} wins: it earns"
    return f"{who} {lead} than {second}{', the runner-up' if len(others) > 1 else ''}."


def _and(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def remarks(record: Record, own_notes: bool = True) -> list[str]:
    """What a reader must know to judge the comparison, with or without the controllers' own notes."""
    manifest, found = record.manifest, []
    for controller in manifest.controllers:
        if controller.sees_segments:
            found.append(
                f"{controller.name} sees each customer's segment, which no airline does, so it may beat the bound."
            )
        if controller.sets_prices:
            found.append(f"{controller.name} sets prices, so it may beat the bound, which is for the listed fares.")
        found += [f"{controller.name}: {note}" for note in controller.notes if own_notes]
    if manifest.bound is None:
        found.append(
            "No bound is shown: with cancellations, overbooking or refunds that differ by segment, the CDLP is not one."
        )
    elif not manifest.bound_exact:
        found.append("The CDLP value is not proven to be a bound: its last search for offer sets was not exact.")
    if precision := manifest.study["precision"]:
        reached = achieved_precision(np.array([record.revenues(name) for name in record.controllers]))
        if reached > precision[0]:
            found.append(
                f"Precision is ±{reached:.3%} at the cap of {manifest.replications:,} replications, short of the "
                f"±{precision[0]:.3%} asked for. Raise --max-replications."
            )
    return found


def by_class(record: Record) -> pd.DataFrame:
    """Bookings and revenue by controller and class, dearest class first."""
    products = record.table("products")
    rank = products.groupby("class")["fare"].transform("mean")
    ordered = products.assign(rank=-rank, at=products["controller"].map(record.controllers.index)).sort_values(
        ["at", "rank"]
    )
    return ordered.groupby(["controller", "class"], sort=False)[["bookings", "revenue"]].sum().reset_index()


def rivals(record: Record, controller: str | None = None, baseline: str | None = None) -> tuple[str, str]:
    """Two controllers to set against each other: by default the best of the others, and the first."""
    baseline = record.named(baseline) if baseline else record.controllers[0]
    others = [name for name in record.controllers if name != baseline] or [baseline]
    return record.named(controller) if controller else max(
        others, key=lambda name: record.revenues(name).mean()
    ), baseline


def gap_breakdown(record: Record, controller: str, baseline: str) -> pd.DataFrame:
    """The revenue gap by market and class, split into `passengers` and `fare_mix`, which add up to `gap`.

    `passengers` values a change in bookings at the market's mean revenue a booking under the baseline. `fare_mix` is
    the rest: what the bookings gained and lost paid above or below that.
    """
    ours, theirs = (
        record.table("products", name).groupby(["market", "class"], sort=False)[["bookings", "revenue"]].sum()
        for name in (controller, baseline)
    )
    market, fallback = (table.groupby("market", sort=False).transform("sum") for table in (theirs, ours))
    mean_fare = (market["revenue"] / market["bookings"]).where(
        market["bookings"] > 0, fallback["revenue"] / fallback["bookings"]
    )
    table = pd.DataFrame(
        {"bookings": ours["bookings"] - theirs["bookings"], "gap": ours["revenue"] - theirs["revenue"]}
    )
    table["passengers"] = table["bookings"] * mean_fare.fillna(0.0)
    table["fare_mix"] = table["gap"] - table["passengers"]
    return table.reset_index()


def as_json(record: Record, summary: pd.DataFrame) -> dict[str, Any]:
    """The comparison as plain data."""

    def interval(row: dict[Any, Any], key: str) -> list[float] | None:
        ends = [row.pop(f"{key}_low"), row.pop(f"{key}_high")]
        return None if None in ends else ends

    controllers = []
    for row, stored in zip(plain_rows(summary), record.manifest.controllers, strict=True):
        label = row.pop("controller")
        typed = stored.spec if stored.spec and label.startswith(f"{stored.spec}#") else label
        intervals = {"revenue_ci": interval(row, "revenue"), "gain_ci": interval(row, "gain")}
        flags = stored.model_dump(include={"sees_segments", "sets_prices", "notes"})
        controllers.append({"name": typed, "label": label, **row, **intervals, **flags})
    return {
        "format": 1,
        "scenario": record.scenario.name,
        "seed": record.seed,
        "replications": record.manifest.replications,
        "bound": record.bound,
        "bound_exact": record.manifest.bound_exact,
        "verdict": verdict(record),
        "notes": remarks(record),
        "controllers": controllers,
    }


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows as dicts that JSON can hold: NaN becomes None."""
    return [
        {str(key): None if isinstance(value, float) and math.isnan(value) else value for key, value in row.items()}
        for row in table.to_dict("records")
    ]
