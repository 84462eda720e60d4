"""A sweep's pay-offs as tables, a chart and a verdict."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rich.console import RenderableType

from booksim.errors import some_of
from booksim.report.page.style import INK, Chart, annotation, axis, chart, label, rows_axis, rows_height, ticks
from booksim.report.text.terminal import Cells, count, money, table, text
from booksim.studies.results.payoffs import Payoff, Stability

MOST_COLUMNS = 3
"""With more combinations of the rivals' controllers, the terminal turns the table on its side."""
KEY = (
    "In a stable pairing (*), each airline's other controllers clearly earn less, or just the same. In an unclear "
    "one (?), none clearly earns more, but one may. Each switch is judged by its own paired 95% interval."
)

_MARKS: dict[Stability, str] = {"stable": "*", "unclear": "?", "unstable": ""}
_SHADES: dict[Stability, float] = {"stable": 1.0, "unclear": 0.5, "unstable": 0.0}
_COLOUR_SCALE = [[0.0, "#f3f4f6"], [0.5, "#f6e8c3"], [1.0, "#a6dbd3"]]
_LINE_PIXELS = 20


class Matrix(NamedTuple):
    """The pay-offs of one setting, with a row for each of the airline's controllers and a column for its rivals'."""

    carriers: list[str]
    rows: list[str]
    columns: list[str]
    cells: list[list[Payoff]]


def matrices(payoffs: Sequence[Payoff]) -> dict[str, Matrix]:
    """By the other swept values in words, which are empty if there are none."""
    by_setting = defaultdict[str, list[Payoff]](list)
    for payoff in payoffs:
        by_setting[_setting(payoff)].append(payoff)
    return {setting: _matrix(own) for setting, own in by_setting.items()}


def _matrix(payoffs: list[Payoff]) -> Matrix:
    airline, *rivals = carriers = list(payoffs[0].airlines)
    by_row = defaultdict[str, list[Payoff]](list)
    for payoff in payoffs:
        by_row[payoff.airlines[airline].controller].append(payoff)
    cells = list(by_row.values())
    return Matrix(carriers, list(by_row), [_who_plays(payoff, rivals) for payoff in cells[0]], cells)


