"""A fit's charts, and the panels of its page."""

from functools import partial

import pandas as pd

from booksim.errors import InputError, suggest
from booksim.learning.fitting.verdicts import SIGNIFICANT, Coefficient
from booksim.report.page.catalogue import Panel
from booksim.report.page.style import (
    COLOURS,
    USUAL_HEIGHT,
    Chart,
    Trace,
    annotation,
    axis,
    chart,
    label,
    lines,
    numbers,
    rows_axis,
    rows_height,
)
from booksim.report.text.fits import (
    about_spill,
    coefficient_cells,
    coefficient_key,
    coefficient_title,
    estimate_in_words,
    findings,
    is_reference,
    market_cells,
    types_of,
    unit_of,
)
from booksim.report.text.terminal import Cells
from booksim.studies.fit.result import FitRecord

MOST_CHART_ROWS = 40
MOST_TABLE_ROWS = 200
"""More would make the page too long to read. The JSON has them all."""
MOST_STACKED = 6
"""So many classes have their periods drawn at once."""

_STACKED = "The largest, each apart"
_EVERY_CLASS = "All together"
_OWN_UNITS = "In its own unit"
_IN_ERRORS = "In standard errors"
_EVERY_MARKET = "All markets"
_SERIES = {
    "actual": ("Actual", "#afb8c1"),
    "predicted": ("Fitted", COLOURS[0]),
    "independent": ("Independent demand", COLOURS[1]),
}
"""The name and colour of each column of `predictions`."""
_PALE = 0.35
_ROW_FILLED = 0.88
_LONGEST_AXIS_TITLE = 16


def fit_chart(fit: FitRecord, name: str, choice: str | None) -> Chart:
    """One chart by name. Raises InputError if there is no such chart or choice."""
    known = {panel.name: panel for panel in fit_panels(fit)}
    if name not in known:
        raise InputError(f"This fit has no chart '{name}'. {suggest(name, known)}")
    panel = known[name]
    if choice is not None and choice not in panel.choices:
        raise InputError(f"The chart '{name}' has no choice '{choice}'. {suggest(choice, filter(None, panel.choices))}")
    return panel.draw(choice or panel.choices[0])


def fit_panels(fit: FitRecord) -> list[Panel]:
    """Those that the history can fill. A fit that did not converge has none."""
    if not fit.converged:
        return []
    if not fit.is_timed:
        return [_class_panel(fit), _coefficient_panel(fit)]
    panels = [_period_panel(fit), _class_panel(fit), _coefficient_panel(fit), _curve_panel(fit)]
    return [*panels, _market_panel(fit)]


def _largest_first(table: pd.DataFrame, key: str, amount: str) -> list[str]:
    return list(table.groupby(key, sort=False)[amount].sum().sort_values(ascending=False, kind="stable").index)


def _period_panel(fit: FitRecord) -> Panel:
    classes = _largest_first(fit.predictions, "class", "actual")
    shown = {_STACKED: classes[:MOST_STACKED], _EVERY_CLASS: [_EVERY_CLASS]} | {name: [name] for name in classes}
    return Panel(
        "periods",
        "Bookings by class and period",
        "For one departure: what was booked, and what each model expects of the products that were open. Under "
        "independent demand, a product sells at its own pace whatever else is open. Periods differ in length.",
        draw=lambda choice: _by_period(fit, shown[choice]),
        chooser="Class",
        choices=list(shown),
    )


def _by_period(fit: FitRecord, classes: list[str]) -> Chart:
    """A chart for each class, one above the other."""
    traces = []
    axes = {}
    height = 1 / len(classes)
    for place, name in enumerate(classes):
        rows = fit.predictions if name == _EVERY_CLASS else fit.predictions[fit.predictions["class"] == name]
        periods = rows.groupby(["start", "end"], sort=False)[list(_SERIES)].sum()
        times = [f"{start:.5g} to {end:.5g}" for start, end in periods.index.tolist()]
        number = str(place + 1) if place else ""
        for column, trace in _series().items():
            placing = {"yaxis": f"y{number}", "legendgroup": column, "showlegend": place == 0}
            traces.append(trace | placing | {"x": times, "y": numbers(periods[column])})
        bottom = (len(classes) - 1 - place) * height
        domain = [bottom, bottom + _ROW_FILLED * height]
        axes[f"yaxis{number}"] = axis(label(name, _LONGEST_AXIS_TITLE), domain=domain, rangemode="tozero")
    return chart(
        traces,
        max(USUAL_HEIGHT, rows_height(len(classes), each=130, around=130)),
        xaxis=axis("Time before departure", type="category", showgrid=False, anchor="free", position=0),
        hovermode="x unified",
        **axes,
    )


