"""A program's matrix, as a list of its non-zeros."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from booksim.model.arrays import Floats, Ints, totals

SMALLEST_ENTRY = 1e-9
"""HiGHS takes anything smaller for 0."""


class Entries(NamedTuple):
    """The non-zeros of a matrix, in any order. Entries at one place add up."""

    column: Ints
    row: Ints
    value: Floats

    def between(self, first: int, last: int) -> "Entries":
        """The entries of columns `first` up to `last`, with those columns numbered from 0."""
        inside = (self.column >= first) & (self.column < last)
        return Entries(self.column[inside] - first, self.row[inside], self.value[inside])

    def merged(self, rows: int) -> "Entries":
        """One entry for each place, in order of column and row, in a matrix of this many rows."""
        rows = max(rows, 1)
        places, place_of_entry = np.unique(self.column * rows + self.row, return_inverse=True)
        values = totals(place_of_entry, self.value, len(places))
        kept = np.abs(values) > SMALLEST_ENTRY
        column, row = np.divmod(places[kept], rows)
        return Entries(column, row, values[kept])


def join(*parts: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Entries:
    """Put together groups of (columns, rows, values), each broadcast to one shape."""
    columns, rows, values = [], [], []
    for part in parts:
        column, row, value = np.broadcast_arrays(*part)
        columns.append(column.ravel())
        rows.append(row.ravel())
        values.append(value.ravel())
    return Entries(
        column=np.concatenate(columns).astype(np.int64),
        row=np.concatenate(rows).astype(np.int64),
        value=np.concatenate(values).astype(np.float64),
    )
