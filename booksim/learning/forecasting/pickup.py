"""The forecast that takes sales for demand."""

from booksim.learning.forecasting.forecaster import Forecaster
from booksim.learning.forecasting.past import Past
from booksim.model.arrays import Floats


class Pickup(Forecaster):
    """Each product's mean sales in each period, as they stand."""

    def forecast(self, past: Past) -> Floats:
        mean: Floats = past.bookings.mean(axis=0)
        return mean
