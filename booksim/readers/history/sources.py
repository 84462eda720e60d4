"""Open a history: text, gzipped or not, a workbook, Parquet or a DataFrame."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from booksim.errors import InputError
from booksim.readers.cells.delimited import grids_in_text
from booksim.readers.cells.grids import GridInMemory, NumberedRow
from booksim.readers.cells.text import decoded, read_bytes, unzipped
from booksim.readers.cells.workbooks import UNREAD_WORKBOOK_SUFFIXES, WORKBOOK_SUFFIXES
from booksim.readers.history.columns import Coded, ColumnTable, cells_of_series
from booksim.readers.history.meanings import ANY_HISTORY, Meanings, Wanted, settle_meanings
from booksim.readers.tables.body import extra_cells, has_extra_cells
from booksim.readers.tables.finder import Table, find_header, read_grids, tidy_cell
from booksim.readers.tables.source import TableSource

HistorySource = str | os.PathLike[str] | pd.DataFrame

MAX_HISTORY_ROWS = 20_000_000
MAX_HISTORY_CELLS = 400_000_000
MAX_HISTORY_BYTES = 2_000_000_000
"""These three refuse a file that would fill an ordinary machine's memory. The bytes are counted unpacked."""

_PARQUET_MARK = b"PAR1"
_FIRST_ROWS = 200
"""Two headers that fit one meaning are compared on so many rows."""
_BATCH_ROWS = 2_000
"""Rows that pyarrow does not take are turned into columns so many at a time, which keeps few of them in memory."""
_FOOTER_LINES = 10
"""An export's totals and notes are within so many lines of its end."""
_BLOCK_BYTES = 2**24
"""pyarrow parses so much at a time. Each block has a list of cells to be merged, so few blocks are quicker."""


class Opened(NamedTuple):
    """All that is under a history's header, and what its columns mean."""

    rows: ColumnTable
    meanings: Meanings


def open_file(source: TableSource, wanted: Wanted) -> Opened:
    """Raises InputError if the file cannot be read, is past the limits, or lacks a column."""
    file, sheet = source.file_and_sheet()
    path = Path(file).expanduser()
    text = ""
    if path.suffix.lower() in (*WORKBOOK_SUFFIXES, *UNREAD_WORKBOOK_SUFFIXES):
        grids = read_grids(path, sheet)
    else:
        raw = unzipped(path, read_bytes(path, MAX_HISTORY_BYTES), MAX_HISTORY_BYTES)
        if raw.startswith(_PARQUET_MARK):
            return open_frame(_parquet_frame(path, raw), source, wanted)
        text = decoded(path, raw)
        del raw
        grids = grids_in_text(path, text)

    table = find_header(grids, path, ANY_HISTORY, source)
    width = len(table.header)
    _check_size(path, text.count("\n") - table.header_line, width)
    first_rows = [*table.rows, *islice(table.grid.rows, _FIRST_ROWS)]
    meanings = settle_meanings(table, [_padded(cells, width) for _, cells in first_rows], source, wanted)
    if not first_rows:
        raise no_rows(table)
    first_line, _ = first_rows[0]
    rows = _even_rows(table, text, first_line) if text else None
    return Opened(rows or _any_rows(table, chain(first_rows, table.grid.rows), meanings), meanings)


def open_frame(frame: pd.DataFrame, source: TableSource, wanted: Wanted) -> Opened:
    """Rows count from 0, and a named index counts as columns. Raises InputError if a column is lacking."""
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [str(column) for column in frame.columns]
    grid = GridInMemory(Path(source.file), iter([(-1, header)]), separator=",")
    table = find_header([grid], grid.path, ANY_HISTORY, source)
    first_rows = [list(map(str, cells)) for cells in frame.head(_FIRST_ROWS).to_numpy(object).tolist()]
    meanings = settle_meanings(table, first_rows, source, wanted)
    rows = ColumnTable(table, np.arange(len(frame)), lambda position: cells_of_series(frame.iloc[:, position]))
    return Opened(rows, meanings)


