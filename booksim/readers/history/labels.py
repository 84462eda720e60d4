"""A history's columns of names, and their order."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from booksim.learning.history import Labels
from booksim.model.arrays import ints
from booksim.readers.cells.dates import parse_date, proven_orders
from booksim.readers.cells.words import plain_text
from booksim.readers.history.columns import Coded, ColumnTable, as_coded, first_of
from booksim.readers.tables.layout import Taken

_WHOLE_WITH_DECIMALS = re.compile(r"(?P<whole>-?\d+)\.(?!000$)0+")
"""But 1.000 may be a thousand, and is kept apart from 1."""
_DIGITS = re.compile(r"(\d{1,30})")


def read_labels(rows: ColumnTable, taken: Taken) -> Labels:
    """Names come in natural order, and departures that are dates by date. Raises InputError for a needed blank."""
    cells = rows.column(taken.position)
    column = as_coded(cells)
    are_integers = not isinstance(cells, Coded) and np.issubdtype(cells.dtype, np.integer)
    names = list(map(str if are_integers else name_of, column.cells))  # quicker, for a great many cases
    if isinstance(cells, Coded):
        labels = in_order(column.code, names, _by_date if taken.column.key == "departure" else in_natural_order)
    else:
        labels = Labels(column.code.astype(np.int64), names)
    if taken.column.required:
        refuse_blanks(rows, taken, labels)
    return labels


def refuse_blanks(rows: ColumnTable, taken: Taken, labels: Labels) -> None:
    """Raises InputError, naming the first empty cell."""
    if "" in labels.names:
        row = first_of(labels.code == labels.names.index(""))
        raise rows.cell_error(row, taken.position, "the cell is empty. Fill it in.")


def name_of(cell: Any) -> str:
    """A cell as a name. 3 and 3.0 are one name, and so are a date and its midnight. Any kind of space is a space."""
    if isinstance(cell, str):
        whole = _WHOLE_WITH_DECIMALS.fullmatch(cell) if "." in cell else None
        if whole:
            return whole["whole"]
        return cell if cell.isprintable() else " ".join(cell.replace("\0", " ").split())
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return plain_text(cell)


def in_order(code: Any, names: list[str], sort: Callable[[list[str]], list[str]]) -> Labels:
    """Number the names anew, as `sort` puts them. Equal ones become one."""
    ordered = sort(list(dict.fromkeys(names)))
    number = {name: at for at, name in enumerate(ordered)}
    return Labels(ints(number[name] for name in names)[code], ordered)


def in_natural_order(names: list[str]) -> list[str]:
    """Numbers by their value, and other names so that A2 comes before A10."""
    try:
        values = np.array(names, np.float64)
    except ValueError:
        return sorted(names, key=_natural_key)
    return [names[at] for at in np.argsort(values, kind="stable").tolist()]


def _natural_key(name: str) -> tuple[list[Any], str]:
    pieces: list[Any] = _DIGITS.split(name.casefold())
    pieces[1::2] = map(int, pieces[1::2])
    return pieces, name


def _by_date(names: list[str]) -> list[str]:
    """In natural order, unless all are dates that can be read in just one way."""
    names = in_natural_order(names)
    orders = proven_orders(names)
    order = orders.pop() if len(orders) == 1 else None
    try:
        return sorted(names, key=lambda name: parse_date(name, order))
    except ValueError:
        return names
