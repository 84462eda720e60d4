"""Find each market's preference lists by EM, adding those that the likelihood most wants (van Ryzin and Vulcano).

The booking curves and the departures' demand factors are taken from a logit fit while the lists are sought.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.alternatives import distinct
from booksim.learning.estimation.lists import Order
from booksim.learning.estimation.observations import TINY, Observations
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.prediction import HELD_OUT_EVERY
from booksim.model.arrays import Flags, Floats, Ints, gather, owners, totals

JUDGING_TURN = 2
"""Of every five departures, this one judges the lists. The last is kept for scoring the finished fit."""
PATIENCE = 4
"""Growth ends after so many rounds without a better fit to the judging departures."""
LEAST_GAIN = 0.5
MOST_ROUNDS = 40
LISTS_A_ROUND = 2
MOST_STARTS = 12
"""The search for a new list starts from so many of the commonest ones."""
EM_STEPS = 150
FINAL_EM_STEPS = 1500
PRIOR_BOOKINGS = 0.02
"""What each list is credited with during growth, so that a judging departure's rare sale is never impossible."""
FEWEST_BOOKINGS = 0.5
"""A list that explains fewer in the whole history is dropped."""
REVIVAL = 0.01
"""This share of the mean weight is added to each before a list is dropped, since EM cannot raise one from 0."""
LEAST_WORTH = 2.0
"""A list that adds less to the log-likelihood is dropped. One that nobody has can add as much by chance."""


class _Sample(NamedTuple):
    """One market's data on some departures."""

    bookings: Floats
    """By count."""
    exposure: Floats
    """By offer: the shoppers who saw it for each one of a departure, or in a history of cases its bookings."""


class _Market:
    """Products and offers are numbered within the market.

    Attributes:
        is_open: By offer and product.
        counts: By count, and by offer and product together: the weight of that in the count's mean.
    """

    def __init__(self, is_open: Flags, counts: sparse.csr_array, is_timed: bool) -> None:
        self.is_open = is_open
        self.counts = counts
        self.is_timed = is_timed

    def first_open(self, order: Order) -> Ints:
        """By offer, the position in `order` of its first open product, or the list's length."""
        position: Ints = np.column_stack([self.is_open[:, list(order)], np.ones(len(self.is_open))]).argmax(axis=1)
        return position

    def columns(self, orders: Sequence[Order]) -> tuple[Floats, Floats]:
        """For each list: its part in each count's mean, and whether it buys from each offer."""
        offers, products = self.is_open.shape
        leads_to = np.zeros((offers * products, len(orders)))
        for number, order in enumerate(orders):
            position = self.first_open(order)
            buys = np.flatnonzero(position < len(order))
            leads_to[buys * products + np.array(order)[position[buys]], number] = 1.0
        return self.counts @ leads_to, leads_to.reshape(offers, products, -1).sum(axis=1)

    def shoppers(self, sample: _Sample, buying: Floats) -> Floats:
        """By offer. For cases, they are those that would give its bookings."""
        return sample.exposure if self.is_timed else sample.exposure / np.maximum(buying, TINY)

    def em(self, orders: Sequence[Order], weights: Floats, sample: _Sample, steps: int, prior: float) -> Floats:
        """Share each booking among the lists that lead to it, and set each weight to its bookings over its chances."""
        in_counts, buys = self.columns(orders)
        for _ in range(steps):
            credited = weights * ((sample.bookings / np.maximum(in_counts @ weights, TINY)) @ in_counts)
            chances = self.shoppers(sample, buys @ weights) @ buys
            weights = (credited + prior) / np.maximum(chances, chances.max() / max(sample.bookings.sum(), 1) + TINY)
        return weights

    def log_likelihood(self, orders: Sequence[Order], weights: Floats, sample: _Sample) -> float:
        """Up to a constant."""
        in_counts, buys = self.columns(orders)
        buying = buys @ weights if self.is_timed else np.log(np.maximum(buys @ weights, TINY))
        return float(sample.bookings @ np.log(np.maximum(in_counts @ weights, TINY)) - sample.exposure @ buying)

    def wanted(self, orders: Sequence[Order], weights: Floats, sample: _Sample) -> list[Order]:
        """New lists along which the likelihood rises, the steepest first."""
        in_counts, buys = self.columns(orders)
        slope = (sample.bookings / np.maximum(in_counts @ weights, TINY)) @ self.counts
        reward = slope.reshape(self.is_open.shape) - self.shoppers(sample, buys @ weights)[:, None]
        starts = [(), *(orders[number] for number in np.argsort(-weights)[:MOST_STARTS])]
        found = dict(self._improved(start, reward) for start in starts)
        return sorted((order for order in found if found[order] > 0 and order not in orders), key=lambda o: -found[o])

    def _improved(self, order: Order, reward: Floats) -> tuple[Order, float]:
        """Insert, remove or move one product at a time while that raises the reward. Of equals, the shorter wins."""
        tolerance = 1e-9 * np.abs(reward).sum()
        best = self._rewards(order, reward).sum()
        while True:
            shorter = [order[:at] + order[at + 1 :] for at in range(len(order))]
            options = [(self._rewards(other, reward).sum() + 2 * tolerance, other) for other in shorter]
            options += [self._best_insertion(other, reward) for other in (order, *shorter)]
            value, other = max(options)
            if value <= best + tolerance:
                return order, float(best - tolerance)
            order = other
            best = self._rewards(order, reward).sum()

    def _rewards(self, order: Order, reward: Floats) -> Floats:
        """By offer."""
        padded = np.column_stack([reward[:, list(order)], np.zeros(len(reward))])
        return padded[np.arange(len(reward)), self.first_open(order)]

    def _best_insertion(self, order: Order, reward: Floats) -> tuple[float, Order]:
        now = self._rewards(order, reward)
        is_reached = self.first_open(order) >= np.arange(len(order) + 1)[:, None]
        gain = is_reached @ ((reward - now[:, None]) * self.is_open)
        gain[:, list(order)] = -np.inf
        at, product = divmod(int(gain.argmax()), gain.shape[1])
        return float(now.sum() + gain[at, product]), (*order[:at], product, *order[at:])


