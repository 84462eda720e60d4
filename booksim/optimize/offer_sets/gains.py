"""The expected margin from one shopper, called the gain, kept up to date as single products open and close."""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, shared
from booksim.model.arrays import Flags, Floats, Ints
from booksim.model.blocks import Choices
from booksim.model.problem import Problem
from booksim.model.tastes import BUDGET, NESTED, Tastes, choice_shares
from booksim.optimize.offer_sets.budget_gains import Leads, budget_flip, budget_gain
from booksim.optimize.offer_sets.powers import no_powers, power

# The columns of `Workspace.nest_sums`.
WEIGHT = 0
"""The total weight of a nest's open options, with its own no-purchase option."""
WEIGHTED_MARGIN = 1
"""The sum of weight × margin over those options."""
SIZE = 2
"""The nest's `nest_size`."""
EARNING = 3
"""Its size × its mean margin."""
NEST_COLUMNS = 4

LEAST_REMAINDER = 1e-3
"""A nest left with under this share of its weight is summed afresh: subtracting would leave mostly rounding error."""


class Workspace(NamedTuple):
    """Scratch arrays for searches over offer sets. Kernels cannot allocate their own.

    A rule may use `kept`, `sales` and `order` for its own ends, but a search overwrites them.

    Attributes:
        margin: By product, in money: the fare less the worth of its seats. The caller fills it.
        offered: By product: what may be offered going into a search, and what is offered coming out.
        kept: By product: a saved offer set, such as the best so far.
        free: By product: whether a search has still to settle it.
        sales: By product: the chance that one shopper buys it, where `block_sales` has been asked to write here.
        order: A list of products, with room for all. The searches keep their candidates in it, best margin first.
        branch: By depth in branch and bound: whether closing that candidate is still to be tried.
        shares: By option: the chance that a shopper of its segment buys it.
        nest_sums: By nest: the columns `WEIGHT`, `WEIGHTED_MARGIN`, `SIZE` and `EARNING`.
        segment_gain: By segment, in money: the expected margin from one of its shoppers.
        leads: What the customers with a budget buy.
        powers: What `power` remembers.
    """

    margin: Floats
    offered: Flags
    kept: Flags
    free: Flags
    sales: Floats
    order: Ints
    branch: Flags
    shares: Floats
    nest_sums: Floats
    segment_gain: Floats
    leads: Leads
    powers: Floats


def workspace(problem: Problem) -> Workspace:
    """Scratch arrays for `problem`."""
    products = len(problem.product_ids)
    tastes = problem.tastes
    cells = tastes.rankings.cell_start[-1]
    return Workspace(
        margin=np.zeros(products),
        offered=np.zeros(products, np.bool_),
        kept=np.zeros(products, np.bool_),
        free=np.zeros(products, np.bool_),
        sales=np.zeros(products),
        order=np.zeros(products, np.int64),
        branch=np.zeros(products + 1, np.bool_),
        shares=np.zeros(len(tastes.product)),
        nest_sums=np.zeros((len(tastes.scale), NEST_COLUMNS)),
        segment_gain=np.zeros(len(tastes.kind)),
        powers=no_powers(tastes.scale),
        leads=Leads(place=np.zeros(cells, np.int16), margin=np.zeros(cells)),
    )


@inline
def mix_share(choices: Choices, block: int, segment: int) -> float:
    """The share of the block's shoppers who belong to `segment`."""
    blocks = choices.blocks
    share: float = blocks.mix[blocks.mix_start[block] + blocks.seat_in_mix[segment]]
    return share


@inline
def nest_size(tastes: Tastes, nest: int, weight: float, work: Workspace) -> float:
    """How strongly a nest attracts when its open options have this total weight."""
    scale = tastes.scale[nest]
    scaled_weight = weight if scale == 1.0 else power(work.powers, weight, scale)
    size: float = tastes.nest_weight[nest] * scaled_weight
    return size


@inline
def _store_nest(tastes: Tastes, nest: int, work: Workspace, weight: float, weighted_margin: float) -> None:
    """Fill a nest's row of `work.nest_sums` from its first two sums."""
    size = nest_size(tastes, nest, weight, work)
    work.nest_sums[nest, WEIGHT] = weight
    work.nest_sums[nest, WEIGHTED_MARGIN] = weighted_margin
    work.nest_sums[nest, SIZE] = size
    work.nest_sums[nest, EARNING] = size * weighted_margin / weight if weight > 0 else 0.0


