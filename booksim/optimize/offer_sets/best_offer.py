"""The offer set with the best expected margin from one shopper.

Two facts hold for every customer with a ranking, and shorten each search: a product without a positive margin never
helps, and the product with the best margin never hurts. Among equal sets, the one with fewer products is taken.
"""

from booksim.jit import inline, routine, shared
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices
from booksim.model.network import Network, products_of_market
from booksim.optimize.offer_sets.gains import Workspace, flip, offer_gain

BETTER = 1 + 1e-10
"""The factor by which a gain must exceed another to count as better."""
SALES_NOISE = BETTER - 1
"""Two chances of a sale that are no further apart than this count as equal."""


@inline
def best_offer(network: Network, choices: Choices, block: int, work: Workspace) -> float:
    """Narrow `work.offered` to a best set, and return its gain. Exact where the block has a table."""
    if choices.blocks.table_start[block] >= 0:
        return _best_in_table(network, choices, block, work)
    return _best_by_search(network, choices, block, work, choices.searched)


@inline
def _best_by_search(network: Network, choices: Choices, block: int, work: Workspace, searched: bool | None) -> float:
    """Search greedily. `searched` is an argument so that Numba leaves the search uncompiled where it is None."""
    if searched is None:
        return 0.0
    count = rank_candidates(network, choices.blocks.market[block], work)
    return greedy_offer(choices, block, work, count)


@inline
def _best_in_table(network: Network, choices: Choices, block: int, work: Workspace) -> float:
    """Try every set that could be best. A set is a bit mask, in which bit `slot` stands for `products[slot]`."""
    products = products_of_market(network, choices.blocks.market[block])
    size = len(products)
    margins = work.sales  # borrowed, and by slot

    # This runs for each shopper, so the loop selects and shifts where it would otherwise branch.
    candidates = 0
    top_product = 0
    top_margin = 0.0
    second_margin = 0.0
    for slot in range(size):
        product = products[slot]
        is_candidate = work.offered[product] & (work.margin[product] > 0)
        margin = work.margin[product] if is_candidate else 0.0
        margins[slot] = margin
        candidates |= is_candidate << slot
        top_product = 1 << slot if margin > top_margin else top_product
        second_margin = max(second_margin, min(top_margin, margin))
        top_margin = max(top_margin, margin)
    surely_open = top_product if top_margin > second_margin * BETTER else 0
    undecided = candidates ^ surely_open

    table = choices.blocks.table
    table_start = choices.blocks.table_start[block]
    best_set = top_product
    best_gain = 0.0
    subset = 0
    while True:
        trial_set = subset | surely_open
        row = table_start + trial_set * size
        gain = 0.0
        for slot in range(size):
            gain += table[row + slot] * margins[slot]
        if gain * BETTER > best_gain:  # at least a tie
            clearly_better = gain > best_gain * BETTER
            if clearly_better or _wins_tie(network.fare, products, table[table_start:], trial_set, best_set):
                best_set = trial_set
                best_gain = gain
        subset = (subset - undecided) & undecided  # the next subset of `undecided`, and 0 after the last
        if subset == 0:
            break

    for slot in range(size):
        work.offered[products[slot]] = (best_set >> slot) & 1 == 1
    return best_gain


@routine
def _wins_tie(fares: Floats, products: Ints, table: Floats, trial_set: int, other_set: int) -> bool:
    """Whether the first of two equally good sets has fewer products, or else sells less, or else earns more."""
    size = len(products)
    more_products = 0
    more_sales = 0.0
    more_revenue = 0.0
    for slot in range(size):
        more_products += ((trial_set >> slot) & 1) - ((other_set >> slot) & 1)
        difference = table[trial_set * size + slot] - table[other_set * size + slot]
        more_sales += difference
        more_revenue += difference * fares[products[slot]]
    if more_products != 0:
        return more_products < 0
    if abs(more_sales) > SALES_NOISE:
        return more_sales < 0
    return more_revenue > 0


@inline
def _ranks_before(network: Network, work: Workspace, product: int, other: int) -> bool:
    """By margin, and among equal margins by fare."""
    if work.margin[product] > work.margin[other] * BETTER:
        return True
    tied = work.margin[product] * BETTER >= work.margin[other]
    return bool(tied and network.fare[product] > network.fare[other])


@inline
def rank_candidates(network: Network, market: int, work: Workspace) -> int:
    """Close what has no positive margin, put the rest in `work.order`, best margin first, and count them."""
    count = 0
    for product in products_of_market(network, market):
        if work.offered[product] and work.margin[product] > 0:
            rank = count  # an insertion sort
            while rank > 0 and _ranks_before(network, work, product, work.order[rank - 1]):
                work.order[rank] = work.order[rank - 1]
                rank -= 1
            work.order[rank] = product
            count += 1
        else:
            work.offered[product] = False
    return count


@shared
def greedy_offer(choices: Choices, block: int, work: Workspace, count: int) -> float:
    """Among the first `count` of `work.order`: the best few by margin, then single flips while any helps."""
    for rank in range(count):
        work.offered[work.order[rank]] = False
    gain = offer_gain(choices, block, work)
    best_gain = 0.0
    best_count = 0
    for rank in range(count):
        gain += flip(choices, block, work, work.order[rank], keep=True)
        if gain > best_gain * BETTER:
            best_gain = gain
            best_count = rank + 1
    for rank in range(best_count, count):
        work.offered[work.order[rank]] = False
    return _climb(choices, block, work, count)


@routine
def _climb(choices: Choices, block: int, work: Workspace, count: int) -> float:
    """Flip single candidates for as long as that helps, and return the gain.

    `flip` only estimates, and near a gain of 0 its rounding errors could lead in a circle. So a flip stays only if the
    gain, worked out afresh, has risen. No set can then come twice.
    """
    gain = offer_gain(choices, block, work)
    rank = 0
    tried_since_change = 0
    while tried_since_change < count:
        tried_since_change += 1
        product = work.order[rank]
        estimate = gain + flip(choices, block, work, product, keep=False)
        if estimate > gain * BETTER:
            work.offered[product] = not work.offered[product]
            flipped_gain = offer_gain(choices, block, work)
            if flipped_gain > gain:
                gain = flipped_gain
                tried_since_change = 1  # this product needs no second try
            else:
                work.offered[product] = not work.offered[product]
                offer_gain(choices, block, work)  # puts back the sums that `flip` reads
        rank = rank + 1 if rank + 1 < count else 0
    return gain
