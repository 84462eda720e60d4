"""Branch and bound for the best offer set in a large market.

Products are settled in order of margin. The bound lets each segment have its own best completion of the set.
"""

import math

from booksim.jit import allow_interrupt, inline, routine
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.tastes import LIST, STEEP, Tastes
from booksim.optimize.offer_sets.best_offer import BETTER, best_offer, greedy_offer, rank_candidates
from booksim.optimize.offer_sets.gains import Workspace, flip, mix_share, nest_size, offer_gain

NODES_A_PAUSE = 256


@inline
def exact_offer(network: Network, choices: Choices, block: int, work: Workspace, nodes: int) -> tuple[float, bool]:
    """Like `best_offer`, then search up to `nodes` nodes for better. Also return whether the set is proven best."""
    if choices.blocks.table_start[block] >= 0:
        return best_offer(network, choices, block, work), True
    return _branch(network, choices, block, work, nodes, choices.searched)


@routine
def _branch(
    network: Network, choices: Choices, block: int, work: Workspace, nodes: int, searched: bool | None
) -> tuple[float, bool]:
    if searched is None:
        return 0.0, False
    count = rank_candidates(network, choices.blocks.market[block], work)
    best = greedy_offer(choices, block, work, count)
    if nodes == 0 or count <= 1:
        return best, count <= 1
    for rank in range(count):
        product = work.order[rank]
        work.kept[product], work.offered[product], work.free[product] = work.offered[product], False, True
    gain, depth = offer_gain(choices, block, work), 0
    while nodes > 0:
        nodes -= 1
        if nodes % NODES_A_PAUSE == 0:
            allow_interrupt()
        if gain > best * BETTER:
            best = gain
            for rank in range(count):
                work.kept[work.order[rank]] = work.offered[work.order[rank]]
        if depth < count:
            bound, must_open = _bound(choices, block, work, depth, count)
            if bound > best * BETTER:
                gain += flip(choices, block, work, work.order[depth], True)
                work.free[work.order[depth]] = False
                work.branch[depth] = 0 if must_open else 1
                depth += 1
                continue
        while depth > 0 and work.branch[depth - 1] == 0:
            depth -= 1
            work.offered[work.order[depth]], work.free[work.order[depth]] = False, True
        if depth == 0:
            nodes = -1
            break
        work.branch[depth - 1], work.offered[work.order[depth - 1]] = 0, False
        gain = offer_gain(choices, block, work)
    for rank in range(count):
        work.offered[work.order[rank]], work.free[work.order[rank]] = work.kept[work.order[rank]], False
    return best, nodes < 0


@inline
def _bound(choices: Choices, block: int, work: Workspace, depth: int, count: int) -> tuple[float, bool]:
    """A limit on the gain of any completion, and whether the next product helps every segment in all of them."""
    tastes, blocks = choices.tastes, choices.blocks
    product = work.order[depth]
    total, must_open = 0.0, True
    for entry in range(blocks.segment_start[blocks.market[block]], blocks.segment_start[blocks.market[block] + 1]):
        segment = blocks.segments[entry]
        share = mix_share(choices, block, segment)
        if share == 0:
            continue
        if tastes.kind[segment] == LIST:
            limit = _list_limit(tastes, segment, work)
        elif tastes.kind[segment] == STEEP:
            limit = work.margin[work.order[0]]
        else:
            limit = _logit_limit(tastes, segment, work, depth, count)
        total += share * limit
        for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
            option = tastes.uses[use]
            if tastes.segment[option] != segment:
                continue
            if tastes.kind[segment] == LIST:
                must_open &= tastes.weight[option] * work.margin[product] >= limit
            else:
                nest = tastes.nest[option]
                scale, weight = tastes.scale[nest], work.nest_sums[nest, 0]
                mean = work.nest_sums[nest, 1] / weight if weight > 0 and tastes.kind[segment] != STEEP else 0.0
                must_open &= work.margin[product] >= (1 - scale) * max(mean, work.margin[product]) + scale * limit
                must_open &= tastes.kind[segment] != STEEP
    return total, must_open


@inline
def _list_limit(tastes: Tastes, segment: int, work: Workspace) -> float:
    limit = 0.0
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        product = tastes.product[option]
        if work.offered[product] or work.free[product]:
            limit = max(limit, tastes.weight[option] * work.margin[product])
        if work.offered[product]:
            break
    return limit


@inline
def _logit_limit(tastes: Tastes, segment: int, work: Workspace, depth: int, count: int) -> float:
    """The segment's best gain when free products may be opened in part, by Dinkelbach's iteration.

    For a trial gain z, each nest maximises size × (mean margin − z), and does so by opening products in margin order.
    """
    gain: float = work.segment_gain[segment]
    for _ in range(50):
        size, earning = tastes.outside_weight[segment], 0.0
        for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
            nest_part, nest_earning = _best_nest(tastes, nest, work, depth, count, gain)
            size += nest_part
            earning += nest_earning
        if size == 0:  # nothing is open yet and everybody buys, so no gain exceeds the best margin left
            return float(work.margin[work.order[depth]])
        if earning / size <= gain * (1 + 1e-13):
            return gain
        gain = earning / size
    return math.inf


@inline
def _best_nest(tastes: Tastes, nest: int, work: Workspace, depth: int, count: int, gain: float) -> tuple[float, float]:
    weight, earning = work.nest_sums[nest, 0], work.nest_sums[nest, 1]
    best_size, best_earning, scale = work.nest_sums[nest, 2], work.nest_sums[nest, 3], tastes.scale[nest]
    for rank in range(depth, count):
        product = work.order[rank]
        margin = work.margin[product]
        if margin <= scale * gain:
            break
        for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
            if tastes.nest[tastes.uses[use]] != nest:
                continue
            step = tastes.weight[tastes.uses[use]]
            part = step
            if scale < 1 and margin < gain and earning < margin * weight:
                # A no-purchase option in the nest puts the peak where the mean margin reaches this value.
                peak = (margin - scale * gain) / (1 - scale)
                part = min(max((peak * weight - earning) / (margin - peak), 0.0), step)
            if part > 0:
                size = nest_size(tastes, nest, weight + part)
                total = size * (earning + part * margin) / (weight + part)
                if total - gain * size > best_earning - gain * best_size:
                    best_size, best_earning = size, total
            weight += step
            earning += step * margin
    return best_size, best_earning
