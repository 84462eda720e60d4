"""Which products a history takes for alternatives to each other."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Ints
from booksim.model.graph import components
from booksim.model.network import market_names
from booksim.model.rivals.carriers import products_of
from booksim.model.schema.scenario import Scenario


class Catalogue(NamedTuple):
    """The airline's own products, and their markets."""

    product_ids: list[str]
    market_ids: list[str]
    product_market: Ints


def catalogue_of(scenario: Scenario) -> Catalogue:
    """The scenario's markets, as far as the airline sells in them.

    A forecast by class says nothing of what customers would weigh against what, so there the products of one trip are
    joined. So are those that no segment considers.
    """
    number = {product.id: at for at, product in enumerate(scenario.products)}
    together = [[number[name] for _, name in segment.choice.mentions()] for segment in scenario.segments]
    is_by_class = all(len({scenario.products[at].fare_class for at in group}) == 1 for group in together)
    considered = {at for group in together for at in group}
    for on_trip in _by_trip(scenario):
        if is_by_class:
            together.append(on_trip)
        else:
            anchor = next((at for at in on_trip if at in considered), on_trip[0])
            together.append([anchor, *(at for at in on_trip if at not in considered)])

    own = [number[product.id] for product in products_of(scenario, scenario.airline)]
    is_own = np.isin(np.arange(len(number)), own)
    markets = [members for members in components(len(number), together) if is_own[members].any()]
    market_of = np.zeros(len(number), np.int64)
    for market, members in enumerate(markets):
        market_of[members] = market
    return Catalogue([scenario.products[at].id for at in own], market_names(scenario, markets), market_of[own])


def _by_trip(scenario: Scenario) -> list[list[int]]:
    legs = {leg.id: leg for leg in scenario.legs}
    by_trip = defaultdict(list)
    for at, product in enumerate(scenario.products):
        by_trip[legs[product.legs[0]].origin, legs[product.legs[-1]].destination].append(at)
    return list(by_trip.values())
