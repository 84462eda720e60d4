"""`run` and `compare`."""

import sys
from typing import TYPE_CHECKING

from booksim.cli.options import Capacity, Controllers, Demand, ScenarioArgument, Sets, StudyFlags, with_study_flags
from booksim.cli.output import progress_bar, say, show, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from booksim.result import Result


def _simulate(scenario: str, lineup: list[str] | None, single: bool, flags: StudyFlags, **changes: object) -> "Result":
    from booksim.api import DEFAULT_CONTROLLER
    from booksim.readers.scenario import load_scenario
    from booksim.result import Result
    from booksim.study.runner import run_study
    from booksim.study.settings import Settings

    with progress_bar() as progress:
        settings = Settings(**flags.options(), progress=progress)
        loaded = load_scenario(scenario, **changes)  # type: ignore[arg-type]
        if single:
            lineup = lineup or [next(iter(loaded.controllers), DEFAULT_CONTROLLER)]
        return run_study(Result, loaded, lineup, settings, ["booksim", *sys.argv[1:]])


def _finish(result: "Result", flags: StudyFlags) -> None:
    if flags.out:
        say(f"Stored in {flags.out}. Try: booksim log {flags.out} --customer 0")


@with_study_flags
def compare(
    scenario: ScenarioArgument, controller: Controllers = None, capacity: Capacity = 1.0, demand: Demand = 1.0, sets: Sets = None, *, flags: StudyFlags
) -> None:
    """Play controllers on the same customers. The first is the baseline."""
    from booksim.report.comparison import comparison

    result = _simulate(scenario, controller, False, flags, capacity=capacity, demand=demand, overrides=sets or ())
    show_json(result.to_json()) if flags.json else show(comparison(result))
    _finish(result, flags)


@with_study_flags
def run(
    scenario: ScenarioArgument, controller: Controllers = None, capacity: Capacity = 1.0, demand: Demand = 1.0, sets: Sets = None, *, flags: StudyFlags
) -> None:
    """One controller in depth: by leg, class and segment."""
    from booksim.report.comparison import depth
    from booksim.study.summary import plain_rows

    if controller and len(controller) > 1:
        raise InputError("run takes one controller. For several, use booksim compare.")
    result = _simulate(scenario, controller, True, flags, capacity=capacity, demand=demand, overrides=sets or ())
    if flags.json:
        tables = {"legs": result.legs, "classes": result.classes, "segments": result.segments}
        show_json(result.to_json() | {name: plain_rows(table) for name, table in tables.items()})
    else:
        show(depth(result))
    _finish(result, flags)
