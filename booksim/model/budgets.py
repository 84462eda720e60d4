"""Customers with a budget, as planners see them: a few rankings of the products, and an exact budget.

A customer's costs put the products in an order, and their budget then strikes out the dear ones. The orders are
sampled at evenly spread points. Within an order, the chance of each sale follows from the budget in closed form.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.jit import routine
from booksim.model.arrays import Flags, Floats, Ints, floats, starts
from booksim.model.schema.choice import Budget

MOST_RANKINGS = 64
"""For one segment. Planning takes time in proportion to them."""
MOST_POINTS = 1024
"""Sampled for one segment, if they give no more than MOST_RANKINGS different rankings."""
MOST_SAMPLED_ENTRIES = 16_384
"""Points times products: a segment with many products gets fewer points, which would all differ anyway."""
COST_DECIMALS = 9
"""Fares plus costs are ties if they agree to so many decimals, as multiples of the reference fare."""
SAME_FARE = 1 + 1e-12
"""A fare that is above the reference fare only by rounding is still one that everybody would pay."""
_COLUMNS = POSITION, TIED = 0, 1
"""Of `Rankings.entries`: a position among the segment's options, and 1 if it ties with the entry before."""

Entries = NDArray[np.int16]


class Rankings(NamedTuple):
    """The rankings of all segments. One without a budget has none."""

    start: Ints
    """By segment, and one more: where its rankings begin."""
    share: Floats
    """By ranking: the share of its segment's customers who have it."""
    entry_start: Ints
    """By segment, and one more: where its entries begin."""
    entries: Entries
    """For each ranking, a row for each option of its segment: best first, and among ties dearest first."""


class SegmentRankings(NamedTuple):
    """One segment's part of `Rankings`."""

    share: Floats
    entries: Entries


NO_RANKINGS = SegmentRankings(np.zeros(0), np.zeros((0, len(_COLUMNS)), np.int16))


def join_rankings(by_segment: Sequence[SegmentRankings]) -> Rankings:
    """The rankings of several segments as one set of arrays."""
    filled = [NO_RANKINGS, *(part for part in by_segment if part is not NO_RANKINGS)]
    return Rankings(
        start=starts([len(part.share) for part in by_segment]),
        share=np.concatenate([part.share for part in filled]),
        entry_start=starts([len(part.entries) for part in by_segment]),
        entries=np.concatenate([part.entries for part in filled]),
    )


def would_pay(choice: Budget, fares: Floats) -> Floats:
    """The share of the customers whose budget reaches each fare."""
    markup = np.maximum(fares / choice.reference_fare - 1, 0.0)
    if choice.budget == 1:
        return (fares <= choice.reference_fare * SAME_FARE).astype(np.float64)
    return np.exp(-markup / choice.mean_markup())


def cost_table(choice: Budget, products: Sequence[str]) -> dict[str, Floats]:
    """By dislike, in order of name, its mean cost for each product. One that costs all alike is left out."""
    table = {}
    for dislike in sorted(choice.costs):
        costs = floats(choice.costs[dislike].get(product, 0.0) for product in products)
        if costs.max() > costs.min():
            table[dislike] = costs
    return table


def sample_rankings(choice: Budget, products: Sequence[str], fares: Floats) -> SegmentRankings:
    """The rankings of a segment whose options are these products, at these fares."""
    costs = np.array(list(cost_table(choice, products).values())).reshape(-1, len(products))
    costs = costs[np.argsort(-np.ptp(costs, axis=1), kind="stable")]  # the first dimensions are spread most evenly
    factors = np.maximum(1 + choice.spread * _normal_points(len(costs))[: _points_for(len(products))], 0.0)

    dearest_first = np.argsort(-fares, kind="stable")
    total = fares / choice.reference_fare + factors @ costs
    total = total[:, dearest_first].round(COST_DECIMALS)
    order = np.argsort(total, axis=1, kind="stable")
    entries = np.zeros((*total.shape, len(_COLUMNS)), np.int16)
    entries[:, :, POSITION] = dearest_first[order]
    entries[:, 1:, TIED] = np.diff(np.take_along_axis(total, order, axis=1), axis=1) == 0
    return _commonest(entries)


def _points_for(products: int) -> int:
    points = MOST_POINTS
    while points > MOST_RANKINGS and points * products > MOST_SAMPLED_ENTRIES:
        points //= 2
    return points


@functools.cache
def _normal_points(dimensions: int) -> Floats:
    """Sobol's points as standard normals. The first 2, 4, 8 and so on of them are each spread evenly."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    if dimensions == 0:
        return np.zeros((1, 0))
    points: Floats = ndtri(qmc.Sobol(dimensions, seed=0).random(MOST_POINTS))
    return points


def _commonest(entries: Entries) -> SegmentRankings:
    """Merge equal rankings. While too many are left, keep only the first half of the points."""
    points = len(entries)
    as_bytes = entries.reshape(points, -1).view(np.dtype((np.void, entries[0].nbytes))).ravel()
    _, first_point, ranking_of_point = np.unique(as_bytes, return_index=True, return_inverse=True)
    while np.count_nonzero(first_point < points) > MOST_RANKINGS:
        points //= 2
    kept = first_point < points
    counts = np.bincount(ranking_of_point[:points], minlength=len(kept))
    return SegmentRankings(counts[kept] / points, entries[first_point[kept]].reshape(-1, len(_COLUMNS)))


@routine
def budget_shares(
    rankings: Rankings, segment: int, products: Ints, pays: Floats, offered: Flags, shares: Floats
) -> None:
    """Write the chance of each sale. All but `offered` are by option of the segment; `pays` is as in `would_pay`.

    An open product sells to those whose budget reaches it, but no open product before it.
    """
    entries = rankings.entries
    options = len(products)
    most_served = 0.0
    for position in range(options):
        shares[position] = 0.0
        if offered[products[position]]:
            most_served = max(most_served, pays[position])
    first = rankings.entry_start[segment]
    for ranking in range(rankings.start[segment], rankings.start[segment + 1]):
        end = first + options
        served = 0.0
        share_of_each = 0.0
        for entry in range(first, end):
            if not entries[entry, TIED]:
                if served >= most_served:
                    break
                share_of_each = 0.0
            position = entries[entry, POSITION]
            if not offered[products[position]]:
                continue
            if pays[position] > served:
                # These customers can pay for the later ties too, and divide evenly among them.
                sharers = 1
                later = entry + 1
                while later < end and entries[later, TIED]:
                    sharers += offered[products[entries[later, POSITION]]]
                    later += 1
                share_of_each += (pays[position] - served) / sharers
                served = pays[position]
            shares[position] += rankings.share[ranking] * share_of_each
        first = end
