"""Simulation for controllers that tune themselves, on the demand they believe in and on streams of their own."""

from collections.abc import Sequence

import numpy as np

from booksim.control.controller import Controller
from booksim.control.rules import Rule
from booksim.control.state import State
from booksim.engine.compiled import play_compiled
from booksim.engine.randomness import TUNING, root_key
from booksim.engine.stage import Entrant, build_stage
from booksim.engine.streams import in_portions
from booksim.engine.tally import PROFILED, net_revenue
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem


class Rehearsal:
    """Plays practice departures, each call on new ones. No study is ever scored on them, whatever its seed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.customers = float(problem.segment_demand().sum())
        """The mean number in one departure."""
        self._stage, self._root = build_stage(problem, problem, sees_segments=False), root_key(0, TUNING)
        self._next = PROFILED

    def revenues(self, rivals: Sequence[Rule | Controller], departures: int) -> Floats:
        """Revenue by rival and departure, all on the same customers. Controllers must be prepared, and use a rule."""
        entrants = [
            Entrant("rehearsal", _as_controller(rival), self.problem, self.problem, self._stage) for rival in rivals
        ]
        parts = [
            [net_revenue(play_compiled(entrant, customers, 0, first).totals) for entrant in entrants]
            for first, customers in in_portions(self.problem, self._root, self._next, self._next + departures)
        ]
        self._next += departures
        return np.concatenate(parts, axis=1)

    def seats_left(self, rule: Rule, times: Sequence[float], departures: int) -> Ints:
        """Seats left by departure, time and leg, at increasing times within the horizon."""
        seen: list[Ints] = []

        class Watcher(Controller):
            def review(self, state: State) -> None:
                seen.append(state.seats.copy())

        watcher = Watcher()
        watcher.rule, watcher.review_times = rule, times
        self.revenues([watcher], departures)
        return np.array(seen).reshape(departures, len(times), -1)


def _as_controller(rival: Rule | Controller) -> Controller:
    if isinstance(rival, Controller):
        return rival
    controller = Controller()
    controller.rule = rival
    return controller
