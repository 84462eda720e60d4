"""The results of a what-if, and their stored form: a manifest, and a run for each case."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import BaseModel

from booksim.errors import InputError, suggest
from booksim.running.lineup import ControllerSource
from booksim.running.registry import Plugins
from booksim.storage.layout import case_name
from booksim.storage.manifest import Stored, read_manifest, write_manifest
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import common_length


class CaseEntry(BaseModel):
    """One case of a what-if."""

    name: str
    caveat: str
    """Why its gain is not to be believed, in a few words, or else empty."""
    warnings: list[str]


class WhatIfManifest(Stored):
    """The manifest of a what-if."""

    kind: Literal["what-if"] = "what-if"
    scenario: str
    cases: list[CaseEntry]
    """The base comes first."""
    warnings: list[str]
    precision: float | None
    """The half-width that was asked of the gains, as a fraction."""


class WhatIfRecord:
    """A manifest and the cases' runs. `WhatIf` adds the tables and the charts.

    Attributes:
        manifest: What was run, with each case's name and warnings.
        runs: The run of each case, the base first.
        case_kind: The class of those runs.
    """

    case_kind: ClassVar[type[Record]] = Record

    def __init__(self, manifest: WhatIfManifest, runs: Sequence[Record]) -> None:
        self.manifest = manifest
        self.runs = runs

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        plugins: Plugins = (),
        controllers: Mapping[str, ControllerSource] | None = None,
    ) -> Self:
        """Read a stored what-if. The arguments and errors are those of `booksim.open_whatif`."""
        folder = Path(path)
        manifest = read_manifest(folder, WhatIfManifest)
        folders = [folder / case_name(number) for number in range(len(manifest.cases))]
        return cls(manifest, [cls.case_kind.open(case, plugins, controllers) for case in folders])

    def _write(self, folder: Path) -> None:
        write_manifest(folder, self.manifest)

    @property
    def names(self) -> list[str]:
        """The cases' names, the base first."""
        return [case.name for case in self.manifest.cases]

    @property
    def controllers(self) -> list[str]:
        """The names of the controllers, each of which played every case."""
        return self.runs[0].controllers

    @property
    def trial_length(self) -> int:
        """That of the trials by which the cases are paired. It is 1 if no airline learns in any case."""
        return common_length(*(run.trial_length for run in self.runs))

    def number_of(self, case: str | int) -> int:
        """A case's place among `names`.

        Args:
            case: Its name, its folder's name such as "case-1", or its number, with 0 for the base.

        Raises:
            InputError: If there is no such case.
        """
        if case in self.names:
            return self.names.index(str(case))
        for number in range(len(self.names)):
            if str(case) in (str(number), case_name(number)):
                return number
        raise InputError(
            f"This what-if has no case '{case}'. {suggest(str(case), self.names)} "
            f"A number will do too, from 0 for the base to {len(self.names) - 1}."
        )
