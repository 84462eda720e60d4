"""booksim's speed and memory against its targets. Run it while the machine does nothing else.

    python benchmarks/speed.py [engines] [workers] [plans] [airline] [start] [logs]

Each ratio is of the best of several timings, taken in turns in this process with kernels warm.
"""

import copy
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from baselines import empty_simpy_loop, numpy_bid_prices

import booksim
from booksim.running.job import Job
from booksim.running.lineup import check_entry, prepare
from booksim.running.registry import Registry
from booksim.toolkit import Problem, decompose, solve_cdlp

AIRLINE = ["-c", "dcomp", "-c", "emsr-b", "-c", "bid-price"]


def report(work: str, measured: str, target: str, met: bool) -> None:
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def best_of(rounds: int, *tasks: Callable[[], Any]) -> list[float]:
    """The least seconds that each task takes, after a first round that is not counted."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for own, task in zip(seconds, tasks, strict=True):
            started = time.perf_counter()
            task()
            own.append(time.perf_counter() - started)
    return [min(own[1:]) for own in seconds]


def command(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Run booksim, and return its seconds, the peak memory of its largest process in MB, and its output."""
    # A child inherits its parent's peak, so a small process in between does the measuring.
    meter = (
        "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, sys.argv[1:]), 0)[2].ru_maxrss, "
        "file=sys.stderr)"
    )
    started, words = (
        time.perf_counter(),
        [sys.executable, "-c", meter, sys.executable, "-m", "booksim", *map(str, arguments)],
    )
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment, check=True)
    if "Error" in done.stderr:
        raise RuntimeError(done.stderr)
    return (
        time.perf_counter() - started,
        int(done.stderr.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10),
        done.stdout,
    )


def job(problem: Problem, controller: str, engine: str) -> Job:
    return Job([prepare(problem, check_entry(problem.scenario, controller, Registry()))[0]], [engine], seed=1)


def engines(_: Path) -> None:
    problem = Problem(booksim.load_scenario("small-network"))
    each, simpy, compiled = (
        problem.segment_demand().sum(),
        job(problem, "dcomp", "simpy"),
        job(problem, "dcomp", "compiled"),
    )
    seconds = best_of(
        5, lambda: empty_simpy_loop(round(100 * each)), lambda: simpy.play(0, 100), lambda: compiled.play(0, 2000)
    )
    empty, slow, fast = (runs * each / taken for runs, taken in zip((100, 100, 2000), seconds, strict=True))
    report(
        "SimPy engine, dcomp",
        f"{slow:,.0f} customers/s, {slow / empty:.2f} of the empty loop",
        "1/3",
        slow >= empty / 3,
    )
    report("Compiled engine, dcomp", f"{fast:,.0f} customers/s, {fast / slow:.0f} × SimPy", "20 ×", fast >= 20 * slow)
    ours, table = job(problem, "bid-price", "compiled"), decompose(problem).table
    for runs in (2_000, 10_000):
        theirs, mine = best_of(
            5, lambda runs=runs: numpy_bid_prices(problem, table, runs, 1), lambda runs=runs: ours.play(0, runs)
        )
        rates = f"{runs * each / mine:,.0f} customers/s, {theirs / mine:.2f} × NumPy's {runs * each / theirs:,.0f}"
        report(f"Compiled engine, bid-price, {runs:,} replications", rates, "2 ×", theirs >= 2 * mine)
    same = (
        numpy_bid_prices(problem, table, 10_000, 1)[0]
        / booksim.run("small-network", "bid-price", replications=10_000).summary["revenue"][0]
    )
    report("NumPy's revenue over booksim's", f"{same:.4f}", "1 ± 0.001", abs(same - 1) < 0.001)


def workers(_: Path) -> None:
    one, two = best_of(
        2,
        *(
            lambda count=count: booksim.run("hub-and-spoke", "dcomp", replications=25_000, workers=count)
            for count in (1, 2)
        ),
    )
    report("Two workers", f"{one / two:.2f} × one, on a job of {one:.0f} s", "1.7 ×", one >= 1.7 * two)


