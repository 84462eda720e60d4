"""Bytes to text, for every file that booksim reads."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from booksim.errors import InputError

MAX_FILE_BYTES = 200_000_000

_GZIP_MARK = b"\x1f\x8b"
_PIECE_BYTES = 2**22
"""A gzip file is unpacked so much at a time, so that a small one cannot fill the memory unseen."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""UTF-32 comes first, because its little-endian mark begins with that of UTF-16."""
_SAMPLE_BYTES = 200
"""Enough of a file's start to tell UTF-16 without a mark, by the zero bytes of its Latin letters."""
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\xa0-\xbf]|\xe2\x80[\x80-\xbf]|(?:[\x81-\x9f][\x40-\xfc]){3}")
"""Bytes that Windows-1252 would turn into nonsense: words of another script, or pieces of UTF-8."""


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Read a file within the size limit. Raises InputError if that cannot be done."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                raw = file.read(limit + 1)
            if len(raw) <= limit:
                return raw
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give the path of a readable file.") from None
    raise InputError(f"{path}: the file is above the limit of {limit // 10**6} MB. Check that it is the right one.")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, with line ends made newlines. Raises InputError."""
    return decoded(path, read_bytes(path, limit))


def unzipped(path: Path, raw: bytes, limit: int) -> bytes:
    """What a file's bytes hold, if they are gzipped, or else themselves. Raises InputError past `limit` bytes."""
    if not raw.startswith(_GZIP_MARK):
        return raw
    pieces = []
    size = 0
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            while size <= limit and (piece := file.read(_PIECE_BYTES)):
                pieces.append(piece)
                size += len(piece)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short. Copy or compress it again.") from None
    if size > limit:
        raise InputError(f"{path}: unpacked, it is above the limit of {limit // 10**6} MB. Use a part of it.")
    return b"".join(pieces)


def decoded(path: Path, raw: bytes) -> str:
    """The text in a file's bytes, as `read_text` gives it."""
    for encoding in _likely_encodings(raw):
        if encoding == "cp1252":
            _check_western(path, raw)
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8.")


def _likely_encodings(raw: bytes) -> list[str]:
    """The encodings to try, in order."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [encoding]
    sample = raw[:_SAMPLE_BYTES]
    if sample.count(0) > len(sample) / 4:
        zeros_come_second = sample[1::2].count(0) > sample[::2].count(0)
        return ["utf-16-le" if zeros_come_second else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _check_western(path: Path, raw: bytes) -> None:
    nonsense = _NOT_WESTERN.search(raw)
    if nonsense:
        line = raw.count(b"\n", 0, nonsense.start()) + 1
        raise InputError(f"{path}, line {line}: the text is in another code page, or mixes two. Save it as UTF-8.")
