"""Keep Python's garbage collector from searching a large scenario again and again. It finds nothing there."""

import contextlib
import gc
import threading
from collections.abc import Iterator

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
            gc.enable()


@contextlib.contextmanager
def lasting() -> Iterator[None]:
    """For a step whose objects last until the command ends. The collector never looks at them, or at older ones."""
    with without_collecting():
        yield
        if owns_the_process.is_set():
            gc.freeze()
