"""What re-solving costs, and an estimate of `booksim reproduce` from a few replications of each table.

    python benchmarks/resolves.py

It takes about a minute. Times are processor time on one core, with kernels warm.
"""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import booksim
from booksim.engine.tally import PROFILED
from booksim.running.job import Job
from booksim.running.lineup import check_entry, prepare
from booksim.running.registry import Registry
from booksim.studies.reproduce import CASE, Cell, Papers, published_cells
from booksim.toolkit import Problem

SAMPLED_SHARE = 0.02
"""Of a table's replications, the share that is timed."""
ROPT_REPLICATIONS = 100


def seconds_of(task: Callable[[], Any]) -> float:
    started = time.process_time()
    task()
    return time.process_time() - started


def seconds_a_replication(job: Job, replications: int) -> float:
    """Past the first few of a study, which also record availability."""
    job.play(0, 1)
    return seconds_of(partial(job.play, PROFILED, PROFILED + replications)) / replications


def job_of(problem: Problem, controller: str) -> Job:
    seller, _ = prepare(problem, check_entry(problem.written, controller, Registry()))
    return Job([seller], ["compiled"], seed=1)


def ropt() -> None:
    for name in ("parallel-flights", "small-network", "hub-and-spoke"):
        job = job_of(Problem(booksim.load_scenario(name)), "ropt:solves=100")
        seconds = min(seconds_a_replication(job, ROPT_REPLICATIONS) for _ in range(3))
        print(f"ropt:solves=100 on {name}: {1000 * seconds:.1f} ms a replication")


def reproduce() -> None:
    """A table's middle case stands for all of them."""
    papers = Papers.load()
    tables: dict[tuple[str, int], dict[tuple[Any, ...], list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in published_cells():
        tables[cell["paper"], cell["table"]][tuple(cell[key] for key in CASE)].append(cell)
    total = 0.0
    for (name, table), cases in tables.items():
        paper = papers.papers[name]
        cells = list(cases.values())[len(cases) // 2]
        problem = Problem(papers.scenario(cells[0]))
        methods = [paper.methods[cell["method"]] for cell in cells]
        replications = paper.replications[table]
        for controller in dict.fromkeys(spec for each in methods for spec in (each.controller, each.over) if spec):
            started = time.process_time()
            job = job_of(problem, controller)
            planning = len(cases) * (time.process_time() - started)
            selling = len(cases) * replications * seconds_a_replication(job, round(SAMPLED_SHARE * replications))
            print(f"{name} {table}, {controller}: {planning:.0f} s to plan and {selling:.0f} s to play")
            total += planning + selling
    print(f"reproduce: an estimated {total / 60:.1f} minutes, to be shared among the workers")


if __name__ == "__main__":
    warnings.simplefilter("ignore", booksim.InputWarning)
    ropt()
    reproduce()
