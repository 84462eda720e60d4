"""Compile a job's kernels before any worker starts, so that no worker need."""

import contextlib
import time

from booksim.control.rules import Rule
from booksim.engine.compiled_engine import compile_for
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.engine.sellers.seller import Seller
from booksim.running import workers
from booksim.running.job import Job

COLD_SECONDS = 1.5
"""A first rule that takes longer than this was compiled, not loaded."""
HELP_SECONDS = 60


def compile_kernels(job: Job) -> None:
    """Have the compiled engine ready for every rule. On first use, a second process compiles half of them to disk."""
    usable = (seller for seller, engine in zip(job.sellers, job.engines, strict=True) if engine == "compiled")
    by_rule = {
        type(seller.controller.rule): seller for seller in usable if isinstance(seller.controller.rule, Rule | None)
    }
    sellers = list(by_rule.values())
    customers = draw_customers(job.sellers[0].truth.population, root_key(job.seed), 0, 1)

    def compile_all(own: list[Seller]) -> None:
        for seller in own:
            compile_for(seller, customers)

    def help_out() -> None:
        with contextlib.suppress(Exception):  # the parent meets the same error, and reports it
            compile_all(rest[half:])

    started = time.perf_counter()
    compile_all(sellers[:1])  # with all that the rules share
    cold = time.perf_counter() - started > COLD_SECONDS
    rest = sellers[1:]
    half = len(sellers) // 2
    if cold and len(rest) > 1 and workers.FORK and workers.may_have_workers():
        with workers.helping(help_out) as helper:
            compile_all(rest[:half])
            helper.join(HELP_SECONDS)
    compile_all(rest)
