"""`plan` and `check`: what can be said of a scenario without simulating it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from booksim.activity import doing
from booksim.cli.options import Json, Overwrite, PluginFiles, ScenarioArgument, ScenarioChanges, with_flag_groups
from booksim.cli.output import say, show, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from booksim.studies.plan import Plan

MOST_FORESIGHT_REPLICATIONS = 10**6
"""Each solves a program, so more would be a slip of the hand."""


@with_flag_groups
@doing("planning")
def plan(
    scenario: ScenarioArgument,
    changes: ScenarioChanges,
    perfect_information: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            max=MOST_FORESIGHT_REPLICATIONS,
            help="Also give the perfect-information figure, over N replications.",
        ),
    ] = 0,
    limits: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write EMSR-b's limits as a table for -c limits.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Bounds, seat prices, offer sets and booking limits."""
    from booksim.report.text.scenarios import plan_view
    from booksim.studies.plan import make_plan

    if limits:
        _check_limits_path(limits, overwrite)
    made = make_plan(changes.load(scenario), perfect_information)
    if limits:
        _write_limits(made, limits, overwrite)
    if json:
        show_json(made.to_json())
    else:
        show(plan_view(made))
    if limits:
        say(f"Wrote {limits}. Sell under it with -c limits:table={limits}")


def _check_limits_path(path: Path, overwrite: bool) -> None:
    from booksim.storage.files import refuse_to_replace

    if path.suffix.lower() != ".csv":
        raise InputError(f"--limits {path}: the table is written as CSV. Give a name that ends in .csv.")
    refuse_to_replace(path, overwrite)


def _write_limits(made: "Plan", path: Path, overwrite: bool) -> None:
    from booksim.report.text.events import csv_lines
    from booksim.storage.files import new_file
    from booksim.studies.results.summary import plain_rows

    _check_limits_path(path, overwrite)  # once more, since a plan can take minutes
    lines = csv_lines(plain_rows(made.limits), list(made.limits.columns))
    with new_file(path) as draft:
        draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


@with_flag_groups
@doing("checking")
def check(scenario: ScenarioArgument, changes: ScenarioChanges, plugin: PluginFiles = None, json: Json = False) -> None:
    """Validate a scenario, and set its demand against its capacity."""
    loaded = changes.load(scenario)  # before the slow imports, so that a fault in the file is reported at once

    from booksim.readers.scenario import located
    from booksim.report.text.scenarios import inspection_view
    from booksim.running.lineup import check_lineup, check_rivals
    from booksim.running.registry import Registry
    from booksim.studies.check import inspect_scenario

    with located(scenario):
        registry = Registry(plugin or ())
        check_lineup(loaded, None, registry)
        check_rivals(loaded, registry)
    inspection = inspect_scenario(loaded)
    if json:
        show_json(inspection.to_json())
    else:
        show(inspection_view(inspection))
    shown_on_loading = len(loaded.warnings)
    for warning in inspection.warnings[shown_on_loading:]:
        say(f"Warning: {warning}")
