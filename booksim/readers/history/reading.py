"""Read a history, and say what was passed over."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from booksim.errors import InputError, some_of
from booksim.learning.history import History, Stretches
from booksim.learning.markets import Catalogue
from booksim.readers.history.body import data_rows
from booksim.readers.history.checks import CheckedNumbers
from booksim.readers.history.columns import ColumnTable, rows_where
from booksim.readers.history.labels import read_labels
from booksim.readers.history.meanings import Meanings, Wanted, source_with
from booksim.readers.history.products import about_markets, products_in_catalogue, products_in_history
from booksim.readers.history.sources import HistorySource, open_file, open_frame
from booksim.readers.history.stretches import about_gaps, group_rows, refuse_overlaps, refuse_repeats
from booksim.readers.tables.layout import label_of
from booksim.readers.tables.reading import about_merges, about_rows, about_sheet, telling_titles, why_unread

_FRAME_NAME = "the DataFrame"


def read_history(
    source: HistorySource,
    catalogue: Catalogue | None = None,
    *,
    columns: Mapping[str, str] = {},
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    optional_labels: Sequence[str] = (),
    decimal: str | None = None,
) -> tuple[History, list[str]]:
    """A history with its rows in the source's order, and warnings on what was passed over.

    Stretches are numbered by departure, then by market, and then as time passes.

    Args:
        source: The path of a table, which may be gzipped or Parquet, or a DataFrame.
        catalogue: The products and markets, in the order that the history is to have them. Otherwise it names its own.
        columns: By meaning, the header of the column that has it.
        numbers, labels: The headers of further columns to keep, under these names.
        optional_labels: Likewise, where present. A blank in one is the name "".
        decimal: The decimal mark, "." or ",", for a table that does not show it.

    Raises:
        InputError: Naming the file, the row and the mend.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"""the decimal mark is "." or ",", and not '{decimal}'.""")
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"a {type(source).__name__} is no history. Give a file's path or a DataFrame.")
    wanted = Wanted(numbers, labels, optional_labels)
    if isinstance(source, pd.DataFrame):
        table_source = source_with(_FRAME_NAME, columns)
        rows, meanings = open_frame(source, table_source, wanted)
    else:
        table_source = source_with(os.fspath(source), columns)
        rows, meanings = open_file(table_source, wanted)
    rows, skipped = data_rows(rows, meanings)
    history = _history_in(rows, meanings, catalogue, decimal)

    table = rows.table
    remarks = [
        *_about_unread(rows, meanings),
        *about_sheet(table, meanings.kind, table_source),
        *_about_units(rows, meanings),
        *about_rows(skipped, rows.row_name(0).split()[0]),
        *about_gaps(history.stretches),
    ]
    if table.grid.repeats:
        remarks += about_merges(table, meanings.layout, rows.lines.tolist(), "bookings")
    if catalogue is not None:
        remarks += about_markets(rows, meanings.layout, history.product_market[history.product])
    return history, [f"{history.source}: {remark}" for remark in remarks]


def _history_in(rows: ColumnTable, meanings: Meanings, given: Catalogue | None, decimal: str | None) -> History:
    layout = meanings.layout
    is_timed = "case" not in layout.taken
    numbers = CheckedNumbers(rows, meanings, decimal)
    bookings = numbers.bookings()
    open_share = numbers.open_share(bookings)
    cancellations, no_shows = numbers.losses(bookings)
    start, end = numbers.times() if is_timed else (np.ones(len(bookings)), np.zeros(len(bookings)))

    departures = read_labels(rows, layout.taken["departure" if is_timed else "case"])
    if given is None:
        catalogue, product = products_in_history(rows, layout)
    else:
        catalogue = given
        product = products_in_catalogue(rows, layout, catalogue)
    stretches, stretch = group_rows(Stretches(departures.code, catalogue.product_market[product], start, end))

    history = History(
        source=rows.table.grid.path.name,
        is_timed=is_timed,
        departure_ids=departures.names,
        market_ids=list(catalogue.market_ids),
        product_ids=list(catalogue.product_ids),
        product_market=catalogue.product_market,
        stretches=stretches,
        stretch=stretch,
        product=product,
        bookings=bookings,
        open=open_share,
        price=numbers.price(product, open_share),
        cancellations=cancellations,
        no_shows=no_shows,
        numbers={name: numbers.attribute(taken) for name, taken in meanings.numbers.items()},
        labels={name: read_labels(rows, taken) for name, taken in meanings.labels.items()},
    )
    if is_timed:
        has_markets = given is not None or "market" in layout.taken or "origin" in layout.taken
        refuse_overlaps(history, rows, has_markets)
        refuse_repeats(history, rows)
    return history


def _about_unread(rows: ColumnTable, meanings: Meanings) -> list[str]:
    names = {at: label_of(rows.header(at), at) for at in range(len(rows.table.header))}
    read = {taken.position for taken in meanings.all_taken()}
    unread = [at for at in names if at not in read and (rows.header(at) or not _is_empty(rows, at))]
    if not unread:
        return []
    listed = some_of([f"'{names[at]}'" for at in unread])
    subject = f"the column {listed} is" if len(unread) == 1 else f"the columns {listed} are"
    reasons = [why_unread(at, names[at], meanings.kind, meanings.layout, names) for at in unread]
    mend = "To use one, give --column, --attribute or --category."
    return [" ".join([f"{subject} ignored.", *filter(None, reasons), mend])]


def _is_empty(rows: ColumnTable, position: int) -> bool:
    return bool(rows_where(rows.column(position), lambda cell: not cell).all())


def _about_units(rows: ColumnTable, meanings: Meanings) -> list[str]:
    """What a title or a header's brackets say of the numbers is not heeded."""
    remarks = [
        f"the title '{title}' is not read, though it may say how the numbers are meant. They are taken as they stand."
        for title in telling_titles(rows.table)[:1]
    ]
    for key, taken in meanings.layout.taken.items():
        if not taken.qualifiers.is_understood:
            remarks.append(
                f"the column '{rows.header(taken.position)}' is read as {key}, and '{taken.qualifiers.bracket}' is "
                f"ignored. If that is right, name the column with --column {key}=HEADER."
            )
    return remarks