def _series() -> dict[str, Trace]:
    """By column, bars for what happened and marks for what each model expects."""
    traces: dict[str, Trace] = {}
    for column, (name, colour) in _SERIES.items():
        if column == "actual":
            traces[column] = {"type": "bar", "name": name, "marker": {"color": colour}}
        else:
            symbol = "circle" if column == "predicted" else "diamond-open"
            marker = {"color": colour, "symbol": symbol, "size": 9, "line": {"width": 2, "color": colour}}
            traces[column] = {"type": "scatter", "mode": "markers", "name": name, "marker": marker}
    return traces


def _class_panel(fit: FitRecord) -> Panel:
    total = fit.predictions["class"].nunique()
    cut = f" These are the largest {MOST_CHART_ROWS} of {total:,}." if total > MOST_CHART_ROWS else ""
    return Panel(
        "classes",
        "Bookings by class or product",
        "Over the whole history. A model with a weight for each product matches these totals by construction, so the "
        f"held-out {unit_of(fit)}s are the sterner test.{cut}",
        draw=lambda _: _by_class(fit),
    )


def _by_class(fit: FitRecord) -> Chart:
    names = _largest_first(fit.predictions, "class", "actual")[:MOST_CHART_ROWS]
    totals = fit.predictions.groupby("class")[list(_SERIES)].sum().loc[names]
    along_rows = {"y": list(range(len(names))), "orientation": "h", "hovertemplate": "%{x:,.4~r}"}
    return chart(
        [trace | along_rows | {"x": numbers(totals[column])} for column, trace in _series().items()],
        rows_height(len(names), each=26, around=110),
        xaxis=axis(f"Bookings a {unit_of(fit)}", rangemode="tozero"),
        yaxis=rows_axis([name or "All" for name in names]),
    )


def _coefficient_panel(fit: FitRecord) -> Panel:
    headers, rows = coefficient_cells(fit)
    cuts = ""
    if len(fit.coefficients) > MOST_CHART_ROWS:
        cuts = f" The chart has the last {MOST_CHART_ROWS} of {len(fit.coefficients):,}."
    if len(rows) > MOST_TABLE_ROWS:
        cuts += f" The table has the last {MOST_TABLE_ROWS}, and --json has them all."
    return Panel(
        "coefficients",
        coefficient_title(fit),
        "Bars are 95% intervals. One with a small unit, such as a price, shows better in standard errors. In the "
        f"table, {coefficient_key(fit)}{cuts}",
        draw=partial(_coefficients, dict(list(fit.coefficients.items())[-MOST_CHART_ROWS:])),
        chooser="Show each",
        choices=[_OWN_UNITS, _IN_ERRORS],
        tables=[Cells(headers, rows[-MOST_TABLE_ROWS:])],
    )


def _coefficients(coefficients: dict[str, Coefficient], scale: str) -> Chart:
    """One that is not told has words in place of a mark. A doubted one, or a reference, has a hollow mark."""
    estimates = [_in_errors(own) if scale == _IN_ERRORS else own for own in coefficients.values()]
    trace: Trace = {
        "type": "scatter",
        "mode": "markers",
        "x": [estimate.value for estimate in estimates],
        "y": list(range(len(estimates))),
        "marker": {
            "color": COLOURS[0],
            "size": 8,
            "symbol": ["circle-open" if own.doubt or is_reference(own) else "circle" for own in estimates],
        },
        "error_x": {"array": [SIGNIFICANT * (own.error or 0.0) for own in estimates], "color": COLOURS[0], "width": 4},
        "text": [f"{label(name)}: {estimate_in_words(own)}" for name, own in coefficients.items()],
        "hoverinfo": "text",
    }
    untold = [
        annotation("can't be told", x=0, y=row, xanchor="left", xshift=4, opacity=0.6)
        for row, estimate in enumerate(estimates)
        if estimate.value is None
    ]
    return chart(
        [trace],
        rows_height(len(estimates), each=22, around=70),
        xaxis=axis(f"Estimate, {scale.lower()}", rangemode="tozero"),
        yaxis=rows_axis(list(coefficients), longest=40),
        annotations=untold,
    )


