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

from booksim.control.rules import Rule
from booksim.engine.compiled import compile_for
from booksim.engine.randomness import root_key
from booksim.engine.stage import Entrant
from booksim.engine.streams import draw_customers
from booksim.errors import BooksimError
from booksim.study.job import Batch, Job

RESTARTS = 2
FORK = sys.platform == "linux"
"""Forked workers start at once and share the plans' memory. Elsewhere forking is unsafe, and loky starts them."""

_job: list[Job] = []


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compile_kernels(job: Job) -> None:
    """Have the compiled engine ready for every rule. On first use, a second process compiles half of them to disk."""
    usable = (entrant for entrant, engine in zip(job.entrants, job.engines, strict=True) if engine == "compiled")
    entrants = list(
        {
            type(entrant.controller.rule): entrant
            for entrant in usable
            if isinstance(entrant.controller.rule, Rule | None)
        }.values()
    )
    customers = draw_customers(job.entrants[0].truth, root_key(job.seed), 0, 1)

    def compile_all(own: list[Entrant]) -> None:
        for entrant in own:
            compile_for(entrant, customers)

    def help_out(own: list[Entrant]) -> None:
        _ignore_ctrl_c()
        compile_all(own)

    started = time.perf_counter()
    compile_all(entrants[:1])  # with all that the rules share
    rest, half = entrants[1:], len(entrants) // 2
    if FORK and time.perf_counter() - started > 1.5 and len(rest) > 1 and not multiprocessing.current_process().daemon:
        helper = multiprocessing.get_context("fork").Process(target=help_out, args=(rest[half:],), daemon=True)
        helper.start()
        compile_all(rest[:half])
        helper.join(timeout=60)
        helper.kill()
    compile_all(rest)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is for the parent to handle


def _start_worker(job: Job | bytes, parent: int) -> None:
    _ignore_ctrl_c()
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
