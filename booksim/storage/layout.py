"""The names in a stored run's folder, and which of the files there booksim wrote."""

import contextlib
import json
import os
import re
from pathlib import Path, PurePosixPath
from typing import Any

from booksim.storage.tables import CABIN_TABLES, LEARNING_TABLES, RIVAL_TABLES, TABLES

MANIFEST = "manifest.json"
EVENTS_FOLDER = "events"
SWEEP_TABLE = "sweep"
WORK_FOLDER = ".booksim-storing"
"""Inside a run while its files are being replaced. It holds a lock, the draft and the journal."""
JOURNAL = f"{WORK_FOLDER}/journal.json"
"""Lists booksim's files while there is no manifest to vouch for them."""

_LOG_NAME = re.compile(r"(?P<controller>0|[1-9][0-9]*)-(?P<replication>0|[1-9][0-9]*)\.parquet")
_OWN_NAME = re.compile(r"(case-[0-9]+/)?(manifest\.json|\w+\.parquet|events/[0-9]+-[0-9]+\.parquet)")
"""All that a journal may name, so that a forged one reaches nothing else."""
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)


def table_name(table: str) -> str:
    """The file of a table."""
    return f"{table}.parquet"


def log_name(controller: int, replication: int) -> str:
    """The file of one replication's events, for the controller at this place in the line-up."""
    return f"{EVENTS_FOLDER}/{controller}-{replication}.parquet"


def case_name(number: int) -> str:
    """The folder of one case, in a study of several."""
    return f"case-{number}"


def partial_folder(run: Path) -> Path:
    """Where a run's progress is kept until it is stored."""
    resolved = run.resolve()
    return resolved.with_name(f"{resolved.name}.partial")


def folders_leading_to(name: str) -> list[str]:
    """The folders that lead to a relative path, innermost first."""
    return [str(parent) for parent in PurePosixPath(name).parents[:-1]]


def is_stored(path: Path) -> bool:
    """Whether `path` is a folder that booksim stored."""
    return _manifest(path) is not None


def stored_kind(path: Path) -> str | None:
    """What is stored at `path`: a run, a sweep or a what-if. None if nothing readable is."""
    return (_manifest(path) or {}).get("kind")


def own_files(folder: Path) -> set[str]:
    """The files that booksim wrote in `folder`, by their relative paths. Nothing reached through a link counts."""
    names = _named_by_manifest(folder)
    with contextlib.suppress(*_UNREADABLE):
        journal = json.loads((folder / JOURNAL).read_bytes())
        names.update(name for name in journal if _OWN_NAME.fullmatch(name))
    return {name for name in names if (folder / name).is_file() and not _is_behind_link(folder, name)}


def _is_behind_link(folder: Path, name: str) -> bool:
    return any((folder / step).is_symlink() for step in (name, *folders_leading_to(name)))


def _manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        return manifest if "booksim" in manifest["versions"] else None
    except _UNREADABLE:
        return None


def _named_by_manifest(folder: Path) -> set[str]:
    manifest = _manifest(folder)
    if manifest is None:
        return set()
    names = {MANIFEST}
    with contextlib.suppress(*_UNREADABLE):  # what a damaged manifest does not vouch for is left alone
        if manifest["kind"] == "sweep":
            names.add(table_name(SWEEP_TABLE))
            names.update(_named_by_cases(folder, len(manifest["study"]["grid"])))
        elif manifest["kind"] == "what-if":
            names.update(_named_by_cases(folder, len(manifest["cases"])))
        else:
            names.update(table_name(table) for table in (*TABLES, *RIVAL_TABLES, *CABIN_TABLES))
            if "trials" in manifest["study"]:
                names.update(map(table_name, LEARNING_TABLES))
            logs = os.listdir(folder / EVENTS_FOLDER)
            names.update(f"{EVENTS_FOLDER}/{name}" for name in logs if _is_own_log(name, manifest))
    return names


def _named_by_cases(folder: Path, cases: int) -> set[str]:
    return {f"{case}/{name}" for case in map(case_name, range(cases)) for name in _named_by_manifest(folder / case)}


def _is_own_log(name: str, manifest: dict[str, Any]) -> bool:
    log = _LOG_NAME.fullmatch(name)
    if log is None or int(log["controller"]) >= len(manifest["controllers"]):
        return False
    logged: int = manifest["logged"]
    return int(log["replication"]) < logged
