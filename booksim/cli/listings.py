"""`scenarios` and `controllers`."""

import inspect
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from booksim.cli.options import Json, PluginFiles
from booksim.cli.output import say, show, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from booksim.control.controller import Controller

_HOW_TO_WRITE_OPTIONS = (
    "Write name:key=value,key=value; the first value shown is the default. "
    "Every controller also takes beliefs=SCENARIO and overbook=auto|none|FACTOR."
)


def scenarios(json: Json = False) -> None:
    """List the bundled scenarios."""
    from booksim.readers.bundled import bundled_scenarios
    from booksim.readers.scenario import load_scenario
    from booksim.report.text.terminal import table

    listing = []
    for name, path in bundled_scenarios().items():
        scenario = load_scenario(path)
        sizes = {key: len(getattr(scenario, key)) for key in ("legs", "products", "segments")}
        about = scenario.model_dump(mode="json", include={"description", "source", "controllers"})
        listing.append({"name": name, **sizes, **about, "path": str(path)})
    if json:
        show_json(listing)
    else:
        rows = [[entry["name"], entry["legs"], entry["description"]] for entry in listing]
        show(table(["Scenario", "Legs", "Description"], rows, left=3, wrap=(2,)))


def controllers(plugin: PluginFiles = None, json: Json = False) -> None:
    """List the controllers and their options."""
    from booksim.running.registry import Registry

    registry = Registry(plugin or ())
    listing = []
    for name in registry.names():
        try:
            kind = registry.find(name)
        except InputError as error:
            say(f"Warning: {error}")
            continue
        listing.append(_describe_controller(name, kind))
    if json:
        show_json(listing)
    else:
        show(_controllers_view(listing))


def _describe_controller(name: str, kind: "type[Controller]") -> dict[str, Any]:
    from booksim.running.specs import options_of

    own_docstring = inspect.cleandoc(vars(kind).get("__doc__") or "")
    first_paragraph, _, _ = own_docstring.partition("\n\n")
    return {
        "name": name,
        "description": first_paragraph.replace("\n", " "),
        "options": {key: _values(option) for key, option in options_of(kind).items()},
        "sees_segments": kind.sees_segments,
    }


def _values(option: inspect.Parameter) -> str:
    """An option's default, then its other values if they are few."""
    if isinstance(option.default, bool):
        return "true|false" if option.default else "false|true"
    if get_origin(option.annotation) is Literal:
        default_first = dict.fromkeys([option.default, *get_args(option.annotation)])
        return "|".join(map(str, default_first))
    if option.default is None or option.default is option.empty:
        if "PathLike" in str(option.annotation):
            return "FILE"
        return "N" if "int" in str(option.annotation) else "VALUE"
    return str(option.default)


def _controllers_view(listing: list[dict[str, Any]]) -> "RenderableType":
    from rich.console import Group

    from booksim.report.text.terminal import table, text

    rows = []
    for entry in listing:
        options = "".join(f"\n{key}={values}" for key, values in entry["options"].items())
        rows.append([entry["name"], text(entry["description"]) + text(options, "dim")])
    listed = table(["Controller", "What it does, and its options"], rows, left=2, wrap=(1,))
    return Group(listed, text(f"\n{_HOW_TO_WRITE_OPTIONS}"))
