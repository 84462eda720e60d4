"""Simulation for controllers that tune themselves, on the demand they believe in and on streams of their own."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from booksim.control.controller import Controller, overrides
from booksim.control.rules import RULE_CLASSES, Rule
from booksim.control.rules.backup import BackupSeats
from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.control.state import State
from booksim.engine.compiled_engine import Crowd, play_compiled
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import TUNING, root_key
from booksim.engine.sellers.airline import Airline, Outlet, build_outlet
from booksim.engine.sellers.seller import Marketplace, Seller, build_marketplace
from booksim.engine.tally import PROFILED, net_revenue
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem
from booksim.optimize.side_by_side import side_by_side, threads_at_most

T = TypeVar("T")

CUSTOMERS_A_PIECE = 20_000
"""About so many are played by a thread at a time."""


class Rehearsal:
    """Plays practice departures, each call on new ones. No study is ever scored on them, whatever its seed.

    Args:
        problem: What `prepare` was given. The customers are those that it expects.
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"Rehearsal needs the problem that `prepare` was given, not a {type(problem).__name__}")
        if problem.has_rivals:
            raise ValueError("Rehearsal needs the problem that `prepare` was given, which holds one airline")
        self.problem = problem
        self.customers = float(problem.segment_demand().sum())
        """The mean number in one departure."""
        self._marketplaces: dict[bool, Marketplace] = {}
        self._outlets: dict[bool, Outlet] = {}
        self._inspector = Inspector(problem)
        self._root = root_key(0, TUNING)
        self._next = PROFILED  # the replications before it take a slower path

    def revenues(self, rivals: Sequence[Rule | Controller], departures: int) -> Floats:
        """Play several policies on the same new customers.

        Args:
            rivals: Rules, or controllers that are prepared and use a rule.
            departures: How many to play.

        Returns:
            Net revenue, with a row for each policy and a column for each departure.

        Raises:
            ValueError: For bad arguments.
            ControllerError: For a rule that does not fit the problem.
        """
        if isinstance(rivals, (*RULE_CLASSES, Controller)) or not (rivals := list(rivals)):
            raise ValueError("rivals must be a list of one or more rules or controllers")
        _check_departures(departures)
        sellers = [self._seller(rival) for rival in rivals]
        parts = self._in_pieces(rivals, departures, partial(self._play, sellers))
        return np.concatenate(parts, axis=1)

    def seats_left(self, rule: Rule, times: Sequence[float], departures: int) -> Ints:
        """Seats left by departure, time and leg, at increasing times within the horizon. Raises as `revenues` does."""
        moments = np.array(times, np.float64).ravel()
        is_rising = (np.diff([*moments, self.problem.horizon]) > 0).all()
        if not (len(moments) and moments[0] >= 0 and is_rising):
            raise ValueError(
                f"times is {np.array2string(moments, threshold=8)}, but must rise from 0 or later to below the "
                f"horizon of {self.problem.horizon:g}"
            )
        _check_departures(departures)

        def watch(first: int, last: int) -> list[Ints]:
            seen: list[Ints] = []

            class Watcher(Controller):
                def start(self, state: State) -> None:
                    state.request_review(moments[0])  # review_times would skip time 0

                def review(self, state: State) -> None:
                    seen.append(state.seats.copy())

            watcher = _holding(rule, Watcher())
            watcher.review_times = moments.tolist()
            self._play([self._seller(watcher)], first, last)
            return seen

        parts = self._in_pieces([rule], departures, watch)
        return np.concatenate(parts).reshape(departures, len(moments), -1)

    def _in_pieces(
        self, rivals: Sequence[Rule | Controller], departures: int, play: Callable[[int, int], T]
    ) -> list[T]:
        """Share the next departures out among threads. `play` gets the numbers from the first up to the second."""
        first = self._next
        self._next += departures
        piece = math.ceil(CUSTOMERS_A_PIECE / (self.customers + 1))

        def play_piece(_: None, own: slice) -> T:
            return play(first + own.start, first + own.stop)

        only_rules = all(type(rival) in RULE_CLASSES for rival in rivals)
        with threads_at_most(None if only_rules else 1):  # a plug-in's own code may not be fit for threads
            return side_by_side(play_piece, lambda: None, departures, piece)

    def _play(self, sellers: list[Seller], first: int, last: int) -> Floats:
        parts = []
        for begin, customers in in_portions(self.problem.population, self._root, first, last):
            crowd = Crowd(customers)
            tallies = [play_compiled(seller, crowd.met_by(seller), 0, begin) for seller in sellers]
            parts.append([net_revenue(tally.totals) for tally in tallies])
        return np.concatenate(parts, axis=1)

    def _seller(self, rival: Rule | Controller) -> Seller:
        controller = rival if isinstance(rival, Controller) else _holding(rival, Controller())
        if overrides(controller, "offer", "on_event"):
            raise ValueError(
                f"{type(controller).__name__} overrides offer or on_event, which a rehearsal never calls. Use a rule"
            )
        sees_segments = bool(controller.sees_segments)
        problem = self.problem
        carrier = problem.carriers[0]
        if sees_segments not in self._outlets:
            self._outlets[sees_segments] = build_outlet(problem, problem, carrier, sees_segments)
        airline = Airline("rehearsal", controller, problem, carrier, self._outlets[sees_segments], self._inspector)
        if sees_segments not in self._marketplaces:
            self._marketplaces[sees_segments] = build_marketplace(problem, [airline])
        return Seller(problem, [airline], self._marketplaces[sees_segments])


def _check_departures(departures: int) -> None:
    if not isinstance(departures, int | np.integer) or departures < 1:
        raise ValueError(f"departures is {departures!r}, but must be a whole number of at least 1")


def _holding(rule: Rule, controller: Controller) -> Controller:
    """Give a controller the rule, with leave to do all that the rule needs."""
    controller.rule = rule
    controller.sets_prices = isinstance(rule, OfferSchedule)
    controller.sees_segments = isinstance(rule, BackupSeats)
    return controller
