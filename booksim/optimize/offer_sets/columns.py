"""Columns of the CDLP: offer sets with their sales, listed from tables or found by search."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, kernel
from booksim.model.arrays import Flags, Floats, Ints, gather, ints, owners, starts, totals, without_noise
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.offer_sets.mip import fits_mip, mip_offer
from booksim.optimize.offer_sets.randomised import boltzmann_search, genetic_search

BRANCH_NODES = 200_000
SLOW_SEARCHES = 40
"""The most blocks that one round hands to the MIP or to the randomised searches."""


class Columns(NamedTuple):
    """Offer sets, each for one block, with the chance that a shopper buys each product in it."""

    block: Ints
    start: Ints
    product: Ints
    sales: Floats

    def products(self, column: int) -> Ints:
        """The products of one offer set."""
        return self.product[self.start[column] : self.start[column + 1]]

    def total(self, by_product: Floats) -> Floats:
        """For each set, the expectation of a value by product over one shopper's purchase."""
        return totals(owners(self.start), self.sales * by_product[self.product], len(self.block))

    def widest_first(self, fares: Floats) -> Ints:
        """The sets in order of how much they sell, and among equals the cheaper first."""
        selling = without_noise(self.total(np.ones(len(fares))))
        return np.lexsort((self.total(fares), -selling))

    def pick(self, columns: Ints) -> "Columns":
        """Some of the sets."""
        start, entries = gather(self.start, columns)
        return Columns(self.block[columns], start, self.product[entries], self.sales[entries])


def concatenate(parts: list[Columns]) -> Columns:
    """One group of columns after another."""
    parts = [Columns(ints(()), ints([0]), ints(()), np.zeros(0)), *parts]
    block, lengths, product, sales = (
        np.concatenate(arrays)
        for arrays in zip(*((p.block, np.diff(p.start), p.product, p.sales) for p in parts), strict=True)
    )
    return Columns(block, starts(lengths), product, sales)


def from_rows(block: int, members: Ints, offered: Flags, sales: Floats) -> Columns:
    """Columns from matrices with a row for each set and a column for each product of the market."""
    return Columns(
        np.full(len(offered), block), starts(offered.sum(axis=1)), members[offered.nonzero()[1]], sales[offered]
    )


def all_columns(problem: Problem, block: int) -> Columns:
    """Every offer set of a block, leaving out those that hold a product nobody would buy from it."""
    blocks = problem.choices.blocks
    members = problem.members(blocks.market[block])
    size = len(members)
    offered = (np.arange(1, 1 << size)[:, None] >> np.arange(size)) & 1 == 1
    if blocks.table_start[block] >= 0:
        sales = blocks.table[blocks.table_start[block] :][: size << size].reshape(-1, size)[1:]
    else:
        sales = np.array([problem.sales(block, flags) for flags in offered])
    useless = (sales <= 0) | (problem.network.closes[members] < blocks.ends[block])
    keep = ~(offered & useless).any(axis=1)
    return from_rows(block, members, offered[keep], sales[keep])


class Pricer:
    """Finds offer sets whose margin beats what a block's shoppers earn already."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work = workspace(problem)
        self.start, entries = gather(problem.network.member_start, problem.choices.blocks.market)
        self.product = problem.network.members[entries]
        self.found: Counter[str] = Counter()
        """How many columns each search has contributed."""

    def search(self, seat_prices: Floats, wanted: Ints, nodes: int = 0) -> tuple[Columns, Ints]:
        """A set for each wanted block, by greedy search and up to `nodes` of branching; and the blocks not proven."""
        problem = self.problem
        self.work.margin[:] = problem.network.fare - problem.by_product(seat_prices)
        sales, proven = np.zeros(len(self.product)), np.zeros(len(wanted), np.bool_)
        _search_blocks(problem.network, problem.choices, self.work, wanted, nodes, self.start, sales, proven)
        sold = sales > 0
        lengths = np.add.reduceat(sold.astype(np.int64), self.start[:-1])[wanted]
        return Columns(wanted, starts(lengths), self.product[sold], sales[sold]), wanted[~proven]

    def improving(self, seat_prices: Floats, hurdle: Floats, wanted: Ints, prove: bool) -> tuple[Columns, bool]:
        """Columns whose gain exceeds their block's hurdle. If there are none, also say whether that is proven.

        Each search runs only if those before it found nothing: greedy, branch and bound, then the MIP for logit and
        lists, and where that proves nothing, Boltzmann acceptance and the genetic search.
        """
        columns, open_blocks = self.search(seat_prices, wanted)
        better = self._above(columns, hurdle, "greedy")
        if len(better.block) or not prove or not len(open_blocks):
            return better, not len(open_blocks)
        columns, open_blocks = self.search(seat_prices, open_blocks, BRANCH_NODES)
        found, proven = [self._above(columns, hurdle, "branch and bound")], len(open_blocks) <= SLOW_SEARCHES
        if not len(found[0].block):
            for block in open_blocks[:SLOW_SEARCHES].tolist():
                start = columns.products(int(np.searchsorted(columns.block, block)))
                better, exact = self._slow_search(block, start, hurdle)
                found.append(better)
                proven &= exact
        return concatenate(found), proven

    def _slow_search(self, block: int, start: Ints, hurdle: Floats) -> tuple[Columns, bool]:
        problem, blocks = self.problem, self.problem.choices.blocks
        members = problem.members(blocks.market[block])
        margin = self.work.margin[members]

        def column(offered: Flags, method: str) -> Columns:
            sales = problem.sales(block, offered)[None]
            return self._above(from_rows(block, members, sales > 0, sales), hurdle, method)

        if fits_mip(problem, blocks.market[block]):
            offered, proven = mip_offer(problem, block, self.work.margin)
            better = column(offered, "MIP")
            if proven or len(better.block):
                return better, proven
        usable = (margin > 0) & (problem.network.closes[members] >= blocks.ends[block])
        rng = np.random.default_rng(block)
        for method, heuristic in (("Boltzmann", boltzmann_search), ("genetic", genetic_search)):
            offered = heuristic(
                lambda flags: float(problem.sales(block, flags & usable) @ margin), np.isin(members, start), rng
            )
            better = column(offered & usable, method)
            if len(better.block):
                break
        return better, False

    def _above(self, columns: Columns, hurdle: Floats, method: str) -> Columns:
        better = np.flatnonzero(columns.total(self.work.margin) > hurdle[columns.block])
        if len(better):
            self.found[method] += len(better)
        return columns.pick(better)


@kernel
def _search_blocks(
    network: Network,
    choices: Choices,
    work: Workspace,
    wanted: Ints,
    nodes: int,
    start: Ints,
    sales: Floats,
    proven: Flags,
) -> None:
    for at in range(len(wanted)):
        allow_interrupt()
        block = wanted[at]
        first = network.member_start[choices.blocks.market[block]]
        size = start[block + 1] - start[block]
        for product in network.members[first : first + size]:
            work.offered[product] = network.closes[product] >= choices.blocks.ends[block]
        proven[at] = exact_offer(network, choices, block, work, nodes)[1]
        block_sales(network, choices, block, work.offered, work.shares, work.sales)
        for slot in range(size):
            sales[start[block] + slot] = work.sales[network.members[first + slot]]
