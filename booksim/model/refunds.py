"""What a sale is worth once the expected refund is taken off."""

import numpy as np

from booksim.model.arrays import Floats, totals
from booksim.model.deviations import mix_of_tastes_varies, party_tells_tastes
from booksim.model.problem import Allowance, Problem


def net_fares(problem: Problem) -> Floats:
    """By product, the fare less the refund to expect from those who buy it when everything is open."""
    supply = problem.supply
    if not (problem.cancel.any() or supply.no_show_refund.any()):
        return supply.fare.copy()
    tastes = problem.tastes
    demand = problem.option_demand()
    cancel = problem.cancel[tastes.segment]
    on_cancelling = _mean_by_product(problem, cancel, demand) * supply.refund
    # A product that is nobody's first choice is still sold, so there every segment that considers it counts alike.
    is_first_choice = totals(tastes.product, demand, len(problem.product_ids)) > 0
    buyers = np.where(is_first_choice[tastes.product], demand, 1.0)
    to_no_shows = _mean_by_product(problem, no_show_refunds(problem), buyers)
    return supply.fare * np.maximum(1 - on_cancelling - to_no_shows, 0.0)


def no_show_refunds(problem: Problem) -> Floats:
    """By option, the share of the price that is expected to go back because its buyer stays away."""
    absent = (1 - problem.cancel) * problem.no_show
    return absent[problem.tastes.segment] * problem.supply.no_show_refund[problem.tastes.product]


def cdlp_is_bound(truth: Problem, allowance: Allowance) -> bool:
    """Whether the CDLP on net fares limits revenue.

    It doesn't if a seat can be sold twice. Nor does it if a product's expected refund differs between segments, since a
    policy could then sell to those who show up more often than the mean. Nor does it if the mix of tastes in a market
    varies, since a policy could learn a departure's mix and suit its offers to that, or if a party's size tells its
    tastes. On sampled rankings it is only an estimate. Against rivals it is none, since they leave the airline more
    customers whenever they close a fare.
    """
    if truth.has_rivals or truth.is_sampled or mix_of_tastes_varies(truth) or party_tells_tastes(truth):
        return False
    if (allowance.limits > truth.capacity).any() or truth.cancel.any():
        return False
    tastes = truth.tastes
    refunds = no_show_refunds(truth)
    first_option_of_product = tastes.uses[tastes.use_start[tastes.product]]
    return bool((refunds == refunds[first_option_of_product]).all())


def _mean_by_product(problem: Problem, by_option: Floats, weights: Floats) -> Floats:
    product = problem.tastes.product
    products = len(problem.product_ids)
    return totals(product, weights * by_option, products) / np.maximum(
        totals(product, weights, products), np.finfo(np.float64).tiny
    )
