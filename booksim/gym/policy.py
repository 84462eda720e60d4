"""The controller that acts for an agent: within the environment, or with a trained policy in any study."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from booksim.control.controller import Controller
from booksim.control.state import State
from booksim.errors import InputError, suggest
from booksim.gym.actions import ACTIONS, Actions
from booksim.gym.observations import Observation, Observations
from booksim.model.arrays import Floats
from booksim.model.problem import Problem

DEFAULT_REVIEWS = 10
"""If the scenario has none: enough to react to sales, and few enough for a reward to be traced to its action."""


class Agent(Controller):
    """Sells under the last action that it was given. It uses nothing of the problem's demand."""

    def __init__(self, action: str = "prices", reviews: int | None = None, overbook: str | float | None = None) -> None:
        if not isinstance(action, str) or action not in ACTIONS:
            raise InputError(f"Unknown action '{action}'. {suggest(str(action), ACTIONS)}")
        if reviews is not None and not (isinstance(reviews, Integral) and reviews >= 1):
            raise InputError(
                f"reviews must be a whole number from 1 up, not {reviews!r}. "
                "To choose their times, use the scenario's own: overrides={'reviews': [30, 7, 1]}."
            )
        self.action = action
        self.reviews = None if reviews is None else int(reviews)
        self.overbook = overbook

    def prepare(self, problem: Problem) -> None:
        self.observations = Observations(problem)
        self.actions: Actions[Any] = ACTIONS[self.action](problem)
        self.review_times = tuple(problem.review_times(self.reviews, DEFAULT_REVIEWS))
        self.rule = self.actions.open_rule()

    def start(self, state: State) -> None:
        self.rule = self.actions.open_rule()  # replications may share the prepared one, and `act` writes into this

    def act(self, action: Floats) -> None:
        """Sell under a checked action until the next."""
        self.actions.apply(action, self.rule)


class Policy(Agent):
    """A trained policy as a controller. It observes and acts just as in the environment.

    `BookingEnv.controller` makes one with that environment's options. Each replication gets a deep copy of the policy,
    so one with a memory starts afresh. A plain function is not copied, and neither is a model that it refers to.

    Args:
        policy: Any callable from an observation to an action.
        action: "prices" or "classes", as for `BookingEnv`.
        reviews: As for `BookingEnv`.
        overbook: As for `BookingEnv`.

    Raises:
        InputError: For a bad argument.
    """

    name = "policy"

    def __init__(
        self,
        policy: Callable[[Observation], ArrayLike],
        action: str = "prices",
        reviews: int | None = None,
        overbook: str | float | None = None,
    ) -> None:
        if not callable(policy):
            raise InputError(
                f"A policy must be callable, from an observation to an action, but this is a {type(policy).__name__}. "
                "Wrap it, as in: lambda observation: model.predict(observation)[0]"
            )
        super().__init__(action, reviews, overbook)
        self.policy = policy

    def start(self, state: State) -> None:
        super().start(state)
        self.review(state)

    def review(self, state: State) -> None:
        action = self.policy(self.observations.of(state))
        self.act(self.actions.checked(action))
