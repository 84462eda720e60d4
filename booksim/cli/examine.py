"""`plan`, `check`, `scenarios` and `controllers`."""

import inspect
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from booksim.activity import doing
from booksim.cli.options import Capacity, Demand, Json, PluginFiles, ScenarioArgument, Sets
from booksim.cli.output import say, show, show_json


@doing("planning")
def plan(
    scenario: ScenarioArgument,
    capacity: Capacity = 1.0,
    demand: Demand = 1.0,
    sets: Sets = None,
    perfect_information: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=10**6, help="Also give the perfect-information figure, over N replications."
        ),
    ] = 0,
    json: Json = False,
) -> None:
    """Bounds, seat prices and offer sets, without simulation."""
    from booksim import api
    from booksim.report.text.scenarios import plan_view

    made = api.plan(
        scenario, capacity=capacity, demand=demand, overrides=sets or (), perfect_information=perfect_information
    )
    show_json(made.to_json()) if json else show(plan_view(made))


@doing("checking")
def check(
    scenario: ScenarioArgument,
    capacity: Capacity = 1.0,
    demand: Demand = 1.0,
    sets: Sets = None,
    plugin: PluginFiles = None,
    json: Json = False,
) -> None:
    """Validate a scenario, and set its demand against its capacity."""
    from booksim.readers.scenario import load_scenario, located

    loaded = load_scenario(scenario, capacity=capacity, demand=demand, overrides=sets or ())

    from booksim.report.text.scenarios import inspection_view
    from booksim.running.lineup import check_lineup
    from booksim.running.registry import Registry
    from booksim.studies.check import inspect_scenario

    with located(scenario):
        check_lineup(loaded, None, Registry(plugin or ()))
    inspection = inspect_scenario(loaded)
    show_json(inspection.to_json()) if json else show(inspection_view(inspection))
    for warning in inspection.warnings[len(loaded.warnings) :]:  # the others were shown on loading
        say(f"Warning: {warning}")


def scenarios(json: Json = False) -> None:
    """List the bundled scenarios."""
    from booksim.readers.bundled import bundled_scenarios
    from booksim.readers.scenario import load_scenario
    from booksim.report.text.terminal import table

    found = []
    for name, path in bundled_scenarios().items():
        scenario = load_scenario(path)
        sizes = {key: len(getattr(scenario, key)) for key in ("legs", "products", "segments")}
        about = scenario.model_dump(mode="json", include={"description", "source", "controllers"})
        found.append({"name": name, **sizes, **about, "path": str(path)})
    rows = ([item["name"], item["legs"], item["description"]] for item in found)
    show_json(found) if json else show(table(["Scenario", "Legs", "Description"], rows, left=3, wrap=(2,)))


def controllers(plugin: PluginFiles = None, json: Json = False) -> None:
    """List the controllers and their options."""
    from rich.console import Group

    from booksim.errors import InputError
    from booksim.report.text.terminal import table, text
    from booksim.running.registry import Registry
    from booksim.running.specs import options_of

    registry, found = Registry(plugin or ()), list[dict[str, Any]]()
    for name in registry.names():
        try:
            kind = registry.find(name)
        except InputError as error:
            say(f"Warning: {error}")
            continue
        options = {key: _values(option) for key, option in options_of(kind).items()}
        about = inspect.cleandoc(vars(kind).get("__doc__") or "").split("\n\n")[0].replace("\n", " ")
        found.append({"name": name, "description": about, "options": options, "sees_segments": kind.sees_segments})
    if json:
        show_json(found)
        return
    rows = (
        [
            item["name"],
            text(item["description"])
            + text("".join(f"\n{key}={value}" for key, value in item["options"].items()), "dim"),
        ]
        for item in found
    )
    hint = (
        "\nWrite name:key=value,key=value; the first value shown is the default. "
        "Every controller also takes beliefs=SCENARIO and overbook=auto|none|FACTOR."
    )
    show(Group(table(["Controller", "What it does, and its options"], rows, left=2, wrap=(1,)), text(hint)))


def _values(option: inspect.Parameter) -> str:
    """An option's default, then its other values if they are few."""
    if isinstance(option.default, bool):
        return "true|false" if option.default else "false|true"
    if get_origin(option.annotation) is Literal:
        return "|".join(map(str, dict.fromkeys([option.default, *get_args(option.annotation)])))
    if option.default is None or option.default is option.empty:
        return "N" if "int" in str(option.annotation) else "VALUE"
    return str(option.default)
