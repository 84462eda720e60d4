"""Itineraries from a timetable: the paths in its graph of connections that make no long detour."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import networkx as nx

from booksim.readers.airline.connections import connection_graph
from booksim.readers.airline.flights import Flight, read_timetable
from booksim.readers.airline.parts import Airline, Trip

_DETOUR_TOLERANCE = 1e-9
"""Keeps rounding from ruling out an itinerary that is exactly at the limit."""


class Itinerary(NamedTuple):
    """Flights, and the minutes from the first departure to the last arrival."""

    flights: tuple[Flight, ...]
    minutes: float

    @property
    def trip(self) -> Trip:
        """The first origin and the last destination."""
        return self.flights[0].leg.origin, self.flights[-1].leg.destination

    @property
    def leg_ids(self) -> list[str]:
        """In the order flown."""
        return [flight.leg.id for flight in self.flights]

    @property
    def stops(self) -> int:
        """The number of changes."""
        return len(self.flights) - 1

    @property
    def local_departure(self) -> int:
        """In minutes after midnight at the origin."""
        return self.flights[0].local_departure


def build_itineraries(airline: Airline, trips: Collection[Trip] | None = None) -> dict[Trip, list[Itinerary]]:
    """The itineraries of the given trips, or of all, quickest first. None passes an airport twice."""
    rules = airline.connections
    timetable = read_timetable(airline)
    graph = connection_graph(timetable, rules)
    detours = _DetourLimit(timetable.flights, rules.max_detour)

    found = defaultdict[Trip, list[Itinerary]](list)
    for itinerary in _all_paths(timetable.flights, graph, rules.max_stops):
        trip = itinerary.trip
        wanted = trips is None or trip in trips
        if wanted and detours.allows(itinerary):
            found[trip].append(itinerary)
    for itineraries in found.values():
        itineraries.sort(key=lambda itinerary: itinerary.minutes)
    return dict(found)


def _all_paths(flights: list[Flight], graph: "nx.DiGraph[int]", max_stops: int) -> Iterator[Itinerary]:
    """Every way to chain flights without passing an airport twice, depth first."""

    def continuations(so_far: Itinerary, last_flight: int, visited: tuple[str, ...]) -> Iterator[Itinerary]:
        yield so_far
        if so_far.stops == max_stops:
            return
        for number, connection in graph[last_flight].items():
            onward = flights[number]
            if onward.leg.destination not in visited:
                minutes = so_far.minutes + connection["wait"] + onward.minutes
                longer = Itinerary((*so_far.flights, onward), minutes)
                yield from continuations(longer, number, (*visited, onward.leg.destination))

    for number, flight in enumerate(flights):
        nonstop = Itinerary((flight,), flight.minutes)
        yield from continuations(nonstop, number, visited=nonstop.trip)


class _DetourLimit:
    """Holds an itinerary's length against the shortest way through the network, whatever the flights' times.

    Length is distance if every leg has one, and otherwise minutes in the air.
    """

    def __init__(self, flights: list[Flight], max_detour: float) -> None:
        self.max_detour = max_detour
        self.by_distance = all(flight.leg.distance for flight in flights)
        self.airports: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        for flight in flights:
            self.airports.add_edge(flight.leg.origin, flight.leg.destination, weight=self._length(flight))
        self.shortest_from: dict[str, dict[str, float]] = {}

    def allows(self, itinerary: Itinerary) -> bool:
        if itinerary.stops == 0:
            return True
        length = sum(self._length(flight) for flight in itinerary.flights)
        return length <= self.max_detour * self._shortest(*itinerary.trip) + _DETOUR_TOLERANCE

    def _length(self, flight: Flight) -> float:
        if self.by_distance:
            return flight.leg.distance or 0.0
        return flight.minutes

    def _shortest(self, origin: str, destination: str) -> float:
        if origin not in self.shortest_from:
            self.shortest_from[origin] = nx.single_source_dijkstra_path_length(self.airports, origin)
        return self.shortest_from[origin][destination]
