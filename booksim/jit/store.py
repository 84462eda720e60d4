"""Compiled kernels on disk: one file for each, named by its fingerprint.

There is no index and no lock. A file appears whole, and one that fails its checksum counts as absent, so that it is
compiled and written again. No fault of the disk is an error: it only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    """What was written under this name, or None if it is absent or damaged."""
    folder = cache_folder()
    if folder is None:
        return None
    try:
        stored = (folder / name).read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    """Keep `content` if the disk allows."""
    folder = cache_folder()
    if folder is None:
        return
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(folder / name)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _checksum(name: str, content: bytes) -> bytes:
    """It covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that this user owns and can write kernels to, or None if there is none."""
    for folder in _candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "booksim"
    yield Path(__file__).parent.parent / "__pycache__" / "kernels"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    yield Path(home) / "booksim"
    yield Path(tempfile.gettempdir()) / f"booksim-{os.getuid() if hasattr(os, 'getuid') else 'kernels'}"
