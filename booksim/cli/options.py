"""Arguments and flags that several commands share.

Flags that go together are the fields of a FlagGroup. A command under `with_flag_groups` takes a group as one parameter.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from booksim.errors import InputError
from booksim.memory import lasting

if TYPE_CHECKING:
    from booksim.model.schema.scenario import Scenario
    from booksim.studies.sweep_grid import Grid

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled scenario's name.")
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A folder stored with --out.")]
Controllers = Annotated[
    list[str] | None,
    typer.Option("--controller", "-c", metavar="SPEC", help="name or name:key=value,... Repeat for more."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
PluginFiles = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="Load your own controllers.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there already.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: all cores.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the customers.")]
Engine = Annotated[str, typer.Option(metavar="auto|simpy|compiled", help="They give the same results.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Drops = Annotated[
    list[str] | None, typer.Option("--drop", metavar="PATH", help="Remove a leg, product or row, as in legs.203.")
]


class FlagGroup:
    """The base of a dataclass whose fields are a command's flags."""


@dataclass
class ScenarioChanges(FlagGroup):
    """The flags that change a scenario. A field added here is a flag of every command that loads one, but `sweep`."""

    capacity: Annotated[float | None, typer.Option(metavar="FACTOR", help="Multiply every leg's seats.")] = None
    demand: Annotated[float | None, typer.Option(metavar="FACTOR", help="Multiply every segment's demand.")] = None
    fares: Annotated[
        list[str] | None, typer.Option(metavar="FACTOR", help="Multiply the airline's fares, or a rival's, as AL2=1.1.")
    ] = None
    sets: Annotated[
        list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change a value, as in legs.L1.capacity=40.")
    ] = None
    drop: Drops = None
    rival: Annotated[
        list[str] | None, typer.Option(metavar="CARRIER=SPEC", help="A rival's controller, as in AL2=fcfs.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The matching keyword arguments of the Python API. Raises InputError."""
        from booksim.readers.changes.flags import parse_fare_factors

        fares = parse_fare_factors(self.fares) if self.fares else None
        factors = {"capacity": self.capacity, "demand": self.demand, "fares": fares}
        given = {name: factor for name, factor in factors.items() if factor is not None}
        return given | {"overrides": self.sets or (), "drop": self.drop or (), "rivals": self.rival or ()}

    def load(self, scenario: str) -> "Scenario":
        """Read a scenario, and change it. Raises InputError."""
        with lasting():
            from booksim.readers.scenario import load_scenario

            return load_scenario(scenario, **self.arguments())


@dataclass
class SweptChanges(FlagGroup):
    """The flags of ScenarioChanges as `sweep` takes them, with several values each, and the controllers' options."""

    capacity: Annotated[list[str] | None, typer.Option(metavar="FACTORS", help="As 0.8,1,1.2 or FIRST:LAST:STEP.")] = (
        None
    )
    demand: Annotated[list[str] | None, typer.Option(metavar="FACTORS", help="Likewise.")] = None
    fares: Annotated[list[str] | None, typer.Option(metavar="FACTORS", help="Likewise, or as AL2=0.9,1.")] = None
    sets: Annotated[
        list[str] | None, typer.Option("--set", metavar="PATH=VALUES", help="As products.P1.fare=300,400.")
    ] = None
    drop: Drops = None
    rival: Annotated[
        list[str] | None, typer.Option(metavar="CARRIER=SPECS", help="As AL2=fcfs,emsr-b, for a table of pay-offs.")
    ] = None
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="A controller option, as dcomp:beta=0,0.5,1.")
    ] = None

    def grid(self) -> "Grid":
        """The values to sweep. Those of a repeated flag add up. Raises InputError."""
        from booksim.studies.sweep_grid import Grid

        fares = [text if "=" in text else f"={text}" for text in self.fares or ["1"]]  # no name stands for the airline
        return Grid(
            capacity=",".join(self.capacity or ["1"]),
            demand=",".join(self.demand or ["1"]),
            overrides=_values_by_name(self.sets, "--set"),
            options=_values_by_name(self.option, "--option"),
            fares=_values_by_name(fares, "--fares"),
            drop=self.drop or (),
            rivals=_values_by_name(self.rival, "--rival"),
        )


def _values_by_name(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Read texts of the form NAME=VALUES, joining the values of a name that comes again."""
    by_name: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {name}: expected NAME=VALUE,VALUE,...")
        by_name.setdefault(name.strip(), []).append(values)
    return {name: ",".join(parts) for name, parts in by_name.items()}


@dataclass
class StudyFlags(FlagGroup):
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
    engine: Engine = "auto"
    cluster: Cluster = None
    json: Json = False

    def options(self) -> dict[str, Any]:
        """The matching keyword arguments of the Python API."""
        own = {key: value for key, value in vars(self).items() if key not in ("plugin", "report", "json")}
        return own | {"plugins": self.plugin or []}


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each FlagGroup among a command's parameters as its flags, and gather them again for the command."""
    groups: dict[str, type[FlagGroup]] = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if inspect.isclass(kind) and issubclass(kind, FlagGroup):
            groups[name] = kind
            shown += inspect.signature(kind).parameters.values()
        else:
            shown.append(parameter)

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        for name, group in groups.items():
            own_flags = {flag: given.pop(flag) for flag in inspect.signature(group).parameters}
            given[name] = group(**own_flags)
        command(**given)

    by_keyword = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in shown]
    vars(gathering)["__signature__"] = inspect.Signature(by_keyword)
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gathering
