"""The rows that the CDLP and the CMIP's relaxation share: one for each leg's seats, then one for each block's shoppers.

A column is an offer set for one block, and its value is the number of shoppers who are shown it.
"""

import numpy as np

from booksim.model.arrays import owners
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import Columns
from booksim.optimize.solver.matrix import Entries, join

LISTED_SETS = 4_000
"""Small markets are enumerated when together they have at most this many offer sets."""
NO_SHOPPERS = 1e-9
"""Up to this many shoppers are rounding error."""


def offer_entries(problem: Problem, sets: Columns) -> Entries:
    """What showing each set to one shopper takes: the expected seats, and one of the block's shoppers."""
    seats = problem.leg_use(owners(sets.start), sets.product, sets.sales)
    block_row = len(problem.leg_ids) + sets.block
    return join(seats, (np.arange(len(sets.block)), block_row, 1.0))
