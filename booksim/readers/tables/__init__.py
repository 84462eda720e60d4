"""Tables in CSV, xlsx and SSIM files, as the rows of a scenario.

`catalogue` says what each table may hold, in the terms of `columns`, and `source` what the scenario says about its
file. `finder` finds the table there. `headers` and `layout` settle which column holds what, `body` which rows are data,
and `values` and `rows` read them. `reading` keeps an account of all that, and `loader` puts the rows in the scenario.
`ssim` reads a timetable of fixed fields, and `limits` a controller's table of booking limits.
"""

from booksim.readers.tables.catalogue import TABLE_KEYS
from booksim.readers.tables.loader import DECIMAL_KEY, load_tables

__all__ = ["DECIMAL_KEY", "TABLE_KEYS", "load_tables"]
