"""The forecast that refits a choice model to the airline's own sales."""

from typing import Any

import numpy as np
from scipy import optimize, special

from booksim.learning.fitting.choices import MarketLogit, choice_of
from booksim.learning.fitting.prediction import rates_when_open
from booksim.learning.forecasting.forecaster import ChoiceForecast, Forecaster
from booksim.learning.forecasting.past import Past
from booksim.learning.forecasting.problems import Attrition, attrition
from booksim.learning.forecasting.refitting.firmness import Firmness
from booksim.learning.forecasting.refitting.refit import Estimates, Refit
from booksim.learning.forecasting.refitting.shoppers import TYPES
from booksim.learning.forecasting.variances import MOST_VARIANCE
from booksim.model.arrays import Flags, Floats

LEAST_SHARE = 0.05
"""Where fewer buy, closing one product already does little for the others, and more shoppers only cost time."""
ALL_BUY = 30.0
"""Added to any log-odds of buying, it leaves nobody who doesn't."""


class Choice(Forecaster):
    """Two types of shopper in each market, each with a nested logit and a booking curve, fitted to what sold."""

    usual_renewal = 6
    _last: Estimates | None = None
    _firmness: Firmness | None = None

    def forecast(self, past: Past) -> ChoiceForecast:
        self._firmness = self._firmness or Firmness(past)
        returning = self._firmness.returning_share(past)
        if not past.bookings.any():
            return ChoiceForecast([], {})
        refit = Refit(past, self._last)
        self._last = refit.run()
        spread = self._last.spread
        variances = {"network": spread.network, "market": spread.market} if spread.is_told else {}
        uncertainty = {name: min(variance, MOST_VARIANCE) ** 0.5 for name, variance in variances.items()}
        # A rival tends to close when the airline does. On fenced fares, that accounts for most of the apparent buy-up.
        is_independent = past.contested & (not self._firmness.is_unfenced)
        segments = _segments(past, refit, np.where(past.contested, returning, 0.0), ~is_independent)
        return ChoiceForecast(segments + _independent_segments(past, refit, is_independent), uncertainty)


def _independent_segments(past: Past, refit: Refit, markets: Flags) -> list[dict[str, Any]]:
    """For each product of these markets, those who would buy it with everything open, and who then want no other."""
    problem = past.problem
    network = problem.network
    if not markets.any():
        return []
    edges = refit.observations.edges
    is_allowed = network.closes[:, None] > problem.horizon - edges[:-1]
    come = np.cumsum(rates_when_open(refit, is_allowed, network.market, refit.on_sale) * refit.demand.lengths, axis=1)
    cancel, no_show = attrition(past)
    return [
        {
            "id": f"only {problem.product_ids[product]}",
            **_volume(come[product], refit),
            "choice": {"model": "list", "order": [problem.product_ids[product]]},
            "party": past.parties.tolist(),
            "cancel": cancel[product],
            "no_show": no_show[product],
        }
        for product in np.flatnonzero(markets[network.market] & (come[:, -1] > 0))
    ]


def _volume(come: Floats, refit: Refit) -> dict[str, Any]:
    """A segment's `demand` and `curve`, from the shoppers who have come by the end of each period."""
    before_departure = refit.observations.edges[1:].tolist()
    return {"demand": come[-1], "curve": dict(zip(before_departure, (come / come[-1]).tolist(), strict=True))}


def _segments(past: Past, refit: Refit, returning: Floats, markets: Flags) -> list[dict[str, Any]]:
    """For each type in these markets. `returning` is by market: the share of thrifty buyers who count as flexible."""
    problem = past.problem
    values = refit.parameters.values
    thrifty, flexible = refit.demand.rates(values)
    returners = returning[:, None] * thrifty
    buyers = np.stack([thrifty - returners, flexible + returners])
    share = _shares(past, refit, buyers)
    come = np.cumsum(buyers * refit.demand.lengths, axis=2) / share[:, :, None]
    on_sale = [own[problem.network.closes[own] > 0] for own in map(problem.members, range(len(problem.market_ids)))]
    cancel, no_show = _attrition_by_type(past, refit)
    segments = []
    for number, model in enumerate(refit.models):
        logit = model.logit
        assert logit.nest is not None
        utilities = logit.utilities(model.plain_values(values))
        sensitivities = model.sensitivities(values)
        traits = {"party": past.parties.tolist(), "cancel": cancel[number], "no_show": no_show[number]}
        for market, products in enumerate(on_sale):
            if not (len(products) and markets[market]):
                continue
            names = [problem.product_ids[product] for product in products]
            tastes = MarketLogit(names, utilities[products], logit.nest[products], logit.scale(values))
            segment = {
                "id": f"{problem.market_ids[market]}:{TYPES[number]}",
                **_volume(come[number, market], refit),
                "choice": choice_of(tastes, share[number, market], sensitivities[market]),
            }
            segments.append(segment | traits)
    return segments


def _shares(past: Past, refit: Refit, buyers: Floats) -> Floats:
    """By type and market, of the shoppers who buy with everything open. `buyers` are their rates by period too.

    Where at most one comes in a period, they are raised until there is room for all who buy.
    """
    odds = np.maximum(refit.demand.odds(refit.parameters.values), special.logit(LEAST_SHARE))

    def crowding(rise: float) -> float:
        shoppers = buyers / special.expit(odds + rise)[:, :, None]
        return float(np.average(shoppers.sum(axis=(0, 1)), weights=refit.demand.lengths)) - 1

    if past.problem.per_period and crowding(0.0) > 0:
        odds += ALL_BUY if crowding(ALL_BUY) >= 0 else optimize.brentq(crowding, 0.0, ALL_BUY)
    share: Floats = special.expit(odds)
    return share


def _attrition_by_type(past: Past, refit: Refit) -> Attrition:
    """The means of the chances by class, over the bookings that are put down to each type."""
    observations = refit.observations
    by_item = refit.likelihood.by_item(refit.likelihood.sales(refit.parameters.values))
    _, bookings_a_rate = observations.by_row.log_likelihood(by_item.sum(axis=0))
    bookings = by_item * bookings_a_rate + np.finfo(float).tiny
    product = refit.alternatives.product[observations.offers.alternative[observations.item_entry]]
    return Attrition._make(bookings @ chance[product] / bookings.sum(axis=1) for chance in attrition(past))
