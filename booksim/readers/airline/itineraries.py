"""Itineraries from a timetable: paths in the graph whose nodes are flights and whose edges are connections."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import networkx as nx

from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.parts import Leg
from booksim.readers.airline.parts import Airline
from booksim.readers.cells.times import DAY, Clock, parse_clock, parse_zone

MAX_PATHS = 1_000_000
LONGEST_FLIGHT = 21 * 60

Trip = tuple[str, str]


class Flight(NamedTuple):
    """A leg in minutes: its departure on a common clock and on the local one, and its duration."""

    leg: Leg
    departs: float
    local: int
    minutes: float


class Itinerary(NamedTuple):
    """Flights, and the minutes from the first departure to the last arrival."""

    flights: tuple[Flight, ...]
    minutes: float


def _clock(leg: Leg, number: int, key: str) -> Clock:
    if (text := getattr(leg, key)) is None:
        raise ScenarioError(
            ("legs", number, key), f"the leg has no '{key}' time, which itineraries are built from. Add it."
        )
    try:
        return parse_clock(text)
    except ValueError as error:
        raise ScenarioError(("legs", number, key), f"{error}.") from None


def flights_of(airline: Airline) -> tuple[list[Flight], bool]:
    """The flights, and whether the timetable repeats daily, as it does unless its times carry dates."""
    zones = {airport.id: parse_zone(airport.time_zone) for airport in airline.airports}
    clocks = [(_clock(leg, at, "departs"), _clock(leg, at, "arrives")) for at, leg in enumerate(airline.legs)]
    daily = clocks[0][0].date is None
    for at, airport in enumerate(airline.airports):
        seasons = {zones[airport.id].utcoffset(dt.datetime(2025, month, 15)) for month in (1, 7)}
        if daily and airline.date is None and len(seasons) > 1:
            raise ScenarioError(
                ("airports", at, "time_zone"),
                f"{airport.time_zone} has summer time. Add the flights' date to the scenario, as date: 2027-06-15.",
            )

    def moment(airport: str, at: int, key: str, clock: Clock, day: dt.date) -> float:
        if zones and airport not in zones:
            raise ScenarioError(("legs", at, key), f"the airport '{airport}' has no time zone. Add it to 'airports'.")
        local = dt.datetime.combine(clock.date or day, dt.time()) + dt.timedelta(clock.days or 0, minutes=clock.minutes)
        return local.replace(tzinfo=zones.get(airport, dt.UTC)).timestamp() / 60

    flights = []
    for at, (leg, (departs, arrives)) in enumerate(zip(airline.legs, clocks, strict=True)):
        if (departs.date is None) != daily or (daily and arrives.date):
            raise ScenarioError(
                ("legs", at, "departs"), "some times have a date and some don't. Give all a date, or none."
            )
        day = departs.date or airline.date or dt.date(2025, 1, 15)
        start = moment(leg.origin, at, "from", departs, day)
        minutes = moment(leg.destination, at, "to", arrives, day) - start
        if arrives.date is None and arrives.days is None:  # overnight, or across the date line
            minutes = moment(leg.destination, at, "to", arrives._replace(days=-int(minutes // DAY)), day) - start
        if not 0 < minutes <= LONGEST_FLIGHT:
            problem = (
                f"from {departs} to {arrives} makes a flight of {minutes / 60:.1f} hours. Check the times, "
                "and the zones in 'airports'."
            )
            raise ScenarioError(("legs", at, "arrives"), problem)
        flights.append(Flight(leg, start, departs.minutes, minutes))
    return flights, daily


def _too_many() -> ScenarioError:
    problem = f"the timetable gives more itineraries than the limit of {MAX_PATHS:,}. Lower max_stops or max_minutes."
    return ScenarioError(("connections",), problem)


def connection_graph(airline: Airline, flights: list[Flight], daily: bool) -> "nx.DiGraph[int]":
    """An edge, with its wait, from each flight to each that a passenger can change to."""
    rules, leaving = airline.connections, defaultdict[str, list[tuple[float, int]]](list)
    for at, flight in enumerate(flights if rules.max_stops else ()):
        times = [flight.departs % DAY + DAY * day for day in range(3)] if daily else [flight.departs]
        leaving[flight.leg.origin] += [(time, at) for time in times]
    for board in leaving.values():
        board.sort()
    windows = []
    for flight in flights:
        board, lands = leaving[flight.leg.destination], flight.departs + flight.minutes
        earliest = (lands + rules.min_minutes) % DAY if daily else lands + rules.min_minutes
        span = min(rules.max_minutes - rules.min_minutes, DAY - 1) if daily else rules.max_minutes - rules.min_minutes
        windows.append(
            (
                board,
                earliest,
                range(bisect_left(board, (earliest, -1)), bisect_right(board, (earliest + span, len(flights)))),
            )
        )
    if sum(len(window) for _, _, window in windows) > MAX_PATHS:
        raise _too_many()
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(flights)))
    for at, (board, earliest, window) in enumerate(windows):
        graph.add_weighted_edges_from(
            (at, board[row][1], board[row][0] - earliest + rules.min_minutes) for row in window
        )
    paths = dict.fromkeys(graph, 1)
    for _ in range(rules.max_stops):
        paths = {at: 1 + sum(paths[onward] for onward in graph[at]) for at in graph}
    if sum(paths.values()) > MAX_PATHS:
        raise _too_many()
    return graph


def build_itineraries(airline: Airline, trips: Collection[Trip] | None = None) -> dict[Trip, list[Itinerary]]:
    """The itineraries of the given trips, or of all, quickest first. None passes an airport twice."""
    flights, daily = flights_of(airline)
    graph, rules = connection_graph(airline, flights, daily), airline.connections
    by_distance = all(flight.leg.distance for flight in flights)

    def length(flight: Flight) -> float:
        return (flight.leg.distance or 0.0) if by_distance else flight.minutes

    def extend(path: tuple[int, ...], visited: tuple[str, ...], minutes: float) -> Iterator[Itinerary]:
        if trips is None or (visited[0], visited[-1]) in trips:
            yield Itinerary(tuple(flights[at] for at in path), minutes)
        for onward, edge in graph[path[-1]].items() if len(path) <= rules.max_stops else ():
            if (place := flights[onward].leg.destination) not in visited:
                yield from extend(
                    (*path, onward), (*visited, place), minutes + edge["weight"] + flights[onward].minutes
                )

    routes: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    routes.add_weighted_edges_from((flight.leg.origin, flight.leg.destination, length(flight)) for flight in flights)
    shortest: dict[str, dict[str, float]] = {}
    found = defaultdict[Trip, list[Itinerary]](list)
    for at, flight in enumerate(flights):
        origin = flight.leg.origin
        if origin not in shortest:
            shortest[origin] = nx.single_source_dijkstra_path_length(routes, origin)
        for itinerary in extend((at,), (origin, flight.leg.destination), flight.minutes):
            destination = itinerary.flights[-1].leg.destination
            if (
                len(itinerary.flights) == 1
                or sum(map(length, itinerary.flights)) <= rules.max_detour * shortest[origin][destination] + 1e-9
            ):
                found[origin, destination].append(itinerary)
    return {trip: sorted(options, key=lambda option: option.minutes) for trip, options in found.items()}
