"""Customers with a budget, as planners see them: a few rankings of the products, and an exact budget.

A customer's costs put the products in an order, and their budget then strikes out the dear ones. Where the orders
cannot be listed, they are sampled. Within an order, the chance of each sale follows from the budget in closed form.

A level is the customers who would pay one of their segment's fares, but none that is dearer. A cell is those of one
level who have one ranking. They all choose alike, so a cell is a preference list, though it may have ties.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.jit import shared
from booksim.model.arrays import Flags, Floats, Ints, floats, starts, totals
from booksim.model.normal_points import normal_points, normal_stretches
from booksim.model.schema.choice import Budget
from booksim.model.schema.scenario import Scenario

MOST_RANKINGS = 64
"""For one segment; a power of two. Planning takes time in proportion to them."""
MOST_POINTS = 1024
"""Sampled for one segment, if they give no more than MOST_RANKINGS different rankings; a power of two."""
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
    """By segment, and one more: where its entries begin, and its places."""
    entries: Entries
    """For each ranking, a row for each option of its segment: best first, and among ties dearest first."""
    places: Entries
    """For each option, and within that for each ranking: how many options are strictly better."""
    level_start: Ints
    """By segment, and one more: where its levels begin."""
    level_pays: Floats
    """By level, richest first: the share of the segment that is in this level or a richer one."""
    cell_start: Ints
    """By segment, and one more: where its cells begin. They are numbered by ranking, and within that by level."""


class SegmentRankings(NamedTuple):
    """One segment's part of `Rankings`."""

    share: Floats
    entries: Entries
    places: Entries
    level_pays: Floats


class _Orders(NamedTuple):
    """Rankings with their shares. `entries` is by ranking, place and column."""

    share: Floats
    entries: Entries


NO_RANKINGS = SegmentRankings(np.zeros(0), np.zeros((0, len(_COLUMNS)), np.int16), np.zeros(0, np.int16), np.zeros(0))


