"""A history as the likelihood needs it. What repeats is counted once, so a long history costs little more.

An *offer* is a set of alternatives, and each of those is an *entry*. A *cell* is an offer in a period. An *item* is an
entry in a cell, from which something may have been bought. A *run* is one departure's sales in one market.

Products that were open for only a part of a stretch are taken to have been open together as far as can be: one with
a smaller share only while all with a larger one were. That cuts the stretch into *spells*, each with one offer.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.alternatives import Alternatives, distinct, hashed
from booksim.learning.history import History
from booksim.model.arrays import Flags, Floats, Ints, gather, grouped, owners, starts, totals

TINY = 1e-300
"""Keeps a logarithm finite."""


class Offers(NamedTuple):
    """Sets of alternatives, none of them empty."""

    start: Ints
    """By offer, and one more: where its entries begin."""
    market: Ints
    whole: Ints
    """By offer: the one in which all of its market is open."""
    alternative: Ints
    """By entry, as is `offer`."""
    offer: Ints


def offers_of(start: Ints, alternative: Ints, market: Ints, on_sale: Ints, market_of_sale: Ints) -> Offers:
    """The given offers, and after them each market's whole offer. That holds its part of the alternatives `on_sale`."""
    markets, number = np.unique(market_of_sale, return_inverse=True)
    whole_start, order = grouped(number, len(markets))
    start = np.concatenate([start[:-1], start[-1] + whole_start])
    whole = len(market) + np.searchsorted(markets, np.concatenate([market, markets]))
    alternative = np.concatenate([alternative, on_sale[order]])
    return Offers(start, np.concatenate([market, markets]), whole, alternative, owners(start))


class Counts(NamedTuple):
    """Bookings whose mean is a weighted sum of rates. Their log-likelihood holds the count times that mean's log."""

    weights: sparse.csr_array
    """By count and rate. Counts that rest on one and the same rate share a row, with a weight of 1."""
    bookings: Floats
    constant: float
    """The log-likelihood that sharing rows has left out."""
    parts: tuple[Ints, Ints, Floats, Floats]
    """For each count as it was given: its row, departure and bookings, and its part of `constant`."""

    @classmethod
    def of(cls, weights: sparse.csr_array, departure: Ints, bookings: Floats) -> "Counts":
        """Each row of `weights` must have an entry."""
        is_single = np.diff(weights.indptr) == 1
        first = weights.indptr[:-1]
        row, given = distinct(np.where(is_single, weights.indices[first], -1 - np.arange(len(first))))
        left_out = np.where(is_single, weights.data[first], 1.0)
        shared = weights[given]
        shared.data /= left_out[given][owners(shared.indptr)]
        constants = bookings * np.log(left_out)
        parts = row, departure, bookings, constants
        return cls(shared, totals(row, bookings, len(given)), float(constants.sum()), parts)

    def weighted(self, by_departure: Floats) -> "Counts":
        """With each departure counting so many times."""
        row, departure, bookings, constants = self.parts
        weight = by_departure[departure]
        return self._replace(
            bookings=totals(row, weight * bookings, len(self.bookings)), constant=float(weight @ constants)
        )

    def log_likelihood(self, rates: Floats) -> tuple[float, Floats]:
        """The sum, and its gradient in the rates."""
        means = np.maximum(self.weights @ rates, TINY)
        return float(self.bookings @ np.log(means)) + self.constant, (self.bookings / means) @ self.weights


class Runs(NamedTuple):
    """Each departure's sales in each market."""

    departure: Ints
    market: Ints
    bookings: Floats
    exposure: sparse.csr_array
    """By run and cell: for how long that was on sale."""
    weight: Floats
    """How many times each counts."""


class Openings(NamedTuple):
    """By stretch: what was on sale, and what would have been if nothing had closed before its end."""

    exposure: sparse.csr_array
    fullest: sparse.csr_array
    """By stretch and cell, as is `exposure`: for how long."""
    bookings: Floats
    departure: Ints
    adding_up: sparse.csr_array
    """By run and stretch."""


