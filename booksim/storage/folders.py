"""Store a run or a sweep in a folder, touching nothing there but what booksim wrote.

A new folder is made under a hidden name and then renamed. A folder that exists is never moved, since it may hold the
user's files or be somebody's current directory. Its files are swapped one by one, and a journal names them
meanwhile. The manifest goes first and comes last, so a mix of two runs never opens, and storing again mends a swap that
was cut short.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from booksim.activity import doing
from booksim.errors import InputError
from booksim.storage.files import claim, draft_name, flush, new_file, remove_drafts, writing
from booksim.storage.layout import (
    EVENTS_FOLDER,
    JOURNAL,
    MANIFEST,
    WORK_FOLDER,
    folders_leading_to,
    is_stored,
    own_files,
)


def check_free(path: Path, overwrite: bool) -> None:
    """Raise InputError unless a run may be stored at `path`."""
    with writing(path):
        if is_stored(path):
            if not overwrite:
                raise InputError(f"{path}: a run is stored here already. Choose another folder, or pass --overwrite.")
            return
        was_cut_short = (path / JOURNAL).exists()
        if path.exists() and not was_cut_short and not _is_empty_folder(path):
            raise InputError(
                f"{path}: this exists and is not a stored run, so it is left alone. Choose another folder."
            )


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and set(os.listdir(path)) <= {WORK_FOLDER}


@contextlib.contextmanager
def new_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder to fill. If all goes well, its files take the place of booksim's files in `path`."""
    check_free(path, overwrite)
    target = path.resolve()
    with doing("storing"), writing(path), contextlib.ExitStack() as stack:
        existed = target.exists()
        draft = stack.enter_context(_working_in(target)) if existed else draft_name(target)
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        draft.mkdir(parents=True)
        yield draft
        for name in _files_in(draft):
            flush(draft / name)
        check_free(path, overwrite)  # again, since filling the draft took time
        if not target.exists():
            draft.rename(target)
            return
        if not existed:
            stack.enter_context(_working_in(target))
        _swap(target, draft)


def copy_stored(source: Path, target: Path) -> None:
    """Copy booksim's files, and nothing else, from a stored run to a new folder."""
    (target / EVENTS_FOLDER).mkdir(parents=True)
    for name in own_files(source):
        shutil.copyfile(source / name, target / name)


def remove_stored(folder: Path) -> None:
    """Remove booksim's files from `folder`, and the folder too if nothing else is in it."""
    if folder.is_symlink() or not folder.is_dir():
        return
    with _working_in(folder) as empty_draft:
        _swap(folder, empty_draft)
    with contextlib.suppress(OSError):
        folder.rmdir()


def admit(folder: Path) -> None:
    """Let a run be stored in `folder` beside whatever else is there, as a sweep's case is beside the user's notes."""
    with writing(folder):
        if folder.is_dir() and not folder.is_symlink() and not is_stored(folder):
            _write_journal(folder, own_files(folder))


@contextlib.contextmanager
def _working_in(folder: Path) -> Iterator[Path]:
    """Lock `folder`, and yield a free name inside it for a draft."""
    work_folder = folder / WORK_FOLDER
    if work_folder.is_symlink():
        raise InputError(f"{work_folder}: this link is in the way. Move it, or choose another folder.")
    work_folder.mkdir(exist_ok=True)
    draft = work_folder / "draft"
    unlock = claim(work_folder / "lock", folder)
    try:
        shutil.rmtree(draft, ignore_errors=True)
        remove_drafts(folder / JOURNAL)
        yield draft
    finally:
        unlock()
        if not (folder / JOURNAL).exists():
            shutil.rmtree(work_folder, ignore_errors=True)


def _files_in(draft: Path) -> set[str]:
    return {entry.relative_to(draft).as_posix() for entry in draft.rglob("*") if entry.is_file()}


def _folders_in(draft: Path) -> set[str]:
    return {entry.relative_to(draft).as_posix() for entry in draft.rglob("*") if entry.is_dir()}


def _write_journal(folder: Path, names: set[str]) -> None:
    with new_file(folder / JOURNAL) as journal:
        journal.write_text(json.dumps(sorted(names)), encoding="utf-8")


def _swap(folder: Path, draft: Path) -> None:
    """Replace booksim's files in `folder` by those in `draft`. Raises InputError if something is in their way."""
    old_files = own_files(folder)
    new_files = _files_in(draft)
    new_folders = _folders_in(draft)
    _require_room(folder, new_files - old_files, new_folders)

    _write_journal(folder, old_files | new_files)
    for name in sorted(old_files, key=_manifests_first):
        (folder / name).unlink()
    _remove_empty_folders(folder, old_files, keep=new_folders)
    for name in new_folders:
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name in sorted(new_files, key=_manifests_first, reverse=True):
        (draft / name).replace(folder / name)
    (folder / JOURNAL).unlink()


def _require_room(folder: Path, files: set[str], folders: set[str]) -> None:
    """Raise InputError if the user has something under a name that is needed for these files or folders."""
    taken = [name for name in files if os.path.lexists(folder / name)]
    taken += [name for name in folders if (folder / name).is_symlink() or (folder / name).is_file()]
    if taken:
        raise InputError(
            f"{folder / min(taken)}: the run needs this name, but booksim did not write what is there, "
            "so nothing was replaced. Move it, or choose another folder."
        )


def _manifests_first(name: str) -> int:
    """Sorts each manifest before the files that it vouches for: the folder's own, then its cases', then the rest."""
    if name == MANIFEST:
        return 0
    return 1 if name.endswith(MANIFEST) else 2


def _remove_empty_folders(folder: Path, removed: set[str], keep: set[str]) -> None:
    """Remove the folders that the removed files leave empty, and the removed runs' folders for events."""
    runs = {(folder / name).parent for name in removed if name.endswith(MANIFEST)}
    candidates = {run / EVENTS_FOLDER for run in runs}
    candidates |= {folder / step for name in removed for step in folders_leading_to(name)}
    candidates -= {folder / name for name in keep}
    for inner in sorted(candidates, reverse=True):  # innermost first
        with contextlib.suppress(OSError):
            inner.rmdir()
