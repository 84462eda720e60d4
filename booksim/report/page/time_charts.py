"""Charts of a run over the booking horizon. Its tables by time have bins of one width, named by their ends."""

from typing import Any

import numpy as np
import pandas as pd

from booksim.model.schema.scenario import Scenario
from booksim.report.page.charts import MOST_CLASSES
from booksim.report.page.style import (
    USUAL_HEIGHT,
    Chart,
    annotation,
    axis,
    chart,
    colours,
    label,
    lines,
    numbers,
    rows_axis,
    rows_height,
)
from booksim.studies.results.record import Record

_CLOSED_COLOUR = "#f3f4f6"


def bookings(record: Record) -> Chart:
    """Bookings so far."""
    none_at_first = pd.Series([0.0], index=[0.0])
    curves = {}
    for name in record.controllers:
        by_bin = record.table("pace", name).groupby("until")["bookings"].sum()
        curves[name] = pd.concat([none_at_first, by_bin.cumsum()])
    return _curve_chart(record, curves, "Bookings so far")


def seat_prices(record: Record, leg: str) -> Chart:
    """The mean price that shoppers met on one leg."""
    table = record.table("seat_prices")
    of_leg = table[table["leg"] == leg]
    by_time = of_leg.set_index(of_leg["until"] - _half_bin(record))
    curves = {name: by_time[by_time["controller"] == name]["seat_price"] for name in record.controllers}
    return _curve_chart(record, curves, "Seat price")


def _curve_chart(record: Record, curves: dict[str, "pd.Series[float]"], title: str) -> Chart:
    """A line for each controller that has values, from a series by time."""
    styles = lines(record.controllers)
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": label(name),
            "x": _times_shown(record.scenario, curve.index),
            "y": numbers(curve, digits=2),
            "line": styles[name],
            "hovertemplate": "%{y:,.1f}",
        }
        for name, curve in curves.items()
        if len(curve)
    ]
    return chart(
        traces,
        USUAL_HEIGHT,
        xaxis=_time_axis(record.scenario),
        yaxis=axis(title, rangemode="tozero"),
        hovermode="x",
        showlegend=True,
    )


def availability(record: Record, market: str) -> Chart:
    """For each controller and class, the share of one market's shoppers who found it open."""
    table = record.table("availability")
    of_market = table[table["market"] == market]
    classes = _classes_dearest_first(record, market)[:MOST_CLASSES]
    bin_ends = np.unique(record.table("pace")["until"])
    times = _times_shown(record.scenario, bin_ends - _half_bin(record))

    traces = []
    titles = []
    row_labels: list[str] = []
    for name, colour in colours(record.controllers).items():
        # Each controller takes a row for its name, then a row for each class.
        title_row = len(row_labels)
        row_labels += ["", *classes]
        row_edges = [row + 0.5 for row in range(title_row, len(row_labels))]
        titles.append(annotation(label(name), x=0, xref="paper", y=title_row, xanchor="left"))

        of_controller = of_market[of_market["controller"] == name]
        shares = of_controller.pivot(index="class", columns="until", values="open")
        shares = shares.reindex(index=classes, columns=bin_ends)
        traces.append(
            {
                "type": "heatmap",
                "name": label(name),
                "x": times,
                "y": row_edges,
                "z": [numbers(of_class, digits=3) for of_class in shares.to_numpy()],
                "colorscale": [[0, _CLOSED_COLOUR], [1, colour]],
                "zmin": 0,
                "zmax": 1,
                "showscale": False,
                "ygap": 1,
                "hoverongaps": False,
                "hovertemplate": "open for %{z:.0%}",
            }
        )
    return chart(
        traces,
        rows_height(len(row_labels), each=20, around=70),
        xaxis=_time_axis(record.scenario) | {"showgrid": False},
        yaxis=rows_axis(row_labels),
        annotations=titles,
    )


def _classes_dearest_first(record: Record, market: str) -> list[str]:
    products = record.table("products")
    mean_fares = products[products["market"] == market].groupby("class")["fare"].mean()
    return list(mean_fares.sort_values(ascending=False).index)


def _half_bin(record: Record) -> float:
    return float(record.table("pace")["until"].min()) / 2


def _times_shown(scenario: Scenario, times: Any) -> list[float | None]:
    if scenario.time_unit == "days":
        return numbers(scenario.horizon - np.asarray(times))
    return numbers(times)


def _time_axis(scenario: Scenario) -> dict[str, Any]:
    if scenario.time_unit == "days":
        return axis("Days to departure", range=[scenario.horizon, 0], zeroline=False)
    return axis("Time since sales opened", range=[0, scenario.horizon], zeroline=False)
