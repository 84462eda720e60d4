"""What a leg's demand is worth as a function of its own seat price, with the other legs' prices held fixed.

A block's best gain is convex and piecewise linear in that price. It is therefore a constant plus a sum of hinges,
share × max(0, fare − price), and each hinge acts on the leg like independent demand at a marginal fare.
"""

from typing import Any, NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, kernel, routine
from booksim.model.arguments import numbers
from booksim.model.arrays import Flags, Floats, Ints, gather, owners
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.gains import Workspace, workspace

PROVEN_PAIRS = 300
"""Offer sets are proven best if at most this many pairs of a leg and a block lack a table."""


class Hinges(NamedTuple):
    """Independent demands on single legs: `share` of the shoppers in `block` would pay `fare` for a seat on `leg`."""

    leg: Ints
    block: Ints
    fare: Floats
    share: Floats
    exact: bool = True

    def checked(self, problem: Problem) -> "Hinges":
        """The same hinges, as arrays that kernels can read. Raises ValueError if they are not of this problem."""
        count = len(self.leg)
        limits = {"leg": len(problem.leg_ids), "block": len(problem.choices.blocks.market)}
        arrays: dict[str, Any] = {"fare": numbers("hinges.fare", self.fare, count, "hinge")}
        arrays["share"] = numbers("hinges.share", self.share, count, "hinge", lowest=0)
        for name, limit in limits.items():
            arrays[name] = numbers(f"hinges.{name}", getattr(self, name), count, "hinge", lowest=0).astype(np.int64)
            if (arrays[name] >= limit).any():
                raise ValueError(f"hinges.{name} holds {arrays[name].max()}, but this problem has {limit:,} {name}s")
        return self._replace(**arrays)

    def on_leg(self, leg: int) -> "Hinges":
        """One leg's hinges."""
        own = self.leg == leg
        return Hinges(self.leg[own], self.block[own], self.fare[own], self.share[own], self.exact)


class Tracer(NamedTuple):
    """What `trace_envelope` reads, by product, and its scratch and results."""

    base: Floats
    """The margin before the price that varies."""
    flagged: Flags
    """Whether that price applies."""
    stack: Floats
    found: Floats
    """Rows of (fare, share)."""


def new_tracer(problem: Problem) -> Tracer:
    """Arrays for `trace_envelope`."""
    products, room = len(problem.product_ids), 8 * int(np.diff(problem.network.member_start).max()) + 256
    return Tracer(np.zeros(products), np.zeros(products, np.bool_), np.zeros((room, 2)), np.zeros((room + 1, 2)))


def leg_block_pairs(problem: Problem) -> tuple[Ints, Ints]:
    """Every leg with every block that has demand and a product on it, as (legs, blocks)."""
    busy = np.flatnonzero(problem.block_demand() > 0)
    picked, entries = gather(problem.network.market_leg_start, problem.choices.blocks.market[busy])
    return problem.network.market_legs[entries], busy[owners(picked)]


def proof_nodes(problem: Problem) -> int:
    """The branch-and-bound nodes that each offer set may take: none in a network with many large markets."""
    return 5_000 if (problem.choices.blocks.table_start[leg_block_pairs(problem)[1]] < 0).sum() <= PROVEN_PAIRS else 0


def choice_hinges(problem: Problem, seat_prices: Floats) -> Hinges:
    """Hinges from the best offer sets, when every other leg's seats cost `seat_prices`."""
    legs, blocks = leg_block_pairs(problem)
    nodes = proof_nodes(problem)
    work, tracer, room = workspace(problem), new_tracer(problem), 8 * len(legs) + 64
    while True:
        found = np.zeros((room, 3))
        count, exact = _trace_all(
            problem.network, problem.choices, work, legs, blocks, seat_prices, nodes, tracer, found
        )
        if count >= 0:
            break
        room *= 4
    pair = found[:count, 0].astype(np.int64)
    return Hinges(legs[pair], blocks[pair], found[:count, 1].copy(), found[:count, 2].copy(), exact)


def independent_hinges(problem: Problem, seat_prices: Floats) -> Hinges:
    """Hinges that take each product's all-open sales as demand that no closure diverts."""
    seat_prices = numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg")
    network, blocks = problem.network, problem.choices.blocks
    picked, entries = gather(network.member_start, blocks.market)
    block, product = owners(picked), network.members[entries]
    allowed = network.closes[product] >= blocks.ends[block]
    share = np.concatenate([problem.sales(at, flags) for at, flags in enumerate(np.split(allowed, picked[1:-1]))])
    source, leg, share = problem.leg_use(np.arange(len(product)), product, share)
    fare = (network.fare - problem.by_product(seat_prices))[product[source]] + seat_prices[leg]
    keep = (fare > 0) & (share > 0)
    return Hinges(leg[keep], block[source][keep], fare[keep], share[keep])


