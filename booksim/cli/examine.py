"""`plan` and `check`: what can be said of a scenario without simulating it."""

from typing import Annotated

import typer

from booksim.activity import doing
from booksim.cli.options import Json, PluginFiles, ScenarioArgument, ScenarioChanges, with_flag_groups
from booksim.cli.output import say, show, show_json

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
    json: Json = False,
) -> None:
    """Bounds, seat prices and offer sets, without simulation."""
    from booksim.report.text.scenarios import plan_view
    from booksim.studies.plan import make_plan

    made = make_plan(changes.load(scenario), perfect_information)
    if json:
        show_json(made.to_json())
    else:
        show(plan_view(made))


@with_flag_groups
@doing("checking")
def check(scenario: ScenarioArgument, changes: ScenarioChanges, plugin: PluginFiles = None, json: Json = False) -> None:
    """Validate a scenario, and set its demand against its capacity."""
    loaded = changes.load(scenario)  # before the slow imports, so that a fault in the file is reported at once

    from booksim.readers.scenario import located
    from booksim.report.text.scenarios import inspection_view
    from booksim.running.lineup import check_lineup
    from booksim.running.registry import Registry
    from booksim.studies.check import inspect_scenario

    with located(scenario):
        check_lineup(loaded, None, Registry(plugin or ()))
    inspection = inspect_scenario(loaded)
    if json:
        show_json(inspection.to_json())
    else:
        show(inspection_view(inspection))
    shown_on_loading = len(loaded.warnings)
    for warning in inspection.warnings[shown_on_loading:]:
        say(f"Warning: {warning}")
