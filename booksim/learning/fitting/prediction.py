"""The bookings that a fit expects of what was open, beside those that independent demand expects."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from booksim.learning.estimation.demand import Demand
from booksim.learning.estimation.likelihood import buying
from booksim.learning.estimation.logit import ChoiceModel
from booksim.learning.estimation.observations import TINY, Observations, Offers, offers_of, overlaps
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.history import History
from booksim.model.arrays import Flags, Floats, Ints, gather, grouped, owners, totals

HELD_OUT_EVERY = 5
"""Each fifth departure is held out."""
PRIOR_BOOKINGS = 5.0
"""Under independent demand, a product's curve leans on the common one as much as on this many bookings a period."""
HALF_A_BOOKING = 0.5
MOST_SCALINGS = 200
SMALL_CHANGE = 1e-4
"""The products' weights in cases are rescaled until none changes by more than this share."""


class Places(NamedTuple):
    """Every entry of some cells, each of which is an offer in a period."""

    start: Ints
    """By cell, and one more."""
    entry: Ints
    cell: Ints
    product: Ints
    period: Ints

    @classmethod
    def of(cls, offers: Offers, offer: Ints, period: Ints, product_of_alternative: Ints) -> "Places":
        """`offer` and `period` are by cell."""
        start, entry = gather(offers.start, offer)
        cell = owners(start)
        return cls(start, entry, cell, product_of_alternative[offers.alternative[entry]], period[cell])

    def table(self, values: Floats, shape: tuple[int, int]) -> Floats:
        """Sums by product and period."""
        return totals(self.product * shape[1] + self.period, values, shape[0] * shape[1]).reshape(shape)


class Estimated(Protocol):
    """Choice models and their demand, with the present values of their parameters."""

    @property
    def models(self) -> Sequence[ChoiceModel]: ...
    @property
    def demand(self) -> Demand: ...
    @property
    def values(self) -> Floats: ...


def rates_at(fitting: Estimated, offers: Offers, places: Places) -> Floats:
    """By type and place, the bookings a time unit."""
    values = fitting.values
    offer = offers.offer[places.entry]
    market = offers.market[offer]
    by_type = []
    for model, rates, odds in zip(
        fitting.models, fitting.demand.rates(values), fitting.demand.odds(values), strict=True
    ):
        shares = model.among(offers)(values)
        ratio = buying(shares.log_appeal, odds[offers.market])
        by_type.append(rates[market, places.period] * ratio[offer] * shares.given_purchase[places.entry])
    return np.stack(by_type)


