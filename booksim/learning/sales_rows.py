"""Cut one departure's sales into stretches, with a row for each product that was open in each."""

from typing import NamedTuple

import numpy as np

from booksim.learning.sales import CLOSED, Changes, Sales
from booksim.model.arrays import Floats, Ints


class SalesRows(NamedTuple):
    """Rows in order of market, time and product."""

    edges: Floats
    """Market after market, the rising times at which it is cut, from 0 to the horizon."""
    edge_market: Ints
    stretch: Ints
    """By row: the edge at which it starts. It ends at the next."""
    product: Ints
    price: Floats
    booking_row: Ints
    """By booking: its row."""


def rows_of(sales: Sales, product_market: Ints, cuts: Floats) -> SalesRows:
    """Cut each market wherever its open products or their prices change, and at `cuts`, which lie within sales."""
    changes = _lasting(sales.changes)
    cuts = np.append(cuts, (0.0, sales.horizon))
    times = np.unique(np.append(cuts, changes.time))

    def places(market: Ints, time: Floats | float) -> Ints:
        """Numbers that sort by market and then by time."""
        return market * len(times) + np.searchsorted(times, time)

    change_market = product_market[changes.product]
    change_places = places(change_market, changes.time)
    every_market = np.arange(product_market.max() + 1)[:, None]
    edges = np.unique(np.append(places(every_market, cuts), change_places))

    first = np.searchsorted(edges, change_places)
    end = np.searchsorted(edges, places(change_market, sales.horizon))
    is_followed = np.flatnonzero(changes.product[:-1] == changes.product[1:])
    end[is_followed] = first[is_followed + 1]
    lengths = np.where(changes.price == CLOSED, 0, end - first)
    change = np.repeat(np.arange(len(lengths)), lengths)
    rows_before = np.cumsum(lengths) - lengths
    stretch = np.arange(len(change)) + (first - rows_before)[change]
    order = np.argsort(stretch, kind="stable")
    stretch = stretch[order]
    change = change[order]
    product = changes.product[change]

    booked = sales.booked
    booked_by = booked.time + 1 if sales.per_period else booked.time
    booked_in = np.searchsorted(edges, places(product_market[booked.product], booked_by)) - 1
    products = len(product_market)
    booking_row = np.searchsorted(stretch * products + product, booked_in * products + booked.product)
    edge_market, edge_time = np.divmod(edges, len(times))
    return SalesRows(times[edge_time], edge_market, stretch, product, changes.price[change], booking_row)


def _lasting(changes: Changes) -> Changes:
    """In order of product and time, without those that another replaces at once, or that then change nothing."""
    order = np.argsort(changes.product, kind="stable")
    product, time, price = (column[order] for column in changes)
    lasts = np.ones(len(product), np.bool_)
    lasts[:-1] = (product[:-1] != product[1:]) | (time[:-1] != time[1:])
    product, time, price = (column[lasts] for column in (product, time, price))
    price_before = np.full(len(product), CLOSED)
    price_before[1:] = np.where(product[:-1] == product[1:], price[:-1], CLOSED)
    differs = price != price_before
    return Changes(product[differs], time[differs], price[differs])
