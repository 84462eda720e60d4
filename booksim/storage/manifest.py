"""What a stored run says about itself."""

import functools
import importlib.metadata
import json
import platform
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from booksim import __version__
from booksim.errors import InputError
from booksim.storage.layout import MANIFEST, case_name, partial_folder

RUN_FORMAT = 1
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "simpy")
_version_of = functools.cache(importlib.metadata.version)


def versions() -> dict[str, str]:
    """The versions that results depend on."""
    libraries = {name: _version_of(name) for name in _LIBRARIES}
    return {"booksim": __version__, "python": platform.python_version(), **libraries}


class ControllerRecord(BaseModel):
    """One controller of a run."""

    name: str
    spec: str | None
    """How to make it again, or None if that takes the object that was passed."""
    beliefs: dict[str, Any] | None
    """The scenario that it planned on, or None if that was the true one."""
    tables: dict[str, list[list[Any]]] = {}
    """The rows of each table that it was given, so that a replay needs no file."""
    learn: str | None = None
    """The name of its forecaster, if it learns."""
    renew: int | None = None
    """If so, it plans again every so many departures."""
    engine: str
    sees_segments: bool
    sets_prices: bool
    notes: list[str]
    prepare_seconds: float
    simulate_seconds: float


class Stored(BaseModel):
    """What every manifest holds."""

    format: int = RUN_FORMAT
    versions: dict[str, str]
    study: dict[str, Any]
    """All that decides the results: the resolved scenario, the controllers, the plug-ins, the seed and so on."""
    command: list[str] | None = None
    corrections: list[str] = []
    """Those of `corrections.CORRECTIONS` that the results were computed with."""


class Manifest(Stored):
    """The manifest of one run."""

    kind: Literal["run"] = "run"
    created: str
    replications: int
    options: dict[str, Any]
    bound: float | None
    """The CDLP value, or None where it is no bound or was skipped."""
    bound_exact: bool
    bound_gap: float | None = None
    """The share by which a proven bound may exceed the CDLP value."""
    bound_skipped: bool = False
    """Whether the network was too large to solve the CDLP for the bound alone."""
    controllers: list[ControllerRecord]
    rival_notes: dict[str, list[str]] = {}
    """By carrier, the remarks of a rival's controller."""
    logged: int = 0
    """Events are stored for the replications below this number."""

    @property
    def layout(self) -> tuple[int, int] | None:
        """If some airline learns: the scored departures of a trial, and those of its warm-up."""
        trials = self.study.get("trials")
        return (trials["length"], trials["warm_up"]) if trials else None


AnyManifest = TypeVar("AnyManifest", bound=Stored)


def write_manifest(folder: Path, manifest: Stored) -> None:
    """Store a manifest."""
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")


def read_manifest(folder: Path, model: type[AnyManifest]) -> AnyManifest:
    """Raises InputError if `folder` is not what `model` describes, is damaged, or is from a later booksim."""
    path = folder / MANIFEST
    if not path.is_file():
        unfinished = partial_folder(folder).is_dir()
        mend = "It is unfinished: repeat its command with --resume." if unfinished else "Store one with --out."
        raise InputError(f"{folder}: no stored run is here. {mend}")
    wanted_kind = model.model_fields["kind"].default
    try:
        data = json.loads(path.read_bytes())
        if data["format"] > RUN_FORMAT:
            raise InputError(
                f"{path}: it has format {data['format']}, but this booksim reads up to {RUN_FORMAT}. Upgrade booksim."
            )
        kind = data["kind"]
        if kind != wanted_kind:
            mend = f" Name one of its cases, such as {folder / case_name(0)}." if wanted_kind == "run" else ""
            raise InputError(f"{folder}: this is a {kind}, not a {wanted_kind}.{mend}")
        return model.model_validate(data)
    except (OSError, ValueError, ValidationError, LookupError, TypeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: the manifest is damaged ({reason}). Restore it, or run again.") from None
