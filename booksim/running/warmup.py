"""Compile a job's kernels before any worker starts, so that no worker need."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from multiprocessing.process import BaseProcess

import numpy as np

from booksim.activity import COMPILING, doing
from booksim.control.controller import Controller
from booksim.control.knowledge import Knowledge
from booksim.engine.compiled_engine import Crowd, compile_loop, compile_rules, is_first_use
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.engine.recording import look_times, record_departure
from booksim.model.problem import Problem
from booksim.optimize.side_by_side import available_cores
from booksim.running import workers
from booksim.running.job import Job
from booksim.running.lineup import LineupEntry, prepare

HELP_SECONDS = 120
"""How long to wait for the second process, before compiling its kernels here after all."""


@contextlib.contextmanager
def engines_compiling(truth: Problem) -> Iterator[None]:
    """On first use, have a second process compile the engines to disk while the controllers plan within the block."""
    if not (workers.FORK and workers.may_have_workers() and available_cores() > 1 and is_first_use()):
        yield
        return
    with _second_process(lambda: _compile_engines(truth)) as process:
        yield
        with doing(COMPILING):
            process.join(HELP_SECONDS)


def _compile_engines(truth: Problem) -> None:
    """They are the same for every controller, so one that does nothing will do."""
    idle = LineupEntry("idle", None, Controller(), Knowledge())
    seller, _ = prepare(truth, idle)
    customers = draw_customers(truth.population, root_key(0), 0, 1)
    compile_loop(seller, customers)
    Crowd(customers).met_by(seller)


def compile_rules_of(job: Job) -> None:
    """Have every rule ready that the sellers have after planning."""
    customers = draw_customers(job.sellers[0].truth.population, root_key(job.seed), 0, 1)
    for seller, engine in zip(job.sellers, job.engines, strict=True):
        if seller.learns:  # whose departures are recorded, by a loop of their own
            record_departure(seller, engine, customers, 0, job.seed, 0, look_times(seller, np.zeros(1)))
        else:
            compile_rules(seller, customers)


@contextlib.contextmanager
def _second_process(task: Callable[[], None]) -> Iterator[BaseProcess]:
    """Run `task` in a forked process, which is yielded. It ends with the block or with this process at the latest."""

    def run_task() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        with contextlib.suppress(Exception):  # the parent meets the same error, and reports it
            task()

    process = multiprocessing.get_context("fork").Process(target=run_task, daemon=True)
    with workers.ctrl_c_held():
        process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
