"""The log as lines of text, CSV or JSON."""

import csv
import io
import json
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from booksim.errors import some_of
from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import escape_controls, printable
from booksim.report.text.terminal import clock, money
from booksim.storage.event_log import SCHEMA

Row = dict[str, Any]

_OUTCOMES = {
    "first_choice": "first choice",
    "bought_up": "bought up",
    "bought_down": "bought down",
    "another_flight": "another flight",
}


def rows_of(tables: Iterable[Any], legs: Sequence[str] = ()) -> Iterator[Row]:
    """Events as dicts. With `legs`, a re-solve keeps only what it says of those."""
    for table in tables:
        for batch in table.to_batches(2_000):
            for row in batch.to_pylist():
                if row["detail"] is not None:
                    row["detail"] = json.loads(row["detail"])
                    for key, values in row["detail"].items():
                        if isinstance(values, dict) and any(leg in values for leg in legs):
                            row["detail"][key] = {leg: values[leg] for leg in legs if leg in values}
                yield row


def json_lines(rows: Iterable[Row]) -> Iterator[str]:
    """One object a line, without the fields that do not apply."""
    return (json.dumps({key: value for key, value in row.items() if value is not None}) for row in rows)


def spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula, or that looks as if it had got one."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" '").startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def csv_lines(rows: Iterable[Row], columns: Sequence[str] = tuple(SCHEMA.names)) -> Iterator[str]:
    """A header and a line a row. Lists are joined by spaces, and control characters are escaped."""
    line = io.StringIO()
    writer = csv.writer(line)

    def render(values: Iterable[Any]) -> str:
        line.seek(0)
        line.truncate()
        writer.writerow(map(spreadsheet_safe, values))
        return escape_controls(line.getvalue()[:-2])

    def cell(value: Any) -> Any:
        return (
            " ".join(map(str, value))
            if isinstance(value, list)
            else json.dumps(value)
            if isinstance(value, dict)
            else value
        )

    yield render(columns)
    for row in rows:
        yield render(cell(row[column]) for column in columns)


def describe(row: Row) -> str:
    """What an event says, beyond its time, kind and customer."""
    kind = row["event"]
    if kind == "arrival":
        wants = f"wants {' > '.join(row['ranking'])}" if row["ranking"] else "wants nothing"
        return f"{row['segment']} {wants}" + (f" (nest {row['nest']})" if row["nest"] else "")
    if kind == "offer":
        closed: dict[str, list[str]] = {}
        for product, reason in zip(row["closed"], row["reasons"], strict=True):
            closed.setdefault(reason.replace("_", " "), []).append(product)
        shut = (f"{reason}: {some_of(products)}" for reason, products in closed.items())
        return "; ".join([f"open: {some_of(row['offered']) or 'nothing'}", *shut])
    if kind == "booking":
        return f"{row['product']} for {money(row['price'])}, {_OUTCOMES[row['outcome']]}"
    if kind == "lost_sale":
        return f"lost to closure, wanted {row['product']}" if row["product"] else "never interested"
    if kind == "sell_out":
        return f"{row['legs'][0]} has no seat left"
    if kind == "resolve":
        return "; ".join(f"{key.replace('_', ' ')}: {_brief(value)}" for key, value in row["detail"].items())
    cost = {"cancellation": "refund", "denied_boarding": "cost"}.get(kind)
    if kind == "no_show" and row["revenue"]:
        cost = "refund"
    return str(row["product"]) + (f", {cost} {money(-row['revenue'] + 0.0)}" if cost else "")


def _brief(value: Any, outer: bool = True) -> str:
    if isinstance(value, dict) and {"until", "open"} <= value.keys():  # a slot of a timetable
        prices = [f" at {money(price)}" for price in value.get("prices", ())] or [""] * len(value["open"])
        return f"{' '.join(map(operator.add, value['open'], prices)) or 'nothing'} until {value['until']:g}"
    if isinstance(value, dict):
        inside = some_of([f"{key} {_brief(item, False)}" for key, item in value.items()], 12)
    elif isinstance(value, list):
        inside = some_of([_brief(item, False) for item in value], 12)
    else:
        return f"{value:g}" if isinstance(value, float) else str(value)
    return inside if outer else f"({inside})"


def table_lines(rows: Iterable[Row], scenario: Scenario) -> Iterator[str]:
    """Aligned lines, with a heading for each controller and replication."""
    heading = None
    for row in rows:
        if heading != (row["controller"], row["replication"]):
            yield from [""] if heading else []
            heading = row["controller"], row["replication"]
            yield printable(f"{row['controller']}, replication {row['replication']}")
            yield f"{'Time':>8}  {'Event':<15} {'Customer':>8}  Detail"
        customer = "" if row["customer"] is None else row["customer"]
        yield printable(f"{clock(scenario, row['time']):>8}  {row['event']:<15} {customer:>8}  {describe(row)}")
    if heading is None:
        yield "No event matches."
