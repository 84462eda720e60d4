"""A synthetic airline's airports and flights: hubs on a grid, spokes around them, and banks of connections.

Distances are in kilometres, and times in minutes after midnight.
"""

import math
import string
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from booksim.readers.cells.times import DAY, HOUR, Clock

_HUBS_IN_A_ROW = 4
_HUB_SPACING = 900.0
_HUB_SCATTER = 100
"""How far a hub may stand from its point on the grid, each way."""
_HUB_SIZE = 1.6
"""A typical spoke's is 1."""
_SPOKE_SIZE_SIGMA = 0.25
_SPOKE_DISTANCES = (300, 1400)

_FIRST_BANK = 9 * HOUR
_LAST_BANK = 19 * HOUR
_ONLY_BANK = 13 * HOUR
_HUB_FLIGHT_MARGIN = 30
_SPOKE_FLIGHT_MARGINS = (25, 50)
"""Flights land so long before a bank's time, or leave so long after it. Two margins make a connecting time."""
_TAXI_MINUTES = 30
_KILOMETRES_A_MINUTE = 13
_TIME_STEP = 5
"""Timetables give times to so many minutes."""
_DRAFT_SEATS = 100
"""Stands in until the leg's demand is known."""


class Airport(NamedTuple):
    """A place on a plane."""

    x: float
    y: float
    size: float
    """A market's demand grows with the sizes of its two airports."""


@dataclass
class Timetable:
    """Airports by id, and legs in the scenario format."""

    airports: dict[str, Airport] = field(default_factory=dict)
    legs: list[dict[str, Any]] = field(default_factory=list)

    def distance(self, origin: str, destination: str) -> float:
        """In a straight line."""
        start = self.airports[origin]
        end = self.airports[destination]
        return math.dist((start.x, start.y), (end.x, end.y))

    def add_flight_leaving(self, origin: str, destination: str, time: float) -> None:
        """Add a leg that departs at about `time`."""
        self._add_leg(origin, destination, departs=_to_time_step(time))

    def add_flight_landing(self, origin: str, destination: str, time: float) -> None:
        """Add a leg that arrives at about `time`."""
        self._add_leg(origin, destination, departs=_to_time_step(time) - self._duration(origin, destination))

    def _duration(self, origin: str, destination: str) -> int:
        distance = round(self.distance(origin, destination))
        return _to_time_step(_TAXI_MINUTES + distance / _KILOMETRES_A_MINUTE)

    def _add_leg(self, origin: str, destination: str, departs: int) -> None:
        arrives = departs + self._duration(origin, destination)
        leg = {
            "id": f"{len(self.legs) + 1:04d}",
            "from": origin,
            "to": destination,
            "departs": str(Clock(departs % DAY)),
            "arrives": str(Clock(arrives % DAY)),
            "capacity": _DRAFT_SEATS,
            "distance": round(self.distance(origin, destination)),
        }
        self.legs.append(leg)


def fewest_legs(hubs: int, banks: int) -> int:
    """Enough for a flight from each hub to each other in every bank, and a return flight for each hub."""
    return banks * hubs * (hubs - 1) + 2 * hubs


def make_timetable(rng: np.random.Generator, legs: int, hubs: int, banks: int) -> Timetable:
    """Join the hubs, then give them spokes in turn until there are `legs`."""
    timetable = Timetable({f"H{number + 1}": _place_hub(rng, number) for number in range(hubs)})
    hub_ids = list(timetable.airports)
    bank_times = np.linspace(_FIRST_BANK, _LAST_BANK, banks).tolist() if banks > 1 else [_ONLY_BANK]
    for origin, destination in permutations(hub_ids, 2):
        _join_hubs(timetable, origin, destination, bank_times)

    for number, spoke in enumerate(_spoke_ids()):
        if len(timetable.legs) >= legs:
            break
        hub = hub_ids[number % hubs]
        timetable.airports[spoke] = _place_spoke(rng, timetable.airports[hub])
        for time in bank_times:
            timetable.add_flight_landing(spoke, hub, time - rng.uniform(*_SPOKE_FLIGHT_MARGINS))
            timetable.add_flight_leaving(hub, spoke, time + rng.uniform(*_SPOKE_FLIGHT_MARGINS))
    del timetable.legs[legs:]
    return timetable


def _place_hub(rng: np.random.Generator, number: int) -> Airport:
    row, column = divmod(number, _HUBS_IN_A_ROW)
    x = _HUB_SPACING * column + rng.uniform(-_HUB_SCATTER, _HUB_SCATTER)
    y = _HUB_SPACING * row + rng.uniform(-_HUB_SCATTER, _HUB_SCATTER)
    return Airport(x, y, _HUB_SIZE)


def _place_spoke(rng: np.random.Generator, hub: Airport) -> Airport:
    angle = rng.uniform(0, 2 * math.pi)
    distance = rng.uniform(*_SPOKE_DISTANCES)
    size = rng.lognormal(0, _SPOKE_SIZE_SIGMA)
    return Airport(hub.x + distance * math.cos(angle), hub.y + distance * math.sin(angle), size)


def _join_hubs(timetable: Timetable, origin: str, destination: str, bank_times: list[float]) -> None:
    """A flight can meet a bank at only one of its ends. The ends take turns, and the other direction is opposite."""
    feeds_destination = origin < destination
    for time in bank_times:
        if feeds_destination:
            timetable.add_flight_landing(origin, destination, time - _HUB_FLIGHT_MARGIN)
        else:
            timetable.add_flight_leaving(origin, destination, time + _HUB_FLIGHT_MARGIN)
        feeds_destination = not feeds_destination


def _spoke_ids() -> Iterator[str]:
    """XAA to XZZ, then XAAA to XZZZ."""
    for length in (2, 3):
        for letters in product(string.ascii_uppercase, repeat=length):
            yield "X" + "".join(letters)


def _to_time_step(minutes: float) -> int:
    return _TIME_STEP * round(minutes / _TIME_STEP)
