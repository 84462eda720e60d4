"""What all charts share. A chart is the plain dict that Plotly takes, in Python and in the page alike."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

Chart = dict[str, Any]
Trace = dict[str, Any]

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#999933", "#882255", "#000000")
"""Okabe and Ito's colours, then some of Paul Tol's. Both sets are made for colour-blind readers."""
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
INK = "#24292f"
GRID = "#e6e8eb"

USUAL_HEIGHT = 340
"""In pixels, for a chart that does not grow with its rows."""

_LONGEST_ROW_LABEL = 26


class Measure(NamedTuple):
    """What a chart of results plots: a column of the summary, with Plotly's formats for it."""

    column: str
    title: str
    tick_format: str
    hover_format: str

    def values(self, summary: "pd.DataFrame") -> list[float | None]:
        """One for each row."""
        return numbers(summary[self.column], digits=6)

    def half_widths(self, summary: "pd.DataFrame") -> list[float | None]:
        """Half of each row's interval."""
        return numbers(summary[f"{self.column}_high"] - summary[self.column], digits=6)


REVENUE = Measure("revenue", "Revenue", tick_format=",.0f", hover_format=",.0f")


def gain_over(baseline: str) -> Measure:
    """The paired gain, as a percentage."""
    return Measure("gain", f"Gain over {label(baseline)}", tick_format="+~%", hover_format="+.2%")


def numbers(values: Any, digits: int = 4) -> list[float | None]:
    """Rounded values that JSON can hold."""
    return [None if np.isnan(value) else round(float(value), digits) for value in np.asarray(values, float)]


def colours(controllers: Sequence[str]) -> dict[str, str]:
    """The colour of each controller, by its place in the line-up."""
    return {name: COLOURS[place % len(COLOURS)] for place, name in enumerate(controllers)}


def lines(controllers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A line style for each controller. Dashes tell them apart where lines overlap or colours repeat."""
    styles = {}
    for place, (name, colour) in enumerate(colours(controllers).items()):
        times_round_the_colours = place // len(COLOURS)
        dash = DASHES[(place + times_round_the_colours) % len(DASHES)]
        styles[name] = {"color": colour, "width": 2.5, "dash": dash}
    return styles


def literal(name: object) -> str:
    """A name that Plotly will show as it is, though it would read tags and %{templates}."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def label(name: object, most: int = 40) -> str:
    """`literal`, less the middle of a name that would crowd out the chart."""
    text = str(name)
    if len(text) > most:
        half = most // 2
        text = f"{text[: half - 1]}…{text[-half:]}"
    return literal(text)


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    """An axis that makes room for its labels and doesn't trap a scrolling finger."""
    return {
        "title": {"text": title, "standoff": 8},
        "gridcolor": GRID,
        "zerolinecolor": "#8c959f",
        "automargin": True,
        "ticks": "",
        "fixedrange": True,
        **settings,
    }


def ticks(labels: list[str]) -> dict[str, Any]:
    """An axis's settings for labels at positions 0, 1, ..."""
    return {"tickmode": "array", "tickvals": list(range(len(labels))), "ticktext": labels}


def rows_axis(names: Sequence[object], longest: int = _LONGEST_ROW_LABEL) -> dict[str, Any]:
    """A vertical axis with a row for each name, at positions 0, 1, ... from the top."""
    labels = [label(name, longest) for name in names]
    bottom_to_top = [len(names) - 0.5, -0.5]
    return axis(range=bottom_to_top, showgrid=False, zeroline=False, ticklabelstandoff=6, **ticks(labels))


def rows_height(rows: int, *, each: int, around: int) -> int:
    """The pixels for a chart with `each` for a row, and `around` for its axis and legend."""
    return around + each * rows


def annotation(text: str, **placing: Any) -> dict[str, Any]:
    """Words on a chart, without an arrow."""
    return {"text": text, "showarrow": False, **placing}


def chart(traces: list[Trace], height: int, **layout: Any) -> Chart:
    """Traces with the common layout. `height` is in pixels."""
    common = {
        "height": height,
        "margin": {"l": 10, "r": 16, "t": 16, "b": 10},
        "font": {"family": "system-ui, -apple-system, Segoe UI, Roboto, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
    }
    return {"data": traces, "layout": common | layout}


def as_figure(spec: Chart) -> "Figure":
    """The chart as a Plotly figure."""
    from plotly.graph_objects import Figure

    return Figure(spec["data"], spec["layout"] | {"template": "none"})
