"""Worker processes on this machine.

Each worker has a pipe for its orders and one for its results. A pipe ends when the process at its other end does, on
any system and however it died. That is how a dead worker is noticed, and why no worker outlives its parent.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

import cloudpickle

from booksim import activity
from booksim.errors import BooksimError

if TYPE_CHECKING:  # a fresh worker must be ignoring Ctrl-C before it imports anything slow
    from booksim.running.job import Range

RESTARTS = 2
"""How often a new set of workers is started after one has died."""
STOP_SECONDS = 0.5
"""How long to wait for a worker to end, and the longest wait for results that Ctrl-C may be unable to break."""
NEWS_SECONDS = 1.0
"""How often a worker says what it is doing, since one range of trials may take minutes."""
FORK = sys.platform == "linux"
"""Forked workers start at once and share the plans' memory. Elsewhere forking is unsafe, so they start afresh."""

Result_co = TypeVar("Result_co", covariant=True)


class Work(Protocol[Result_co]):
    """Numbered tasks, such as the replications of a `Job`."""

    def play(self, first: int, last: int) -> Result_co:
        """Do those from `first` up to `last`. The result may be anything but text and None."""


def may_have_workers() -> bool:
    """False inside a daemon, such as a worker of the user's own pool, which Python allows no children."""
    return not multiprocessing.current_process().daemon


def _context() -> Any:
    if FORK:
        return multiprocessing.get_context("fork")
    from loky.backend import get_context

    return get_context("loky")  # unlike "spawn", it doesn't run the user's script again, so that needs no guard


@contextlib.contextmanager
def ctrl_c_held() -> Iterator[None]:
    """A child that starts meanwhile inherits this, so Ctrl-C cannot reach it before it can ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Failure(NamedTuple):
    """What a worker raised, and its traceback as text."""

    error: BaseException
    trace: str


class _Worker(Generic[Result_co]):
    """One process, the parent's ends of its pipes, and the ranges that it has yet to return, in order."""

    def __init__(self, job: Work[Result_co] | None, others: list[_Worker[Result_co]]) -> None:
        context = _context()
        own_orders, self.orders = context.Pipe(duplex=False)
        self.results, own_results = context.Pipe(duplex=False)
        self.ranges: deque[Range] = deque()
        inherited = []
        if FORK:  # the child must close its copies of the parent's ends, or no pipe would end with the parent
            for worker in (*others, self):
                inherited += [worker.orders, worker.results]
        self.process = context.Process(target=_work, args=(job, own_orders, own_results, inherited))
        with own_orders, own_results, ctrl_c_held():
            self.process.start()

    def send(self, order: bytes | Range) -> None:
        with contextlib.suppress(OSError):  # it is dead, which shows when results are collected
            self.orders.send(order)

    def receive(self) -> Result_co | _Failure | str | None:
        """The outcome of its first range, the step that it has reached in that, or None if it has died."""
        try:
            outcome: Result_co | _Failure | str | None = self.results.recv() if self.results.poll() else None
        except (EOFError, OSError):
            return None
        return outcome


def _work(job: Work[object] | None, orders: Connection, results: Connection, inherited: list[Connection]) -> None:
    """A worker's life. Without a job, its first order is the pickled job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for end in inherited:
        end.close()
    from booksim.optimize.side_by_side import threads_at_most  # only now, since it is slow to import

    waiting = queue.SimpleQueue[Any]()
    threading.Thread(target=_take_orders, args=(orders, waiting.put), daemon=True).start()
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            results.send(message)

    threading.Thread(target=_tell_steps, args=(len(activity.current()), send), daemon=True).start()
    with threads_at_most(1), contextlib.suppress(OSError):  # the parent has gone
        try:
            job = job or cloudpickle.loads(waiting.get())
            while True:
                first, last = waiting.get()
                send(job.play(first, last))
        except BaseException as error:
            send(_Failure(_sendable(error), traceback.format_exc()))


def _tell_steps(inherited: int, send: Callable[[str], None]) -> None:
    """The first so many steps under way are the parent's."""
    with contextlib.suppress(OSError):
        while True:
            time.sleep(NEWS_SECONDS)
            if steps := activity.current()[inherited:]:
                send(steps[0])


def _take_orders(orders: Connection, accept: Callable[[Any], None]) -> None:
    """Pass orders on until the parent closes the pipe or dies, and then end the worker, whatever it is doing."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            accept(orders.recv())
    os._exit(0)


def _sendable(error: BaseException) -> BaseException:
    """The error itself if it survives pickling, or else its description."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return BooksimError(f"A worker failed with {type(error).__name__}: {error}")
    return error


class LocalWorkers(Generic[Result_co]):
    """Plays ranges in other processes. If one dies, the unfinished ranges go to a new set."""

    def __init__(self, job: Work[Result_co], count: int) -> None:
        self.slots = count
        self._job = job
        self._restarts = 0
        self._workers: list[_Worker[Result_co]] = []
        self._start()

    def _start(self) -> None:
        try:
            inherited_job = self._job if FORK else None
            packed = None if FORK else _packed(self._job)
            for _ in range(self.slots):
                self._workers.append(_Worker(inherited_job, self._workers))
            if packed:
                for worker in self._workers:
                    worker.send(packed)
        except BaseException:
            self.close()
            raise

    def submit(self, first: int, last: int) -> None:
        """Queue a range."""
        worker = min(self._workers, key=lambda worker: len(worker.ranges))
        worker.ranges.append((first, last))
        worker.send((first, last))

    def collect(self) -> Result_co:
        """Wait for a range to finish. Raises what the range raised, or BooksimError if workers keep dying."""
        steps: dict[_Worker[Result_co], str] = {}
        while True:
            with activity.doing("; ".join(steps.values())) if steps else contextlib.nullcontext():
                worker = self._worker_with_news()
            if worker is None:
                continue
            outcome = worker.receive()
            if isinstance(outcome, str):
                steps[worker] = outcome
                continue
            if isinstance(outcome, _Failure):
                raise outcome.error from BooksimError(f"In a worker:\n{outcome.trace}")
            if outcome is not None:
                worker.ranges.popleft()
                return outcome
            steps.clear()
            self._restart()

    def _worker_with_news(self) -> _Worker[Result_co] | None:
        """Wait a moment for workers to answer or die. Of those that do, return the one with the earliest range."""
        busy = [worker for worker in self._workers if worker.ranges]
        busy.sort(key=lambda worker: worker.ranges[0])
        handles = [handle for worker in busy for handle in (worker.results, worker.process.sentinel)]
        ready = wait(handles, timeout=STOP_SECONDS)  # on Windows, Ctrl-C does not end the wait
        for worker in busy:
            if worker.results in ready or worker.process.sentinel in ready:
                return worker
        return None

    def _restart(self) -> None:
        ranges = sorted(span for worker in self._workers for span in worker.ranges)
        self.close()
        self._restarts += 1
        if self._restarts > RESTARTS:
            raise BooksimError(
                f"Worker processes died {self._restarts} times. Memory may be short, or a controller may be crashing; "
                "try --workers 1."
            )
        self._start()
        for first, last in ranges:
            self.submit(first, last)

    def close(self) -> None:
        """Stop the workers, without waiting for their ranges."""
        workers = self._workers
        self._workers = []
        for worker in workers:
            worker.process.terminate()
            worker.orders.close()
        for worker in workers:
            worker.process.join(STOP_SECONDS)
            worker.results.close()


def _packed(job: Work[object]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise BooksimError(
            f"A controller cannot be sent to a worker: {error}. Open such things in start(), or pass --workers 1."
        ) from error
