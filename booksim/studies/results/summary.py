"""What a record's tables say: the comparison, who won, and where a gap comes from."""

import math
from typing import Any

import numpy as np
import pandas as pd

from booksim.control.events import OUTCOMES
from booksim.model.budgets import has_sampled_rankings
from booksim.model.rivals.carriers import legs_of
from booksim.model.schema.scenario import Scenario
from booksim.studies.results.airlines import WITH_INTERVALS, by_airline, rival_notes, transfer_of
from booksim.studies.results.cabins import cabins_as_json
from booksim.studies.results.learners import learner_as_json, learning_notes, too_few, trials_as_json
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import Estimate, achieved_precision, estimate, paired_gain

JSON_FORMAT = 1
"""The `format` key of all that `--json` prints."""
FROM_A_FIT = "From the fit of"
"""How a fitted scenario's doubts start. Loading does not give them, so a comparison's notes do."""
SMALL_GAIN = 0.0005
"""A verdict gives a gain below this with a third decimal."""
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
    "spill",
    "recapture",
    "upgrades",
)
STAYED_HOME = ("lost_to_closure", "lost_to_fare_rule", "never_interested")
"""The outcomes of customers who bought from no airline."""
_SUMS = ["bookings", "revenue", "spill", "recapture"]
"""What the tables by class and by market add up from that of products."""


def summarise(record: Record) -> pd.DataFrame:
    """A row for each controller.

    Intervals are NaN with one replication or trial, RASM and yield without distances, and spill, recapture and the
    sales lost to fare rules in a run that was stored without them.
    """
    baseline = record.revenues(record.controllers[0])
    own_legs = legs_of(record.scenario, record.scenario.airline)
    seat_distance = sum(leg.capacity * (leg.distance or math.nan) for leg in own_legs)
    rows = []
    for controller in record.manifest.controllers:
        table = record.table("replications", controller.name)
        revenues = table["revenue"].to_numpy()
        revenue = estimate(revenues, record.trial_length)
        gain = paired_gain(revenues, baseline, record.trial_length)
        distance_sold = table["distance_sold"].mean() if seat_distance > 0 else 0.0
        row = {
            "controller": controller.name,
            "revenue": revenue.mean,
            "revenue_low": revenue.low,
            "revenue_high": revenue.high,
            "gain": gain.mean,
            "gain_low": gain.low,
            "gain_high": gain.high,
            "share_of_bound": _ratio(revenue.mean, record.bound or 0.0),
            **{name: table[name].mean() if name in table else math.nan for name in _MEANS},
            "lost_to_fare_rule": _lost_to_fare_rule(record, controller.name),
            "rasm": _ratio(revenue.mean, seat_distance),
            "yield": _ratio(revenue.mean, distance_sold),
            **controller.model_dump(include={"engine", "prepare_seconds", "simulate_seconds"}),
        }
        if record.rivals:
            row |= transfer_of(record, controller.name).columns()
        rows.append(row)
    return pd.DataFrame(rows)


def counts_spill(record: Record) -> bool:
    """Whether a run has spill and recapture. One stored without them counts fare rules' losses as lost to closure."""
    return "spill" in record.table("legs")


def counted_outcomes(segments: pd.DataFrame) -> list[str]:
    """The outcomes that a run's table of segments has: those of customers who fly, and then of those who stay home."""
    counted = [outcome for outcome in OUTCOMES if outcome in segments]
    return sorted(counted, key=lambda outcome: outcome in STAYED_HOME)


def _lost_to_fare_rule(record: Record, controller: str) -> float:
    segments = record.table("segments", controller)
    return float(segments["lost_to_fare_rule"].sum()) if "lost_to_fare_rule" in segments else math.nan


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan


def verdict(record: Record) -> str:
    """One sentence on who won, or that the data can't tell."""
    revenues = {name: record.revenues(name) for name in record.controllers}
    best, *others = sorted(revenues, key=lambda name: -revenues[name].mean())
    if not others:
        return f"{best} earns {revenues[best].mean():,.0f} a departure."
    trial_length = record.trial_length
    if lack := too_few(record.manifest.replications, trial_length):
        return f"{best} earned the most, but {lack.what} can't tell who is better; {lack.mend}."
    tied = [name for name in others if np.array_equal(revenues[name], revenues[best])]
    behind = [name for name in others if name not in tied]
    if not behind:
        return "Nobody wins: every controller earned the same in every replication."

    def beats(one: str, other: str) -> bool:
        return estimate(revenues[one] - revenues[other], trial_length).low > 0

    near_best = [name for name in behind if not beats(best, name)]
    close = [name for name in near_best if not any(beats(other, name) for other in near_best)]
    if close:
        return f"The data can't tell {_and([best, *tied, *close])} apart at the top; more replications might."
    second = behind[0]
    who = f"{_and([best, *tied])} tie for first, and earn" if tied else f"{best} wins: it earns"
    whom = f"{second}, the runner-up" if len(others) > 1 else second
    gain = paired_gain(revenues[best], revenues[second], trial_length)
    return f"{who} {_how_much_more(gain)} than {whom}."


