"""The bound beside a study's results. Nobody asked for it, so it gets a budget of work."""

from typing import NamedTuple

from booksim.control.knowledge import net_of_refunds
from booksim.engine.sellers.seller import Seller
from booksim.model.problem import Problem
from booksim.model.refunds import cdlp_is_bound
from booksim.optimize.dynamic.work_estimates import offer_seconds
from booksim.optimize.programs.cdlp import CdlpModel

MOST_SEARCH_SECONDS = 0.05
"""The budget, as the counted work of one greedy search of every block. The CDLP costs up to a few hundred of those."""


class Bound(NamedTuple):
    """What a study says of the best possible revenue.

    Attributes:
        value: The CDLP's ceiling, or its value if none is proven. None where it is no bound, or was skipped.
        exact: Whether `value` is proven to be a bound.
        gap: The share by which it may exceed the CDLP's value, if it is proven.
        skipped: Whether there is a bound, which was not worth the wait.
    """

    value: float | None
    exact: bool = False
    gap: float | None = None
    skipped: bool = False


def study_bound(truth: Problem, sellers: list[Seller]) -> Bound:
    """The CDLP bound for these sellers, if one of them has solved it or it is within the budget."""
    learners = [airline.learner for seller in sellers for airline in seller.airlines if airline.learner]
    may_come_to_overbook = any(learner.overbooking_limit == "auto" for learner in learners)
    if may_come_to_overbook or not all(cdlp_is_bound(truth, seller.marketplace.allowance) for seller in sellers):
        return Bound(None)
    problem = net_of_refunds(truth)
    if not problem.has_made(CdlpModel) and _search_seconds(truth) > MOST_SEARCH_SECONDS:
        return Bound(None, skipped=True)
    cdlp = problem.once(CdlpModel)
    if cdlp.ceiling is None:
        return Bound(cdlp.value)
    return Bound(cdlp.ceiling, exact=True, gap=cdlp.gap)


def _search_seconds(problem: Problem) -> float:
    return float(offer_seconds(problem)[problem.choices.blocks.market].sum())
