"""The data behind the page's explorer: one replication's events and stories, cut to a size that can be mailed."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from booksim.model.schema.cabins import cabin_ids
from booksim.model.schema.scenario import Scenario
from booksim.report.page.catalogue import markets_by_gap
from booksim.report.text.events import Row, describer_for, forecast_of, plan_and_forecast, rows_of
from booksim.report.text.stories import Storyteller
from booksim.report.text.terminal import clock
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

MOST_STORIES = 10_000
"""Customers times controllers."""
MOST_BYTES = 6_000_000
MOST_RESOLVES = 120
"""For each controller."""

_LONGEST_TEXT = 240
_ORDER_AT_ONE_TIME = {"resolve": -1, "sell_out": 1}
"""A re-solve comes before a customer's events, which rank 0, and a sell-out after them."""


class _Line(NamedTuple):
    """An event in the explorer's list. The page gets it as an array, so page.js depends on this order."""

    controller: int
    """Its place in the line-up."""
    time: float
    time_shown: str
    event: str
    customer: int | None
    legs: list[str]
    text: str


def explorer_data(record: Record, replication: int) -> dict[str, Any]:
    """The events and the stories of as many of a replication's customers as fit."""
    everyone = _customers_by_interest(record, replication)
    chosen = everyone[: MOST_STORIES // len(record.controllers)]

    collection = _Collection(record.scenario)
    for place, name in enumerate(record.controllers):
        collection.add(place, _events(record, name, replication, chosen))
    stories = collection.stories_that_fit(chosen)

    own_lines = [line for customer in sorted(stories) for line in collection.lines[customer]]
    legs = {leg for line in own_lines for leg in line.legs or ()}
    shared_lines = [line for line in collection.lines[None] if line.event == "resolve" or line.legs[0] in legs]
    lines = shared_lines + own_lines
    lines.sort(key=lambda line: (line.time, line.controller, _ORDER_AT_ONE_TIME.get(line.event, 0)))
    return {
        "replication": replication,
        "came": len(everyone),
        "customers": stories,
        "events": lines,
        "legs": [leg for leg in record.with_cabins(leg.id for leg in record.scenario.legs) if leg in legs],
    }


def _customers_by_interest(record: Record, replication: int) -> list[int]:
    """A replication's customers market by market, the largest contributors to the gap first."""
    by_market = defaultdict[str, list[int]](list)
    for table in record.stream(record.controllers[0], replication, EventFilter(events=["arrival"])):
        for market, customer in zip(table["market"].to_pylist(), table["customer"].to_pylist(), strict=True):
            by_market[market].append(customer)
    return [customer for market in markets_by_gap(record) for customer in by_market[market]]


def _events(record: Record, controller: str, replication: int, customers: list[int]) -> Iterator[Row]:
    """One controller's sell-outs and first re-solves, then the events of `customers`."""
    resolves = 0
    for row in rows_of(record.stream(controller, replication, EventFilter(events=["sell_out", "resolve"]))):
        if row["event"] == "resolve":
            resolves += 1
            if resolves > MOST_RESOLVES:
                continue
        yield row
    if customers:
        yield from rows_of(record.stream(controller, replication, EventFilter(customers=customers)))


class _Collection:
    """Lines and stories by customer, gathered one controller at a time. Lines of no customer are under None."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.teller = Storyteller(scenario)
        self.leg_of_cabin = {cabin: leg.id for leg in scenario.legs for cabin in cabin_ids(leg)}
        self.describe = describer_for(scenario)
        self.lines = defaultdict[int | None, list[_Line]](list)
        self.stories: dict[int, dict[str, Any]] = {}
        self.purchases = defaultdict[int, set[tuple[str, float] | None]](set)

    def add(self, controller: int, rows: Iterator[Row]) -> None:
        by_customer = defaultdict[int, list[Row]](list)
        plans = []
        for row in rows:
            self.lines[row["customer"]] += [self._line(controller, part) for part in plan_and_forecast(row)]
            if row["event"] == "resolve":
                plans.append(row)
            if row["customer"] is not None:
                by_customer[row["customer"]].append(row)
        has_all_plans = len(plans) < MOST_RESOLVES
        forecasts = [plan for plan in plans if has_all_plans and forecast_of(plan["detail"])]
        for customer, events in by_customer.items():
            self._add_fate(customer, events, forecasts)

    def stories_that_fit(self, customers: list[int]) -> dict[int, dict[str, Any]]:
        """The stories of the first of `customers`, for as long as they and their lines stay within `MOST_BYTES`."""
        kept = {}
        size = 0
        for customer in customers:
            story = self.stories[customer] | {"differs": len(self.purchases[customer]) > 1}
            size += len(json.dumps([story, self.lines[customer]]))
            if size > MOST_BYTES:
                break
            kept[customer] = story
        return kept

    def _line(self, controller: int, row: Row) -> _Line:
        time_shown = clock(self.scenario, row["time"])
        text = textwrap.shorten(self.describe(row), _LONGEST_TEXT, placeholder=" ...")
        legs = row["legs"] and list(dict.fromkeys([*row["legs"], *map(self.leg_of_cabin.get, row["legs"])]))
        return _Line(controller, row["time"], time_shown, row["event"], row["customer"], legs, text)

    def _add_fate(self, customer: int, events: list[Row], plans: list[Row]) -> None:
        arrival, _offer, decision, *_later = events
        if customer not in self.stories:
            self.stories[customer] = {"segment": arrival["segment"], "wish": self.teller.wish(arrival), "fates": []}
        self.stories[customer]["fates"].append(self.teller.fate(events, plans))
        purchase = (decision["product"], decision["price"]) if decision["event"] == "booking" else None
        self.purchases[customer].add(purchase)