@dataclass(frozen=True)
class Observations:
    """What was on offer, for how long, and what was bought.

    Attributes:
        edges: Of the periods, as falling times before departure.
        by_row: The history's rows that have bookings. Their rates are the items'.
        by_stretch: Its stretches that have bookings. Their rates are the cells'.
        openings: None if no offer changed within a stretch.
    """

    edges: Floats
    offers: Offers
    cell_offer: Ints
    cell_period: Ints
    item_cell: Ints
    item_entry: Ints
    by_row: Counts
    by_stretch: Counts
    runs: Runs
    openings: Openings | None

    @cached_property
    def cell_market(self) -> Ints:
        """By cell."""
        return self.offers.market[self.cell_offer]

    @property
    def lengths(self) -> Floats:
        """By period."""
        return -np.diff(self.edges)

    def weighted(self, by_departure: Floats | Flags) -> "Observations":
        """With each departure counting so many times, such as 0 or 1."""
        weight = by_departure.astype(np.float64)
        return replace(
            self,
            by_row=self.by_row.weighted(weight),
            by_stretch=self.by_stretch.weighted(weight),
            runs=self.runs._replace(weight=weight[self.runs.departure]),
        )

    def as_opened(self, by_cell: Floats) -> "Observations":
        """For counting buyers: each stretch has its fullest offer alone, for as long as brings the same bookings.

        A class that closes early has had a run of luck. The likelihood spreads a stretch's bookings evenly over its
        time, so it would put that luck after the closure, and take it for buying up. What was open at the start owes
        nothing to the luck. So here that alone says which parameters a stretch's surplus speaks for, while the
        closures still decide how many bookings were to be expected. `by_cell` has the estimated rates.
        """
        if self.openings is None:
            return self
        exposure, fullest, bookings, departure, adding_up = self.openings
        length = (exposure @ by_cell) / np.maximum(fullest @ by_cell, TINY)
        shortened = sparse.csr_array(sparse.diags_array(np.maximum(length, TINY)) @ fullest)
        has_sold = np.flatnonzero(bookings > 0)
        return replace(
            self,
            by_stretch=Counts.of(shortened[has_sold], departure[has_sold], bookings[has_sold]),
            runs=self.runs._replace(exposure=adding_up @ shortened),
        )


class _Spells(NamedTuple):
    """In order of stretch. A spell offers the rows from its stretch's first up to its own last."""

    rows: Ints
    """The history's rows that were open at all, by stretch and then by falling share."""
    of_row: Ints
    """By position in `rows`: the first spell that it is in. It is in all later ones of its stretch too."""
    first: Ints
    end: Ints
    stretch: Ints
    share: Floats


