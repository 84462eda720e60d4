"""booksim's own controller. docs/reference/auto.md explains the method."""

from typing import Annotated

from pydantic import Field
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import (
    NetworkValues,
    Problem,
    RevisingController,
    is_worth_revising,
    network_dp_size,
    solve_network_dp,
    tune_policy,
)

LARGEST_BUDGET = 100_000
"""More than a day of work, so a larger budget is taken for a slip."""
LEARNERS_BUDGET = 0.5
"""The default for each plan of a learner, since a forecast's noise outweighs what a long search gains."""


class _UsualBudget(int):
    """A budget that was left at its default, which can be told from the same number asked for."""


USUAL_BUDGET = _UsualBudget(10)


@dataclass
class Auto(RevisingController):
    """The best policy that booksim can compute within a budget of work, in about seconds."""

    budget: Annotated[float, Field(gt=0, le=LARGEST_BUDGET)] = USUAL_BUDGET
    exact: bool = True
    revise: bool | None = None

    usual_renewal = 26

    def prepare(self, problem: Problem) -> None:
        is_usual = isinstance(self.budget, _UsualBudget)
        budget = LEARNERS_BUDGET if is_usual and problem.is_learned else self.budget
        size = network_dp_size(problem)
        can_be_exact = self.exact and size.fits and size.seconds <= budget
        revises = self.revise
        if revises is None:
            # On a network that small, the exact DP's lead over leg DPs is more than revising gains.
            keeps_exact = can_be_exact and len(problem.leg_ids) > 1
            revises = not keeps_exact and is_worth_revising(problem)
        if revises:
            method = self.tune_and_revise(problem, budget, whole_network=self.exact)
            method += ", and revises demand from each departure's bookings"
        elif can_be_exact:
            method = "the exact network DP"
            if problem.is_sampled:
                method += ", on a sample of the customers with a budget"
            if problem.scenario.varies_beyond_poisson():
                method += ", which ignores uncertainty and sd, and so is not optimal here"
            self.rule = NetworkValues(solve_network_dp(problem).table, problem.choices_by_party)
        else:
            method, self.rule = tune_policy(problem, budget, whole_network=self.exact)
        self.notes = [f"it chose {method}."]
        adds_nothing = type(self).review is Auto.review and type(self).start is Controller.start
        self.fixed_plan = adds_nothing and not revises
        if problem.largest_party > 1 and not isinstance(self.rule, NetworkValues):
            self.notes.append("it practises on parties, but its DPs, other than dcomp's, plan for single travellers.")
