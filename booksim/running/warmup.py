"""Compile a job's kernels before any worker starts, so that no worker need."""

import contextlib
import time

from booksim.control.rules import Rule
from booksim.engine.compiled_engine import compile_for
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.engine.sellers.seller import Entrant
from booksim.running import workers
from booksim.running.job import Job

COLD_SECONDS = 1.5
"""A first rule that takes longer than this was compiled, not loaded."""
HELP_SECONDS = 60


def compile_kernels(job: Job) -> None:
    """Have the compiled engine ready for every rule. On first use, a second process compiles half of them to disk."""
    usable = (entrant for entrant, engine in zip(job.entrants, job.engines, strict=True) if engine == "compiled")
    by_rule = {
        type(entrant.controller.rule): entrant for entrant in usable if isinstance(entrant.controller.rule, Rule | None)
    }
    entrants = list(by_rule.values())
    customers = draw_customers(job.entrants[0].truth, root_key(job.seed), 0, 1)

    def compile_all(own: list[Entrant]) -> None:
        for entrant in own:
            compile_for(entrant, customers)

    def help_out() -> None:
        with contextlib.suppress(Exception):  # the parent meets the same error, and reports it
            compile_all(rest[half:])

    started = time.perf_counter()
    compile_all(entrants[:1])  # with all that the rules share
    cold = time.perf_counter() - started > COLD_SECONDS
    rest = entrants[1:]
    half = len(entrants) // 2
    if cold and len(rest) > 1 and workers.FORK and workers.may_have_workers():
        with workers.helping(help_out) as helper:
            compile_all(rest[:half])
            helper.join(HELP_SECONDS)
    compile_all(rest)
