"""Tables in CSV and xlsx files, as the rows of a scenario.

`columns` says what each table may hold, and `headers` which of a file's columns holds what. `finder` finds the table in
its file, `rows` reads it, and `loader` puts the rows in the scenario. `limits` reads a controller's table of
booking limits by the same means.
"""

from booksim.readers.tables.columns import TABLE_KEYS
from booksim.readers.tables.loader import DECIMAL_KEY, load_tables

__all__ = ["DECIMAL_KEY", "TABLE_KEYS", "load_tables"]
