"""What to tell a user whose controller has raised."""

import traceback
from pathlib import Path

from booksim.errors import BooksimError

_PACKAGE = str(Path(__file__).parents[2])


def describe_failure(error: BaseException) -> str:
    """The exception, with the last line outside booksim and other installed libraries that led to it."""
    if isinstance(error, BooksimError):
        return str(error).removesuffix(".")
    outside = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_PACKAGE)]
    own = [frame for frame in outside if "site-packages" not in frame.filename and "<frozen" not in frame.filename]
    frames = own or outside
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"
