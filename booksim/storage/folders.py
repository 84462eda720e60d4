"""Store a run or a sweep in a folder, touching nothing there but what booksim wrote.

A new folder is made under a hidden name and then renamed. A folder that exists is never moved, since it may hold the
user's files or be somebody's current directory. Its files are swapped one by one, and a journal in WORKSHOP names them
meanwhile. The manifest goes first and comes last, so a mix of two runs never opens, and storing again mends a swap that
was cut short.
"""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from booksim.activity import doing
from booksim.errors import InputError
from booksim.storage.files import claim, draft_name, flush, new_file, remove_drafts, writing
from booksim.storage.tables import TABLES

MANIFEST = "manifest.json"
WORKSHOP = ".booksim-storing"
_JOURNAL = "journal.json"
_LOG_NAME = re.compile(r"(0|[1-9][0-9]*)-(0|[1-9][0-9]*)\.parquet")
_OWN_NAME = re.compile(r"(case-[0-9]+/)?(manifest\.json|\w+\.parquet|events/[0-9]+-[0-9]+\.parquet)")
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)


def _manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        return manifest if "booksim" in manifest["versions"] else None
    except _UNREADABLE:
        return None


def is_stored(path: Path) -> bool:
    """Whether `path` is a folder that booksim stored."""
    return _manifest(path) is not None


def own_files(folder: Path) -> set[str]:
    """The files that booksim wrote in `folder`, by their relative paths. Nothing reached through a link counts."""
    names = _named_by_manifest(folder)
    with contextlib.suppress(*_UNREADABLE):
        names.update(filter(_OWN_NAME.fullmatch, json.loads((folder / WORKSHOP / _JOURNAL).read_bytes())))
    return {
        name
        for name in names
        if (folder / name).is_file() and not any((folder / step).is_symlink() for step in (name, *_folders_of(name)))
    }


def _named_by_manifest(folder: Path) -> set[str]:
    manifest = _manifest(folder)
    if manifest is None:
        return set()
    names = {MANIFEST}
    with contextlib.suppress(*_UNREADABLE):  # what a damaged manifest does not vouch for is left alone
        if manifest["kind"] == "sweep":
            names.add("sweep.parquet")
            for number in range(len(manifest["study"]["grid"])):
                names.update(f"case-{number}/{name}" for name in _named_by_manifest(folder / f"case-{number}"))
        else:
            names.update(f"{table}.parquet" for table in TABLES)
            for name in os.listdir(folder / "events"):
                log = _LOG_NAME.fullmatch(name)
                if log and int(log[1]) < len(manifest["controllers"]) and int(log[2]) < manifest["logged"]:
                    names.add(f"events/{name}")
    return names


def _folders_of(name: str) -> list[str]:
    """The folders that lead to a relative path, innermost first."""
    return [str(parent) for parent in PurePosixPath(name).parents[:-1]]


def check_free(path: Path, overwrite: bool) -> None:
    """Raise InputError unless a run may be stored at `path`."""
    with writing(path):
        if is_stored(path):
            if not overwrite:
                raise InputError(f"{path}: a run is stored here already. Choose another folder, or pass --overwrite.")
        elif (path / WORKSHOP / _JOURNAL).exists():
            return
        elif path.exists() and (not path.is_dir() or set(os.listdir(path)) - {WORKSHOP}):
            raise InputError(
                f"{path}: this exists and is not a stored run, so it is left alone. Choose another folder."
            )


@contextlib.contextmanager
def new_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder to fill. If all goes well, its files take the place of booksim's files in `path`."""
    check_free(path, overwrite)
    target = path.resolve()
    with doing("storing"), writing(path), contextlib.ExitStack() as stack:
        existed = target.exists()
        draft = stack.enter_context(_workshop(target)) if existed else draft_name(target)
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        draft.mkdir(parents=True)
        yield draft
        for name in _files_in(draft):
            flush(draft / name)
        check_free(path, overwrite)
        if not target.exists():
            draft.rename(target)
            return
        if not existed:
            stack.enter_context(_workshop(target))
        _swap(target, draft)


def copy_stored(source: Path, target: Path) -> None:
    """Copy booksim's files, and nothing else, from a stored run to a new folder."""
    (target / "events").mkdir(parents=True)
    for name in own_files(source):
        shutil.copyfile(source / name, target / name)


def remove_stored(folder: Path) -> None:
    """Remove booksim's files from `folder`, and the folder too if nothing else is in it."""
    if folder.is_symlink() or not folder.is_dir():
        return
    with _workshop(folder) as nothing:
        _swap(folder, nothing)
    with contextlib.suppress(OSError):
        folder.rmdir()


def admit(folder: Path) -> None:
    """Let a run be stored in `folder` beside whatever else is there, as a sweep's case is beside the user's notes."""
    with writing(folder):
        if folder.is_dir() and not folder.is_symlink() and not is_stored(folder):
            _write_journal(folder, own_files(folder))


@contextlib.contextmanager
def _workshop(folder: Path) -> Iterator[Path]:
    """Lock `folder`, and yield a free name inside it for a draft."""
    workshop = folder / WORKSHOP
    if workshop.is_symlink():
        raise InputError(f"{workshop}: this link is in the way. Move it, or choose another folder.")
    workshop.mkdir(exist_ok=True)
    unlock = claim(workshop / "lock", folder)
    try:
        shutil.rmtree(workshop / "draft", ignore_errors=True)
        remove_drafts(workshop / _JOURNAL)
        yield workshop / "draft"
    finally:
        unlock()
        if not (workshop / _JOURNAL).exists():
            shutil.rmtree(workshop, ignore_errors=True)


def _files_in(draft: Path) -> set[str]:
    return {file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file()}


def _write_journal(folder: Path, names: set[str]) -> None:
    with new_file(folder / WORKSHOP / _JOURNAL) as journal:
        journal.write_text(json.dumps(sorted(names)), encoding="utf-8")


def _swap(folder: Path, draft: Path) -> None:
    """Replace booksim's files in `folder` by those in `draft`. Raises InputError if something is in their way."""
    old, new = own_files(folder), _files_in(draft)
    wanted = {entry.relative_to(draft).as_posix() for entry in draft.rglob("*") if entry.is_dir()}
    taken = [name for name in new - old if os.path.lexists(folder / name)]
    taken += [name for name in wanted if (folder / name).is_symlink() or (folder / name).is_file()]
    if taken:
        raise InputError(
            f"{folder / min(taken)}: the run needs this name, but booksim did not write what is there, "
            "so nothing was replaced. Move it, or choose another folder."
        )
    _write_journal(folder, old | new)
    for name in sorted(old, key=_vouching_order):
        (folder / name).unlink()
    _remove_empty_folders(folder, old, keep=wanted)
    for name in wanted:
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name in sorted(new, key=_vouching_order, reverse=True):
        (draft / name).replace(folder / name)
    (folder / WORKSHOP / _JOURNAL).unlink()


def _vouching_order(name: str) -> tuple[bool, bool]:
    """Sorts each manifest before the files that it vouches for."""
    return name != MANIFEST, not name.endswith(MANIFEST)


def _remove_empty_folders(folder: Path, removed: set[str], keep: set[str]) -> None:
    runs = {(folder / name).parent for name in removed if name.endswith(MANIFEST)}
    emptied = {run / "events" for run in runs} | {folder / step for name in removed for step in _folders_of(name)}
    for inner in sorted(emptied - {folder / name for name in keep}, reverse=True):
        with contextlib.suppress(OSError):
            inner.rmdir()
