"""Loading, planning and selling on the largest airlines, beside another version where that can finish.

    python benchmarks/large.py [--against PYTHON] [cdlp] [scaling] [realistic] [loading] [limits] [largest]

PYTHON is an interpreter that has the other booksim. Run it while the machine does nothing else. It takes 15 minutes.
"""

import functools
import json
import subprocess
import tempfile
from pathlib import Path

from speed import command
from waits import report, run_parts

LARGEST = ("--legs", 5_000, "--products", 400_000)
REALISTIC = ("--legs", 500, "--products", 20_000, "--realistic")
SMALL_REALISTIC = ("--legs", 50, "--realistic")
WARM_UP = ("--legs", 200)
"""Small enough to be quick, and played first so that no timing includes compilation."""
LOADING_TURNS = 3
MEGABYTES_A_GIGABYTE = 1024
TIMER = """
import sys, time, warnings
import booksim
from booksim import toolkit

warnings.simplefilter("ignore")
step = getattr(toolkit, sys.argv[1], None)
load = booksim.load_scenario
for path in sys.argv[2:]:
    problem = toolkit.Problem(load(path)) if step else None
    started = time.perf_counter()
    result = step(problem) if step else load(path)
    seconds = time.perf_counter() - started
print(seconds)
"""
"""Times a function of the toolkit, or else loading, on the last of some scenarios. The others warm its kernels."""


@functools.cache
def generated(folder: Path, *flags: object) -> Path:
    """The scenario file of a synthetic airline."""
    out = Path(tempfile.mkdtemp(dir=folder)) / "airline"
    command("generate", *flags, "--out", out)
    return out / "scenario.yaml"


def seconds_of(python: str, step: str, *scenarios: Path) -> float:
    return float(subprocess.check_output([python, "-c", TIMER, step, *scenarios], cwd=scenarios[0].parent))


def cdlp(folder: Path, pythons: list[str]) -> None:
    scenarios = generated(folder, *SMALL_REALISTIC), generated(folder, *REALISTIC)
    seconds = [seconds_of(python, "solve_cdlp", *scenarios) for python in pythons]
    report("The CDLP of 500 realistic legs", seconds, "s", "0.23 ×")


def scaling(folder: Path, pythons: list[str]) -> None:
    small = generated(folder, *SMALL_REALISTIC)
    large = generated(folder, "--legs", 200, "--realistic")
    factors = [
        seconds_of(own, "decompose", small, large) / seconds_of(own, "decompose", small, small) for own in pythons
    ]
    report("dcomp's plan, from 50 realistic legs to 200", factors, "times as long", "13 times")


def loading(folder: Path, pythons: list[str]) -> None:
    scenario = generated(folder, *LARGEST)
    turns = [[seconds_of(python, "load", scenario) for python in pythons] for _ in range(LOADING_TURNS)]
    seconds = [min(own) for own in zip(*turns, strict=True)]
    report("Loading 5,000 legs and 400,000 products", seconds, "s", "0.35 ×")


def realistic(folder: Path, _: list[str]) -> None:
    controllers = ("-c", "emsr-b", "-c", "davn", "-c", "dcomp")
    command("compare", generated(folder, *SMALL_REALISTIC), *controllers, "-n", 2)
    study = generated(folder, *REALISTIC), *controllers, "-n", 100
    report_study("emsr-b, davn and dcomp, 500 realistic legs, 100 replications", study, "90 s; 4 GB")


def limits(folder: Path, _: list[str]) -> None:
    on_the_largest(folder, "emsr-b", "60 s")


def largest(folder: Path, _: list[str]) -> None:
    on_the_largest(folder, "dcomp", "480 s; 10 GB")


def on_the_largest(folder: Path, controller: str, target: str) -> None:
    command("compare", generated(folder, *WARM_UP), "-c", controller, "-n", 2)
    study = generated(folder, *LARGEST), "-c", controller, "-n", 20
    report_study(f"{controller}, 5,000 legs, 20 replications", study, target)


def report_study(work: str, arguments: tuple[object, ...], target: str) -> None:
    usage = command("compare", *arguments, "--json")
    rows = json.loads(usage.output)["controllers"]
    planning = sum(row["prepare_seconds"] for row in rows)
    selling = sum(row["simulate_seconds"] for row in rows)
    memory = f"{usage.megabytes / MEGABYTES_A_GIGABYTE:.1f} GB in the largest process"
    report(work, [usage.seconds], f"s; {memory}; {planning:.0f} s to plan, and {selling:.0f} core s to sell", target)


if __name__ == "__main__":
    run_parts(__doc__, cdlp, scaling, realistic, loading, limits, largest)
