"""How demand varies between departures: a gamma factor for the whole network, and one for each market.

Controls close sooner on a busy departure. A fit that left the factors out would take the brisk sales after a closure
for customers who bought up.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from booksim.learning.estimation.observations import TINY, Runs
from booksim.model.arrays import Floats, Ints

VARIANCES = 1e-6, 4.0
"""The least, which stands for none, and the most that a scenario takes."""
NODES = 7
"""Of the quadrature over each departure's network factor. They are placed where its own sales put that."""
NEWTON_STEPS = 6
MOST_RUNS = 20_000
"""The variances are estimated from evenly spaced departures with about so many runs in all."""
FIRST_VARIANCE = 0.02
WIDEST_VARIANCE_ERROR = 0.1
"""With so few bookings that a variance would have a larger standard error, demand is taken not to vary."""


class Spread(NamedTuple):
    """The variances of the factors, whose means are 1."""

    network: float = VARIANCES[0]
    market: float = VARIANCES[0]
    network_factor: Floats | float = 1.0
    """By run: its departure's, as estimated."""
    dispersion: float = 1.0
    """How many passengers book as one. So many bookings say as much about a factor as one of a single traveller."""
    is_told: bool = False
    """Whether there were enough departures and bookings to estimate the variances."""

    @property
    def _a_booking(self) -> float:
        return self.market / self.dispersion

    def log_likelihood(self, runs: Runs, expected: Floats) -> tuple[float, Floats]:
        """The part that depends on the runs' expected bookings beyond their logarithms, and its gradient in them."""
        excess = self._a_booking * self.network_factor * expected
        height = -runs.weight @ ((runs.bookings + 1 / self._a_booking) * np.log1p(excess))
        return float(height), -runs.weight * self.factors(runs, expected)

    def market_error(self, runs: Runs, expected: Floats) -> float:
        """The standard error of the market's variance, roughly, from how far each run's bookings stray."""
        parties = self.network_factor * expected / self.dispersion
        information = runs.weight @ (parties / (1 + self.market * parties)) ** 2 / 2
        return float(information**-0.5)

    def factors(self, runs: Runs, expected: Floats) -> Floats:
        """By run, the mean of the product of both factors, given its bookings."""
        excess = self._a_booking * self.network_factor * expected
        return self.network_factor * (1 + self._a_booking * runs.bookings) / (1 + excess)


def estimate_spread(runs: Runs, expected: Floats, near: Spread, dispersion: float) -> Spread:
    """By maximum likelihood, given each run's expected bookings. With one market, all of it is that market's."""
    _, departure = np.unique(runs.departure, return_inverse=True)
    is_sampled = departure % -(-len(departure) // MOST_RUNS) == 0
    bookings = runs.bookings / dispersion
    expected = expected / dispersion
    # At no variance, each run has half its squared mean as information. A market's first is spent on its level.
    runs_of_market = np.bincount(runs.market)[runs.market]
    information = expected**2 / 2 * (1 - 1 / runs_of_market)
    if information.sum() < WIDEST_VARIANCE_ERROR**-2:
        return Spread(dispersion=dispersion)

    start = np.array([variance if variance > 2 * VARIANCES[0] else FIRST_VARIANCE for variance in near[:2]])
    has_markets = len(departure) > departure.max() + 1
    if has_markets:
        # An error in the level of all markets must not pass for a factor that every departure happens to have.
        log_factor, _ = _Departures(departure, bookings, expected).likeliest_factors(*start)
        expected = expected * np.exp(log_factor).mean()

    sample = _Departures(departure[is_sampled], bookings[is_sampled], expected[is_sampled])
    bounds = np.sqrt(VARIANCES)
    network_bounds = bounds if has_markets else bounds[[0, 0]]
    size = np.minimum(information[is_sampled], 1).sum()  # which keeps the slopes above the tolerance in thin markets
    found = optimize.minimize(
        lambda variation: -sample.log_likelihood(*variation**2) / max(size, 1.0),
        np.minimum(np.sqrt(start), [network_bounds[1], bounds[1]]),
        method="L-BFGS-B",
        bounds=[network_bounds, bounds],
        options={"eps": 1e-5, "gtol": 1e-3, "ftol": 1e-12},
    )
    network, market = (found.x**2).tolist()
    log_factor, _ = _Departures(departure, bookings, expected).likeliest_factors(network, market)
    factor = np.exp(log_factor)
    return Spread(network, market, factor[departure] / factor.mean(), dispersion, is_told=True)


class _Departures:
    """Runs by departure."""

    def __init__(self, departure: Ints, bookings: Floats, expected: Floats) -> None:
        _, self.departure = np.unique(departure, return_inverse=True)
        self.bookings = bookings
        self.expected = np.maximum(expected, TINY)
        self.adding_up = sparse.csr_array((np.ones(len(departure)), (self.departure, np.arange(len(departure)))))

    def likeliest_factors(self, network: float, market: float) -> tuple[Floats, Floats]:
        """By departure, the mode of the logarithm of its network factor, and the information on that."""
        log_factor = np.zeros(self.adding_up.shape[0])
        for _ in range(NEWTON_STEPS):
            factor = np.exp(log_factor)
            mean = factor[self.departure] * self.expected
            damping = 1 / (1 + market * mean)
            slope = self.adding_up @ ((self.bookings - mean) * damping) + (1 - factor) / network
            information = self.adding_up @ (mean * (1 + market * self.bookings) * damping**2) + factor / network
            log_factor += np.clip(slope / information, -1, 1)
        return log_factor, information

    def log_likelihood(self, network: float, market: float) -> float:
        """With both factors integrated out, up to a constant."""
        mode, information = self.likeliest_factors(network, market)
        nodes, node_weights = np.polynomial.hermite_e.hermegauss(NODES)
        log_factor = mode[:, None] + nodes / np.sqrt(information)[:, None]
        shape = 1 / network
        log_prior = shape * (log_factor - np.expm1(log_factor)) + shape * (np.log(shape) - 1) - special.gammaln(shape)

        of_run = log_factor[self.departure]
        bookings = self.bookings[:, None]
        given_factor = bookings * of_run - (bookings + 1 / market) * np.log1p(
            market * np.exp(of_run) * self.expected[:, None]
        )
        heights = self.adding_up @ given_factor + log_prior + nodes**2 / 2
        integral = special.logsumexp(heights, axis=1, b=node_weights) - np.log(information) / 2
        ways = (
            special.gammaln(self.bookings + 1 / market) - special.gammaln(1 / market) + self.bookings * np.log(market)
        )
        return float(integral.sum() + ways.sum())
