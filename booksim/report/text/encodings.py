"""Text that is safe on a terminal and that a stream can encode. Nothing heavy is imported here."""

import re
import sys
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_CONTROL_OR_LOOKALIKE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]|\\(?=x[0-9a-f]{2})")
_ASCII_SIGNS = {"±": "+/-", "×": "x", "−": "-", "–": "-", "…": "...", "≥": ">=", "≤": "<="}


def _escape(match: re.Match[str]) -> str:
    return f"\\x{ord(match[0]):02x}"


def encoding_of(stream: TextIO) -> str:
    """A stream's encoding, in lower case. One that holds text as it is counts as UTF-8."""
    return (getattr(stream, "encoding", None) or "utf-8").lower()


def printable(value: object, stream: TextIO | None = None) -> str:
    r"""Text for people to read on `stream`, by default standard output.

    Control characters, and letters that the stream lacks, become escapes such as \x1b and \u0141. Signs that it lacks
    are spelt in ASCII. That changes the length, so align text afterwards.
    """
    text = _CONTROL.sub(_escape, str(value))
    if text.isascii():
        return text
    encoding = encoding_of(stream or sys.stdout)
    for sign, spelling in _ASCII_SIGNS.items():
        if sign in text and not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def escape_controls(text: str) -> str:
    r"""Data without control characters, other than tabs and line feeds, in a form that can be undone.

    Each becomes \xNN, and so does a backslash that would read as the start of one.
    """
    return _CONTROL_OR_LOOKALIKE.sub(_escape, text)
