"""The network as a picture, with each leg's load factor."""

from collections import Counter
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from booksim.report.page.style import INK, Chart, Trace, annotation, axis, chart, label, literal
from booksim.report.text.terminal import route
from booksim.studies.results.record import Record

MOST_LEGS = 60
LABELLED_LEGS = 16
"""With more legs than this, they are drawn closer together and named only on hovering."""

Points = NDArray[np.float64]
"""An x and a y, or a row of them for each of several points."""


class _Band(NamedTuple):
    """How legs from some load factor up are drawn."""

    lowest_load: float
    name: str
    colour: str
    width: float


_BANDS = (
    _Band(0.95, "95% and up", "#2d2a4a", 4.5),
    _Band(0.85, "85 to 95%", "#6a65a0", 3.5),
    _Band(0.7, "70 to 85%", "#a9a5d1", 2.5),
    _Band(0, "under 70%", "#c9a85c", 2),
)

_PARTS_IN_A_ROW = 3
_PART_SPACING = 2.6
"""Unconnected parts of the network stand on a grid. Each is about 2 wide."""
_ARC_POINTS = 21
_LABEL_POINT = 9
"""Just short of an arc's middle, so that the labels of a leg and its return miss each other."""
_ARROW_POINT = 16
"""Well along an arc, but clear of the airport's label."""
_LANE_WIDTH = 0.16
_CROWDED_LANE_WIDTH = 0.05
_WIDEST_FAN = 0.5
"""These three are the room between parallel legs, and for all of them, as shares of their length."""
_LOOP_DIRECTION = (0.0, 2.0)
"""Where a leg bends to if it ends where it starts."""
_LONGEST_LABEL = 14
_MANY_AIRPORTS = 20
"""From so many on, their names are in smaller type."""


class _Arc(NamedTuple):
    """A row of the table of legs, and the curve that stands for it."""

    leg: dict[Any, Any]
    points: Points

    @property
    def band(self) -> _Band:
        return next(band for band in _BANDS if self.leg["load_factor"] >= band.lowest_load)

    @property
    def middle(self) -> Points:
        point: Points = self.points[_LABEL_POINT]
        return point


def network(record: Record, controller: str) -> Chart:
    """Airports, and an arrow for each of the legs with the most seats."""
    legs = record.table("legs", controller).nlargest(MOST_LEGS, "capacity").sort_index()
    crowded = len(legs) > LABELLED_LEGS
    positions = _airport_positions(legs)
    arcs = _arcs(legs, positions, _CROWDED_LANE_WIDTH if crowded else _LANE_WIDTH)

    traces = []
    for band in _BANDS:
        in_band = [arc for arc in arcs if arc.band == band]
        if in_band:
            traces.append(_band_trace(band, in_band, arrow_size=9 if crowded else 14))
    airport_names = [label(airport, _LONGEST_LABEL) for airport in positions]
    traces.append(_hover_trace([arc.middle for arc in arcs], [_load_in_words(arc.leg) for arc in arcs], size=14))
    traces.append(_hover_trace(list(positions.values()), airport_names, size=30))

    labels = _airport_labels(positions)
    if not crowded:
        labels += [_leg_label(arc) for arc in arcs]
    height = 300 if len(positions) <= 2 else 500
    hidden = axis(visible=False)
    return chart(traces, height, xaxis=hidden, yaxis=hidden, annotations=labels, showlegend=True)


def _airport_positions(legs: pd.DataFrame) -> dict[str, Points]:
    graph = nx.Graph(zip(legs["origin"], legs["destination"], strict=True))
    positions = {}
    for number, airports in enumerate(sorted(nx.connected_components(graph), key=min)):
        row, column = divmod(number, _PARTS_IN_A_ROW)
        centre = np.array([_PART_SPACING * column, -_PART_SPACING * row])
        for airport, point in _layout_of_part(graph, airports).items():
            positions[airport] = point + centre
    return positions


