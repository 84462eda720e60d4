"""How a passenger can go on from each flight: by staying aboard, or by changing to another of the same seller."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

from booksim.errors import some_of
from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.parts import Connections, Seller
from booksim.readers.airline.timetable.flights import Flight
from booksim.readers.cells.times import HOUR

MAX_PATHS = 1_000_000
LONGEST_HALT_OVERNIGHT = 6 * HOUR
"""A flight number that goes on only the next day, and later than this, is a new flight."""


class Step(NamedTuple):
    """An onward flight, by its place in the timetable, and the minutes on the ground before it."""

    flight: int
    wait: float


class ConnectionGraph:
    """The steps from each flight, found when they are first needed. Raises ScenarioError if there are too many ways."""

    def __init__(self, flights: list[Flight], rules: Connections) -> None:
        self.flights = flights
        self.rules = rules
        self._boards = defaultdict[tuple[Seller, str], list[int]](list)
        self._namesakes = defaultdict[tuple[str | None, ...], list[int]](list)
        for number in sorted(range(len(flights)), key=lambda number: (flights[number].departs, flights[number].row)):
            flight = flights[number]
            self._boards[flight.seller, flight.leg.origin].append(number)
            self._namesakes[(*_number_of(flight), flight.leg.origin)].append(number)
        self.aboard = {number: step for number, flight in enumerate(flights) if (step := self._next_leg(flight))}
        """By flight: the next leg of the same flight number."""
        self._changes: dict[int, list[Step]] = {}
        self._paths: dict[tuple[int, int], int] = {}

        first_flights = [number for number, flight in enumerate(flights) if flight.day == 0]
        if rules.max_stops > 0:  # before the steps fill the memory
            _check_path_count(sum(len(self._window(flights[number])) for number in first_flights))
        paths = 0
        for number in first_flights:
            paths += self._count_paths(number, rules.max_stops)
            _check_path_count(paths)

    def _next_leg(self, inbound: Flight) -> Step | None:
        lands = inbound.departs + inbound.minutes
        for number in self._namesakes.get((*_number_of(inbound), inbound.leg.destination), ()):
            onward = self.flights[number]
            wait = onward.departs - lands
            if wait >= 0 and onward.leg is not inbound.leg:
                is_same_day = wait <= onward.local_departure
                return Step(number, wait) if is_same_day or wait <= LONGEST_HALT_OVERNIGHT else None
        return None

    def _window(self, inbound: Flight) -> range:
        """The places on the board at its destination of the departures that a passenger off a flight can catch."""
        board = self._boards[inbound.seller, inbound.leg.destination]
        lands = inbound.departs + inbound.minutes

        def time_of(number: int) -> float:
            return self.flights[number].departs

        first = bisect_left(board, lands + self.rules.min_minutes, key=time_of)
        return range(first, bisect_right(board, lands + self.rules.max_minutes, key=time_of))

    def changes(self, number: int) -> list[Step]:
        """The flights that a passenger off this one can change to: each leg once, at its first departure."""
        if number not in self._changes:
            inbound = self.flights[number]
            lands = inbound.departs + inbound.minutes
            board = self._boards[inbound.seller, inbound.leg.destination]
            rows_met = {self.flights[self.aboard[number].flight].row} if number in self.aboard else set()
            steps = self._changes[number] = []
            for place in self._window(inbound):
                onward = self.flights[board[place]]
                if onward.row not in rows_met:
                    rows_met.add(onward.row)
                    steps.append(Step(board[place], onward.departs - lands))
        return self._changes[number]

    def _count_paths(self, number: int, changes_left: int) -> int:
        """The ways on from boarding a flight. Those that pass an airport twice count too."""
        if (number, changes_left) not in self._paths:
            paths = 0
            for ridden in self._ride(number):
                onward = self.changes(ridden) if changes_left else ()
                paths += 1 + sum(self._count_paths(step.flight, changes_left - 1) for step in onward)
                _check_path_count(paths)
            self._paths[number, changes_left] = paths
        return self._paths[number, changes_left]

    def _ride(self, number: int) -> list[int]:
        """A flight and the legs that follow under its number, until one comes back to an airport."""
        ride = [number]
        visited = {self.flights[number].leg.origin, self.flights[number].leg.destination}
        while (step := self.aboard.get(ride[-1])) and self.flights[step.flight].leg.destination not in visited:
            ride.append(step.flight)
            visited.add(self.flights[step.flight].leg.destination)
        return ride

    def remarks(self) -> tuple[list[str], list[str]]:
        """A note on the flight numbers with several legs, and a warning of those whose legs don't follow each other."""
        legs = defaultdict[tuple[str | None, str], list[int]](list)
        for number, flight in enumerate(self.flights):
            if flight.day == 0:
                legs[_number_of(flight)].append(number)
        through = []
        apart = []
        for (_, name), own in legs.items():
            halts = sum(number in self.aboard for number in own)
            if len(own) > 1 and halts:
                through.append(name)
            if halts < len(own) - 1:
                apart.append(name)
        note = f"Passengers stay aboard between the legs of these flights: {some_of(through)}."
        warning = (
            f"These flight numbers have legs that don't follow each other, and are sold apart: {some_of(apart)}. "
            "If a number is mistyped, correct it."
        )
        return [note] if through else [], [warning] if apart else []


def _number_of(flight: Flight) -> tuple[str | None, str]:
    return flight.leg.carrier, flight.leg.flight or flight.leg.id


def _check_path_count(paths: int) -> None:
    if paths > MAX_PATHS:
        problem = (
            f"the timetable gives more itineraries than the limit of {MAX_PATHS:,}. Lower max_stops or max_minutes."
        )
        raise ScenarioError(("connections",), problem)