def no_rows(table: Table) -> InputError:
    """The error for a history that is only a header."""
    return InputError(f"{table.grid.row_place(table.header_line)}: there are no rows under the header. Add some.")


def _check_size(path: Path, rows: int, width: int) -> None:
    if rows > MAX_HISTORY_ROWS or rows * width > MAX_HISTORY_CELLS:
        raise InputError(
            f"{path}: the history is above the limit of {MAX_HISTORY_ROWS:,} rows or {MAX_HISTORY_CELLS:,} cells. "
            "Keep fewer departures, markets or columns."
        )


def _parquet_frame(path: Path, raw: bytes) -> pd.DataFrame:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        _check_size(path, file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas(strings_to_categorical=True)
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{path}: the Parquet file is damaged or cut short. Copy or write it again.") from None
    return frame


def _even_rows(table: Table, text: str, first_line: int) -> ColumnTable | None:
    """The text from a line on, if each line is empty or one row as wide as the header. pyarrow splits those quickly."""
    separator = table.grid.separator or ","
    if ' "' in text and f'{separator} "' in text:  # pyarrow would keep these quotes
        return None
    body = _with_even_footer(text, separator, len(table.header)).encode()
    offset = 0
    for _ in range(first_line - 1):
        offset = body.index(b"\n", offset) + 1
    names = [str(position) for position in range(len(table.header))]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)[offset:]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except (pa.ArrowException, ValueError):
        return None
    line_count = body.count(b"\n", offset, len(body) - 1) + 1
    if parsed.num_rows != line_count:  # a quoted cell has several lines
        return None

    def fetch(position: int) -> Coded:
        column = parsed.column(position).combine_chunks()
        return Coded(column.indices.to_numpy(), list(map(tidy_cell, column.dictionary.to_pylist())))

    return ColumnTable(table, first_line + np.arange(line_count), fetch)


def _with_even_footer(text: str, separator: str, width: int) -> str:
    """The text with empty cells added to its last lines, so that a short total or note does not slow all the rest."""
    above, *last_lines = text.rsplit("\n", _FOOTER_LINES)
    even = [line + separator * (width - 1 - line.count(separator)) if line else line for line in last_lines]
    return text if even == last_lines else "\n".join([above, *even])


def _any_rows(table: Table, rows: Iterator[NumberedRow], meanings: Meanings) -> ColumnTable:
    """The rows of a workbook, or of text with uneven rows. Raises InputError for one with too many cells."""
    width = len(table.header)
    label_positions = {taken.position for taken in meanings.all_taken() if not taken.column.is_numeric}
    code_of: list[dict[Any, int]] = [{} for _ in range(width)]
    codes: list[list[Any]] = [[] for _ in range(width)]
    lines = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        lines.append(np.array([line for line, _ in batch]))
        even = [cells if len(cells) == width else _evened(table, meanings, line, cells) for line, cells in batch]
        for position, cells in enumerate(zip(*even, strict=True)):
            if table.grid.shown and position in label_positions:
                cells = tuple(
                    table.grid.shown.get((line, position), cell) for (line, _), cell in zip(batch, cells, strict=True)
                )
            known = code_of[position]
            codes[position].append(np.array([known.setdefault(cell, len(known)) for cell in cells], np.int32))

    def fetch(position: int) -> Coded:
        return Coded(np.concatenate(codes[position]), list(map(tidy_cell, code_of[position])))

    return ColumnTable(table, np.concatenate(lines), fetch)


def _evened(table: Table, meanings: Meanings, line: int, cells: list[Any]) -> list[Any]:
    """A row cut or padded to the header's width."""
    width = len(table.header)
    if len(cells) > width and has_extra_cells(table, meanings.layout, list(map(tidy_cell, cells))):
        raise extra_cells(table.grid, line)
    return _padded(cells, width)


def _padded(cells: list[Any], width: int) -> list[Any]:
    return cells[:width] + [""] * (width - len(cells))
