"""Offer sets with their sales, which are the columns of the CDLP, and the list of all of a block's sets."""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, gather, ints, owners, starts, totals, without_noise
from booksim.model.problem import Problem


class Columns(NamedTuple):
    """Offer sets, each for one block, with the chance that a shopper buys each product in it.

    An entry is one product of one set.

    Attributes:
        block: By set: its block.
        start: By set: its first entry. One more number at the end counts all entries.
        product: By entry: the product.
        sales: By entry: the chance that a shopper who is shown the set buys the product.
    """

    block: Ints
    start: Ints
    product: Ints
    sales: Floats

    def entries(self, column: int) -> slice:
        """Where the set numbered `column` lies in any array by entry."""
        return slice(self.start[column], self.start[column + 1])

    def products(self, column: int) -> Ints:
        """The products of the set numbered `column`."""
        return self.product[self.entries(column)]

    def total(self, by_product: Floats) -> Floats:
        """By set, the expectation of a value by product over one shopper's purchase. Fares give revenue a shopper."""
        return totals(owners(self.start), self.sales * by_product[self.product], len(self.block))

    def product_sales(self, shoppers: Floats, products: int) -> Floats:
        """By product, of which there are `products`: expected sales if each set is shown to its `shoppers`."""
        return totals(self.product, self.sales * shoppers[owners(self.start)], products)

    def widest_first(self, fares: Floats) -> Ints:
        """The sets' numbers, the one that sells most first, and among equals the cheaper at `fares` (by product)."""
        chance_of_sale = without_noise(self.total(np.ones(len(fares))))
        return np.lexsort((self.total(fares), -chance_of_sale))

    def pick(self, columns: Ints) -> "Columns":
        """The sets with the numbers `columns`, in that order."""
        start, entries = gather(self.start, columns)
        return Columns(self.block[columns], start, self.product[entries], self.sales[entries])


def concatenate(parts: list[Columns]) -> Columns:
    """One group of columns after another."""
    empty = Columns(block=ints(()), start=ints([0]), product=ints(()), sales=np.zeros(0))
    parts = [empty, *parts]  # NumPy cannot join an empty list
    lengths = np.concatenate([np.diff(part.start) for part in parts])
    return Columns(
        block=np.concatenate([part.block for part in parts]),
        start=starts(lengths),
        product=np.concatenate([part.product for part in parts]),
        sales=np.concatenate([part.sales for part in parts]),
    )


def from_rows(block: int, members: Ints, offered: Flags, sales: Floats) -> Columns:
    """Columns from matrices with a row for each set and a column for each product of the market."""
    _, slots = offered.nonzero()
    return Columns(
        block=np.full(len(offered), block),
        start=starts(offered.sum(axis=1)),
        product=members[slots],
        sales=sales[offered],
    )


def count_offer_sets(problem: Problem, blocks: Ints) -> int:
    """How many offer sets these blocks have in all. Their markets must be small."""
    market_sizes = np.diff(problem.network.member_start)
    sizes = market_sizes[problem.choices.blocks.market[blocks]]
    return int((1 << sizes).sum())


def all_columns(problem: Problem, block: int) -> Columns:
    """Every offer set of a block, leaving out those that hold a product nobody would buy from it."""
    blocks = problem.choices_with(block).blocks
    members = problem.members(blocks.market[block])
    size = len(members)
    set_count = 1 << size
    masks = np.arange(1, set_count)  # 0 would be the empty set
    offered = (masks[:, None] >> np.arange(size)) & 1 == 1
    table_start = blocks.table_start[block]
    if table_start >= 0:
        table = blocks.table[table_start : table_start + set_count * size].reshape(set_count, size)
        sales = table[1:]
    else:
        sales = np.array([problem.sales(block, flags) for flags in offered])
    off_sale = problem.network.closes[members] < blocks.ends[block]
    useless = (sales <= 0) | off_sale
    keep = ~(offered & useless).any(axis=1)
    return from_rows(block, members, offered[keep], sales[keep])
