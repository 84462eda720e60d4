"""A sweep as a table and as charts."""

from typing import Any

import pandas as pd
from rich.console import Group, RenderableType

from booksim.errors import InputError, suggest
from booksim.report.page.style import (
    REVENUE,
    Chart,
    Measure,
    Trace,
    annotation,
    axis,
    chart,
    gain_over,
    label,
    lines,
    rows_height,
)
from booksim.report.payoffs import payoff_section, payoff_verdict
from booksim.report.text.comparison import comparison_cells
from booksim.report.text.terminal import Cells, count, in_trials, table, text
from booksim.report.text.whatif import gain_cells
from booksim.studies.sweep import SweepRecord

MOST_PLOTS = 12
"""A sweep's chart stacks a plot for each combination of the other swept values, up to so many."""

_ROOM_FOR_TITLE = 0.12
_ROOM_BELOW = 0.1
"""These two are shares of a plot's height."""
_LONGEST_TITLE = 70


def swept_axes(sweep: SweepRecord) -> list[str]:
    """The columns that a chart can be drawn against."""
    return sweep.manifest.axes or ["case"]


def sweep_headline(sweep: SweepRecord) -> str:
    """What was run."""
    replications = sweep.table["replications"]
    if replications.nunique() == 1:
        each = count(replications.max(), "replication") + in_trials(sweep.manifest.trials)
    else:
        each = f"{replications.min():,} to {replications.max():,} replications"
    cases = count(sweep.table["case"].nunique(), "case")
    return f"{sweep.manifest.scenario}: {cases} of {each}, seed {sweep.manifest.study['seed']}"


def has_case_gains(sweep: SweepRecord) -> bool:
    """Whether it has several cases, and was stored with the gains between them."""
    return sweep.manifest.base_case is not None and sweep.table["case"].nunique() > 1


def case_label(sweep: SweepRecord, case: int | None) -> str:
    """A case by its swept values, as in "capacity = 1, fares = 1.1"."""
    row = sweep.table[sweep.table["case"] == case].iloc[0]
    return ", ".join(f"{name} = {_shown(row[name])}" for name in sweep.manifest.axes)


def sweep_verdict(sweep: SweepRecord) -> str:
    """Which controller earns the most in the most cases, or with one controller which case earns the most."""
    if sweep.manifest.payoffs:
        return payoff_verdict(sweep.manifest.payoffs)
    if has_case_gains(sweep) and sweep.table["controller"].nunique() == 1:
        return _best_case(sweep)
    best_rows = sweep.table.groupby("case")["revenue"].idxmax()
    wins = sweep.table.loc[best_rows, "controller"].value_counts()
    cases = count(sweep.table["case"].nunique(), "case")
    return f"{wins.index[0]} has the highest mean revenue in {wins.iloc[0]} of {cases}."


def _best_case(sweep: SweepRecord) -> str:
    best = sweep.table.sort_values("revenue", ascending=False, kind="stable").iloc[0]
    finding = f"Mean revenue is highest at {case_label(sweep, best['case'])}"
    if best["caveat"]:
        return f"{finding}, but {best['caveat']} to that change, so it is not to be believed."
    if caveats := [caveat for caveat in sweep.table["caveat"] if caveat]:
        return f"{finding}, but {caveats[0]} to the change in other cases, so it is not to be believed."
    if best["case"] == sweep.manifest.base_case or best["case_gain_low"] > 0:
        return f"{finding}."
    return f"{finding}, but the data can't tell that from {case_label(sweep, sweep.manifest.base_case)}."


def sweep_cells(sweep: SweepRecord) -> Cells:
    """The comparison of every case, behind its axes' values."""
    return _behind_axes(sweep, comparison_cells(sweep.table))


def case_gain_cells(sweep: SweepRecord) -> Cells:
    """Each controller's gain in each case over what it earns in the base case."""
    rows = []
    for row in sweep.table.to_dict("records"):
        is_base = row["case"] == sweep.manifest.base_case
        gain = ["base", ""] if is_base else gain_cells(row["case_gain"], row["case_gain_high"], row["caveat"])
        rows.append([row["controller"], *gain])
    return _behind_axes(sweep, Cells(["Controller", "Gain", "95%"], rows))


def _behind_axes(sweep: SweepRecord, cells: Cells) -> Cells:
    axis_values = sweep.table[sweep.manifest.axes].to_numpy(object).tolist()
    rows = [[*map(_shown, values), *row] for values, row in zip(axis_values, cells.rows, strict=True)]
    return Cells([*sweep.manifest.axes, *cells.headers], rows)


