"""What a buyer takes if each has one of some preference lists."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.logit import Choosing, Shares
from booksim.learning.estimation.observations import Offers
from booksim.model.arrays import Floats, Ints, totals

Order = tuple[int, ...]
"""Products, best first."""

STRAY = 1e-9
"""The weight of buyers who take a product that no list leads to, so that no sale is impossible."""
LARGEST_LOG_WEIGHT = 50.0


class ListModel(NamedTuple):
    """Each list's parameter is the logarithm of its weight among those of its market."""

    orders: Sequence[Order]
    market: Ints
    """By list. Those of one market are in a row."""
    positions: Ints
    product: Ints
    """By alternative."""

    def weights(self, values: Floats) -> Floats:
        """By list."""
        return np.exp(np.minimum(values[self.positions], LARGEST_LOG_WEIGHT))

    def among(self, offers: Offers) -> Choosing:
        leads_to = self._first_open(offers)

        def shares(values: Floats) -> Shares:
            weights = self.weights(values)
            of_entry = leads_to @ weights + STRAY
            total = np.add.reduceat(of_entry, offers.start[:-1])

            def add_gradient(by_entry: Floats, by_offer: Floats, gradient: Floats) -> None:
                by_total = by_offer - totals(offers.whole, by_offer, len(total))
                by_total -= np.add.reduceat(by_entry, offers.start[:-1])
                gradient[self.positions] += weights * (
                    (by_entry / of_entry + (by_total / total)[offers.offer]) @ leads_to
                )

            return Shares(of_entry / total[offers.offer], np.log(total / total[offers.whole]), add_gradient)

        return shares

    def _first_open(self, offers: Offers) -> sparse.csr_array:
        """By entry and list: 1 if the list leads to it. One pass over the entries serves a list of every market."""
        product = self.product[offers.alternative]
        unlisted = len(self.product)
        turn = np.arange(len(self.market)) - np.searchsorted(self.market, self.market)
        entries = []
        lists = []
        for numbers in (np.flatnonzero(turn == one) for one in range(turn.max() + 1)):
            rank = np.full(self.product.max() + 1, unlisted)
            list_of = np.zeros_like(rank)
            for number in numbers.tolist():
                order = list(self.orders[number])
                rank[order] = np.arange(len(order))
                list_of[order] = number
            best = np.minimum.reduceat(rank[product], offers.start[:-1])
            found = np.flatnonzero((rank[product] == best[offers.offer]) & (rank[product] < unlisted))
            entries.append(found)
            lists.append(list_of[product[found]])
        places = np.concatenate(entries), np.concatenate(lists)
        return sparse.csr_array((np.ones(len(places[0])), places), (len(product), len(self.orders)))
