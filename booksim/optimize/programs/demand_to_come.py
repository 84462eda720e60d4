"""A store of the demand still to come, for programs that are solved again at the same times in every replication."""

from collections.abc import Callable

from booksim.model.arguments import check_time
from booksim.model.arrays import Floats

MOST_NUMBERS = 2_000_000
"""The store is emptied once it holds more numbers than this, which is 16 MB."""
MOST_TIMES = 5_000
"""Or more times than this, since a controller that solves at each arrival never asks for one twice."""


class DemandToCome:
    """Remembers what `forecast` returns for each time. `at_opening` stands for its answer at time 0."""

    def __init__(self, forecast: Callable[[float], Floats], at_opening: Floats) -> None:
        self._forecast = forecast
        self._at_opening = at_opening
        self._known: dict[float, Floats] = {}

    def at(self, time: float) -> Floats:
        """The demand from `time` on, which the caller must not change. Raises ValueError for an impossible time."""
        if time == 0:
            return self._at_opening
        if time not in self._known:
            check_time(time)
            times = len(self._known)
            if times > MOST_TIMES or times * len(self._at_opening) > MOST_NUMBERS:
                self._known.clear()
            self._known[time] = self._forecast(time)
        return self._known[time]
