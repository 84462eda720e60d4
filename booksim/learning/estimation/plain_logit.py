"""The likelihood of choices in its commonest and simplest case, which is several times as fast as the general one.

With one type of customer and one offer in each stretch, demand cancels out of what was bought given a purchase. Under
plain logit the rest has second derivatives in closed form.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.logit import LogitModel
from booksim.learning.estimation.observations import Observations
from booksim.model.arrays import Floats, Ints, totals

MOST_PARAMETERS = 40
MOST_NUMBERS = 20_000_000
"""Beyond either, the dense table of attributes is too slow or too large."""
SAFE_UTILITY = 300.0
"""Within this of 0, a weight neither overflows nor vanishes."""


class PlainLogit(NamedTuple):
    """What buyers took from some offers."""

    attributes: Floats
    """By entry of the offers, and by entry of `positions`."""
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
        return cls(attributes, model.positions, offers.start, np.zeros(0), np.zeros(0)).counting(observations)

    def counting(self, observations: Observations) -> "PlainLogit":
        """With the bookings of these observations, which have the same offers."""
        counts = observations.by_row
        entry = observations.item_entry[counts.weights.indices[counts.weights.indptr[:-1]]]
        bookings = totals(observations.offers.offer[entry], counts.bookings, len(self.start) - 1)
        return self._replace(bookings=bookings, bought=counts.bookings @ self.attributes[entry])

    def log_likelihood(self, values: Floats) -> tuple[float, Floats]:
        """And its gradient."""
        weight, total, inclusive = self._weights(values)
        weight *= self._by_entry(self.bookings / total)
        gradient = np.zeros(len(values))
        gradient[self.positions] = self.bought - weight @ self.attributes
        return float(self.bought @ values[self.positions] - self.bookings @ inclusive), gradient

    def information(self, values: Floats) -> Floats:
        """By two entries of `positions`: the attributes' covariance within each offer, summed over bookings."""
        weight, total, _ = self._weights(values)
        share = weight / self._by_entry(total)
        mean = sparse.csr_array((share, np.arange(len(share)), self.start)) @ self.attributes
        deviations = self.attributes - self._by_entry(mean)
        deviations *= np.sqrt(share * self._by_entry(self.bookings))[:, None]
        information: Floats = deviations.T @ deviations
        return information

    def gradient_near(self, values: Floats) -> Callable[[Floats], Floats]:
        """How the gradient changes close to these values. It takes no further pass over the offers."""
        information = self.information(values)

        def change(moved: Floats) -> Floats:
            gradient = np.zeros(len(values))
            gradient[self.positions] = information @ (values - moved)[self.positions]
            return gradient

        return change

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
