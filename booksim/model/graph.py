"""The network as a graph: which legs connect, and which products form a market."""

from collections.abc import Iterable, Sequence

import networkx as nx

from booksim.model.schema.parts import Leg


def leg_graph(legs: Iterable[Leg]) -> "nx.MultiDiGraph[str]":
    """Airports as nodes, and an edge for each leg, keyed by its id."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for leg in legs:
        graph.add_edge(leg.origin, leg.destination, key=leg.id, capacity=leg.capacity, distance=leg.distance)
    return graph


def first_gap(graph: "nx.MultiDiGraph[str]", route: Sequence[Leg]) -> int | None:
    """The position of the first leg that does not leave from where the one before it lands."""
    for position in range(1, len(route)):
        if not graph.has_edge(route[position - 1].destination, route[position].destination, route[position].id):
            return position
    return None


def components(size: int, groups: Iterable[Sequence[int]]) -> list[list[int]]:
    """Split the numbers below `size` into the smallest parts that keep each group together, in order."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(size))
    for group in groups:
        nx.add_path(graph, group)
    return sorted(sorted(part) for part in nx.connected_components(graph))
