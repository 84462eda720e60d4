"""How many found their choice closed, and how many of those bought something else, as a fit estimates it."""

from typing import NamedTuple

import numpy as np

from booksim.learning.fitting.prediction import Predictions, rates_at, rates_when_open
from booksim.model.arrays import Floats, totals


class Spill(NamedTuple):
    """By market, for one departure."""

    spilled: Floats
    recaptured: Floats


def estimate_spill(predictions: Predictions, deadlines: Floats | None) -> Spill:
    """Every product is taken at its usual price, so that only what was closed counts.

    Args:
        deadlines: By product. Without them, the fare rules are taken to allow what was ever open in a period.
    """
    fitting = predictions.fitting
    evidence = fitting.evidence
    seen = evidence.observations
    market_of = evidence.history.product_market
    markets = len(evidence.history.market_ids)
    shape = predictions.actual.shape
    places = predictions.places
    time_open = (predictions.factors @ seen.runs.exposure)[places.cell]

    is_allowed = places.table(time_open, shape) > 0
    if deadlines is not None:
        is_allowed[evidence.on_sale] |= deadlines[evidence.on_sale, None] < (seen.edges[:-1] + seen.edges[1:]) / 2
    wanted = rates_when_open(fitting, is_allowed, market_of, evidence.on_sale)

    at_usual_prices = seen.offers._replace(alternative=evidence.alternatives.product[seen.offers.alternative])
    bought = totals(
        market_of[places.product], rates_at(fitting, at_usual_prices, places).sum(axis=0) * time_open, markets
    )
    served = totals(market_of[places.product], wanted[places.product, places.period] * time_open, markets)
    all_wanted = totals(market_of, wanted @ seen.lengths, markets) * totals(
        seen.runs.market, predictions.factors, markets
    )
    departures = np.maximum(np.bincount(seen.runs.market, minlength=markets), 1)
    return Spill(np.maximum(all_wanted - served, 0) / departures, np.maximum(bought - served, 0) / departures)
