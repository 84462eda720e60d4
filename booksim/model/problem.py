"""What a controller plans on: the supply, and the demand that it expects, as arrays."""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from booksim.errors import InputError
from booksim.memory import without_collecting
from booksim.model.arrays import Flags, Floats, Ints, floats, gather, owners, totals
from booksim.model.blocks import Choices, block_sales, build_choices, split_by_party
from booksim.model.budgets import has_sampled_rankings
from booksim.model.cabins import by_cabin
from booksim.model.graph import components
from booksim.model.network import Network, build_network, market_names
from booksim.model.population import Population, population_of
from booksim.model.rivals.carriers import arranged, carriers_of
from booksim.model.schema.scenario import Scenario
from booksim.model.schema.time_slices import arrival_rates, deadlines_of, snap
from booksim.model.supply import Supply
from booksim.model.tastes import Tastes, build_tastes, option_shares

T = TypeVar("T")

MOST_REVIEWS = 100_000
ROUNDING = 1e-9
"""A review this close after a whole period is at that period."""


class Allowance(NamedTuple):
    """From each of `times` on, the matching row of `limits` gives the bookings that each leg may hold."""

    times: Floats
    limits: Ints


class Problem:
    """A network and its demand, numbered. Treat it as read-only: replications and controllers share it.

    Everything is numbered by its place in the scenario. Times count from the opening of sales. Each cabin of a leg
    that has several is a leg of its own, with an id such as L1:J.

    Attributes:
        scenario: The scenario behind the arrays, with the demand that the controller believes in.
        written: The scenario as it was given, before its cabins were made legs and all was put in order.
        carriers: Each airline's legs and products. A controller's problem has only its own.
        horizon: The time of departure.
        per_period: Whether at most one customer comes at each whole time. Otherwise arrivals are Poisson.
        supply: The legs and products as listed.
        leg_ids, product_ids, segment_ids, class_ids, market_ids: The name of each number.
        leg_number, product_number: The number of each name.
        capacity: By leg, its seats. Where cabins are sold jointly, they include those of the better cabins.
        allowance: The bookings that each leg may hold as time passes, overbooking included.
        network: Fares, routes and markets. `network.fare` is by product, and net of expected refunds.
        segment_market: By segment, its market.
        tastes: The segments' choice models.
        edges: The edges of the time slices, from 0 to the horizon.
        rates: Passengers a time unit, by slice and segment.
        factor_variance: By segment, the variance of the gamma factor with mean 1 that its `sd` stands for, or 0.
        uncertainty, reviews: The scenario's.
        cancel, no_show: By segment, the chances.
        whole_segment: By segment, the first that shares that factor with it. Against rivals, a segment has parts.
        is_learned: Whether the demand is a learner's forecast.
        notes: Remarks to show with the results of a controller that sets prices on this problem.
    """

    is_learned = False

    @without_collecting()
    def __init__(self, scenario: Scenario, together: Iterable[Sequence[int]] = ()) -> None:
        """Number `scenario`. Each group of products in `together` is kept within one market."""
        self.written = scenario
        self.scenario = scenario = arranged(by_cabin(scenario))
        self.carriers = carriers_of(scenario)
        self.horizon = scenario.horizon
        self.per_period = scenario.arrivals == "per-period"
        self.supply = Supply(scenario)
        self.leg_ids = self.supply.leg_ids
        self.product_ids = self.supply.product_ids
        self.class_ids = self.supply.class_ids
        self.leg_number = self.supply.leg_number
        self.product_number = self.supply.product_number
        self.capacity = self.supply.capacity
        self.allowance = Allowance(np.zeros(1), self.capacity[None])
        segments = scenario.segments
        considered = [[self.product_number[name] for name in segment.choice.product_ids()] for segment in segments]
        self.network: Network = build_network(scenario, [*considered, *together])
        members = self.network.members.tolist()
        markets = (members[first:last] for first, last in pairwise(self.network.member_start.tolist()))
        self.market_ids = market_names(scenario, markets)
        self.segment_ids = [segment.id for segment in segments]
        self.segment_market = self.network.market[[products[0] for products in considered]]
        choices = [segment.choice for segment in segments]
        self.tastes: Tastes = build_tastes(choices, self.product_number, self.supply.fare)
        self.edges, self.rates = arrival_rates(scenario, segments, deadlines_of(scenario))
        self.factor_variance = floats(segment.factor_variance(self.horizon) for segment in segments)
        self.uncertainty = scenario.uncertainty
        self.cancel = floats(segment.cancel for segment in segments)
        self.no_show = floats(segment.no_show for segment in segments)
        self.reviews = scenario.reviews
        self.whole_segment: Ints = np.arange(len(segments))
        self.notes: list[str] = []
        self._results: dict[Hashable, Any] = {}

    @cached_property
    def population(self) -> Population:
        """The customers whom this problem expects, for the engine to draw from."""
        return population_of(self)

    @cached_property
    def is_sampled(self) -> bool:
        """Whether `tastes` has only a sample of the rankings of some customers with a budget.

        Planned revenues are then estimates, and no bounds.
        """
        return has_sampled_rankings(self.scenario)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Problem":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_results": {}}

    def twin(self) -> "Problem":
        """A problem to make another of. It has `rates` and `notes` of its own, and has worked nothing out yet."""
        twin = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        twin.rates = self.rates.copy()
        twin.notes = list(self.notes)
        return twin

    def close_what_has_no_seats(self) -> None:
        """While a problem is being made: what is never on sale leaves its customers to the other flights."""
        has_no_seats = self.by_product((self.capacity == 0).astype(np.float64)) > 0
        self.network = self.network._replace(closes=np.where(has_no_seats, 0.0, self.network.closes))

    @property
    def has_rivals(self) -> bool:
        """Whether it holds more than one airline, as only the true problem can."""
        return len(self.carriers) > 1

    @property
    def seats(self) -> Ints:
        """By leg, the bookings that may be taken when sales open, overbooking included."""
        seats: Ints = self.allowance.limits[0]
        return seats

    @property
    def dearest_fare(self) -> float:
        """The scale of money: tolerances are relative to it, so that no decision depends on the currency."""
        return float(self.network.fare.max()) or 1.0

    def once(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """Return `make(self, *arguments)`, computed once for all the controllers that plan on this problem."""
        key = make, arguments
        if key not in self._results:
            self._results[key] = make(self, *arguments)
        result: T = self._results[key]
        return result

    def has_made(self, make: Callable[..., Any], *arguments: Hashable) -> bool:
        """Whether `once` has this result already."""
        return (make, arguments) in self._results

    def once_a_layout(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """Like `once`, for what depends only on routes, listed fares, fare rules and tastes.

        A learner's forecasts differ in little but how many come, so they share the result too.
        """
        return self.once(make, *arguments)

    def review_times(self, solves: int | None, default: int = 1) -> list[float]:
        """When to plan: rising times from 0 on.

        Args:
            solves: How many evenly spaced times. If it is None, the scenario's `reviews` apply.
            default: How many, if the scenario has no reviews either.

        Raises:
            InputError: For more than 100,000 times.
        """
        if solves is not None and solves > MOST_REVIEWS:
            if not (self.per_period and self.horizon <= MOST_REVIEWS):
                raise InputError(
                    f"{solves:,} plans in each replication are above the limit of {MOST_REVIEWS:,}. "
                    "Ask for fewer; 100 are plenty for most studies."
                )
            solves = int(self.horizon)  # one a period
        return list(self.once_a_layout(_review_times, solves, default))

    @cached_property
    def choices(self) -> Choices:
        """The choice models with each market's blocks."""
        return build_choices(self.network, self.tastes, self.segment_market, self.edges, self.rates)

    @cached_property
    def party_shares(self) -> Floats:
        """By segment, the shares of its passengers who travel in a party of one, two and so on up to the largest."""
        by_segment = [segment.party_shares() for segment in self.scenario.segments]
        shares = np.zeros((len(by_segment), max(map(len, by_segment))))
        for segment, own in enumerate(by_segment):
            shares[segment, : len(own)] = own
        return shares

    @property
    def largest_party(self) -> int:
        """The most passengers who book together."""
        return int(self.party_shares.shape[1])

    @cached_property
    def party_dispersion(self) -> Floats:
        """By segment, the factor by which parties multiply Poisson's variance of its passengers."""
        return self.party_shares @ np.arange(1.0, self.largest_party + 1)

    @cached_property
    def markets_of_unlike_parties(self) -> Ints:
        """The markets whose segments differ in the sizes of their parties."""
        _, first_segment, market = np.unique(self.segment_market, return_index=True, return_inverse=True)
        differs = (self.party_shares != self.party_shares[first_segment[market]]).any(axis=1)
        return np.unique(self.segment_market[differs])

    @cached_property
    def choices_by_party(self) -> Choices:
        """`choices`, with further blocks for each size of party if that says something of a shopper's segment."""
        if not len(self.markets_of_unlike_parties):
            return self.choices
        return split_by_party(self.network, self.choices, self.party_shares)

    def choices_with(self, block: int) -> Choices:
        """`choices`, or `choices_by_party` for a block that only those have."""
        return self.choices if block < len(self.choices.blocks.market) else self.choices_by_party

    @cached_property
    def route_product(self) -> Ints:
        """The product of each entry of `network.route`."""
        return owners(self.network.route_start)

    @cached_property
    def subnetwork(self) -> Ints:
        """By leg, a number shared by the legs that markets join. No plan for one subnetwork depends on another."""
        joined = {tuple(self.market_legs(market).tolist()) for market in range(len(self.market_ids))}
        number = np.zeros(len(self.leg_ids), np.int64)
        for at, legs in enumerate(components(len(number), joined)):
            number[legs] = at
        return number

    @cached_property
    def product_subnetwork(self) -> Ints:
        """By product, the subnetwork of its legs."""
        return self.subnetwork[self.network.route[self.network.route_start[:-1]]]

    @cached_property
    def market_rates(self) -> Floats:
        """Arrivals a time unit by slice and market."""
        return np.array([totals(self.segment_market, row, len(self.market_ids)) for row in self.rates])

    @cached_property
    def _arrived(self) -> Floats:
        """Expected arrivals so far, by edge and market."""
        by_slice = self.market_rates * np.diff(self.edges)[:, None]
        return np.vstack([np.zeros(len(self.market_ids)), np.cumsum(by_slice, axis=0)])

    def arrived_by(self, times: Floats, markets: Ints) -> Floats:
        """Expected arrivals in each of `markets` before the matching time."""
        time_slice = np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.rates) - 1)
        within_slice = (times - self.edges[time_slice]) * self.market_rates[time_slice, markets]
        return self._arrived[time_slice, markets] + within_slice

    def time_of_arrival(self, market: int, arrived: Floats) -> Floats:
        """The inverse of `arrived_by` for one market."""
        return np.interp(arrived, self._arrived[:, market], self.edges)

    def block_demand(self, time: float = 0.0) -> Floats:
        """By block, the expected shoppers from `time` on."""
        blocks = self.choices.blocks
        before = self.arrived_by(np.clip(time, blocks.begins, blocks.ends), blocks.market)
        return np.maximum(self.arrived_by(blocks.ends, blocks.market) - before, 0.0)

    def segment_demand(self, time: float = 0.0, until: float = np.inf) -> Floats:
        """By segment, the expected arrivals from `time` to `until`."""
        return np.diff(np.clip(self.edges, time, until)) @ self.rates

    def members(self, market: int) -> Ints:
        """The products of a market."""
        return self.network.members[self.network.member_start[market] : self.network.member_start[market + 1]]

    def market_legs(self, market: int) -> Ints:
        """The legs that a market's products fly."""
        first, last = self.network.market_leg_start[market : market + 2]
        return self.network.market_legs[first:last]

    def sales(self, block: int, offered: Flags) -> Floats:
        """The chance that a shopper of `block` buys each product of its market, given a flag for each of them."""
        choices = self.choices_with(block)
        members = self.members(choices.blocks.market[block])
        flags, shares, sales = self._scratch
        flags[members] = offered
        block_sales(self.network, choices, block, flags, shares, sales)
        return sales[members]

    @cached_property
    def _scratch(self) -> tuple[Flags, Floats, Floats]:
        products = len(self.product_ids)
        return np.zeros(products, np.bool_), np.zeros(len(self.tastes.product)), np.zeros(products)

    def option_shares(self, offered: Flags) -> Floats:
        """For each option of `tastes`, the chance that its segment's customer buys it when `offered` is open."""
        return option_shares(self.tastes, offered)

    @cached_property
    def phases(self) -> Floats:
        """The times at which fare rules change what may be sold, with the two ends of the horizon."""
        return np.unique(np.concatenate([[0.0, self.horizon], self.network.closes]))

    def shares_from(self, begins: float, offered: Flags | bool = True) -> Floats:
        """`option_shares` in the phase that begins at this time, with `offered` open as far as the fare rules allow."""
        return self.option_shares((self.network.closes > begins) & offered)

    def option_demand(self, time: float = 0.0, offered: Flags | bool = True) -> Floats:
        """Expected sales of each option from `time` on, with seats for all and `offered` open while its rules allow."""
        demand = np.zeros(len(self.tastes.product))
        for begins, ends in pairwise(self.phases):
            if ends > time:
                shares = self.shares_from(begins, offered)
                demand += self.segment_demand(max(time, begins), ends)[self.tastes.segment] * shares
        return demand

    def option_demands(self, times: Floats, offered: Flags | bool = True) -> Floats:
        """`option_demand` for each of several times, as rows."""
        phases = self.phases
        begins = np.maximum(times, phases[:-1, None])[:, :, None]
        in_slices = np.maximum(
            np.minimum(self.edges[1:], phases[1:, None, None]) - np.maximum(self.edges[:-1], begins), 0
        )
        demand = np.zeros((len(times), len(self.tastes.product)))
        for phase_begins, in_phase in zip(phases.tolist(), in_slices, strict=False):
            demand += (in_phase @ self.rates)[:, self.tastes.segment] * self.shares_from(phase_begins, offered)
        return demand

    def open_demand(self, time: float = 0.0, offered: Flags | bool = True) -> Floats:
        """By product, `option_demand` added up: the independent-demand forecast."""
        return totals(self.tastes.product, self.option_demand(time, offered), len(self.product_ids))

    def by_leg(self, by_product: Floats) -> Floats:
        """For each leg, the sum over the products that use it."""
        return totals(self.network.route, by_product[self.route_product], len(self.leg_ids))

    def by_own_cabin(self, by_product: Floats) -> Floats:
        """For each leg, the sum over the products that sit in it. It is `by_leg` unless cabins are sold jointly."""
        boarding = self.supply.boarding
        return totals(boarding.route, by_product[owners(boarding.route_start)], len(self.leg_ids))

    def by_product(self, by_leg: Floats) -> Floats:
        """For each product, the sum over its legs."""
        return np.add.reduceat(by_leg[self.network.route], self.network.route_start[:-1])

    def leg_use(self, columns: Ints, products: Ints, amounts: Floats) -> tuple[Ints, Ints, Floats]:
        """Turn matrix entries (column, product, amount) into entries (column, leg, amount)."""
        picked, entries = gather(self.network.route_start, products)
        source = owners(picked)
        return columns[source], self.network.route[entries], amounts[source]

    def prorated_fares(self) -> Floats:
        """For each entry of `network.route`, the leg's part of the fare.

        Fares are split by distance if every leg of the subnetwork has one, and otherwise by the mean fare of each leg's
        nonstops. A leg without nonstops counts as the subnetwork's average. Where cabins are sold jointly, each
        cabin that a product takes a seat from has the whole of that flight's part.
        """
        network = self.network
        boarding = self.supply.boarding
        nonstop = (np.diff(boarding.route_start) == 1).astype(np.float64)
        size = self.by_own_cabin(nonstop * network.fare) / np.maximum(self.by_own_cabin(nonstop), 1)
        known = np.bincount(self.subnetwork, size > 0)
        average = np.where(known > 0, np.bincount(self.subnetwork, size) / np.maximum(known, 1), 1.0)
        size = np.where(size > 0, size, average[self.subnetwork])
        distance = self.supply.distance
        lacks_distance = np.bincount(self.subnetwork, distance == 0) > 0
        size = np.where(lacks_distance[self.subnetwork], size, distance)
        size_of_trip = np.add.reduceat(size[boarding.route], boarding.route_start[:-1])
        parts: Floats = (network.fare / size_of_trip)[self.route_product] * size[self.supply.cabins.own]
        return parts


def _review_times(problem: Problem, solves: int | None, default: int) -> list[float]:
    horizon = problem.horizon
    if solves is None and problem.reviews:
        times = floats(horizon - before for before in (horizon, *problem.reviews))
    else:
        times = np.linspace(0, horizon, solves or default, endpoint=False)
    times = np.ceil(times - ROUNDING) + 0.0 if problem.per_period else snap(times, horizon)
    return [float(time) for time in np.unique(times[times < horizon])]
