"""Columns that reach HiGHS together, and an order for rows and columns that follows from their content alone."""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, totals, without_noise
from booksim.optimize.solver.matrix import Entries, join


class Batch(NamedTuple):
    """By column, but for `entries`, which numbers the columns from 0."""

    gains: Floats
    upper: Floats
    integer: Flags
    entries: Entries

    def rounded(self) -> "Batch":
        """The batch with its gains and entries cut to about ten digits."""
        entries = self.entries._replace(value=without_noise(self.entries.value))
        return self._replace(gains=without_noise(self.gains), entries=entries)


def one_batch(batches: list[Batch]) -> Batch:
    """The columns of all these batches, one after another."""
    if len(batches) == 1:
        return batches[0]
    renumbered = []
    columns_before = 0
    for batch in batches:
        renumbered.append(batch.entries._replace(column=batch.entries.column + columns_before))
        columns_before += len(batch.gains)
    return Batch(
        gains=np.concatenate([batch.gains for batch in batches]),
        upper=np.concatenate([batch.upper for batch in batches]),
        integer=np.concatenate([batch.integer for batch in batches]),
        entries=join(*renumbered),
    )


def rank_rows(upper: Floats, batch: Batch) -> Ints:
    """Rank rows by their limits, then by what their columns gain and use. Rows that are alike share a rank."""
    column, row, value = batch.entries
    gain = totals(row, np.abs(value * batch.gains[column]), len(upper))
    use = totals(row, np.abs(value), len(upper))
    keys = without_noise(np.stack([upper, gain, use], axis=1))
    _, ranks = np.unique(keys, axis=0, return_inverse=True)
    return ranks.ravel()


def order_columns(batch: Batch, row_ranks: Ints) -> Ints:
    """Order columns by their gains, largest first, then by their limits and the rows that they use."""
    column, row, value = batch.entries
    row_weight = np.sqrt(row_ranks[row] + 2)  # roots, so that different rows seldom add up to the same
    use = totals(column, np.abs(value) * row_weight, len(batch.gains))
    return np.lexsort([without_noise(key) for key in (use, batch.upper, -batch.gains)])
