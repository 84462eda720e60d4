"""The sheets of an xlsx workbook as grids of cells."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from booksim.errors import InputError, suggest
from booksim.readers.cells.grids import CellPosition, Grid
from booksim.readers.cells.text import read_bytes
from booksim.readers.cells.workbooks.archive import Archive
from booksim.readers.cells.workbooks.formats import NumberFormat
from booksim.readers.cells.workbooks.ranges import CellRange, SheetCells, SheetTooLarge
from booksim.readers.cells.workbooks.survey import UNSAVED_FORMULA, Survey

_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,  # a password, or an unknown compression
    ParseError,
    ExpatError,
    LookupError,  # a missing part or attribute
    ValueError,  # a malformed number or cell name
)
"""What reading a damaged workbook raises."""


def read_sheets(path: Path, wanted: str | None) -> Iterator[Grid]:
    """The sheet called `wanted`, or all but the charts. Raises InputError if one is unreadable or past the limits."""
    raw = read_bytes(path)
    try:
        survey_of = _surveyor(path, raw)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for sheet in _chosen_sheets(path, workbook.sheets_metadata, wanted):
            cells = _read_cells(path, survey_of, workbook, sheet.name)
            yield Grid(
                path,
                enumerate(cells.rows, start=1),
                sheet=sheet.name,
                hidden=sheet.visible != SheetVisibleEnum.Visible,
                faults=cells.faults,
                shown=cells.shown,
                units=cells.units,
                repeats=cells.repeats,
            )
    except _DAMAGE:
        raise InputError(f"{path}: this is not a readable xlsx workbook. Save it again, without a password.") from None


@lru_cache(maxsize=1)
def _surveyor(path: Path, raw: bytes) -> Callable[[str], Survey]:
    """Surveys a sheet by name. Surveys are slow, and one workbook is often searched for several tables in turn."""
    return cache(partial(Survey, Archive(path, raw)))


def _chosen_sheets(path: Path, sheets: list[SheetMetadata], wanted: str | None) -> list[SheetMetadata]:
    worksheets = [sheet for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return worksheets
    chosen = [sheet for sheet in worksheets if sheet.name.casefold() == wanted.casefold()]
    if not chosen:
        names = [sheet.name for sheet in worksheets]
        raise InputError(f"{path}: there is no sheet '{wanted}' with cells. {suggest(wanted, names)}")
    return chosen


def _read_cells(path: Path, survey_of: Callable[[str], Survey], workbook: CalamineWorkbook, name: str) -> SheetCells:
    try:
        survey = survey_of(name)  # first, so that a sheet past the limits is never loaded
        sheet = workbook.get_sheet_by_name(name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        cells = SheetCells(rows, survey.height, survey.width)
        cells.shown = _shown_texts(cells.rows, survey.number_formats)
        cells.units = {position: own.unit for position, own in survey.number_formats.items() if own.unit}
        for position, fault in survey.faults.items():
            cells.mark_fault(position, fault)
        for position in cells.positions_in(survey.unsaved_arrays):
            cells.mark_fault(position, UNSAVED_FORMULA)
        cells.fill_merges([CellRange.from_corners(*corners) for corners in sheet.merged_cell_ranges or []])
    except SheetTooLarge as excess:
        raise InputError(f"{path}, sheet {name}: {excess}, or name another sheet, as {path.name}#Name.") from None
    return cells


def _shown_texts(rows: list[list[Any]], number_formats: dict[CellPosition, NumberFormat]) -> dict[CellPosition, str]:
    shown = {}
    for (row, column), number_format in number_formats.items():
        text = number_format.show(rows[row - 1][column])
        if text:
            shown[row, column] = text
    return shown
