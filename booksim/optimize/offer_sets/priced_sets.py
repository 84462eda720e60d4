"""Priced sets: offer sets with at most one class open on each itinerary, and a price for each open product.

Clough, Jacobs and Gel call such a set a policy.
"""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, gather
from booksim.optimize.offer_sets.columns import Columns, concatenate


class PricedSets(NamedTuple):
    """Offer sets with a price for each of their products."""

    sets: Columns
    prices: Floats
    """By entry of `sets`."""

    def pick(self, columns: Ints) -> "PricedSets":
        """The sets with the numbers `columns`, in that order."""
        _, entries = gather(self.sets.start, columns)
        return PricedSets(self.sets.pick(columns), self.prices[entries])


def concatenate_priced(parts: list[PricedSets]) -> PricedSets:
    """One group of priced sets after another."""
    sets = concatenate([part.sets for part in parts])
    prices = np.concatenate([floats(()), *(part.prices for part in parts)])
    return PricedSets(sets, prices)
