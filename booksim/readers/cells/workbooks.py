"""The sheets of an xlsx workbook as grids of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from booksim.errors import InputError, suggest
from booksim.readers.cells.grids import MAX_CELLS, MAX_ROWS, Grid, column_position, too_large
from booksim.readers.cells.text import MAX_FILE_BYTES, read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNREAD_WORKBOOK_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="(?P<letters>[A-Z]{1,3})(?P<row>\d+)"[^>]*(?<!/)>')
"""The opening tag of a cell in a sheet's XML, unless it closes itself."""
_ERROR_TYPE = b't="e"'
_ERROR_FAULT = "the cell holds a spreadsheet error such as #N/A. Mend its formula."


def read_sheets(path: Path, wanted: str | None) -> Iterator[Grid]:
    """The sheet called `wanted`, or all. Raises InputError if the workbook is unreadable or past the limits."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    raw = read_bytes(path)
    try:
        faults = dict.fromkeys(_survey_workbook(path, raw), _ERROR_FAULT)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        for name in _chosen_sheets(path, workbook.sheet_names, wanted):
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield Grid(path, enumerate(rows, start=1), sheet=name, hidden=name not in visible, faults=faults)
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError, zlib.error):
        raise InputError(f"{path}: this is not a readable xlsx workbook. Save it again, without a password.") from None


def _chosen_sheets(path: Path, names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return names
    chosen = [name for name in names if name.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"{path}: there is no sheet '{wanted}'. {suggest(wanted, names)}")
    return chosen


def _survey_workbook(path: Path, raw: bytes) -> frozenset[tuple[int, int]]:
    """Check the size before anything is loaded, and return the (row, column) of the cells that hold errors."""
    errors: set[tuple[int, int]] = set()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > MAX_FILE_BYTES:
            limit = f"{MAX_FILE_BYTES // 10**6} MB"
            raise InputError(f"{path}: unpacked, it is above the limit of {limit}. Remove unused sheets.")
        for name in archive.namelist():
            if "sheet" in name.lower():
                errors |= _survey_sheet(path, archive.read(name))
    return frozenset(errors)


def _survey_sheet(path: Path, xml: bytes) -> set[tuple[int, int]]:
    """A sheet is loaded as a full rectangle, so one stray cell far away makes it too large."""
    height = 0
    filled_columns = set()
    errors = set()
    for cell in _FILLED_CELL.finditer(xml):
        row = int(cell["row"])
        height = max(height, row)
        filled_columns.add(cell["letters"])
        if _ERROR_TYPE in cell[0]:
            errors.add((row, column_position(cell["letters"].decode())))
    width = max((column_position(letters.decode()) + 1 for letters in filled_columns), default=0)
    if height > MAX_ROWS or height * width > MAX_CELLS:
        raise too_large(path)
    return errors
