"""Legs, products and markets as arrays. Everything is numbered by its position in the scenario."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from booksim.jit import stretch, view
from booksim.model.arrays import Floats, Ints, floats, gather, grouped, ints, owners, ragged, starts, without_noise
from booksim.model.graph import components
from booksim.model.schema.scenario import Scenario
from booksim.model.schema.time_slices import closing_times, deadlines_of


class Network(NamedTuple):
    """Ragged lists come in pairs: row `i` of `route` is `route[route_start[i]:route_start[i + 1]]`."""

    fare: Floats
    """By product: what a sale is expected to bring. In a controller's problem, that is net of refunds."""
    closes: Floats
    """By product: the time from which its fare rule forbids a sale."""
    fare_class: Ints
    """By product."""
    itinerary: Ints
    """By product: a number shared by the products that take the same seats: on the same legs, in the same cabins."""
    market: Ints
    """By product."""
    route_start: Ints
    route: Ints
    """Each product's legs."""
    user_start: Ints
    users: Ints
    """Each leg's products."""
    member_start: Ints
    members: Ints
    """Each market's products."""
    market_leg_start: Ints
    market_legs: Ints
    """Each market's legs."""


@view
def products_of_market(network: Network, market: int) -> Ints:
    """Within a kernel, a market's products."""
    part: Ints = stretch(network.members, network.member_start[market], network.member_start[market + 1])
    return part


@view
def legs_of_market(network: Network, market: int) -> Ints:
    """Within a kernel, the legs that a market's products fly."""
    part: Ints = stretch(network.market_legs, network.market_leg_start[market], network.market_leg_start[market + 1])
    return part


@view
def legs_of_product(network: Network, product: int) -> Ints:
    """Within a kernel, a product's legs in the order flown."""
    part: Ints = stretch(network.route, network.route_start[product], network.route_start[product + 1])
    return part


@view
def products_of_leg(network: Network, leg: int) -> Ints:
    """Within a kernel, the products that fly a leg."""
    part: Ints = stretch(network.users, network.user_start[leg], network.user_start[leg + 1])
    return part


def class_names(scenario: Scenario) -> list[str]:
    """The fare classes, dearest first by mean fare."""
    fares: dict[str, list[float]] = {}
    for product in scenario.products:
        fares.setdefault(product.fare_class, []).append(product.fare)
    means = floats(sum(own) / len(own) for own in fares.values())
    ranks = dict(zip(fares, without_noise(means / (means.max() or 1.0)).tolist(), strict=True))
    return sorted(fares, key=lambda name: -ranks[name])


def routes_of(scenario: Scenario) -> tuple[Ints, Ints, Ints]:
    """A network's `itinerary`, `route_start` and `route`."""
    leg_number = {leg.id: number for number, leg in enumerate(scenario.legs)}
    numbers: dict[tuple[str, ...], int] = {}
    itinerary = ints(numbers.setdefault(product.legs, len(numbers)) for product in scenario.products)
    itinerary_start, itinerary_legs = ragged([[leg_number[leg] for leg in legs] for legs in numbers])
    route_start, entries = gather(itinerary_start, itinerary)
    return itinerary, route_start, itinerary_legs[entries]


def build_network(scenario: Scenario, together: Sequence[Sequence[int]]) -> Network:
    """Number the network. Each group of products in `together` ends up within one market."""
    class_number = {name: number for number, name in enumerate(class_names(scenario))}
    itinerary, route_start, route = routes_of(scenario)
    markets = components(len(itinerary), together)
    member_start, members = ragged(markets)
    market = np.empty(len(itinerary), np.int64)
    market[members] = owners(member_start)
    legs = len(scenario.legs)
    user_start, entries = grouped(route, legs)
    flying_market, market_legs = np.divmod(np.unique(market[owners(route_start)] * legs + route), legs)
    market_leg_start = starts(np.bincount(flying_market, minlength=len(markets)))
    return Network(
        fare=floats(product.fare for product in scenario.products),
        closes=closing_times(scenario, deadlines_of(scenario)),
        fare_class=ints(class_number[product.fare_class] for product in scenario.products),
        itinerary=itinerary,
        market=market,
        route_start=route_start,
        route=route,
        user_start=user_start,
        users=owners(route_start)[entries],
        member_start=member_start,
        members=members,
        market_leg_start=market_leg_start,
        market_legs=market_legs,
    )


def market_names(scenario: Scenario, markets: Iterable[Sequence[int]]) -> list[str]:
    """Name each market by its products' end points: A-B, with + if there are others and #2 if the name is taken.

    A forecast by class makes a market of each class, which goes by its segment's name, as A-B:Y.
    """
    # A segment that wants a single carrier is named like AL2:A-B:Y.
    segment_ids = {name for segment in scenario.segments for name in (segment.id, segment.id.partition(":")[2])}
    legs = {leg.id: leg for leg in scenario.legs}
    routes = [product.legs for product in scenario.products]
    trip_of = {route: f"{legs[route[0]].origin}-{legs[route[-1]].destination}" for route in set(routes)}
    trips = [trip_of[route] for route in routes]
    taken: Counter[str] = Counter()
    names = []
    for members in markets:
        name = trips[members[0]] + ("+" if len({trips[product] for product in members}) > 1 else "")
        classes = {scenario.products[product].fare_class for product in members}
        if len(classes) == 1 and (with_class := f"{name}:{min(classes)}") in segment_ids:
            name = with_class
        taken[name] += 1
        names.append(name if taken[name] == 1 else f"{name}#{taken[name]}")
    return names
