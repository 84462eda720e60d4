"""How a study's replications are laid out in trials."""

import math
from typing import NamedTuple

from booksim.model.schema.learning import Learning

FEWEST_TRIALS = 4
"""Intervals come from the differences between trials, and would be very wide with fewer."""
USUAL_TRIALS = 10
USUAL_LENGTH = 100
"""More trials are added, up to the usual number, only as each can have this many departures to repay its warm-up."""
LONGEST = 1000
"""Beyond this, there are more trials, for a cluster to share."""
FIRST_WARM_UP = 2**24
"""Warm-up departures are numbered from here, beyond any study's replications."""


class Layout(NamedTuple):
    """Replication r is scored in trial r // length. A study without learning has trials of one, with no warm-up."""

    length: int = 1
    warm_up: int = 0

    @classmethod
    def of(cls, settings: Learning, replications: int, may_grow: bool) -> "Layout":
        """`may_grow` says that more replications may follow, until they are precise enough."""
        if may_grow and settings.trials is None:
            return cls(USUAL_LENGTH, settings.warm_up)
        usual = min(max(replications // USUAL_LENGTH, FEWEST_TRIALS), USUAL_TRIALS)
        trials = settings.trials or max(usual, math.ceil(replications / LONGEST))
        return cls(math.ceil(replications / trials), settings.warm_up)

    def trials(self, replications: int) -> int:
        """How many there are. The last may be shorter."""
        return math.ceil(replications / self.length)

    def warm_up_range(self, trial: int) -> tuple[int, int]:
        """The numbers of a trial's warm-up departures, from the first up to the second."""
        first = FIRST_WARM_UP + trial * self.warm_up
        return first, first + self.warm_up
