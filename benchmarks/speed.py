"""booksim's speed and memory against its targets. Run it while the machine does nothing else.

    python benchmarks/speed.py [engines] [rivals] [workers] [plans] [airline] [start] [logs] [gym]

Each ratio is of the best of several timings, taken in turns in this process with kernels warm.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import pyarrow as pa
import pyarrow.parquet as pq
from baselines import empty_simpy_loop, numpy_bid_prices

import booksim
from booksim.running.job import Job
from booksim.running.lineup import check_entry, check_rivals, prepare, prepare_rivals
from booksim.running.registry import Registry
from booksim.toolkit import Problem, decompose

AIRLINE_CONTROLLERS = ("-c", "dcomp", "-c", "emsr-b", "-c", "bid-price")
LARGE_AIRLINE = ("--legs", 500, "--products", 20_000, "--customers", 100_000)
SMALL_AIRLINE = ("--legs", 50, "--hubs", 1, "--banks", 3, "--products", 2_000, "--customers", 10_000)

MEMORY_METER = """
import os, sys
child = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:])
_, _, usage = os.wait4(child, 0)
print(usage.ru_maxrss, file=sys.stderr)
"""
"""A child inherits its parent's peak memory, so this small process in between does the measuring."""
METER_UNITS_A_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
FLAT_MEMORY = 1.15
"""Memory that grows by less than this factor counts as flat."""


class Usage(NamedTuple):
    """What a command took and gave."""

    seconds: float
    megabytes: float
    """The peak of its largest process."""
    output: str


def report(work: str, measured: str, target: str, met: bool) -> None:
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def best_of(rounds: int, *tasks: Callable[[], Any]) -> list[float]:
    """The least seconds that each task takes, after a first round that is not counted."""
    timings: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for seconds, task in zip(timings, tasks, strict=True):
            started = time.perf_counter()
            task()
            seconds.append(time.perf_counter() - started)
    return [min(seconds[1:]) for seconds in timings]


def command(*arguments: object, python: str = sys.executable, **environment: str) -> Usage:
    """Run booksim in a process of its own."""
    booksim_words = [python, "-m", "booksim", *map(str, arguments)]
    words = [sys.executable, "-c", MEMORY_METER, *booksim_words]
    started = time.perf_counter()
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment, check=True)
    seconds = time.perf_counter() - started
    if "Error" in done.stderr:
        raise RuntimeError(done.stderr)
    peak = int(done.stderr.split()[-1])
    return Usage(seconds, peak / METER_UNITS_A_MEGABYTE, done.stdout)


def playing(problem: Problem, controller: str, engine: str, replications: int) -> Callable[[], Any]:
    """A task that plays a controller which has already planned."""
    others = prepare_rivals(problem, check_rivals(problem.written, Registry()))
    seller, _ = prepare(problem, check_entry(problem.written, controller, Registry()), others)
    job = Job([seller], [engine], seed=1)
    return partial(job.play, 0, replications)


def engines(_: Path) -> None:
    problem = Problem(booksim.load_scenario("small-network"))
    engines_against_empty_loop(problem)
    compiled_engine_against_numpy(problem)


def engines_against_empty_loop(problem: Problem) -> None:
    customers = problem.segment_demand().sum()
    simpy_runs = 100
    compiled_runs = 2000
    empty_seconds, simpy_seconds, compiled_seconds = best_of(
        5,
        partial(empty_simpy_loop, round(simpy_runs * customers)),
        playing(problem, "dcomp", "simpy", simpy_runs),
        playing(problem, "dcomp", "compiled", compiled_runs),
    )
    empty_rate = simpy_runs * customers / empty_seconds
    simpy_rate = simpy_runs * customers / simpy_seconds
    compiled_rate = compiled_runs * customers / compiled_seconds

    measured = f"{simpy_rate:,.0f} customers/s, {simpy_rate / empty_rate:.2f} of the empty loop"
    report("SimPy engine, dcomp", measured, "1/3", simpy_rate >= empty_rate / 3)
    measured = f"{compiled_rate:,.0f} customers/s, {compiled_rate / simpy_rate:.0f} × SimPy"
    report("Compiled engine, dcomp", measured, "20 ×", compiled_rate >= 20 * simpy_rate)


def compiled_engine_against_numpy(problem: Problem) -> None:
    table = decompose(problem).table
    for runs, target in ((2_000, 2), (10_000, 3)):
        numpy_seconds, our_seconds = best_of(
            5, partial(numpy_bid_prices, problem, table, runs, seed=1), playing(problem, "bid-price", "compiled", runs)
        )
        customers = runs * problem.segment_demand().sum()
        ratio = numpy_seconds / our_seconds
        measured = f"{customers / our_seconds:,.0f} customers/s, {ratio:.2f} × NumPy's {customers / numpy_seconds:,.0f}"
        report(f"Compiled engine, bid-price, {runs:,} replications", measured, f"{target} ×", ratio >= target)

    numpy_revenue, _ = numpy_bid_prices(problem, table, 10_000, seed=1)
    our_revenue = booksim.run(problem.scenario, "bid-price", replications=10_000).summary["revenue"][0]
    ratio = numpy_revenue / our_revenue
    report("NumPy's revenue over booksim's", f"{ratio:.4f}", "1 ± 0.001", abs(ratio - 1) < 0.001)


