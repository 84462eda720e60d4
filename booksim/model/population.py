"""Who comes to shop, and their tastes. Only the engine sees the true population.

A scenario that was changed from a base has the base's customers: they come at the same times and in the same order, and
only what they think of each product has moved.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, ints
from booksim.model.cabins import with_cabins
from booksim.model.graph import components
from booksim.model.network import market_names
from booksim.model.rivals.carriers import arranged
from booksim.model.schema.choice import Choice
from booksim.model.schema.parts import Base, Segment, Uncertainty
from booksim.model.schema.scenario import Scenario
from booksim.model.schema.time_slices import arrival_rates, deadlines_of
from booksim.model.tastes import Tastes, build_tastes

if TYPE_CHECKING:
    from booksim.model.problem import Problem

STRANDED = -1
"""In place of a number in the problem, for a segment that a change has left with nothing to buy."""


class Stream(NamedTuple):
    """Segments, numbered in a row, whose arrivals are drawn together."""

    first_segment: int
    edges: Floats
    """The edges of the time slices, from 0 to the horizon."""
    rates: Floats
    """Parties a time unit, by slice and segment."""
    market: Ints
    """By segment: the market whose demand factor it shares."""
    market_count: int
    factor_variance: Floats
    """By segment: the variance of its own demand factor, which is 0 unless it has an `sd` above Poisson's."""

    def demand(self) -> Floats:
        """By segment, the expected arrivals."""
        return np.diff(self.edges) @ self.rates


class Choosing(NamedTuple):
    """How the population's segments choose among one scenario's products."""

    product_ids: Sequence[str]
    choices: Sequence[Choice | None]
    """By segment. None if the scenario has nothing for it."""
    tastes: Tastes


@dataclass(eq=False)
class Population:
    """All that a departure's customers are drawn from."""

    segment_ids: list[str]
    market_ids: list[str]
    """By segment: the name of its market, as the base has it."""
    in_problem: Ints
    """By segment: its number in the problem, or STRANDED."""
    now: Choosing
    base: Choosing
    """The same as `now`, unless the scenario was changed from a base."""
    streams: list[Stream]
    """That of the base's segments, and then one for any others, so that these disturb nobody's draws."""
    per_period: bool
    """Whether at most one customer comes at each whole time. Otherwise arrivals are Poisson."""
    horizon: float
    uncertainty: Uncertainty
    cancel: Floats
    """By segment: the chance that a booking is cancelled."""
    no_show: Floats
    """By segment: the chance that a passenger who has not cancelled stays away."""
    party_or_less: Floats
    """By segment, the chance of a party of at most one, two and so on, short of the largest that any segment has."""

    @property
    def tastes(self) -> Tastes:
        """The segments' choice models."""
        return self.now.tastes

    @property
    def base_segments(self) -> int:
        """How many of the segments are the base's. They are numbered first."""
        return len(self.streams[0].market)

    def demand(self) -> Floats:
        """By segment, the expected arrivals."""
        return np.concatenate([stream.demand() for stream in self.streams])


def base_of(scenario: Scenario) -> Base:
    """What a change to `scenario` must keep in order to meet the same customers."""
    if scenario.base:
        return scenario.base
    scenario = arranged(scenario)
    product_ids = [product.id for product in scenario.products]
    markets, segment_market = _markets(product_ids, scenario.segments)
    names = market_names(scenario, markets)
    return Base(
        products=tuple(product_ids),
        deadlines=tuple(sorted(set(deadlines_of(scenario)))),
        segments=scenario.segments,
        markets=tuple(names[market] for market in segment_market),
        legs=tuple(sorted(with_cabins((leg.id for leg in scenario.legs), scenario.legs))),
        classes=tuple(sorted({product.fare_class for product in scenario.products})),
    )


def population_of(problem: "Problem") -> Population:
    """The customers whom a problem expects."""
    scenario = problem.scenario
    base = scenario.base
    has_newcomers = base is not None and len(scenario.shoppers()) > len(base.segments)
    if base is None or (has_newcomers and problem.per_period):  # two streams could bring two customers in one period
        return _own_population(problem)
    return _population_from(base, problem)


