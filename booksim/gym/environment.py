"""The Gymnasium environment: an episode is a departure, and a step is a review."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, NamedTuple, cast

import gymnasium
from numpy.typing import ArrayLike

from booksim.engine.customers.randomness import SCORING, TRAINING
from booksim.engine.sellers.seller import Seller
from booksim.errors import InputError, suggest
from booksim.gym.departures import Departure, Departures
from booksim.gym.observations import Observation
from booksim.gym.policy import Agent, Policy
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.readers.changes.flags import FareFactors, Rivals
from booksim.readers.changes.paths import Overrides
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.running.lineup import check_entry, check_rivals, prepare, prepare_rivals
from booksim.running.registry import Plugins, Registry
from booksim.running.settings import LARGEST_SEED, MOST_REPLICATIONS

FAMILIES = {"training": TRAINING, "scored": SCORING}
"""The random streams, by the value of the option `customers`."""

Info = dict[str, Any]


class _Episode(NamedTuple):
    """All that it takes to play an episode again, up to its present step."""

    seed: int
    replication: int
    actions: list[Floats]


class BookingEnv(gymnasium.Env[Observation, ArrayLike]):
    """Sell one departure an episode, and act at each review. Make it with `gymnasium.make("booksim/Booking-v0", ...)`.

    The reward is the net revenue since the last step, in money. docs/guides/gymnasium.md describes the spaces.

    Args:
        scenario: A path, a bundled scenario's name, a dict in the scenario format, or a Scenario.
        action: "prices" for a seat price on each leg, or "classes" for each leg's lowest open class.
        reviews: How many evenly spaced steps an episode has. The default is the scenario's reviews, or else 10.
        customers: "training" for customers whom no study meets, or "scored" for those of `compare` with the same seed.
        overbook: "auto", "none" or a multiple of the seats, in place of the scenario's overbooking limit.
        plugins: The paths of Python files that define rivals' controllers.
        capacity, demand, overrides, fares, drop, rivals: As for `load_scenario`.
        render_mode: Only None.

    Attributes:
        scenario: As loaded, with its changes. It holds the true demand, so it is for `compare` and not for the agent.
        leg_ids, product_ids: The airline's own, in the order of actions and observations.
        review_times: The time of each step, since sales opened.
        observation_names: By entry, such as `time_left`, `seats_left:L1` and `sold:P1`.
        observation_scale: By entry, the factor that turns it back into time, seats or bookings.
        action_meanings: By leg id, the seat price in money of the action 1, or the lowest open class of each action.

    Raises:
        InputError: For bad input, or a rival that learns or reacts in Python.
        ControllerError: If a rival's controller fails, here or later.
    """

    def __init__(
        self,
        scenario: ScenarioSource = "parallel-flights",
        *,
        action: str = "prices",
        reviews: int | None = None,
        customers: str = "training",
        overbook: str | float | None = None,
        plugins: Plugins = (),
        capacity: float = 1.0,
        demand: float = 1.0,
        overrides: Overrides = (),
        fares: FareFactors = 1.0,
        drop: Iterable[str] = (),
        rivals: Rivals = (),
        render_mode: None = None,
    ) -> None:
        if not isinstance(customers, str) or customers not in FAMILIES:
            raise InputError(f"Unknown customers '{customers}'. {suggest(str(customers), FAMILIES)}")
        if render_mode is not None:
            raise InputError("The environment draws nothing, so leave out render_mode. compare has a policy's charts.")
        agent = Agent(action, reviews, overbook)
        self.scenario = load_scenario(
            scenario, capacity=capacity, demand=demand, overrides=overrides, fares=fares, drop=drop, rivals=rivals
        )
        with located(scenario):
            self._seller = _seller_for(agent, self.scenario, Registry(plugins))
        self._agent = agent = cast(Agent, self._seller.controller)
        self._family = FAMILIES[customers]
        self._episode: _Episode | None = None
        self._departures: Departures | None = None
        self._departure: Departure | None = None

        self.observation_space = agent.observations.space()
        self.action_space = agent.actions.space()
        self.leg_ids = list(self._seller.problem.leg_ids)
        self.product_ids = list(self._seller.problem.product_ids)
        self.review_times = list(agent.review_times)
        self.observation_names = agent.observations.names
        self.observation_scale = agent.observations.scale.copy()
        self.action_meanings = agent.actions.meanings

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """Open sales for replication 0 of `seed`, or without a seed for the next replication.

        `options={"replication": n}` goes to that one instead. Raises InputError for any other option.
        """
        replication = _replication_in(options or {})
        super().reset(seed=seed)
        if seed is not None:
            self._go_to(seed, replication or 0)
        elif self._episode is None:
            self._go_to(int(self.np_random.integers(LARGEST_SEED)), replication or 0)
        elif replication is not None:
            self._go_to(self._episode.seed, replication)
        else:
            self._episode = _Episode(self._episode.seed, self._episode.replication + 1, actions=[])
        return self._seen(self._open_sales())

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Sell under `action`, clipped to the action space, until the next review or departure.

        Raises ValueError for an action of the wrong shape or with NaN or infinity in it. The episode can then go on.
        """
        departure = self._departure
        if self._episode is None or departure is None or departure.has_left:
            raise gymnasium.error.ResetNeeded("No departure is on sale. Call reset before the next step.")
        checked = self._agent.actions.checked(action)
        self._episode.actions.append(checked)
        reward = departure.sell_under(checked)
        observation, info = self._seen(departure)
        is_truncated = False
        return observation, reward, departure.has_left, is_truncated, info

    def controller(self, policy: Callable[[Observation], ArrayLike]) -> Policy:
        """A controller for `compare` that asks `policy` for each action, with this environment's options."""
        return Policy(policy, self._agent.action, self._agent.reviews, self._agent.overbook)

    def __getstate__(self) -> dict[str, Any]:
        """A departure's arrays are views of each other, which no copy keeps. So a copy plays the episode again."""
        return vars(self) | {"_departures": None, "_departure": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._episode is None:
            return
        seed, replication, actions = self._episode
        self._go_to(seed, replication)
        self._open_sales()
        for action in actions:
            self.step(action)

    def _go_to(self, seed: int, replication: int) -> None:
        self._departures = Departures(self._seller, seed, self._family, replication)
        self._episode = _Episode(seed, replication, actions=[])

    def _open_sales(self) -> Departure:
        assert self._departures is not None
        self._departure = None  # in case a rival fails to start
        self._departure = self._departures.open_next()
        return self._departure

    def _seen(self, departure: Departure) -> tuple[Observation, Info]:
        state = departure.state
        return self._agent.observations.of(state), {"time": state.time, "replication": state.replication}


def _seller_for(agent: Agent, scenario: Scenario, registry: Registry) -> Seller:
    """Prepare the agent and its rivals, as a study does. Raises InputError for a rival that cannot be paused."""
    entry = check_entry(scenario, agent, registry)
    truth = Problem(scenario)
    rivals = prepare_rivals(truth, check_rivals(scenario, registry))
    seller, _ = prepare(truth, entry, rivals)
    for rival in rivals:
        if rival.learner or any(rival is reacting for reacting in seller.reacting):
            fault = "learns from past departures" if rival.learner else "reacts to each shopper or event in Python"
            raise InputError(
                f"The rival's controller '{rival.name}', {fault}, which the environment cannot play. Train against "
                f"another, as with rivals={{'{rival.carrier.name}': 'emsr-b'}}. The policy can then meet it in compare."
            )
    return seller


def _replication_in(options: dict[str, Any]) -> int | None:
    for key in options:
        if key != "replication":
            raise InputError(f"reset has no option '{key}'. {suggest(str(key), ['replication'])}")
    replication = options.get("replication")
    if replication is None:
        return None
    if not (isinstance(replication, Integral) and 0 <= int(replication) < MOST_REPLICATIONS):
        raise InputError(f"replication must be a whole number from 0 to {MOST_REPLICATIONS - 1:,}, not {replication}.")
    return int(replication)
