"""The pair DPs' results, and what they add to a seat's price.

The network's value is taken as the sum of the legs' values and, for each pair, its coupling: the value of the two
together less their values alone. A coupling is kept only on a window of seats that moves with the usual sales.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline
from booksim.model.arrays import Floats, Ints, ints
from booksim.model.problem import Problem


class Windows(NamedTuple):
    """Rows of time, and the range of seats left that is kept in each.

    Attributes:
        edges: The time at which each row begins, and then the horizon.
        lowest: By row and leg, the fewest seats left that are kept.
        width: By row and leg, how many counts of seats left are kept, from `lowest` up.
    """

    edges: Floats
    lowest: Ints
    width: Ints


class Couplings(NamedTuple):
    """Each pair's coupling, by row of time and by the two legs' seats left within their windows.

    Attributes:
        windows: The rows of time, and the seats that are kept in each.
        legs: By pair, its first leg and its second.
        side_start: By leg, where its entries begin in `sides`, and then where the last leg's end.
        sides: For each leg, its places in the flattened `legs`: twice the pair, plus 1 if it is the second leg.
        flown_start: By product, where its entries begin in `flown`, and then where the last product's end.
        flown: For each product, the pairs of which it flies both legs.
        start: By pair and row, where its window begins in `values`.
        values: In money, flat. A window is by the first leg's seats and then the second's.
    """

    windows: Windows
    legs: Ints
    side_start: Ints
    sides: Ints
    flown_start: Ints
    flown: Ints
    start: Ints
    values: Floats


def no_couplings(problem: Problem) -> Couplings:
    """Couplings that change no price."""
    empty = np.zeros((0, 2), np.int64)
    return Couplings(
        windows=Windows(np.array([0.0, problem.horizon]), lowest=empty, width=empty),
        legs=empty,
        side_start=np.zeros(len(problem.leg_ids) + 1, np.int64),
        sides=ints(()),
        flown_start=np.zeros(len(problem.product_ids) + 1, np.int64),
        flown=ints(()),
        start=empty,
        values=np.zeros(0),
    )


@inline
def row_at(couplings: Couplings, time: float) -> int:
    """The row that holds `time`."""
    edges = couplings.windows.edges
    row = 0
    candidates = len(edges) - 1
    while candidates > 1:
        half = candidates >> 1
        row += half * (edges[row + half] <= time)  # a bisection without branches, since every shopper runs it
        candidates -= half
    return row


@inline
def price_correction(couplings: Couplings, row: int, seats: Ints, leg: int) -> float:
    """What the leg's pairs add to the price of its next seat."""
    total = 0.0
    for place in couplings.sides[couplings.side_start[leg] : couplings.side_start[leg + 1]]:
        pair = place >> 1
        side = place & 1
        # The leg that sells needs a seat below it in the window. Its partner does not.
        state, first_stride = _find_state(couplings, pair, row, seats, 1 - side, side)
        stride = first_stride if side == 0 else 1
        total += couplings.values[state] - couplings.values[state - stride]
    return total


@inline
def joint_correction(couplings: Couplings, row: int, seats: Ints, product: int) -> float:
    """What a connection's seats cost together, beyond the sum of their prices."""
    values = couplings.values
    total = 0.0
    for pair in couplings.flown[couplings.flown_start[product] : couplings.flown_start[product + 1]]:
        state, first_stride = _find_state(couplings, pair, row, seats, 1, 1)
        first_sold = state - first_stride
        second_sold = state - 1
        both_sold = first_sold - 1
        total += values[second_sold] + values[first_sold] - values[state] - values[both_sold]
    return total


@inline
def _find_state(
    couplings: Couplings, pair: int, row: int, seats: Ints, least_first: int, least_second: int
) -> tuple[int, int]:
    """Where the pair's state is in `values`, and how far apart two seats of its first leg are there.

    The state is moved into the window, and at least `least_first` and `least_second` seats above its lowest.
    """
    lowest = couplings.windows.lowest
    width = couplings.windows.width
    first_leg = couplings.legs[pair, 0]
    second_leg = couplings.legs[pair, 1]
    first = min(max(seats[first_leg] - lowest[row, first_leg], least_first), width[row, first_leg] - 1)
    second = min(max(seats[second_leg] - lowest[row, second_leg], least_second), width[row, second_leg] - 1)
    first_stride = width[row, second_leg]
    return couplings.start[pair, row] + first * first_stride + second, first_stride
