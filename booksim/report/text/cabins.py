"""Results by cabin, for the terminal and the page."""

from typing import Any

from rich.console import Group, RenderableType

from booksim.report.text.terminal import Cells, largest_rows, left_out, money, percent, table, text
from booksim.studies.results.cabins import cabin_totals, sells_by_cabin
from booksim.studies.results.record import Record

_HEADERS = ["Cabin", "Seats", "Booked", "Revenue", "Flown", "Load", "Upgraded in", "Denied"]


def _cells(row: dict[Any, Any]) -> list[str]:
    return [
        row["cabin"],
        f"{row['capacity']:,}",
        f"{row['bookings']:,.1f}",
        money(row["revenue"]),
        f"{row['seats_sold']:,.1f}",
        percent(row["load_factor"]),
        f"{row['upgrades']:,.1f}",
        f"{row['denied_boardings']:,.1f}",
    ]


def cabin_cells(record: Record) -> list[Cells]:
    """The table by controller and cabin, if the airline has cabins."""
    if not sells_by_cabin(record):
        return []
    rows = [[row["controller"], *_cells(row)] for row in cabin_totals(record).to_dict("records")]
    return [Cells(["Controller", *_HEADERS], rows)]


def cabin_section(record: Record) -> RenderableType:
    """One controller's results for each cabin of each leg, if some leg has several."""
    if not sells_by_cabin(record):
        return Group()
    cabins = record.table("cabins")
    legs = cabins.groupby("leg", sort=False)[["revenue"]].sum().reset_index()
    shown = [leg["leg"] for leg in largest_rows(legs, "revenue")]
    rows = [[leg, *_cells(row)] for leg in shown for row in cabins[cabins["leg"] == leg].to_dict("records")]
    return Group(
        text("\nBy leg and cabin", "bold"),
        table(["Leg", *_HEADERS], rows, left=2),
        *left_out(len(legs), len(shown), "legs, the largest"),
    )
