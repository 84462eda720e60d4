"""Turns the state of the arrays into events with names."""

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from booksim.control.events import OUTCOMES, Event
from booksim.control.rules import Rule, reason_of
from booksim.control.rules.inventory import LISTED_FARE
from booksim.engine.customers.choosing import Prices, reveal
from booksim.engine.customers.odds import NOTHING
from booksim.engine.replication import AirlineAtWork, Replication
from booksim.engine.world import ABSENT, CANCELLED, FLYING, UPGRADED
from booksim.model.population import STRANDED
from booksim.model.problem import Problem
from booksim.model.schema.choice import NestedLogit

CLEAR_MARGIN = 1e-5
"""A product that beats its seat prices by this share of its fare, and is closed all the same, is closed for buy-up."""


class Narrator:
    """Describes one replication. A customer's `number` counts from 0 in order of arrival."""

    def __init__(self, run: Replication) -> None:
        self.run = run
        self.marketplace = run.world.marketplace
        self.bookings = run.world.bookings
        self.truth = run.seller.truth
        self.population = self.truth.population
        self.tastes = self.population.tastes
        self.products = self.truth.scenario.products
        customers = run.world.customers
        own = slice(customers.start[run.row], customers.start[run.row + 1])
        self.segments = customers.segment[own]
        self.keys = customers.key[own]
        self.parties: list[int] = customers.party[own].tolist()
        # Events number the base's customers first, so that a market which a change has opened renumbers nobody.
        in_order_of_label = np.argsort(self.segments >= self.population.base_segments, kind="stable")
        self.labels: list[int] = np.argsort(in_order_of_label).tolist()
        self._listed_fares = np.full(len(self.products), LISTED_FARE)
        self._reluctance = np.zeros(len(self.bookings.reluctance))

    def arrival(self, number: int, with_ranking: bool) -> Event:
        """The customer, and what they would buy at the listed fares."""
        if not with_ranking:
            return self._about("arrival", number)
        tastes = self.tastes
        segment = self.segments[number]
        options = self._ranking(number, at_prices=False)
        event = self._about("arrival", number, tastes.product[options[0]] if options else NOTHING)
        event.ranking = self._product_ids(options)
        choice = self.population.now.choices[segment]
        if options and isinstance(choice, NestedLogit):
            nest = tastes.nest[options[0]] - tastes.nest_start[segment]
            event.nest = choice.nest_names()[nest]
        return event

    def offer(self, number: int, rules: Sequence[Rule], left_by_rules: Container[int]) -> Event:
        """What is open, and why the rest is closed. Controllers in Python chose from `left_by_rules`."""
        inventory = self.run.world.inventory
        market = self.marketplace.true_market[self.segments[number]]
        members = self.truth.members(market)
        is_open = inventory.work.offered[members]
        offered = members[is_open]
        closed = members[~is_open]
        rule_reasons = [reason_of(type(rules[self._airline_of(product)])) for product in closed.tolist()]
        event = self._about("offer", number)
        event.offered = [self.products[product].id for product in offered.tolist()]
        event.prices = [self._price(product) for product in offered.tolist()]
        event.closed = [self.products[product].id for product in closed.tolist()]
        event.reasons = [
            self._why_closed(product, reason, left_by_rules)
            for product, reason in zip(closed.tolist(), rule_reasons, strict=True)
        ]
        if any(reason_of(type(rule)) == "price" for rule in rules):
            seat_costs = self.marketplace.network.fare[closed] - inventory.work.margin[closed]
            has_price = [reason == "price" for reason in rule_reasons]
            event.seat_costs = np.where(has_price, seat_costs.round(2), np.nan).tolist()
        event.legs = [self.truth.leg_ids[leg] for leg in self.truth.market_legs(market).tolist()]
        return event

    def empty_offer(self, number: int) -> Event:
        """The offer to a customer for whom the airline has no product."""
        return replace(self._about("offer", number), offered=[], prices=[], closed=[], reasons=[], legs=[])

    def decision(self, number: int, outcome: int, at_prices: bool) -> Event:
        """The booking or the lost sale. If prices were asked, it carries the customer's ranking at those."""
        bought = self.bookings.bought[number]
        options = self._ranking(number, at_prices) if bought < 0 or at_prices else []
        if bought >= 0:
            event = self._about("booking", number, bought)
            event.price = float(self.bookings.paid[number])
            event.revenue = event.price * (event.party or 1)
        else:
            wanted = self.tastes.product[options[0]] if options else NOTHING
            event = self._about("lost_sale", number, wanted)
        event.outcome = OUTCOMES[outcome]
        if at_prices:
            event.ranking = self._product_ids(options)
        return event

    def sell_outs(self, legs: list[str]) -> list[Event]:
        """An event for each of these legs that has no seat left."""
        events = []
        for name in legs:
            number = self.truth.leg_number[name]
            if self.run.world.inventory.seats[number] <= 0:
                carrier = self.truth.scenario.carrier_of(self.truth.scenario.legs[number])
                events.append(Event(self.run.time, "sell_out", legs=[name], carrier=carrier))
        return events

    def resolve(self, airline: AirlineAtWork) -> Event | None:
        """A controller's plan as it now stands, if it has anything to say."""
        state = airline.state
        problem = airline.prepared.problem
        detail = airline.call(lambda: dict(airline.rule.describe(problem, state.seats.copy(), state.time)))
        detail |= airline.call(lambda: dict(airline.controller.explain(state)))
        if problem.is_learned:
            detail["forecast"] = _forecast(problem, state.time)
        if not (detail or state.time > 0):
            return None
        return Event(state.time, "resolve", detail=detail, carrier=airline.prepared.carrier.name)

    def change_of_fate(self, number: int) -> Event:
        """The cancellation, no-show, upgrade or denied boarding of a customer who had booked."""
        product = self.bookings.bought[number]
        paid = float(self.bookings.paid[number])
        fate = self.bookings.fate[number]
        if fate == CANCELLED:
            event = self._about("cancellation", number, product)
            cost = paid * float(self.marketplace.refund[product])
        elif fate == ABSENT:
            event = self._about("no_show", number, product)
            cost = paid * float(self.marketplace.no_show_refund[product])
        elif fate == UPGRADED:
            event = self._about("upgrade", number, product)
            upgraded_into = self._upgrades.get(number, {})
            event.legs = [*self.products[product].legs, *upgraded_into]
            event.detail = {"upgraded_into": upgraded_into}
            cost = 0.0
        else:
            event = self._about("denied_boarding", number, product)
            cost = paid + self.marketplace.denied_cost
        event.price = paid
        event.revenue = 0.0 - cost * (event.party or 1)  # which is never -0.0
        return event

    @cached_property
    def _upgrades(self) -> dict[int, dict[str, int]]:
        """By upgraded customer, the passengers in each better cabin. Ask only after departure.

        The kernels keep no record of who sits where, so this seats everyone again in the same order.
        """
        cabins = self.truth.supply.cabins
        boarding = self.truth.supply.boarding
        people = len(self.segments)
        bought = self.bookings.bought[:people]
        empty = cabins.seats.copy()
        upgrades: dict[int, dict[str, int]] = {}
        for fate in (FLYING, UPGRADED):
            for number in np.flatnonzero((bought >= 0) & (self.bookings.fate[:people] == fate)).tolist():
                party = self.parties[number] if self.parties else 1
                first, end = boarding.route_start[bought[number] : bought[number] + 2]
                for own in boarding.route[first:end].tolist():
                    for cabin, passengers in cabins.seat(empty, own, party).items():
                        if cabin != own:
                            upgrades.setdefault(number, {})[self.truth.leg_ids[cabin]] = passengers
        return upgrades

    def _about(self, kind: str, number: int, product: int = NOTHING) -> Event:
        segment = self.segments[number]
        market = self.marketplace.true_market[segment]
        market_id = self.population.market_ids[segment] if market == STRANDED else self.truth.market_ids[market]
        event = Event(self.run.time, kind, self.labels[number], self.population.segment_ids[segment], market_id)
        event.party = self.parties[number] if self.parties else None
        if product >= 0:
            event.product = self.products[product].id
            event.legs = list(self.products[product].legs)
            event.carrier = self.run.seller.airlines[self._airline_of(product)].carrier.name
        return event

    def _airline_of(self, product: int) -> int:
        for number, airline in enumerate(self.run.seller.airlines):
            if airline.carrier.products.start <= product < airline.carrier.products.stop:
                return number
        raise IndexError(product)

    def _ranking(self, number: int, at_prices: bool) -> list[int]:
        """The options that the customer would buy at all, best first."""
        tastes = self.tastes
        segment = self.segments[number]
        asked = self.run.world.inventory.price if at_prices else self._listed_fares
        prices = Prices(asked, self.marketplace.fare)
        to_walk_away = reveal(self.marketplace.preferences, segment, self.keys[number], prices, self._reluctance)
        first = int(tastes.option_start[segment])
        reluctance = self._reluctance[: tastes.option_start[segment + 1] - first].tolist()
        ranked = sorted(range(len(reluctance)), key=reluctance.__getitem__)
        return [first + at for at in ranked if reluctance[at] < to_walk_away]

    def _product_ids(self, options: list[int]) -> list[str]:
        return [self.products[product].id for product in self.tastes.product[options].tolist()]

    def _price(self, product: int) -> float:
        asked = self.run.world.inventory.price[product]
        return float(asked if asked >= 0 else self.marketplace.fare[product])

    def _why_closed(self, product: int, rule_reason: str, left_by_rules: Container[int]) -> str:
        inventory = self.run.world.inventory
        network = self.marketplace.network
        if self.run.time >= network.closes[product]:
            return "fare_rule"
        if inventory.full_legs[product]:
            return "sold_out"
        route = network.route[network.route_start[product] : network.route_start[product + 1]]
        if self.parties and inventory.seats[route].min() < inventory.party[0]:
            return "too_few_seats"
        if product in left_by_rules:
            return "controller"
        if rule_reason == "price" and inventory.work.margin[product] > CLEAR_MARGIN * network.fare[product]:
            return "buy_up"
        return rule_reason


def _forecast(problem: Problem, time: float) -> dict[str, dict[str, float]]:
    """By leg and class, the passengers that a learner still expects with everything open."""
    demand = problem.open_demand(time)
    forecast: dict[str, dict[str, float]] = {name: {} for name in problem.leg_ids}
    for number, name in enumerate(problem.class_ids):
        is_in_class = problem.network.fare_class == number
        on_leg = problem.by_leg(demand * is_in_class)
        for leg in np.flatnonzero(problem.by_leg(is_in_class.astype(np.float64))).tolist():
            forecast[problem.leg_ids[leg]][name] = round(float(on_leg[leg]), 2)
    return forecast
