"""Booking histories, from a table of any size or a DataFrame.

The readers of `tables` and `cells` find the header and read what a cell says. A history has many rows and few different
cells, so it is held by column (`columns`), and each different cell is read once.

`meanings` says what a history may hold, `sources` opens it, and `body` keeps the rows that are data. `numbers` and
`labels` read the columns, and `checks` refuses impossible numbers. `products` and `stretches` group the rows, and
`reading` joins the steps.
"""

from booksim.readers.history.reading import read_history
from booksim.readers.history.sources import HistorySource

__all__ = ["HistorySource", "read_history"]
