"""The different things that a history has on offer: a product, at a price and with attributes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from booksim.learning.history import History, Labels
from booksim.model.arrays import Floats, Ints, totals

_MULTIPLIER = np.uint64(1_000_003)


class Alternatives(NamedTuple):
    """Each product as it usually is, under its own number, and then each that differs in the history's rows."""

    of_row: Ints
    product: Ints
    price: Floats | None
    numbers: Mapping[str, Floats]
    labels: Mapping[str, Labels]


def alternatives_of(history: History, fares: Floats | None = None) -> Alternatives:
    """A product usually has its mean numbers and its first labels, and sells at its fare if `fares` gives those."""
    products = len(history.product_ids)
    prices = [] if history.price is None else [history.price]
    codes = [labels.code for labels in history.labels.values()]
    key = hashed(history.product)
    columns: list[Ints | Floats] = [*prices, *history.numbers.values(), *codes]
    for column in columns:
        key = key * _MULTIPLIER + hashed(column)
    number, row = distinct(key)
    rows_of_product = np.maximum(np.bincount(history.product, minlength=products), 1)
    first_row = _first_positions(history.product, products)

    def with_usual(column: Floats) -> Floats:
        if fares is not None and prices and np.array_equal(column, prices[0]):
            return np.concatenate([fares, column[row]])
        first = column[first_row]  # which keeps a product that never varies exactly as it is
        mean = first + totals(history.product, column - first[history.product], products) / rows_of_product
        return np.concatenate([mean, column[row]])

    usual_and_distinct = np.concatenate([first_row, row])
    return Alternatives(
        of_row=products + number,
        product=np.concatenate([np.arange(products), history.product[row]]),
        price=with_usual(prices[0]) if prices else None,
        numbers={name: with_usual(column) for name, column in history.numbers.items()},
        labels={name: Labels(code[usual_and_distinct], names) for name, (code, names) in history.labels.items()},
    )


def hashed(values: Ints | Floats) -> NDArray[np.uint64]:
    """Well-mixed bits. Two different sums of them are equal about once in 10¹⁹ times."""
    return pd.util.hash_array(values + 1 if values.dtype.kind == "i" else values)  # since 0 would hash to 0


def distinct(keys: Ints | NDArray[np.uint64]) -> tuple[Ints, Ints]:
    """Number the different keys. Return each entry's number, and each number's first entry."""
    number, different = pd.factorize(keys)
    return number, _first_positions(number, len(different))


def _first_positions(numbers: Ints, size: int) -> Ints:
    first = np.zeros(size, np.int64)
    first[numbers[::-1]] = np.arange(len(numbers) - 1, -1, -1)
    return first
