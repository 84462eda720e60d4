"""What a leg's demand is worth as a function of its own seat price, with the other legs' prices held fixed.

A block's best gain is convex and piecewise linear in that price. It is therefore a constant plus a sum of hinges,
share × max(0, fare − price), and each hinge acts on the leg like independent demand at a marginal fare.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import kernel, routine
from booksim.model.arrays import Flags, Floats, Ints, gather, owners
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.branching import exact_offer
from booksim.optimize.gains import Workspace, workspace

PROVEN_PAIRS = 300
"""Offer sets are proven best if at most this many pairs of a leg and a block lack a table."""


class Hinges(NamedTuple):
    """Independent demands on single legs: `share` of the shoppers in `block` would pay `fare` for a seat on `leg`."""

    leg: Ints
    block: Ints
    fare: Floats
    share: Floats
    exact: bool = True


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
    margin = problem.network.fare - problem.by_product(seat_prices)
    work, on_leg = workspace(problem), np.zeros(len(margin), np.bool_)
    room = 8 * len(legs) + 64
    while True:
        found, stack = np.zeros((room, 3)), np.zeros((4 * int(np.diff(problem.network.member_start).max()) + 64, 2))
        count, exact = _trace(problem.network, problem.choices, work, legs, blocks, margin, seat_prices, nodes, on_leg, stack, found)
        if count >= 0:
            break
        room *= 4
    pair = found[:count, 0].astype(np.int64)
    return Hinges(legs[pair], blocks[pair], found[:count, 1].copy(), found[:count, 2].copy(), exact)


def independent_hinges(problem: Problem, seat_prices: Floats) -> Hinges:
    """Hinges that take each product's all-open sales as demand that no closure diverts."""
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
    network: Network, choices: Choices, work: Workspace, block: int, base: Floats, on_leg: Flags, shift: float, nodes: int
) -> tuple[float, float, bool]:
    """The best set when the leg's products gain `shift`: its gain at `base`, its use of the leg, and if it's proven."""
    market = choices.blocks.market[block]
    members = network.members[network.member_start[market] : network.member_start[market + 1]]
    for product in members:
        work.margin[product] = base[product] + (shift if on_leg[product] else 0.0)
        work.offered[product] = network.closes[product] >= choices.blocks.ends[block]
    proven = exact_offer(network, choices, block, work, nodes)[1]
    block_sales(network, choices, block, work.offered, work.shares, work.sales)
    gain, use = 0.0, 0.0
    for product in members:
        gain += work.sales[product] * base[product]
        use += work.sales[product] * on_leg[product]
    return gain, use, proven


@kernel
def _trace(
    network: Network,
    choices: Choices,
    work: Workspace,
    legs: Ints,
    blocks: Ints,
    margin: Floats,
    seat_prices: Floats,
    nodes: int,
    on_leg: Flags,
    stack: Floats,
    found: Floats,
) -> tuple[int, bool]:
    """Trace each envelope by probing where two known lines cross. Return the count of hinges, or -1 without room."""
    count, exact = 0, True
    for pair in range(len(legs)):
        leg, block = legs[pair], blocks[pair]
        market, own, ceiling = choices.blocks.market[block], seat_prices[leg], 0.0
        for product in network.members[network.member_start[market] : network.member_start[market + 1]]:
            on_leg[product] = False
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                on_leg[product] |= network.route[entry] == leg
            ceiling = max(ceiling, network.fare[product])
        gain, use, proven = _line(network, choices, work, block, margin, on_leg, own - 2 * ceiling - 1, nodes)
        exact &= proven
        stack[0, 0], stack[0, 1], proven = _line(network, choices, work, block, margin, on_leg, own, nodes)
        exact &= proven
        depth = 1
        while depth > 0:
            next_gain, next_use = stack[depth - 1, 0], stack[depth - 1, 1]
            if next_use - use < 1e-12:
                depth -= 1
                continue
            shift = (gain - next_gain) / (next_use - use)
            mid_gain, mid_use, proven = _line(network, choices, work, block, margin, on_leg, shift, nodes)
            exact &= proven
            above = mid_gain + shift * mid_use > gain + shift * use + 1e-9 * ceiling
            if above and use < mid_use < next_use and depth < len(stack):
                stack[depth, 0], stack[depth, 1] = mid_gain, mid_use
                depth += 1
                continue
            if count == len(found):
                return -1, False
            found[count, 0], found[count, 1], found[count, 2] = pair, own - shift, next_use - use
            count += own - shift > 0
            gain, use, depth = next_gain, next_use, depth - 1
    return count, exact
