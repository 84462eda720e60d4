"""Worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from typing import Any

import cloudpickle

from booksim.errors import BooksimError
from booksim.study.job import Batch, Job

RESTARTS = 2
FORK = sys.platform == "linux"
"""Forked workers start at once and share the plans' memory. Elsewhere forking is unsafe, and loky starts them."""

_job: list[Job] = []


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(job: Job | bytes, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    _job[:] = [cloudpickle.loads(job) if isinstance(job, bytes) else job]
    threading.Thread(
        target=_follow_parent, args=(os.getppid() if isinstance(job, bytes) else parent,), daemon=True
    ).start()


def _follow_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _play(first: int, last: int) -> Batch:
    return _job[0].play(first, last)


class LocalWorkers:
    """Plays ranges in other processes. If one dies, the unfinished ranges go to a new set."""

    def __init__(self, job: Job, count: int) -> None:
        self.slots = count
        self._job, self._restarts = job, 0
        self._running: dict[Future[Batch], tuple[int, int]] = {}
        self._executor = self._start()

    def _start(self) -> Any:
        if FORK:
            return ProcessPoolExecutor(
                self.slots, multiprocessing.get_context("fork"), _start_worker, (self._job, os.getpid())
            )
        import loky

        return loky.ProcessPoolExecutor(
            self.slots, initializer=_start_worker, initargs=(cloudpickle.dumps(self._job), 0)
        )

    def submit(self, first: int, last: int) -> None:
        """Queue a range."""
        try:
            future = self._executor.submit(_play, first, last)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._running[future] = first, last

    def collect(self) -> Batch:
        """Wait for a range to finish. Raises what the range raised, or BooksimError if workers keep dying."""
        while True:
            done, _ = wait(self._running, timeout=1, return_when=FIRST_COMPLETED)
            if done and not isinstance(
                (future := min(done, key=self._running.__getitem__)).exception(), BrokenExecutor
            ):
                del self._running[future]
                return future.result()
            # A worker that dies while sending its result leaves the executor waiting for the rest, so check here too.
            if done or any(process.exitcode is not None for process in self._processes()):
                self._restart()

    def _processes(self) -> list[Any]:
        return list((self._executor._processes or {}).values())

    def _restart(self) -> None:
        self.close()
        self._restarts += 1
        if self._restarts > RESTARTS:
            raise BooksimError(
                f"Worker processes died {self._restarts} times. Memory may be short, or a controller may be crashing; "
                "try --workers 1."
            )
        ranges, self._running, self._executor = sorted(self._running.values()), {}, self._start()
        for first, last in ranges:
            self.submit(first, last)

    def close(self) -> None:
        """Stop the workers, without waiting for their ranges."""
        if not FORK:
            self._executor.shutdown(kill_workers=True)
            return
        results = self._executor._result_queue
        for process in self._processes():
            process.kill()
        if results is not None:
            results._writer.close()  # ends a read of half a result
        self._executor.shutdown(cancel_futures=True)
