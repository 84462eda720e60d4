"""Plain building blocks for the terminal. Names from a scenario always stay text."""

import io
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import encoding_of, printable

WIDTH = 80
MOST_ROWS = 40

_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def text(value: object, style: str = "") -> Text:
    """A piece of text in which [bold] is not markup."""
    return Text(printable(value), style)


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1, wrap: Sequence[int] = (0,)) -> Table:
    """A table whose first `left` columns are text and the rest numbers. Columns in `wrap` fold when it is too wide."""
    rules = box.SIMPLE_HEAD if encoding_of(sys.stdout).startswith("utf") else _ASCII_HEAD
    result = Table(box=rules, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, header in enumerate(headers):
        folds = at in wrap
        result.add_column(text(header), justify="left" if at < left else "right", no_wrap=not folds, overflow="fold")
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return result


def left_out(total: int, shown: int, what: str) -> list[Text]:
    """A line saying that a table was cut, if it was."""
    return [text(f"Showing {shown} of {total:,} {what}. --json has them all.", "dim")] if total > shown else []


def money(value: float, beside: float = 0.0) -> str:
    """A whole amount, or cents for a small one, unless it stands beside a large one."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 or abs(beside) >= 1000 or value == round(value) else f"{value:,.2f}"


def percent(value: float, digits: int = 1, sign: str = "") -> str:
    """A fraction as a percentage."""
    return "-" if math.isnan(value) else f"{value:{sign}.{digits}%}"


def count(number: float, noun: str) -> str:
    """A number with its noun."""
    plural = noun[:-1] + "ies" if noun.endswith("y") and not noun.endswith("ay") else noun + "s"
    return f"{number:,.0f} {noun if round(number) == 1 else plural}"


def clock(scenario: Scenario, time: float) -> str:
    """A time as the scenario's users think of it: days to departure, or time since sales opened."""
    value = scenario.horizon - time if scenario.time_unit == "days" else time
    return f"{value:,.2f}".rstrip("0").rstrip(".") + ("d" if scenario.time_unit == "days" else "")


def as_text(renderable: RenderableType) -> str:
    """What would be printed, at 80 columns and without colour."""
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(renderable)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
