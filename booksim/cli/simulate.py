"""`run` and `compare`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from booksim.cli import interrupts
from booksim.cli.heartbeat import counting
from booksim.cli.options import Capacity, Controllers, Demand, ScenarioArgument, Sets, StudyFlags, with_study_flags
from booksim.cli.output import say, show, show_data, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from booksim.result import Result, Sweep
    from booksim.running.lineup import Lineup
    from booksim.running.settings import Progress, Settings


def _simulate(
    scenario: str, lineup: "Lineup", capacity: float, demand: float, sets: list[str] | None, flags: StudyFlags
) -> "Result":
    from booksim.readers.scenario import load_scenario, located
    from booksim.result import Result
    from booksim.studies.compare import run_study

    loaded = load_scenario(scenario, capacity=capacity, demand=demand, overrides=sets or ())
    with counting() as progress, located(scenario):
        return run_study(Result, loaded, lineup, _settings(flags, progress), _command())


def _command() -> list[str]:
    """The command as typed. Bytes of a file's name that are not text are escaped, so that a manifest can hold them."""
    return ["booksim", *(word.encode("utf-8", "backslashreplace").decode("utf-8") for word in sys.argv[1:])]


def _finish(result: "Result | Sweep", flags: StudyFlags, example: str = "") -> None:
    if flags.out:
        say(f"Stored in {flags.out}. Try: booksim log {flags.out / example} --customer 0")
    if flags.report:
        say(f"Wrote {result.report(flags.report)}.")


def _settings(flags: StudyFlags, progress: "Progress") -> "Settings":
    """Check the flags, and the report's path too, so that no run is wasted on a page that can't be written."""
    from booksim.report.page.writer import check_page_path
    from booksim.running.checkpoint import RESUME_ADVICE
    from booksim.running.settings import Settings

    interrupts.advice[:] = [RESUME_ADVICE] if flags.out else []
    if flags.report:
        check_page_path(flags.report)
    return Settings(**flags.options(), progress=progress)


def _axes(texts: list[str] | None, flag: str) -> dict[str, str]:
    axes: dict[str, str] = {}
    for key, equals, values in (text.partition("=") for text in texts or ()):
        if not equals:
            raise InputError(f"{flag} {key}: expected NAME=VALUE,VALUE,...")
        axes[key.strip()] = f"{axes[key.strip()]},{values}" if key.strip() in axes else values
    return axes


@with_study_flags
def sweep(
    scenario: ScenarioArgument,
    controller: Controllers = None,
    capacity: Annotated[
        list[str] | None, typer.Option(metavar="FACTORS", help="As 0.8,1,1.2 or FIRST:LAST:STEP.")
    ] = None,
    demand: Annotated[list[str] | None, typer.Option(metavar="FACTORS", help="Likewise.")] = None,
    sets: Annotated[
        list[str] | None, typer.Option("--set", metavar="PATH=VALUES", help="As products.P1.fare=300,400.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="A controller option, as dcomp:beta=0,0.5,1.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the tidy table as CSV.")] = False,
    *,
    flags: StudyFlags,
) -> None:
    """Compare controllers over a grid of cases."""
    from booksim.report.sweeps import sweep_view
    from booksim.report.text.events import csv_lines
    from booksim.result import Sweep
    from booksim.studies.results.summary import plain_rows
    from booksim.studies.sweep import run_sweep
    from booksim.studies.sweep_grid import Grid

    grid = Grid(",".join(capacity or ["1"]), ",".join(demand or ["1"]), _axes(sets, "--set"), _axes(option, "--option"))
    with counting() as progress:
        record = run_sweep(scenario, controller, grid, _settings(flags, progress), _command())
    if flags.json:
        show_json(record.to_json())
    elif csv:
        show_data(csv_lines(plain_rows(record.table), list(record.table.columns)))
    else:
        show(sweep_view(record))
    _finish(Sweep(record.manifest, record.table), flags, "case-0")


@with_study_flags
def compare(
    scenario: ScenarioArgument,
    controller: Controllers = None,
    capacity: Capacity = 1.0,
    demand: Demand = 1.0,
    sets: Sets = None,
    *,
    flags: StudyFlags,
) -> None:
    """Play controllers on the same customers. The first is the baseline."""
    from booksim.report.text.comparison import comparison

    result = _simulate(scenario, controller, capacity, demand, sets, flags)
    show_json(result.to_json()) if flags.json else show(comparison(result))
    _finish(result, flags)


@with_study_flags
def run(
    scenario: ScenarioArgument,
    controller: Controllers = None,
    capacity: Capacity = 1.0,
    demand: Demand = 1.0,
    sets: Sets = None,
    *,
    flags: StudyFlags,
) -> None:
    """One controller in depth: by leg, class and segment."""
    from booksim.report.text.comparison import depth
    from booksim.running.lineup import FirstOnly
    from booksim.studies.results.summary import plain_rows

    if controller and len(controller) > 1:
        raise InputError("run takes one controller. For several, use booksim compare.")
    result = _simulate(scenario, controller or FirstOnly(), capacity, demand, sets, flags)
    if flags.json:
        tables = {"legs": result.legs, "classes": result.classes, "segments": result.segments}
        show_json(result.to_json() | {name: plain_rows(table) for name, table in tables.items()})
    else:
        show(depth(result))
    _finish(result, flags)
