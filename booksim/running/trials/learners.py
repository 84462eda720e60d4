"""One learning airline within a trial: its past, and the plan that it makes from that."""

import contextlib
import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from booksim.control.controller import Controller, overrides
from booksim.control.rules.checks.inspector import Inspector
from booksim.engine.sellers.admission import prepared_rule
from booksim.engine.sellers.airline import Airline
from booksim.engine.sellers.failures import describe_failure
from booksim.engine.sellers.sharing import fresh_copy
from booksim.errors import ControllerError, InputError
from booksim.learning.forecasting.past import Departure, Past, departure_of
from booksim.learning.forecasting.problems import problem_of
from booksim.learning.sales import Sales
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.optimize.limits.overbooking import booking_allowance

OPEN_DEPARTURES = 3
"""Everything is open for so many departures, before the first plan."""
EARLY_GROWTH = 3
"""An early plan rests on few departures, and lasts for at most so many times as many, whatever `renew` says."""
ALLOWANCE_RENEWAL = 26
"""Overbooking limits take long to set and follow show rates that move slowly, so they stand for so many departures."""


class LearningAirline:
    """It starts with everything open.

    Attributes:
        airline: As it sells the next departure.
    """

    def __init__(self, prepared: Airline, scenario: Scenario) -> None:
        assert prepared.learner is not None
        self._learner = learner = prepared.learner
        self._settings = scenario.learning
        self._bias = scenario.forecast
        self._forecaster = copy.deepcopy(learner.forecaster)
        self._past = deque[Departure](maxlen=self._settings.history)
        self._departures = 0
        self._plan_due = self._allowance_due = OPEN_DEPARTURES
        self.airline = _with_plan(prepared, Controller(), learner.blank)

    def see(self, sales: Sales) -> None:
        """Take in all carriers' sales of a departure, of which it keeps its own."""
        self._past.append(departure_of(self._learner.blank, sales.part(self.airline.carrier.products)))
        self._departures += 1

    def plan(self) -> None:
        """Plan for the next departure, if that is due. Raises ControllerError or InputError."""
        learner = self._learner
        if self._departures < self._plan_due:
            return
        self._plan_due = self._departures + min(learner.renewal, EARLY_GROWTH * self._departures)
        past = Past(learner.blank, self._settings, tuple(self._past), self._departures, learner.contested)
        with self._blaming("its forecaster failed"):
            problem = problem_of(past, self._forecaster.forecast(past), self._bias)
        self._overbook(problem)
        with self._blaming("it failed while preparing"):
            controller = fresh_copy(learner.controller)
            controller.prepare(problem)
        has_idle_reviews = controller.fixed_plan or not overrides(controller, "review")
        if has_idle_reviews and not len(controller.review_times):
            controller.review_times = past.edges[:-1].tolist()  # at which the log shows the forecast
        controller.notes = [*controller.notes, *self._forecaster.notes]
        self.airline = _with_plan(self.airline, controller, problem)
        prepared_rule(self.airline)

    def _overbook(self, problem: Problem) -> None:
        problem.allowance = self.airline.problem.allowance
        if self._learner.overbooking_limit == "auto" and self._departures >= self._allowance_due:
            problem.allowance = booking_allowance(problem, "auto")
            self._allowance_due = self._departures + min(ALLOWANCE_RENEWAL, EARLY_GROWTH * self._departures)

    @contextlib.contextmanager
    def _blaming(self, what: str) -> Iterator[None]:
        name = self.airline.name
        try:
            yield
        except InputError as error:
            raise InputError(f"Controller '{name}': {error}") from error
        except Exception as error:
            raise ControllerError(
                f"Controller '{name}', after {self._departures} departures: {what}: {describe_failure(error)}."
            ) from error


def _with_plan(airline: Airline, controller: Controller, problem: Problem) -> Airline:
    outlet = airline.outlet._replace(network=airline.outlet.network._replace(fare=problem.network.fare))
    return replace(airline, controller=controller, problem=problem, outlet=outlet, inspector=Inspector(problem))
