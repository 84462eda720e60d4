"""A problem whose demand is a forecast. There may be one for every departure, so it is made from arrays alone."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, floats
from booksim.model.problem import Problem
from booksim.model.schema.choice import PreferenceList
from booksim.model.schema.parts import Segment, Uncertainty
from booksim.model.schema.scenario import Scenario

T = TypeVar("T")

_OF_THE_LAYOUT = (
    "carriers",
    "horizon",
    "per_period",
    "reviews",
    "supply",
    "leg_ids",
    "product_ids",
    "class_ids",
    "market_ids",
    "segment_ids",
    "leg_number",
    "product_number",
    "capacity",
    "allowance",
    "network",
    "segment_market",
    "whole_segment",
    "tastes",
    "is_sampled",
    "route_product",
    "subnetwork",
    "product_subnetwork",
    "phases",
)


class Demand(NamedTuple):
    """All that differs between forecasts with one layout. The arrays are as a `Problem` has them."""

    edges: Floats
    rates: Floats
    factor_variance: Floats
    uncertainty: Uncertainty
    cancel: Floats
    no_show: Floats
    party: Floats
    """The chances of one passenger, two and so on, in every segment."""


class LearnedProblem(Problem):
    """The segments of a `layout`, which all follow lists, with a forecast's demand.

    Customers who would buy up are all-open demand for the dearest fare that they would pay, which is how a Q forecast
    is given to methods that take demand to be independent. Methods that know of choice see them buy down.
    """

    is_learned = True

    def __init__(self, layout: Problem, demand: Demand) -> None:
        for name in _OF_THE_LAYOUT:
            setattr(self, name, getattr(layout, name))
        self._layout = layout
        self.edges, self.rates, self.factor_variance, self.uncertainty, self.cancel, self.no_show, self._party = demand
        self.notes = []
        self._results = {}

    def once_a_layout(self, make: Callable[..., T], *arguments: Hashable) -> T:
        return self._layout.once(make, *arguments)

    def shares_from(self, begins: float, offered: Flags | bool = True) -> Floats:
        if offered is not True:
            return super().shares_from(begins, offered)
        return self.once_a_layout(_at_dearest_fare, begins)

    @cached_property
    def party_shares(self) -> Floats:
        passengers = self._party * np.arange(1, len(self._party) + 1)
        return np.tile(passengers / passengers.sum(), (len(self.segment_ids), 1))

    @cached_property
    def scenario(self) -> Scenario:  # type: ignore[override]
        """Made when it is first asked for."""
        come = np.cumsum(self.rates * np.diff(self.edges)[:, None], axis=0)
        before_departure = (self.horizon - self.edges[1:]).tolist()
        party = tuple(self._party.tolist())
        segments = []
        for number, segment in enumerate(self._layout.scenario.segments):
            demand = float(come[-1, number])
            variance = demand * self.party_dispersion[number] + self.factor_variance[number] * demand**2
            keys = {
                "demand": demand,
                "sd": math.sqrt(variance) if self.factor_variance[number] else None,
                "curve": dict(zip(before_departure, (come[:, number] / demand).tolist(), strict=True))
                if demand
                else None,
                "party": party,
                "cancel": float(self.cancel[number]),
                "no_show": float(self.no_show[number]),
            }
            segments.append(segment.model_copy(update=keys))
        return self._layout.scenario.model_copy(update={"segments": tuple(segments), "uncertainty": self.uncertainty})

    @cached_property
    def written(self) -> Scenario:  # type: ignore[override]
        """Likewise."""
        return self._layout.written.model_copy(
            update={"segments": self.scenario.segments, "uncertainty": self.uncertainty}
        )


def _at_dearest_fare(layout: Problem, begins: float) -> Floats:
    """By option, the share of its list who would go that far and no further, if the fare rules allow it."""
    tastes = layout.tastes
    going_further = np.append(tastes.weight[1:], 0.0)
    going_further[tastes.option_start[1:] - 1] = 0.0
    shares: Floats = (tastes.weight - going_further) * (layout.network.closes > begins)[tastes.product]
    return shares


def no_demand(name: str, order: list[str], stay: list[float] | None = None) -> Segment:
    """A segment of a layout."""
    choice = PreferenceList.model_construct(model="list", order=tuple(order), stay=tuple(stay) if stay else None)
    return Segment.model_construct(id=name, demand=0.0, choice=choice)


def buy_up_chances(problem: Problem, frat5: Floats) -> Floats:
    """By product and period: of those who would pay its itinerary's lowest fare, the share who would pay its own."""
    chances: Floats = np.exp(-math.log(2) * problem.once(_markups)[:, None] / (frat5 - 1))
    return chances


def _markups(problem: Problem) -> Floats:
    """By product, over the lowest fare of its itinerary that is above 0."""
    itinerary = problem.network.itinerary
    fare = problem.supply.fare
    lowest = np.full(itinerary.max() + 1, np.inf)
    np.minimum.at(lowest, itinerary[fare > 0], fare[fare > 0])
    markups: Floats = np.maximum(fare / lowest[itinerary] - 1, 0.0)
    return markups


def with_buy_up(blank: Problem, frat5: tuple[float, ...]) -> Problem:
    """The layout of `blank`, and a segment for each itinerary and period that tries its fares from the lowest."""
    network = blank.network
    chances = buy_up_chances(blank, floats(frat5))
    order = np.lexsort((blank.supply.fare, network.itinerary))
    ladders: list[Ints] = np.split(order, np.flatnonzero(np.diff(network.itinerary[order])) + 1)
    segments = list(blank.scenario.segments)
    for ladder in ladders:
        names = [blank.product_ids[product] for product in ladder]
        stay = chances[ladder[1:]] / np.maximum(chances[ladder[:-1]], np.finfo(float).tiny)
        segments += [
            no_demand(f"{names[0]} and up, period {at + 1}", names, own.tolist()) for at, own in enumerate(stay.T)
        ]
    markets = np.split(network.members, network.member_start[1:-1])
    layout = Problem(blank.written.model_copy(update={"segments": tuple(segments)}), [own.tolist() for own in markets])
    layout.close_what_has_no_seats()
    products = len(blank.product_ids)
    layout.whole_segment[products:] = products + len(frat5) * np.repeat(np.arange(len(ladders)), len(frat5))
    return layout
