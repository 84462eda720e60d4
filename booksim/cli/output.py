"""Results go to standard output; progress and warnings go to standard error."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import RenderableType

PLAIN_SECONDS = 10.0
"""Without a terminal, progress is a plain line this often."""


def show(renderable: "RenderableType") -> None:
    """Print tables and text, within 80 columns unless the terminal is wider."""
    from rich.console import Console

    from booksim.report.terminal import as_text

    if sys.stdout.isatty():
        Console(markup=False, highlight=False, emoji=False).print(renderable)
    else:
        print(as_text(renderable))


def show_json(data: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(data, indent=2, allow_nan=False))


def show_lines(lines: Iterable[str]) -> None:
    """Print lines as they come."""
    sys.stdout.writelines(f"{line}\n" for line in lines)


def say(message: str) -> None:
    """Print a remark to standard error."""
    from booksim.report.terminal import printable

    print(printable(message), file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback for a study's progress. It starts no thread, since workers may be forked."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    from booksim.report.terminal import printable

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(
        *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    )
    task, stage = bar.add_task(""), ""
    due = time.monotonic() + (0 if console.is_terminal else PLAIN_SECONDS)

    def update(what: str, done: int, total: int) -> None:
        nonlocal due, stage
        fresh, stage = what != stage, what
        if console.is_terminal and (fresh or time.monotonic() >= due):
            (bar.reset if fresh else bar.update)(task, description=printable(what), completed=done, total=total)
            bar.start()
            bar.refresh()
            due = time.monotonic() + 0.1
        elif not console.is_terminal and time.monotonic() >= due:
            say(f"{what}: {done:,} of {total:,}")
            due = time.monotonic() + PLAIN_SECONDS

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()
