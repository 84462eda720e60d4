"""Branch and bound for the best offer set in a large market.

The candidates in `work.order` are settled in order of margin, each first as open and then as closed. At a node, the
first `depth` of them are settled and the rest are free. The bound lets each segment have its own best completion of the
set.
"""

import math

from booksim.jit import allow_interrupt, inline, shared
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.tastes import BUDGET, LIST, STEEP, Tastes
from booksim.optimize.offer_sets.best_offer import BETTER, best_offer, greedy_offer, rank_candidates
from booksim.optimize.offer_sets.budget_gains import budget_bound
from booksim.optimize.offer_sets.gains import (
    EARNING,
    SIZE,
    WEIGHT,
    WEIGHTED_MARGIN,
    Workspace,
    flip,
    mix_share,
    nest_size,
    offer_gain,
)

NODES_A_PAUSE = 256
"""How many nodes are searched between two chances for Ctrl-C."""
DINKELBACH_ROUNDS = 50
"""A segment's bound that has not settled after this many rounds counts as infinite."""
SETTLED = 1 + 1e-13
"""It has settled once a round raises it by no more than this factor."""
MOST_BUDGET_WORK = 2.0**21
"""Rankings times sets of candidates. The bound for budgets prunes too little to finish a larger search in time."""


@inline
def exact_offer(network: Network, choices: Choices, block: int, work: Workspace, nodes: int) -> tuple[float, bool]:
    """Like `best_offer`, then search up to `nodes` nodes for better. Also return whether the set is proven best."""
    if choices.blocks.table_start[block] >= 0:
        return best_offer(network, choices, block, work), True
    return _branch(network, choices, block, work, nodes, choices.searched)


@shared
def _branch(
    network: Network, choices: Choices, block: int, work: Workspace, nodes: int, searched: bool | None
) -> tuple[float, bool]:
    """Search depth first. `searched` is an argument so that Numba leaves the search uncompiled where it is None."""
    if searched is None:
        return 0.0, False
    count = rank_candidates(network, choices.blocks.market[block], work)
    best_gain = greedy_offer(choices, block, work, count)
    if count <= 1:
        return best_gain, True
    if nodes == 0 or _has_too_many_rankings(choices, block, count):
        return best_gain, False

    candidates = work.order[:count]
    best_set = work.kept
    closing_untried = work.branch
    for product in candidates:
        best_set[product] = work.offered[product]
        work.offered[product] = False
        work.free[product] = True
    gain = offer_gain(choices, block, work)
    depth = 0
    proven = False
    while nodes > 0:
        nodes -= 1
        if nodes % NODES_A_PAUSE == 0:
            allow_interrupt()
        if gain > best_gain * BETTER:
            best_gain = gain
            for product in candidates:
                best_set[product] = work.offered[product]

        # Go down, opening the next candidate, if a better set may lie below.
        if depth < count:
            bound, must_open = _bound(choices, block, work, depth, count)
            if bound > best_gain * BETTER:
                gain += flip(choices, block, work, candidates[depth], keep=True)
                work.free[candidates[depth]] = False
                closing_untried[depth] = not must_open
                depth += 1
                continue

        # Otherwise go back to the last candidate that is still to be tried closed, and close it.
        while depth > 0 and not closing_untried[depth - 1]:
            depth -= 1
            work.offered[candidates[depth]] = False
            work.free[candidates[depth]] = True
        if depth == 0:
            proven = True
            break
        closing_untried[depth - 1] = False
        work.offered[candidates[depth - 1]] = False
        gain = offer_gain(choices, block, work)

    for product in candidates:
        work.offered[product] = best_set[product]
        work.free[product] = False
    return best_gain, proven


@inline
def _has_too_many_rankings(choices: Choices, block: int, count: int) -> bool:
    blocks = choices.blocks
    start = choices.tastes.rankings.start
    market = blocks.market[block]
    rankings = 0
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        segment = blocks.segments[entry]
        if mix_share(choices, block, segment) > 0:
            rankings += start[segment + 1] - start[segment]
    return rankings > 0 and math.log2(rankings) + count > math.log2(MOST_BUDGET_WORK)


