"""The data behind the page's explorer: one replication's events and stories, cut to a size that can be mailed."""

import json
import textwrap
from collections import defaultdict
from typing import Any

from booksim.report.page.catalogue import markets_by_gap
from booksim.report.text.events import describe, rows_of
from booksim.report.text.stories import Storyteller
from booksim.report.text.terminal import clock
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

MOST_STORIES = 10_000
"""Customers times controllers."""
MOST_BYTES = 6_000_000
MOST_RESOLVES = 120


def _chosen_customers(record: Record, replication: int) -> tuple[list[int], int]:
    """Whole markets, largest contributors first, for as long as they fit. Also return how many customers came."""
    by_market = defaultdict[str, list[int]](list)
    for table in record.stream(record.controllers[0], replication, EventFilter(events=["arrival"])):
        for market, customer in zip(table["market"].to_pylist(), table["customer"].to_pylist(), strict=True):
            by_market[market].append(customer)
    ordered = [customer for market in markets_by_gap(record) for customer in by_market[market]]
    return ordered[: MOST_STORIES // len(record.controllers)], len(ordered)


def explorer_data(record: Record, replication: int) -> dict[str, Any]:
    """Events as [controller, time, time shown, kind, customer, legs, text], and each customer's stories."""
    chosen, came = _chosen_customers(record, replication)
    teller, scenario = Storyteller(record.scenario), record.scenario
    customers: dict[int, dict[str, Any]] = {}
    events = defaultdict[int | None, list[list[Any]]](list)
    for at, name in enumerate(record.controllers):
        own, resolves = defaultdict[int, list[dict[str, Any]]](list), 0
        filters = [EventFilter(events=["sell_out", "resolve"]), *([EventFilter(customers=chosen)] if chosen else [])]
        for row in rows_of(table for wanted in filters for table in record.stream(name, replication, wanted)):
            resolves += row["event"] == "resolve"
            if row["event"] != "resolve" or resolves <= MOST_RESOLVES:
                line = [
                    at,
                    row["time"],
                    clock(scenario, row["time"]),
                    row["event"],
                    row["customer"],
                    row["legs"],
                    textwrap.shorten(describe(row), 240, placeholder=" ..."),
                ]
                events[row["customer"]].append(line)
            if row["customer"] is not None:
                own[row["customer"]].append(row)
        for customer, rows in own.items():
            about = customers.setdefault(
                customer, {"segment": rows[0]["segment"], "wish": teller.wish(rows[0]), "fates": [], "paid": set()}
            )
            about["fates"].append(teller.fate(rows))
            about["paid"].add((rows[2]["product"], rows[2]["price"]) if rows[2]["event"] == "booking" else None)
    kept, size = {}, 0
    for customer in chosen:
        about = customers[customer]
        about["differs"] = len(about.pop("paid")) > 1
        size += len(json.dumps([about, events[customer]]))
        if size > MOST_BYTES:
            break
        kept[customer] = about
    legs = {leg for customer in kept for line in events[customer] for leg in line[5] or ()}
    shared = [line for line in events[None] if line[3] == "resolve" or line[5][0] in legs]
    order = {"resolve": 0, "sell_out": 2}
    lines = [*shared, *(line for customer in sorted(kept) for line in events[customer])]
    lines.sort(key=lambda line: (line[1], line[0], order.get(line[3], 1)))
    return {
        "replication": replication,
        "came": came,
        "customers": kept,
        "events": lines,
        "legs": [leg.id for leg in scenario.legs if leg.id in legs],
    }