def plans(_: Path) -> None:
    scenario = booksim.load_scenario("hub-and-spoke")
    (seconds,) = best_of(5, lambda: decompose(Problem(scenario)))
    report("CDLP and leg DPs, hub-and-spoke", f"{seconds:.3f} s", "0.2 s", seconds < 0.2)
    for name in ("parallel-flights", "small-network", "hub-and-spoke"):
        problem = Problem(booksim.load_scenario(name))
        ropt, limits = job(problem, "ropt:solves=100", "compiled"), _re_solves(problem, 40)

        def alone(problem: Problem = problem, limits: list[list[Any]] = limits) -> None:
            for replication in limits:
                program = copy.deepcopy(solve_cdlp(problem)._program)
                for upper in replication:
                    program._highs.changeRowsBounds(len(upper), program._rows, program._lower, upper)
                    program._highs.run()
                    _ = program._highs.getSolution().row_dual

        whole, solves = best_of(3, lambda ropt=ropt: ropt.play(0, 40), alone)
        report(
            f"ropt:solves=100, {name}",
            f"{whole / solves:.2f} × its re-solves of {solves / 3.96:.3f} ms each",
            "2 ×",
            whole <= 2 * solves,
        )


def _re_solves(problem: Problem, replications: int) -> list[list[Any]]:
    """The row limits of every LP that ropt:solves=100 solves, by replication."""
    limits: list[list[Any]] = []

    class Watched(Registry().find("ropt")):  # type: ignore[misc]
        def start(self, state: booksim.State) -> None:
            limits.append([])

        def review(self, state: booksim.State) -> None:
            super().review(state)
            limits[-1].append(self.model._limits.copy())

    booksim.run(problem.scenario, Watched(solves=100), replications=replications, workers=1)
    return limits


def airline(folder: Path) -> None:
    large, small = folder / "large" / "scenario.yaml", folder / "small" / "scenario.yaml"
    command("generate", "--legs", 500, "--products", 20_000, "--customers", 100_000, "--out", large.parent)
    command(
        "generate",
        "--legs",
        50,
        "--hubs",
        1,
        "--banks",
        3,
        "--products",
        2_000,
        "--customers",
        10_000,
        "--out",
        small.parent,
    )
    command("compare", small, *AIRLINE, "-n", 1)
    seconds, memory, _ = command("plan", large)
    report("plan, 500 legs", f"{seconds:.0f} s, {memory:,.0f} MB", "30 s", seconds <= 30)
    seconds, memory, out = command("compare", large, *AIRLINE, "-n", 100, "--workers", 2, "--json")
    report(
        "Three controllers, 500 legs, 100 replications",
        f"{seconds:.0f} s, at most 3 × {memory:,.0f} MB",
        "180 s, 4 GB",
        seconds <= 180 and 3 * memory <= 4000,
    )
    simulated = [
        sum(row["simulate_seconds"] for row in json.loads(text)["controllers"])
        for text in (out, command("compare", small, *AIRLINE, "-n", 100, "--workers", 2, "--json")[2])
    ]
    report(
        "Ten times the network",
        f"{simulated[0] / simulated[1]:.1f} × the simulation time",
        "15 ×",
        simulated[0] <= 15 * simulated[1],
    )
    few, many = (
        command("run", "small-network", "-c", "dcomp", "-n", runs, "--workers", 1)[1] for runs in (5_000, 50_000)
    )
    report("Ten times the replications", f"{few:,.0f} MB, then {many:,.0f} MB", "flat", many < 1.15 * few)


def start(folder: Path) -> None:
    seconds = min(command("--help")[0] for _ in range(5))
    report("booksim --help", f"{seconds:.2f} s", "0.4 s", seconds <= 0.4)
    first, *later = (
        command("compare", "parallel-flights", NUMBA_CACHE_DIR=str(folder / "kernels"))[0] for _ in range(4)
    )
    report(
        "compare parallel-flights",
        f"{min(later):.1f} s, and {first:.0f} s the first time",
        "5 s, 45 s",
        min(later) <= 5 and first < 45,
    )


def logs(folder: Path) -> None:
    run = booksim.run("hub-and-spoke", "dcomp", replications=1).save(folder / "run")
    path = run / "events" / "0-0.parquet"
    group = pa.concat_tables([pq.read_table(path)] * 6)
    small = command("log", run, "--event", "sell_out", "--leg", "L1")[1]
    with pq.ParquetWriter(path, group.schema, compression="zstd") as writer:
        for _ in range(10_000_000 // len(group) + 1):
            writer.write_table(group)
    seconds, memory, _ = command("log", run, "--event", "sell_out", "--leg", "L1")
    report(
        "Filtering ten million events",
        f"{seconds:.0f} s, {memory:,.0f} MB against {small:,.0f} MB for 5,000",
        "not loaded whole",
        memory < 2 * small,
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (engines, workers, plans, airline, start, logs)}
    print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
