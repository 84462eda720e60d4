"""Which pairs of legs are tied together by a market, and how much each pair counts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, gather, ints, owners
from booksim.model.problem import Problem

DIVERTED_SHARE = 0.1
"""Each product counts this share of its market's mean demand more, since it also sells when others are closed."""
LEAST_TRAFFIC = 1e-6
"""Added to each pair's share of the heaviest traffic, so that a pair with none still joins its legs."""
ZERO_EIGENVALUE = 1e-12
"""As a share of the largest. It is far below `LEAST_TRAFFIC`, and far above rounding error."""
CHANCE_DECIMALS = 4
"""Chances are rounded, so that the rounding error of the linear algebra does not reach the policy."""


class Pair(NamedTuple):
    """Two legs that share markets.

    Attributes:
        first: The leg with the lower number.
        second: The other.
        markets: Those that they share, in rising order.
        through: By shared market, whether every product takes both legs or neither. If not, the legs compete there.
        traffic: Expected sales that tie the two together.
    """

    first: int
    second: int
    markets: Ints
    through: Flags
    traffic: float


class _Tie(NamedTuple):
    """One market's part in a `Pair`."""

    market: int
    through: bool
    traffic: float


def find_pairs(problem: Problem) -> list[Pair]:
    """Every two legs that share a market with demand."""
    demand = problem.open_demand()
    ties_by_legs: dict[tuple[int, int], list[_Tie]] = defaultdict(list)
    for market in np.flatnonzero(problem.market_rates.any(axis=0)).tolist():
        for legs, tie in _ties(problem, market, demand):
            ties_by_legs[legs].append(tie)
    return [
        Pair(
            first,
            second,
            markets=ints(tie.market for tie in ties),
            through=np.array([tie.through for tie in ties]),
            traffic=sum(tie.traffic for tie in ties),
        )
        for (first, second), ties in ties_by_legs.items()
    ]


def _ties(problem: Problem, market: int, demand: Floats) -> Iterator[tuple[tuple[int, int], _Tie]]:
    """Every two legs of a market, and how it ties them. `demand` is by product."""
    network = problem.network
    products = problem.members(market)
    product_start, entries = gather(network.route_start, products)
    legs, slot = np.unique(network.route[entries], return_inverse=True)
    flies = np.zeros((len(legs), len(products)))
    flies[slot, owners(product_start)] = 1
    sales = demand[products] + DIVERTED_SHARE * demand[products].mean()
    sales_on_both = (flies * sales) @ flies.T
    products_on_both = flies @ flies.T
    for one, other in combinations(range(len(legs)), 2):
        connecting = sales_on_both[one, other]
        only_one = sales_on_both[one, one] - connecting
        only_other = sales_on_both[other, other] - connecting
        competing = only_one * only_other / (sales.sum() or 1.0)
        through = products_on_both[one, one] == products_on_both[one, other] == products_on_both[other, other]
        yield (int(legs[one]), int(legs[other])), _Tie(market, through, traffic=connecting + competing)


def legs_of_pairs(pairs: list[Pair]) -> Ints:
    """By pair, its first leg and its second."""
    return np.array([(pair.first, pair.second) for pair in pairs], np.int64).reshape(-1, 2)


def tree_chances(pairs: list[Pair]) -> Floats:
    """Each pair's chance of being in a spanning tree of the legs that is drawn in proportion to its pairs' traffic.

    Pairs in a loop partly correct the same error, so each counts only this much. It is 1 for a pair in no loop.
    By Kirchhoff's theorem it is the pair's traffic times its effective resistance, with traffic as conductance.
    """
    if not pairs:
        return np.zeros(0)
    legs, nodes = np.unique(legs_of_pairs(pairs), return_inverse=True)
    first, second = nodes.reshape(-1, 2).T
    traffic = np.array([pair.traffic for pair in pairs])
    traffic = traffic / (traffic.max() or 1.0) + LEAST_TRAFFIC
    conductance = np.zeros((len(legs), len(legs)))
    conductance[first, second] = traffic
    conductance[second, first] = traffic
    laplacian = np.diag(conductance.sum(axis=1)) - conductance
    inverse = np.linalg.pinv(laplacian, ZERO_EIGENVALUE, hermitian=True)
    resistance = inverse[first, first] + inverse[second, second] - 2 * inverse[first, second]
    chances: Floats = np.round(traffic * resistance, CHANCE_DECIMALS)
    return chances