@inline
def _sum_nest(tastes: Tastes, nest: int, work: Workspace) -> None:
    """Fill a nest's row of `work.nest_sums` from its open options."""
    weight = tastes.inner_weight[nest]
    weighted_margin = 0.0
    for option in range(tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]):
        product = tastes.product[option]
        if work.offered[product]:
            weight += tastes.weight[option]
            weighted_margin += tastes.weight[option] * work.margin[product]
    _store_nest(tastes, nest, work, weight, weighted_margin)


@inline
def _gain_from_nests(tastes: Tastes, segment: int, work: Workspace) -> float:
    """The gain of a logit or nested segment, from `work.nest_sums`."""
    size = tastes.outside_weight[segment]
    earning = 0.0
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        size += work.nest_sums[nest, SIZE]
        earning += work.nest_sums[nest, EARNING]
    return earning / size if size > 0 else 0.0


@shared
def _gain_from_shares(tastes: Tastes, segment: int, offered: Flags, margin: Floats, shares: Floats) -> float:
    """The gain of a segment of any kind, from its choice shares."""
    choice_shares(tastes, segment, offered, shares)
    gain = 0.0
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        if shares[option] > 0:
            gain += shares[option] * margin[tastes.product[option]]
    return gain


@shared
def offer_gain(choices: Choices, block: int, work: Workspace) -> float:
    """The expected margin from one shopper who is shown `work.offered`. Readies `work` for `flip`."""
    tastes = choices.tastes
    blocks = choices.blocks
    market = blocks.market[block]
    total = 0.0
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        segment = blocks.segments[entry]
        if tastes.kind[segment] <= NESTED:  # or LOGIT, which is a single nest
            for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
                _sum_nest(tastes, nest, work)
            gain = _gain_from_nests(tastes, segment, work)
        elif tastes.kind[segment] == BUDGET:
            gain = budget_gain(tastes, segment, work.offered, work.margin, work.leads)
        else:
            gain = _gain_from_shares(tastes, segment, work.offered, work.margin, work.shares)
        work.segment_gain[segment] = gain
        total += mix_share(choices, block, segment) * gain
    return total


@inline
def flip(choices: Choices, block: int, work: Workspace, product: int, keep: bool) -> float:
    """The change in gain from opening a closed product or closing an open one. With `keep`, the flip stays."""
    tastes = choices.tastes
    sums = work.nest_sums
    sign = -1.0 if work.offered[product] else 1.0
    work.offered[product] = not work.offered[product]
    change = 0.0
    for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
        option = tastes.uses[use]
        segment = tastes.segment[option]
        nest = tastes.nest[option]
        if tastes.kind[segment] <= NESTED:  # or LOGIT, which is a single nest
            old_weight = sums[nest, WEIGHT]
            old_weighted_margin = sums[nest, WEIGHTED_MARGIN]
            old_size = sums[nest, SIZE]
            old_earning = sums[nest, EARNING]
            added_weight = sign * tastes.weight[option]
            weight = old_weight + added_weight
            if weight > LEAST_REMAINDER * old_weight:
                _store_nest(tastes, nest, work, weight, old_weighted_margin + added_weight * work.margin[product])
            else:
                _sum_nest(tastes, nest, work)
            gain = _gain_from_nests(tastes, segment, work)
            if not keep:
                sums[nest, WEIGHT] = old_weight
                sums[nest, WEIGHTED_MARGIN] = old_weighted_margin
                sums[nest, SIZE] = old_size
                sums[nest, EARNING] = old_earning
        elif tastes.kind[segment] == BUDGET:
            gain = work.segment_gain[segment] + budget_flip(tastes, option, work.offered, work.margin, work.leads, keep)
        else:
            gain = _gain_from_shares(tastes, segment, work.offered, work.margin, work.shares)
        change += mix_share(choices, block, segment) * (gain - work.segment_gain[segment])
        if keep:
            work.segment_gain[segment] = gain
    if not keep:
        work.offered[product] = not work.offered[product]
    return change
