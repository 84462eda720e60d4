"""How a study is to be run."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TypedDict

from booksim.errors import InputError, suggest
from booksim.running.registry import Plugins

ENGINES = ("auto", "simpy", "compiled")
MOST_REPLICATIONS = 10_000_000
MOST_WORKERS = 1024
LARGEST_SEED = 2**63 - 1
SMALL_SCENARIO_CUSTOMERS = 5_000
MEDIUM_SCENARIO_CUSTOMERS = 25_000
FEWEST_FOR_INTERVAL = 2
"""One replication, or one trial, has no spread, and so no interval."""
PILOT_REPLICATIONS = 100
"""With `precision`, the most that are played by default before the spread is first measured."""
LOOSEST_FRACTION = 0.1
"""A precision without a % sign must be below this, since 0.1 is more likely to mean 0.1% than 10%."""

_WHOLE_NUMBER_RANGES = {
    "replications": (1, MOST_REPLICATIONS),
    "max_replications": (FEWEST_FOR_INTERVAL, MOST_REPLICATIONS),
    "seed": (0, LARGEST_SEED),
    "workers": (1, MOST_WORKERS),
    "logged": (0, MOST_REPLICATIONS),
}
_MAY_BE_NONE = ("replications", "workers", "logged")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is done, and how much there is."""


class Options(TypedDict, total=False):
    """The keyword arguments of `compare`, `run`, `whatif` and `sweep` that say how to run a study. All are optional."""

    replications: int | None
    """Departures to simulate, or with `precision` to start with. The default is 1,000, or fewer if they are large."""
    seed: int
    """The seed of the customers. The default is 1."""
    workers: int | None
    """Processes, and the most threads that plan. The default is all cores; a small job starts no process."""
    engine: str
    """One of "auto" (the default), "simpy" and "compiled". They give the same results."""
    cluster: str | None
    """The address of a Dask scheduler to run on."""
    plugins: Plugins
    """The paths of Python files that define controllers."""
    precision: float | str | None
    """The half-width wanted of the paired intervals: a fraction below 0.1, or text such as "0.1%"."""
    max_replications: int
    """Where `precision` gives up. The default is 100,000."""
    out: str | os.PathLike[str] | None
    """A folder for the stored run. Progress is kept beside it, for `resume`."""
    resume: bool
    """Whether to finish an interrupted run in `out`, or to open it if it is finished."""
    overwrite: bool
    """Whether to replace a run that is in `out`."""
    logged: int | None
    """How many replications' events a stored run keeps: by default one, or none in a sweep."""
    progress: Progress | None
    """Called with what is being done, how much of it is done, and how much there is."""


@dataclass(frozen=True)
class Settings:
    """`Options`, checked and with their defaults. Raises InputError for a bad one."""

    replications: int | None = None
    seed: int = 1
    workers: int | None = None
    engine: str = "auto"
    cluster: str | None = None
    plugins: Plugins = ()
    precision: float | str | None = None
    max_replications: int = 100_000
    out: str | os.PathLike[str] | None = None
    resume: bool = False
    overwrite: bool = False
    logged: int | None = None
    progress: Progress | None = None
    trial_length: int | None = None
    """No option: a study of several cases sets it, so that they can be paired trial by trial."""

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _WHOLE_NUMBER_RANGES.items():
            value = getattr(self, name)
            if value is None and name in _MAY_BE_NONE:
                continue
            if not (isinstance(value, Integral) and lowest <= int(value) <= highest):
                raise InputError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value}.")
            object.__setattr__(self, name, int(value))  # a plain int, though the class is frozen
        if self.engine not in ENGINES:
            raise InputError(f"Unknown engine '{self.engine}'. {suggest(self.engine, ENGINES)}")
        if self.resume and self.out is None:
            raise InputError(
                "--resume needs the --out folder of the run to finish. Repeat the first command with both."
            )
        self.half_width()  # checks the precision

    def half_width(self) -> float | None:
        """`precision` as a fraction."""
        if self.precision is None:
            return None
        text = str(self.precision).strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            number = math.nan
        is_percentage = text.endswith("%")
        fraction = number / 100 if is_percentage else number
        ceiling = 1 if is_percentage else LOOSEST_FRACTION
        if not 0 < fraction < ceiling:
            raise InputError(
                f"precision must be a percentage such as 0.1%, or a fraction below {LOOSEST_FRACTION}, not '{text}'."
            )
        return fraction

    def first_replications(self, customers: float) -> int:
        """How many replications to play, or with `precision` to start with, given the customers in each."""
        usual = _usual_replications(customers)
        if self.precision is None:
            return self.replications or usual
        pilot = self.replications or min(usual, PILOT_REPLICATIONS)
        return min(max(pilot, FEWEST_FOR_INTERVAL), self.max_replications)

    def show_progress(self, what: str, done: int = 0, total: int = 1) -> None:
        """Tell `progress`, if there is one. The defaults are for work that cannot be counted."""
        if self.progress:
            self.progress(what, done, total)


def _usual_replications(customers: float) -> int:
    """Fewer for a larger scenario, where each takes longer and revenue varies less for its size."""
    if customers <= SMALL_SCENARIO_CUSTOMERS:
        return 1000
    if customers <= MEDIUM_SCENARIO_CUSTOMERS:
        return 200
    return 50
