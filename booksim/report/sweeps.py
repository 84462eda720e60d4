"""A sweep as a table and as charts."""

import math
from typing import Any

from rich.console import Group, RenderableType

from booksim.errors import InputError, suggest
from booksim.report.page.charts import numbers
from booksim.report.page.style import Chart, axis, chart, label, lines
from booksim.report.text.comparison import comparison_cells
from booksim.report.text.terminal import count, table, text
from booksim.studies.sweep import SweepRecord

MOST_PANELS = 12


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def sweep_headline(sweep: SweepRecord) -> str:
    """What was run."""
    runs = sweep.table["replications"]
    each = count(runs.max(), "replication") if runs.nunique() == 1 else f"{runs.min():,} to {runs.max():,} replications"
    return (
        f"{sweep.manifest.scenario}: {count(sweep.table['case'].nunique(), 'case')} of {each}, "
        f"seed {sweep.manifest.study['seed']}"
    )


def sweep_cells(sweep: SweepRecord) -> tuple[list[str], list[list[str]]]:
    """The comparison of every case, behind its axes' values."""
    headers, rows = comparison_cells(sweep.table)
    values = sweep.table[sweep.manifest.axes].to_numpy(object).tolist()
    return [*sweep.manifest.axes, *headers], [[*map(_shown, own), *row] for own, row in zip(values, rows, strict=True)]


def sweep_view(sweep: SweepRecord) -> RenderableType:
    """The table for the terminal."""
    (headers, rows), axes = sweep_cells(sweep), len(sweep.manifest.axes)
    notes = [text(f"Note: {note}", "dim") for note in sweep.manifest.notes]
    return Group(
        text(sweep_headline(sweep), "bold"), "", table(headers, rows, left=axes + 1, wrap=range(axes + 1)), *notes
    )


def gain_chart(sweep: SweepRecord, along: str | None = None) -> Chart:
    """Gain, or with one controller revenue, against one axis. Raises InputError if `along` was not swept."""
    rows, axes = sweep.table, sweep.manifest.axes or ["case"]
    along = along or axes[0]
    if along not in axes:
        raise InputError(f"'{along}' was not swept. {suggest(along, axes)}")
    controllers, others = list(dict.fromkeys(rows["controller"])), [name for name in axes if name != along]
    key, styles = "gain" if len(controllers) > 1 else "revenue", lines(controllers)
    groups = list(rows.groupby(others, sort=False))[:MOST_PANELS] if others else [((), rows)]
    numeric = rows[along].dtype.kind in "fi"
    traces, layout, titles = [], dict[str, Any](), []
    for at, (values, group) in enumerate(groups):
        suffix, top = str(at + 1) if at else "", 1 - at / len(groups)
        span = [
            max(top - 1 / len(groups) + (0.1 / len(groups) if at + 1 < len(groups) else 0), 0),
            top - 0.12 / len(groups) * bool(others),
        ]
        title = f"Gain over {label(controllers[0])}" if key == "gain" else "Revenue"
        layout[f"yaxis{suffix}"] = axis(title, domain=span, tickformat="+~%" if key == "gain" else ",.0f")
        words = ", ".join(f"{name} = {_shown(value)}" for name, value in zip(others, values, strict=True))
        titles += [
            {
                "xref": "paper",
                "yref": "paper",
                "x": 0,
                "y": span[1],
                "text": f"<b>{label(words, 70)}</b>",
                "showarrow": False,
                "xanchor": "left",
                "yanchor": "bottom",
            }
        ] * bool(others)
        for name in controllers:
            own = group[group["controller"] == name]
            own = own.sort_values(along) if numeric else own
            traces.append(
                {
                    "type": "scatter",
                    "mode": "lines+markers",
                    "name": label(name),
                    "legendgroup": label(name),
                    "showlegend": at == 0,
                }
                | {
                    "x": own[along].tolist() if numeric else [label(value) for value in own[along]],
                    "y": numbers(own[key], 6),
                    "yaxis": f"y{suffix}",
                }
                | {
                    "line": styles[name],
                    "error_y": {
                        "array": numbers(own[f"{key}_high"] - own[key], 6),
                        "color": styles[name]["color"],
                        "thickness": 1,
                    },
                }
                | {"hovertemplate": "%{y:+.2%}" if key == "gain" else "%{y:,.0f}"}
            )
    across = axis(
        label(along),
        type="linear" if numeric else "category",
        anchor=f"y{len(groups) if len(groups) > 1 else ''}",
        zeroline=False,
    )
    return chart(traces, math.ceil(140 + 260 * len(groups)), xaxis=across, annotations=titles, hovermode="x", **layout)
