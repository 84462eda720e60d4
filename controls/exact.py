"""The exact network DP (Bront et al., section 3.1)."""

from booksim import Controller
from booksim.toolkit import NetworkValues, Problem, solve_network_dp


class Exact(Controller):
    """The optimal policy, for networks with few enough combinations of seats left."""

    usual_renewal = 26

    def prepare(self, problem: Problem) -> None:
        optimum = solve_network_dp(problem)
        self.rule = NetworkValues(optimum.table, problem.choices_by_party)
        if problem.is_sampled:
            self.notes = [
                f"the DP's value is about {optimum.value:,.0f}. It sees only a sample of the customers with a budget, "
                "so its policy is not proven optimal."
            ]
        else:
            self.notes = [f"the DP's value is {optimum.value:,.2f}."]
        if problem.scenario.varies_beyond_poisson():
            self.notes.append("the DP ignores uncertainty and sd, so that value is no optimum here.")
