"""Charts of a run's totals: who earned what, and from whom."""

from typing import Any

import numpy as np
import pandas as pd

from booksim.report.page.style import (
    INK,
    REVENUE,
    USUAL_HEIGHT,
    Chart,
    Trace,
    annotation,
    axis,
    chart,
    colours,
    gain_over,
    label,
    numbers,
    rows_axis,
    rows_height,
    ticks,
)
from booksim.report.text.comparison import bound_name
from booksim.studies.results.record import Record
from booksim.studies.results.summary import by_class, counted_outcomes, gap_breakdown, summarise

MOST_BARS = 14
MOST_CLASSES = 26

_OUTCOME_COLOURS = {
    "first_choice": "#2d2a4a",
    "bought_up": "#6a65a0",
    "bought_down": "#a9a5d1",
    "another_flight": "#d9c9a3",
    "flew_with_rival": "#b2182b",
    "lost_to_closure": "#8c510a",
    "lost_to_fare_rule": "#5ab4ac",
    "never_interested": "#e6e8eb",
}
_AMONG_RIVALS = {
    "flew_with_rival": "Flew with a rival",
    "lost_to_closure": "Stayed home: closed",
    "lost_to_fare_rule": "Stayed home: fare rule",
}
"""The names of outcomes where "lost" would read as lost to a rival."""
_BOX_PERCENTILES = {"lowerfence": 5, "q1": 25, "median": 50, "q3": 75, "upperfence": 95}


def ranking(record: Record) -> Chart:
    """Each controller's paired gain over the baseline with its interval, and the bound on the same scale."""
    summary = summarise(record)
    baseline_revenue = summary["revenue"][0]
    shows_gain = len(summary) > 1 and baseline_revenue > 0
    measure = gain_over(record.controllers[0]) if shows_gain else REVENUE
    ranked = summary.sort_values("revenue", ascending=False)
    names = list(ranked["controller"])
    values = measure.values(ranked)
    half_widths = measure.half_widths(ranked)
    palette = colours(record.controllers)
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": label(name),
            "x": [values[row]],
            "y": [row],
            "marker": {"color": palette[name], "size": 12},
            "error_x": {"array": [half_widths[row]], "color": palette[name], "width": 8},
            "hovertemplate": "%{x:" + measure.hover_format + "}",
        }
        for row, name in enumerate(names)
    ]
    bound_line = {}
    if record.bound is not None:
        bound = record.bound / baseline_revenue - 1 if shows_gain else record.bound
        bound_line = _upright_line(bound, bound_name(record))
    return chart(
        traces,
        rows_height(len(names), each=34, around=80),
        xaxis=axis(measure.title, tickformat=measure.tick_format),
        yaxis=rows_axis(names),
        showlegend=False,
        **bound_line,
    )


def _upright_line(x: float, name: str) -> dict[str, Any]:
    """The layout for a dashed line from the bottom of a chart to its top."""
    dashed = {"dash": "dash", "color": INK, "width": 1}
    return {
        "shapes": [{"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": dashed}],
        "annotations": [annotation(name, x=x, yref="paper", y=0, xanchor="right", yanchor="bottom")],
    }


def gap_rows(record: Record, controller: str, largest: bool = False) -> pd.DataFrame:
    """The gap to the baseline by market and class if those are few, or else by class; or only its largest cells."""
    gaps = gap_breakdown(record, controller, record.controllers[0])
    if largest or len(gaps) <= MOST_BARS:
        gaps = gaps.assign(label=gaps["market"] + " " + gaps["class"], size=gaps["gap"].abs())
        return gaps.nlargest(MOST_BARS, "size").sort_values("gap", ascending=False)
    classes = list(by_class(record)["class"].unique())
    label_of_class = {name: f"Class {name}" for name in classes[:MOST_CLASSES]}
    label_of_class |= dict.fromkeys(classes[MOST_CLASSES:], "Other classes")
    labels = gaps["class"].map(label_of_class).rename("label")
    sums = gaps.groupby(labels)[["passengers", "fare_mix", "gap"]].sum()
    dearest_first = list(dict.fromkeys(label_of_class.values()))
    return sums.reindex(dearest_first).reset_index()


