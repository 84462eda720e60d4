"""What `emsr-b` and `davn` share: selling under a plan of nested protection levels."""

from booksim import Controller, State
from booksim.toolkit import NestedLimits, NestingPlan

DEFAULT_SOLVES = 10
"""How often the limits are set, if neither `solves` nor the scenario's reviews say when."""


class NestedController(Controller):
    """The levels are all set ahead. Only where cabins are sold jointly does a review look at the seats left."""

    def follow(self, plan: NestingPlan) -> None:
        """Sell under `plan`. Call it in `prepare`."""
        self._plan = plan
        self.rule = NestedLimits(plan.opening)
        adds_nothing = type(self).review is NestedController.review and type(self).start is Controller.start
        self.fixed_plan = adds_nothing and not plan.follows_seats

    def review(self, state: State) -> None:
        if self._plan.follows_seats:
            self.rule = NestedLimits(self._plan.at(state.seats, state.time))
