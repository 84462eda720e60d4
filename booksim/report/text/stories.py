"""Customers' stories in words."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from booksim.errors import InputError, some_of
from booksim.model.cabins import with_cabins
from booksim.model.rivals.carriers import products_of
from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import printable
from booksim.report.text.events import Row, by_head, classes_in_words, cost_of, forecast_of, party_of, price_of, rows_of
from booksim.report.text.terminal import WIDTH, clock, count, money, more_or_less, time_units
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record

MOST_REASONS = 8

_OUTCOMES = {
    "first_choice": "their first choice",
    "bought_up": "buying up",
    "bought_down": "buying down",
    "another_flight": "on another flight",
    "flew_with_rival": "and so flew with a rival",
}
_WITHOUT_BUYING = {
    "lost_to_closure": "Left without buying.",
    "lost_to_fare_rule": "Left without buying, too late for every fare that they would buy.",
    "never_interested": "Was never interested.",
}
_STAYING_HOME = {
    "lost_to_closure": "Stayed home, since no airline had anything open that they would buy.",
    "lost_to_fare_rule": "Stayed home, too late for every fare that they would buy.",
    "never_interested": "Stayed home, and was never interested.",
}
"""In place of those, where there are rivals."""
_NOT_BY_A_PLAN = ("sold_out", "too_few_seats", "fare_rule")
_STAYED_HOME = "stayed home"
_WIDEST_ID = 24
"""A longer id overflows its column, so that it does not widen every line."""
_PARTY_WIDTH = len("2 x ")
_REVENUE_WIDTH = 7


class Storyteller:
    """Tells what one customer wanted, and what became of them under a controller, from their events."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.products = {product.id: product for product in scenario.products}
        carriers = scenario.carriers() if scenario.rival_specs() else []
        self.carrier_of = {product.id: name for name in carriers for product in products_of(scenario, name)}
        self.without_buying = _STAYING_HOME if carriers else _WITHOUT_BUYING

    def _named(self, product: str) -> str:
        """With its carrier, if there are several."""
        return f"{self.carrier_of[product]}'s {product}" if self.carrier_of else product

    def _when(self, time: float) -> str:
        shown = clock(self.scenario, time)
        if self.scenario.time_unit == "days":
            return f"{shown.removesuffix('d')} days before departure"
        return f"at time {shown}"

    def wish(self, arrival: Row) -> str:
        """Who they are and what they want."""
        who = (
            f"They belong to segment {arrival['segment']}, and shopped in market {arrival['market']}, "
            f"{self._when(arrival['time'])}."
        )
        if party_of(arrival) > 1:
            who += f" They are a party of {party_of(arrival)}."
        if not arrival["ranking"]:
            return f"{who} At the listed fares they would buy nothing."
        with_fares = [f"{self._named(name)} ({money(self.products[name].fare)})" for name in arrival["ranking"]]
        nest = f" Their first choice is in nest {arrival['nest']}." if arrival["nest"] else ""
        return f"{who} They would buy, best first: {some_of(with_fares, MOST_REASONS)}.{nest}"

    def fate(self, events: Sequence[Row], plans: Sequence[Row]) -> list[str]:
        """What they did, then why each better choice was closed, what was open, and anything later.

        `plans` are the replication's re-solves, from which it tells the forecast that closed their best choice.
        """
        arrival, offer, decision, *later = events
        ranking = arrival["ranking"] if decision["ranking"] is None else decision["ranking"]
        if decision["event"] == "booking":
            bought = self._named(decision["product"])
            lines = [f"Bought {bought} for {price_of(decision)}, {_OUTCOMES[decision['outcome']]}."]
            better_choices = ranking[: ranking.index(decision["product"])]
        else:
            lines = [self.without_buying[decision["outcome"]]]
            better_choices = ranking
        if ranking != arrival["ranking"]:
            lines.append(f"At the prices asked, they would buy: {some_of(ranking) or 'nothing'}.")

        lines += [f"{self._named(name)} was {self._why_closed(offer, name)}." for name in better_choices[:MOST_REASONS]]
        untold = len(better_choices) - MOST_REASONS
        if untold > 0:
            lines.append(f"{count(untold, 'more better choice')} closed too.")

        if better_choices:
            lines += self._forecast_behind(offer, better_choices[0], plans)
        lines += self._what_was_open(offer)
        return lines + [self._after_booking(event) for event in later]

    def _forecast_behind(self, offer: Row, name: str, plans: Sequence[Row]) -> list[str]:
        """A line for each leg of a product that a learner has closed."""
        if offer["reasons"][offer["closed"].index(name)] in _NOT_BY_A_PLAN:
            return []
        carrier = self.carrier_of.get(name)
        own = [plan for plan in plans if plan["time"] <= offer["time"] and carrier in (None, plan["carrier"])]
        if not own:
            return []
        latest = own[-1]
        legs = with_cabins(self.products[name].legs, self.scenario.legs)
        return [
            f"The forecast for {leg}, {self._when(latest['time'])}, was {classes_in_words(passengers)}."
            for leg, passengers in forecast_of(latest["detail"]).items()
            if leg in legs
        ]

    def _what_was_open(self, offer: Row) -> list[str]:
        """A line for each carrier in the market."""
        in_market = [*offer["offered"], *offer["closed"]]
        by_carrier: dict[str | None, list[str]] = {self.carrier_of.get(name): [] for name in in_market}
        for name, price in zip(offer["offered"], offer["prices"], strict=True):
            by_carrier[self.carrier_of.get(name)].append(f"{name} ({money(price)})")
        lines = []
        for carrier, offered in by_carrier.items():
            where = f" at {carrier}" if carrier else ""
            lines.append(f"Open{where}: {some_of(offered) or 'nothing'}.")
        return lines or ["Open: nothing."]

    def _why_closed(self, offer: Row, name: str) -> str:
        product = self.products[name]
        position = offer["closed"].index(name)
        seat_cost = money(offer["seat_costs"][position]) if offer["seat_costs"] else ""
        match offer["reasons"][position]:
            case "sold_out":
                return "sold out"
            case "too_few_seats":
                return f"left with too few seats for all {party_of(offer)}"
            case "fare_rule":
                notice = f"{product.advance_purchase:g} {time_units(self.scenario)}"
                return f"closed by a fare rule: it must be bought {notice} ahead"
            case "price":
                return (
                    "closed by the controller's price: "
                    f"its fare of {money(product.fare)} was no more than the {seat_cost} put on its seats"
                )
            case "buy_up":
                return (
                    f"closed although its fare beat the seat price of {seat_cost}, "
                    "since the controller expected more from steering shoppers to other products"
                )
            case "limit":
                return "closed by the controller's booking limit"
            case "timetable":
                return "not in the controller's timetable at that time"
            case _:
                return "closed by the controller"

    def _after_booking(self, event: Row) -> str:
        """A cancellation, an upgrade, a denied boarding or a no-show."""
        if event["event"] == "upgrade":
            return "Found their cabin full at departure, and got an upgrade at no charge."
        if event["event"] == "cancellation":
            return f"Cancelled {self._when(event['time'])}, with a refund of {cost_of(event)}."
        if event["event"] == "denied_boarding":
            return f"Was denied boarding, at a cost of {cost_of(event)}."
        if event["revenue"]:
            return f"Did not show up, and got a refund of {cost_of(event)}."
        return "Did not show up."


