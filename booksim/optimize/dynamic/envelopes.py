"""Tracing an envelope: what a block of demand is worth as a function of one leg's seat price.

Each offer set's gain is a straight line in that price, so the best gain is their upper envelope, which is convex and
piecewise linear. It is therefore a floor plus a sum of hinges, share × max(0, fare − price).
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, routine, shared
from booksim.model.arrays import Flags, Floats
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.gains import Workspace

NO_PARTNER = -1
"""For `price_other_legs`, when only one leg is to go unpriced."""
LINES_A_PRODUCT = 8
EXTRA_LINES = 256
"""An envelope has about one line for each product. One with more than these two allow is cut short, and inexact."""
SAME_SALES = 1e-12
"""Lines whose sales a shopper differ by less than this are parallel, so they have no crossing to probe."""
SAME_GAIN = 1e-9
"""A line must be higher by this share of the best margin to count as new, and not as rounding error."""


class Tracer(NamedTuple):
    """What `trace_envelope` reads, its scratch, and its results.

    Attributes:
        margin: By product, the margin before the price that varies. The caller fills it.
        on_leg: By product, whether that price applies. The caller fills it.
        nodes: The branch-and-bound nodes that the search for each offer set may take.
        waiting_gain: A stack of the lines that are found but not yet reached: each one's gain at a price of 0.
        waiting_sales: The same lines' sales on the leg.
        hinge_fare: By hinge of the last envelope, dearest first: the price at which it bends.
        hinge_share: By hinge, the sales a shopper that are added below that price.
    """

    margin: Floats
    on_leg: Flags
    nodes: int
    waiting_gain: Floats
    waiting_sales: Floats
    hinge_fare: Floats
    hinge_share: Floats


class Envelope(NamedTuple):
    """What `trace_envelope` found.

    Attributes:
        hinges: How many hinges it left in the tracer.
        floor: The gain a shopper when the leg's seats are too dear to sell.
        exact: Whether every offer set is proven best, and no line was left out.
    """

    hinges: int
    floor: float
    exact: bool


class _Line(NamedTuple):
    """An offer set, which earns `gain − price × sales` a shopper. `proven` says that no other set was better."""

    gain: float
    sales: float
    proven: bool


def new_tracer(problem: Problem, nodes: int = 0) -> Tracer:
    """Arrays for `trace_envelope`. With no `nodes`, a block without a table gets the greedy offer sets."""
    products = len(problem.product_ids)
    largest_market = int(np.diff(problem.network.member_start).max())
    lines = LINES_A_PRODUCT * largest_market + EXTRA_LINES
    return Tracer(
        margin=np.zeros(products),
        on_leg=np.zeros(products, np.bool_),
        nodes=nodes,
        waiting_gain=np.zeros(lines),
        waiting_sales=np.zeros(lines),
        hinge_fare=np.zeros(lines + 1),
        hinge_share=np.zeros(lines + 1),
    )


@inline
def price_other_legs(
    network: Network, market: int, seat_prices: Floats, leg: int, partner: int, tracer: Tracer
) -> None:
    """Mark the market's products on `leg`, and take from each fare the prices of all legs but it and `partner`."""
    for product in products_of_market(network, market):
        margin = network.fare[product]
        on_leg = False
        for flown in legs_of_product(network, product):
            if flown == leg:
                on_leg = True
            elif flown != partner:
                margin -= seat_prices[flown]
        tracer.margin[product] = margin
        tracer.on_leg[product] = on_leg


@inline
def charge_seat_price(
    network: Network, choices: Choices, work: Workspace, block: int, tracer: Tracer, price: float
) -> None:
    """Ready `work` for a search among all that the fare rules allow, with the leg's seats at `price`."""
    for product in products_of_market(network, choices.blocks.market[block]):
        seat_cost = price if tracer.on_leg[product] else 0.0
        work.margin[product] = tracer.margin[product] - seat_cost
        work.offered[product] = network.closes[product] >= choices.blocks.ends[block]


@routine
def _best_line(network: Network, choices: Choices, work: Workspace, block: int, tracer: Tracer, price: float) -> _Line:
    """The line that is highest at `price`."""
    charge_seat_price(network, choices, work, block, tracer, price)
    _, proven = exact_offer(network, choices, block, work, tracer.nodes)
    block_sales(network, choices, block, work.offered, work.shares, work.sales)
    gain = 0.0
    sales = 0.0
    for product in products_of_market(network, choices.blocks.market[block]):
        gain += work.sales[product] * tracer.margin[product]
        sales += work.sales[product] if tracer.on_leg[product] else 0.0
    return _Line(gain, sales, proven)


@shared
def trace_envelope(network: Network, choices: Choices, work: Workspace, block: int, tracer: Tracer) -> Envelope:
    """Trace one envelope from the highest price down, and leave its hinges in `tracer`.

    It probes the price at which the current line crosses the next known one. A higher line there goes on the stack.
    Otherwise the crossing is a hinge. It ends, because the stack takes only so many lines, and each other step takes
    one off.
    """
    allow_interrupt()
    best_margin = 0.0
    for product in products_of_market(network, choices.blocks.market[block]):
        best_margin = max(best_margin, tracer.margin[product])
    priced_out = _best_line(network, choices, work, block, tracer, 2 * best_margin)
    free = _best_line(network, choices, work, block, tracer, 0.0)
    exact = priced_out.proven and free.proven

    tracer.waiting_gain[0] = free.gain
    tracer.waiting_sales[0] = free.sales
    waiting = 1
    room = len(tracer.waiting_gain) - 1
    gain = priced_out.gain
    sales = priced_out.sales
    hinges = 0
    while waiting > 0:
        next_gain = tracer.waiting_gain[waiting - 1]
        next_sales = tracer.waiting_sales[waiting - 1]
        if next_sales - sales < SAME_SALES:
            waiting -= 1
            continue
        crossing = (next_gain - gain) / (next_sales - sales)
        probe = _best_line(network, choices, work, block, tracer, crossing)
        exact &= probe.proven
        is_higher = probe.gain - crossing * probe.sales > gain - crossing * sales + SAME_GAIN * best_margin
        if is_higher and sales < probe.sales < next_sales:
            if room > 0:
                room -= 1
                tracer.waiting_gain[waiting] = probe.gain
                tracer.waiting_sales[waiting] = probe.sales
                waiting += 1
                continue
            exact = False
        if crossing > 0:
            tracer.hinge_fare[hinges] = crossing
            tracer.hinge_share[hinges] = next_sales - sales
            hinges += 1
        gain = next_gain
        sales = next_sales
        waiting -= 1
    return Envelope(hinges, priced_out.gain, exact)
