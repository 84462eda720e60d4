"""Find out by trying whether it pays to hold unfenced fares higher than a fit advises.

A shopper who is turned away may take a rival's seat. The rival then sells out sooner, and its later shoppers come here.
A fit sees the first as a lost sale, and the second as demand that would have come anyway. Only revenue shows the link.
"""

import math
from collections import deque

import numpy as np

from booksim.learning.forecasting.past import Past

RETURNING = 0.5
"""A firm forecast counts this share of the thrifty shoppers as flexible ones, who will come in their place."""
UNFENCED = 0.9
"""Fares are unfenced if, with everything open, this share of the sales are at their itinerary's lowest."""
PLAIN_DEPARTURES = 8
FIRM_DEPARTURES = 20
"""Each forecast is tried for at least so many, the plain one first. Both then fit within the usual warm-up."""
CLEAR_LEAD = 2.0
"""In standard errors. The firm forecast stays only while it leads by this."""
REMEMBERED = 200
"""Departures under each forecast."""


class Firmness:
    """The revenues under the plain forecast and under the firm one, which say which to make next.

    Attributes:
        is_unfenced: Whether nearly all of the first sales were at their itinerary's lowest fare.
    """

    def __init__(self, first: Past) -> None:
        """`first` is the past of the first forecast."""
        problem = first.problem
        itinerary = problem.network.itinerary
        has_ladders = np.unique([itinerary, problem.supply.fare], axis=1).shape[1] > len(np.unique(itinerary))
        self.is_unfenced = bool(has_ladders and first.at_lowest.sum() > UNFENCED * first.bookings.sum())
        self._plain = deque[float](maxlen=REMEMBERED)
        self._firm = deque[float](maxlen=REMEMBERED)
        self._is_firm = False
        self._seen = first.so_far

    def returning_share(self, past: Past) -> float:
        """Take in the departures since the last call, and return RETURNING or 0 for those to come."""
        first_new = max(len(past) - (past.so_far - self._seen), 0)
        revenues = (past.bookings - past.cancellations)[first_new:].sum(axis=2) @ past.problem.supply.fare
        (self._firm if self._is_firm else self._plain).extend(revenues.tolist())
        self._seen = past.so_far
        self._is_firm = self.is_unfenced and bool(past.contested.any()) and self._prefers_firm()
        return RETURNING if self._is_firm else 0.0

    def _prefers_firm(self) -> bool:
        if len(self._plain) < PLAIN_DEPARTURES:
            return False
        if len(self._firm) < FIRM_DEPARTURES:
            return True
        error = math.sqrt(sum(np.var(own, ddof=1) / len(own) for own in (self._plain, self._firm)))
        return bool(np.mean(self._firm) - np.mean(self._plain) > CLEAR_LEAD * error)
