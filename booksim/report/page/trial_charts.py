"""Charts of a run over the departures of a trial, with the warm-up shaded."""

from typing import Any

import pandas as pd

from booksim.report.page.style import (
    USUAL_HEIGHT,
    Chart,
    Trace,
    annotation,
    axis,
    chart,
    label,
    lines,
    numbers,
)
from booksim.studies.results.departures import ByClass, columns_by_class
from booksim.studies.results.record import Record

MOST_CLASSES = 8
"""More would be hard to tell apart, so the cheapest are summed."""
_CLASS_COLOURS = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#e3c800")
"""Along the viridis scale, from the dearest class to the cheapest. None is a controller's."""
_WARM_UP_SHADE = "rgba(140, 149, 159, 0.16)"


def revenue(record: Record) -> Chart:
    """A line for each controller. One that has no course is level, at its mean."""
    departures = record.table("departures")["departure"].unique()
    traces = []
    for name, style in lines(record.controllers).items():
        course = record.table("departures", name)
        earned = course["revenue"] if len(course) else [record.revenues(name).mean()] * len(departures)
        title = label(name) if len(course) else f"{label(name)}, mean"
        traces.append(_line(title, departures, earned, style | {"width": 1.8}))
    return _over_departures(record, traces, axis("Revenue"))


def class_mix(record: Record, controller: str) -> Chart:
    """Bookings by class, stacked with the cheapest at the bottom."""
    course = record.table("departures", controller)
    bookings = _by_class(course, "bookings")
    traces = [
        _line(label(name), course["departure"], bookings[name], {"color": colour, "width": 0})
        | {"stackgroup": "classes", "fillcolor": colour}
        for name, colour in _class_colours(bookings).items()
    ]
    stacked = _over_departures(record, traces[::-1], axis("Bookings a departure"))
    stacked["layout"]["legend"]["traceorder"] = "reversed"
    return stacked


def forecast(record: Record, controller: str) -> Chart:
    """For each class, a solid line for the forecast and a dotted one for the truth."""
    course = record.table("departures", controller)
    expected = _by_class(course, "forecast")
    truth = _by_class(course, "truth")
    traces = []
    for name, colour in _class_colours(truth).items():
        style = {"color": colour, "width": 2}
        together = {"legendgroup": label(name)}
        traces.append(_line(label(name), course["departure"], expected[name], style) | together)
        true_line = _line(f"{label(name)}, true", course["departure"], truth[name], style | {"dash": "dot"})
        traces.append(true_line | together | {"showlegend": False})
    return _over_departures(record, traces, axis("Demand with everything open", rangemode="tozero"))


def _by_class(course: pd.DataFrame, what: ByClass) -> pd.DataFrame:
    table = columns_by_class(course, what)
    if len(table.columns) <= MOST_CLASSES:
        return table
    cheapest = table.columns[MOST_CLASSES - 1 :]
    return table.drop(columns=cheapest).assign(**{f"{cheapest[0]} and below": table[cheapest].sum(axis=1, min_count=1)})


def _class_colours(by_class: pd.DataFrame) -> dict[str, str]:
    """Spread over the whole scale."""
    step = (len(_CLASS_COLOURS) - 1) / max(len(by_class.columns) - 1, 1)
    return {name: _CLASS_COLOURS[round(place * step)] for place, name in enumerate(by_class.columns)}


def _line(name: str, departures: Any, values: Any, style: dict[str, Any]) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": numbers(departures),
        "y": numbers(values, digits=2),
        "line": style,
        "hovertemplate": "%{y:,.1f}",
    }


def _over_departures(record: Record, traces: list[Trace], yaxis: dict[str, Any]) -> Chart:
    table = record.table("departures")
    xaxis = axis("Departure within a trial", range=[0.5, int(table["departure"].max()) + 0.5], zeroline=False)
    warm_up = table["departure"][table["warm_up"]]
    marks = _warm_up_marks(int(warm_up.max())) if len(warm_up) else {}
    return chart(traces, USUAL_HEIGHT, xaxis=xaxis, yaxis=yaxis, hovermode="x", showlegend=True, **marks)


def _warm_up_marks(warm_up: int) -> dict[str, Any]:
    ends = warm_up + 0.5
    shade = {"type": "rect", "x0": 0, "x1": ends, "yref": "paper", "y0": 0, "y1": 1, "fillcolor": _WARM_UP_SHADE}
    placing = {"x": ends, "xanchor": "right", "yref": "paper", "y": 1, "yanchor": "top"}
    return {
        "shapes": [shade | {"line": {"width": 0}}],
        "annotations": [annotation("Warm-up", **placing)],
    }
