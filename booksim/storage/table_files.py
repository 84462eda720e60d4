"""Tables as Parquet files."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from booksim.errors import InputError
from booksim.storage.layout import table_name


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """Read a stored table. Raises InputError if it is missing or damaged."""
    path = folder / table_name(name)
    try:
        with pq.ParquetFile(path) as file:
            table: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (OSError, pa.ArrowException):
        raise InputError(f"{path}: the table is missing or damaged. Restore it, or run again.") from None
    return table


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    """Store a table."""
    columns = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    pq.write_table(columns, folder / table_name(name))
