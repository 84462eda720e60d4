"""The course of a trial: what the airline earned, sold and expected at each departure, the warm-up included."""

import numpy as np

from booksim.engine.sellers.seller import Seller
from booksim.engine.tally import PRODUCT_BOOKINGS, Tally, net_revenue
from booksim.model.arrays import Floats, Ints, totals
from booksim.model.problem import Problem
from booksim.optimize.limits.buckets import opening_demand

TRIALS, REVENUE, FORECASTS, FIRST_CLASS = range(4)
"""The columns. FORECASTS counts the trials that had one. Each class has its bookings, and then each its forecast."""
PASSENGER_UNIT = 2.0**-16
"""Forecasts are counted in whole units this small, so that trials add up the same in any order."""


def course_row(seller: Seller, tally: Tally) -> Ints:
    """Of one departure. The classes are the true problem's."""
    own = seller.truth.carriers[0].products
    has_forecast = seller.problem.is_learned or seller.airlines[0].learner is None
    forecast = seller.problem.once(opening_demand) * has_forecast
    revenue = net_revenue(tally.totals)[0] / seller.marketplace.money_unit
    bookings = by_class(seller.truth, tally.product[own, PRODUCT_BOOKINGS])
    row = np.concatenate([[1, revenue, has_forecast], bookings, by_class(seller.truth, forecast) / PASSENGER_UNIT])
    return row.round().astype(np.int64)


def by_class(truth: Problem, by_own_product: Floats | Ints) -> Floats:
    """Sums over the airline's products."""
    return totals(truth.network.fare_class[truth.carriers[0].products], by_own_product, len(truth.class_ids))