def count_customers(record: Record, controller: str, replication: int) -> int:
    """Those who have a number in the log. A party is one."""
    return sum(1 for _ in rows_of(record.stream(controller, replication, EventFilter(events=["arrival"]))))


def no_such_customer(customer: int, replication: int, came: int) -> InputError:
    """The error for a number beyond those who came."""
    return InputError(
        f"Replication {replication} has no customer {customer}. Its {came:,} customers are numbered from 0."
    )


def story_lines(record: Record, controllers: Sequence[str], replication: int, customer: int) -> Iterator[str]:
    """One customer's story under each controller. Raises InputError if there is no such customer."""
    teller = Storyteller(record.scenario)
    for number, name in enumerate(controllers):
        events = list(rows_of(record.stream(name, replication, EventFilter(customers=[customer]))))
        if not events:
            raise no_such_customer(customer, replication, count_customers(record, name, replication))
        if number == 0:
            yield from _wrapped(f"Customer {customer}, replication {replication}. {teller.wish(events[0])}")
        yield ""
        yield printable(name)
        resolves = EventFilter(events=["resolve"])
        plans = list(rows_of(record.stream(name, replication, resolves))) if record.manifest.layout else []
        for line in teller.fate(events, plans):
            yield from _wrapped(line, indent="  ")


def _wrapped(text: str, indent: str = "") -> list[str]:
    """Lines after the first are indented twice."""
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False
    )


def difference_lines(
    rows: Iterable[Row], scenario: Scenario, first: str, second: str, replication: int
) -> Iterator[str]:
    """The customers whom two controllers treated differently, with the running gap."""
    segment_width = _id_width(["Segment", *(segment.id for segment in scenario.segments)])
    purchase_width = _id_width(product.id for product in scenario.products) + _REVENUE_WIDTH
    if scenario.has_parties():
        purchase_width += _PARTY_WIDTH
    if rivals := scenario.rival_specs():
        purchase_width = max(purchase_width, _id_width([_STAYED_HOME, *map(_flew_with, rivals)]))

    def line(*cells: object) -> str:
        customer, time, segment, under_a, under_b, gap, running_gap = map(printable, cells)
        return (
            f"{customer:>8} {time:>8}  {segment:<{segment_width}}  "
            f"{under_a:<{purchase_width}} {under_b:<{purchase_width}} {gap:>7} {running_gap:>9}"
        )

    yield printable(f"Replication {replication}. A is {first}, B is {second}, and the gap is B less A.")
    yield line("Customer", "Time", "Segment", "A", "B", "Gap", "Running")
    total_gap = 0.0
    customers = 0
    for row in rows:
        total_gap = row["running_gap"]
        customers += 1
        yield line(
            row["customer"],
            clock(scenario, row["time"]),
            row["segment"],
            _purchase(row, "a", scenario.airline),
            _purchase(row, "b", scenario.airline),
            _signed(row["gap"]),
            _signed(total_gap),
        )
    yield printable(
        f"{count(customers, 'customer')} treated differently. On them, "
        f"{second} earned {more_or_less(total_gap)} than {first}."
    )


def _id_width(ids: Iterable[str]) -> int:
    longest = max(len(printable(name)) for name in ids)
    return min(longest, _WIDEST_ID)


def _purchase(row: Row, side: str, airline: str | None) -> str:
    """What a customer did on one side. A row has carriers only if there are rivals."""
    product = row[f"product_{side}"]
    if not product:
        return _STAYED_HOME if f"carrier_{side}" in row else "-"
    carrier = row.get(f"carrier_{side}") or airline
    if carrier != airline:
        return _flew_with(str(carrier))
    return f"{product} {by_head(row[f'revenue_{side}'], party_of(row))}"


def _flew_with(rival: str) -> str:
    return f"flew with {rival}"


def _signed(amount: float) -> str:
    return f"+{money(amount)}" if amount > 0 else money(amount)
