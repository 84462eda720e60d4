"""Blocks: the stretches of time in which one market's mix of segments and its fare rules stay the same.

A shopper's segment is hidden, so a block is what a planner knows about them. Small markets get a table of sales for
every offer set.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.model.arrays import Flags, Floats, Ints, floats, grouped, ints, starts
from booksim.model.network import Network
from booksim.model.tastes import Tastes, choice_shares

TABLE_PRODUCTS = 8
"""The largest market whose offer sets are all tabulated."""
TABLE_ENTRIES = 8_000_000


class Blocks(NamedTuple):
    """Blocks in order of market and time."""

    block_start: Ints
    """Each market's range of blocks."""
    market: Ints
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
    """By block: where its table begins, or -1 if it has none."""
    table: Floats
    """Sales a shopper, with a row for each offer set (as a bit mask) and a column for each product of the market."""


class Choices(NamedTuple):
    """All that a kernel needs to predict sales."""

    tastes: Tastes
    blocks: Blocks
    searched: bool | None
    """True if some block has no table. It is None otherwise, which lets Numba leave the searches uncompiled."""


def build_choices(network: Network, tastes: Tastes, segment_market: Ints, edges: Floats, rates: Floats) -> Choices:
    """Cut each market's horizon into blocks, and tabulate the small ones."""
    sizes = np.diff(network.member_start)
    segment_start, segments = grouped(segment_market, len(sizes))
    seat_in_mix = np.empty(len(segments), np.int64)
    seat_in_mix[segments] = np.arange(len(segments)) - segment_start[segment_market[segments]]
    closing_edge = np.searchsorted(edges, network.closes)
    rows: list[tuple[int, int, int, Floats]] = []
    for market in range(len(sizes)):
        members = network.members[network.member_start[market] : network.member_start[market + 1]]
        own = segments[segment_start[market] : segment_start[market + 1]]
        rows += [(market, *span) for span in _spans(rates[:, own], closing_edge[members])]
    market_of = ints(row[0] for row in rows)
    small = sizes[market_of] <= TABLE_PRODUCTS
    entries = np.where(small, sizes[market_of] << (sizes[market_of] * small), 0)
    entries[np.cumsum(entries) > TABLE_ENTRIES] = 0
    table_start = starts(entries)
    blocks = Blocks(
        block_start=starts(np.bincount(market_of)),
        market=market_of,
        begins=floats(edges[row[1]] for row in rows),
        ends=floats(edges[row[2]] for row in rows),
        segment_start=segment_start,
        segments=segments,
        seat_in_mix=seat_in_mix,
        mix_start=starts([len(row[3]) for row in rows]),
        mix=np.concatenate([row[3] for row in rows]),
        table_start=np.where(entries > 0, table_start[:-1], -1),
        table=np.zeros(table_start[-1]),
    )
    choices, products = Choices(tastes, blocks, None if entries.all() else True), len(network.fare)
    _tabulate(network, choices, np.zeros(products, np.bool_), np.zeros(len(tastes.product)), np.zeros(products))
    return choices


def _spans(rates: Floats, closing_edges: Ints) -> list[tuple[int, int, Floats]]:
    """Join slices into (first slice, end slice, mix). A slice without demand takes a neighbour's mix."""
    total = rates.sum(axis=1)
    busy = np.flatnonzero(total > 0)
    if len(busy):
        nearest = busy[np.minimum(np.searchsorted(busy, np.arange(len(total))), len(busy) - 1)]
        mix = rates[nearest] / total[nearest, None]
    else:
        mix = np.full(rates.shape, 1 / max(rates.shape[1], 1))
    changes = np.flatnonzero((np.abs(np.diff(mix, axis=0)) > 1e-8).any(axis=1)) + 1
    cuts = sorted({0, len(total), *changes.tolist(), *closing_edges.tolist()})
    return [(cuts[at], cuts[at + 1], mix[cuts[at]]) for at in range(len(cuts) - 1)]


@kernel
def _tabulate(network: Network, choices: Choices, offered: Flags, shares: Floats, sales: Floats) -> None:
    blocks = choices.blocks
    for block in range(len(blocks.market)):
        if blocks.table_start[block] < 0:
            continue
        first = network.member_start[blocks.market[block]]
        size = network.member_start[blocks.market[block] + 1] - first
        for mask in range(1 << size):
            for slot in range(size):
                offered[network.members[first + slot]] = (mask >> slot) & 1 == 1
            block_sales(network, choices, block, offered, shares, sales)
            for slot in range(size):
                blocks.table[blocks.table_start[block] + mask * size + slot] = sales[network.members[first + slot]]


@kernel
def block_sales(network: Network, choices: Choices, block: int, offered: Flags, shares: Floats, sales: Floats) -> None:
    """Write the chance that one shopper of `block` buys each product of its market. `shares` is scratch by option."""
    tastes, blocks = choices.tastes, choices.blocks
    market = blocks.market[block]
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        sales[network.members[slot]] = 0.0
    for entry in range(blocks.segment_start[market], blocks.segment_start[market + 1]):
        segment = blocks.segments[entry]
        part = blocks.mix[blocks.mix_start[block] + blocks.seat_in_mix[segment]]
        choice_shares(tastes, segment, offered, shares)
        for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
            sales[tastes.product[option]] += part * shares[option]


@inline
def block_at(blocks: Blocks, market: int, time: float) -> int:
    """The block of `market` that holds `time`."""
    block: int = blocks.block_start[market]
    while block + 1 < blocks.block_start[market + 1] and time >= blocks.ends[block]:
        block += 1
    return block
