"""Blocks: the stretches of time in which one market's mix of segments and its fare rules stay the same.

A shopper's segment is hidden, so a block is what a planner knows about them. Small markets get a table of sales for
every offer set. The size of a shopper's party is not hidden, so each size may have a layer of blocks of its own.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.model.arrays import Flags, Floats, Ints, floats, gather, grouped, ints, owners, starts, totals
from booksim.model.network import Network, products_of_market
from booksim.model.tastes import Tastes, choice_shares

TABLE_PRODUCTS = 8
"""The largest market whose offer sets are all tabulated."""
TABLE_ENTRIES = 8_000_000
"""The most that all tables may hold together: 64 MB."""
NO_TABLE = -1
SAME_MIX = 1e-8
"""Slices whose segments' shares differ by no more are one block."""


class Blocks(NamedTuple):
    """Blocks in order of market and time."""

    block_start: Ints
    """Each market's range of blocks. With layers, those for parties of one, two and so on follow those for anybody."""
    market: Ints
    """By block."""
    begins: Floats
    ends: Floats
    segment_start: Ints
    segments: Ints
    """Each market's segments."""
    seat_in_mix: Ints
    """By segment: its position among its market's segments."""
    mix_start: Ints
    mix: Floats
    """Each block's shares of its market's segments."""
    table_start: Ints
    """By block: where its table begins, or NO_TABLE if it has none."""
    table: Floats
    """Sales a shopper, with a row for each offer set (as a bit mask) and a column for each product of the market."""


class Choices(NamedTuple):
    """All that a kernel needs to predict sales."""

    tastes: Tastes
    blocks: Blocks
    searched: bool | None
    """True if some block has no table. It is None otherwise, which lets Numba leave the searches uncompiled."""


class _Span(NamedTuple):
    """One block, from the edge of a slice to that of another."""

    market: int
    first_edge: int
    last_edge: int
    mix: Floats


def build_choices(network: Network, tastes: Tastes, segment_market: Ints, edges: Floats, rates: Floats) -> Choices:
    """Cut each market's horizon into blocks, and tabulate the small ones."""
    market_sizes = np.diff(network.member_start)
    segment_start, segments = grouped(segment_market, len(market_sizes))
    seat_in_mix = np.empty(len(segments), np.int64)
    seat_in_mix[segments] = np.arange(len(segments)) - segment_start[segment_market[segments]]
    closing_edge = np.searchsorted(edges, network.closes)
    spans: list[_Span] = []
    for market in range(len(market_sizes)):
        members = network.members[network.member_start[market] : network.member_start[market + 1]]
        own_segments = segments[segment_start[market] : segment_start[market + 1]]
        spans += _spans(market, rates[:, own_segments], closing_edge[members])
    block_market = ints(span.market for span in spans)
    table_sizes = _table_sizes(market_sizes[block_market])
    table_start = starts(table_sizes)
    blocks = Blocks(
        block_start=starts(np.bincount(block_market)),
        market=block_market,
        begins=floats(edges[span.first_edge] for span in spans),
        ends=floats(edges[span.last_edge] for span in spans),
        segment_start=segment_start,
        segments=segments,
        seat_in_mix=seat_in_mix,
        mix_start=starts([len(span.mix) for span in spans]),
        mix=np.concatenate([span.mix for span in spans]),
        table_start=np.where(table_sizes > 0, table_start[:-1], NO_TABLE),
        table=np.zeros(table_start[-1]),
    )
    return _tabulated(network, tastes, blocks)


def split_by_party(network: Network, choices: Choices, party_shares: Floats) -> Choices:
    """The same blocks, and then a layer of them for each size of party, in which the mix is that among such parties.

    `party_shares` is by segment and size. Where no party of some size comes, the mix stays as it is.
    """
    blocks = choices.blocks
    block = owners(blocks.mix_start)
    shares = shares_in_blocks(blocks, party_shares)[block]
    passengers = blocks.mix[:, None] * party_shares[_mixed_segments(blocks)]
    mixes = np.where(shares > 0, passengers / np.where(shares > 0, shares, 1.0), blocks.mix[:, None])
    layers = 1 + party_shares.shape[1]
    market = np.tile(blocks.market, layers)
    table_sizes = _table_sizes(np.diff(network.member_start)[market])
    table_start = starts(table_sizes)
    layered = blocks._replace(
        block_start=starts(np.tile(np.diff(blocks.block_start), layers)),
        market=market,
        begins=np.tile(blocks.begins, layers),
        ends=np.tile(blocks.ends, layers),
        mix_start=starts(np.tile(np.diff(blocks.mix_start), layers)),
        mix=np.concatenate([blocks.mix, *mixes.T]),
        table_start=np.where(table_sizes > 0, table_start[:-1], NO_TABLE),
        table=np.zeros(table_start[-1]),
    )
    return _tabulated(network, choices.tastes, layered)


