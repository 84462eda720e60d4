"""The CDLP and dcomp on large generated airlines. Run it while the machine does nothing else.

    python benchmarks/large_plans.py [cdlp] [scaling] [realistic] [largest]

Each part warms its kernels first.
"""

import sys
import tempfile
from pathlib import Path

from speed import best_of, command, report

import booksim
from booksim.control.knowledge import Knowledge
from booksim.optimize.programs.cdlp import CdlpModel
from booksim.synthetic.airline import generate_airline
from booksim.toolkit import Problem, decompose

MEGABYTES_A_GIGABYTE = 1024


def realistic_problem(legs: int, products: int | None = None) -> Problem:
    """What a controller plans on."""
    truth = Problem(booksim.load_scenario(generate_airline(legs, products=products, realistic=True)))
    return Knowledge().problem(truth)


def cdlp(_: Path) -> None:
    problem = realistic_problem(500, 20_000)
    models = []
    (seconds,) = best_of(1, lambda: models.append(CdlpModel(problem)))
    report("CDLP, realistic 500 legs", f"{seconds:.1f} s, gap {models[-1].gap:.4%}", "10 s", seconds <= 10)


def scaling(_: Path) -> None:
    def plan_seconds(legs: int) -> float:
        fresh = [realistic_problem(legs), realistic_problem(legs)]  # a problem keeps its plan
        return best_of(1, lambda: decompose(fresh.pop()))[0]

    small = plan_seconds(50)
    large = plan_seconds(200)
    measured = f"{small:.1f} s and {large:.1f} s, {large / small:.1f} ×"
    report("dcomp's plan, realistic 50 and 200 legs", measured, "13 ×", large <= 13 * small)


def realistic(scratch: Path) -> None:
    study = ("-c", "emsr-b", "-c", "davn", "-c", "dcomp")
    scenario = generated(scratch / "realistic", "--legs", 500, "--products", 20_000, "--realistic")
    command("compare", scenario, *study, "-n", 2)
    report_study("emsr-b, davn and dcomp, realistic 500 legs", (scenario, *study, "-n", 100), seconds=90, gigabytes=4)


def largest(scratch: Path) -> None:
    command("compare", generated(scratch / "warm-up", "--legs", 200), "-c", "dcomp", "-n", 2)
    scenario = generated(scratch / "largest", "--legs", 5_000, "--products", 400_000)
    report_study("dcomp, 5,000 legs", (scenario, "-c", "dcomp", "-n", 20), seconds=480, gigabytes=10)


def generated(folder: Path, *options: object) -> Path:
    command("generate", *options, "--out", folder)
    return folder / "scenario.yaml"


def report_study(work: str, arguments: tuple[object, ...], seconds: float, gigabytes: float) -> None:
    usage = command("compare", *arguments)
    peak = usage.megabytes / MEGABYTES_A_GIGABYTE
    is_met = usage.seconds <= seconds and peak <= gigabytes
    report(work, f"{usage.seconds:.0f} s, {peak:.1f} GB", f"{seconds} s, {gigabytes} GB", is_met)


def main() -> None:
    parts = {part.__name__: part for part in (cdlp, scaling, realistic, largest)}
    print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