def _in_errors(coefficient: Coefficient) -> Coefficient:
    if coefficient.value is None or not coefficient.error:
        return coefficient
    return coefficient._replace(value=coefficient.value / coefficient.error, error=1.0)


def _curve_panel(fit: FitRecord) -> Panel:
    markets = _largest_first(fit.markets, "market", "buyers")
    return Panel(
        "curves",
        "Booking curves",
        "When shoppers come, whether or not they find anything to buy.",
        draw=partial(_curves, fit),
        chooser="Market" if len(markets) > 1 else "",
        choices=[_EVERY_MARKET, *markets],
    )


def _curves(fit: FitRecord, market: str) -> Chart:
    """A line for each type. Markets together are weighted by their buyers."""
    curves = fit.curves.merge(fit.markets[["market", "type", "buyers"]])
    if market != _EVERY_MARKET:
        curves = curves[curves["market"] == market]
    curves = curves.assign(come=curves["come"] * curves["buyers"])
    traces = []
    for name, line in lines(types_of(fit) or [""]).items():
        sums = curves[curves["type"] == name].groupby("end", sort=False)[["come", "buyers"]].sum()
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": label(name or "Shoppers"),
                "x": numbers([curves["start"].max(), *sums.index]),
                "y": numbers([0.0, *(sums["come"] / sums["buyers"])]),
                "line": line,
                "hovertemplate": "%{y:.1%} by %{x:g}",
            }
        )
    return chart(
        traces,
        USUAL_HEIGHT,
        xaxis=axis("Time before departure", autorange="reversed", zeroline=False),
        yaxis=axis("Shoppers who have come", tickformat=".0%", rangemode="tozero"),
        showlegend=len(traces) > 1,
    )


def _market_panel(fit: FitRecord) -> Panel:
    is_told = bool(about_spill(fit))
    cut = f" The table has the largest {MOST_TABLE_ROWS} markets." if len(fit.spill) > MOST_TABLE_ROWS else ""
    return Panel(
        "markets",
        "Spill and recapture by market" if is_told else "Demand by market",
        " ".join(findings(fit)) + f" 'Would buy' counts those who would with everything open.{cut}",
        draw=lambda _: _spill(fit) if is_told else _demand(fit),
        tables=[market_cells(fit, MOST_TABLE_ROWS)],
    )


def _spill(fit: FitRecord) -> Chart:
    markets = fit.spill.set_index("market")
    return _part_of_whole(markets["spill"].rename("Spill"), markets["recapture"].rename("Recapture"))


def _demand(fit: FitRecord) -> Chart:
    buyers = fit.markets.groupby("market")["buyers"].sum()
    return _part_of_whole(buyers.rename("Would buy"), fit.spill.set_index("market")["bookings"].rename("Bookings"))


def _part_of_whole(whole: "pd.Series[float]", part: "pd.Series[float]") -> Chart:
    """For the markets with most of the whole, a pale bar with the part of it solid."""
    names = list(whole.nlargest(MOST_CHART_ROWS).index)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": amounts.name,
            "x": numbers(amounts[names]),
            "y": list(range(len(names))),
            "marker": {"color": COLOURS[0]},
            "opacity": opacity,  # the legend shows a trace's opacity, and not its marker's
            "hovertemplate": "%{x:,.1f}",
        }
        for amounts, opacity in ((whole, _PALE), (part, 1.0))
    ]
    return chart(
        traces,
        rows_height(len(names), each=24, around=110),
        barmode="overlay",
        xaxis=axis("Customers a departure", rangemode="tozero"),
        yaxis=rows_axis(names),
    )
