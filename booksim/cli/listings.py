"""`scenarios` and `controllers`."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args, get_origin

from booksim.cli.options import Json, PluginFiles
from booksim.cli.output import say, show, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from booksim.control.controller import Controller
    from booksim.learning.forecasting.forecaster import Forecaster

Kind = TypeVar("Kind")

_HOW_TO_WRITE_OPTIONS = (
    "Write name:key=value,key=value; the first value shown is the default. "
    "Every controller also takes beliefs=SCENARIO and overbook=auto|none|FACTOR. "
    "With learn=FORECASTER it plans on forecasts from its own sales, and with renew=N only every N departures. "
    "A forecaster's options go among the controller's."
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
    forecasters = [_describe(*found) for found in _loadable(registry.forecasters.names(), registry.forecasters.find)]
    listing = [
        _describe(name, kind)
        | {"sees_segments": kind.sees_segments, "learn": [] if kind.sees_segments else forecasters}
        for name, kind in _loadable(registry.names(), registry.find)
    ]
    if json:
        show_json(listing)
    else:
        show(_controllers_view(listing, forecasters))


def _loadable(names: Iterable[str], find: Callable[[str], Kind]) -> Iterator[tuple[str, Kind]]:
    """Each name with its class. Warns of any that cannot be loaded."""
    for name in names:
        try:
            yield name, find(name)
        except InputError as error:
            say(f"Warning: {error}")


def _describe(name: str, kind: "type[Controller] | type[Forecaster]") -> dict[str, Any]:
    from booksim.running.specs import options_of

    own_docstring = inspect.cleandoc(vars(kind).get("__doc__") or "")
    first_paragraph, _, _ = own_docstring.partition("\n\n")
    return {
        "name": name,
        "description": first_paragraph.replace("\n", " "),
        "options": {key: _values(option) for key, option in options_of(kind).items()},
        "renew": kind.usual_renewal,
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


def _controllers_view(listing: list[dict[str, Any]], forecasters: list[dict[str, Any]]) -> "RenderableType":
    from rich.console import Group

    from booksim.report.text.terminal import text

    tables = _with_options("Controller", listing), "", _with_options("Forecaster", forecasters)
    return Group(*tables, text(f"\n{_HOW_TO_WRITE_OPTIONS}"))


def _with_options(header: str, listing: list[dict[str, Any]]) -> "RenderableType":
    from booksim.report.text.terminal import table, text

    rows = []
    for entry in listing:
        options = "".join(f"\n{key}={values}" for key, values in entry["options"].items())
        if entry["renew"] > 1:
            options += f"\nrenew={entry['renew']}, with learn"
        rows.append([entry["name"], text(entry["description"]) + text(options, "dim")])
    return table([header, "What it does, and its options"], rows, left=2, wrap=(1,))
