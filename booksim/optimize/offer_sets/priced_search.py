"""The search for a block's best priced set, one itinerary's class and price at a time."""

from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, kernel, routine
from booksim.model.arrays import Floats, Ints, floats, gather, ints, owners, starts, totals
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem
from booksim.model.tastes import BUDGET, STEEP
from booksim.optimize.offer_sets.columns import Columns
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.offer_sets.priced_budgets import NOBODY, Customers, reprice, repriceable
from booksim.optimize.offer_sets.priced_sets import PricedSets

NOISE = 1e-12
"""A change in gain below this share is rounding error."""
GRID_STEPS = 12
"""The first grid cuts a price range into this many steps. More would miss fewer peaks, and take longer."""
GRIDS = 20
"""Each grid halves the step, so the last finds a price to under a millionth of its range."""
MOST_SWEEPS = 100
"""A search that is still improving after this many passes over a market's products stops there."""
NO_PRODUCT = -1
_TINY = 1e-300
"""Keeps a divisor from being 0."""


class _Prices(NamedTuple):
    """By product, but for the last two."""

    listed: Floats
    lowest: Floats
    highest: Floats
    current: Floats
    kept_share: Floats
    """The share of a price that is not expected to be refunded."""
    seat_cost: Floats
    """The seat prices of its legs."""
    listed_utility: Floats
    """By option: its utility at the listed fare."""
    customers: Customers
    """Those with a budget, if prices may move."""


class _Search(NamedTuple):
    """All that the kernels read and write. The utilities and rankings in `choices` follow the current prices."""

    network: Network
    choices: Choices
    prices: _Prices
    work: Workspace


class PricedSetSearch:
    """Improves one itinerary's class and price at a time until none can be improved.

    Prices move within their ranges if `priced`, and otherwise stay at the listed fares.

    Attributes:
        listed_fares: By product, before refunds.
        dearest: The highest price of any product.
    """

    def __init__(self, problem: Problem, priced: bool) -> None:
        products = problem.scenario.products
        listed = floats(product.fare for product in products)
        lowest, highest = listed.copy(), listed.copy()
        for number, product in enumerate(products):
            if priced and product.price_range:
                lowest[number], highest[number] = product.price_range
        tastes, customers = repriceable(problem) if priced else (problem.tastes, NOBODY)
        prices = _Prices(
            listed=listed,
            lowest=lowest,
            highest=highest,
            current=listed.copy(),
            kept_share=np.where(listed > 0, problem.network.fare / np.maximum(listed, _TINY), 1.0),
            seat_cost=np.zeros(len(products)),
            listed_utility=problem.tastes.utility,
            customers=customers,
        )
        # STEEP segments are computed from their utilities, which is where prices act.
        minds_prices = priced & (problem.tastes.sensitivity > 0)
        kind = np.where(minds_prices, STEEP, problem.tastes.kind)
        tastes = tastes._replace(kind=kind, utility=problem.tastes.utility.copy())
        self._search = _Search(problem.network, problem.choices._replace(tastes=tastes), prices, workspace(problem))
        self._problem = problem
        self.listed_fares = listed
        self.dearest = float(highest.max())

    def best(self, seat_prices: Floats, blocks: Ints, cheapest_first: bool) -> PricedSets:
        """A good priced set for each block, climbing from everything closed or from the cheapest classes."""
        problem = self._problem
        self._search.prices.seat_cost[:] = problem.by_product(seat_prices)
        start, entries = gather(problem.network.member_start, problem.choices.blocks.market[blocks])
        products = problem.network.members[entries]
        sales = np.zeros(len(products))
        prices = np.zeros(len(products))
        _search_blocks(self._search, blocks, cheapest_first, start, sales, prices)
        sold = sales > 0
        set_sizes = np.bincount(owners(start)[sold], minlength=len(blocks))
        return PricedSets(Columns(blocks, starts(set_sizes), products[sold], sales[sold]), prices[sold])

    def evaluate(self, block: int, products: Ints, prices: Floats) -> PricedSets:
        """One given priced set, with its sales."""
        work = self._search.work
        members = self._problem.members(self._problem.choices.blocks.market[block])
        work.offered[members] = np.isin(members, products)
        _set_prices(self._search, block, products, prices)
        column = Columns(ints([block]), ints([0, len(products)]), products, work.sales[products])
        return PricedSets(column, prices)

    def revenue(self, priced_sets: PricedSets) -> Floats:
        """By set, the expected revenue from one shopper, net of refunds."""
        sets = priced_sets.sets
        by_entry = sets.sales * priced_sets.prices * self._search.prices.kept_share[sets.product]
        return totals(owners(sets.start), by_entry, len(sets.block))


@inline
def _beats(gain: float, other: float) -> bool:
    """Whether a gain exceeds another by more than rounding error."""
    return gain - NOISE * abs(gain) > other