def _setting(payoff: Payoff) -> str:
    shown = {name: f"{value:g}" if isinstance(value, float) else value for name, value in payoff.setting.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def _who_plays(payoff: Payoff, carriers: Sequence[str]) -> str:
    return ", ".join(f"{carrier} on {payoff.airlines[carrier].controller}" for carrier in carriers)


def _matrix_cells(matrix: Matrix) -> Cells:
    lines = [["", *matrix.columns]]
    for controller, payoffs in zip(matrix.rows, matrix.cells, strict=True):
        lines.append([f"{matrix.carriers[0]} on {controller}", *map(_revenues, payoffs)])
    if len(matrix.columns) > max(MOST_COLUMNS, len(matrix.rows)):
        lines = [list(column) for column in zip(*lines, strict=True)]
    headers, *rows = lines
    return Cells(headers, rows)


def _revenues(payoff: Payoff) -> str:
    """The mark comes first, which keeps the figures of a column in line."""
    revenues = " / ".join(money(earnings.revenue) for earnings in payoff.airlines.values())
    return f"{_MARKS[payoff.stability]} {revenues}".strip()


def switch_cells(matrix: Matrix) -> Cells:
    """For each pay-off, the switch that speaks most against it."""
    rows = []
    for payoffs in matrix.cells:
        for payoff in payoffs:
            controllers = [earnings.controller for earnings in payoff.airlines.values()]
            rows.append([*controllers, payoff.stability, *_best_switch(payoff)])
    return Cells([*(f"{carrier} on" for carrier in matrix.carriers), "Verdict", "Best switch", "Gains", "95%"], rows)


def _best_switch(payoff: Payoff) -> list[str]:
    switches = [(carrier, switch) for carrier, earnings in payoff.airlines.items() for switch in earnings.switches]
    if not switches:  # a change has taken the swept rival away
        return ["", "", ""]
    carrier, best = max(switches, key=lambda pair: (pair[1].clearly_pays, pair[1].may_pay, pair[1].gain))
    sign = "+" if best.gain > 0 else ""
    interval = f"±{money(best.gain_ci[1] - best.gain, beside=best.gain)}" if best.gain_ci else ""
    return [f"{carrier} to {best.controller}", sign + money(best.gain), interval]


def payoff_verdict(payoffs: Sequence[Payoff]) -> str:
    """Which controllers no airline would leave, or that the data can't tell."""
    settings = {_setting(payoff) for payoff in payoffs}
    stable = [payoff for payoff in payoffs if payoff.stability == "stable"]
    unclear = [payoff for payoff in payoffs if payoff.stability == "unclear"]
    if len(settings) > 1:
        settled = {_setting(payoff) for payoff in stable}
        return (
            f"In {len(settled)} of {count(len(settings), 'setting')}, some pairing is clearly one that nobody leaves."
        )
    if stable:
        doubt = f" The data can't tell for {_pairings(unclear)}." if unclear else ""
        return f"No airline would leave {_pairings(stable)}.{doubt}{_untried(stable[0])}"
    if unclear:
        return f"The data can't tell whether any airline would leave {_pairings(unclear)}; more replications might."
    return "No pairing is stable: in each, some airline clearly gains by switching."


def _untried(payoff: Payoff) -> str:
    """A sentence on the carriers that stay only because they were given no choice, if there are any."""
    without_choice = [carrier for carrier, earnings in payoff.airlines.items() if not earnings.switches]
    return f" No other controller was tried for {some_of(without_choice)}." if without_choice else ""


def _pairings(payoffs: list[Payoff]) -> str:
    return some_of([f"({_who_plays(payoff, list(payoff.airlines))})" for payoff in payoffs])


def payoff_section(payoffs: Sequence[Payoff]) -> list[RenderableType]:
    """The tables for the terminal."""
    parts: list[RenderableType] = []
    for setting, matrix in matrices(payoffs).items():
        where = f" at {setting}" if setting else ""
        parts += ["", text(f"Pay-offs{where}: revenue of {' / '.join(matrix.carriers)}", "bold")]
        cells = _matrix_cells(matrix)
        parts += [table(cells.headers, cells.rows, wrap=range(len(cells.headers))), ""]
        cells = switch_cells(matrix)
        text_columns = len(matrix.carriers) + 2
        parts.append(table(cells.headers, cells.rows, left=text_columns, wrap=range(text_columns)))
    return [*parts, "", text(payoff_verdict(payoffs), "bold"), text(KEY, "dim")]


def payoff_chart(matrix: Matrix) -> Chart:
    """The matrix with each carrier's revenue in each cell, and the stable cells shaded."""
    labels = []
    for row, payoffs in enumerate(matrix.cells):
        for column, payoff in enumerate(payoffs):
            lines = [f"{label(carrier)} {money(earnings.revenue)}" for carrier, earnings in payoff.airlines.items()]
            if mark := _MARKS[payoff.stability]:
                lines.append(f"<b>{mark} {payoff.stability}</b>")
            labels.append(annotation("<br>".join(lines), x=column, y=row, font={"color": INK}))
    shading = {
        "type": "heatmap",
        "z": [[_SHADES[payoff.stability] for payoff in payoffs] for payoffs in matrix.cells],
        "colorscale": _COLOUR_SCALE,
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "xgap": 4,
        "ygap": 4,
        "hoverinfo": "skip",
    }
    column_titles = ["<br>".join(map(label, column.split(", "))) for column in matrix.columns]
    return chart(
        [shading],
        rows_height(len(matrix.rows), each=_LINE_PIXELS * (len(matrix.carriers) + 2), around=70),
        xaxis=axis(side="top", showgrid=False, zeroline=False, **ticks(column_titles)),
        yaxis=rows_axis([f"{matrix.carriers[0]} on {controller}" for controller in matrix.rows]),
        annotations=labels,
    )