def join_rankings(by_segment: Sequence[SegmentRankings]) -> Rankings:
    """The rankings of several segments as one set of arrays."""
    filled = [NO_RANKINGS, *(part for part in by_segment if part is not NO_RANKINGS)]
    return Rankings(
        start=starts([len(part.share) for part in by_segment]),
        share=np.concatenate([part.share for part in filled]),
        entry_start=starts([len(part.entries) for part in by_segment]),
        entries=np.concatenate([part.entries for part in filled]),
        places=np.concatenate([part.places for part in filled]),
        level_start=starts([len(part.level_pays) for part in by_segment]),
        level_pays=np.concatenate([part.level_pays for part in filled]),
        cell_start=starts([len(part.share) * len(part.level_pays) for part in by_segment]),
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


def has_sampled_rankings(scenario: Scenario) -> bool:
    """Whether planners see only a sample of some segment's rankings, so that their figures are estimates."""
    fare = {product.id: product.fare for product in scenario.products}
    for segment in scenario.segments:
        choice = segment.choice
        if isinstance(choice, Budget):
            fares = floats(fare[name] for name in choice.products)
            if _all_orders(choice, _mean_costs(choice, choice.products), fares) is None:
                return True
    return False


def segment_rankings(choice: Budget, products: Sequence[str], fares: Floats) -> SegmentRankings:
    """The rankings of a segment whose options are these products, at these fares."""
    costs = _mean_costs(choice, products)
    return _laid_out(choice, fares, _all_orders(choice, costs, fares) or _sampled_orders(choice, costs, fares))


def sample_customers(choice: Budget, products: Sequence[str], points: int) -> Floats:
    """By customer and product, the costs of so many evenly spread customers, or of one if all are alike."""
    costs = _mean_costs(choice, products)
    if choice.spread == 0 or len(costs) == 0:
        return np.ones((1, len(costs))) @ costs
    return _factors(choice, normal_points(points, len(costs))) @ costs


def rankings_of_customers(choice: Budget, costs: Floats, fares: Floats) -> SegmentRankings:
    """A ranking for each of the customers of `sample_customers`, even where two are equal."""
    share = np.full(len(costs), 1 / len(costs))
    return _laid_out(choice, fares, _Orders(share, _ranked(choice, costs, fares)))


def _mean_costs(choice: Budget, products: Sequence[str]) -> Floats:
    """By dislike and product. The dislike that matters most is first, since the first are sampled most evenly."""
    costs = np.array(list(cost_table(choice, products).values())).reshape(-1, len(products))
    return costs[np.argsort(-np.ptp(costs, axis=1), kind="stable")]


def _factors(choice: Budget, normals: Floats) -> Floats:
    """The multiples of the mean costs for customers with these standard normal draws."""
    return np.maximum(1 + choice.spread * normals, 0.0)


def _all_orders(choice: Budget, costs: Floats, fares: Floats) -> _Orders | None:
    """Every ranking with its exact share, or None if they cannot be listed.

    They can if costs do not vary, or if there is one dislike: the ranking then changes only where two products cross.
    """
    if choice.spread == 0 or len(costs) == 0:
        return _Orders(np.ones(1), _ranked(choice, costs.sum(axis=0)[None], fares))
    if len(costs) > 1:
        return None
    price, cost = np.unique([fares / choice.reference_fare, costs[0]], axis=1)
    if len(price) > MOST_RANKINGS:
        return None
    cheaper, dearer = np.nonzero((price[:, None] < price) & (cost[:, None] > cost))
    crossings = (price[dearer] - price[cheaper]) / (cost[cheaper] - cost[dearer])
    factors = np.unique(np.append(crossings, 0.0).round(COST_DECIMALS))
    if len(factors) >= MOST_RANKINGS:
        return None
    normals, share = normal_stretches((factors - 1) / choice.spread)
    return _merged(_Orders(share, _ranked(choice, _factors(choice, normals[:, None]) @ costs, fares)))


def _sampled_orders(choice: Budget, costs: Floats, fares: Floats) -> _Orders:
    """The rankings at as many points as give no more than MOST_RANKINGS different ones."""

    def at_points(points: int) -> _Orders:
        own_costs = _factors(choice, normal_points(points, len(costs))) @ costs
        return _merged(_Orders(np.full(points, 1 / points), _ranked(choice, own_costs, fares)))

    points = MOST_RANKINGS
    orders = at_points(points)
    while points < MOST_POINTS and len(orders.share) < MOST_RANKINGS:
        # Rankings grow more slowly than points, so the points can grow by the room that is left.
        doublings = max(int(math.log2(MOST_RANKINGS / len(orders.share))), 1)
        points = min(points * 2**doublings, MOST_POINTS)
        finer = at_points(points)
        if len(finer.share) > MOST_RANKINGS:
            break
        orders = finer
    return orders


def _ranked(choice: Budget, costs: Floats, fares: Floats) -> Entries:
    """By customer, place and column: the rankings of customers with these costs."""
    dearest_first = np.argsort(-fares, kind="stable")
    total = (fares / choice.reference_fare + costs)[:, dearest_first].round(COST_DECIMALS)
    order = np.argsort(total, axis=1, kind="stable")
    total.sort(axis=1)
    entries = np.zeros((*total.shape, len(_COLUMNS)), np.int16)
    entries[:, :, POSITION] = dearest_first[order]
    entries[:, 1:, TIED] = total[:, 1:] == total[:, :-1]
    return entries


def _merged(orders: _Orders) -> _Orders:
    """Each ranking once."""
    share, entries = orders
    as_bytes = entries.reshape(len(entries), -1).view(np.dtype((np.void, entries[0].nbytes))).ravel()
    _, first, ranking = np.unique(as_bytes, return_index=True, return_inverse=True)
    return _Orders(totals(ranking, share, len(first)), entries[first])


def _laid_out(choice: Budget, fares: Floats, orders: _Orders) -> SegmentRankings:
    share, entries = orders
    tie_begins = np.maximum.accumulate(np.where(entries[:, :, TIED], 0, np.arange(len(fares))), axis=1)
    places = np.empty((len(fares), len(share)), np.int16)
    places[entries[:, :, POSITION], np.arange(len(share))[:, None]] = tie_begins
    level_pays = np.unique(would_pay(choice, fares))
    return SegmentRankings(share, entries.reshape(-1, len(_COLUMNS)), places.ravel(), level_pays)


@shared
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
