"""The likelihood of a history, whole or in its two parts: what buyers took, and how many bought.

Shoppers of each type come as a Poisson process. That holds whatever a controller made of the bookings so far, so a
stretch may end because of a sale.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from booksim.learning.estimation.demand import Demand
from booksim.learning.estimation.logit import ChoiceModel, Shares
from booksim.learning.estimation.observations import Observations
from booksim.learning.estimation.search import Objective
from booksim.learning.estimation.spread import Spread
from booksim.model.arrays import Flags, Floats, totals


class Sales(NamedTuple):
    """The bookings a time unit that some parameter values expect. Each array is by type first."""

    shares: list[Shares]
    log_odds: Floats
    """By offer: of buying with everything open."""
    by_cell: Floats


def buying(log_appeal: Floats, log_odds: Floats) -> Floats:
    """The chance that a shopper buys from an offer, as a multiple of that with everything open."""
    ratio: Floats = np.exp(special.log_expit(log_appeal + log_odds) - special.log_expit(log_odds))
    return ratio


class Likelihood:
    """Each of `whole`, `of_choices` and `of_volumes(...)` takes parameter values, and gives a gradient too.

    Attributes:
        volumes: The observations on how many bought: the same ones, or those that `Observations.as_opened` gives.
    """

    def __init__(self, observations: Observations, models: Sequence[ChoiceModel], demand: Demand) -> None:
        self.observations = observations
        self.volumes = observations
        self.demand = demand
        self.spread = Spread()
        self._choosing = [model.among(observations.offers) for model in models]
        self._cell_rate = observations.cell_market * len(observations.lengths) + observations.cell_period

    def shares(self, values: Floats) -> list[Shares]:
        """By type."""
        return [choosing(values) for choosing in self._choosing]

    def sales(self, values: Floats, shares: list[Shares] | None = None) -> Sales:
        """`shares` may be given if the choice models' parameters have not moved since they were found."""
        shares = shares or self.shares(values)
        observations = self.observations
        log_odds = self.demand.odds(values)[:, observations.offers.market]
        by_offer = buying(np.stack([own.log_appeal for own in shares]), log_odds)
        rates = self.demand.rates(values).reshape(len(shares), -1)
        return Sales(shares, log_odds, rates[:, self._cell_rate] * by_offer[:, observations.cell_offer])

    def expected(self, values: Floats) -> Floats:
        """By run, the bookings that what was open would bring on a departure with usual demand."""
        expected: Floats = self.observations.runs.exposure @ self.sales(values).by_cell.sum(axis=0)
        return expected

    def reweigh_openings(self, values: Floats) -> None:
        """Bring `volumes` up to these values."""
        if self.observations.openings:
            self.volumes = self.observations.as_opened(self.sales(values).by_cell.sum(axis=0))

    def weighted(self, by_departure: Flags) -> "Likelihood":
        """Of just these departures."""
        part = copy.copy(self)
        part.observations = self.observations.weighted(by_departure)
        part.volumes = part.observations if self.volumes is self.observations else self.volumes.weighted(by_departure)
        return part

    def by_item(self, sales: Sales) -> Floats:
        """By type and item, bookings a time unit."""
        observations = self.observations
        shares = np.stack([own.given_purchase[observations.item_entry] for own in sales.shares])
        return sales.by_cell[:, observations.item_cell] * shares

    def whole(self, values: Floats) -> tuple[float, Floats]:
        """Of what was bought, and when."""
        sales = self.sales(values)
        if self.volumes is self.observations:  # the terms of the stretches cancel
            return self._with_choices(sales, *self._of_runs(sales))
        height, slope = self._of_stretches(sales)
        of_stretches, stretch_slope = self.observations.by_stretch.log_likelihood(sales.by_cell.sum(axis=0))
        return self._with_choices(sales, height - of_stretches, slope - stretch_slope)

    def of_choices(self, values: Floats) -> tuple[float, Floats]:
        """Of what was bought, given a purchase."""
        sales = self.sales(values)
        height, slope = self.observations.by_stretch.log_likelihood(sales.by_cell.sum(axis=0))
        return self._with_choices(sales, -height, -slope)

    def of_volumes(self, choice_values: Floats) -> Objective:
        """Of how many bought in each stretch, with the choice models settled. It never looks at a single row."""
        shares = self.shares(choice_values)

        def objective(values: Floats) -> tuple[float, Floats]:
            sales = self.sales(values, shares)
            height, slope = self._of_stretches(sales)
            gradient, _ = self._back_from_cells(sales, sales.by_cell * slope)
            return height, gradient

        return objective

    def of_buyers(self, values: Floats) -> tuple[float, Floats]:
        """Of how many bought in each stretch, with a gradient in the choice models' parameters too."""
        sales = self.sales(values)
        height, slope = self._of_stretches(sales)
        gradient, by_log_appeal = self._back_from_cells(sales, sales.by_cell * slope)
        for shares, own_appeal in zip(sales.shares, by_log_appeal, strict=True):
            shares.add_gradient(np.zeros(len(shares.given_purchase)), own_appeal, gradient)
        return height, gradient

    def _of_stretches(self, sales: Sales) -> tuple[float, Floats]:
        """Of how many bought in each stretch. The slope is by cell."""
        height, slope = self.volumes.by_stretch.log_likelihood(sales.by_cell.sum(axis=0))
        of_runs, run_slope = self._of_runs(sales)
        return height + of_runs, slope + run_slope

    def _of_runs(self, sales: Sales) -> tuple[float, Floats]:
        """The slope is by cell."""
        runs = self.volumes.runs
        height, slope = self.spread.log_likelihood(runs, runs.exposure @ sales.by_cell.sum(axis=0))
        return height, slope @ runs.exposure

    def _with_choices(self, sales: Sales, height: float, cell_slope: Floats) -> tuple[float, Floats]:
        """Add the part of the rows' bookings to one that depends on the cells' sales alone."""
        observations = self.observations
        by_item = self.by_item(sales)
        of_rows, item_slope = observations.by_row.log_likelihood(by_item.sum(axis=0))
        by_log_item = by_item * item_slope
        from_items = np.stack([totals(observations.item_cell, own, len(cell_slope)) for own in by_log_item])
        gradient, by_log_appeal = self._back_from_cells(sales, sales.by_cell * cell_slope + from_items)
        for shares, own_items, own_appeal in zip(sales.shares, by_log_item, by_log_appeal, strict=True):
            by_entry = totals(observations.item_entry, own_items, len(shares.given_purchase))
            shares.add_gradient(by_entry, own_appeal, gradient)
        return height + of_rows, gradient

    def _back_from_cells(self, sales: Sales, by_log_cell: Floats) -> tuple[Floats, Floats]:
        """From slopes in the logarithms of `by_cell`: the gradient in demand, and the slopes in `log_appeal`."""
        observations = self.observations
        offers = observations.offers
        _, markets, periods = self.demand.shape
        by_rate = np.stack([totals(self._cell_rate, own, markets * periods) for own in by_log_cell])
        by_offer = np.stack([totals(observations.cell_offer, own, len(offers.market)) for own in by_log_cell])
        walking_away = special.expit(-np.stack([own.log_appeal for own in sales.shares]) - sales.log_odds)
        by_offer_odds = by_offer * (walking_away - special.expit(-sales.log_odds))
        by_odds = np.stack([totals(offers.market, own, markets) for own in by_offer_odds])
        gradient = by_rate.ravel() @ self.demand.log_rates + by_odds.ravel() @ self.demand.log_odds
        return gradient, by_offer * walking_away
