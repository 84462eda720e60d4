"""The unit of work: every controller on a range of replications."""

import contextlib
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from booksim.engine.compiled_engine import Crowd, play_compiled
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import root_key
from booksim.engine.sellers.seller import Seller
from booksim.engine.sellers.sharing import left_unchanged
from booksim.engine.simpy_engine import play_simpy
from booksim.engine.tally import Tally, combine
from booksim.errors import InputError
from booksim.running.trials.layout import Layout
from booksim.running.trials.trial import play_trials

Range = tuple[int, int]
"""Replications from the first number up to, but without, the second."""


def replications_in(ranges: Iterable[Range]) -> int:
    """How many replications the ranges hold."""
    return sum(last - first for first, last in ranges)


class Batch(NamedTuple):
    """The results of replications `first` up to `last`, by controller."""

    first: int
    last: int
    tallies: list[Tally]
    seconds: list[float]
    """Each includes an equal share of the time spent drawing customers."""

    @property
    def replications(self) -> int:
        """How many it holds."""
        return self.last - self.first


def choose_engine(seller: Seller, engine: str) -> str:
    """The engine for a controller. Raises InputError if it cannot run on the one asked for."""
    if engine == "compiled" and seller.reacting:
        name = seller.reacting[0].name
        raise InputError(f"Controller '{name}' reacts in Python, so it needs SimPy. Use --engine auto.")
    return "simpy" if seller.reacting or engine == "simpy" else "compiled"


@contextlib.contextmanager
def _guarded(seller: Seller) -> Iterator[None]:
    """Afterwards, raise ControllerError if a controller has changed what it shares with others."""
    with contextlib.ExitStack() as guards:
        for airline in seller.airlines:
            if airline.learner:
                guards.enter_context(left_unchanged(airline.name, airline.learner.blank))
            elif airline.acts_during_sales:
                guards.enter_context(left_unchanged(airline.name, airline.problem, airline.controller))
        yield


def _play(seller: Seller, engine: str, crowd: Crowd, seed: int, first: int) -> Tally:
    with _guarded(seller):
        if engine == "simpy":
            return play_simpy(seller, crowd.customers, seed, first)
        return play_compiled(seller, crowd.met_by(seller), seed, first)


@dataclass
class Job:
    """Prepared controllers. A worker gets this once, and then only ranges."""

    sellers: list[Seller]
    engines: list[str]
    seed: int
    layout: Layout = field(default_factory=Layout)

    @property
    def has_trials(self) -> bool:
        """Whether a range must be played from the start of its trial."""
        return any(seller.learns for seller in self.sellers)

    def play(self, first: int, last: int) -> Batch:
        """Play a range for every controller."""
        tallies: dict[int, Tally] = {}
        seconds = [0.0] * len(self.sellers)
        self._play_together(
            [at for at, seller in enumerate(self.sellers) if not seller.learns], (first, last), tallies, seconds
        )
        for at, seller in enumerate(self.sellers):
            if seller.learns:
                started = time.perf_counter()
                with _guarded(seller):
                    tallies[at] = play_trials(seller, self.engines[at], self.seed, self.layout, first, last)
                seconds[at] = time.perf_counter() - started
        return Batch(first, last, [tallies[at] for at in range(len(self.sellers))], seconds)

    def _play_together(
        self, sellers: list[int], numbers: Range, tallies: dict[int, Tally], seconds: list[float]
    ) -> None:
        """A few replications at a time, so that memory does not depend on how many there are."""
        if not sellers:
            return
        population = self.sellers[0].truth.population
        last_finished = time.perf_counter()
        for portion_first, customers in in_portions(population, root_key(self.seed), *numbers):
            drawing_share = (time.perf_counter() - last_finished) / len(sellers)
            crowd = Crowd(customers)
            for at in sellers:
                started = time.perf_counter()
                tally = _play(self.sellers[at], self.engines[at], crowd, self.seed, portion_first)
                tallies[at] = combine([tallies[at], tally]) if at in tallies else tally
                last_finished = time.perf_counter()
                seconds[at] += drawing_share + last_finished - started
