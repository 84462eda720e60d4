"""The unit of work: every controller on a range of replications."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from booksim.engine.compiled_engine import Crowd, play_compiled
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import root_key
from booksim.engine.sellers.seller import Seller
from booksim.engine.sellers.sharing import left_unchanged
from booksim.engine.simpy_engine import play_simpy
from booksim.engine.tally import Tally, combine
from booksim.errors import InputError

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


def _play(seller: Seller, engine: str, crowd: Crowd, seed: int, first: int) -> Tally:
    if engine == "compiled" and seller.plays_in_bulk:  # so none of the controllers' code runs
        return play_compiled(seller, crowd.met_by(seller), seed, first)
    with contextlib.ExitStack() as guards:
        for airline in seller.airlines:
            if airline.acts_during_sales:
                guards.enter_context(left_unchanged(airline.name, airline.problem, airline.controller))
        if engine == "simpy":
            return play_simpy(seller, crowd.customers, seed, first)
        return play_compiled(seller, crowd.met_by(seller), seed, first)


@dataclass
class Job:
    """Prepared controllers. A worker gets this once, and then only ranges."""

    sellers: list[Seller]
    engines: list[str]
    seed: int

    def play(self, first: int, last: int) -> Batch:
        """Play a range, a few replications at a time so that memory does not depend on its length."""
        tallies: list[Tally] = []
        seconds = [0.0] * len(self.sellers)
        population = self.sellers[0].truth.population
        last_finished = time.perf_counter()
        for portion_first, customers in in_portions(population, root_key(self.seed), first, last):
            drawing_share = (time.perf_counter() - last_finished) / len(self.sellers)
            crowd = Crowd(customers)
            for at, (seller, engine) in enumerate(zip(self.sellers, self.engines, strict=True)):
                started = time.perf_counter()
                tally = _play(seller, engine, crowd, self.seed, portion_first)
                if portion_first == first:
                    tallies.append(tally)
                else:
                    tallies[at] = combine([tallies[at], tally])
                last_finished = time.perf_counter()
                seconds[at] += drawing_share + last_finished - started
        return Batch(first, last, tallies, seconds)
