"""The terminal's view of a run: the comparison, and one controller in depth."""

import math
from typing import Any

import pandas as pd
from rich.console import Group, RenderableType

from booksim.control.events import OUTCOMES
from booksim.report.text.terminal import MOST_ROWS, count, left_out, money, percent, table, text
from booksim.studies.results.record import Record
from booksim.studies.results.summary import by_class, remarks, summarise, verdict


def headline(record: Record) -> str:
    """What was run."""
    runs, bound = count(record.manifest.replications, "replication"), record.bound
    label = "bound" if record.manifest.bound_exact else "CDLP value"
    return f"{record.scenario.name}: {runs}, seed {record.seed}" + (
        "" if bound is None else f", {label} {money(bound)}"
    )


def comparison_cells(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows of the comparison, as text. Columns that don't apply are left out."""
    rows = []
    for row in summary.to_dict("records"):
        rival = row["controller"] != summary["controller"].iloc[0]
        spread, gain_spread = row["revenue_high"] - row["revenue"], row["gain_high"] - row["gain"]
        cells = {
            "Controller": row["controller"],
            "Revenue": money(row["revenue"]),
            "95%": "" if math.isnan(spread) else f"±{money(spread, row['revenue'])}",
            "Gain": percent(row["gain"], 2, "+") if rival else "baseline",
            "95% ": f"±{gain_spread:.2%}" if rival and not math.isnan(gain_spread) else "",
            "Of bound": "" if math.isnan(row["share_of_bound"]) else percent(row["share_of_bound"]),
            "Load": percent(row["load_factor"]),
        }
        rows.append(cells | ({"Gain": ""} if summary["controller"].nunique() == 1 else {}))
    used = [header for header in rows[0] if any(row[header] for row in rows)]
    return [header.strip() for header in used], [[row[header] for header in used] for row in rows]


def extra_cells(summary: pd.DataFrame) -> list[tuple[list[str], list[list[str]]]]:
    """Further tables that apply: the parts of net revenue, and revenue by distance."""
    rows, tables = summary.to_dict("records"), []
    if summary[["cancellations", "no_shows", "denied_boardings"]].to_numpy().any():
        headers = ["Controller", "Sales", "Refunds", "Denied cost", "Cancels", "No-shows", "Denied"]
        amounts, people = ("sales", "refunds", "denied_cost"), ("cancellations", "no_shows", "denied_boardings")
        cells = [
            [
                row["controller"],
                *(money(row[key], row["sales"]) for key in amounts),
                *(f"{row[key]:,.1f}" for key in people),
            ]
            for row in rows
        ]
        tables.append((headers, cells))
    if summary["rasm"].notna().any():
        cells = [
            [row["controller"], *("-" if math.isnan(row[key]) else f"{row[key]:.4f}" for key in ("rasm", "yield"))]
            for row in rows
        ]
        tables.append((["Controller", "RASM", "Yield"], cells))
    return tables


def comparison(record: Record) -> RenderableType:
    """The table of controllers and the verdict."""
    summary = summarise(record)
    parts: list[RenderableType] = [text(headline(record), "bold"), "", table(*comparison_cells(summary))]
    for cells in extra_cells(summary):
        parts += ["", table(*cells)]
    if len(summary) > 1:
        parts += ["", text(verdict(record), "bold")]
    notes = [text(f"Note: {remark}", "dim") for remark in remarks(record)]
    return Group(*parts, *([""] if notes and len(summary) == 1 else []), *notes)


def _largest(frame: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    return frame.nlargest(MOST_ROWS, column).sort_index().to_dict("records")


def depth(record: Record) -> RenderableType:
    """One controller's results by leg, class and segment."""
    legs, classes, segments = record.table("legs"), by_class(record), record.table("segments")
    leg_rows = [
        [
            row["leg"],
            f"{row['origin']}-{row['destination']}",
            row["capacity"],
            f"{row['seats_sold']:,.1f}",
            percent(row["load_factor"]),
            percent(row["left_full"], 0),
        ]
        for row in _largest(legs, "load_factor")
    ]
    total = classes["revenue"].sum() or math.nan
    class_rows = [
        [row["class"], f"{row['bookings']:,.1f}", money(row["revenue"]), percent(row["revenue"] / total)]
        for row in _largest(classes, "revenue")
    ]
    segment_rows = [
        [row["segment"], f"{row['customers']:,.1f}", money(row["revenue"])]
        + [percent(row[outcome] / (row["customers"] or math.nan), 0) for outcome in OUTCOMES]
        for row in _largest(segments, "revenue")
    ]
    outcomes = ["First\nchoice", "Bought\nup", "Bought\ndown", "Other\nflight", "Lost to\nclosure", "No\ninterest"]
    return Group(
        comparison(record),
        text("\nBy leg", "bold"),
        table(["Leg", "Route", "Seats", "Sold", "Load", "Left full"], leg_rows, left=2),
        *left_out(len(legs), len(leg_rows), "legs, the fullest"),
        text("\nBy class", "bold"),
        table(["Class", "Bookings", "Revenue", "Share"], class_rows),
        *left_out(len(classes), len(class_rows), "classes, the largest"),
        text("\nBy segment, and what became of its customers", "bold"),
        table(["Segment", "Came", "Revenue", *outcomes], segment_rows),
        *left_out(len(segments), len(segment_rows), "segments, the largest"),
    )
