"""How long commands take from start to end, the first time and later, beside another version's.

    python benchmarks/waits.py [--against PYTHON] [first] [python] [ropt] [learning] [papers]

PYTHON is an interpreter that has the other booksim. Run it while the machine does nothing else. The papers take
half an hour, and the rest ten minutes.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from speed import Usage, command

LATER_RUNS = 3
RATE_TURNS = 4
PACE = """
import booksim


class Pace(booksim.Controller):
    def prepare(self, problem):
        self.seats_a_unit = {leg.id: leg.capacity / problem.horizon for leg in problem.scenario.legs}

    def offer(self, state):
        def behind(leg):
            return state.seats_left[leg] > self.seats_a_unit[leg] * state.time_left

        return [product for product in state.available if product.fare >= 550 or all(map(behind, product.legs))]
"""
"""The manual's controller."""
BOTH_LEARN = ("-c", "emsr-b:learn=em", "--rival", "AL2=emsr-b:learn=em")


def report(work: str, figures: list[float], unit: str, target: str) -> None:
    """The first figure is this version's, and any second the other's."""
    ours, *others = figures
    beside = "".join(f"; {ours / other:.2f} × the other's {other:,.1f}" for other in others)
    print(f"| {work} | {ours:,.1f} {unit}{beside} | {target} |", flush=True)


def first(folder: Path, pythons: list[str]) -> None:
    for words, targets in (
        (("parallel-flights",), ("0.5 ×", "")),
        (("two-hub-airline", "-n", 100), ("0.5 ×", "0.63 ×")),
    ):
        caches = {python: str(folder / f"{words[0]}-{number}") for number, python in enumerate(pythons)}
        cold, *later = (
            [command("compare", *words, python=own, NUMBA_CACHE_DIR=caches[own]).seconds for own in pythons]
            for _ in range(1 + LATER_RUNS)
        )
        warm = [min(seconds) for seconds in zip(*later, strict=True)]
        report(f"compare {words[0]}, the first time", cold, "s", targets[0])
        report(f"compare {words[0]}, later", warm, "s", targets[1])


def customers_a_second(usage: Usage) -> float:
    study = json.loads(usage.output)
    (row,) = study["controllers"]
    return row["customers"] * study["replications"] / row["simulate_seconds"]


def report_rates(work: str, words: tuple[object, ...], pythons: list[str], target: str) -> None:
    """On one core, and the best of several turns."""
    turns = [
        [customers_a_second(command("run", *words, "--workers", 1, "--json", python=own)) for own in pythons]
        for _ in range(RATE_TURNS)
    ]
    report(work, [max(rates) for rates in zip(*turns, strict=True)], "customers/s", target)


def python(folder: Path, pythons: list[str]) -> None:
    (folder / "pace.py").write_text(PACE)
    words = ("small-network", "--plugin", folder / "pace.py", "-c", "pace", "-n", 300)
    report_rates("The manual's pace controller, small-network", words, pythons, "2.6 ×")


def ropt(_: Path, pythons: list[str]) -> None:
    report_rates(
        "ropt:solves=100, small-network", ("small-network", "-c", "ropt:solves=100", "-n", 300), pythons, "3 ×"
    )


def papers(_: Path, pythons: list[str]) -> None:
    for python in pythons:  # so that no timing includes compilation
        command("reproduce", "--quick", python=python)
    seconds = [command("reproduce", "--workers", 2, python=python).seconds for python in pythons]
    report("reproduce, the five papers", seconds, "s", "0.43 ×")


def learning(_: Path, pythons: list[str]) -> None:
    def three_markets(departures: int, *more: object) -> Usage:
        return command("run", "three-markets", *BOTH_LEARN, "-n", departures, *more)

    def two_hubs(departures: int) -> Usage:
        return command("run", "two-hub-airline", "-c", "emsr-b:learn=em", "-n", departures)

    one_trial = ("--set", "learning.trials=1", "--workers", 1)
    three_markets(1, *one_trial)  # so that no timing includes compilation
    two_hubs(1)
    report("10,000 three-market departures, both learning", [three_markets(10_000).seconds], "s", "30 s")
    report("200 departures of two-hub-airline, learning", [two_hubs(200).seconds], "s", "30 s")
    for departures in (200, 2000):
        report(f"One trial of {departures:,}", [three_markets(departures, *one_trial).megabytes], "MB", "flat")


def run_parts(description: str, *parts: Callable[[Path, list[str]], None]) -> None:
    """Those that the command line names, or else all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(by_name))
    parser.add_argument("--against", metavar="PYTHON", help="an interpreter with another version of booksim")
    arguments = parser.parse_args()
    pythons = [sys.executable, *filter(None, [arguments.against])]
    print("| Work | Measured | Target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts:
            by_name[name](Path(scratch), pythons)


if __name__ == "__main__":
    run_parts(__doc__, first, python, ropt, learning, papers)