@routine
def _set_price(search: _Search, block: int, product: int, price: float) -> float:
    """Set one product's price, and return the gain of `work.offered`. Its sales are left in `work.sales`."""
    network = search.network
    choices = search.choices
    prices = search.prices
    work = search.work
    tastes = choices.tastes
    moves_budgets = len(prices.customers.cost) > 0 and price != prices.current[product]
    prices.current[product] = price
    rise = price - prices.listed[product]
    for option in tastes.uses[tastes.use_start[product] : tastes.use_start[product + 1]]:
        sensitivity = tastes.sensitivity[tastes.segment[option]]
        tastes.utility[option] = prices.listed_utility[option] - sensitivity * rise
        if moves_budgets and tastes.kind[tastes.segment[option]] == BUDGET:
            reprice(tastes, prices.customers, option, prices.current)
    block_sales(network, choices, block, work.offered, work.shares, work.sales)
    gain = 0.0
    for member in products_of_market(network, choices.blocks.market[block]):
        margin = prices.current[member] * prices.kept_share[member] - prices.seat_cost[member]
        gain += work.sales[member] * margin
    return gain


@kernel
def _set_prices(search: _Search, block: int, products: Ints, prices: Floats) -> None:
    """`_set_price` for each of these products."""
    for index in range(len(products)):
        _set_price(search, block, products[index], prices[index])


@routine
def _set_best_price(search: _Search, block: int, product: int) -> float:
    """Leave an open product at its best price, found on ever finer grids, and return the gain."""
    low, high = search.prices.lowest[product], search.prices.highest[product]
    best_price = high
    best_gain = -np.inf
    step = (high - low) / GRID_STEPS
    grids = GRIDS if high > low else 0
    for grid in range(grids):
        # The first grid covers the range. Each later one has a point on either side of the best price so far.
        centre = best_price
        steps_below = GRID_STEPS if grid == 0 else 1
        for point in range(-steps_below, 2):
            price = min(max(centre + point * step, low), high)
            gain = _set_price(search, block, product, price)
            if _beats(gain, best_gain):
                best_price = price
                best_gain = gain
        step /= 2
    return _set_price(search, block, product, best_price)


@inline
def _start_set(search: _Search, block: int, products: Ints, cheapest_first: bool) -> float:
    """Open each itinerary's cheapest class, or nothing, with all prices at their highest. Return the gain.

    `work.free` marks the products that the fare rules allow.
    """
    network = search.network
    choices = search.choices
    prices = search.prices
    work = search.work
    for product in products:
        work.free[product] = network.closes[product] >= choices.blocks.ends[block]
    for product in products:
        work.offered[product] = cheapest_first and work.free[product]
        for other in products:
            is_alternative = work.free[other] and network.itinerary[other] == network.itinerary[product]
            is_cheaper = (prices.listed[other], other) < (prices.listed[product], product)  # or as dear, and earlier
            if is_alternative and is_cheaper:
                work.offered[product] = False
    gain = 0.0
    for product in products:
        gain = _set_price(search, block, product, prices.highest[product])
    return gain


@inline
def _try_product(search: _Search, block: int, products: Ints, product: int, gain: float) -> float:
    """Make a product its itinerary's open class, at its best price, or close it, if either beats `gain`.

    Return the gain of the set that is left.
    """
    network = search.network
    prices = search.prices
    work = search.work
    old_price = prices.current[product]
    old_class = NO_PRODUCT
    for other in products:
        if work.offered[other] and network.itinerary[other] == network.itinerary[product]:
            old_class = other
            work.offered[other] = False

    gain_if_closed = -np.inf
    if old_class == product:
        gain_if_closed = _set_price(search, block, product, old_price)
    work.offered[product] = True
    gain_if_open = _set_best_price(search, block, product)
    if _beats(gain_if_open, max(gain, gain_if_closed)):
        return gain_if_open
    work.offered[product] = False
    if _beats(gain_if_closed, gain):
        return gain_if_closed
    if old_class != NO_PRODUCT:
        work.offered[old_class] = True
        _set_price(search, block, product, old_price)
    return gain


@kernel
def _search_blocks(
    search: _Search, blocks: Ints, cheapest_first: bool, start: Ints, sales: Floats, prices: Floats
) -> None:
    """Climb in each block, and write the sales and price of each product of its market, from its `start` on."""
    network = search.network
    choices = search.choices
    work = search.work
    for index in range(len(blocks)):
        block = blocks[index]
        products = products_of_market(network, choices.blocks.market[block])
        gain = _start_set(search, block, products, cheapest_first)
        for _sweep in range(MOST_SWEEPS):
            gain_before = gain
            for product in products:
                if work.free[product]:
                    allow_interrupt()
                    gain = _try_product(search, block, products, product, gain)
            if gain == gain_before:
                break
        block_sales(network, choices, block, work.offered, work.shares, work.sales)
        for slot in range(len(products)):
            sales[start[index] + slot] = work.sales[products[slot]]
            prices[start[index] + slot] = search.prices.current[products[slot]]