def rates_when_open(fitting: Estimated, is_open: Flags, market_of: Ints, on_sale: Ints) -> Floats:
    """By product and period, as `is_open` is: the bookings a time unit, at the usual prices.

    `market_of` is by product, and `on_sale` lists the products that "everything open" means.
    """
    products, periods = is_open.shape
    product, period = np.nonzero(is_open)
    cells, cell = np.unique(market_of[product] * periods + period, return_inverse=True)
    start, order = grouped(cell, len(cells))
    offers = offers_of(start, product[order], cells // periods, on_sale, market_of[on_sale])
    places = Places.of(offers, np.arange(len(cells)), cells % periods, np.arange(products))
    return places.table(rates_at(fitting, offers, places).sum(axis=0), (products, periods))


class Score(NamedTuple):
    """How well a model foretells the held-out departures."""

    log_likelihood: float
    """Of what was bought, given a purchase."""
    whole: float
    """Of that, and of how many bought when, but for a constant that all models share."""
    error: float
    """The absolute errors in each departure's bookings of each product, as a share of all bookings."""


class HeldOut(NamedTuple):
    """Two models, each fitted to the other departures."""

    departures: int
    bookings: float
    fitted: Score
    independent: Score

    @property
    def gain(self) -> float:
        """How much higher the fit's whole log-likelihood is, for each booking."""
        return (self.fitted.whole - self.independent.whole) / self.bookings


class Predictions:
    """Each departure's demand in a market is scaled by its estimated factor, since that decided what was open.

    Attributes:
        actual, independent: By product and period, the bookings of all departures.
        by_type: The same, as the fit expects them of each type.
    """

    def __init__(self, fitting: Fitting) -> None:
        self.fitting = fitting
        evidence = fitting.evidence
        self._seen = seen = evidence.observations
        self._shape = len(evidence.history.product_ids), len(seen.lengths)
        self.places = Places.of(seen.offers, seen.cell_offer, seen.cell_period, evidence.alternatives.product)
        rates = rates_at(fitting, seen.offers, self.places)
        self.factors = self._factors(rates.sum(axis=0))
        """By run."""
        everything = np.ones(len(evidence.history.departure_ids), np.bool_)
        self.actual = _booked(evidence.history, seen.edges, everything)
        self.by_type = np.stack([self._expected(own, self.factors) for own in rates])
        independent = self._independent_rates(everything)
        self.independent = self._expected(independent, self._factors(independent))

    def held_out(self) -> HeldOut | None:
        """None if there are too few departures."""
        history = self.fitting.evidence.history
        is_held = np.arange(len(history.departure_ids)) % HELD_OUT_EVERY == HELD_OUT_EVERY - 1
        held = self._seen.weighted(is_held)
        bookings = float(held.by_row.bookings.sum())
        if not 0 < bookings < self._seen.by_row.bookings.sum():
            return None
        fitted = rates_at(self.fitting.refitted(~is_held), self._seen.offers, self.places).sum(axis=0)
        independent = self._independent_rates(~is_held)
        return HeldOut(int(is_held.sum()), bookings, self._score(fitted, held), self._score(independent, held))

    def _by_cell(self, rates: Floats) -> Floats:
        return np.add.reduceat(rates, self.places.start[:-1])

    def _factors(self, rates: Floats) -> Floats:
        """By run. A case has no volume to explain, so its factor just matches its bookings."""
        runs = self._seen.runs
        expected = runs.exposure @ self._by_cell(rates)
        if self.fitting.is_timed:
            return self.fitting.likelihood.spread.factors(runs, expected)
        factors: Floats = runs.bookings / np.maximum(expected, TINY)
        return factors

    def _expected(self, rates: Floats, factors: Floats) -> Floats:
        return self.places.table(rates * (factors @ self._seen.runs.exposure)[self.places.cell], self._shape)

    def _independent_rates(self, is_used: Flags) -> Floats:
        """By place. Each product sells at its own pace while it is open, whatever else is."""
        if not self.fitting.is_timed:
            return self._product_weights(is_used)
        runs = self._seen.runs
        time_open = self._expected(np.ones(len(self.places.entry)), self.factors * is_used[runs.departure])
        booked = _booked(self.fitting.evidence.history, self._seen.edges, is_used)
        level = (booked.sum(axis=1) + HALF_A_BOOKING) / (time_open.sum(axis=1) + self._seen.lengths.sum())
        curve = (booked.sum(axis=0) + HALF_A_BOOKING) / (level @ time_open + HALF_A_BOOKING)
        common = np.outer(level, curve)
        rates: Floats = common * (booked + PRIOR_BOOKINGS) / (common * time_open + PRIOR_BOOKINGS)
        return rates[self.places.product, self.places.period]

    def _product_weights(self, is_used: Flags) -> Floats:
        """By place. Every case is a purchase, so independent demand comes to a logit with a weight for each product."""
        runs = self._seen.runs
        product = self.places.product
        booked = _booked(self.fitting.evidence.history, self._seen.edges, is_used).sum(axis=1)
        weights = np.ones(len(booked))
        for _ in range(MOST_SCALINGS):
            by_place = weights[product]
            expected = self._expected(by_place, self._factors(by_place) * is_used[runs.departure]).sum(axis=1)
            scaling = (booked + HALF_A_BOOKING) / (expected + HALF_A_BOOKING * weights)
            scaling /= np.average(scaling, weights=booked + HALF_A_BOOKING)  # only the weights' ratios count
            weights *= scaling
            if np.abs(scaling - 1).max() < SMALL_CHANGE:
                break
        return weights[product]

    def _score(self, rates: Floats, held: Observations) -> Score:
        places = self.places
        runs = held.runs
        by_cell = self._by_cell(rates)
        in_offer = held.item_entry - held.offers.start[held.cell_offer[held.item_cell]]
        of_rows, _ = held.by_row.log_likelihood(rates[places.start[held.item_cell] + in_offer])
        of_stretches, _ = held.by_stretch.log_likelihood(by_cell)
        of_runs = -of_stretches
        if self.fitting.is_timed:
            of_runs, _ = self.fitting.likelihood.spread.log_likelihood(runs, runs.exposure @ by_cell)

        history = self.fitting.evidence.history
        shape = len(history.departure_ids), len(history.product_ids)
        weights = self._factors(rates) * runs.weight
        by_run = sparse.csr_array((weights, (runs.departure, np.arange(len(weights)))), (shape[0], len(weights)))
        by_run.eliminate_zeros()
        expected = (
            by_run @ runs.exposure @ sparse.csr_array((rates, places.product, places.start), (len(by_cell), shape[1]))
        )
        departure = history.stretches.departure[history.stretch]
        rows = np.flatnonzero((totals(runs.departure, runs.weight, shape[0]) > 0)[departure])
        actual = sparse.csr_array((history.bookings[rows], (departure[rows], history.product[rows])), shape)
        return Score(of_rows - of_stretches, of_rows + of_runs, float(abs(actual - expected).sum() / actual.sum()))


def _booked(history: History, edges: Floats, is_used: Flags) -> Floats:
    """By product and period. The bookings of a stretch that spans periods are split by time."""
    stretches = history.stretches
    rows = np.flatnonzero((history.bookings > 0) & is_used[stretches.departure[history.stretch]])
    start = stretches.start[history.stretch[rows]]
    end = stretches.end[history.stretch[rows]]
    piece_start, period, time = overlaps(start, end, edges)
    row = owners(piece_start)
    periods = len(edges) - 1
    bookings = (history.bookings[rows] / (start - end))[row] * time
    size = len(history.product_ids) * periods
    return totals(history.product[rows][row] * periods + period, bookings, size).reshape(-1, periods)
