"""`compare`, `run`, `whatif` and `sweep`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from booksim.cli import interrupts
from booksim.cli.heartbeat import counting
from booksim.cli.options import (
    Controllers,
    ScenarioArgument,
    ScenarioChanges,
    StudyFlags,
    SweptChanges,
    with_flag_groups,
)
from booksim.cli.output import say, show, show_data, show_json
from booksim.errors import InputError
from booksim.memory import lasting

if TYPE_CHECKING:
    from booksim.result import Result, Sweep, WhatIf
    from booksim.running.lineup import Lineup
    from booksim.running.settings import Progress, Settings


@with_flag_groups
def compare(
    scenario: ScenarioArgument, *, controller: Controllers = None, changes: ScenarioChanges, flags: StudyFlags
) -> None:
    """Play controllers on the same customers. The first is the baseline."""
    with lasting():
        from booksim.report.text.comparison import comparison

    result = _simulate(scenario, controller, changes, flags)
    if flags.json:
        show_json(result.to_json())
    else:
        show(comparison(result))
    _finish(result, flags)


@with_flag_groups
def run(
    scenario: ScenarioArgument, *, controller: Controllers = None, changes: ScenarioChanges, flags: StudyFlags
) -> None:
    """One controller in depth: by leg, market, class and segment."""
    with lasting():
        from booksim.report.text.comparison import depth
        from booksim.running.lineup import FirstOnly
        from booksim.studies.results.summary import plain_rows

    if controller and len(controller) > 1:
        raise InputError("run takes one controller. For several, use booksim compare.")
    result = _simulate(scenario, controller or FirstOnly(), changes, flags)
    if flags.json:
        tables = {
            "legs": result.legs,
            "markets": result.markets,
            "classes": result.classes,
            "segments": result.segments,
            **({"cabins": result.cabins} if result.has_cabins else {}),
        }
        show_json(result.to_json() | {name: plain_rows(table) for name, table in tables.items()})
    else:
        show(depth(result))
    _finish(result, flags)


@with_flag_groups
def whatif(
    scenario: ScenarioArgument,
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Further files, each of which is a case.")
    ] = None,
    *,
    controller: Controllers = None,
    changes: ScenarioChanges,
    flags: StudyFlags,
) -> None:
    """Set changes against the base, on the same customers.

    The flags that change the scenario together make one case, and each further file is another.
    """
    from booksim.report.text.whatif import whatif_view
    from booksim.result import WhatIf
    from booksim.studies.whatif.study import Question, run_whatif

    question = Question(scenario, changes.arguments(), cases or (), controller)
    with counting() as progress:
        result = run_whatif(WhatIf, question, _settings(flags, progress), _typed_command())
    if flags.json:
        show_json(result.to_json())
    else:
        show(whatif_view(result))
    _finish(result, flags)


@with_flag_groups
def sweep(
    scenario: ScenarioArgument,
    *,
    controller: Controllers = None,
    changes: SweptChanges,
    csv: Annotated[bool, typer.Option("--csv", help="Print the tidy table as CSV.")] = False,
    flags: StudyFlags,
) -> None:
    """Compare controllers over a grid of cases."""
    from booksim.report.sweeps import sweep_view
    from booksim.report.text.events import csv_lines
    from booksim.result import Sweep
    from booksim.storage.layout import case_name
    from booksim.studies.results.summary import plain_rows
    from booksim.studies.sweep import run_sweep

    grid = changes.grid()
    with counting() as progress:
        record = run_sweep(scenario, controller, grid, _settings(flags, progress), _typed_command())
    if flags.json:
        show_json(record.to_json())
    elif csv:
        show_data(csv_lines(plain_rows(record.table), list(record.table.columns)))
    else:
        show(sweep_view(record))
    _finish(Sweep(record.manifest, record.table), flags, first_case=case_name(0))


def _simulate(scenario: str, lineup: "Lineup", changes: ScenarioChanges, flags: StudyFlags) -> "Result":
    from booksim.readers.scenario import located
    from booksim.result import Result
    from booksim.studies.compare import run_study

    loaded = changes.load(scenario)
    with counting() as progress, located(scenario):
        return run_study(Result, loaded, lineup, _settings(flags, progress), _typed_command())


def _settings(flags: StudyFlags, progress: "Progress") -> "Settings":
    """Check the flags, and the report's path too, so that no run is wasted on a page that can't be written."""
    from booksim.running.checkpoint import RESUME_ADVICE
    from booksim.running.settings import Settings

    interrupts.advice[:] = [RESUME_ADVICE] if flags.out else []
    if flags.report:
        from booksim.report.page.writer import check_page_path

        check_page_path(flags.report)
    return Settings(**flags.options(), progress=progress)


def _typed_command() -> list[str]:
    """The command as typed. Bytes of a file's name that are not text are escaped, so that a manifest can hold them."""
    words = [word.encode("utf-8", "backslashreplace").decode("utf-8") for word in sys.argv[1:]]
    return ["booksim", *words]


def _finish(result: "Result | Sweep | WhatIf", flags: StudyFlags, first_case: str = "") -> None:
    """Say where the run is stored, and write its report."""
    if flags.out:
        say(f"Stored in {flags.out}. Try: booksim log {flags.out / first_case} --customer 0")
    if flags.report:
        page = result.report(flags.report)
        say(f"Wrote {page}.")
