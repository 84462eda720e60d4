"""The progress of an unfinished run, kept in RUN.partial until RUN is stored."""

import contextlib
import json
import shutil
import sys
import time
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from booksim.errors import ControllerError, InputError
from booksim.study.folders import check_free, new_file, writing
from booksim.study.scoreboard import Scoreboard

SAVE_SECONDS = 0.5
_STUDY, _PROGRESS = "study.json", "progress.npz"


def require_same(path: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    """Raise InputError, naming what differs, unless two studies are the same."""
    now = json.loads(json.dumps(now))
    if changed := [key.replace("_", " ") for key in now if before.get(key) != now[key]]:
        raise InputError(
            f"{path}: cannot resume, because the {' and '.join(changed)} changed since it was started. "
            "Repeat the first command with the same files, or start afresh with --overwrite in place of --resume."
        )


class Checkpoint:
    """Claims RUN.partial for one study. Raises InputError if it belongs to another, or is in use."""

    def __init__(self, out: Path, study: dict[str, Any], resume: bool, overwrite: bool) -> None:
        self.folder = out.resolve().with_name(f"{out.resolve().name}.partial")
        self.complete, self._due = False, 0.0
        with writing(out):
            started = (self.folder / _STUDY).exists()
            if (
                not started
                and self.folder.is_dir()
                and any(file.suffix not in (".tmp", ".lock") for file in self.folder.iterdir())
            ):
                raise InputError(
                    f"{self.folder}: this is in the way and is not booksim's. Choose another --out folder."
                )
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock, self.resumed = self._claim(), started and resume
            try:
                if started and resume:
                    require_same(out, self._stored_study(), study)
                elif started and not overwrite:
                    raise InputError(
                        f"{out}: an unfinished run is in {self.folder.name}. Pass --resume to finish it, "
                        "or --overwrite."
                    )
                else:
                    (self.folder / _PROGRESS).unlink(missing_ok=True)
                    for case in self.folder.glob("case-*"):
                        shutil.rmtree(case)
                    with new_file(self.folder / _STUDY) as draft:
                        draft.write_text(json.dumps(study))
            except BaseException:
                self.release()
                raise

    def _stored_study(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / _STUDY).read_bytes()))
        except (ValueError, TypeError):
            raise InputError(f"{self.folder / _STUDY}: this is damaged. Start afresh with --overwrite.") from None

    def _claim(self) -> IO[str]:
        lock = (self.folder / "run.lock").open("w")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                lock.close()
                raise InputError(
                    f"{self.folder}: another booksim is working here. Wait, or choose another --out."
                ) from None
        return lock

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

    def save(self, board: Scoreboard, complete: bool = False) -> None:
        """Store the progress, if it is time to. Saves are spaced so that they take a twentieth of the run at most."""
        started = time.monotonic()
        self.complete = complete
        if complete or started >= self._due:
            with new_file(self.folder / _PROGRESS) as draft, draft.open("wb") as file:
                np.savez(file, **board.to_arrays())
            self._due = time.monotonic() + max(SAVE_SECONDS, 20 * (time.monotonic() - started))

    def release(self) -> None:
        """Let another process take over."""
        self._lock.close()

    def discard(self) -> None:
        """Remove the folder."""
        self.release()
        shutil.rmtree(self.folder, ignore_errors=True)


@contextlib.contextmanager
def checkpointed(out: Path, study: dict[str, Any], resume: bool, overwrite: bool) -> Iterator[Checkpoint]:
    """Hold the checkpoint while `out` is made. It is removed afterwards, unless there is something to resume."""
    check_free(out, overwrite)
    checkpoint = Checkpoint(out, study, resume, overwrite)
    try:
        yield checkpoint
    except BaseException as error:
        # The mend for bad input or a faulty controller changes the study, so that progress could never be resumed.
        if isinstance(error, InputError | ControllerError) and not checkpoint.resumed and not checkpoint.complete:
            checkpoint.discard()
        elif not getattr(error, "__notes__", None):
            error.add_note("Finished replications are kept. Repeat the command with --resume to go on.")
        checkpoint.release()
        raise
    checkpoint.discard()
