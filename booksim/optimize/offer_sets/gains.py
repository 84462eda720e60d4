"""The expected margin from one shopper, kept up to date as single products open and close."""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, routine
from booksim.model.arrays import Flags, Floats, Ints
from booksim.model.blocks import Choices
from booksim.model.problem import Problem
from booksim.model.tastes import NESTED, Tastes, choice_shares


class Workspace(NamedTuple):
    """Scratch arrays for searches over offer sets. Kernels cannot allocate their own."""

    margin: Floats
    """By product: the fare less the worth of its seats. The caller fills it."""
    offered: Flags
    """By product: what may be offered going into a search, and what is offered coming out."""
    kept: Flags
    free: Flags
    sales: Floats
    order: Ints
    branch: Ints
    shares: Floats
    nest_sums: Floats
    """By nest: weight, weight × margin, size, and size × mean margin."""
    segment_gain: Floats


def workspace(problem: Problem) -> Workspace:
    """Scratch arrays for `problem`."""
    products, tastes = len(problem.product_ids), problem.tastes
    return Workspace(
        margin=np.zeros(products),
        offered=np.zeros(products, np.bool_),
        kept=np.zeros(products, np.bool_),
        free=np.zeros(products, np.bool_),
        sales=np.zeros(products),
        order=np.zeros(products, np.int64),
        branch=np.zeros(products + 1, np.int64),
        shares=np.zeros(len(tastes.product)),
        nest_sums=np.zeros((len(tastes.scale), 4)),
        segment_gain=np.zeros(len(tastes.kind)),
    )


@inline
def mix_share(choices: Choices, block: int, segment: int) -> float:
    """The share of the block's shoppers who belong to `segment`."""
    share: float = choices.blocks.mix[choices.blocks.mix_start[block] + choices.blocks.seat_in_mix[segment]]
    return share


@inline
def nest_size(tastes: Tastes, nest: int, weight: float) -> float:
    """How strongly a nest attracts when its open options have this total weight."""
    size: float = tastes.nest_weight[nest] * (weight if tastes.scale[nest] == 1.0 else weight ** tastes.scale[nest])
    return size


@inline
def _store_nest(tastes: Tastes, nest: int, work: Workspace, weight: float, earning: float) -> None:
    size = nest_size(tastes, nest, weight)
    work.nest_sums[nest, 0], work.nest_sums[nest, 1], work.nest_sums[nest, 2] = weight, earning, size
    work.nest_sums[nest, 3] = size * earning / weight if weight > 0 else 0.0


@inline
def _sum_nest(tastes: Tastes, nest: int, work: Workspace) -> None:
    weight, earning = tastes.inner_weight[nest], 0.0
    for option in range(tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]):
        if work.offered[tastes.product[option]]:
            weight += tastes.weight[option]
            earning += tastes.weight[option] * work.margin[tastes.product[option]]
    _store_nest(tastes, nest, work, weight, earning)


@inline
def _across_nests(tastes: Tastes, segment: int, work: Workspace) -> float:
    size, earning = tastes.outside_weight[segment], 0.0
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        size += work.nest_sums[nest, 2]
        earning += work.nest_sums[nest, 3]
    return earning / size if size > 0 else 0.0


@routine
def _from_shares(tastes: Tastes, segment: int, offered: Flags, margin: Floats, shares: Floats) -> float:
    choice_shares(tastes, segment, offered, shares)
    gain = 0.0
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        if shares[option] > 0:
            gain += shares[option] * margin[tastes.product[option]]
    return gain


@routine
def offer_gain(choices: Choices, block: int, work: Workspace) -> float:
    """The expected margin from one shopper who is shown `work.offered`. Readies `work` for `flip`."""
    tastes, blocks = choices.tastes, choices.blocks
    total = 0.0
    for entry in range(blocks.segment_start[blocks.market[block]], blocks.segment_start[blocks.market[block] + 1]):
        segment = blocks.segments[entry]
        if tastes.kind[segment] <= NESTED:
            for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
                _sum_nest(tastes, nest, work)
            work.segment_gain[segment] = _across_nests(tastes, segment, work)
        else:
            work.segment_gain[segment] = _from_shares(tastes, segment, work.offered, work.margin, work.shares)
        total += mix_share(choices, block, segment) * work.segment_gain[segment]
    return total


@inline
def flip(choices: Choices, block: int, work: Workspace, product: int, keep: bool) -> float:
    """The change in gain from opening a closed product or closing an open one. With `keep`, the flip stays."""
    tastes, sums = choices.tastes, work.nest_sums
    sign = -1.0 if work.offered[product] else 1.0
    work.offered[product] = not work.offered[product]
    change = 0.0
    for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
        option = tastes.uses[use]
        segment, nest = tastes.segment[option], tastes.nest[option]
        if tastes.kind[segment] <= NESTED:
            before = sums[nest, 0], sums[nest, 1], sums[nest, 2], sums[nest, 3]
            step = sign * tastes.weight[option]
            if before[0] + step > 1e-3 * before[0]:
                _store_nest(tastes, nest, work, before[0] + step, before[1] + step * work.margin[product])
            else:  # the subtraction would leave mostly rounding error
                _sum_nest(tastes, nest, work)
            gain = _across_nests(tastes, segment, work)
            if not keep:
                sums[nest, 0], sums[nest, 1], sums[nest, 2], sums[nest, 3] = before
        else:
            gain = _from_shares(tastes, segment, work.offered, work.margin, work.shares)
        change += mix_share(choices, block, segment) * (gain - work.segment_gain[segment])
        if keep:
            work.segment_gain[segment] = gain
    if not keep:
        work.offered[product] = not work.offered[product]
    return change