def breakdown(record: Record, controller: str, largest: bool = False) -> Chart:
    """Where the gap to the baseline comes from."""
    gaps = gap_rows(record, controller, largest)
    parts = {"Passengers": gaps["passengers"], "Fare mix": gaps["fare_mix"], "Net": gaps["gap"]}
    return split_bars(list(gaps["label"]), parts, colours(record.controllers)[controller], "Revenue gap a departure")


def split_bars(names: list[str], parts: dict[str, Any], colour: str, title: str) -> Chart:
    """A row for each name. `parts` has three series by their titles: two that are stacked as bars, and their sum."""
    first, second, net = ({"name": name, "x": numbers(amounts)} for name, amounts in parts.items())
    solid = {"color": colour}
    hatched = {
        "color": "white",
        "line": {"color": colour, "width": 1},
        "pattern": {"shape": "/", "fgcolor": colour, "bgcolor": "white", "size": 6},
    }
    diamond = {"color": INK, "symbol": "diamond", "size": 10, "line": {"color": "white", "width": 1}}
    on_rows: Trace = {"y": list(range(len(names))), "hovertemplate": "%{x:+,.0f}"}
    bars = on_rows | {"type": "bar", "orientation": "h"}
    points = on_rows | {"type": "scatter", "mode": "markers"}
    traces = [
        bars | first | {"marker": solid},
        bars | second | {"marker": hatched},
        points | net | {"marker": diamond},
    ]
    return chart(
        traces,
        rows_height(len(names), each=27, around=110),
        barmode="relative",
        xaxis=axis(title),
        yaxis=rows_axis(names),
    )


def class_mix(record: Record) -> Chart:
    """Bookings by class."""
    table = by_class(record)
    classes = list(table["class"].unique())[:MOST_CLASSES]
    traces = []
    for name, colour in colours(record.controllers).items():
        bookings = table[table["controller"] == name]["bookings"]
        traces.append(
            {
                "type": "bar",
                "name": label(name),
                "x": list(range(len(classes))),
                "y": numbers(bookings[: len(classes)]),
                "marker": {"color": colour},
                "hovertemplate": "%{y:,.1f}",
            }
        )
    class_ticks = ticks([label(name) for name in classes])
    return chart(
        traces,
        USUAL_HEIGHT,
        xaxis=axis("Fare class, dearest first", zeroline=False, showgrid=False, **class_ticks),
        yaxis=axis("Bookings a departure"),
        showlegend=True,
    )


def segments(record: Record, controller: str) -> Chart:
    """What became of the customers of the largest segments, and of all."""
    table = record.table("segments", controller)
    under_baseline = record.table("segments", record.controllers[0])
    largest = under_baseline.nlargest(MOST_BARS, "customers").index.sort_values()
    names = ["All", *table["segment"][largest]]
    outcomes = table[counted_outcomes(table)]
    counts = np.vstack([outcomes.sum(), outcomes.loc[largest]])
    customers = counts.sum(axis=1, keepdims=True)
    shares = counts / np.where(customers > 0, customers, 1)
    titles = _AMONG_RIVALS if record.rivals else {}
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": titles.get(outcome, outcome.replace("_", " ").capitalize()),
            "x": numbers(shares[:, column]),
            "y": list(range(len(names))),
            "marker": {"color": _OUTCOME_COLOURS[outcome]},
            "hovertemplate": "%{x:.1%}",
        }
        for column, outcome in enumerate(counted_outcomes(table))
    ]
    return chart(
        traces,
        rows_height(len(names), each=26, around=140),
        barmode="stack",
        xaxis=axis("Share of customers", tickformat=".0%", range=[0, 1]),
        yaxis=rows_axis(names),
    )


def spread(record: Record) -> Chart:
    """Quartiles of revenue across replications, with whiskers at 5% and 95%."""
    traces = []
    for row, (name, colour) in enumerate(colours(record.controllers).items()):
        box: Trace = {
            "type": "box",
            "orientation": "h",
            "name": label(name),
            "y": [row],
            "marker": {"color": colour},
            "hoverinfo": "x",
        }
        revenues = record.revenues(name)
        for part, percentile in _BOX_PERCENTILES.items():
            box[part] = numbers([np.percentile(revenues, percentile)], digits=2)
        traces.append(box)
    return chart(
        traces,
        rows_height(len(traces), each=42, around=90),
        xaxis=axis("Revenue of one departure"),
        yaxis=rows_axis(record.controllers),
        showlegend=False,
    )
