"""The fitted customers in numbers: how many, when, and what becomes of their bookings."""

import numpy as np
from scipy import sparse, special

from booksim.learning.estimation.curvature import row_norms
from booksim.learning.fitting.attrition import Chances, estimate_chances
from booksim.learning.fitting.prediction import Predictions
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats, totals
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.setting import Setting

FEWEST_WALKING_AWAY = 1e-6
"""As a share of the shoppers. It keeps a share of 1 from dividing by 0."""


class Customers:
    """Arrays are by type and market, for one departure. A share that is not told is the one that stands in for it.

    Attributes:
        buyers: Those who would buy with everything open.
        come: Further by period: the share who have come by its end.
        cancel, no_show: None if the history has no such column.
    """

    def __init__(self, setting: Setting, fitted: Fitted, predictions: Predictions) -> None:
        fitting = fitted.fitting
        demand = fitting.demand
        values = fitting.values
        self._fitting = fitting
        self._root = fitting.root()
        self._is_seen = np.isin(np.arange(demand.shape[1]), fitting.evidence.markets)
        self.buyers = demand.buyers(values) * self._is_seen
        self.share = special.expit(demand.odds(values))
        self._of_buyers, self._of_shoppers = demand.log_jacobians(values)
        if fitted.model == "lists" or not (fitting.is_timed or fitting.has_types):
            self.share[:] = setting.question.share or fitted.assumed_share
        self.shoppers = self.buyers / self.share
        if fitting.has_types and fitting.parameters.is_held[demand.overall]:
            self._root = self._anchored(self._root)
        by_period = demand.rates(values) * demand.lengths
        self.come = np.cumsum(by_period, axis=2) / by_period.sum(axis=2, keepdims=True)

        history = setting.history
        products = len(history.product_ids)
        booked = totals(history.product, history.bookings, products)

        def chances(lost: Floats, among: Floats) -> Chances:
            by_type = predictions.by_type.sum(axis=2)
            parties = setting.dispersion
            return estimate_chances(lost / parties, among / parties, by_type, history.product_market, demand.shape[1])

        self.cancel = self.no_show = None
        if history.cancellations is not None:
            cancelled = totals(history.product, history.cancellations, products)
            self.cancel = chances(cancelled, booked)
            booked = np.maximum(booked - cancelled, 0)
        if history.no_shows is not None:
            self.no_show = chances(totals(history.product, history.no_shows, products), booked)

    def _anchored(self, root: sparse.csr_array) -> sparse.csr_array:
        """With the share of all shoppers given, any error that would move it is made up for by all types' shares."""
        walking_away = 1 - self.buyers.sum() / self.shoppers.sum()
        slope = self._mean_slope(self.buyers, self._of_buyers) - self._mean_slope(self.shoppers, self._of_shoppers)
        in_log_odds = slope @ root / max(walking_away, FEWEST_WALKING_AWAY)
        overall = sparse.csr_array(([1.0], ([self._fitting.demand.overall], [0])), (root.shape[0], 1))
        return root - overall @ sparse.csr_array(in_log_odds[None])

    def errors(self) -> tuple[Floats, Floats]:
        """Of `buyers` and of `shoppers`."""
        of_buyers = self._with_luck(row_norms(self._of_buyers @ self._root)).reshape(self.buyers.shape)
        of_shoppers = self._with_luck(row_norms(self._of_shoppers @ self._root)).reshape(self.buyers.shape)
        return self.buyers * of_buyers, self.shoppers * of_shoppers

    def _with_luck(self, relative_error: Floats) -> Floats:
        """The fit takes the departures' network factors as known, though their mean is uncertain too."""
        luck = self._fitting.likelihood.spread.network / len(self._fitting.evidence.history.departure_ids)
        return np.sqrt(relative_error**2 + luck)

    def all_shoppers(self) -> Coefficient:
        """In all markets."""
        total = float(self.shoppers.sum())
        error = self._error(self._mean_slope(self.shoppers, self._of_shoppers))
        return Coefficient(total, total * float(self._with_luck(np.array(error))))

    def share_buying(self, of_type: int | None = None) -> Coefficient:
        """With everything open, among the shoppers of one type or of all."""
        buyers = self._only(self.buyers, of_type)
        shoppers = self._only(self.shoppers, of_type)
        share = float(buyers.sum() / shoppers.sum())
        slope = self._mean_slope(buyers, self._of_buyers) - self._mean_slope(shoppers, self._of_shoppers)
        return Coefficient(share, share * self._error(slope))

    def share_of_shoppers(self, of_type: int) -> Coefficient:
        """One type's."""
        own = self._only(self.shoppers, of_type)
        share = float(own.sum() / self.shoppers.sum())
        slope = self._mean_slope(own, self._of_shoppers) - self._mean_slope(self.shoppers, self._of_shoppers)
        return Coefficient(share, share * self._error(slope))

    def _only(self, by_type: Floats, of_type: int | None) -> Floats:
        return by_type if of_type is None else np.where(np.arange(len(by_type))[:, None] == of_type, by_type, 0.0)

    def _mean_slope(self, amounts: Floats, log_jacobian: sparse.csr_array) -> Floats:
        """The gradient of the logarithm of their sum."""
        slope: Floats = amounts.ravel() / amounts.sum() @ log_jacobian
        return slope

    def _error(self, slope: Floats) -> float:
        return float(np.linalg.norm(slope @ self._root))
