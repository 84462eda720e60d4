"""The graph whose nodes are flights and whose edges are the changes that a passenger can make."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple

import networkx as nx

from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.flights import Flight, Timetable
from booksim.readers.airline.parts import Connections
from booksim.readers.cells.times import DAY

MAX_PATHS = 1_000_000

_DAYS_ON_BOARD = 3
"""A daily flight is listed on so many days running, so that a wait can pass midnight."""


class _Departure(NamedTuple):
    time: float
    flight: int


class _Window(NamedTuple):
    """The departures that a passenger off one flight can catch."""

    board: list[_Departure]
    """All departures from the airport, by time."""
    rows: range
    """Those of them that can be caught."""
    opens: float
    """The earliest time at which the passenger can leave."""


def connection_graph(timetable: Timetable, rules: Connections) -> "nx.DiGraph[int]":
    """An edge, with its `wait` in minutes, from each flight to each that a passenger can change to.

    Raises ScenarioError if the graph has too many paths.
    """
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(timetable.flights)))
    if rules.max_stops > 0:
        _add_connections(graph, timetable, rules)
    _check_path_count(_count_paths(graph, rules.max_stops))
    return graph


def _add_connections(graph: "nx.DiGraph[int]", timetable: Timetable, rules: Connections) -> None:
    boards = _departure_boards(timetable)
    windows = [_window(flight, boards[flight.leg.destination], rules, timetable.daily) for flight in timetable.flights]
    _check_path_count(sum(len(window.rows) for window in windows))  # before the edges fill the memory
    for inbound, window in enumerate(windows):
        for row in window.rows:
            onward = window.board[row]
            graph.add_edge(inbound, onward.flight, wait=onward.time - window.opens + rules.min_minutes)


def _departure_boards(timetable: Timetable) -> defaultdict[str, list[_Departure]]:
    """Each airport's departures, by time."""
    boards = defaultdict[str, list[_Departure]](list)
    for number, flight in enumerate(timetable.flights):
        if timetable.daily:
            times = [flight.departs % DAY + DAY * day for day in range(_DAYS_ON_BOARD)]
        else:
            times = [flight.departs]
        boards[flight.leg.origin] += [_Departure(time, number) for time in times]
    for board in boards.values():
        board.sort()
    return boards


def _window(inbound: Flight, board: list[_Departure], rules: Connections, daily: bool) -> _Window:
    lands = inbound.departs + inbound.minutes
    opens = lands + rules.min_minutes
    length = rules.max_minutes - rules.min_minutes
    if daily:
        opens %= DAY
        length = min(length, DAY - 1)  # so that no flight is met twice
    first = bisect_left(board, opens, key=attrgetter("time"))
    end = bisect_right(board, opens + length, key=attrgetter("time"))
    return _Window(board, range(first, end), opens)


def _count_paths(graph: "nx.DiGraph[int]", max_stops: int) -> int:
    paths_from = dict.fromkeys(graph, 1)
    for _ in range(max_stops):
        paths_from = {flight: 1 + sum(paths_from[onward] for onward in graph[flight]) for flight in graph}
    return sum(paths_from.values())


def _check_path_count(paths: int) -> None:
    if paths > MAX_PATHS:
        problem = (
            f"the timetable gives more itineraries than the limit of {MAX_PATHS:,}. Lower max_stops or max_minutes."
        )
        raise ScenarioError(("connections",), problem)
