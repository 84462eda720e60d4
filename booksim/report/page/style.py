"""What all charts share. A chart is the plain dict that Plotly takes, in Python and in the page alike."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Chart = dict[str, Any]

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#999933", "#882255", "#000000")
"""Okabe and Ito's colours, then some of Paul Tol's. Both sets are made for colour-blind readers."""
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
INK, GRID = "#24292f", "#e6e8eb"


def colours(controllers: Sequence[str]) -> dict[str, str]:
    """The colour of each controller, by its place in the line-up."""
    return {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(controllers)}


def lines(controllers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A line style for each controller. Dashes tell them apart where lines overlap or colours repeat."""
    return {
        name: {"color": colour, "width": 2.5, "dash": DASHES[(at + at // len(COLOURS)) % len(DASHES)]}
        for at, (name, colour) in enumerate(colours(controllers).items())
    }


def literal(name: object) -> str:
    """A name that Plotly will show as it is, though it would read tags and %{templates}."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def label(name: object, most: int = 40) -> str:
    """`literal`, less the middle of a name that would crowd out the chart."""
    text = str(name)
    return literal(text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}")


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


def rows_axis(names: Sequence[object], **settings: Any) -> dict[str, Any]:
    """A vertical axis with a row for each name, at positions 0, 1, ... from the top."""
    shown = [label(name, 26) for name in names]
    ticks: dict[str, Any] = {
        "tickmode": "array",
        "tickvals": list(range(len(names))),
        "ticktext": shown,
        "ticklabelstandoff": 6,
    }
    return axis(range=[len(names) - 0.5, -0.5], showgrid=False, zeroline=False, **ticks, **settings)


def chart(traces: list[dict[str, Any]], height: int, **layout: Any) -> Chart:
    """Traces with the common layout."""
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
