"""The product of each row of a history, and the market of each product."""

from collections import Counter

import numpy as np
import pandas as pd

from booksim.errors import InputError, suggest
from booksim.learning.history import Labels
from booksim.learning.markets import Catalogue
from booksim.model.arrays import Ints
from booksim.readers.history.columns import ColumnTable, first_of
from booksim.readers.history.labels import in_natural_order, in_order, name_of, read_labels, refuse_blanks
from booksim.readers.tables.layout import Layout, Taken

ONLY_MARKET = "all"
"""The name of the market in a history that names none."""


def products_in_history(rows: ColumnTable, layout: Layout) -> tuple[Catalogue, Ints]:
    """The products and markets that the history names, and each row's product. Raises InputError."""
    if "product" in layout.taken:
        products = _filled_labels(rows, layout.taken["product"])
    else:
        products = Labels(np.zeros(len(rows.lines), np.int64), [""])
    product_market = np.zeros(len(products.names), np.int64)
    markets = _markets_named(rows, layout)
    if markets is None:
        return Catalogue(products.names, [ONLY_MARKET], product_market), products.code

    _, first_row = np.unique(products.code, return_index=True)
    product_market = markets.code[first_row]
    is_elsewhere = markets.code != product_market[products.code]
    if is_elsewhere.any():
        row = first_of(is_elsewhere)
        product = products.code[row]
        name = products.names[product]
        here = markets.names[markets.code[row]]
        there = markets.names[product_market[product]]
        raise rows.row_error(
            row,
            f"the product '{name}' is in the market {here}, but in {there} on {rows.row_name(first_row[product])}. "
            f"Give each market's products names of their own, such as '{here} {name}'.",
        )
    return Catalogue(products.names, markets.names, product_market), products.code


def products_in_catalogue(rows: ColumnTable, layout: Layout, catalogue: Catalogue) -> Ints:
    """Each row's product, as the catalogue numbers it. Raises InputError for one that it lacks."""
    if "product" not in layout.taken:
        raise InputError(
            f"{rows.table.grid.row_place(rows.table.header_line)}: no column says which of the scenario's products "
            "a row is about. Give --column product=HEADER, or leave out --scenario."
        )
    taken = layout.taken["product"]
    products = _filled_labels(rows, taken)
    exact = {name: at for at, name in enumerate(catalogue.product_ids)}
    spellings = Counter(map(_loosely, exact))
    loose = {_loosely(name): at for name, at in exact.items() if spellings[_loosely(name)] == 1}
    number = np.array([exact.get(name, loose.get(_loosely(name), -1)) for name in products.names], np.int64)
    product: Ints = number[products.code]
    if (number < 0).any():
        row = first_of(product < 0)
        name = products.names[products.code[row]]
        raise rows.cell_error(
            row,
            taken.position,
            f"the airline has no product '{name}' in the scenario. {suggest(name, catalogue.product_ids)} "
            "If it is a rival's, remove its rows: a history holds the airline's own sales.",
        )
    return product


def about_markets(rows: ColumnTable, layout: Layout, market: Ints) -> list[str]:
    """A remark if the history groups its rows otherwise than the scenario, whose `market` is given by row."""
    named = _markets_named(rows, layout)
    if named is None:
        return []
    pairs = pd.unique(market * len(named.names) + named.code)
    if len(pairs) == len(named.names) == len(pd.unique(market)):
        return []
    return ["its markets are not those of the scenario. The scenario's are used."]


def _loosely(name: str) -> str:
    return name_of(name).casefold()


def _filled_labels(rows: ColumnTable, taken: Taken) -> Labels:
    labels = read_labels(rows, taken)
    refuse_blanks(rows, taken, labels)
    return labels


def _markets_named(rows: ColumnTable, layout: Layout) -> Labels | None:
    if "market" in layout.taken:
        return _filled_labels(rows, layout.taken["market"])
    if "origin" not in layout.taken:
        return None
    origins = _filled_labels(rows, layout.taken["origin"])
    destinations = _filled_labels(rows, layout.taken["destination"])
    code, pairs = pd.factorize(origins.code * len(destinations.names) + destinations.code)
    ends = (divmod(pair, len(destinations.names)) for pair in pairs.tolist())
    names = [f"{origins.names[origin]}-{destinations.names[destination]}" for origin, destination in ends]
    return in_order(code, names, in_natural_order)
