"""Write files and folders so that they appear whole or not at all, and never replace the wrong thing."""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from booksim.errors import BooksimError, InputError

MANIFEST = "manifest.json"


def _spare_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into an error for the user."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(
            error, NotADirectoryError | IsADirectoryError | FileExistsError | FileNotFoundError | PermissionError
        ):
            raise InputError(f"{path}: cannot be written ({reason}). Choose another place.") from error
        raise BooksimError(
            f"{path}: cannot be written ({reason}). Free some space, or choose another place."
        ) from error


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` if all goes well."""
    draft = _spare_name(path.absolute())
    with writing(path):
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            _flush(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def is_stored(path: Path) -> bool:
    """Whether `path` is a folder that booksim stored."""
    try:
        return "booksim" in json.loads((path / MANIFEST).read_bytes())["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def check_free(path: Path, overwrite: bool) -> None:
    """Raise InputError unless a run may be stored at `path`."""
    with writing(path):
        if is_stored(path):
            if not overwrite:
                raise InputError(f"{path}: a run is stored here already. Choose another folder, or pass --overwrite.")
        elif path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(
                f"{path}: this exists and is not a stored run, so it is left alone. Choose another folder."
            )


@contextlib.contextmanager
def new_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder to fill, which becomes `path` if all goes well."""
    check_free(path, overwrite)
    target = path.resolve()
    draft, old = _spare_name(target), _spare_name(target)
    with writing(path):
        try:
            draft.mkdir(parents=True)
            yield draft
            for file in draft.rglob("*.*"):
                _flush(file)
            check_free(path, overwrite)
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(draft, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
