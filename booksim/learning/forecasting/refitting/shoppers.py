"""The two types of shopper that `choice` fits, and what it takes them to be like before any sale."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.alternatives import Alternatives, distinct
from booksim.learning.estimation.logit import Choosing, LogitModel, Shares
from booksim.learning.estimation.observations import Offers
from booksim.learning.estimation.parameters import Parameters
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem

TYPES = "thrifty", "flexible"
USUAL_SHARE = 0.5
"""Of the shoppers who buy with everything open."""
HALVING = math.log((2 - USUAL_SHARE) / (1 - USUAL_SHARE))
"""The loss of utility at which half of those still buy."""
APART = 2.0
"""The types' dislikes of price start at least this factor above and below their middle."""
WIDEST_LADDER = 10.0
"""Markups are over the market's lowest fare, or over its highest divided by this, so a token fare sets no scale."""
MOST_CLASSES = 26
"""With more, a class says too little to be worth a parameter that every market shares."""

PRICE_DEVIATION = 0.5
"""This and the next are deviations of priors, as shares of the dislike of price that FRAT5 suggests."""
MARKET_PRICE_DEVIATION = 0.1
CLASS_STEP_DEVIATION = 1.0
"""From one class to the next. This and the next three are in the logarithms of shares within a nest."""
STOP_DEVIATION = 1.0
ITINERARY_DEVIATION = 0.5
PRODUCT_DEVIATION = 0.5
USUAL_SCALE = 0.6
"""Of the one nest that holds a market's products. Near 0, everyone takes the same one."""
LOG_SCALE_DEVIATION = 2.0
"""It is wide, so that sales at the lowest fare alone are put down to a small scale, and not to a dislike of price."""


class ShopperModel(NamedTuple):
    """A nested logit in which some effects are in units of its scale.

    Which of two like products sells better is told exactly, and the scale only roughly. Held in these units, the one
    need not move with the other, and the priors on many small effects do not pull the scale to 0.
    """

    logit: LogitModel
    in_scales: Ints
    """The positions of those effects."""
    price: Ints
    """By market, the positions of the two parts of its dislike of price."""
    price_unit: Floats
    """By market: the utility that one of those takes from a unit of money."""

    def plain_values(self, values: Floats) -> Floats:
        """As `logit` takes them."""
        plain = values.copy()
        plain[self.in_scales] *= self.logit.scale(values)
        return plain

    def sensitivities(self, values: Floats) -> Floats:
        """By market, the utility lost to a unit of money."""
        sensitivities: Floats = np.maximum(values[self.price].sum(axis=1), 0.0) * self.price_unit
        return sensitivities

    def among(self, offers: Offers) -> Choosing:
        choosing = self.logit.among(offers)

        def shares(values: Floats) -> Shares:
            plain = self.plain_values(values)
            found = choosing(plain)

            def add_gradient(by_entry: Floats, by_offer: Floats, gradient: Floats) -> None:
                own = np.zeros_like(gradient)
                found.add_gradient(by_entry, by_offer, own)
                own[self.logit.log_scale] += own[self.in_scales] @ plain[self.in_scales]
                own[self.in_scales] *= self.logit.scale(values)
                gradient += own

            return found._replace(add_gradient=add_gradient)

        return shares


def usual_dislikes(frat5: Floats) -> Floats:
    """By type, the utility lost to a markup of 1, if FRAT5's curve runs from the one type's to the other's."""
    dislike = HALVING / (frat5 - 1)
    middle = math.sqrt(dislike.max() * dislike.min())
    apart = max(dislike.max() / middle, APART)
    return np.array([middle * apart, middle / apart])


def shopper_models(
    problem: Problem, alternatives: Alternatives, parameters: Parameters, dislikes: Floats, nest: Ints
) -> list[ShopperModel]:
    """One for each of `dislikes`, with its parameters added. `nest` is by product."""
    network = problem.network
    product = alternatives.product
    market = network.market[product]
    markets = np.arange(len(problem.market_ids))
    reference = _reference_fares(problem)
    assert alternatives.price is not None
    markup = alternatives.price / reference[market] - 1
    stops = np.diff(problem.supply.boarding.route_start)[product] - 1.0
    itinerary, first_product = distinct(network.itinerary * len(markets) + network.market)
    classes = len(problem.class_ids) if len(problem.class_ids) <= MOST_CLASSES else 1
    is_above_step = network.fare_class[product, None] <= np.arange(classes - 1)

    by_product = parameters.add(np.zeros(len(network.market)), network.market, PRODUCT_DEVIATION)
    models = []
    for dislike in dislikes:
        price = parameters.add(1.0, deviation=PRICE_DEVIATION)
        by_market = parameters.add(np.zeros(len(markets)), markets, MARKET_PRICE_DEVIATION)
        class_steps = parameters.add(np.zeros(classes - 1), deviation=CLASS_STEP_DEVIATION)
        stop = parameters.add(0.0, deviation=STOP_DEVIATION)
        by_itinerary = parameters.add(np.zeros(len(first_product)), network.market[first_product], ITINERARY_DEVIATION)
        log_scale = int(parameters.add(math.log(USUAL_SCALE), deviation=LOG_SCALE_DEVIATION))
        terms = [
            (price, -dislike * markup),
            (by_market[market], -dislike * markup),
            *zip(class_steps, is_above_step.T, strict=True),
            (stop, -stops),
            (by_itinerary[itinerary[product]], np.ones(len(product))),
            (by_product[product], np.ones(len(product))),
        ]
        logit = LogitModel(_design(terms, len(parameters)), np.arange(len(parameters)), nest[product], log_scale)
        in_scales = np.concatenate([class_steps, [stop], by_itinerary, by_product])
        price_parts = np.column_stack([np.full(len(markets), price), by_market])
        models.append(ShopperModel(logit, in_scales, price_parts, dislike / reference))
    return models


def _reference_fares(problem: Problem) -> Floats:
    """By market. It is 1 where all is free."""
    network = problem.network
    fares = problem.supply.fare[network.members]
    highest = np.maximum.reduceat(fares, network.member_start[:-1])
    lowest = np.minimum.reduceat(np.where(fares > 0, fares, np.inf), network.member_start[:-1])
    return np.where(highest > 0, np.maximum(lowest, highest / WIDEST_LADDER), 1.0)


def _design(terms: list[tuple[Ints, Floats]], parameters: int) -> sparse.csr_array:
    """Each term has an amount by alternative, and the position of its coefficient: one, or one by alternative."""
    amounts = np.column_stack([amount for _, amount in terms])
    positions = np.column_stack([np.broadcast_to(position, len(amounts)) for position, _ in terms])
    row_starts = np.arange(len(amounts) + 1) * len(terms)
    design = sparse.csr_array((amounts.ravel(), positions.ravel(), row_starts), (len(amounts), parameters))
    design.eliminate_zeros()
    return design
