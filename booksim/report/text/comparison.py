"""The terminal's view of a run: the comparison, and one controller in depth."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from rich.console import Group, RenderableType

from booksim.report.text.airlines import airline_section, rivals_in_words
from booksim.report.text.cabins import cabin_cells, cabin_section
from booksim.report.text.terminal import (
    Cells,
    count,
    decimals,
    in_trials,
    largest_rows,
    left_out,
    money,
    percent,
    route,
    table,
    text,
)
from booksim.studies.results.cabins import sells_by_cabin
from booksim.studies.results.learners import trials_as_json
from booksim.studies.results.record import Record
from booksim.studies.results.summary import (
    STAYED_HOME,
    by_class,
    by_market,
    counted_outcomes,
    remarks,
    summarise,
    verdict,
)

_OUTCOME_HEADERS = {
    "first_choice": "First\nchoice",
    "bought_up": "Buy\nup",
    "bought_down": "Buy\ndown",
    "another_flight": "Other\nflight",
    "flew_with_rival": "With\nrival",
    "stayed_home": "Stayed\nhome",
    "lost_to_closure": "Lost:\nclosed",
    "lost_to_fare_rule": "Lost:\nrule",
    "never_interested": "Not\nkeen",
}
"""Short, so that a segment such as ZRH-LHR:business keeps to one line of the terminal."""
_SPILL_HEADERS = {"spill": "Spill", "recapture": "Recapture"}
_COMPARISON_HEADERS = {
    "controller": "Controller",
    "revenue": "Revenue",
    "revenue_interval": "95%",
    "gain": "Gain",
    "gain_interval": "95%",
    "share_of_bound": "Of bound",
    "load_factor": "Load",
}
_PARTS_OF_REVENUE = {"sales": "Sales", "refunds": "Refunds", "denied_cost": "Denied cost"}
_PASSENGERS_NOT_FLOWN = {"cancellations": "Cancels", "no_shows": "No-shows", "denied_boardings": "Denied"}


def headline(record: Record) -> str:
    """What was run."""
    replications = count(record.manifest.replications, "replication") + in_trials(trials_as_json(record))
    parts = [replications, f"seed {record.seed}"]
    if record.rivals:
        parts.insert(0, rivals_in_words(record))
    if record.bound is not None:
        parts.append(f"{bound_name(record)} {money(record.bound)}")
    return f"{record.scenario.name}: {', '.join(parts)}"


def bound_name(record: Record) -> str:
    """The CDLP's value is called a bound only where it is proven to be one."""
    return "bound" if record.manifest.bound_exact else "CDLP value"


def comparison_cells(summary: pd.DataFrame) -> Cells:
    """The comparison as text. Columns that don't apply are left out."""
    baseline = summary["controller"].iloc[0]
    has_gains = summary["controller"].nunique() > 1
    rows = []
    for result in summary.to_dict("records"):
        cells = _own_cells(result)
        if has_gains:
            cells |= _gain_cells(result, baseline)
        rows.append(cells)
    used = [key for key in _COMPARISON_HEADERS if any(key in cells for cells in rows)]
    headers = [_COMPARISON_HEADERS[key] for key in used]
    return Cells(headers, [[cells.get(key, "") for key in used] for cells in rows])


def _own_cells(result: dict[Any, Any]) -> dict[str, str]:
    revenue = result["revenue"]
    cells = {
        "controller": result["controller"],
        "revenue": money(revenue),
        "load_factor": percent(result["load_factor"]),
    }
    half_width = result["revenue_high"] - revenue
    if not math.isnan(half_width):
        cells["revenue_interval"] = f"±{money(half_width, beside=revenue)}"
    if not math.isnan(result["share_of_bound"]):
        cells["share_of_bound"] = percent(result["share_of_bound"])
    return cells


def _gain_cells(result: dict[Any, Any], baseline: str) -> dict[str, str]:
    if result["controller"] == baseline:
        return {"gain": "baseline"}
    cells = {"gain": percent(result["gain"], digits=2, sign="+")}
    half_width = result["gain_high"] - result["gain"]
    if not math.isnan(half_width):
        cells["gain_interval"] = f"±{half_width:.2%}"
    return cells


def extra_cells(summary: pd.DataFrame) -> list[Cells]:
    """Further tables that apply: spill, the parts of net revenue, and revenue by distance."""
    tables = []
    if summary["spill"].notna().any():
        tables.append(_spill_cells(summary))
    if summary[list(_PASSENGERS_NOT_FLOWN)].to_numpy().any():
        tables.append(_net_revenue_cells(summary))
    if summary["rasm"].notna().any():
        tables.append(_distance_cells(summary))
    return tables


