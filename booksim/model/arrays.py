"""Array types, and helpers for ragged lists kept as one flat array and the start of each row."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

HALF_UP = 0.5 + 1e-7
"""Added before rounding down, so that a half goes up even where rounding error has left it just short."""
_SIGNIFICANT = 2.0**33


def ints(values: Iterable[int]) -> Ints:
    """An array of 64-bit integers."""
    return np.fromiter(values, np.int64)


def floats(values: Iterable[float]) -> Floats:
    """An array of 64-bit floats."""
    return np.fromiter(values, np.float64)


def starts(lengths: Sequence[int] | Ints) -> Ints:
    """Where each row begins, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


def ragged(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Flatten rows into (starts, values)."""
    return starts([len(row) for row in rows]), ints(chain.from_iterable(rows))


def owners(row_starts: Ints) -> Ints:
    """The row that each flat entry belongs to."""
    return np.repeat(np.arange(len(row_starts) - 1), np.diff(row_starts))


def grouped(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """For each key below `size`, the positions that hold it, as (starts, positions)."""
    return starts(np.bincount(keys, minlength=size)), np.argsort(keys, kind="stable")


def gather(row_starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The flat positions of the given rows, one row after another, as (starts, positions)."""
    lengths = row_starts[rows + 1] - row_starts[rows]
    picked = starts(lengths)
    return picked, np.arange(picked[-1]) + np.repeat(row_starts[rows] - picked[:-1], lengths)


def totals(keys: Ints, values: Floats | Ints | Flags, size: int) -> Floats:
    """The sum of `values` for each key below `size`."""
    return np.bincount(keys, values, size).astype(np.float64)


def without_noise(values: Floats) -> Floats:
    """Round to about ten significant digits, so that values which differ only by rounding error sort as equal."""
    fraction, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.round(fraction * _SIGNIFICANT) / _SIGNIFICANT, exponent)
    return rounded


def round_half_up(values: Floats | float) -> Floats:
    """Round to whole numbers. A half goes up, even where rounding error has left it just short."""
    rounded: Floats = np.floor(np.add(values, HALF_UP))
    return rounded
