"""Charts of a run's tables."""

from typing import Any

import numpy as np
import pandas as pd

from booksim.control.events import OUTCOMES
from booksim.report.page.style import INK, Chart, axis, chart, colours, label, lines, rows_axis
from booksim.studies.results.record import Record
from booksim.studies.results.summary import by_class, gap_breakdown, summarise

MOST_BARS = 14
MOST_CLASSES = 26

_OUTCOME_STYLES = (
    ("First choice", "#2d2a4a"),
    ("Bought up", "#6a65a0"),
    ("Bought down", "#a9a5d1"),
    ("Another flight", "#d9c9a3"),
    ("Lost to closure", "#8c510a"),
    ("Never interested", "#e6e8eb"),
)


def numbers(values: Any, digits: int = 4) -> list[float | None]:
    """Rounded values that JSON can hold."""
    return [None if np.isnan(value) else round(float(value), digits) for value in np.asarray(values, float)]


def ranking(record: Record) -> Chart:
    """Each controller's paired gain over the baseline with its interval, and the bound on the same scale."""
    summary = summarise(record)
    base, palette = summary["revenue"][0], colours(record.controllers)
    relative = len(summary) > 1 and base > 0
    summary, key = summary.sort_values("revenue", ascending=False), "gain" if relative else "revenue"
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": label(row["controller"]),
            "x": numbers([row[key]], 6),
            "y": [at],
            "marker": {"color": palette[row["controller"]], "size": 12},
            "error_x": {
                "array": numbers([row[f"{key}_high"] - row[key]], 6),
                "color": palette[row["controller"]],
                "width": 8,
            },
            "hovertemplate": "%{x:+.2%}" if relative else "%{x:,.0f}",
        }
        for at, row in enumerate(summary.to_dict("records"))
    ]
    marks: dict[str, Any] = {}
    if record.bound is not None:
        place, word = (
            record.bound / base - 1 if relative else record.bound,
            "bound" if record.manifest.bound_exact else "CDLP value",
        )
        marks["shapes"] = [
            {
                "type": "line",
                "x0": place,
                "x1": place,
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "line": {"dash": "dash", "color": INK, "width": 1},
            }
        ]
        marks["annotations"] = [
            {
                "x": place,
                "yref": "paper",
                "y": 0,
                "text": word,
                "showarrow": False,
                "xanchor": "right",
                "yanchor": "bottom",
            }
        ]
    across = (
        axis(f"Gain over {label(record.controllers[0])}", tickformat="+~%")
        if relative
        else axis("Revenue", tickformat=",.0f")
    )
    return chart(
        traces,
        80 + 34 * len(summary),
        xaxis=across,
        yaxis=rows_axis(list(summary["controller"])),
        showlegend=False,
        **marks,
    )


def gap_rows(record: Record, controller: str, largest: bool = False) -> pd.DataFrame:
    """The gap to the baseline by market and class if those are few, or else by class; or only its largest cells."""
    table = gap_breakdown(record, controller, record.controllers[0])
    if largest or len(table) <= MOST_BARS:
        table = table.assign(label=table["market"] + " " + table["class"], size=table["gap"].abs())
        return table.nlargest(MOST_BARS, "size").sort_values("gap", ascending=False)
    classes = list(dict.fromkeys(by_class(record)["class"]))
    names = {name: f"Class {name}" if at < MOST_CLASSES else "Other classes" for at, name in enumerate(classes)}
    sums = table.groupby(table["class"].map(names).rename("label"))[["passengers", "fare_mix", "gap"]].sum()
    return sums.reindex(list(dict.fromkeys(names.values()))).reset_index()


def breakdown(record: Record, controller: str, largest: bool = False) -> Chart:
    """Where the gap to the baseline comes from."""
    table, colour = gap_rows(record, controller, largest), colours(record.controllers)[controller]
    rows = list(range(len(table)))
    bar = {"type": "bar", "orientation": "h", "y": rows, "hovertemplate": "%{x:+,.0f}"}
    hatched = {
        "color": "white",
        "line": {"color": colour, "width": 1},
        "pattern": {"shape": "/", "fgcolor": colour, "bgcolor": "white", "size": 6},
    }
    traces: list[dict[str, Any]] = [
        bar | {"name": "Passengers", "x": numbers(table["passengers"]), "marker": {"color": colour}},
        bar | {"name": "Fare mix", "x": numbers(table["fare_mix"]), "marker": hatched},
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Net",
            "x": numbers(table["gap"]),
            "y": rows,
            "hovertemplate": "%{x:+,.0f}",
        }
        | {"marker": {"color": INK, "symbol": "diamond", "size": 10, "line": {"color": "white", "width": 1}}},
    ]
    return chart(
        traces,
        110 + 27 * len(table),
        barmode="relative",
        xaxis=axis("Revenue gap a departure"),
        yaxis=rows_axis(list(table["label"])),
    )


def class_mix(record: Record) -> Chart:
    """Bookings by class."""
    table = by_class(record)
    classes = list(dict.fromkeys(table["class"]))[:MOST_CLASSES]
    traces = [
        {
            "type": "bar",
            "name": label(name),
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.1f}",
            "x": list(range(len(classes))),
        }
        | {"y": numbers(table[table["controller"] == name]["bookings"][: len(classes)])}
        for name, colour in colours(record.controllers).items()
    ]
    ticks = {"tickmode": "array", "tickvals": list(range(len(classes))), "ticktext": [label(name) for name in classes]}
    return chart(
        traces,
        340,
        xaxis=axis("Fare class, dearest first", zeroline=False, showgrid=False, **ticks),
        yaxis=axis("Bookings a departure"),
        showlegend=True,
    )


