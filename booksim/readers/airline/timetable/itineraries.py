"""Itineraries from a timetable: the paths in its graph of connections that make no long detour."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, floats
from booksim.readers.airline.parts import Airline, Connections, Seller, Trip
from booksim.readers.airline.timetable.connections import ConnectionGraph
from booksim.readers.airline.timetable.flights import Flight, read_timetable

_DETOUR_TOLERANCE = 1e-9
"""Keeps rounding from ruling out an itinerary that is exactly at the limit."""


class Itinerary(NamedTuple):
    """Flights, and the minutes from the first departure to the last arrival."""

    flights: tuple[Flight, ...]
    minutes: float
    changes: int = 0
    """The stops at which passengers don't stay aboard."""

    @property
    def trip(self) -> Trip:
        """The first origin and the last destination."""
        return self.flights[0].leg.origin, self.flights[-1].leg.destination

    @property
    def seller(self) -> Seller:
        """That of all its flights."""
        return self.flights[0].seller

    @property
    def leg_ids(self) -> list[str]:
        """In the order flown."""
        return [flight.leg.id for flight in self.flights]

    @property
    def stops(self) -> int:
        """The landings on the way, with a change or without."""
        return len(self.flights) - 1

    @property
    def local_departure(self) -> int:
        """In minutes after midnight at the origin."""
        return self.flights[0].local_departure


class Schedule(NamedTuple):
    """The itineraries that are sold, and what they were built from."""

    itineraries: dict[Trip, list[Itinerary]]
    """Of each trip that has any, quickest first."""
    crowded: list[Trip]
    """The trips that have more than are sold."""
    trips: Collection[Trip]
    """All that were looked for."""
    flights: list[Flight]
    connections: Connections


def build_schedule(graph: ConnectionGraph, trips: Collection[Trip], before: Schedule | None) -> Schedule:
    """The `per_market` quickest itineraries of each trip and seller.

    After a change of flights, what was sold `before` stays on sale while it connects, and what was passed over stays
    out. So a flight that goes lets no other itinerary in, and one that comes pushes none out.
    """
    if before is not None and before.connections != graph.rules:
        before = None
    sold_before = {tuple(way.leg_ids) for ways in (before.itineraries.values() if before else ()) for way in ways}
    flown_before = set(map(_as_flown, before.flights if before else ()))
    most = graph.rules.per_market

    def is_sold(itinerary: Itinerary, rank: int) -> bool:
        if before is None or itinerary.trip not in before.trips:
            return rank < most
        is_new = not flown_before.issuperset(map(_as_flown, itinerary.flights))
        return tuple(itinerary.leg_ids) in sold_before or (is_new and rank < most)

    found = _find_itineraries(graph, trips, sold_before)
    sold = {trip: [way for way, rank in _ranked(ways) if is_sold(way, rank)] for trip, ways in found.items()}
    crowded = [trip for trip, ways in found.items() if _is_crowded(ways, sold[trip], most)]
    itineraries = {trip: ways for trip, ways in sold.items() if ways}
    return Schedule(itineraries, crowded, trips, graph.flights, graph.rules)


def _ranked(itineraries: list[Itinerary]) -> Iterator[tuple[Itinerary, int]]:
    """Each with its place, from 0, among those of its seller."""
    met: dict[Seller, int] = {}
    for itinerary in itineraries:
        seller = itinerary.seller
        rank = met.get(seller, 0)
        met[seller] = rank + 1
        yield itinerary, rank


def _is_crowded(found: list[Itinerary], sold: list[Itinerary], most: int) -> bool:
    """Whether `per_market` has cost some seller an itinerary of this trip."""
    if len(found) <= most:
        return False
    found_by_seller = Counter(itinerary.seller for itinerary in found)
    sold_by_seller = Counter(itinerary.seller for itinerary in sold)
    return any(count > max(sold_by_seller[seller], most) for seller, count in found_by_seller.items())


def _as_flown(flight: Flight) -> tuple[object, ...]:
    """All of a flight that itineraries depend on."""
    leg = flight.leg
    return leg.id, leg.origin, leg.destination, leg.distance, flight.departs, flight.minutes, flight.seller


