"""An airline's record of what was open, and what was bought. Nobody who bought nothing is in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from booksim.model.arrays import Floats, Ints


class Labels(NamedTuple):
    """A column of names."""

    code: Ints
    """By row: a position in `names`."""
    names: list[str]


class Stretches(NamedTuple):
    """Parts of one departure's sales in one market. Those of a departure and market do not overlap.

    In a history of cases, each case is a departure with one stretch, from 1 to 0.
    """

    departure: Ints
    market: Ints
    start: Floats
    """A time before departure, and so above `end`."""
    end: Floats


@dataclass(frozen=True)
class History:
    """A row for each product that was open in a stretch. The rows may come in any order.

    Attributes:
        source: What to call it in messages, such as the file's name.
        is_timed: False for a history of cases: choice sets with no time to them.
        departure_ids, market_ids, product_ids: The name of each number. Some products and markets may have no row.
        product_market: By product, its market. In a history of cases all are in one.
        stretch, product, bookings: By row. Bookings count passengers.
        open: By row, the share of the stretch for which it was on sale. With 0 it has no bookings.
        price: By row, what was asked, or None if the history does not say.
        cancellations, no_shows: By row, or None likewise. Only their sums by product are used.
        numbers, labels: Further columns by name, each by row.
    """

    source: str
    is_timed: bool
    departure_ids: list[str]
    market_ids: list[str]
    product_ids: list[str]
    product_market: Ints
    stretches: Stretches
    stretch: Ints
    product: Ints
    bookings: Floats
    open: Floats
    price: Floats | None = None
    cancellations: Floats | None = None
    no_shows: Floats | None = None
    numbers: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, Labels] = field(default_factory=dict)
