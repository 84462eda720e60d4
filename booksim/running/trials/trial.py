"""One trial of one seller: departure after departure, with each learner planning on those before."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from booksim.activity import doing
from booksim.engine.compiled_engine import Crowd
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import root_key
from booksim.engine.recording import look_times, record_departure
from booksim.engine.sellers.seller import Seller, with_airlines
from booksim.engine.tally import Tally, combine
from booksim.errors import ControllerError
from booksim.learning.forecasting.past import period_edges
from booksim.model.arrays import Floats
from booksim.running.trials.course import course_row
from booksim.running.trials.layout import Layout
from booksim.running.trials.learners import OPEN_DEPARTURES, LearningAirline

LOOKS_A_PERIOD = 3
"""How often in each review period all markets are looked at. Each is looked at around its own sales too."""
TALLIES_AT_ONCE = 32
"""They are added up so many at a time, which keeps the memory flat."""


class Trial:
    """It follows from the seed and its number alone, so any of its departures can be reached again.

    Attributes:
        played: How many departures it has had, the warm-up included.
    """

    def __init__(self, seller: Seller, engine: str, seed: int, layout: Layout, number: int) -> None:
        self.number = number
        self.played = 0
        self._seller = seller
        self._engine = engine
        self._seed = seed
        self._layout = layout
        scenario = seller.truth.scenario
        self._learners = {at: LearningAirline(own, scenario) for at, own in enumerate(seller.airlines) if own.learner}
        self._looks = _looks(seller)
        self._is_planned = False

    def next_seller(self) -> Seller:
        """The airlines as they meet the next departure. Raises ControllerError or InputError."""
        if not self._is_planned:
            airlines = list(self._seller.airlines)
            for at, learner in self._learners.items():
                learner.plan()
                airlines[at] = learner.airline
            self._seller = with_airlines(self._seller, airlines)
            self._is_planned = True
        return self._seller

    def play(self, until: int) -> Iterator[tuple[Seller, Tally]]:
        """Play on until it has had so many departures, and yield each."""
        for first, last in self._ranges(until):
            for begin, customers in in_portions(self._seller.truth.population, root_key(self._seed), first, last):
                crowd = Crowd(customers)
                for row in range(customers.replications):
                    with doing(f"trial {self.number}, departure {self.played + 1} of {until}"):
                        yield self._depart(crowd, row, begin + row)

    def _ranges(self, until: int) -> list[tuple[int, int]]:
        """The replication numbers still to play: of the warm-up, and then of the scored departures."""
        warm_up = self._layout.warm_up
        first_warm_up, _ = self._layout.warm_up_range(self.number)
        first_scored = self.number * self._layout.length
        return [
            (first_warm_up + self.played, first_warm_up + min(until, warm_up)),
            (first_scored + max(self.played - warm_up, 0), first_scored + until - warm_up),
        ]

    def _depart(self, crowd: Crowd, row: int, replication: int) -> tuple[Seller, Tally]:
        seller = self.next_seller()
        customers = crowd.met_by(seller) if self._engine == "compiled" else crowd.customers
        grid = look_times(seller, self._looks)
        try:
            tally, sales = record_departure(seller, self._engine, customers, row, self._seed, replication, grid)
        except ControllerError as error:
            if self.played >= self._layout.warm_up:
                raise
            raise ControllerError(
                f"{error} That is warm-up departure {self.played + 1} of trial {self.number}."
            ) from error
        for learner in self._learners.values():
            learner.see(sales)
        self.played += 1
        self._is_planned = False
        return seller, tally

    def skip_to(self, departure: int) -> Seller:
        """The airlines as they meet a departure that is still to come, counted from the first of the warm-up."""
        for _ in self.play(departure):
            pass
        return self.next_seller()


def _looks(seller: Seller) -> Floats:
    """The last of each period is just before its end."""
    looks = [np.zeros(1)]
    for airline in seller.airlines:
        if airline.learner:
            edges = airline.learner.blank.once(period_edges)
            looks += [np.linspace(begins, ends, LOOKS_A_PERIOD, endpoint=False) for begins, ends in pairwise(edges)]
            looks.append(edges - 1 if seller.truth.per_period else np.nextafter(edges, -np.inf))
    return np.unique(np.concatenate(looks))


def first_planned(seller: Seller, engine: str, seed: int) -> Seller:
    """The seller once its learners have made a plan. Their faults and their notes show before any trial begins."""
    return Trial(seller, engine, seed, Layout(1, OPEN_DEPARTURES), 0).skip_to(OPEN_DEPARTURES)


def play_trials(seller: Seller, engine: str, seed: int, layout: Layout, first: int, last: int) -> Tally:
    """The tally of replications `first` up to `last`, each played within its trial."""
    tallies: list[Tally] = []
    course = np.zeros((0, 0), np.int64)
    for number in range(first // layout.length, layout.trials(last)):
        trial = Trial(seller, engine, seed, layout, number)
        first_of_trial = number * layout.length
        if first > first_of_trial:  # which another range has counted, with the warm-up
            trial.skip_to(layout.warm_up + first - first_of_trial)
        for selling, tally in trial.play(layout.warm_up + min(layout.length, last - first_of_trial)):
            row = course_row(selling, tally)
            if not course.size:
                course = np.zeros((layout.warm_up + layout.length, len(row)), np.int64)
            course[trial.played - 1] += row
            if trial.played > layout.warm_up:
                tallies.append(tally)
            if len(tallies) == TALLIES_AT_ONCE:
                tallies = [combine(tallies)]
    return combine(tallies)._replace(course=course)
