"""Turns the state of the arrays into events with names."""

from collections.abc import Iterator

import numpy as np

from booksim.control.events import OUTCOMES, Event
from booksim.control.rules import Rule, reason_of
from booksim.engine import steps
from booksim.engine.customers.arrivals import Customers
from booksim.engine.customers.choosing import reveal
from booksim.engine.sellers.replication import Replication
from booksim.engine.steps import Bookings
from booksim.model.schema.choice import NestedLogit


class Narrator:
    """Describes one replication. Customers are numbered from 0 in order of arrival."""

    def __init__(self, run: Replication, bookings: Bookings, customers: Customers, row: int) -> None:
        self.run, self.bookings, self.marketplace = run, bookings, run.seller.marketplace
        self.truth, self.problem = run.seller.truth, run.seller.problem
        self.products = self.truth.scenario.products
        own = slice(customers.start[row], customers.start[row + 1])
        self.segments, self.keys, self.wanted = customers.segment[own], customers.key[own], customers.wanted[own]
        self._listed = np.full(len(self.products), -1.0)
        self._reluctance = np.zeros(len(bookings.reluctance))

    def _about(self, kind: str, number: int, product: int = -1) -> Event:
        segment = self.segments[number]
        market = self.truth.market_ids[self.marketplace.true_market[segment]]
        event = Event(self.run.state.time, kind, number, self.truth.segment_ids[segment], market)
        if product >= 0:
            event.product, event.legs = self.products[product].id, list(self.products[product].legs)
        return event

    def _ranking(self, number: int, at_prices: bool) -> list[int]:
        """The options that the customer would buy at all, best first."""
        tastes, segment = self.marketplace.tastes, self.segments[number]
        prices = self.run.inventory.price if at_prices else self._listed
        away = reveal(
            tastes, segment, self.keys[number], self.wanted[number], prices, self.marketplace.fare, self._reluctance
        )
        first = int(tastes.option_start[segment])
        values = self._reluctance[: tastes.option_start[segment + 1] - first].tolist()
        return [first + at for at in sorted(range(len(values)), key=values.__getitem__) if values[at] < away]

    def arrival(self, number: int, with_ranking: bool) -> Event:
        """The customer, and what they would buy at the listed fares."""
        if not with_ranking:
            return self._about("arrival", number)
        tastes, segment, options = (
            self.marketplace.tastes,
            self.segments[number],
            self._ranking(number, at_prices=False),
        )
        event = self._about("arrival", number, tastes.product[options[0]] if options else -1)
        event.ranking = [self.products[product].id for product in tastes.product[options].tolist()]
        choice = self.truth.scenario.segments[segment].choice
        if options and isinstance(choice, NestedLogit):
            nest = tastes.nest[options[0]] - tastes.nest_start[segment]
            event.nest = choice.nests[nest].name or str(nest + 1)
        return event

    def offer(self, number: int, rule: Rule, by_rule: set[int] | None) -> Event:
        """What is open, and why the rest is closed. `by_rule` is what the rule left open, if Python narrowed that."""
        inventory, network, event = self.run.inventory, self.marketplace.network, self._about("offer", number)
        market = self.marketplace.true_market[self.segments[number]]
        members = self.truth.members(market)
        reason = reason_of(type(rule))
        event.offered, event.closed, event.reasons, prices, closed = [], [], [], [], []
        for product, is_open in zip(members.tolist(), inventory.work.offered[members].tolist(), strict=True):
            if is_open:
                event.offered.append(self.products[product].id)
                prices.append(
                    float(inventory.price[product] if inventory.price[product] >= 0 else self.marketplace.fare[product])
                )
                continue
            closed.append(product)
            event.closed.append(self.products[product].id)
            if event.time >= network.closes[product]:
                event.reasons.append("fare_rule")
            elif inventory.full_legs[product]:
                event.reasons.append("sold_out")
            elif by_rule is not None and product in by_rule:
                event.reasons.append("controller")
            else:
                event.reasons.append(
                    "buy_up"
                    if reason == "price" and inventory.work.margin[product] > 1e-5 * network.fare[product]
                    else reason
                )
        event.prices = prices
        if reason == "price":
            event.seat_costs = (network.fare[closed] - inventory.work.margin[closed]).round(2).tolist()
        legs = self.truth.network.market_legs[
            self.truth.network.market_leg_start[market] : self.truth.network.market_leg_start[market + 1]
        ]
        event.legs = [self.truth.leg_ids[leg] for leg in legs.tolist()]
        return event

    def decision(self, number: int, outcome: int, at_prices: bool) -> Event:
        """The booking or the lost sale. If prices were asked, it carries the customer's ranking at those."""
        bought = self.bookings.bought[number]
        ranking = (
            self.marketplace.tastes.product[self._ranking(number, at_prices)].tolist()
            if bought < 0 or at_prices
            else []
        )
        if bought >= 0:
            event = self._about("booking", number, bought)
            event.price = event.revenue = float(self.bookings.paid[number])
        else:
            event = self._about("lost_sale", number, ranking[0] if ranking else -1)
        event.outcome = OUTCOMES[outcome]
        if at_prices:
            event.ranking = [self.products[product].id for product in ranking]
        return event

    def sell_outs(self, legs: list[str]) -> Iterator[Event]:
        """An event for each of these legs that has no seat left."""
        state = self.run.state
        return (Event(state.time, "sell_out", legs=[leg]) for leg in legs if state.seats_left[leg] <= 0)

    def resolve(self) -> Event | None:
        """The controller's plan as it now stands, if it has anything to say."""
        run = self.run
        detail = run.call(lambda: dict(run.rule.describe(self.problem, run.state.seats.copy(), run.state.time)))
        detail |= run.call(lambda: dict(run.controller.explain(run.state)))
        return Event(run.state.time, "resolve", detail=detail) if detail or run.state.time > 0 else None

    def change_of_fate(self, number: int) -> Event:
        """The cancellation, no-show or denied boarding of a customer who had booked."""
        product, paid, fate = (
            self.bookings.bought[number],
            float(self.bookings.paid[number]),
            self.bookings.fate[number],
        )
        kind, cost = {
            steps.CANCELLED: ("cancellation", paid * float(self.marketplace.refund[product])),
            steps.ABSENT: ("no_show", paid * float(self.marketplace.no_show_refund[product])),
            steps.BUMPED: ("denied_boarding", paid + self.marketplace.denied_cost),
        }[fate]
        event = self._about(kind, number, product)
        event.price, event.revenue = paid, 0.0 - cost
        return event