def observe(history: History, alternatives: Alternatives, edges: Floats, on_sale: Ints) -> Observations:
    """`on_sale` lists the products that "everything open" means. It must have one in each market that has rows."""
    stretches = history.stretches
    spells = _spells(history)
    alternative = alternatives.of_row[spells.rows]
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashed(alternative))])
    spell_offer, sample = distinct(sums[spells.end] - sums[spells.first])
    start, positions = _ranges(spells.first[sample], spells.end[sample])
    market = stretches.market[spells.stretch[sample]]
    offers = offers_of(start, alternative[positions], market, on_sale, history.product_market[on_sale])

    # A piece is a spell's time within one period.
    piece_start, period, overlap = overlaps(stretches.start[spells.stretch], stretches.end[spells.stretch], edges)
    piece_spell = owners(piece_start)
    piece_stretch = spells.stretch[piece_spell]
    duration = overlap * spells.share[piece_spell]
    piece_cell, sample = distinct(spell_offer[piece_spell] * len(edges) + period)
    cell_offer = spell_offer[piece_spell[sample]]
    cell_period = period[sample]
    stretch_pieces = starts(np.bincount(piece_stretch, minlength=len(stretches.start)))

    bought = np.flatnonzero(history.bookings[spells.rows] > 0)
    bought_in = history.stretch[spells.rows[bought]]
    link_start, piece = _ranges(piece_start[spells.of_row[bought]], stretch_pieces[bought_in + 1])
    entry = _entries(offers, cell_offer[piece_cell[piece]], alternative[bought][owners(link_start)])
    item, sample = distinct(piece_cell[piece] * len(offers.offer) + entry)
    links = sparse.csr_array((duration[piece], item, link_start), (len(bought), len(sample)))

    booked = totals(history.stretch, history.bookings, len(stretches.start))
    exposure = sparse.csr_array((duration, piece_cell, stretch_pieces), (len(booked), len(cell_offer)))
    has_sold = np.flatnonzero(booked > 0)
    runs, adding_up = _runs(history, booked, exposure)
    openings = None
    is_fullest = (np.diff(spells.stretch, append=-1) != 0)[piece_spell]
    if not is_fullest.all():
        places = piece_stretch[is_fullest], piece_cell[is_fullest]
        fullest = sparse.csr_array((overlap[is_fullest], places), exposure.shape)
        openings = Openings(exposure, fullest, booked, stretches.departure, adding_up)
    return Observations(
        edges=edges,
        offers=offers,
        cell_offer=cell_offer,
        cell_period=cell_period,
        item_cell=piece_cell[piece[sample]],
        item_entry=entry[sample],
        by_row=Counts.of(links, stretches.departure[bought_in], history.bookings[spells.rows[bought]]),
        by_stretch=Counts.of(exposure[has_sold], stretches.departure[has_sold], booked[has_sold]),
        runs=runs,
        openings=openings,
    )


def _spells(history: History) -> _Spells:
    rows = np.flatnonzero(history.open > 0)
    if (history.open[rows] < 1).any():
        rows = rows[np.argsort(-history.open[rows], kind="stable")]
    rows = rows[np.argsort(history.stretch[rows], kind="stable")]
    stretch = history.stretch[rows]
    share = history.open[rows]
    next_share = np.where(np.diff(stretch, append=-1) == 0, np.append(share[1:], 0.0), 0.0)
    is_last = share > next_share
    last = np.flatnonzero(is_last)
    first = np.searchsorted(stretch, stretch[last])
    return _Spells(rows, np.cumsum(is_last) - is_last, first, last + 1, stretch[last], (share - next_share)[last])


def _ranges(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The numbers from each `first` up to its `end`, as (starts, numbers)."""
    return gather(np.column_stack([first, end]).ravel(), 2 * np.arange(len(first)))


def overlaps(start: Floats, end: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """For each stretch, the periods that it reaches into and for how long, as (starts, periods, times)."""
    first = np.searchsorted(-edges, -start, "right") - 1
    piece_start, period = _ranges(first, np.searchsorted(-edges, -end, "left"))
    stretch = owners(piece_start)
    return piece_start, period, np.minimum(start[stretch], edges[period]) - np.maximum(end[stretch], edges[period + 1])


def _entries(offers: Offers, offer: Ints, alternative: Ints) -> Ints:
    """The entry that each alternative has in the matching offer."""
    width = offers.alternative.max() + 1
    keys = offers.offer * width + offers.alternative
    order = np.argsort(keys, kind="stable")
    entries: Ints = order[np.searchsorted(keys[order], offer * width + alternative)]
    return entries


def _runs(history: History, booked: Floats, exposure: sparse.csr_array) -> tuple[Runs, sparse.csr_array]:
    """`booked` and `exposure` are by stretch. Also return the matrix that adds stretches up by run."""
    stretches = history.stretches
    run, sample = distinct(stretches.departure * len(history.market_ids) + stretches.market)
    adding_up = sparse.csr_array((np.ones(len(run)), (run, np.arange(len(run)))))
    runs = Runs(
        stretches.departure[sample],
        stretches.market[sample],
        adding_up @ booked,
        adding_up @ exposure,
        np.ones(len(sample)),
    )
    return runs, adding_up
