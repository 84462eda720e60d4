"""Cells that hold one of a few words: yes or no, a kind of trip, or a list of restrictions."""

import re
from typing import Any

NOT_GIVEN = ("n/a", "na", "n.a.", "-", "–", "—", "--", "null", "\\n")
"""How tables say that a cell has no value, in lower case."""
YES = ("yes", "y", "true", "t", "x", "✓", "✔", "required", "ja", "oui")
NO = ("no", "n", "false", "f", "none", "nil", "not required", "nein", "non", *NOT_GIVEN)

_ROUND_TRIP = ("rt", "r", "roundtrip", "return")
_ONE_WAY = ("ow", "o", "oneway", "single")
_COUNT = re.compile(r"\d\d?(\.0*)?")
_ANY_NUMBER = re.compile(r"[-\d.,]*\d")
_AMOUNT = re.compile(r"\D{0,4}(?P<digits>\d[\d.,]*)\D{0,8}")
_BETWEEN_NAMES = re.compile(r"[+;,|]|(?<![nN])/|/(?![aA]\b)")
"""Any of five marks, but not the stroke of N/A."""
_BETWEEN_AIRPORTS = re.compile(r"\s*(?:->|[-–→>/_]|\sto\s|\s)\s*")
_TWO_CODES = re.compile("[A-Za-z]{6}")


def plain_text(cell: Any) -> str:
    """A workbook holds the id 12 as 12.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def is_yes_or_no(cell: Any) -> bool:
    """Whether a cell is a word for yes or no, 1 or 0, or empty."""
    return plain_text(cell).casefold() in (*YES, *NO, "1", "0", "")


def parse_flag(cell: Any) -> bool:
    """Read yes or no. An amount, such as a fee or a number of nights, is a yes unless it is 0. Raises ValueError."""
    text = plain_text(cell).strip().casefold()
    if text in YES or text in NO:
        return text in YES
    if amount := _AMOUNT.fullmatch(text):
        return bool(amount["digits"].strip("0.,"))
    raise ValueError(f"'{cell}' is neither yes nor no. Write Yes or No")


def is_trip_type(cell: Any) -> bool:
    """Whether a cell says one way or round trip, or is empty."""
    return _letters(cell) in (*_ROUND_TRIP, *_ONE_WAY, "")


def parse_round_trip(cell: Any) -> bool:
    """Whether a cell says that a fare is for a round trip. Raises ValueError."""
    if _letters(cell) and is_trip_type(cell):
        return _letters(cell) in _ROUND_TRIP
    raise ValueError(f"'{cell}' is not a kind of trip. Write OW for one way, or RT for a round trip")


def _letters(cell: Any) -> str:
    return re.sub(r"[\W_]", "", plain_text(cell).casefold())


def parse_market(cell: Any) -> tuple[str, str]:
    """The origin and destination in OSL-CPH or OSLCPH. Raises ValueError."""
    text = plain_text(cell)
    ends = _BETWEEN_AIRPORTS.split(text)
    if len(ends) == 1 and _TWO_CODES.fullmatch(text):
        ends = [text[: len(text) // 2], text[len(text) // 2 :]]
    if len(ends) != 2 or not all(ends):
        raise ValueError(f"'{cell}' is not an origin and a destination. Write it as OSL-CPH")
    return ends[0], ends[1]


def restriction_names(value: Any) -> Any:
    """Restrictions as names. A count stands for so many unnamed ones, and a yes for one. Raises ValueError."""
    if isinstance(value, list | tuple) or value is None:
        return value
    text = plain_text(value).strip()
    if text.casefold() in ("yes", "y", "true"):
        text = "1"
    if _COUNT.fullmatch(text):
        return [f"restriction-{number}" for number in range(1, int(float(text)) + 1)]
    if _ANY_NUMBER.fullmatch(text):
        raise ValueError(f"expected a whole count of restrictions or their names, but found '{text}'")
    names = [name.strip() for name in _BETWEEN_NAMES.split(text)]
    no_words = ("", "unrestricted", "no restrictions", *(word for word in NO if word != "f"))
    return [name for name in names if name.casefold() not in no_words]


def folded(name: str) -> str:
    """A restriction's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold()) or name