def _spill_cells(summary: pd.DataFrame) -> Cells:
    """Sales lost to fare rules are no part of spill, and have a column where there are any.

    With rivals they have none, since they are the whole market's.
    """
    headers = {"bookings": "Bookings", **_SPILL_HEADERS}
    if summary["lost_to_fare_rule"].any() and "taken_from_rivals" not in summary:
        headers["lost_to_fare_rule"] = "Lost to fare rules"
    rows = [[result["controller"], *_customers(result, headers)] for result in summary.to_dict("records")]
    return Cells(["Controller", *headers.values()], rows)


def _customers(row: dict[Any, Any], keys: Iterable[str]) -> list[str]:
    """Some of a row's mean counts. One that the run lacks is a dash."""
    counts = [row.get(key, math.nan) for key in keys]
    return ["-" if math.isnan(value) else f"{value:,.1f}" for value in counts]


def _net_revenue_cells(summary: pd.DataFrame) -> Cells:
    rows = []
    for result in summary.to_dict("records"):
        amounts = [money(result[key], beside=result["sales"]) for key in _PARTS_OF_REVENUE]
        passengers = _customers(result, _PASSENGERS_NOT_FLOWN)
        rows.append([result["controller"], *amounts, *passengers])
    return Cells(["Controller", *_PARTS_OF_REVENUE.values(), *_PASSENGERS_NOT_FLOWN.values()], rows)


def _distance_cells(summary: pd.DataFrame) -> Cells:
    rows = [
        [result["controller"], decimals(result["rasm"], 4), decimals(result["yield"], 4)]
        for result in summary.to_dict("records")
    ]
    return Cells(["Controller", "RASM", "Yield"], rows)


def comparison(record: Record) -> RenderableType:
    """The table of controllers and the verdict."""
    summary = summarise(record)
    parts: list[RenderableType] = [text(headline(record), "bold")]
    for cells in (comparison_cells(summary), *extra_cells(summary), *cabin_cells(record)):
        parts += ["", table(cells.headers, cells.rows)]
    parts += airline_section(record)
    notes = [text(f"Note: {remark}", "dim") for remark in remarks(record)]
    if len(summary) > 1:
        parts += ["", text(verdict(record), "bold")]
    elif notes:
        parts.append("")
    return Group(*parts, *notes)


def depth(record: Record) -> RenderableType:
    """One controller's results by leg, market, class and segment."""
    return Group(
        comparison(record),
        _leg_section(record.table("legs"), sells_by_cabin(record)),
        cabin_section(record),
        _sales_section(by_market(record), "market", "markets"),
        _sales_section(by_class(record), "class", "classes"),
        _segment_section(record.table("segments")),
    )


def _leg_section(legs: pd.DataFrame, has_cabins: bool) -> RenderableType:
    rows = [
        [
            leg["leg"],
            route(leg),
            leg["capacity"],
            f"{leg['seats_sold']:,.1f}",
            percent(leg["load_factor"]),
            percent(leg["left_full"], digits=0),
            *_customers(leg, _SPILL_HEADERS),
        ]
        for leg in largest_rows(legs, "load_factor")
    ]
    left_full = "Last cabin full" if has_cabins else "Left full"
    return Group(
        text("\nBy leg", "bold"),
        table(["Leg", "Route", "Seats", "Sold", "Load", left_full, *_SPILL_HEADERS.values()], rows, left=2),
        *left_out(len(legs), len(rows), "legs, the fullest"),
    )


def _sales_section(sales: pd.DataFrame, key: str, plural: str) -> RenderableType:
    """The table by market, or that by class."""
    total = sales["revenue"].sum() or math.nan
    rows = [
        [
            row[key],
            f"{row['bookings']:,.1f}",
            money(row["revenue"]),
            percent(row["revenue"] / total),
            *_customers(row, _SPILL_HEADERS),
        ]
        for row in largest_rows(sales, "revenue")
    ]
    return Group(
        text(f"\nBy {key}", "bold"),
        table([key.capitalize(), "Bookings", "Revenue", "Share", *_SPILL_HEADERS.values()], rows),
        *left_out(len(sales), len(rows), f"{plural}, the largest"),
    )


def _segment_section(segments: pd.DataFrame) -> RenderableType:
    outcomes = counted_outcomes(segments)
    if "flew_with_rival" in outcomes:  # "lost" would then read as lost to a rival
        segments = segments.assign(stayed_home=segments[list(STAYED_HOME)].sum(axis=1))
        outcomes = [*(outcome for outcome in outcomes if outcome not in STAYED_HOME), "stayed_home"]
    headers = [_OUTCOME_HEADERS[outcome] for outcome in outcomes]
    rows = []
    for segment in largest_rows(segments, "revenue"):
        customers = segment["customers"] or math.nan
        shares = [percent(segment[outcome] / customers, digits=0) for outcome in outcomes]
        rows.append([segment["segment"], f"{segment['customers']:,.1f}", money(segment["revenue"]), *shares])
    return Group(
        text("\nBy segment, and what became of its customers", "bold"),
        table(["Segment", "Came", "Revenue", *headers], rows),
        *left_out(len(segments), len(rows), "segments, the largest"),
    )
