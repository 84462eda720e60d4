"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled scenario's name.")
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A folder stored with --out.")]
Controllers = Annotated[
    list[str] | None,
    typer.Option("--controller", "-c", metavar="SPEC", help="name or name:key=value,... Repeat for more."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Capacity = Annotated[float, typer.Option(metavar="FACTOR", help="Multiply every leg's seats.")]
Demand = Annotated[float, typer.Option(metavar="FACTOR", help="Multiply every segment's demand.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change a value, as in legs.L1.capacity=40.")
]
PluginFiles = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="Load your own controllers.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there already.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: all cores.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the customers.")]


@dataclass
class StudyFlags:
    """The flags of every command that simulates."""

    replications: Annotated[
        int | None,
        typer.Option("--replications", "-n", metavar="N", help="Default: 1000, or fewer for a large scenario."),
    ] = None
    seed: Seed = 1
    precision: Annotated[
        str | None, typer.Option(metavar="0.1%", help="Add replications until the paired intervals are ± this.")
    ] = None
    max_replications: Annotated[int, typer.Option(metavar="N", help="Where --precision gives up.")] = 100_000
    plugin: PluginFiles = None
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="Store the run in this folder.")] = None
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted run in --out.")] = False
    overwrite: Overwrite = False
    logged: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replications whose events --out keeps. Default: 1, or 0 in a sweep."),
    ] = None
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report too.")] = None
    workers: Workers = None
    engine: Annotated[str, typer.Option(metavar="auto|simpy|compiled", help="They give the same results.")] = "auto"
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None
    json: Json = False

    def options(self) -> dict[str, Any]:
        """The matching keyword arguments of the Python API."""
        own = {key: value for key, value in vars(self).items() if key not in ("plugin", "report", "json")}
        return own | {"plugins": self.plugin or []}


def with_study_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command each of StudyFlags as an option, and pass them to it together as `flags`."""
    shared = inspect.signature(StudyFlags).parameters

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        command(flags=StudyFlags(**{name: given.pop(name) for name in shared}), **given)

    own = [item for item in inspect.signature(command).parameters.values() if item.name != "flags"]
    parameters = [*own, *shared.values()]
    vars(gathered)["__signature__"] = inspect.Signature(parameters)
    gathered.__annotations__ = {item.name: item.annotation for item in parameters}
    return gathered
