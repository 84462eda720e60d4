"""The search behind `auto`: build policies from better and better value functions, then race them in practice."""

from booksim.activity import doing
from booksim.auto.budget import RACE_SHARE
from booksim.auto.race import Candidate, race
from booksim.auto.rounds import Rounds
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.engine.rehearsal import Rehearsal
from booksim.model.problem import Problem
from booksim.optimize.dynamic.leg_dp import decompose
from booksim.optimize.dynamic.pairs.couplings import no_couplings


@doing("tuning seat prices on practice departures")
def tune_policy(problem: Problem, budget: float, whole_network: bool = True) -> tuple[str, CoupledPrices]:
    """Search for the best seat prices, as `auto` does where the exact DP is too large.

    Args:
        problem: What to plan on.
        budget: A count of work, in about seconds on a typical core. It buys the same rule on every machine. The leg
            DPs of `dcomp` are solved first, whatever they cost.
        whole_network: If False, a network of two legs gets no pair DP, which would be its exact DP.

    Returns:
        A description of the method that won, and its rule.
    """
    dcomp = Candidate(
        "leg DPs at the CDLP's duals, as in dcomp",
        CoupledPrices(decompose(problem).table, no_couplings(problem), problem.choices_by_party),
    )
    if not problem.open_demand().any():
        return dcomp.description, dcomp.rule
    rehearsal = Rehearsal(problem)
    improved = Rounds(rehearsal, budget).candidates(dcomp.rule, whole_network)
    winner = race(rehearsal, [dcomp, *improved], RACE_SHARE * budget)
    return winner.description, winner.rule
