"""The search for new columns of the CDLP: offer sets whose gain beats what a block's shoppers bring already."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, threaded_kernel
from booksim.model.arrays import Flags, Floats, Ints, gather, starts
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.columns import Columns, concatenate, from_rows
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.offer_sets.mip import fits_mip, mip_offer
from booksim.optimize.offer_sets.randomised import boltzmann_search, genetic_search
from booksim.optimize.side_by_side import side_by_side

BRANCH_NODES = 200_000
"""The most nodes of branch and bound for one block. More would prove more sets best, and take longer."""
SLOW_SEARCHES = 40
"""The most blocks that one round hands to the MIP or to the randomised searches."""
SAMPLED_BRANCHINGS = 64
"""On sampled rankings, branch and bound is slow and gives no bound. It is left out if more blocks would need it."""
BLOCKS_A_PIECE = 512
BRANCHINGS_A_PIECE = 32
"""How many blocks a thread takes at a time, for a greedy search and for branch and bound."""


class _Results(NamedTuple):
    """Where `_search_blocks` writes. An entry is one product of one block's market."""

    start: Ints
    """By block: its first entry."""
    sales: Floats
    """By entry: the chance that a shopper buys the product from the set found."""
    proven: Flags
    """By wanted block: whether its set is proven best."""


class ColumnSearch:
    """Solves the subproblem of column generation, by the cheapest search that finds something.

    Attributes:
        found: How many columns each kind of search has contributed.
    """

    def __init__(self, problem: Problem) -> None:
        self.found: Counter[str] = Counter()
        self._problem = problem
        self._work = workspace(problem)
        self._entry_start, entries = gather(problem.network.member_start, problem.choices.blocks.market)
        self._entry_product = problem.network.members[entries]

    def search(self, seat_prices: Floats, wanted: Ints, nodes: int = 0) -> tuple[Columns, Ints]:
        """A set for each wanted block, by greedy search and up to `nodes` of branching; and the blocks not proven."""
        problem = self._problem
        self._work.margin[:] = problem.network.fare - problem.by_product(seat_prices)
        results = _Results(
            start=self._entry_start,
            sales=np.zeros(len(self._entry_product)),
            proven=np.zeros(len(wanted), np.bool_),
        )
        self._search_side_by_side(wanted, nodes, results)
        sold = results.sales > 0
        set_sizes = np.add.reduceat(sold, results.start[:-1], dtype=np.int64)
        columns = Columns(wanted, starts(set_sizes[wanted]), self._entry_product[sold], results.sales[sold])
        return columns, wanted[~results.proven]

    def _search_side_by_side(self, wanted: Ints, nodes: int, results: _Results) -> None:
        problem = self._problem
        piece = BRANCHINGS_A_PIECE if nodes else BLOCKS_A_PIECE

        def new_workspace() -> Workspace:
            return workspace(problem)._replace(margin=self._work.margin) if len(wanted) > piece else self._work

        def search_piece(work: Workspace, blocks: slice) -> None:
            own_results = results._replace(proven=results.proven[blocks])
            _search_blocks(problem.network, problem.choices, work, wanted[blocks], nodes, own_results)

        side_by_side(search_piece, new_workspace, len(wanted), piece)

    def improving(self, seat_prices: Floats, hurdle: Floats, wanted: Ints, prove: bool) -> tuple[Columns, bool]:
        """Columns whose gain exceeds their block's hurdle. If there are none, also say whether that is proven.

        Each search runs only if those before it found nothing: greedy, branch and bound, then the MIP where it fits,
        and where that proves nothing, Boltzmann acceptance and the genetic search. Sampled rankings are too
        rough to be worth those last three.
        """
        columns, unproven = self.search(seat_prices, wanted)
        better = self._above(columns, hurdle, "greedy")
        all_proven = len(unproven) == 0
        is_worth_branching = not self._problem.is_sampled or len(unproven) <= SAMPLED_BRANCHINGS
        if len(better.block) or all_proven or not prove or not is_worth_branching:
            return better, all_proven

        columns, unproven = self.search(seat_prices, unproven, BRANCH_NODES)
        better = self._above(columns, hurdle, "branch and bound")
        all_proven = len(unproven) <= SLOW_SEARCHES
        if len(better.block):
            return better, all_proven
        if self._problem.is_sampled:
            return better, len(unproven) == 0

        parts = []
        for block in unproven[:SLOW_SEARCHES].tolist():
            column = int(np.searchsorted(columns.block, block))
            better, proven = self._slow_search(block, columns.products(column), hurdle)
            parts.append(better)
            all_proven &= proven
        return concatenate(parts), all_proven

    def _slow_search(self, block: int, best_so_far: Ints, hurdle: Floats) -> tuple[Columns, bool]:
        """Try the MIP, then the randomised searches from the set `best_so_far`. Only the MIP can give a proof."""
        problem = self._problem
        blocks = problem.choices.blocks
        market = blocks.market[block]
        members = problem.members(market)

        def column_if_better(offered: Flags, method: str) -> Columns:
            sales = problem.sales(block, offered)[None]
            return self._above(from_rows(block, members, sales > 0, sales), hurdle, method)

        if fits_mip(problem, market):
            offered, proven = mip_offer(problem, block, self._work.margin)
            better = column_if_better(offered, "MIP")
            if proven or len(better.block):
                return better, proven

        margin = self._work.margin[members]
        on_sale = problem.network.closes[members] >= blocks.ends[block]
        usable = (margin > 0) & on_sale

        def gain(offered: Flags) -> float:
            return float(problem.sales(block, offered & usable) @ margin)

        rng = np.random.default_rng(block)
        for method, heuristic in (("Boltzmann", boltzmann_search), ("genetic", genetic_search)):
            offered = heuristic(gain, np.isin(members, best_so_far), rng)
            better = column_if_better(offered & usable, method)
            if len(better.block):
                break
        return better, False

    def _above(self, columns: Columns, hurdle: Floats, method: str) -> Columns:
        """The columns whose gain exceeds their block's hurdle. They are counted as found by `method`."""
        gains = columns.total(self._work.margin)
        better = np.flatnonzero(gains > hurdle[columns.block])
        if len(better):
            self.found[method] += len(better)
        return columns.pick(better)


@threaded_kernel
def _search_blocks(
    network: Network, choices: Choices, work: Workspace, wanted: Ints, nodes: int, results: _Results
) -> None:
    """Find a set for each wanted block, among the products that its fare rules allow."""
    for index in range(len(wanted)):
        allow_interrupt()
        block = wanted[index]
        products = products_of_market(network, choices.blocks.market[block])
        for product in products:
            work.offered[product] = network.closes[product] >= choices.blocks.ends[block]
        _, proven = exact_offer(network, choices, block, work, nodes)
        results.proven[index] = proven
        block_sales(network, choices, block, work.offered, work.shares, work.sales)
        for slot in range(len(products)):
            results.sales[results.start[block] + slot] = work.sales[products[slot]]