def _clock(record: Record, times: Any) -> tuple[list[float | None], dict[str, Any]]:
    """Times as the scenario shows them, and their axis."""
    horizon = record.scenario.horizon
    if record.scenario.time_unit == "days":
        return numbers(horizon - np.asarray(times)), axis("Days to departure", range=[horizon, 0], zeroline=False)
    return numbers(times), axis("Time since sales opened", range=[0, horizon], zeroline=False)


def _half_bin(record: Record) -> float:
    return float(record.table("pace")["until"].min()) / 2


def _curves(record: Record, series: dict[str, "pd.Series[float]"], title: str) -> Chart:
    styles = lines(record.controllers)
    traces = [
        {"type": "scatter", "mode": "lines", "name": label(name), "line": styles[name], "hovertemplate": "%{y:,.1f}"}
        | {"x": _clock(record, values.index)[0], "y": numbers(values, 2)}
        for name, values in series.items()
        if len(values)
    ]
    return chart(
        traces, 340, xaxis=_clock(record, [])[1], yaxis=axis(title, rangemode="tozero"), hovermode="x", showlegend=True
    )


def bookings(record: Record) -> Chart:
    """Bookings so far."""
    paces = {
        name: record.table("pace", name).groupby("until")["bookings"].sum().cumsum() for name in record.controllers
    }
    return _curves(
        record, {name: pd.concat([pd.Series([0.0], [0.0]), pace]) for name, pace in paces.items()}, "Bookings so far"
    )


def seat_prices(record: Record, leg: str) -> Chart:
    """The mean price that shoppers met on one leg."""
    table = record.table("seat_prices")
    table = table[table["leg"] == leg].assign(time=lambda rows: rows["until"] - _half_bin(record)).set_index("time")
    return _curves(
        record, {name: table[table["controller"] == name]["seat_price"] for name in record.controllers}, "Seat price"
    )


def availability(record: Record, market: str) -> Chart:
    """For each controller and class, the share of one market's shoppers who found it open."""
    table, products = record.table("availability"), record.table("products")
    table = table[table["market"] == market]
    classes = list(
        products[products["market"] == market]
        .groupby("class")["fare"]
        .mean()
        .sort_values(ascending=False)
        .index[:MOST_CLASSES]
    )
    ends = np.unique(record.table("pace")["until"])
    times, across = _clock(record, ends - _half_bin(record))
    traces, titles, labels = [], [], list[str]()
    for name, colour in colours(record.controllers).items():
        shares = (
            table[table["controller"] == name]
            .pivot(index="class", columns="until", values="open")
            .reindex(index=classes, columns=ends)
        )
        titles.append(
            {"x": 0, "xref": "paper", "y": len(labels), "text": label(name), "showarrow": False, "xanchor": "left"}
        )
        rows = [len(labels) + 0.5 + at for at in range(len(classes) + 1)]
        labels += ["", *classes]
        traces.append(
            {
                "type": "heatmap",
                "name": label(name),
                "x": times,
                "y": rows,
                "z": [numbers(row, 3) for row in shares.to_numpy()],
            }
            | {
                "colorscale": [[0, "#f3f4f6"], [1, colour]],
                "zmin": 0,
                "zmax": 1,
                "showscale": False,
                "ygap": 1,
                "hoverongaps": False,
            }
            | {"hovertemplate": "open for %{z:.0%}"}
        )
    return chart(
        traces, 70 + 20 * len(labels), xaxis=across | {"showgrid": False}, yaxis=rows_axis(labels), annotations=titles
    )


def segments(record: Record, controller: str) -> Chart:
    """What became of the customers of the largest segments, and of all."""
    table = record.table("segments", controller)
    largest = record.table("segments", record.controllers[0]).nlargest(MOST_BARS, "customers").index.sort_values()
    counts = np.vstack([table[list(OUTCOMES)].sum(), table.loc[largest, list(OUTCOMES)]])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    traces = [
        {"type": "bar", "orientation": "h", "name": outcome, "marker": {"color": colour}, "hovertemplate": "%{x:.1%}"}
        | {"x": numbers(shares[:, at]), "y": list(range(len(shares)))}
        for at, (outcome, colour) in enumerate(_OUTCOME_STYLES)
    ]
    names = ["All", *table["segment"][largest]]
    return chart(
        traces,
        140 + 26 * len(names),
        barmode="stack",
        xaxis=axis("Share of customers", tickformat=".0%", range=[0, 1]),
        yaxis=rows_axis(names),
    )


def spread(record: Record) -> Chart:
    """Quartiles of revenue across replications, with whiskers at 5% and 95%."""
    traces = []
    for at, (name, colour) in enumerate(colours(record.controllers).items()):
        revenues = record.revenues(name)
        quantiles = zip(
            ("lowerfence", "q1", "median", "q3", "upperfence"),
            np.percentile(revenues, [5, 25, 50, 75, 95]),
            strict=True,
        )
        box = {
            "type": "box",
            "orientation": "h",
            "name": label(name),
            "y": [at],
            "marker": {"color": colour},
            "hoverinfo": "x",
        }
        traces.append(box | {key: numbers([value], 2) for key, value in quantiles})
    return chart(
        traces,
        90 + 42 * len(traces),
        xaxis=axis("Revenue of one departure"),
        yaxis=rows_axis(record.controllers),
        showlegend=False,
    )