@routine
def _line(
    network: Network, choices: Choices, work: Workspace, block: int, tracer: Tracer, price: float, nodes: int
) -> tuple[float, float, bool]:
    """The best set when the flagged products cost `price` more: its gain before that, their sales, and if proven."""
    base, on_leg = tracer.base, tracer.flagged
    market = choices.blocks.market[block]
    members = network.members[network.member_start[market] : network.member_start[market + 1]]
    for product in members:
        work.margin[product] = base[product] - (price if on_leg[product] else 0.0)
        work.offered[product] = network.closes[product] >= choices.blocks.ends[block]
    proven = exact_offer(network, choices, block, work, nodes)[1]
    block_sales(network, choices, block, work.offered, work.shares, work.sales)
    gain, use = 0.0, 0.0
    for product in members:
        gain += work.sales[product] * base[product]
        use += work.sales[product] * on_leg[product]
    return gain, use, proven


@routine
def trace_envelope(
    network: Network, choices: Choices, work: Workspace, block: int, nodes: int, tracer: Tracer
) -> tuple[int, float, bool]:
    """Trace one envelope by probing where two known lines cross.

    Return the count of hinges in `tracer.found`, the gain without the flagged products, and whether all is proven.
    It ends, because `tracer` has room for only so many probes, and each other step takes one off the stack.
    """
    allow_interrupt()
    market, ceiling, stack = choices.blocks.market[block], 0.0, tracer.stack
    for product in network.members[network.member_start[market] : network.member_start[market + 1]]:
        ceiling = max(ceiling, tracer.base[product])
    floor, use, exact = _line(network, choices, work, block, tracer, 2 * ceiling, nodes)
    stack[0, 0], stack[0, 1], proven = _line(network, choices, work, block, tracer, 0.0, nodes)
    gain, depth, count, exact = floor, 1, 0, exact and proven
    room = len(stack) - 1
    while depth > 0:
        next_gain, next_use = stack[depth - 1, 0], stack[depth - 1, 1]
        if next_use - use < 1e-12:
            depth -= 1
            continue
        price = (next_gain - gain) / (next_use - use)
        mid_gain, mid_use, proven = _line(network, choices, work, block, tracer, price, nodes)
        exact &= proven
        if mid_gain - price * mid_use > gain - price * use + 1e-9 * ceiling and use < mid_use < next_use:
            if room > 0:
                room -= 1
                stack[depth, 0], stack[depth, 1] = mid_gain, mid_use
                depth += 1
                continue
            exact = False
        tracer.found[count, 0], tracer.found[count, 1] = price, next_use - use
        count += price > 0
        gain, use, depth = next_gain, next_use, depth - 1
    return count, floor, exact


@inline
def price_other_legs(
    network: Network, market: int, seat_prices: Floats, leg: int, partner: int, tracer: Tracer
) -> None:
    """Flag the market's products on `leg`, and take from each fare the prices of all legs but it and `partner`."""
    for product in network.members[network.member_start[market] : network.member_start[market + 1]]:
        tracer.base[product], tracer.flagged[product] = network.fare[product], False
        for own in network.route[network.route_start[product] : network.route_start[product + 1]]:
            tracer.flagged[product] |= own == leg
            tracer.base[product] -= seat_prices[own] * ((own != leg) & (own != partner))


@kernel
def _trace_all(
    network: Network,
    choices: Choices,
    work: Workspace,
    legs: Ints,
    blocks: Ints,
    seat_prices: Floats,
    nodes: int,
    tracer: Tracer,
    found: Floats,
) -> tuple[int, bool]:
    """Write rows of (pair, fare, share). Return their count, or -1 if there is no room, and whether all is proven."""
    total, all_exact = 0, True
    for pair in range(len(legs)):
        price_other_legs(network, choices.blocks.market[blocks[pair]], seat_prices, legs[pair], -1, tracer)
        count, _, exact = trace_envelope(network, choices, work, blocks[pair], nodes, tracer)
        if total + count > len(found):
            return -1, False
        for hinge in range(count):
            found[total + hinge, 0], found[total + hinge, 1], found[total + hinge, 2] = (
                pair,
                tracer.found[hinge, 0],
                tracer.found[hinge, 1],
            )
        total, all_exact = total + count, all_exact and exact
    return total, all_exact
