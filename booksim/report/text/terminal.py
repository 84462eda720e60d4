"""Plain building blocks for the terminal. Names from a scenario always stay text."""

import io
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from rich import box
from rich.console import Console, ConsoleOptions, JustifyMethod, RenderableType, RenderResult
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import encoding_of, printable

WIDTH = 80
MOST_ROWS = 40
NOTEBOOK_ROWS = 60
"""The most rows of a table that a notebook shows, as pandas does."""

_CENTS_BELOW = 100
"""Cents of a larger amount are noise."""
_CENTS_BESIDE_BELOW = 1000
"""So are those of any amount in a row with one this large."""

_SPEC = re.compile(r"[\w-]+:[\w-]+=\S+")
_AFTER_A_MARK = re.compile(r"(?<=[:,])")

_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


class Cells(NamedTuple):
    """A table as text, for the terminal or the page."""

    headers: list[str]
    rows: list[list[str]]


def text(value: object, style: str = "") -> Text:
    """A piece of text in which [bold] is not markup."""
    return Text(printable(value), style)


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1, wrap: Sequence[int] = (0,)) -> Table:
    """A table whose first `left` columns are text and the rest numbers. Columns in `wrap` fold when it is too wide."""
    rules = box.SIMPLE_HEAD if encoding_of(sys.stdout).startswith("utf") else _ASCII_HEAD
    result = Table(box=rules, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        justify: JustifyMethod = "left" if position < left else "right"
        result.add_column(text(header), justify=justify, no_wrap=position not in wrap, overflow="fold")
    for row in rows:
        result.add_row(*(_cell(value, may_fold=position in wrap) for position, value in enumerate(row)))
    return result


def _cell(value: object, may_fold: bool) -> RenderableType:
    if isinstance(value, Text):
        return value
    return _Spec(printable(value)) if may_fold and _SPEC.fullmatch(str(value)) else text(value)


class _Spec:
    """A controller with its options, which folds after a colon or a comma."""

    def __init__(self, spec: str) -> None:
        self._spec = spec

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(console, options, Text(self._spec))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        first, *rest = _AFTER_A_MARK.split(self._spec)
        lines = [first]
        for part in rest:
            if len(lines[-1] + part) <= options.max_width:
                lines[-1] += part
            else:
                lines.append(part)
        yield Text("\n".join(lines))


def largest_rows(frame: pd.DataFrame, column: str, most: int = MOST_ROWS) -> list[dict[Any, Any]]:
    """The rows with the largest values in `column`, in the frame's own order."""
    return frame.nlargest(most, column).sort_index().to_dict("records")


def left_out(total: int, shown: int, what: str) -> list[Text]:
    """A line saying that a table was cut, if it was."""
    if total <= shown:
        return []
    return [text(f"Showing {shown} of {total:,} {what}. --json has them all.", "dim")]


def route(leg: dict[Any, Any]) -> str:
    """The airports of a row of a table of legs."""
    return f"{leg['origin']}-{leg['destination']}"


def money(value: float, beside: float = 0.0) -> str:
    """A whole amount, or cents for a small one, unless it stands beside a large one."""
    if math.isnan(value):
        return "-"
    is_large = abs(value) >= _CENTS_BELOW or abs(beside) >= _CENTS_BESIDE_BELOW
    if is_large or value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.2f}"


def more_or_less(amount: float) -> str:
    """A difference in money, as in "12 less"."""
    direction = "less" if amount < 0 else "more"
    return f"{money(abs(amount))} {direction}"


def percent(value: float, digits: int = 1, sign: str = "") -> str:
    """A fraction as a percentage."""
    return "-" if math.isnan(value) else f"{value:{sign}.{digits}%}"


def decimals(value: float, digits: int) -> str:
    """A number that may be missing."""
    return "-" if math.isnan(value) else f"{value:.{digits}f}"


def in_trials(trials: Mapping[str, int]) -> str:
    """What follows a count of replications, given their `trials_as_json`."""
    return f" in {count(trials['trials'], 'trial')}" if trials else ""


def count(number: float, noun: str) -> str:
    """A number with its noun."""
    return f"{number:,.0f} {noun if round(number) == 1 else _plural(noun)}"


def _plural(noun: str) -> str:
    if noun.endswith("y") and not noun.endswith("ay"):
        return noun.removesuffix("y") + "ies"
    return noun + "s"


def clock(scenario: Scenario, time: float) -> str:
    """A time as the scenario's users think of it: days to departure, or time since sales opened."""
    if scenario.time_unit == "days":
        return _trimmed(scenario.horizon - time) + "d"
    return _trimmed(time)


def _trimmed(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def time_units(scenario: Scenario) -> str:
    """What a length of time is counted in."""
    return "days" if scenario.time_unit == "days" else "time units"


def as_text(renderable: RenderableType) -> str:
    """What would be printed, at 80 columns and without colour."""
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(renderable)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
