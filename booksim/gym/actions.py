"""What an agent may do at a review, and the rule that carries it out."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Generic, Self, TypeVar

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete, Space
from numpy.typing import ArrayLike

from booksim.control.rules.nested_limits import NestedLimits
from booksim.control.rules.seat_prices import BidPrices
from booksim.errors import InputWarning
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, ints, starts
from booksim.model.limit_table import nesting_order
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import fixed_prices
from booksim.optimize.limits.nesting import Nesting

OwnRule = TypeVar("OwnRule", BidPrices, NestedLimits)

HEADROOM = 1.01
"""The highest seat price over a leg's dearest fare. At just that fare, the product would break even and stay open."""
LIKE_MONEY = 20.0
"""An action above this is more likely a price in money than exploration that has strayed beyond 1."""


class Actions(ABC, Generic[OwnRule]):
    """One kind of action. Each has a number for every leg.

    Attributes:
        meanings: By leg id, what its number stands for.
    """

    meanings: dict[str, Any]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """It never changes, so replications share it."""
        return self

    @abstractmethod
    def space(self) -> Space[Any]:
        """All the actions."""

    @abstractmethod
    def checked(self, action: ArrayLike) -> Floats:
        """A copy, clipped to the space. Raises ValueError for a wrong shape, or a number that means nothing."""

    @abstractmethod
    def open_rule(self) -> OwnRule:
        """A new rule that closes nothing."""

    @abstractmethod
    def apply(self, action: Floats, rule: OwnRule) -> None:
        """Write a checked action into a rule from `open_rule`, which spares the engine taking on a new one."""


class SeatPrices(Actions[BidPrices]):
    """From 0 to 1, each leg's seat price as a share of its highest, which `meanings` gives in money."""

    def __init__(self, problem: Problem) -> None:
        dearest_fare = np.zeros(len(problem.leg_ids))
        np.maximum.at(dearest_fare, problem.network.route, problem.supply.fare[problem.route_product])
        self._highest = HEADROOM * dearest_fare
        self.meanings = dict(zip(problem.leg_ids, self._highest.tolist(), strict=True))

    def space(self) -> Box:
        return Box(0.0, 1.0, self._highest.shape, np.float32)

    def checked(self, action: ArrayLike) -> Floats:
        shares = numbers("action", action, len(self._highest), "leg")
        if shares.max() > LIKE_MONEY:
            warnings.warn(
                "An action is far above 1, and is taken as 1, which closes its leg. If it is a price in money, "
                "divide it by the leg's entry in the environment's action_meanings.",
                InputWarning,
                stacklevel=1,
            )
        return np.minimum(np.maximum(shares, 0.0), 1.0)

    def open_rule(self) -> BidPrices:
        return BidPrices(fixed_prices(np.zeros(len(self._highest))))

    def apply(self, action: Floats, rule: BidPrices) -> None:
        np.multiply(action, self._highest, out=rule.table.prices)


class LowestClasses(Actions[NestedLimits]):
    """Each leg's lowest open class, counted from 1 at the top of those that it sells. 0 closes the leg.

    `meanings` lists the classes by that number, with None for 0.
    """

    def __init__(self, problem: Problem) -> None:
        order = nesting_order(problem.scenario)
        place = ints(order.index(name) for name in problem.class_ids)
        network = problem.network
        place_on_route = place[network.fare_class[problem.route_product]]
        # A bucket is a class that a leg sells. They are in order of leg, and then from the top of the nest down.
        pairs, bucket = np.unique(network.route * len(order) + place_on_route, return_inverse=True)
        self._bucket_leg, bucket_place = np.divmod(pairs, len(order))
        self._classes_sold = np.bincount(self._bucket_leg, minlength=len(problem.leg_ids))
        bucket_start = starts(self._classes_sold)
        self._least_to_open = 1 + np.arange(len(pairs)) - bucket_start[self._bucket_leg]
        self._nesting = Nesting(
            times=np.zeros(1),
            bucket_start=bucket_start,
            bucket=bucket,
            label=np.argsort(place)[bucket_place],
            by_class=True,
            protected=np.zeros((1, len(pairs))),
        )
        self.meanings = {leg: [None] for leg in problem.leg_ids}
        for leg, own_place in zip(self._bucket_leg, bucket_place, strict=True):
            self.meanings[problem.leg_ids[leg]].append(order[own_place])

    def space(self) -> MultiDiscrete:
        return MultiDiscrete(self._classes_sold + 1)

    def checked(self, action: ArrayLike) -> Floats:
        lowest_open = numbers("action", action, len(self._classes_sold), "leg")
        is_fraction = lowest_open != np.floor(lowest_open)
        if is_fraction.any():
            leg = int(is_fraction.argmax())
            raise ValueError(f"action[{leg}] is {lowest_open[leg]:g}, but must be the whole number of a class")
        clipped: Floats = np.minimum(np.maximum(lowest_open, 0.0), self._classes_sold)
        return clipped

    def open_rule(self) -> NestedLimits:
        return NestedLimits(self._nesting._replace(protected=self._nesting.protected.copy()))

    def apply(self, action: Floats, rule: NestedLimits) -> None:
        is_open = action[self._bucket_leg] >= self._least_to_open
        rule.nesting.protected[0] = np.where(is_open, 0.0, np.inf)  # the seats that are kept from each bucket


ACTIONS: dict[str, type[SeatPrices | LowestClasses]] = {"prices": SeatPrices, "classes": LowestClasses}
"""By the value of the option `action`."""