def rivals(_: Path) -> None:
    """three-markets as it is, and with customers who follow logit in place of a budget."""
    logit = {"price": 1.5, "elsewhere": 0.1, "restrictions": 0.5}
    kinds = {"budgets": {}, "logit": {"customer_types": {"business": logit | {"price": 0.5}, "leisure": logit}}}
    runs = 2000
    for kind, overrides in kinds.items():
        with warnings.catch_warnings(action="ignore", category=booksim.InputWarning):  # of the unused reference fares
            problem = Problem(booksim.load_scenario("three-markets", overrides=overrides))
        (seconds,) = best_of(3, playing(problem, "emsr-b", "compiled", runs))
        rate = runs * problem.segment_demand().sum() / seconds
        report(f"Two airlines under emsr-b, {kind}", f"{rate:,.0f} customers/s", "2 million", rate >= 2e6)


def workers(_: Path) -> None:
    run = partial(booksim.run, "hub-and-spoke", "dcomp", replications=25_000)
    one, two = best_of(2, partial(run, workers=1), partial(run, workers=2))
    report("Two workers", f"{one / two:.2f} × one, on a job of {one:.0f} s", "1.7 ×", one >= 1.7 * two)


def plans(_: Path) -> None:
    scenario = booksim.load_scenario("hub-and-spoke")
    (seconds,) = best_of(5, lambda: decompose(Problem(scenario)))
    report("CDLP and leg DPs, hub-and-spoke", f"{seconds:.3f} s", "0.2 s", seconds < 0.2)


def airline(folder: Path) -> None:
    large = folder / "large" / "scenario.yaml"
    small = folder / "small" / "scenario.yaml"
    command("generate", *LARGE_AIRLINE, "--out", large.parent)
    command("generate", *SMALL_AIRLINE, "--out", small.parent)
    command("compare", small, *AIRLINE_CONTROLLERS, "-n", 1)  # so that no timing includes compilation

    plan = command("plan", large)
    report("plan, 500 legs", f"{plan.seconds:.0f} s, {plan.megabytes:,.0f} MB", "30 s", plan.seconds <= 30)

    study = (*AIRLINE_CONTROLLERS, "-n", 100, "--workers", 2, "--json")
    processes = 3  # the two workers and their parent
    on_large = command("compare", large, *study)
    measured = f"{on_large.seconds:.0f} s, at most {processes} × {on_large.megabytes:,.0f} MB"
    met = on_large.seconds <= 180 and processes * on_large.megabytes <= 4000
    report("Three controllers, 500 legs, 100 replications", measured, "180 s, 4 GB", met)

    on_small = command("compare", small, *study)
    growth = simulation_seconds(on_large) / simulation_seconds(on_small)
    report("Ten times the network", f"{growth:.1f} × the simulation time", "15 ×", growth <= 15)

    run = ("run", "small-network", "-c", "dcomp", "--workers", 1)
    few = command(*run, "-n", 5_000).megabytes
    many = command(*run, "-n", 50_000).megabytes
    report("Ten times the replications", f"{few:,.0f} MB, then {many:,.0f} MB", "flat", many < FLAT_MEMORY * few)


def simulation_seconds(comparison: Usage) -> float:
    return sum(row["simulate_seconds"] for row in json.loads(comparison.output)["controllers"])


def start(_: Path) -> None:
    seconds = min(command("--help").seconds for _ in range(5))
    report("booksim --help", f"{seconds:.2f} s", "0.4 s", seconds <= 0.4)


def logs(folder: Path) -> None:
    run = booksim.run("hub-and-spoke", "dcomp", replications=1).save(folder / "run")
    filter_log = partial(command, "log", run, "--event", "sell_out", "--leg", "L1")
    short = filter_log()
    lengthen_log(run / "events" / "0-0.parquet", events=10_000_000)
    long = filter_log()
    measured = f"{long.seconds:.0f} s, {long.megabytes:,.0f} MB against {short.megabytes:,.0f} MB for 5,000"
    report("Filtering ten million events", measured, "not loaded whole", long.megabytes < 2 * short.megabytes)


def lengthen_log(path: Path, events: int) -> None:
    """Repeat a log until it has more than so many events."""
    row_group = pa.concat_tables([pq.read_table(path)] * 6)
    with pq.ParquetWriter(path, row_group.schema, compression="zstd") as writer:
        for _ in range(events // len(row_group) + 1):
            writer.write_table(row_group)


def gym(_: Path) -> None:
    steps = 20_000
    for action in ("prices", "classes"):
        env = gymnasium.make("booksim/Booking-v0", scenario="parallel-flights", action=action)
        env.action_space.seed(1)
        actions = [env.action_space.sample() for _ in range(steps)]
        (seconds,) = best_of(3, partial(take_steps, env, actions))
        rate = steps / seconds
        report(f"Gymnasium, parallel-flights, {action}", f"{rate:,.0f} steps/s, with resets", "5,000", rate >= 5000)


def take_steps(env: gymnasium.Env[Any, Any], actions: list[Any]) -> None:
    env.reset(seed=1)
    for action in actions:
        _, _, has_left, _, _ = env.step(action)
        if has_left:
            env.reset()


def main() -> None:
    parts = {part.__name__: part for part in (engines, rivals, workers, plans, airline, start, logs, gym)}
    print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
