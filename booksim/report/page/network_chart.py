"""The network as a picture, with each leg's load factor."""

from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from booksim.report.page.style import INK, Chart, axis, chart, label, literal
from booksim.studies.results.record import Record

MOST_LEGS = 60
LABELLED_LEGS = 16

_BANDS = (
    (0.95, "95% and up", "#2d2a4a", 4.5),
    (0.85, "85 to 95%", "#6a65a0", 3.5),
    (0.7, "70 to 85%", "#a9a5d1", 2.5),
    (0, "under 70%", "#c9a85c", 2),
)


def _positions(legs: pd.DataFrame) -> dict[str, Any]:
    graph = nx.Graph(zip(legs["origin"], legs["destination"], strict=True))
    positions: dict[str, Any] = {}
    for at, part in enumerate(sorted(nx.connected_components(graph), key=min)):
        own: nx.Graph[str] = nx.Graph()
        own.add_nodes_from(sorted(part))
        own.add_edges_from(sorted(graph.edges(part)))
        layout = nx.kamada_kawai_layout(own) if len(part) > 1 else dict.fromkeys(part, np.zeros(2))
        points = np.array(list(layout.values()))
        points = points @ np.linalg.svd(points)[2].T  # lay the longest direction across the page
        points *= -1 if points[0, 0] > 0 else 1
        positions |= dict(zip(layout, points + np.array([2.6 * (at % 3), -2.6 * (at // 3)]), strict=True))
    return positions


def network(record: Record, controller: str) -> Chart:
    """Airports, and an arrow for each of the legs with the most seats."""
    legs = record.table("legs", controller).nlargest(MOST_LEGS, "capacity").sort_index()
    positions, drawn = _positions(legs), Counter[tuple[str, str]]()
    routes = Counter(zip(legs["origin"], legs["destination"], strict=True))
    along = np.linspace(0, 1, 21)[:, None]
    paths: dict[str, list[Any]] = {band[1]: [] for band in _BANDS}
    middles, notes = [], []
    for leg in legs.to_dict("records"):
        route = leg["origin"], leg["destination"]
        start, end = (positions[airport] for airport in route)
        # Parallel legs fan out, and keep to one side if there are return flights.
        lane = drawn[route] + (0.5 if routes[route[::-1]] else (1 - routes[route]) / 2)
        drawn[route] += 1
        across = np.array([(end - start)[1], -(end - start)[0]]) if route[0] != route[1] else np.array([0.0, 2.0])
        bend = min(0.16 if len(legs) <= LABELLED_LEGS else 0.05, 0.5 / routes[route])
        arc = (start + along * (end - start) + 4 * along * (1 - along) * lane * bend * across).round(3)
        paths[next(band[1] for band in _BANDS if leg["load_factor"] >= band[0])] += [*arc.tolist(), [None, None]]
        middles.append(arc[9])
        notes.append(
            literal(
                f"{leg['leg']} {'-'.join(route)}: {leg['seats_sold']:,.1f} of {leg['capacity']} seats, "
                f"{leg['load_factor']:.1%}"
            )
        )
    traces: list[dict[str, Any]] = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": band,
            "hoverinfo": "skip",
            "line": {"color": colour, "width": width, "backoff": 0},
        }
        | {"x": [point[0] for point in paths[band]], "y": [point[1] for point in paths[band]]}
        | {
            "marker": {"symbol": "arrow", "angleref": "previous", "color": colour, "line": {"width": 0}, "opacity": 1}
            | {"size": [(14 if len(legs) <= LABELLED_LEGS else 9) * (at % 22 == 16) for at in range(len(paths[band]))]}
        }
        for _, band, colour, width in _BANDS
        if paths[band]
    ]
    points = {"type": "scatter", "showlegend": False, "hoverinfo": "text"}
    traces.append(points | {"mode": "markers", "marker": {"opacity": 0, "size": 14}, "hovertext": notes} | _xy(middles))
    names = [label(airport, 14) for airport in positions]
    traces.append(
        points
        | {"mode": "markers", "marker": {"opacity": 0, "size": 30}, "hovertext": names}
        | _xy(list(positions.values()))
    )
    labels = [
        _tag(point, name, font={"color": "white", "size": 12 if len(positions) < 20 else 10}, bgcolor=INK, borderpad=3)
        for name, point in zip(names, positions.values(), strict=True)
    ]
    if len(legs) <= LABELLED_LEGS:
        labels += [
            _tag(point, f"{label(leg, 14)} {load:.0%}", font={"size": 11}, bgcolor="rgba(255,255,255,0.9)")
            for point, leg, load in zip(middles, legs["leg"], legs["load_factor"], strict=True)
        ]
    hidden = axis(visible=False)
    return chart(
        traces, 300 if len(positions) < 3 else 500, xaxis=hidden, yaxis=hidden, annotations=labels, showlegend=True
    )


def _xy(points: list[Any]) -> dict[str, list[float]]:
    return {"x": [float(point[0]) for point in points], "y": [float(point[1]) for point in points]}


def _tag(point: Any, text: str, **style: Any) -> dict[str, Any]:
    return {"x": float(point[0]), "y": float(point[1]), "text": text, "showarrow": False, **style}
