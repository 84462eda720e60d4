"""A forecaster that smooths sales exponentially. Load it with --plugin, and write `learn=smoothing`."""

import booksim


class Smoothing(booksim.Forecaster):
    """Move a share `alpha` of the way to each departure's sales, from a guess of `start` passengers a product."""

    def __init__(self, alpha: float = 0.1, start: float = 15.0):
        self.alpha = alpha
        self.start = start
        self.demand = None

    def forecast(self, past):
        if self.demand is None:
            periods = past.allowed.shape[1]
            self.demand = past.allowed * self.start / periods
        self.demand = self.demand + self.alpha * (past.bookings[-1] - self.demand)
        return self.demand
