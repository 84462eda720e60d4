"""Share planning work out among threads, in pieces whose results do not depend on how many threads there are."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from booksim.jit import StopFlag

Scratch = TypeVar("Scratch")
Result = TypeVar("Result")

MOST_THREADS = 8
"""Each has scratch arrays of its own, and with more the steps between the kernels would take most of the time."""
_allowed_threads = ContextVar[int | None]("allowed_threads", default=None)


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def threads_at_most(count: int | None) -> Iterator[None]:
    """Limit the threads within the block. None leaves the limit as it is."""
    before = _allowed_threads.set(count or _allowed_threads.get())
    try:
        yield
    finally:
        _allowed_threads.reset(before)


def side_by_side(
    work: Callable[[Scratch, slice], Result], new_scratch: Callable[[], Scratch], count: int, piece: int
) -> list[Result]:
    """The results of `work` on each stretch of `piece` items out of `count`, in order.

    Each thread gets one scratch. Only a `threaded_kernel` gains from this. A piece should take some milliseconds.
    """
    pieces = [slice(first, min(first + piece, count)) for first in range(0, count, piece)]
    threads = min(_allowed_threads.get() or MOST_THREADS, MOST_THREADS, available_cores(), len(pieces))
    if threads <= 1:
        scratch = new_scratch()
        return [work(scratch, each) for each in pieces]

    own = threading.local()

    def work_on(each: slice) -> Result:
        if not hasattr(own, "scratch"):
            own.scratch = new_scratch()
        return work(own.scratch, each)

    flag = StopFlag()
    pool = ThreadPoolExecutor(threads, initializer=flag.watch)
    try:
        return list(pool.map(work_on, pieces))
    finally:
        flag.stop()
        pool.shutdown(cancel_futures=True)
