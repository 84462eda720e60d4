"""What booksim is busy with, for whoever shows progress.

Long steps name themselves with `doing`. That costs next to nothing, since nobody is told: a display asks `current`.
"""

import contextlib
import threading

interrupted = threading.Event()
"""Set once the user of a command has pressed Ctrl-C, whatever a library then makes of the KeyboardInterrupt."""

COMPILING = "compiling, on first use only"

_steps: list[str] = []


class doing(contextlib.ContextDecorator):
    """Name a step while it lasts, in lower case, such as "solving the CDLP". It also works as a decorator.

    It is a class, since a generator would take several times as long, and each review is a step.
    """

    def __init__(self, step: str) -> None:
        self._step = step

    def __enter__(self) -> None:
        _steps.append(self._step)

    def __exit__(self, *_: object) -> None:
        _steps.pop()


def current() -> list[str]:
    """The steps under way, outermost first. Any thread may ask."""
    return list(_steps)
