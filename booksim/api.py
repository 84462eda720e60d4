"""The functions behind the commands."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from booksim.errors import InputError, InputWarning
from booksim.readers.changes.flags import FareFactors, Rivals, parse_rivals
from booksim.readers.changes.paths import Overrides
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.result import Result, Sweep, WhatIf
from booksim.running.lineup import ControllerSource, FirstOnly, Lineup
from booksim.running.registry import Plugins
from booksim.running.settings import Options, Settings
from booksim.studies.compare import run_study
from booksim.studies.history import check_place, history_of, taking_turns, write_history
from booksim.studies.plan import Plan, make_plan
from booksim.studies.sweep import run_sweep
from booksim.studies.sweep_grid import Grid, Values
from booksim.studies.whatif.cases import CaseSources
from booksim.studies.whatif.study import Question, run_whatif

if TYPE_CHECKING:
    from booksim.fit_result import Fit
    from booksim.readers.history import HistorySource


def compare(
    scenario: ScenarioSource,
    controllers: Lineup = None,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    fares: FareFactors = 1.0,
    drop: Iterable[str] = (),
    rivals: Rivals = (),
    **options: Unpack[Options],
) -> Result:
    """Play controllers on the same customers. The first is the baseline; the default is the scenario's line-up.

    Args:
        scenario: A path, a bundled scenario's name, a dict in the scenario format, or a Scenario.
        controllers: Specs such as "dcomp:beta=0.5", or Controller objects. A dict gives each a name.
        capacity: Multiplies every leg's seats.
        demand: Multiplies every segment's demand.
        overrides: Values by --set path, or texts of the form PATH=VALUE. They apply first, then `drop`.
        fares: Multiplies the airline's own fares, or those of each carrier in a mapping such as `{"AL2": 1.1}`.
            After this or any change to what is sold, customers keep the tastes they had.
        drop: Paths of the legs, products or rows to remove, such as `["legs.203"]`.
        rivals: Rivals' controllers by carrier, such as `{"AL2": "fcfs"}`, in place of the scenario's.
        **options: How many replications to play, where, and where to store them. `Options` lists them;
            see also docs/guides/long-studies.md.

    Returns:
        The tables, events and charts of every controller.

    Raises:
        InputError: For bad input.
        ControllerError: If a controller fails.
    """
    settings = Settings(**options)
    loaded = load_scenario(
        scenario, capacity=capacity, demand=demand, overrides=overrides, fares=fares, drop=drop, rivals=rivals
    )
    with located(scenario):
        return run_study(Result, loaded, controllers, settings)


def run(
    scenario: ScenarioSource,
    controller: ControllerSource | None = None,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    fares: FareFactors = 1.0,
    drop: Iterable[str] = (),
    rivals: Rivals = (),
    **options: Unpack[Options],
) -> Result:
    """Play one controller. The other arguments, the result and the errors are those of `compare`.

    Args:
        controller: A spec or a Controller object. The default is the first of the scenario's line-up, or else dcomp.
    """
    lineup = controller or FirstOnly()
    return compare(
        scenario,
        lineup,
        capacity=capacity,
        demand=demand,
        overrides=overrides,
        fares=fares,
        drop=drop,
        rivals=rivals,
        **options,
    )


def sweep(
    scenario: ScenarioSource,
    controllers: Lineup = None,
    *,
    capacity: Values = 1.0,
    demand: Values = 1.0,
    overrides: Mapping[str, Values] | None = None,
    fares: Values | Mapping[str, Values] = 1.0,
    drop: Iterable[str] = (),
    rivals: Mapping[str, Iterable[str]] | Iterable[str] = (),
    controller_options: Mapping[str, Values] | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """`compare` for every combination of the values given, on the same seed.

    The values of each axis are a list, one value, or text such as "0.6,0.8,1" or "0.6:1.4:0.2" (first, last and step).

    Args:
        scenario: As for `compare`.
        controllers: As for `compare`.
        capacity: Factors on every leg's seats.
        demand: Factors on every segment's demand.
        overrides: Values by --set path.
        fares: Factors on the airline's own fares, or a mapping of them by carrier.
        drop: As for `compare`. It holds for every case.
        rivals: Rivals' controllers by carrier, such as `{"AL2": ["fcfs", "emsr-b"]}`. Several give `Sweep.payoffs`.
        controller_options: Values by option: "beta" for every controller that takes it, or "dcomp:beta" for one.
        **options: As for `compare`. They hold for each case.

    Returns:
        A table with a row for each case and controller, and its charts.

    Raises:
        InputError: For bad input, or more than 2,000 cases. Every case is checked before any is played.
        ControllerError: If a controller fails.
    """
    grid = Grid(
        capacity,
        demand,
        overrides or {},
        controller_options or {},
        fares,
        [drop] if isinstance(drop, str) else list(drop),
        rivals if isinstance(rivals, Mapping) else parse_rivals(rivals),
    )
    record = run_sweep(scenario, controllers, grid, Settings(**options))
    return Sweep(record.manifest, record.table)


def whatif(
    scenario: ScenarioSource,
    cases: CaseSources = (),
    controllers: Lineup = None,
    *,
    capacity: float | None = None,
    demand: float | None = None,
    overrides: Overrides = (),
    fares: FareFactors | None = None,
    drop: Iterable[str] = (),
    rivals: Rivals = (),
    **options: Unpack[Options],
) -> WhatIf:
    """Play a base and changed cases on the same customers, who keep the tastes that they have in the base.

    `capacity`, `demand`, `overrides`, `fares`, `drop` and `rivals` are as for `compare`, and make the first case.

    Args:
        scenario: The base, as for `compare`.
        cases: Further cases, each a scenario in any form, which may give only the keys that differ from the base's.
            A dict gives each a name.
        controllers: One or several, as for `compare`. Each plays every case. The default is that of `run`.
        **options: As for `compare`. `precision` applies to the gains over the base, and every case gets the same
            replications.

    Returns:
        The paired gains, their split by market and leg, and each case's run.

    Raises:
        InputError: For bad input, or if there is no change at all. Every case is checked before any is played.
        ControllerError: If a controller fails.
    """
    changes = {
        "capacity": capacity,
        "demand": demand,
        "overrides": overrides,
        "fares": fares,
        "drop": drop,
        "rivals": rivals,
    }
    return run_whatif(WhatIf, Question(scenario, changes, cases, controllers), Settings(**options))


def open_whatif(
    path: str | os.PathLike[str], *, plugins: Plugins = (), controllers: Mapping[str, ControllerSource] | None = None
) -> WhatIf:
    """Read a stored what-if. The arguments and errors are those of `open_run`."""
    return WhatIf.open(path, plugins, controllers)


def open_sweep(path: str | os.PathLike[str]) -> Sweep:
    """Read a stored sweep.

    Args:
        path: Its folder. Its cases are runs for `open_run`, in the folders case-0, case-1 and so on.

    Raises:
        InputError: If it is missing or damaged.
    """
    return Sweep.open(path)


def open_run(
    path: str | os.PathLike[str], *, plugins: Plugins = (), controllers: Mapping[str, ControllerSource] | None = None
) -> Result:
    """Read a stored run. It holds no code, so a replay of your own controller needs `plugins` or `controllers`.

    Args:
        path: Its folder.
        plugins: The paths of the Python files that define its controllers.
        controllers: The objects that it was given, by their names in the run.

    Raises:
        InputError: If it is missing, damaged, or from a later booksim.
    """
    return Result.open(path, plugins, controllers)


def history(
    run: str | os.PathLike[str] | Result,
    controllers: str | Iterable[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    plugins: Plugins = (),
) -> pd.DataFrame:
    """Replay a run, for what the airline would have recorded: what was open, and what was booked.

    Args:
        run: A stored run's folder, or a Result. Each replication is a departure.
        controllers: Names in the run. The default is all. Several take turns by departure, since they met the same
            customers.
        out: A .csv, .csv.gz or .parquet file to write.
        overwrite: Whether to replace a file at `out`.
        plugins: With a folder, as for `open_run`.

    Returns:
        A row for each of the airline's products in each stretch in which it was open; see docs/reference/histories.md.

    Raises:
        InputError: If the run can't be read or replayed, or `out` can't be written.
        ControllerError: If a controller fails.
    """
    if out is not None:
        check_place(Path(out), overwrite)
    if isinstance(run, Result) and plugins:
        raise InputError("A Result has its controllers already. Give plugins to open_run, or give the run's folder.")
    result = run if isinstance(run, Result) else open_run(run, plugins=plugins)
    table = history_of(result, taking_turns(result, controllers))
    if out is not None:
        write_history(table, Path(out))
    return table


def plan(
    scenario: ScenarioSource,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    fares: FareFactors = 1.0,
    drop: Iterable[str] = (),
    rivals: Rivals = (),
    perfect_information: int = 0,
) -> Plan:
    """Solve the CDLP and the tighter bounds, without simulating. The other arguments are those of `compare`.

    Args:
        perfect_information: Also average Chen and Homem-de-Mello's figure, over this many replications.

    Returns:
        The bounds, seat prices, offer sets and EMSR-b's booking limits.

    Raises:
        InputError: For bad input, or for `perfect_information` unless every segment follows a preference list.
    """
    loaded = load_scenario(
        scenario, capacity=capacity, demand=demand, overrides=overrides, fares=fares, drop=drop, rivals=rivals
    )
    return make_plan(loaded, perfect_information)


def fit(
    history: "HistorySource",
    scenario: ScenarioSource | None = None,
    *,
    share: float | None = None,
    model: str | None = None,
    nest_by: str | None = None,
    attributes: Iterable[str] = (),
    categories: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: str | os.PathLike[str] | None = None,
) -> "Fit":
    """Fit customers to a history of what was open and what was bought.

    With no attributes or categories, each product has a weight of its own or, if the scenario has customer types, their
    dislikes are fitted. What the history cannot tell gives an `InputWarning`, and is in the result's `warnings`.

    Args:
        history: The path of a table, or a DataFrame.
        scenario: The airline whose history it is, as for `compare`. It gives the markets, fares and timetable.
        share: The share of shoppers who buy when everything is open. Without it, that is estimated if it can be.
        model: "mnl", "nested" or "lists". The default is mnl, but customer types keep their own nests.
        nest_by: The column that says which products share a nest. With a scenario, it may be "class" or "flight".
        attributes: Columns of numbers, each with a coefficient.
        categories: Columns of labels, with a utility for each label.
        columns: The header for each meaning that the history calls otherwise, such as `{"case": "Booking_ID"}`.
        decimal: "." or ",", if the history's numbers leave that in doubt.
        out: Where to write the fitted scenario.
        overwrite: Whether to replace a file at `out`, unless the fit is made from it.
        report: Where to write the report, as one HTML file.

    Returns:
        The estimates with their standard errors, the checks on them, and the fitted scenario.

    Raises:
        InputError: For bad input, or with `out` if the fit did not converge.
    """
    # These bring SciPy's optimisers, which no other function here should wait for.
    from booksim.fit_result import Fit
    from booksim.studies.fit.question import Question as FitQuestion
    from booksim.studies.fit.study import run_fit
    from booksim.studies.fit.written.place import check_out

    if out is not None:
        check_out(Path(out), overwrite, history, scenario)
    if report is not None:
        from booksim.report.page.writer import check_page_path

        check_page_path(Path(report), beside=out)
    numbers = [attributes] if isinstance(attributes, str) else list(attributes)
    labels = [categories] if isinstance(categories, str) else list(categories)
    record = run_fit(FitQuestion(history, scenario, share, model, nest_by, numbers, labels, columns or {}, decimal))
    found = Fit(**vars(record))
    for warning in found.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    if report is not None:
        found.report(report)
    if out is not None:
        found.save(out, overwrite)
    return found
