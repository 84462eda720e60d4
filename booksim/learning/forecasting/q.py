"""Q forecasting (Belobaba and Hopperstad), in its hybrid form for fares that are partly fenced."""

import numpy as np

from booksim.learning.forecasting.em import pace, repaired
from booksim.learning.forecasting.forecaster import BuyUp, Forecast, Forecaster
from booksim.learning.forecasting.learned_problem import buy_up_chances
from booksim.learning.forecasting.past import Past
from booksim.model.arrays import Floats, grouped
from booksim.model.schema.learning import USUAL_FRAT5

MOST_FOR_A_SALE = 10.0
"""One sale stands for at most so many who would have paid the lowest fare, or a rare dear one would swamp the rest."""


class Q(Forecaster):
    """Sales at an itinerary's lowest open fare show buy-up, by the scenario's FRAT5. Those above it are own demand."""

    def forecast(self, past: Past) -> Forecast:
        problem = past.problem
        if past.settings.frat5 is None:
            self.notes = [f"the scenario has no 'learning: {{frat5: ...}}', so its Q forecast takes {USUAL_FRAT5:g}."]
        frat5 = past.settings.frat5_at(problem.horizon - past.edges[:-1])
        chance = np.maximum(buy_up_chances(problem, frat5), 1 / MOST_FOR_A_SALE)
        start, order = grouped(problem.network.itinerary, problem.network.itinerary.max() + 1)
        would_pay_lowest = np.add.reduceat((past.at_lowest / chance)[:, order], start[:-1], axis=1)
        share_open: Floats = np.maximum.reduceat(past.open[:, order], start[:-1], axis=1)
        allowed = np.logical_or.reduceat(past.allowed[order], start[:-1])
        own_demand = repaired(past, past.bookings - past.at_lowest)
        buy_up = BuyUp(pace(would_pay_lowest, share_open, allowed), frat5)
        return Forecast(
            own_demand.mean(axis=0), by_departure=own_demand.sum(axis=2) + past.at_lowest.sum(axis=2), buy_up=buy_up
        )
