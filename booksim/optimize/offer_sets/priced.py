"""The best policy for a block: at most one class open on each itinerary, and perhaps a price for each."""

from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, kernel, routine
from booksim.model.arrays import Floats, Ints, floats, gather, ints, starts
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.model.tastes import STEEP
from booksim.optimize.offer_sets.columns import Columns
from booksim.optimize.offer_sets.gains import Workspace, workspace

NOISE = 1e-12
"""A change in gain below this share is rounding error."""


class _Market(NamedTuple):
    """By product, but for `utility`: what a search over prices reads and writes."""

    listed: Floats
    lowest: Floats
    highest: Floats
    kept_share: Floats
    """The share of a price that is not expected to be refunded."""
    cost: Floats
    price: Floats
    utility: Floats
    """By option, at the listed fare."""


class Policies(NamedTuple):
    """Offer sets with a price for each of their products."""

    sets: Columns
    prices: Floats


class PolicySearch:
    """Improves one itinerary's class and price at a time until none can be improved."""

    def __init__(self, problem: Problem, priced: bool) -> None:
        self.problem, self.work = problem, workspace(problem)
        products, tastes = problem.scenario.products, problem.tastes
        listed = floats(product.fare for product in products)
        ranges = np.array(
            [(priced and product.price_range) or (product.fare, product.fare) for product in products], float
        )
        self.kept_share = np.where(listed > 0, problem.network.fare / np.maximum(listed, 1e-300), 1.0)
        lowest, highest = ranges[:, 0].copy(), ranges[:, 1].copy()
        self.dearest = float(highest.max())
        self.market = _Market(listed, lowest, highest, self.kept_share, listed * 0, listed.copy(), tastes.utility)
        # STEEP segments are computed from their utilities, which is where prices act.
        kind = np.where(priced & (tastes.sensitivity > 0), STEEP, tastes.kind)
        self.choices = problem.choices._replace(tastes=tastes._replace(kind=kind, utility=tastes.utility.copy()))

    def best(self, seat_prices: Floats, blocks: Ints, cheapest_first: bool) -> Policies:
        """A good policy for each block, climbing from everything closed or from the cheapest classes."""
        network = self.problem.network
        self.market.cost[:] = self.problem.by_product(seat_prices)
        start, entries = gather(network.member_start, self.choices.blocks.market[blocks])
        sales, prices = np.zeros(len(entries)), np.zeros(len(entries))
        _search(network, self.choices, self.market, self.work, blocks, cheapest_first, start, sales, prices)
        sold = sales > 0
        lengths = np.add.reduceat(sold.astype(np.int64), start[:-1]) if len(blocks) else ints(())
        return Policies(Columns(blocks, starts(lengths), network.members[entries][sold], sales[sold]), prices[sold])

    def evaluate(self, block: int, products: Ints, prices: Floats) -> Policies:
        """One given policy."""
        members = self.problem.members(self.choices.blocks.market[block])
        self.work.offered[members] = np.isin(members, products)
        _evaluate(self.problem.network, self.choices, self.market, self.work, block, products, prices)
        return Policies(Columns(ints([block]), ints([0, len(products)]), products, self.work.sales[products]), prices)


@inline
def beats(gain: float, other: float) -> bool:
    """Whether a gain exceeds another by more than rounding error."""
    return gain - NOISE * abs(gain) > other


@routine
def _gain_at(
    network: Network, choices: Choices, market: _Market, work: Workspace, block: int, product: int, price: float
) -> float:
    """Set one product's price, and return the expected margin from a shopper."""
    tastes, own = choices.tastes, choices.blocks.market[block]
    market.price[product] = price
    for option in tastes.uses[tastes.use_start[product] : tastes.use_start[product + 1]]:
        tastes.utility[option] = market.utility[option] - tastes.sensitivity[tastes.segment[option]] * (
            price - market.listed[product]
        )
    block_sales(network, choices, block, work.offered, work.shares, work.sales)
    gain = 0.0
    for member in network.members[network.member_start[own] : network.member_start[own + 1]]:
        gain += work.sales[member] * (market.price[member] * market.kept_share[member] - market.cost[member])
    return gain


@kernel
def _evaluate(
    network: Network, choices: Choices, market: _Market, work: Workspace, block: int, products: Ints, prices: Floats
) -> None:
    for at in range(len(products)):
        _gain_at(network, choices, market, work, block, products[at], prices[at])


@routine
def _best_price(
    network: Network, choices: Choices, market: _Market, work: Workspace, block: int, product: int
) -> float:
    """Leave an open product at its best price, found on ever finer grids, and return the gain."""
    low, high = market.lowest[product], market.highest[product]
    best, best_gain, step = high, -np.inf, (high - low) / 12
    for narrowing in range(20 if high > low else 0):
        centre = best
        for point in range(-12 if narrowing == 0 else -1, 2):
            price = min(max(centre + point * step, low), high)
            gain = _gain_at(network, choices, market, work, block, product, price)
            if beats(gain, best_gain):
                best, best_gain = price, gain
        step /= 2
    return _gain_at(network, choices, market, work, block, product, best)


@kernel
def _search(
    network: Network,
    choices: Choices,
    market: _Market,
    work: Workspace,
    blocks: Ints,
    cheapest_first: bool,
    start: Ints,
    sales: Floats,
    prices: Floats,
) -> None:
    for at in range(len(blocks)):
        block, own = blocks[at], choices.blocks.market[blocks[at]]
        members = network.members[network.member_start[own] : network.member_start[own + 1]]
        for product in members:
            work.free[product] = network.closes[product] >= choices.blocks.ends[block]
        for product in members:
            work.offered[product] = cheapest_first and work.free[product]
            for other in members:
                if work.free[other] and network.itinerary[other] == network.itinerary[product]:
                    work.offered[product] &= (market.listed[other], other) >= (market.listed[product], product)
        gain = 0.0
        for product in members:
            gain = _gain_at(network, choices, market, work, block, product, market.highest[product])
        for _ in range(100):
            before = gain
            for product in members:
                if not work.free[product]:
                    continue
                allow_interrupt()
                rival, old_price = -1, market.price[product]
                for other in members:
                    if work.offered[other] and network.itinerary[other] == network.itinerary[product]:
                        rival, work.offered[other] = other, False
                closed = (
                    _gain_at(network, choices, market, work, block, product, old_price) if rival == product else -np.inf
                )
                work.offered[product] = True
                opened = _best_price(network, choices, market, work, block, product)
                work.offered[product] = beats(opened, max(gain, closed))
                if work.offered[product]:
                    gain = opened
                elif beats(closed, gain):
                    gain = closed
                elif rival >= 0:
                    work.offered[rival] = True
                    _gain_at(network, choices, market, work, block, product, old_price)
            if gain == before:
                break
        block_sales(network, choices, block, work.offered, work.shares, work.sales)
        for slot in range(len(members)):
            sales[start[at] + slot], prices[start[at] + slot] = work.sales[members[slot]], market.price[members[slot]]
