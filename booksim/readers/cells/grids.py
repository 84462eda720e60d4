"""CSV, TSV and xlsx files as grids of cells."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from booksim.errors import InputError, suggest
from booksim.readers.cells.text import MAX_FILE_BYTES, read_bytes, read_text

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


@dataclass
class Grid:
    """One way to read a file: a sheet of a workbook, or a text file with one separator."""

    path: Path
    rows: Iterator[tuple[int, list[Any]]]
    """Each row with its number, as an editor would show it."""
    sheet: str | None = None
    separator: str | None = None
    errors: frozenset[tuple[int, int]] = frozenset()
    """The (row, column) of cells such as #N/A, on any sheet. They are read as empty."""

    def row_place(self, row: int) -> str:
        """Name a row."""
        return f"{self.path}, line {row}" if self.sheet is None else f"{self.path}, sheet {self.sheet}, row {row}"

    def cell_place(self, row: int, column: int, header: str) -> str:
        """Name a cell."""
        if self.sheet is None:
            return f"{self.path}, line {row}, column '{header}'"
        letters = ""
        while column >= 0:
            letters, column = chr(65 + column % 26) + letters, column // 26 - 1
        return f"{self.path}, sheet {self.sheet}, cell {letters}{row} (column '{header}')"


def read_grids(path: Path, sheet: str | None) -> Iterator[Grid]:
    """Every way to read a file. Raises InputError if it is unreadable or past the limits."""
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or .csv.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        yield from _sheets(path, sheet)
        return
    text = read_text(path)
    if text.count("\n") > MAX_ROWS or max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise _too_large(path)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    for separator in declared[1] if declared else ",;\t|":
        yield Grid(path, _text_rows(path, text, separator), separator=separator)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: the table is above the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete stray cells."
    )


def _text_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[Any]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                cell.count(separator) >= len(row) - 1 > 0 and "\n" in cell for cell in row
            ):
                raise csv.Error("a quote that is never closed swallows the next rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not a valid table ({error}). Check the quotes.") from None


def _sheets(path: Path, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    raw = read_bytes(path)
    try:
        errors = _survey(path, raw)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in workbook.sheet_names if wanted is None or name.casefold() == wanted.casefold()]
        if wanted is not None and not names:
            raise InputError(f"{path}: there is no sheet '{wanted}'. {suggest(wanted, workbook.sheet_names)}")
        for name in names:
            yield Grid(
                path,
                enumerate(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), 1),
                sheet=name,
                errors=errors,
            )
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError, zlib.error):
        raise InputError(f"{path}: this is not a readable xlsx workbook. Save it again, without a password.") from None


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(letters[::-1]))


def _survey(path: Path, raw: bytes) -> frozenset[tuple[int, int]]:
    """Check the size, since a sheet is loaded as a full rectangle, and find the cells that hold errors."""
    errors = set()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacked, it is above the limit of {MAX_FILE_BYTES // 10**6} MB. Remove unused sheets."
            )
        for name in archive.namelist():
            rows, widest = 0, b""
            for cell in _FILLED_CELL.finditer(archive.read(name) if "sheet" in name.lower() else b""):
                rows, widest = max(rows, int(cell[2])), max(widest, cell[1].rjust(3, b"@"))
                if b't="e"' in cell[0]:
                    errors.add((int(cell[2]), _column_number(cell[1]) - 1))
            if rows > MAX_ROWS or rows * _column_number(widest) > MAX_CELLS:
                raise _too_large(path)
    return frozenset(errors)
