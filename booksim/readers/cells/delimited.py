"""CSV, TSV and other text files with a separator, as grids of cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from booksim.errors import InputError
from booksim.readers.cells.grids import MAX_CELLS, MAX_ROWS, Grid, NumberedRow, too_large
from booksim.readers.cells.text import read_text

_SEPARATORS = (",", ";", "\t", "|")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(?P<separator>.)"?\n', re.IGNORECASE)
"""A first line that Excel understands."""
_LINE = re.compile(r".*\n|.+")


def read_delimited(path: Path) -> Iterator[Grid]:
    """A grid for each separator that the file may use. Raises InputError if it is unreadable or past the limits."""
    text = read_text(path)
    most_cells = max(text.count(separator) for separator in _SEPARATORS)
    if text.count("\n") > MAX_ROWS or most_cells > MAX_CELLS:
        raise too_large(path)
    return grids_in_text(path, text)


def grids_in_text(path: Path, text: str) -> Iterator[Grid]:
    """A grid for each separator that the text may use. Rows are split only as they are taken."""
    declared = _DECLARED_SEPARATOR.match(text)
    separators = [declared["separator"]] if declared else _SEPARATORS
    for separator in separators:
        yield Grid(path, _rows(path, text, separator), separator=separator)


def _rows(path: Path, text: str, separator: str) -> Iterator[NumberedRow]:
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            spans_lines = reader.line_num > line
            if spans_lines and _has_swallowed_rows(row, separator):
                raise csv.Error("a quote that is never closed swallows the next rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not a valid table ({error}). Check the quotes.") from None


def _has_swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds a whole row's worth of separators."""
    separators_in_row = len(row) - 1
    if separators_in_row <= 0:
        return False
    return any("\n" in cell and cell.count(separator) >= separators_in_row for cell in row)