def shares_in_blocks(blocks: Blocks, party_shares: Floats) -> Floats:
    """By block and size, the share of passengers who travel in such parties, given that by segment and size."""
    block = owners(blocks.mix_start)
    by_entry = blocks.mix[:, None] * party_shares[_mixed_segments(blocks)]
    return np.column_stack([totals(block, of_size, len(blocks.market)) for of_size in by_entry.T])


def _mixed_segments(blocks: Blocks) -> Ints:
    """The segment of each entry of `blocks.mix`."""
    _, entries = gather(blocks.segment_start, blocks.market)
    return blocks.segments[entries]


def _tabulated(network: Network, tastes: Tastes, blocks: Blocks) -> Choices:
    choices = Choices(tastes, blocks, searched=True if (blocks.table_start == NO_TABLE).any() else None)
    products = len(network.fare)
    _tabulate(network, choices, np.zeros(products, np.bool_), np.zeros(len(tastes.product)), np.zeros(products))
    return choices


def _table_sizes(products: Ints) -> Ints:
    """By block, given its market's products: the entries of its table, or 0 if it gets none."""
    offer_sets = 2 ** np.minimum(products, TABLE_PRODUCTS)
    sizes = np.where(products <= TABLE_PRODUCTS, products * offer_sets, 0)
    return np.where(np.cumsum(sizes) <= TABLE_ENTRIES, sizes, 0)


def _spans(market: int, rates: Floats, closing_edges: Ints) -> list[_Span]:
    """Join a market's slices into blocks. A slice without demand takes a neighbour's mix."""
    total = rates.sum(axis=1)
    busy = np.flatnonzero(total > 0)
    if len(busy):
        nearest = busy[np.minimum(np.searchsorted(busy, np.arange(len(total))), len(busy) - 1)]
        mix = rates[nearest] / total[nearest, None]
    else:
        mix = np.full(rates.shape, 1 / max(rates.shape[1], 1))
    mix_changes = np.flatnonzero((np.abs(np.diff(mix, axis=0)) > SAME_MIX).any(axis=1)) + 1
    cuts = sorted({0, len(total), *mix_changes.tolist(), *closing_edges.tolist()})
    return [_Span(market, first, last, mix[first]) for first, last in pairwise(cuts)]


@kernel
def _tabulate(network: Network, choices: Choices, offered: Flags, shares: Floats, sales: Floats) -> None:
    """Fill the tables. A segment's shares are worked out once, for all the blocks of its market."""
    blocks = choices.blocks
    for listing in range(len(blocks.block_start) - 1):
        first = blocks.block_start[listing]
        if blocks.table_start[first] == NO_TABLE:
            continue
        market = blocks.market[first]
        members = products_of_market(network, market)
        for mask in range(1 << len(members)):
            for bit in range(len(members)):
                offered[members[bit]] = (mask >> bit) & 1 == 1
            _segment_shares(choices, market, offered, shares)
            for block in range(first, blocks.block_start[listing + 1]):
                if blocks.table_start[block] == NO_TABLE:
                    break
                _mix_shares(network, choices, block, shares, sales)
                row = blocks.table_start[block] + mask * len(members)
                for bit in range(len(members)):
                    blocks.table[row + bit] = sales[members[bit]]


@kernel
def block_sales(network: Network, choices: Choices, block: int, offered: Flags, shares: Floats, sales: Floats) -> None:
    """Write the chance that one shopper of `block` buys each product of its market. `shares` is scratch by option."""
    _segment_shares(choices, choices.blocks.market[block], offered, shares)
    _mix_shares(network, choices, block, shares, sales)


@inline
def _segment_shares(choices: Choices, market: int, offered: Flags, shares: Floats) -> None:
    blocks = choices.blocks
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        choice_shares(choices.tastes, blocks.segments[entry], offered, shares)


@inline
def _mix_shares(network: Network, choices: Choices, block: int, shares: Floats, sales: Floats) -> None:
    tastes = choices.tastes
    blocks = choices.blocks
    market = blocks.market[block]
    for product in products_of_market(network, market):
        sales[product] = 0.0
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        segment = blocks.segments[entry]
        share_of_shoppers = blocks.mix[blocks.mix_start[block] + blocks.seat_in_mix[segment]]
        for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
            sales[tastes.product[option]] += share_of_shoppers * shares[option]


@inline
def block_at(blocks: Blocks, market: int, time: float) -> int:
    """The block of `market` that holds `time`."""
    block: int = blocks.block_start[market]
    while block + 1 < blocks.block_start[market + 1] and time >= blocks.ends[block]:
        block += 1
    return block


@inline
def block_of_party(network: Network, blocks: Blocks, market: int, party: int, time: float) -> int:
    """The block of `market` that holds `time`, in the layer for this size of party if there is one."""
    in_layer = party * (len(network.member_start) - 1) + market
    has_layer = in_layer + 1 < len(blocks.block_start)
    return block_at(blocks, in_layer if has_layer else market, time)
