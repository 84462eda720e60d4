"""The unit of work: every controller on a range of replications."""

import time
from dataclasses import dataclass
from typing import NamedTuple

from booksim.engine.compiled import play_compiled
from booksim.engine.randomness import root_key
from booksim.engine.stage import Entrant
from booksim.engine.streams import draw_customers
from booksim.engine.tally import Tally, combine
from booksim.engine.world import play_simpy
from booksim.errors import InputError

CUSTOMERS_AT_ONCE = 100_000


class Batch(NamedTuple):
    """The results of replications `first` up to `last`, by controller."""

    first: int
    last: int
    tallies: list[Tally]
    seconds: list[float]
    """Each includes an equal share of the time spent drawing customers."""


def choose_engine(entrant: Entrant, engine: str) -> str:
    """The engine for a controller. Raises InputError if it cannot run on the one asked for."""
    if engine == "compiled" and entrant.reacts:
        raise InputError(f"Controller '{entrant.name}' reacts in Python, so it needs SimPy. Use --engine auto.")
    return "simpy" if entrant.reacts or engine == "simpy" else "compiled"


@dataclass
class Job:
    """Prepared controllers. A worker gets this once, and then only ranges."""

    entrants: list[Entrant]
    engines: list[str]
    seed: int

    def play(self, first: int, last: int) -> Batch:
        """Play a range, a few replications at a time so that memory does not depend on its length."""
        truth, root = self.entrants[0].truth, root_key(self.seed)
        step = max(1, int(CUSTOMERS_AT_ONCE / (truth.segment_demand().sum() + 10)))
        tallies: list[Tally] = []
        seconds = [0.0] * len(self.entrants)
        for begin in range(first, last, step):
            started = time.perf_counter()
            customers = draw_customers(truth, root, begin, min(begin + step, last))
            drawing = (time.perf_counter() - started) / len(seconds)
            for at, (entrant, engine) in enumerate(zip(self.entrants, self.engines, strict=True)):
                started = time.perf_counter()
                tally = (play_simpy if engine == "simpy" else play_compiled)(entrant, customers, self.seed, begin)
                tallies[at : at + 1] = [combine([tallies[at], tally]) if begin > first else tally]
                seconds[at] += drawing + time.perf_counter() - started
        return Batch(first, last, tallies, seconds)
