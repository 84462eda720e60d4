"""Write a file so that it appears whole or not at all, and keep two processes from writing in one place."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from booksim.errors import BooksimError, InputError

_DRAFT_DIGITS = 8
DRAFT_ENDING = rf"\.[0-9a-f]{{{_DRAFT_DIGITS}}}\.tmp"
"""A pattern for what `draft_name` puts after a name."""
_BAD_PLACE = (NotADirectoryError, IsADirectoryError, FileExistsError, FileNotFoundError, PermissionError)
"""Failures that come from the path that the user gave, not from the disk."""


def draft_name(path: Path) -> Path:
    """A hidden name beside `path`, under which to make it."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:_DRAFT_DIGITS]}.tmp")


def remove_drafts(path: Path) -> None:
    """Remove what a killed process had written of the file `path`. The caller must be the only one at work on it."""
    pattern = re.compile(rf"\.{re.escape(path.name)}{DRAFT_ENDING}")
    for entry in list(path.parent.iterdir()):
        if pattern.fullmatch(entry.name) and entry.is_file():
            entry.unlink()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into an error for the user."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(error, _BAD_PLACE):
            raise InputError(f"{path}: cannot be written ({reason}). Choose another place.") from error
        raise BooksimError(
            f"{path}: cannot be written ({reason}). Free some space, or choose another place."
        ) from error


def require_plain_file(path: Path) -> None:
    """Raise InputError if `path` is a folder, a device or a pipe, which no file may replace."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this exists and is not a plain file, so it is left alone. Choose another name.")


def require_room(path: Path) -> None:
    """Raise InputError if no file could be made at `path`, so that no long work is done in vain."""
    with writing(path):
        require_plain_file(path)
        nearest_existing = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
        if not nearest_existing.is_dir():
            raise InputError(f"{path}: a file is in the way of its folder. Choose another place.")
        if not os.access(nearest_existing, os.W_OK):
            raise InputError(f"{path}: cannot be written (its folder is read-only). Choose another place.")


def refuse_to_replace(path: Path, overwrite: bool) -> None:
    """Raise InputError if there is such a file already, unless it may be replaced."""
    with writing(path):
        if path.exists() and not overwrite:
            raise InputError(
                f"{path}: this exists already, so nothing was written. Choose another name, or pass --overwrite."
            )


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` if all goes well. A link to the file and its mode are kept."""
    target = Path(os.path.realpath(path))
    with writing(path):
        require_plain_file(path)
        draft = draft_name(target)
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            flush(draft)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Wait until a file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def claim(lock_file: Path, place: Path) -> Callable[[], None]:
    """Lock `place`, and return the function that unlocks it. The system unlocks it if the process dies.

    Raises InputError if another process has the lock.
    """
    import filelock  # slow to import, and only stored runs need it

    lock = filelock.FileLock(lock_file, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"{place}: another booksim is working here. Wait, or choose another --out.") from None
    return lock.release
