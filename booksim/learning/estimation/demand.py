"""How many of each type come to each market, when, and how many of them would buy with everything open.

Rates count those who would buy with everything open, since a history tells them far better than it tells all shoppers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from booksim.learning.estimation.observations import Observations
from booksim.learning.estimation.parameters import Parameters
from booksim.model.arrays import Floats, Ints, totals

LEVEL_DEVIATION = 10.0
"""This and the next are deviations of priors, on logarithms or on log-odds."""
CURVE_DEVIATION = 0.8
"""Of the step from one period to the next, so one with few data stays near its neighbours."""
MIX_DEVIATION = 3.0
SHARE_DEVIATION = 3.0
TYPE_SHARE_DEVIATION = 1.0
USUAL_BEND = 0.1
"""How far a market's booking curve usually strays from the common one in a period."""
USUAL_TILT = 0.5
"""Likewise its mix of types, and its share."""
HALF_A_BOOKING = 0.5
LARGEST_LOG_RATE = 200.0


class Guess(NamedTuple):
    """Where the search starts, by type."""

    mix: Floats
    """Its share of those who would buy."""
    share: Floats
    """The share of its shoppers who buy with everything open."""


class Demand:
    """The parameters of demand. Add it after those of the choice models, since it completes the vector.

    Attributes:
        log_rates: Times the parameters, the logarithms of the rates by type, market and period.
        log_odds: Likewise, but for `odds_shift`, the log-odds of the shares by type and market.
        steps: The positions of the steps in each type's curve, from one period to the next.
        bends: Those of each market's deviation from the curves in each period, if there are several of both.
        overall: The position of the log-odds of the share of all shoppers.
        mixing, sharing: The positions of the parameters that say how types mix, and how shares differ.
    """

    def __init__(
        self, parameters: Parameters, observations: Observations, markets: int, guess: Guess, by_market: bool
    ) -> None:
        """`by_market` lets each market have a share of its own."""
        self.first = len(parameters)
        self.lengths = observations.lengths
        types = len(guess.mix)
        periods = len(self.lengths)
        self.shape = types, markets, periods
        market = np.arange(markets)
        are_several = len(np.unique(observations.cell_market)) > 1

        level = parameters.add(_log_pace(observations, markets), market, LEVEL_DEVIATION)
        self.steps = steps = parameters.add(np.zeros((types, periods - 1)), deviation=CURVE_DEVIATION)
        rate_parts = [np.broadcast_to(level[:, None], self.shape)]
        self.bends: Ints = np.zeros(0, np.int64)
        if are_several and periods > 1:
            self.bends = parameters.add_family(np.repeat(market[:, None], periods, axis=1), USUAL_BEND)
            rate_parts.append(self.bends)
        mixing = [parameters.add(np.log(guess.mix), deviation=MIX_DEVIATION)[:, None, None]]
        parameters.hold(mixing[0][0], np.log(guess.mix[0]))
        if are_several and types > 1:
            mixing.append(parameters.add_family(np.tile(market, (types, 1)), USUAL_TILT)[:, :, None])
        self.mixing = np.concatenate([positions.ravel() for positions in mixing])

        overall_odds = special.logit(1 / (guess.mix @ (1 / guess.share)))
        self.overall = int(parameters.add(overall_odds, deviation=SHARE_DEVIATION))
        by_type = parameters.add(special.logit(guess.share) - overall_odds, deviation=TYPE_SHARE_DEVIATION)
        odds_parts = [np.full((types, markets), self.overall), by_type[:, None]]
        if are_several and by_market:
            odds_parts.append(parameters.add_family(market, USUAL_TILT))
        self.sharing = np.arange(self.overall, len(parameters))

        self.log_rates = parameters.sums(*rate_parts, *mixing) + _curves(self.shape) @ parameters.sums(steps)
        self._odds_parts = parameters.sums(*odds_parts)
        self._odds_of_types = parameters.sums(by_type)
        self._centre_types(guess.mix)
        self.odds_shift = 0.0

    def _centre_types(self, weights: Floats) -> None:
        """Take the types' own log-odds from their weighted mean, so that only `overall` moves them all."""
        by_row = sparse.csr_array(np.tile(weights, (self._odds_parts.shape[0], 1)))
        self.log_odds = self._odds_parts - by_row @ self._odds_of_types

    def rates(self, values: Floats) -> Floats:
        """By type, market and period: those who come in a time unit and would buy with everything open."""
        rates: Floats = np.exp(np.minimum(self.log_rates @ values, LARGEST_LOG_RATE))
        return rates.reshape(self.shape)

    def odds(self, values: Floats) -> Floats:
        """By type and market, the log-odds of buying with everything open."""
        odds: Floats = (self.log_odds @ values).reshape(self.shape[:2])
        return odds + self.odds_shift

    def buyers(self, values: Floats) -> Floats:
        """By type and market, those of one departure who would buy with everything open."""
        return self.rates(values) @ self.lengths

    def shoppers(self, values: Floats) -> Floats:
        """By type and market, for one departure."""
        shoppers: Floats = self.buyers(values) / special.expit(self.odds(values))
        return shoppers

    def anchor(self, values: Floats, markets: Ints) -> None:
        """Shift the types' shares, so that together in these markets they have just the one that `overall` gives."""
        buyers = self.buyers(values)[:, markets]
        before = self.odds(values)
        walking_away = buyers * np.exp(-before[:, markets])
        # With these weights, a small change in one type's share leaves that of all shoppers as it is.
        self._centre_types(walking_away.sum(axis=1) / walking_away.sum())
        self.odds_shift += float((before - self.odds(values)).mean())
        self.odds_shift += float(values[self.overall] - np.log(buyers.sum() / walking_away.sum()))

    def pooled_odds(self, values: Floats, markets: Ints) -> tuple[float, Floats]:
        """The log-odds of the share of all shoppers in these markets, and its gradient in the shares' parameters."""
        buyers = self.buyers(values) * np.isin(np.arange(self.shape[1]), markets)
        walking_away = (buyers * np.exp(-self.odds(values))).ravel()
        return float(np.log(buyers.sum() / walking_away.sum())), walking_away / walking_away.sum() @ self.log_odds

    def log_jacobians(self, values: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The gradients of the logarithms of `buyers` and of `shoppers`, with a row for each type and market."""
        types, markets, periods = self.shape
        part = self.rates(values) * self.lengths / self.buyers(values)[:, :, None]
        row_starts = np.arange(types * markets + 1) * periods
        of_buyers = sparse.csr_array((part.ravel(), np.arange(part.size), row_starts)) @ self.log_rates
        walking_away = sparse.diags_array(special.expit(-self.odds(values)).ravel())
        return of_buyers, of_buyers - walking_away @ self.log_odds


def _curves(shape: tuple[int, int, int]) -> sparse.csr_array:
    """From each type's steps to its curve in every market, which is 0 on average."""
    types, markets, periods = shape
    so_far = np.tri(periods, periods - 1, -1)
    curve = np.tile(so_far - so_far.mean(axis=0), (markets, 1))
    return sparse.csr_array(np.kron(np.eye(types), curve))


def _log_pace(observations: Observations, markets: int) -> Floats:
    """By market, its bookings a time unit on sale."""
    runs = observations.runs
    time = totals(runs.market, runs.exposure.sum(axis=1), markets)
    bookings = totals(runs.market, runs.bookings, markets)
    pace: Floats = (bookings + HALF_A_BOOKING) / np.maximum(time, observations.lengths.sum())
    return np.log(pace)