def _layout_of_part(graph: "nx.Graph[str]", airports: set[str]) -> dict[str, Points]:
    """Connected airports around the origin, with their longest direction across the page and the first on the left."""
    part: nx.Graph[str] = nx.Graph()
    part.add_nodes_from(sorted(airports))  # sorted, since the layout depends on the order
    part.add_edges_from(sorted(graph.edges(airports)))
    layout = nx.kamada_kawai_layout(part) if len(airports) > 1 else dict.fromkeys(airports, np.zeros(2))
    points = np.array(list(layout.values()))
    _, _, principal_axes = np.linalg.svd(points)
    points = points @ principal_axes.T
    if points[0, 0] > 0:
        points = -points
    return dict(zip(layout, points, strict=True))


def _arcs(legs: pd.DataFrame, positions: dict[str, Points], lane_width: float) -> list[_Arc]:
    """Parallel legs fan out in lanes, and keep to one side if there are return flights."""
    legs_on_route = Counter(zip(legs["origin"], legs["destination"], strict=True))
    drawn_on_route = Counter[tuple[str, str]]()
    arcs = []
    for leg in legs.to_dict("records"):
        origin, destination = leg["origin"], leg["destination"]
        parallel_legs = legs_on_route[origin, destination]
        has_return = legs_on_route[destination, origin] > 0
        first_lane = 0.5 if has_return else (1 - parallel_legs) / 2
        lane = first_lane + drawn_on_route[origin, destination]
        drawn_on_route[origin, destination] += 1

        start = positions[origin]
        way = positions[destination] - start
        sideways = np.array(_LOOP_DIRECTION if origin == destination else (way[1], -way[0]))
        width = min(lane_width, _WIDEST_FAN / parallel_legs)
        along = np.linspace(0, 1, _ARC_POINTS)[:, None]
        bulge = 4 * along * (1 - along)  # 0 at the ends and 1 in the middle
        points = start + along * way + bulge * lane * width * sideways
        arcs.append(_Arc(leg, points.round(3)))
    return arcs


def _band_trace(band: _Band, arcs: list[_Arc], arrow_size: int) -> Trace:
    """All of a band's arcs as one line, broken by None. Of each arc's markers, only the arrow has a size."""
    xs: list[float | None] = []
    ys: list[float | None] = []
    for arc in arcs:
        xs += [*arc.points[:, 0].tolist(), None]
        ys += [*arc.points[:, 1].tolist(), None]
    sizes_on_arc = [arrow_size if point == _ARROW_POINT else 0 for point in range(_ARC_POINTS + 1)]
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": band.name,
        "hoverinfo": "skip",
        "x": xs,
        "y": ys,
        "line": {"color": band.colour, "width": band.width, "backoff": 0},
        "marker": {
            "symbol": "arrow",
            "angleref": "previous",
            "color": band.colour,
            "line": {"width": 0},
            "opacity": 1,
            "size": sizes_on_arc * len(arcs),
        },
    }


def _hover_trace(points: list[Points], texts: list[str], size: int) -> Trace:
    """Unseen markers that show a text under the pointer."""
    return {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "hoverinfo": "text",
        "hovertext": texts,
        "x": [float(x) for x, _ in points],
        "y": [float(y) for _, y in points],
        "marker": {"opacity": 0, "size": size},
    }


def _load_in_words(leg: dict[Any, Any]) -> str:
    seats = f"{leg['seats_sold']:,.1f} of {leg['capacity']} seats"
    return literal(f"{leg['leg']} {route(leg)}: {seats}, {leg['load_factor']:.1%}")


def _airport_labels(positions: dict[str, Points]) -> list[dict[str, Any]]:
    font = {"color": "white", "size": 12 if len(positions) < _MANY_AIRPORTS else 10}
    return [
        annotation(label(airport, _LONGEST_LABEL), x=float(x), y=float(y), font=font, bgcolor=INK, borderpad=3)
        for airport, (x, y) in positions.items()
    ]


def _leg_label(arc: _Arc) -> dict[str, Any]:
    x, y = arc.middle
    text = f"{label(arc.leg['leg'], _LONGEST_LABEL)} {arc.leg['load_factor']:.0%}"
    return annotation(text, x=float(x), y=float(y), font={"size": 11}, bgcolor="rgba(255,255,255,0.9)")
