"""Group a history's rows into stretches, and refuse those that clash."""

import numpy as np
import pandas as pd

from booksim.learning.history import History, Stretches
from booksim.model.arrays import Flags, Ints
from booksim.readers.history.columns import ColumnTable, first_of

_ROUNDING = 1e-9
"""An overlap of no more than this share of the time before departure is rounding error."""


def group_rows(by_row: Stretches) -> tuple[Stretches, Ints]:
    """The different stretches, by departure, market and passing time, and each row's among them."""
    code = by_row.departure
    for part in (by_row.market, by_row.start, by_row.end):
        if part.min() < part.max():
            part_code, values = pd.factorize(part)
            code, _ = pd.factorize(code * len(values) + part_code)
    some_row = np.zeros(code.max() + 1, np.int64)
    some_row[code] = np.arange(len(code))
    found = Stretches._make(part[some_row] for part in by_row)
    order = np.lexsort((-found.end, -found.start, found.market, found.departure))
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    return Stretches._make(part[order] for part in found), number[code]


def refuse_overlaps(history: History, rows: ColumnTable, has_markets: bool) -> None:
    """Raises InputError, naming a row of each of two stretches that overlap."""
    stretches = history.stretches
    overlaps = _follows_another(stretches) & (stretches.start[1:] > stretches.end[:-1] * (1 + _ROUNDING))
    if not overlaps.any():
        return
    earlier = first_of(overlaps)
    other, row = sorted(first_of(history.stretch == stretch) for stretch in (earlier, earlier + 1))
    mend = "Cut them where they meet, so that all the products of a market share their stretches."
    if not has_markets:
        mend += " If they are in different markets, add a market column, or give --scenario."
    departure = history.departure_ids[stretches.departure[earlier]]
    raise rows.row_error(
        row,
        f"in departure {departure}, the stretch {_span(history, row)} overlaps that {_span(history, other)} "
        f"on {rows.row_name(other)}. {mend}",
    )


def refuse_repeats(history: History, rows: ColumnTable) -> None:
    """Raises InputError, naming both rows, if a product is twice in one stretch."""
    pair = history.stretch * len(history.product_ids) + history.product
    is_repeat = pd.Index(pair).duplicated()
    if not is_repeat.any():
        return
    row = first_of(is_repeat)
    departure = history.departure_ids[history.stretches.departure[history.stretch[row]]]
    raise rows.row_error(
        row,
        f"the product '{history.product_ids[history.product[row]]}' is in the stretch {_span(history, row)} of "
        f"departure {departure} already, on {rows.row_name(first_of(pair == pair[row]))}. Join the rows or, if they "
        "are about different flights or departures, give those different names.",
    )


def about_gaps(stretches: Stretches) -> list[str]:
    """A remark if the stretches look like days counted inclusively, as in 30 to 21 and then 20 to 11."""
    gaps = (stretches.end[:-1] - stretches.start[1:])[_follows_another(stretches)]
    if not len(gaps) or gaps.min() != 1:
        return []
    return [
        "no stretch starts where another ends, so all counts as closed between them. "
        "If 'start' is the first whole day of a stretch, add 1 to it."
    ]


def _follows_another(stretches: Stretches) -> Flags:
    """For each stretch but the first: whether the one before is of the same departure and market."""
    follows: Flags = (np.diff(stretches.departure) == 0) & (np.diff(stretches.market) == 0)
    return follows


def _span(history: History, row: int) -> str:
    stretch = history.stretch[row]
    return f"from {history.stretches.start[stretch]:.10g} to {history.stretches.end[stretch]:.10g}"
