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

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is done, and how much there is."""


class Options(TypedDict, total=False):
    """The keyword arguments of `compare`, `run` and `sweep`. `Settings` explains them."""

    replications: int | None
    seed: int
    workers: int | None
    engine: str
    cluster: str | None
    plugins: Plugins
    precision: float | str | None
    max_replications: int
    out: str | os.PathLike[str] | None
    resume: bool
    overwrite: bool
    logged: int | None
    progress: Progress | None


@dataclass(frozen=True)
class Settings:
    """Checked options. Raises InputError for a bad one."""

    replications: int | None = None
    """The default is 1,000, or fewer for a large scenario. With `precision`, the number to start from."""
    seed: int = 1
    workers: int | None = None
    """Processes. The default is all cores, or none besides this one for a small job."""
    engine: str = "auto"
    cluster: str | None = None
    """The address of a Dask scheduler."""
    plugins: Plugins = ()
    precision: float | str | None = None
    """The half-width wanted of the paired intervals, as a fraction or as text such as "0.1%"."""
    max_replications: int = 100_000
    """Where `precision` gives up."""
    out: str | os.PathLike[str] | None = None
    """A folder for the stored run. Progress is kept beside it, for `resume`."""
    resume: bool = False
    overwrite: bool = False
    logged: int | None = None
    """How many replications' events a stored run keeps: by default one, or none in a sweep."""
    progress: Progress | None = None

    def __post_init__(self) -> None:
        limits = {
            "replications": (1, MOST_REPLICATIONS),
            "max_replications": (2, MOST_REPLICATIONS),
            "seed": (0, 2**63 - 1),
            "workers": (1, 1024),
            "logged": (0, MOST_REPLICATIONS),
        }
        for name, (lowest, highest) in limits.items():
            value = getattr(self, name)
            if value is None and name in ("replications", "workers", "logged"):
                continue
            if not (isinstance(value, Integral) and lowest <= int(value) <= highest):
                raise InputError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value}.")
            object.__setattr__(self, name, int(value))
        if self.engine not in ENGINES:
            raise InputError(f"Unknown engine '{self.engine}'. {suggest(self.engine, ENGINES)}")
        if self.resume and self.out is None:
            raise InputError(
                "--resume needs the --out folder of the run to finish. Repeat the first command with both."
            )
        self.half_width()

    def half_width(self) -> float | None:
        """`precision` as a fraction."""
        if self.precision is None:
            return None
        text = str(self.precision).strip()
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = math.nan
        if not 0 < value < (1 if text.endswith("%") else 0.1):
            raise InputError(f"precision must be a percentage such as 0.1%, or a fraction below 0.1, not '{text}'.")
        return value

    def first_replications(self, customers: float) -> int:
        """How many replications to play, or with `precision` to start with, given the customers in each."""
        usual = 1000 if customers <= 5_000 else 200 if customers <= 25_000 else 50
        if self.precision is None:
            return self.replications or usual
        return min(max(self.replications or min(usual, 100), 2), self.max_replications)
