"""Share planning work out among threads, in pieces whose results do not depend on how many threads there are."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Scratch = TypeVar("Scratch")
Result = TypeVar("Result")

MOST_THREADS = 8
"""Each has scratch arrays of its own, and with more the steps between the kernels would take most of the time."""


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(
    work: Callable[[Scratch, slice], Result], new_scratch: Callable[[], Scratch], count: int, piece: int
) -> list[Result]:
    """The results of `work` on each stretch of `piece` items out of `count`, in order.

    Each thread gets one scratch. Only a `threaded_kernel` gains from this. Ctrl-C waits for the pieces under way.
    """
    own = threading.local()

    def work_on(first: int) -> Result:
        if not hasattr(own, "scratch"):
            own.scratch = new_scratch()
        return work(own.scratch, slice(first, min(first + piece, count)))

    firsts = range(0, count, piece)
    if not firsts:
        return []
    results = [work_on(firsts[0])]  # any compiling happens here, where Ctrl-C can stop it
    threads = ThreadPoolExecutor(min(available_cores(), MOST_THREADS))
    try:
        results += threads.map(work_on, firsts[1:])
    finally:
        threads.shutdown(cancel_futures=True)
    return results