def _how_much_more(gain: Estimate) -> str:
    if math.isnan(gain.mean):
        return "more"
    digits = 2 if gain.mean >= SMALL_GAIN else 3
    return f"{gain.mean:.{digits}%} more (95% interval {gain.low:.{digits}%} to {gain.high:.{digits}%})"


def _and(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def controller_notes(record: Record) -> list[str]:
    """The controllers' own remarks, the airline's first and then its rivals'."""
    own = [f"{controller.name}: {note}" for controller in record.manifest.controllers for note in controller.notes]
    return own + rival_notes(record)


def what_spoils_bound(scenario: Scenario) -> str:
    """What keeps the CDLP value of an airline alone from being a bound, or all that may, to follow "with"."""
    causes = {
        "cancellations": any(segment.cancel for segment in scenario.segments),
        "overbooking": scenario.overbooking is not None and scenario.overbooking.limit != "none",
    }
    if found := [cause for cause, holds in causes.items() if holds]:
        return _and(found)
    by_segment = "refunds, parties or an sd that differ" if scenario.has_parties() else "refunds or an sd"
    return f"a controller that overbooks, or {by_segment} by segment"


def _above_the_bound_by_chance(record: Record) -> list[str]:
    bound = record.manifest.bound
    if bound is None or not record.manifest.bound_exact:
        return []
    held_to_it = [own.name for own in record.manifest.controllers if not (own.sees_segments or own.sets_prices)]
    above = [name for name in held_to_it if record.revenues(name).mean() > bound * (1 + SMALL_GAIN)]
    return [f"The bound is on the long-run mean, so chance can put a sample above it: {_and(above)}."] if above else []


def remarks(record: Record, own_notes: bool = True) -> list[str]:
    """What a reader must know to judge the comparison, with or without the scenario's and controllers' own notes."""
    manifest = record.manifest
    found = learning_notes(record)
    shows_bound = manifest.bound is not None
    for controller in manifest.controllers:
        if controller.sees_segments:
            consequence = ", so it may beat the bound" if shows_bound else ""
            found.append(f"{controller.name} sees each customer's segment, which no airline does{consequence}.")
        if controller.sets_prices and shows_bound:
            found.append(f"{controller.name} sets prices, so it may beat the bound, which is for the listed fares.")
    found += _above_the_bound_by_chance(record)
    if own_notes:
        found += [warning for warning in record.scenario.warnings if warning.startswith(FROM_A_FIT)]
        found += controller_notes(record)
    if record.rivals:
        found.append(
            "No bound is shown: against rivals the CDLP is not one, since it can't know which fares they close."
        )
    elif manifest.bound_skipped:
        found.append(
            "No bound is shown: no controller solved the CDLP, which is slow for so large a network. `plan` gives it."
        )
    elif manifest.bound is None and has_sampled_rankings(record.scenario):
        found.append(
            "No bound is shown: the CDLP sees only a sample of the customers with a budget. `plan` gives its estimate."
        )
    elif manifest.bound is None:
        found.append(f"No bound is shown: with {what_spoils_bound(record.scenario)}, the CDLP is not one.")
    elif not manifest.bound_exact:
        found.append("The CDLP value is not proven to be a bound: its last search for offer sets was not exact.")
    if not counts_spill(record):
        found.append(
            "This run was stored without spill and recapture, and its customers lost to closure include those lost "
            "to fare rules. Run the study again to count them."
        )
    if precision := manifest.study["precision"]:
        asked, _ = precision
        revenues = np.array([record.revenues(name) for name in record.controllers])
        reached = achieved_precision(revenues, record.trial_length)
        if reached > asked:
            found.append(
                f"Precision is ±{reached:.3%} at the cap of {manifest.replications:,} replications, short of the "
                f"±{asked:.3%} asked for. Raise --max-replications."
            )
    return found


def by_class(record: Record) -> pd.DataFrame:
    """Bookings, revenue, spill and recapture by controller and class, dearest class first."""
    products = record.table("products")
    mean_fare = products.groupby("class")["fare"].transform("mean")
    place_in_lineup = products["controller"].map(record.controllers.index)
    ordered = products.assign(place=place_in_lineup, rank=-mean_fare).sort_values(["place", "rank"])
    return _sums_by(ordered, "class")


def by_market(record: Record) -> pd.DataFrame:
    """Bookings, revenue, spill and recapture by controller and market."""
    return _sums_by(record.table("products"), "market")


def _sums_by(products: pd.DataFrame, key: str) -> pd.DataFrame:
    """What the run did not count is NaN."""
    groups = ["controller", key]
    counts = products.reindex(columns=groups + _SUMS)
    return counts.groupby(groups, sort=False).sum(min_count=1).reset_index()


def pair_to_compare(record: Record, controller: str | None = None, baseline: str | None = None) -> tuple[str, str]:
    """A controller and its baseline. By default the baseline is the first, and the controller the best of the rest."""
    baseline = record.named(baseline) if baseline else record.controllers[0]
    if controller:
        return record.named(controller), baseline
    others = [name for name in record.controllers if name != baseline]
    best = max(others, key=lambda name: record.revenues(name).mean(), default=baseline)
    return best, baseline


def gap_breakdown(record: Record, controller: str, baseline: str) -> pd.DataFrame:
    """The revenue gap by market and class, split into `passengers` and `fare_mix`, which add up to `gap`.

    `passengers` values a change in bookings at the market's mean revenue a booking under the baseline. `fare_mix` is
    the rest: what the bookings gained and lost paid above or below that.
    """
    ours = _by_market_and_class(record, controller)
    base = _by_market_and_class(record, baseline)
    base_market = base.groupby("market", sort=False).transform("sum")
    our_market = ours.groupby("market", sort=False).transform("sum")
    base_fare = base_market["revenue"] / base_market["bookings"]
    our_fare = our_market["revenue"] / our_market["bookings"]
    mean_fare = base_fare.where(base_market["bookings"] > 0, our_fare)  # ours, where the baseline sold nothing
    table = pd.DataFrame({"bookings": ours["bookings"] - base["bookings"], "gap": ours["revenue"] - base["revenue"]})
    table["passengers"] = table["bookings"] * mean_fare.fillna(0.0)
    table["fare_mix"] = table["gap"] - table["passengers"]
    return table.reset_index()


def _by_market_and_class(record: Record, controller: str) -> pd.DataFrame:
    products = record.table("products", controller)
    return products.groupby(["market", "class"], sort=False)[["bookings", "revenue"]].sum()


def as_json(record: Record, summary: pd.DataFrame) -> dict[str, Any]:
    """The comparison as plain data."""
    controllers = []
    airlines = by_airline(record)
    for row, stored in zip(plain_rows(summary), record.manifest.controllers, strict=True):
        label = row.pop("controller")
        is_repeat = stored.spec and label.startswith(f"{stored.spec}#")
        typed = stored.spec if is_repeat else label
        intervals = {"revenue_ci": pop_interval(row, "revenue"), "gain_ci": pop_interval(row, "gain")}
        flags = stored.model_dump(include={"sees_segments", "sets_prices", "notes"})
        flags |= learner_as_json(record, label)
        if record.rivals:
            intervals["taken_from_rivals_ci"] = pop_interval(row, "taken_from_rivals")
        if record.scenario.airline:
            row["airlines"] = plain_airlines(airlines[airlines["controller"] == label].drop(columns="controller"))
        controllers.append(
            {"name": typed, "label": label, **row, **intervals, **flags, **cabins_as_json(record, label)}
        )
    return {
        "format": JSON_FORMAT,
        "scenario": record.scenario.name,
        **who_competes(record),
        "seed": record.seed,
        "replications": record.manifest.replications,
        **trials_as_json(record),
        "bound": record.bound,
        "bound_exact": record.manifest.bound_exact,
        "bound_gap": record.manifest.bound_gap,
        "bound_skipped": record.manifest.bound_skipped,
        "verdict": verdict(record),
        "notes": remarks(record),
        "controllers": controllers,
    }


def who_competes(record: Record) -> dict[str, Any]:
    """The keys `airline` and `rivals`, if the scenario names an airline."""
    return {"airline": record.scenario.airline, "rivals": record.rivals} if record.scenario.airline else {}


def plain_airlines(carriers: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A table with a row for each carrier, as plain data by carrier."""
    by_carrier = {}
    for row in plain_rows(carriers):
        for key in WITH_INTERVALS:
            row[f"{key}_ci"] = pop_interval(row, key)
        by_carrier[row.pop("carrier")] = row
    return by_carrier


def pop_interval(row: dict[str, Any], key: str) -> list[float] | None:
    """Take an interval's ends out of a row. None if they are missing."""
    ends = [row.pop(f"{key}_low"), row.pop(f"{key}_high")]
    return None if None in ends else ends


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows as dicts that JSON can hold: NaN becomes None."""
    return [{str(key): _plain(value) for key, value in row.items()} for row in table.to_dict("records")]


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
