"""Keep Python's garbage collector from searching a large scenario again and again. It finds nothing there."""

import contextlib
import gc
import threading
from collections.abc import Iterator

MANY_OBJECTS = 500_000

owns_the_process = threading.Event()
"""Set if the process runs one booksim command and ends. In anyone else's, nothing is hidden from the collector."""


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """For a step that makes many objects and few cycles. It also works as a decorator."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            _count_many_as_old()
            gc.enable()


def _count_many_as_old() -> None:
    """Spare the collector its searches of the young and the middle-aged, unless the program has frozen objects."""
    young, *_ = gc.get_count()
    if young > MANY_OBJECTS and not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()  # which puts them with the oldest


@contextlib.contextmanager
def lasting() -> Iterator[None]:
    """For a step whose objects last until the command ends. The collector never looks at them, or at older ones."""
    with without_collecting():
        yield
        if owns_the_process.is_set():
            gc.freeze()