@inline
def _bound(choices: Choices, block: int, work: Workspace, depth: int, count: int) -> tuple[float, bool]:
    """A bound on the gain of any completion, and whether the next candidate helps every segment in all of them."""
    tastes = choices.tastes
    blocks = choices.blocks
    market = blocks.market[block]
    product = work.order[depth]
    total = 0.0
    must_open = True
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        segment = blocks.segments[entry]
        share = mix_share(choices, block, segment)
        if share == 0:
            continue
        if tastes.kind[segment] == LIST:
            bound = _list_bound(tastes, segment, work)
        elif tastes.kind[segment] == BUDGET:
            gain = work.segment_gain[segment]
            bound = budget_bound(tastes, segment, gain, work.offered, work.free, work.margin, work.shares)
        elif tastes.kind[segment] == STEEP:
            bound = work.margin[work.order[0]]  # the best margin of all
        else:
            bound = _logit_bound(tastes, segment, work, depth, count)
        total += share * bound
        for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
            option = tastes.uses[use]
            if tastes.segment[option] == segment:
                must_open &= _surely_helps(tastes, option, work, bound)
    return total, must_open


@inline
def _surely_helps(tastes: Tastes, option: int, work: Workspace, bound: float) -> bool:
    """Whether opening an option cannot lower its segment's gain in any completion, given a bound on that gain."""
    kind = tastes.kind[tastes.segment[option]]
    margin: float = work.margin[tastes.product[option]]
    if kind == STEEP:
        return False
    if kind == BUDGET:
        best_margin: float = work.margin[work.order[0]]
        return margin >= best_margin
    if kind == LIST:
        reach: float = tastes.weight[option]
        return reach * margin >= bound
    nest = tastes.nest[option]
    scale: float = tastes.scale[nest]
    weight = work.nest_sums[nest, WEIGHT]
    mean_margin: float = work.nest_sums[nest, WEIGHTED_MARGIN] / weight if weight > 0 else 0.0
    return margin >= (1 - scale) * max(mean_margin, margin) + scale * bound


@inline
def _list_bound(tastes: Tastes, segment: int, work: Workspace) -> float:
    """A list segment's best gain: that of the best option which could still be its first open one."""
    bound = 0.0
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        product = tastes.product[option]
        if work.offered[product] or work.free[product]:
            reach = tastes.weight[option]
            bound = max(bound, reach * work.margin[product])
        if work.offered[product]:
            break
    return bound


@inline
def _logit_bound(tastes: Tastes, segment: int, work: Workspace, depth: int, count: int) -> float:
    """The segment's best gain when free products may be opened in part, by Dinkelbach's iteration.

    Each round completes every nest as well as it can for a trial gain. What that gains is the next trial.
    """
    gain: float = work.segment_gain[segment]
    for _ in range(DINKELBACH_ROUNDS):
        total_size = tastes.outside_weight[segment]
        total_earning = 0.0
        for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
            size, earning = _best_nest(tastes, nest, work, depth, count, gain)
            total_size += size
            total_earning += earning
        if total_size == 0:  # nothing is open yet and everybody buys, so no gain exceeds the best margin left
            return float(work.margin[work.order[depth]])
        next_gain = total_earning / total_size
        if next_gain <= gain * SETTLED:
            return gain
        gain = next_gain
    return math.inf


@inline
def _best_nest(tastes: Tastes, nest: int, work: Workspace, depth: int, count: int, gain: float) -> tuple[float, float]:
    """The size and earning of the nest's completion with the largest size × (mean margin − `gain`).

    That completion opens free products in order of margin, the last of them perhaps in part.
    """
    scale = tastes.scale[nest]
    weight = work.nest_sums[nest, WEIGHT]
    weighted_margin = work.nest_sums[nest, WEIGHTED_MARGIN]
    best_size = work.nest_sums[nest, SIZE]
    best_earning = work.nest_sums[nest, EARNING]
    for rank in range(depth, count):
        product = work.order[rank]
        margin = work.margin[product]
        if margin <= scale * gain:
            break
        for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
            option = tastes.uses[use]
            if tastes.nest[option] != nest:
                continue
            option_weight = tastes.weight[option]
            opened_weight = option_weight
            if scale < 1 and margin < gain and weighted_margin < margin * weight:
                # A no-purchase option in the nest puts the peak where the mean margin reaches this value.
                peak_mean = (margin - scale * gain) / (1 - scale)
                weight_to_peak = (peak_mean * weight - weighted_margin) / (margin - peak_mean)
                opened_weight = min(max(weight_to_peak, 0.0), option_weight)
            if opened_weight > 0:
                size = nest_size(tastes, nest, weight + opened_weight, work)
                earning = size * (weighted_margin + opened_weight * margin) / (weight + opened_weight)
                if earning - gain * size > best_earning - gain * best_size:
                    best_size = size
                    best_earning = earning
            weight += option_weight
            weighted_margin += option_weight * margin
    return best_size, best_earning
