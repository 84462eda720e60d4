"""The chart of each carrier's revenue, as the airline's controller or the case changes."""

import numpy as np
import pandas as pd

from booksim.report.page.style import Chart, axis, chart, label, numbers, rows_axis, rows_height

_AIRLINE_COLOUR = "#2d2a4a"
_RIVAL_COLOURS = ("#b2182b", "#c9a85c", "#5ab4ac", "#8c959f", "#8c510a", "#a9a5d1")
"""Carriers keep clear of the controllers' colours."""
_ROW_FILLED = 0.8
"""The share of a row's height that the carriers' bars take together."""
_BAR_PIXELS = 20


def airline_revenues(airlines: pd.DataFrame, key: str) -> Chart:
    """A row for each value of the column `key`, with a bar for each carrier's revenue that gives its share."""
    names = list(airlines[key].unique())
    carriers = list(airlines["carrier"].unique())
    thickness = _ROW_FILLED / len(carriers)
    traces = []
    for place, carrier in enumerate(carriers):
        own = airlines[airlines["carrier"] == carrier].set_index(key).reindex(names)
        offset = (place - (len(carriers) - 1) / 2) * thickness
        colour = _RIVAL_COLOURS[(place - 1) % len(_RIVAL_COLOURS)] if place else _AIRLINE_COLOUR
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": label(carrier),
                "x": numbers(own["revenue"], digits=2),
                "y": numbers(np.arange(len(names)) + offset),
                "width": thickness,
                "marker": {"color": colour},
                "error_x": {"array": numbers(own["revenue_high"] - own["revenue"]), "color": "#8c959f"},
                "text": ["" if np.isnan(share) else f"{share:.1%}" for share in own["revenue_share"]],
                "textposition": "inside",
                "insidetextanchor": "start",
                "hovertemplate": "%{x:,.0f}",
            }
        )
    return chart(
        traces,
        rows_height(len(names), each=_BAR_PIXELS * (len(carriers) + 1), around=110),
        barmode="overlay",
        xaxis=axis("Revenue a departure", rangemode="tozero", tickformat=",.0f"),
        yaxis=rows_axis(names),
        showlegend=True,
    )