def grow_lists(logit: Fitting) -> Iterator[tuple[int, list[Order], Floats]]:
    """For each market with bookings: its lists, the commonest first, and their weights on all departures."""
    evidence = logit.evidence
    seen = evidence.observations
    offers = seen.offers
    turn = np.arange(len(evidence.history.departure_ids)) % HELD_OUT_EVERY
    is_judging = turn == JUDGING_TURN
    parts = ~is_judging & (turn < HELD_OUT_EVERY - 1), is_judging, np.ones(len(turn), np.bool_)
    by_entry, samples = _by_entry(logit, [seen.weighted(part) for part in parts])
    count_market = offers.market[offers.offer[by_entry.indices[by_entry.indptr[:-1]]]]

    for market in np.unique(count_market).tolist():
        own_offers = np.flatnonzero(offers.market == market)
        start, entries = gather(offers.start, own_offers)
        products, product = np.unique(evidence.alternatives.product[offers.alternative[entries]], return_inverse=True)
        place = owners(start) * len(products) + product
        is_open = np.bincount(place, minlength=len(own_offers) * len(products)).reshape(-1, len(products)) > 0
        counts = np.flatnonzero(count_market == market)
        to_place = sparse.csr_array((np.ones(len(place)), (entries, place)), (len(offers.offer), is_open.size))
        own = _Market(is_open, by_entry[counts] @ to_place, logit.is_timed)
        own_samples = [_Sample(sample.bookings[counts], sample.exposure[own_offers]) for sample in samples]
        orders, weights = _grown(own, *own_samples)
        yield market, [tuple(products[list(order)].tolist()) for order in orders], weights


def _by_entry(logit: Fitting, parts: Sequence[Observations]) -> tuple[sparse.csr_array, list[_Sample]]:
    """The counts' weights by entry, with periods summed up, and the samples of all markets together."""
    seen = logit.evidence.observations
    rate = logit.demand.rates(logit.values)[0]
    cell_rate = (rate / (rate @ seen.lengths)[:, None])[seen.cell_market, seen.cell_period]
    items = len(seen.item_cell)
    to_entry = sparse.csr_array(
        (cell_rate[seen.item_cell], seen.item_entry, np.arange(items + 1)), (items, len(seen.offers.offer))
    )
    weights = seen.by_row.weights @ to_entry
    is_single = np.diff(weights.indptr) == 1
    row, given = distinct(np.where(is_single, weights.indices[weights.indptr[:-1]], -1 - np.arange(len(is_single))))
    factors = seen.runs.bookings
    if logit.is_timed:
        factors = logit.likelihood.spread.factors(seen.runs, logit.likelihood.expected(logit.values))
    samples = []
    for part in parts:
        exposure = cell_rate * ((factors * part.runs.weight) @ seen.runs.exposure)
        by_offer = totals(seen.cell_offer, exposure, len(seen.offers.market))
        samples.append(_Sample(totals(row, part.by_row.bookings, len(given)), by_offer))
    return weights[given], samples


def _grown(market: _Market, training: _Sample, judging: _Sample, everything: _Sample) -> tuple[list[Order], Floats]:
    """It begins with independent demand: a list of one for each product."""
    orders: list[Order] = [(product,) for product in range(market.is_open.shape[1])]
    weights = np.ones(len(orders))
    best = -np.inf
    best_round = 0
    kept = len(orders)
    for round_ in range(MOST_ROUNDS if training.bookings.any() and judging.bookings.any() else 0):
        weights = market.em(orders, weights, training, EM_STEPS, PRIOR_BOOKINGS)
        fit = market.log_likelihood(orders, weights, judging)
        if fit > best + LEAST_GAIN:
            best = fit
            best_round = round_
            kept = len(orders)
        added = market.wanted(orders, weights, training)[:LISTS_A_ROUND]
        if not added or round_ - best_round >= PATIENCE:
            break
        weights = np.append(weights, np.full(len(added), weights.mean()))
        orders += added

    orders, weights = _pruned(market, orders[:kept], everything)
    _, buys = market.columns(orders)
    bookings = weights * (market.shoppers(everything, buys @ weights) @ buys)
    used = [number for number in np.argsort(-weights) if bookings[number] >= min(FEWEST_BOOKINGS, bookings.max())]
    return [orders[number] for number in used], weights[used]


def _pruned(market: _Market, orders: list[Order], sample: _Sample) -> tuple[list[Order], Floats]:
    """Without the lists that others can stand in for. The rarest are tried first."""
    weights = market.em(orders, np.ones(len(orders)), sample, FINAL_EM_STEPS, 0.0)
    fit = market.log_likelihood(orders, weights, sample)
    for order in [orders[number] for number in np.argsort(weights)[:-1]]:
        others = [other for other in orders if other != order]
        start = np.delete(weights, orders.index(order)) + REVIVAL * weights.mean()
        their_weights = market.em(others, start, sample, EM_STEPS, 0.0)
        their_fit = market.log_likelihood(others, their_weights, sample)
        if their_fit > fit - LEAST_WORTH:
            orders = others
            weights = their_weights
            fit = their_fit
    return orders, market.em(orders, weights, sample, EM_STEPS, 0.0)
