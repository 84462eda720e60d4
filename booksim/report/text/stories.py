"""Customers' stories in words."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from booksim.errors import InputError, some_of
from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import printable
from booksim.report.text.events import Row, rows_of
from booksim.report.text.terminal import WIDTH, clock, count, money
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

MOST_REASONS = 8

_OUTCOMES = {
    "first_choice": "their first choice",
    "bought_up": "buying up",
    "bought_down": "buying down",
    "another_flight": "on another flight",
}


class Storyteller:
    """Tells what one customer wanted, and what became of them under a controller, from their events."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.products = scenario, {product.id: product for product in scenario.products}

    def _when(self, time: float) -> str:
        shown = clock(self.scenario, time)
        return (
            f"{shown.removesuffix('d')} days before departure"
            if self.scenario.time_unit == "days"
            else f"at time {shown}"
        )

    def wish(self, arrival: Row) -> str:
        """Who they are and what they want."""
        who = (
            f"They belong to segment {arrival['segment']}, and shopped in market {arrival['market']}, "
            f"{self._when(arrival['time'])}."
        )
        if not arrival["ranking"]:
            return f"{who} At the listed fares they would buy nothing."
        ranking = some_of([f"{name} ({money(self.products[name].fare)})" for name in arrival["ranking"]], MOST_REASONS)
        nest = f" Their first choice is in nest {arrival['nest']}." if arrival["nest"] else ""
        return f"{who} They would buy, best first: {ranking}.{nest}"

    def fate(self, events: Sequence[Row]) -> list[str]:
        """What they did, then why each better choice was closed, what was open, and anything later."""
        arrival, offer, decision, *later = events
        ranking = arrival["ranking"] if decision["ranking"] is None else decision["ranking"]
        if decision["event"] == "booking":
            lines = [f"Bought {decision['product']} for {money(decision['price'])}, {_OUTCOMES[decision['outcome']]}."]
            better = ranking[: ranking.index(decision["product"])]
        else:
            lines, better = ["Left without buying." if ranking else "Was never interested."], ranking
        if ranking != arrival["ranking"]:
            lines.append(f"At the prices asked, they would buy: {some_of(ranking) or 'nothing'}.")
        lines += [self._why(offer, offer["closed"].index(name)) for name in better[:MOST_REASONS]]
        if len(better) > MOST_REASONS:
            lines.append(f"{count(len(better) - MOST_REASONS, 'more better choice')} closed too.")
        shown = [f"{name} ({money(price)})" for name, price in zip(offer["offered"], offer["prices"], strict=True)]
        lines.append(f"Open: {some_of(shown) or 'nothing'}.")
        for event in later:
            cost = money(0.0 - event["revenue"])
            lines.append(
                {
                    "cancellation": f"Cancelled {self._when(event['time'])}, with a refund of {cost}.",
                    "no_show": f"Did not show up, and got a refund of {cost}."
                    if event["revenue"]
                    else "Did not show up.",
                    "denied_boarding": f"Was denied boarding, at a cost of {cost}.",
                }[event["event"]]
            )
        return lines

    def _why(self, offer: Row, at: int) -> str:
        product, reason = self.products[offer["closed"][at]], offer["reasons"][at]
        cost = money(offer["seat_costs"][at]) if offer["seat_costs"] else ""
        unit = "days" if self.scenario.time_unit == "days" else "time units"
        return f"{product.id} was " + {
            "sold_out": "sold out.",
            "fare_rule": f"closed by a fare rule: it must be bought {product.advance_purchase:g} {unit} ahead.",
            "price": (
                "closed by the controller's price: "
                f"its fare of {money(product.fare)} was no more than the {cost} put on its seats."
            ),
            "buy_up": (
                f"closed although its fare beat the seat price of {cost}, "
                "since the controller expected more from steering shoppers to other products."
            ),
            "limit": "closed by the controller's booking limit.",
            "timetable": "not in the controller's timetable at that time.",
        }.get(reason, "closed by the controller.")


def story_lines(record: Record, controllers: Sequence[str], replication: int, customer: int) -> Iterator[str]:
    """One customer's story under each controller. Raises InputError if there is no such customer."""
    teller = Storyteller(record.scenario)

    def wrapped(text: str, indent: int) -> list[str]:
        return textwrap.wrap(
            printable(text),
            WIDTH,
            initial_indent=" " * indent,
            subsequent_indent=" " * (indent and indent + 2),
            break_on_hyphens=False,
        )

    for at, name in enumerate(controllers):
        events = list(rows_of(record.stream(name, replication, EventFilter(customers=[customer]))))
        if not events:
            came = record.table("replications", name)["customers"][replication]
            raise InputError(
                f"Replication {replication} has no customer {customer}. Its {came:,} customers are numbered from 0."
            )
        if at == 0:
            yield from wrapped(f"Customer {customer}, replication {replication}. {teller.wish(events[0])}", 0)
        yield from ("", printable(name))
        for line in teller.fate(events):
            yield from wrapped(line, 2)


def difference_lines(
    rows: Iterable[Row], scenario: Scenario, first: str, second: str, replication: int
) -> Iterator[str]:
    """The customers whom two controllers treated differently, with the running gap."""
    segment = min(max(7, *(len(printable(item.id)) for item in scenario.segments)), 24)
    width = min(max(len(printable(item.id)) for item in scenario.products), 24) + 7

    def line(*cells: object) -> str:
        return "{:>8} {:>8}  {:<{s}}  {:<{w}} {:<{w}} {:>7} {:>9}".format(*map(printable, cells), s=segment, w=width)

    def signed(amount: float) -> str:
        return ("+" if amount > 0 else "") + money(amount)

    yield printable(f"Replication {replication}. A is {first}, B is {second}, and the gap is B less A.")
    yield line("Customer", "Time", "Segment", "A", "B", "Gap", "Running")
    total, people = 0.0, 0
    for row in rows:
        bought = (
            f"{row[f'product_{side}']} {money(row[f'revenue_{side}'])}" if row[f"product_{side}"] else "-"
            for side in "ab"
        )
        total, people = row["running_gap"], people + 1
        yield line(
            row["customer"], clock(scenario, row["time"]), row["segment"], *bought, signed(row["gap"]), signed(total)
        )
    yield printable(
        f"{count(people, 'customer')} treated differently. On them, "
        f"{second} earned {money(abs(total))} {'less' if total < 0 else 'more'} than {first}."
    )
