"""Which of a file's columns holds what, going by their headers."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from booksim.errors import InputError
from booksim.readers.tables.columns import Column

_MOST_HEADERS = 1000
"""Only so many cells of a row are tried as headers, so that a file that is no table is refused quickly."""
_UNIT_IN_BRACKETS = re.compile(r"(?<=.)[(\[].*[)\]]")
_PUNCTUATION = re.compile(r"[\W_]")
_LIKENESS_TO_REQUIRED = 0.7
_LIKENESS_TO_OPTIONAL = 0.75
"""How alike, from 0 to 1, a header must be to a column to count as its misspelling.

The bar is higher for an optional column, where a wrong guess would be a needless warning about a sound table.
"""


def plain_name(cell: Any) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    return _PUNCTUATION.sub("", _UNIT_IN_BRACKETS.sub("", text))


class HeaderMatch:
    """A row of cells, tried as the header of a table with the given columns."""

    def __init__(self, cells: list[Any], columns: Sequence[Column]) -> None:
        self.cells = cells
        names = [plain_name(cell) for cell in cells[:_MOST_HEADERS]]
        self.candidates = {column: _positions_that_fit(names, column) for column in columns}
        self.missing = [column.key for column in columns if column.required and not self.candidates[column]]

    def positions(self, place: str) -> dict[Column, int]:
        """Where each column that is present stands. Raises InputError, naming `place`, if two headers fit one."""
        for column, candidates in self.candidates.items():
            if len(candidates) > 1:
                names = " and ".join(f"'{self.cells[position]}'" for position in candidates)
                raise InputError(f"{place}: the columns {names} both mean {column.key}. Rename one.")
        return {column: candidates[0] for column, candidates in self.candidates.items() if candidates}

    def first_lack(self) -> str:
        """The first required column that is missing, with the mend."""
        key = self.missing[0]
        headers = [str(cell).strip().casefold() for cell in self.cells]
        alike = difflib.get_close_matches(key, headers, n=1, cutoff=_LIKENESS_TO_REQUIRED)
        mend = f"Is '{alike[0]}' misspelt?" if alike else "Add it to the header."
        return f"the column '{key}' is missing. {mend}"


def _positions_that_fit(names: list[str], column: Column) -> list[int]:
    """A column's own name wins over its aliases."""
    own_name = plain_name(column.key)
    by_own_name = [position for position, name in enumerate(names) if name == own_name]
    by_alias = [position for position, name in enumerate(names) if name in column.aliases]
    return by_own_name or by_alias


def unread_column_warnings(header: list[Any], positions: dict[Column, int], columns: Sequence[Column]) -> list[str]:
    """A sentence for each header that is not read, but looks like a column that is absent."""
    absent = {plain_name(column.key): column.key for column in columns if column not in positions}
    unread = [name for position, name in enumerate(header) if position not in positions.values()]
    warnings = []
    for name in unread:
        alike = difflib.get_close_matches(plain_name(name), absent, n=1, cutoff=_LIKENESS_TO_OPTIONAL)
        if alike:
            warnings.append(f"the column '{name}' is ignored. Did you mean '{absent[alike[0]]}'?")
    return warnings
