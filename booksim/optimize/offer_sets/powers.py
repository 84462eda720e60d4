"""Nests' weights raised to their scales. The same few come up in search after search, so they are remembered."""

import numpy as np

from booksim.jit import inline
from booksim.model.arrays import Floats

ROWS_A_NEST = 32
MOST_ROWS = 2**14
"""More would not stay in the processor's cache. The count is a power of 2, so that a mask finds a row."""
_BASE, _EXPONENT, _POWER = _COLUMNS = range(3)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LOW_BITS = np.uint64(40)
"""Those of a product that are poorly mixed."""


def no_powers(scales: Floats) -> Floats:
    """An empty table for `power`, for nests with these scales."""
    wanted = ROWS_A_NEST * int(np.count_nonzero(scales != 1))
    return np.zeros((min(2 ** wanted.bit_length(), MOST_ROWS), len(_COLUMNS)))


@inline
def power(known: Floats, base: float, exponent: float) -> float:
    """Just `base**exponent`, for an exponent above 0."""
    bits = np.float64(base).view(np.uint64)
    row = (bits * _MIXER >> _LOW_BITS) & np.uint64(len(known) - 1)
    if known[row, _BASE] != base or known[row, _EXPONENT] != exponent:
        known[row, _BASE] = base
        known[row, _EXPONENT] = exponent
        known[row, _POWER] = base**exponent
    return float(known[row, _POWER])