def build_itineraries(airline: Airline, trips: Collection[Trip] | None = None) -> dict[Trip, list[Itinerary]]:
    """The itineraries of the given trips, or of all, quickest first. None passes an airport twice."""
    return _find_itineraries(
        ConnectionGraph(read_timetable(airline).flights, airline.connections), trips, any_detour=()
    )


def _find_itineraries(
    graph: ConnectionGraph, trips: Collection[Trip] | None, any_detour: Collection[tuple[str, ...]]
) -> dict[Trip, list[Itinerary]]:
    """`any_detour` holds the legs of the itineraries that are kept however long their way is."""
    networks = defaultdict[Seller, list[Flight]](list)
    for flight in graph.flights:
        networks[flight.seller].append(flight)
    detours = {seller: _DetourLimit(flights, graph.rules.max_detour) for seller, flights in networks.items()}

    found = defaultdict[Trip, list[Itinerary]](list)
    for itinerary in _all_paths(graph):
        trip = itinerary.trip
        wanted = trips is None or trip in trips
        if wanted and (detours[itinerary.seller].allows(itinerary) or tuple(itinerary.leg_ids) in any_detour):
            found[trip].append(itinerary)
    for itineraries in found.values():
        itineraries.sort(key=lambda itinerary: itinerary.minutes)
    return dict(found)


def _all_paths(graph: ConnectionGraph) -> Iterator[Itinerary]:
    """Every way to chain flights from the scenario's date on without passing an airport twice, depth first."""
    flights = graph.flights

    def continuations(so_far: Itinerary, last_flight: int, visited: tuple[str, ...]) -> Iterator[Itinerary]:
        yield so_far
        steps = [(graph.aboard[last_flight], so_far.changes)] if last_flight in graph.aboard else []
        if so_far.changes < graph.rules.max_stops:
            steps += [(step, so_far.changes + 1) for step in graph.changes(last_flight)]
        for step, changes in steps:
            onward = flights[step.flight]
            if onward.leg.destination not in visited:
                longer = Itinerary((*so_far.flights, onward), so_far.minutes + step.wait + onward.minutes, changes)
                yield from continuations(longer, step.flight, (*visited, onward.leg.destination))

    for number, flight in enumerate(flights):
        if flight.day == 0:
            nonstop = Itinerary((flight,), flight.minutes)
            yield from continuations(nonstop, number, visited=nonstop.trip)


class _DetourLimit:
    """Holds an itinerary's length against the shortest way through one seller's network, whatever the flights' times.

    Length is distance if every leg has one, and otherwise minutes in the air.
    """

    def __init__(self, flights: list[Flight], max_detour: float) -> None:
        from scipy.sparse import csr_array  # which is slow to import, and only a timetable needs

        self.max_detour = max_detour
        nearest_day_last = sorted(flights, key=lambda flight: -abs(flight.day))
        flights = list({flight.row: flight for flight in nearest_day_last}.values())
        self.by_distance = all(flight.leg.distance for flight in flights)
        self.number: dict[str, int] = {}
        """By airport."""
        shortest_leg: dict[tuple[int, int], float] = {}
        for flight in flights:
            origin = self.number.setdefault(flight.leg.origin, len(self.number))
            destination = self.number.setdefault(flight.leg.destination, len(self.number))
            shortest_so_far = shortest_leg.get((origin, destination), math.inf)
            shortest_leg[origin, destination] = min(shortest_so_far, self._length(flight))
        ends = np.array(list(shortest_leg), np.int32)  # as SciPy's graphs number their nodes
        airports = len(self.number)
        self.legs = csr_array((floats(shortest_leg.values()), (ends[:, 0], ends[:, 1])), shape=(airports, airports))
        self.shortest_from: dict[str, Floats] = {}

    def allows(self, itinerary: Itinerary) -> bool:
        if itinerary.changes == 0:
            return True
        length = sum(map(self._length, itinerary.flights))
        return length <= self.max_detour * self._shortest(*itinerary.trip) + _DETOUR_TOLERANCE

    def _length(self, flight: Flight) -> float:
        if self.by_distance:
            return flight.leg.distance or 0.0
        return flight.minutes

    def _shortest(self, origin: str, destination: str) -> float:
        if origin not in self.shortest_from:
            from scipy.sparse.csgraph import dijkstra

            self.shortest_from[origin] = dijkstra(self.legs, indices=self.number[origin])
        return float(self.shortest_from[origin][self.number[destination]])
