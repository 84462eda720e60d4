"""Keep Python's garbage collector from searching a large scenario again and again. It finds nothing there."""

import contextlib
import gc
from collections.abc import Iterator

OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""For a command. Python's own few hundred suit programs that keep less than a scenario, or even Numba, does."""


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """For a step that makes many objects and few cycles. It also works as a decorator."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def collect_seldom() -> None:
    """For the rest of the process, which must be booksim's own."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
