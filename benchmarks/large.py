"""Loading the largest airlines, and selling them under booking limits. Run it while the machine does nothing else.

    python benchmarks/large.py [loading] [limits] [overbooking]

The targets are in seconds on two cores that load the largest airline in 23 s at commit 96fbd35. On another machine,
run this against that commit too, and judge by the ratio.
"""

import functools
import sys
import tempfile
import time
from pathlib import Path

from speed import command, report

import booksim

LARGEST = ("--legs", 5_000, "--products", 400_000)
REALISTIC = ("--legs", 500, "--products", 20_000, "--realistic")
WARM_UP = ("--legs", 50, "--products", 2_000)
"""Small enough to be quick, and played first so that no timing includes compilation."""


@functools.cache
def generated(folder: Path, *flags: object) -> Path:
    """The scenario file of a synthetic airline."""
    out = Path(tempfile.mkdtemp(dir=folder)) / "airline"
    command("generate", *flags, "--out", out)
    return out / "scenario.yaml"


def loading(folder: Path) -> None:
    path = generated(folder, *LARGEST)
    load = booksim.load_scenario  # which imports the readers
    started = time.perf_counter()
    load(path)
    seconds = time.perf_counter() - started
    report("Loading 5,000 legs and 400,000 products", f"{seconds:.1f} s", "8 s", seconds <= 8)


def limits(folder: Path) -> None:
    command("compare", generated(folder, *WARM_UP), "-c", "emsr-b", "-n", 1)
    study = command("compare", generated(folder, *LARGEST), "-c", "emsr-b", "-n", 20)
    measured = f"{study.seconds:.0f} s, {study.megabytes:,.0f} MB in the largest process"
    report("emsr-b, 5,000 legs, 20 replications", measured, "60 s", study.seconds <= 60)


def overbooking(folder: Path) -> None:
    controllers = ("-c", "emsr-b", "-c", "davn")
    command("compare", generated(folder, *WARM_UP, "--realistic"), *controllers, "-n", 1)
    study = command("compare", generated(folder, *REALISTIC), *controllers, "-n", 100)
    measured = f"{study.seconds:.0f} s, {study.megabytes:,.0f} MB in the largest process"
    target = "45 s, which leaves half of 90 s for dcomp"
    report("emsr-b and davn, 500 realistic legs, 100 replications", measured, target, study.seconds <= 45)


def main() -> None:
    parts = {part.__name__: part for part in (loading, limits, overbooking)}
    print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
