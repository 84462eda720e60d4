"""Who comes to shop, and their tastes. Only the engine sees the true population."""

from dataclasses import dataclass

import numpy as np

from booksim.model.arrays import Floats, Ints
from booksim.model.schema.parts import Uncertainty
from booksim.model.tastes import Tastes


@dataclass(eq=False)
class Population:
    """All that a departure's customers are drawn from."""

    segment_ids: list[str]
    tastes: Tastes
    per_period: bool
    """Whether at most one customer comes at each whole time. Otherwise arrivals are Poisson."""
    edges: Floats
    """The edges of the time slices, from 0 to the horizon."""
    rates: Floats
    """Arrivals a time unit, by slice and segment."""
    market: Ints
    """By segment: the market whose demand factor it shares."""
    market_count: int
    uncertainty: Uncertainty
    cancel: Floats
    """By segment: the chance that a booking is cancelled."""
    no_show: Floats
    """By segment: the chance that a passenger who has not cancelled stays away."""

    @property
    def horizon(self) -> float:
        """The time of departure."""
        return float(self.edges[-1])

    def demand(self, time: float = 0.0, until: float = np.inf) -> Floats:
        """By segment, the expected arrivals from `time` to `until`."""
        return np.diff(np.clip(self.edges, time, until)) @ self.rates
