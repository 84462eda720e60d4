"""The chart of spill and recapture, by leg, market or class."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from booksim.report.page.style import (
    Chart,
    Trace,
    axis,
    chart,
    colours,
    label,
    numbers,
    rows_axis,
    rows_height,
)
from booksim.studies.results.record import Record
from booksim.studies.results.summary import by_class, by_market

MOST_ROWS = 12

TABLES: dict[str, Callable[[Record], pd.DataFrame]] = {
    "leg": lambda record: record.table("legs"),
    "market": by_market,
    "class": by_class,
}
"""By the column that names their rows."""

_ROW_FILLED = 0.8
"""The share of a row's height that the controllers' bars take together."""
_BAR_PIXELS = 12
_PALE = 0.35


def most_spilled(record: Record, key: str) -> list[str]:
    """The legs, markets or classes, from the most spill over all controllers to the least."""
    spilled = TABLES[key](record).groupby(key, sort=False)["spill"].sum()
    return list(spilled.sort_values(ascending=False, kind="stable").index)


def spill(record: Record, key: str) -> Chart:
    """A bar for each controller's spill, of which the part that it recaptured is solid."""
    table = TABLES[key](record)
    names = most_spilled(record, key)[:MOST_ROWS]
    controllers = len(record.controllers)
    thickness = _ROW_FILLED / controllers
    traces = []
    for place, (name, colour) in enumerate(colours(record.controllers).items()):
        own = table[table["controller"] == name].set_index(key).loc[names]
        offset = (place - (controllers - 1) / 2) * thickness
        bars: Trace = {
            "type": "bar",
            "orientation": "h",
            "name": label(name),
            "legendgroup": str(place),
            "y": numbers(np.arange(len(names)) + offset),
            "width": thickness,
        }
        pale = {"marker": {"color": colour, "opacity": _PALE}, "showlegend": False}
        solid = {"marker": {"color": colour}, "showlegend": True}
        traces += [
            bars | pale | {"x": numbers(own["spill"]), "hovertemplate": "Spill %{x:,.1f}"},
            bars | solid | {"x": numbers(own["recapture"]), "hovertemplate": "Recapture %{x:,.1f}"},
        ]
    return chart(
        traces,
        rows_height(len(names), each=_BAR_PIXELS * (controllers + 1), around=110),
        barmode="overlay",
        xaxis=axis("Customers spilled a departure", rangemode="tozero"),
        yaxis=rows_axis(names),
    )
