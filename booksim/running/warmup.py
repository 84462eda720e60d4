"""Compile a job's kernels before any worker starts, so that no worker need."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.process import BaseProcess

import numpy as np

from booksim.control.rules import Rule
from booksim.engine.compiled_engine import compile_loop, compile_rules
from booksim.engine.customers.arrivals import Customers, draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.engine.recording import look_times, record_departure
from booksim.engine.sellers.seller import Seller
from booksim.running import workers
from booksim.running.job import Job

COLD_SECONDS = 1.5
"""A first rule that takes longer than this was compiled, not loaded."""
HELP_SECONDS = 60
"""How long to wait for the second process, before compiling its rules here after all."""


def compile_kernels(job: Job) -> None:
    """Have the compiled engine ready for every rule. On first use, a second process compiles half of them to disk."""
    sellers = _one_seller_a_rule(job)
    customers = draw_customers(job.sellers[0].truth.population, root_key(job.seed), 0, 1)

    started = time.perf_counter()
    _compile(sellers[:1], customers)  # with all that the rules share
    is_cold = time.perf_counter() - started > COLD_SECONDS

    rest = sellers[1:]
    if is_cold and len(rest) > 1 and workers.FORK and workers.may_have_workers():
        half = len(sellers) // 2
        with _second_process(lambda: _compile(rest[half:], customers)) as process:
            _compile(rest[:half], customers)
            process.join(HELP_SECONDS)
    _compile(rest, customers)  # loads what the second process compiled
    for seller, engine in zip(job.sellers, job.engines, strict=True):
        if seller.learns:  # whose departures are recorded, by a loop of their own
            record_departure(seller, engine, customers, 0, job.seed, 0, look_times(seller, np.zeros(1)))


def _one_seller_a_rule(job: Job) -> list[Seller]:
    """A seller for each kind of rule that the compiled engine will play."""
    by_kind = {}
    for seller, engine in zip(job.sellers, job.engines, strict=True):
        rule = seller.controller.rule
        if engine == "compiled" and not seller.learns and isinstance(rule, Rule | None):
            by_kind[type(rule)] = seller
    return list(by_kind.values())


def _compile(sellers: list[Seller], customers: Customers) -> None:
    for seller in sellers:
        compile_loop(seller, customers)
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
