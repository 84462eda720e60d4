"""The likelihood of choices in its commonest and simplest case, which is several times as fast as the general one.

With one type of customer and one offer in each stretch, demand cancels out of what was bought given a purchase. Under
plain logit the rest has second derivatives in closed form, so Newton's method finds its maximum in a few steps.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.logit import LogitModel
from booksim.learning.estimation.observations import Observations
from booksim.learning.estimation.search import Quadratic
from booksim.model.arrays import Floats, Ints, totals

MOST_PARAMETERS = 40
MOST_NUMBERS = 20_000_000
"""Beyond either, the dense table of attributes is too slow or too large."""
ROWS_AT_ONCE = 8192
"""A block of so many entries stays in the processor's cache."""
SAFE_UTILITY = 300.0
"""Within this of 0, a weight neither overflows nor vanishes."""


class PlainLogit(NamedTuple):
    """What buyers took from some offers."""

    attributes: Floats
    """By entry of the offers, and by entry of `positions`: how far it is from the first of its offer."""
    positions: Ints
    start: Ints
    """By offer, and one more: where its entries begin."""
    bookings: Floats
    """By offer."""
    bought: Floats
    """By entry of `positions`: the sum of that attribute over all bookings."""

    @classmethod
    def of(cls, model: LogitModel, observations: Observations) -> "PlainLogit | None":
        """None if the model has nests or is too large. Every stretch must have had one offer throughout."""
        offers = observations.offers
        parameters = len(model.positions)
        if model.nest is not None or parameters > MOST_PARAMETERS or parameters * len(offers.offer) > MOST_NUMBERS:
            return None
        attributes = model.design.toarray().take(offers.alternative, axis=0)
        attributes -= np.repeat(attributes[offers.start[:-1]], np.diff(offers.start), axis=0)
        return cls(attributes, model.positions, offers.start, np.zeros(0), np.zeros(0)).counting(observations)

    def counting(self, observations: Observations) -> "PlainLogit":
        """With the bookings of these observations, which have the same offers."""
        counts = observations.by_row
        entry = observations.item_entry[counts.weights.indices[counts.weights.indptr[:-1]]]
        bookings = totals(observations.offers.offer[entry], counts.bookings, len(self.start) - 1)
        return self._replace(bookings=bookings, bought=counts.bookings @ self.attributes.take(entry, axis=0))

    def log_likelihood(self, values: Floats) -> tuple[float, Floats]:
        """And its gradient."""
        weight, total, inclusive = self._weights(values)
        weight *= self._by_entry(self.bookings / total)
        gradient = np.zeros(len(values))
        gradient[self.positions] = self.bought - weight @ self.attributes
        return float(self.bought @ values[self.positions] - self.bookings @ inclusive), gradient

    def quadratic(self, values: Floats) -> Quadratic:
        """The information is the attributes' covariance within each offer, summed over bookings."""
        share, total, inclusive = self._weights(values)
        share /= self._by_entry(total)
        mean = sparse.csr_array((share, np.arange(len(share)), self.start)) @ self.attributes
        expected = share * self._by_entry(self.bookings)
        information = -(mean.T * self.bookings) @ mean
        for first in range(0, len(share), ROWS_AT_ONCE):
            block = slice(first, first + ROWS_AT_ONCE)
            information += (self.attributes[block].T * expected[block]) @ self.attributes[block]
        height = float(self.bought @ values[self.positions] - self.bookings @ inclusive)
        return Quadratic(self.positions, height, self.bought - self.bookings @ mean, information)

    def in_parties(self, size: float) -> "PlainLogit":
        """With so many bookings counting as one choice."""
        return self._replace(bookings=self.bookings / size, bought=self.bought / size)

    def _weights(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """By entry its weight; by offer their sum, and its inclusive value."""
        utilities = self.attributes @ values[self.positions]
        best = np.zeros(len(self.bookings))
        if max(utilities.max(), -utilities.min()) > SAFE_UTILITY:
            best = np.maximum.reduceat(utilities, self.start[:-1])
            utilities -= self._by_entry(best)
        weight = np.exp(utilities)
        total = np.add.reduceat(weight, self.start[:-1])
        return weight, total, best + np.log(total)

    def _by_entry(self, by_offer: Floats) -> Floats:
        return np.repeat(by_offer, np.diff(self.start), axis=0)
