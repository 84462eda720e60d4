"""Results go to standard output; progress and warnings go to standard error.

Text for people is fitted to the stream's encoding. Data is UTF-8, whatever that encoding is.
"""

import io
import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from booksim.cli import heartbeat
from booksim.report.text.encodings import printable

if TYPE_CHECKING:
    from rich.console import RenderableType


def show(renderable: "RenderableType") -> None:
    """Print tables and text, within 80 columns unless the terminal is wider."""
    from rich.console import Console

    from booksim.report.text.terminal import as_text

    if sys.stdout.isatty():
        with heartbeat.screen():
            Console(markup=False, highlight=False, emoji=False).print(renderable)
    else:
        show_lines([as_text(renderable)])


def show_lines(lines: Iterable[str]) -> None:
    """Print lines as they come."""
    heartbeat.write_lines(sys.stdout, lines)


def show_data(lines: Iterable[str]) -> None:
    """Print lines of CSV, JSON or YAML."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    show_lines(lines)


def show_json(data: Any) -> None:
    """Print strict JSON."""
    show_data([json.dumps(data, indent=2, allow_nan=False)])


def say(message: str) -> None:
    """Print a remark to standard error."""
    heartbeat.write_lines(sys.stderr, [printable(message, sys.stderr)])
