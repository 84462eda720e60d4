"""What a buyer takes under logit and nested logit, and how that changes with the parameters."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from booksim.learning.estimation.alternatives import distinct
from booksim.learning.estimation.observations import Offers
from booksim.model.arrays import Floats, Ints, totals

LOWEST_EXPONENT = -600.0
"""Keeps every weight above 0."""
LOG_SCALES = -7.0, 3.0
"""A nest's scale is kept within these logarithms while the search tries its steps."""


class Shares(NamedTuple):
    """One type of customer's choices among some offers."""

    given_purchase: Floats
    """By entry: the chance that a buyer takes it."""
    log_appeal: Floats
    """By offer: the logarithm of its weight as a share of that of its market's whole offer."""
    add_gradient: Callable[[Floats, Floats, Floats], None]
    """Given a function's slopes in the logarithm of `given_purchase` and in `log_appeal`, add to its gradient."""


Choosing = Callable[[Floats], Shares]
"""From parameter values to shares."""


class ChoiceModel(Protocol):
    """How one type of customer chooses."""

    def among(self, offers: Offers) -> Choosing:
        """Prepare for many evaluations on these offers."""


class LogitModel(NamedTuple):
    """Utilities that are linear in some parameters."""

    design: sparse.csr_array
    """By alternative, and by entry of `positions`."""
    positions: Ints
    nest: Ints | None = None
    """By alternative."""
    log_scale: int = 0
    """With nests, the position of the logarithm of their scale."""

    def utilities(self, values: Floats) -> Floats:
        """By alternative."""
        utilities: Floats = self.design @ values[self.positions]
        return utilities

    def scale(self, values: Floats) -> float:
        """1 for plain logit."""
        return 1.0 if self.nest is None else float(np.exp(np.clip(values[self.log_scale], *LOG_SCALES)))

    def among(self, offers: Offers) -> Choosing:
        if self.nest is None:
            return lambda values: self._plain(offers, values)
        nest, sample = distinct(offers.offer * (self.nest.max() + 1) + self.nest[offers.alternative])
        nest_offer = offers.offer[sample]
        return lambda values: self._nested(offers, nest, nest_offer, values)

    def _plain(self, offers: Offers, values: Floats) -> Shares:
        best, below_best = _below_best(offers, self.utilities(values))
        weight = np.exp(below_best)
        total = np.add.reduceat(weight, offers.start[:-1])
        share = weight / total[offers.offer]
        inclusive = best + np.log(total)

        def add_gradient(by_entry: Floats, by_offer: Floats, gradient: Floats) -> None:
            by_inclusive = _by_inclusive(offers, by_entry, by_offer)
            self._add_from_entries(offers, by_entry + by_inclusive[offers.offer] * share, gradient)

        return Shares(share, inclusive - inclusive[offers.whole], add_gradient)

    def _nested(self, offers: Offers, nest: Ints, nest_offer: Ints, values: Floats) -> Shares:
        """`nest` is by entry, and numbers the nests of all offers."""
        scale = self.scale(values)
        best, below_best = _below_best(offers, self.utilities(values) / scale)
        weight = np.exp(below_best)
        nest_size = totals(nest, weight, len(nest_offer))
        log_size = np.log(nest_size)
        nest_weight = np.exp(scale * log_size)
        total = totals(nest_offer, nest_weight, len(offers.market))
        within_nest = weight / nest_size[nest]
        nest_share = nest_weight / total[nest_offer]
        inclusive = scale * best + np.log(total)

        def add_gradient(by_entry: Floats, by_offer: Floats, gradient: Floats) -> None:
            by_nest = totals(nest, by_entry, len(nest_offer))
            by_nest_utility = by_nest + _by_inclusive(offers, by_entry, by_offer)[nest_offer] * nest_share
            by_log_size = scale * by_nest_utility - by_nest
            by_scaled_utility = by_entry + by_log_size[nest] * within_nest
            self._add_from_entries(offers, by_scaled_utility / scale, gradient)
            gradient[self.log_scale] += scale * (by_nest_utility @ log_size) - by_scaled_utility @ below_best

        return Shares(within_nest * nest_share[nest], inclusive - inclusive[offers.whole], add_gradient)

    def _add_from_entries(self, offers: Offers, by_utility: Floats, gradient: Floats) -> None:
        gradient[self.positions] += np.bincount(offers.alternative, by_utility, self.design.shape[0]) @ self.design


def _below_best(offers: Offers, utilities: Floats) -> tuple[Floats, Floats]:
    """Each offer's best utility, and each entry's less that."""
    of_entry = utilities[offers.alternative]
    best = np.maximum.reduceat(of_entry, offers.start[:-1])
    return best, np.maximum(of_entry - best[offers.offer], LOWEST_EXPONENT)


def _by_inclusive(offers: Offers, by_entry: Floats, by_offer: Floats) -> Floats:
    """The slope in each offer's inclusive value. That divides its shares, and a whole offer's its market's appeal."""
    slope: Floats = by_offer - totals(offers.whole, by_offer, len(by_offer))
    return slope - np.add.reduceat(by_entry, offers.start[:-1])
