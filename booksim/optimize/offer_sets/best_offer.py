"""The offer set with the best expected margin from one shopper.

Two facts hold for every customer with a ranking, and shorten each search: a product without a positive margin never
helps, and the product with the best margin never hurts. Among equal sets, the one with fewer products is taken.
"""

from booksim.jit import inline, routine
from booksim.model.arrays import Floats
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.optimize.offer_sets.gains import Workspace, flip, offer_gain

BETTER = 1 + 1e-10
"""The factor by which a gain must exceed another to count as better."""


@inline
def best_offer(network: Network, choices: Choices, block: int, work: Workspace) -> float:
    """Narrow `work.offered` to a best set, and return its gain. Exact where the block has a table."""
    if choices.blocks.table_start[block] >= 0:
        return _best_in_table(network, choices, block, work)
    return _best_by_search(network, choices, block, work, choices.searched)


@inline
def _best_by_search(network: Network, choices: Choices, block: int, work: Workspace, searched: bool | None) -> float:
    if searched is None:
        return 0.0
    return greedy_offer(choices, block, work, rank_candidates(network, choices.blocks.market[block], work))


@inline
def _best_in_table(network: Network, choices: Choices, block: int, work: Workspace) -> float:
    first = network.member_start[choices.blocks.market[block]]
    size = network.member_start[choices.blocks.market[block] + 1] - first
    margins, table = work.sales, choices.blocks.table
    candidates = 0
    top = 0
    top_margin = 0.0
    second_margin = 0.0
    for slot in range(size):
        product = network.members[first + slot]
        margin = work.margin[product] if work.offered[product] & (work.margin[product] > 0) else 0.0
        margins[slot] = margin
        candidates |= (margin > 0) << slot
        top = 1 << slot if margin > top_margin else top
        second_margin = max(second_margin, min(top_margin, margin))
        top_margin = max(top_margin, margin)
    sure = top if top_margin > second_margin * BETTER else 0
    others = candidates ^ sure
    subset = 0
    best = top
    best_gain = 0.0
    start = choices.blocks.table_start[block]
    while True:  # over every subset of `others`, ending where it began
        row = start + (subset | sure) * size
        gain = 0.0
        for slot in range(size):
            gain += table[row + slot] * margins[slot]
        if gain * BETTER > best_gain and (
            gain > best_gain * BETTER or _wins_tie(network, table[start:], first, size, subset | sure, best)
        ):
            best = subset | sure
            best_gain = gain
        subset = (subset - others) & others
        if subset == 0:
            break
    for slot in range(size):
        work.offered[network.members[first + slot]] = (best >> slot) & 1 == 1
    return best_gain


@routine
def _wins_tie(network: Network, table: Floats, first: int, size: int, mask: int, other: int) -> bool:
    """Whether one of two equally good sets has fewer products, or else sells less, or else earns more."""
    more_products = 0
    more_sales = 0.0
    more_revenue = 0.0
    for slot in range(size):
        more_products += ((mask >> slot) & 1) - ((other >> slot) & 1)
        difference = table[mask * size + slot] - table[other * size + slot]
        more_sales += difference
        more_revenue += difference * network.fare[network.members[first + slot]]
    if more_products != 0:
        return more_products < 0
    return more_sales < 0 if abs(more_sales) > BETTER - 1 else more_revenue > 0


@inline
def _ranks_before(network: Network, work: Workspace, product: int, other: int) -> bool:
    """By margin, and among equal margins by fare."""
    if work.margin[product] > work.margin[other] * BETTER:
        return True
    return bool(work.margin[product] * BETTER >= work.margin[other] and network.fare[product] > network.fare[other])


@inline
def rank_candidates(network: Network, market: int, work: Workspace) -> int:
    """Close what has no positive margin, put the rest in `work.order`, best margin first, and count them."""
    count = 0
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        if work.offered[product] and work.margin[product] > 0:
            at = count
            while at > 0 and _ranks_before(network, work, product, work.order[at - 1]):
                work.order[at] = work.order[at - 1]
                at -= 1
            work.order[at] = product
            count += 1
        else:
            work.offered[product] = False
    return count


@routine
def greedy_offer(choices: Choices, block: int, work: Workspace, count: int) -> float:
    """Among the first `count` of `work.order`: the best few by margin, then single flips while any helps."""
    for rank in range(count):
        work.offered[work.order[rank]] = False
    gain = offer_gain(choices, block, work)
    best_gain, best_length = 0.0, 0
    for rank in range(count):
        gain += flip(choices, block, work, work.order[rank], True)
        if gain > best_gain * BETTER:
            best_gain, best_length = gain, rank + 1
    for rank in range(best_length, count):
        work.offered[work.order[rank]] = False
    return climb(choices, block, work, count)


@routine
def climb(choices: Choices, block: int, work: Workspace, count: int) -> float:
    """Flip single candidates for as long as that helps, and return the gain.

    `flip` only estimates, and near a gain of 0 its rounding errors could lead in a circle. So a flip stays only if the
    gain, worked out afresh, has risen. No set can then come twice.
    """
    gain = offer_gain(choices, block, work)
    rank, since_change = 0, 0
    while since_change < count:
        since_change += 1
        product = work.order[rank]
        if gain + flip(choices, block, work, product, False) > gain * BETTER:
            work.offered[product] = not work.offered[product]
            flipped_gain = offer_gain(choices, block, work)
            if flipped_gain > gain:
                gain = flipped_gain
                since_change = 1
            else:
                work.offered[product] = not work.offered[product]
                offer_gain(choices, block, work)
        rank = rank + 1 if rank + 1 < count else 0
    return gain
