"""The progress of an unfinished run, kept in RUN.partial until RUN is stored."""

import contextlib
import json
import re
import shutil
import time
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from booksim.activity import interrupted
from booksim.errors import ControllerError, InputError
from booksim.running.corrections import CORRECTIONS
from booksim.running.scoreboard import Scoreboard
from booksim.storage.files import DRAFT_ENDING, claim, new_file, remove_drafts, writing
from booksim.storage.folders import check_free, remove_stored
from booksim.storage.layout import is_stored, partial_folder

SAVE_SECONDS = 0.5
"""The least time between two saves."""
SAVE_SPACING = 20
"""After a save, play goes on for this many times as long as the save took, so that saving costs little."""
RESUME_ADVICE = "Finished replications are kept. Repeat the command with --resume to go on."
_STUDY = "study.json"
_PROGRESS = "progress.npz"
_LOCK = "run.lock"
_STORED_CASE = re.compile(r"case-[0-9]+")
_UNFINISHED_CASE = re.compile(r"case-[0-9]+\.partial")
_CASE_DRAFT = re.compile(rf"\.case-[0-9]+{DRAFT_ENDING}")


def require_same(path: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    """Raise InputError, naming what differs, unless two studies are the same."""
    now = json.loads(json.dumps(now))  # as it would be read back
    changed = [key.replace("_", " ") for key in now if before.get(key) != now[key]]
    if changed:
        raise InputError(
            f"{path}: cannot resume, because the {' and '.join(changed)} changed since it was started. "
            "Repeat the first command with the same files, or start afresh with --overwrite in place of --resume."
        )


def _require_same_corrections(path: Path, before: dict[str, Any]) -> None:
    if before.get("corrections") != list(CORRECTIONS):
        raise InputError(
            f"{path}: cannot resume, because corrections to booksim have changed controllers' decisions since it was "
            "started. Start afresh with --overwrite in place of --resume."
        )


def _is_started(folder: Path) -> bool:
    """Whether `folder` holds a study of booksim's, damaged or not."""
    if not (folder / _STUDY).is_file():
        return False
    study = (folder / _STUDY).read_bytes()
    is_ours = b'"booksim_version"' in study
    is_emptied = not study
    return is_ours or is_emptied or (folder / _PROGRESS).exists()


def _clear(folder: Path) -> None:
    """Remove a study and its progress, and nothing that the user put beside them."""
    (folder / _PROGRESS).unlink(missing_ok=True)
    for entry in list(folder.iterdir()):
        if entry.is_symlink() or not entry.is_dir():
            continue
        if _CASE_DRAFT.fullmatch(entry.name):
            shutil.rmtree(entry)
        elif _STORED_CASE.fullmatch(entry.name):
            remove_stored(entry)
        elif _UNFINISHED_CASE.fullmatch(entry.name):
            if _is_started(entry):
                _clear(entry)
            _remove_if_empty(entry)
    for name in (_PROGRESS, _STUDY):
        remove_drafts(folder / name)
    (folder / _STUDY).unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        (folder / _LOCK).unlink(missing_ok=True)
        folder.rmdir()


def _is_in_the_way(entry: Path, started: bool) -> bool:
    """Whether something in RUN.partial is the user's, under a name that a checkpoint uses."""
    if entry.name in (_STUDY, _PROGRESS, _LOCK) and entry.is_symlink():
        return True
    if started:
        return False
    if entry.name == _LOCK:
        return entry.stat().st_size > 0  # booksim's locks are empty
    if _STORED_CASE.fullmatch(entry.name) or _UNFINISHED_CASE.fullmatch(entry.name):
        return is_stored(entry)
    return entry.name in (_STUDY, _PROGRESS)


class Checkpoint:
    """Claims RUN.partial for one study. Raises InputError if it belongs to another, or is in use.

    Attributes:
        folder: RUN.partial.
        resumed: Whether it goes on from an earlier start.
        complete: Whether every replication is played, so that only storing is left.
    """

    def __init__(self, out: Path, study: dict[str, Any], resume: bool, overwrite: bool) -> None:
        self.folder = partial_folder(out)
        self.complete = False
        self._next_save = 0.0
        with writing(out):
            self._require_room()
            self.folder.mkdir(parents=True, exist_ok=True)
            self._unlock = claim(self.folder / _LOCK, self.folder)
            try:
                self.resumed = resume and _is_started(self.folder)
                if self.resumed:
                    before = self._stored_study()
                    _require_same_corrections(out, before)
                    require_same(out, before, study)
                else:
                    self._start_afresh(out, study, overwrite)
            except BaseException:
                self.release()
                raise

    def _start_afresh(self, out: Path, study: dict[str, Any], overwrite: bool) -> None:
        if _is_started(self.folder):
            if not overwrite:
                raise InputError(
                    f"{out}: an unfinished run is in {self.folder.name}. Pass --resume to finish it, or --overwrite."
                )
            _clear(self.folder)
        described = study | {"corrections": list(CORRECTIONS)}
        with new_file(self.folder / _STUDY) as draft:
            draft.write_text(json.dumps(described), encoding="utf-8")

    def _require_room(self) -> None:
        """Raise InputError if the folder has something of the user's under a name that a checkpoint uses."""
        if not self.folder.is_dir():
            return
        started = _is_started(self.folder)
        for entry in self.folder.iterdir():
            if _is_in_the_way(entry, started):
                raise InputError(f"{entry}: this is in the way and is not booksim's. Choose another --out folder.")

    def _stored_study(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / _STUDY).read_bytes()))
        except (ValueError, TypeError):
            raise InputError(f"{self.folder / _STUDY}: this is damaged. Start afresh with --overwrite.") from None

    def load(self) -> Scoreboard | None:
        """The progress so far, if there is any."""
        try:
            with (self.folder / _PROGRESS).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return Scoreboard.from_arrays(dict(arrays))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile):
            warnings.warn(f"{self.folder / _PROGRESS} is damaged, so its replications are played again.", stacklevel=1)
            return None

    def save(self, board: Scoreboard) -> None:
        """Store the progress, if it is time to."""
        if time.monotonic() >= self._next_save:
            self.save_now(board)

    def save_now(self, board: Scoreboard) -> None:
        """Store the progress."""
        started = time.monotonic()
        with new_file(self.folder / _PROGRESS) as draft, draft.open("wb") as file:
            np.savez(file, **board.to_arrays())
        finished = time.monotonic()
        self._next_save = finished + max(SAVE_SECONDS, SAVE_SPACING * (finished - started))

    def release(self) -> None:
        """Let another process take over."""
        self._unlock()

    def discard(self) -> None:
        """Remove the progress, and the folder too unless the user has put something in it."""
        with contextlib.suppress(OSError):
            _clear(self.folder)
        self.release()
        _remove_if_empty(self.folder)
        if self.folder.exists():
            warnings.warn(f"{self.folder} is kept, since it holds files that booksim did not write.", stacklevel=1)


@contextlib.contextmanager
def checkpointed(out: Path, study: dict[str, Any], resume: bool, overwrite: bool) -> Iterator[Checkpoint]:
    """Hold the checkpoint while `out` is made. It is removed afterwards, unless there is something to resume."""
    check_free(out, overwrite)
    checkpoint = Checkpoint(out, study, resume, overwrite)
    try:
        yield checkpoint
    except BaseException as error:
        # The mend for bad input or a faulty controller changes the study, so that progress could never be resumed.
        # Ctrl-C inside a library can surface as any error.
        at_fault = isinstance(error, InputError | ControllerError) and not interrupted.is_set()
        if at_fault and not checkpoint.resumed and not checkpoint.complete:
            checkpoint.discard()
        elif not getattr(error, "__notes__", None):
            error.add_note(RESUME_ADVICE)
        checkpoint.release()
        raise
    checkpoint.discard()
