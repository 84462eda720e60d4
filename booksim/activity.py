"""What booksim is busy with, for whoever shows progress.

Long steps name themselves with `doing`. That costs next to nothing, since nobody is told: a display asks `current`.
"""

import contextlib
import threading
from collections.abc import Iterator

interrupted = threading.Event()
"""Set once the user of a command has pressed Ctrl-C, whatever a library then makes of the KeyboardInterrupt."""

COMPILING = "compiling, on first use only"

_steps: list[str] = []


@contextlib.contextmanager
def doing(step: str) -> Iterator[None]:
    """Name a step while it lasts, in lower case, such as "solving the CDLP". It also works as a decorator."""
    _steps.append(step)
    try:
        yield
    finally:
        _steps.pop()


def current() -> list[str]:
    """The steps under way, outermost first. Any thread may ask."""
    return list(_steps)
