"""The functions behind the commands."""

import os
from collections.abc import Mapping
from typing import Unpack

from booksim.readers.overrides import Overrides
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.result import Result, Sweep
from booksim.running.lineup import ControllerSource, FirstOnly, Lineup
from booksim.running.registry import Plugins
from booksim.running.settings import Options, Settings
from booksim.studies.compare import run_study
from booksim.studies.plan import Plan, make_plan
from booksim.studies.sweep import run_sweep
from booksim.studies.sweep_grid import Grid, Values


def compare(
    scenario: ScenarioSource,
    controllers: Lineup = None,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    **options: Unpack[Options],
) -> Result:
    """Play controllers on the same customers. The first is the baseline; the default is the scenario's line-up.

    `scenario`, `capacity`, `demand` and `overrides` are as for `load_scenario`. A controller is a spec such as
    "dcomp:beta=0.5" or a Controller object; a dict gives each a name. The options are `replications`, `seed`,
    `workers`, `engine`, `cluster`, `plugins`, `precision`, `max_replications`, `out`, `resume`, `overwrite`,
    `logged` and `progress`. They are like the flags of those names; see docs/guides/long-studies.md.

    Raises InputError for bad input, and ControllerError if a controller fails.
    """
    settings = Settings(**options)
    loaded = load_scenario(scenario, capacity=capacity, demand=demand, overrides=overrides)
    with located(scenario):
        return run_study(Result, loaded, controllers, settings)


def run(
    scenario: ScenarioSource,
    controller: ControllerSource | None = None,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    **options: Unpack[Options],
) -> Result:
    """Like `compare`, for one controller. The default is the first of the scenario's line-up, or else dcomp."""
    return compare(
        scenario, controller or FirstOnly(), capacity=capacity, demand=demand, overrides=overrides, **options
    )


def sweep(
    scenario: ScenarioSource,
    controllers: Lineup = None,
    *,
    capacity: Values = 1.0,
    demand: Values = 1.0,
    overrides: Mapping[str, Values] | None = None,
    controller_options: Mapping[str, Values] | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """`compare` for every combination of the values given, on the same seed.

    `overrides` has values by --set path. `controller_options` has them by option: "beta" for every controller that
    takes it, or "dcomp:beta" for one.
    """
    grid = Grid(capacity, demand, overrides or {}, controller_options or {})
    record = run_sweep(scenario, controllers, grid, Settings(**options))
    return Sweep(record.manifest, record.table)


def open_sweep(path: str | os.PathLike[str]) -> Sweep:
    """Read a stored sweep. Its cases are runs, in the folders case-0, case-1 and so on. Raises InputError."""
    return Sweep.open(path)


def open_run(
    path: str | os.PathLike[str], *, plugins: Plugins = (), controllers: Mapping[str, ControllerSource] | None = None
) -> Result:
    """Read a stored run. Raises InputError if it is missing or damaged.

    A stored run holds no code. To replay your own controller, pass its file in `plugins`, or the object by its name.
    """
    return Result.open(path, plugins, controllers)


def plan(
    scenario: ScenarioSource,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    perfect_information: int = 0,
) -> Plan:
    """Solve the CDLP and the tighter bounds, without simulating. Raises InputError for bad input.

    With `perfect_information`, also average Chen and Homem-de-Mello's figure over that many replications.
    """
    return make_plan(
        load_scenario(scenario, capacity=capacity, demand=demand, overrides=overrides), perfect_information
    )