def _own_population(problem: "Problem") -> Population:
    segments = problem.scenario.segments
    choosing = Choosing(problem.product_ids, [segment.choice for segment in segments], problem.tastes)
    market_count = len(problem.market_ids)
    rates = problem.rates / _mean_parties(segments)
    return Population(
        segment_ids=problem.segment_ids,
        market_ids=[problem.market_ids[market] for market in problem.segment_market.tolist()],
        in_problem=np.arange(len(segments)),
        now=choosing,
        base=choosing,
        streams=[Stream(0, problem.edges, rates, problem.segment_market, market_count, problem.factor_variance)],
        per_period=problem.per_period,
        horizon=problem.horizon,
        uncertainty=problem.scenario.uncertainty,
        cancel=floats(segment.cancel for segment in segments),
        no_show=floats(segment.no_show for segment in segments),
        party_or_less=_party_or_less(segments),
    )


def _population_from(base: Base, problem: "Problem") -> Population:
    scenario = problem.scenario
    segments = scenario.shoppers()
    numbers = {name: number for number, name in enumerate(problem.segment_ids)}
    in_problem = ints(numbers.get(segment.id, STRANDED) for segment in segments)
    from_base = len(base.segments)
    mean_party = _mean_parties(segments)
    factor_variance = floats(segment.factor_variance(problem.horizon) for segment in segments)

    base_markets, base_segment_market = _markets(base.products, base.segments)
    edges, rates = arrival_rates(scenario, segments[:from_base], base.deadlines)
    streams = [
        Stream(
            0,
            edges,
            rates / mean_party[:from_base],
            base_segment_market,
            len(base_markets),
            factor_variance[:from_base],
        )
    ]
    newcomers = segments[from_base:]
    newcomers_market = problem.segment_market[in_problem[from_base:]]
    if newcomers:
        markets, market = np.unique(newcomers_market, return_inverse=True)
        edges, rates = arrival_rates(scenario, newcomers, deadlines=())
        streams.append(
            Stream(from_base, edges, rates / mean_party[from_base:], market, len(markets), factor_variance[from_base:])
        )

    choices = [segment.choice if segment.id in numbers else None for segment in segments]
    base_choices = [*(segment.choice for segment in base.segments), *(None for _ in newcomers)]
    base_fares = np.ones(len(base.products))  # which decide no draw
    return Population(
        segment_ids=[segment.id for segment in segments],
        market_ids=[*base.markets, *(problem.market_ids[market] for market in newcomers_market.tolist())],
        in_problem=in_problem,
        now=_choosing(problem.product_ids, choices, problem.supply.fare),
        base=_choosing(base.products, base_choices, base_fares),
        streams=streams,
        per_period=problem.per_period,
        horizon=problem.horizon,
        uncertainty=scenario.uncertainty,
        cancel=floats(segment.cancel for segment in segments),
        no_show=floats(segment.no_show for segment in segments),
        party_or_less=_party_or_less(segments),
    )


def _mean_parties(segments: Sequence[Segment]) -> Floats:
    return floats(segment.mean_party() for segment in segments)


def _party_or_less(segments: Sequence[Segment]) -> Floats:
    largest = max(len(segment.party) for segment in segments)
    chances = np.array([[*segment.party, *[0.0] * (largest - len(segment.party))] for segment in segments])
    at_most = np.cumsum(chances, axis=1)
    or_less: Floats = at_most[:, :-1] / at_most[:, -1:]
    return or_less


def _choosing(product_ids: Sequence[str], choices: Sequence[Choice | None], fares: Floats) -> Choosing:
    numbers = {name: number for number, name in enumerate(product_ids)}
    return Choosing(product_ids, choices, build_tastes(choices, numbers, fares))


def _markets(product_ids: Sequence[str], segments: Iterable[Segment]) -> tuple[list[list[int]], Ints]:
    """Each market's products, numbered as a problem numbers them, and each segment's market."""
    numbers = {name: number for number, name in enumerate(product_ids)}
    considered = [[numbers[name] for name in segment.choice.product_ids()] for segment in segments]
    markets = components(len(product_ids), considered)
    market_of = {product: market for market, products in enumerate(markets) for product in products}
    return markets, ints(market_of[products[0]] for products in considered)