def case_gain_title(sweep: SweepRecord) -> str:
    """What the gains between cases are measured from."""
    return f"Paired gain over {case_label(sweep, sweep.manifest.base_case)}"


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def sweep_view(sweep: SweepRecord) -> RenderableType:
    """The tables for the terminal."""
    text_columns = len(sweep.manifest.axes) + 1

    def as_table(cells: Cells) -> RenderableType:
        return table(cells.headers, cells.rows, left=text_columns, wrap=range(text_columns))

    parts: list[RenderableType] = [text(sweep_headline(sweep), "bold"), "", as_table(sweep_cells(sweep))]
    if has_case_gains(sweep):
        parts += ["", text(case_gain_title(sweep), "bold"), as_table(case_gain_cells(sweep))]
    if sweep.manifest.payoffs:
        parts += payoff_section(sweep.manifest.payoffs)
    return Group(*parts, *(text(f"Note: {note}", "dim") for note in sweep.manifest.notes))


def gain_chart(sweep: SweepRecord, along: str | None = None, between_cases: bool = False) -> Chart:
    """Gain over the baseline, or with one controller revenue, against one axis; or else the gain over the base case.

    Raises InputError if `along` was not swept, or the sweep has no gains between cases.
    """
    axes = swept_axes(sweep)
    along = along or axes[0]
    if along not in axes:
        raise InputError(f"'{along}' was not swept. {suggest(along, axes)}")
    controllers = list(sweep.table["controller"].unique())
    measure = _measure(sweep, controllers, between_cases)
    plots = _plots(sweep.table, other_axes=[name for name in axes if name != along])

    traces = []
    titles = []
    y_axes = {}
    for number, (title, rows) in enumerate(plots):
        suffix = _axis_suffix(number)
        bottom, top = _vertical_span(number, len(plots), has_title=bool(title))
        y_axes[f"yaxis{suffix}"] = axis(measure.title, domain=[bottom, top], tickformat=measure.tick_format)
        if title:
            bold = f"<b>{label(title, _LONGEST_TITLE)}</b>"
            titles.append(annotation(bold, xref="paper", yref="paper", x=0, y=top, xanchor="left", yanchor="bottom"))
        for name, style in lines(controllers).items():
            trace = _curve(name, rows[rows["controller"] == name], along, measure, style)
            traces.append(trace | {"yaxis": f"y{suffix}", "showlegend": number == 0})

    x_type = "linear" if _is_numeric(sweep.table, along) else "category"
    x_axis = axis(label(along), type=x_type, anchor=f"y{_axis_suffix(len(plots) - 1)}", zeroline=False)
    height = rows_height(len(plots), each=260, around=140)
    return chart(traces, height, xaxis=x_axis, annotations=titles, hovermode="x", **y_axes)


def _measure(sweep: SweepRecord, controllers: list[str], between_cases: bool) -> Measure:
    if not between_cases:
        return gain_over(controllers[0]) if len(controllers) > 1 else REVENUE
    if not has_case_gains(sweep):
        raise InputError("This sweep has no gains between cases. Run it again, with two cases or more.")
    return gain_over(case_label(sweep, sweep.manifest.base_case))._replace(column="case_gain")


def gain_caption(sweep: SweepRecord, along: str) -> str:
    """What `gain_chart` leaves out, if anything."""
    combinations = sweep.table["case"].nunique() // sweep.table[along].nunique()
    if combinations <= MOST_PLOTS:
        return ""
    return f"Showing the first {MOST_PLOTS} of {combinations:,} combinations of the other values."


def _plots(rows: pd.DataFrame, other_axes: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """The title and the rows of each plot, from the top."""
    if not other_axes:
        return [("", rows)]
    plots = []
    for values, group in rows.groupby(other_axes, sort=False):
        settings = [f"{name} = {_shown(value)}" for name, value in zip(other_axes, values, strict=True)]
        plots.append((", ".join(settings), group))
    return plots[:MOST_PLOTS]


def _axis_suffix(plot: int) -> str:
    """Plotly calls its axes y, y2, y3 and so on."""
    return "" if plot == 0 else str(plot + 1)


def _vertical_span(plot: int, plots: int, has_title: bool) -> tuple[float, float]:
    """A plot's bottom and top, as shares of the chart's height."""
    top = 1 - plot / plots
    bottom = top - 1 / plots
    if plot < plots - 1:
        bottom += _ROOM_BELOW / plots
    if has_title:
        top -= _ROOM_FOR_TITLE / plots
    return max(bottom, 0), top


def _is_numeric(rows: pd.DataFrame, column: str) -> bool:
    return rows[column].dtype.kind in "fi"


def _curve(controller: str, rows: pd.DataFrame, along: str, measure: Measure, style: dict[str, Any]) -> Trace:
    if _is_numeric(rows, along):
        rows = rows.sort_values(along)
        swept_values = rows[along].tolist()
    else:
        swept_values = [label(value) for value in rows[along]]
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": label(controller),
        "legendgroup": label(controller),
        "x": swept_values,
        "y": measure.values(rows),
        "line": style,
        "error_y": {"array": measure.half_widths(rows), "color": style["color"], "thickness": 1},
        "hovertemplate": "%{y:" + measure.hover_format + "}",
    }
