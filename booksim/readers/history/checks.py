"""A history's numbers by meaning, with blanks filled in and impossible values refused."""

import numpy as np

from booksim.errors import InputError
from booksim.model.arrays import Flags, Floats, Ints
from booksim.readers.history.columns import ColumnTable, first_of
from booksim.readers.history.meanings import Meanings
from booksim.readers.history.numbers import NumberReader
from booksim.readers.tables.layout import Taken

_ROUNDING = 1e-9
"""How far a share, or a sum as a share of its bound, may stray by rounding error."""


class CheckedNumbers:
    """Each method gives values by row, and raises InputError naming the first row at fault."""

    def __init__(self, rows: ColumnTable, meanings: Meanings, decimal_mark: str | None) -> None:
        self.rows = rows
        self.taken = meanings.layout.taken
        self.reader = NumberReader(rows, [own for own in meanings.all_taken() if own.column.is_numeric], decimal_mark)

    def attribute(self, taken: Taken) -> Floats:
        """Any number."""
        return self._filled(taken, "Fill it in, or remove its case or stretch")

    def times(self) -> tuple[Floats, Floats]:
        """Start and end."""
        start = self._time(self.taken["start"])
        end = self._time(self.taken["end"])
        if (start <= end).any():
            row = first_of(start <= end)
            mend = "Swap them, since both are times before departure"
            if start[row] == end[row]:
                mend = f"Write one whole day as from {end[row] + 1:g} to {end[row]:g}"
            raise self.rows.row_error(row, f"start ({start[row]:g}) is not above end ({end[row]:g}). {mend}.")
        return start, end

    def bookings(self) -> Floats:
        """At least 0, and not all 0."""
        taken = self.taken["bookings"]
        bookings = self._filled(taken, "Write 0 if nobody booked")
        mend = "Give the bookings that were made, and put cancellations in a column of their own"
        self._refuse_negative(taken, bookings, mend)
        if not bookings.any():
            raise InputError(
                f"{self.rows.table.grid.path}: the column '{self.rows.header(taken.position)}' has no booking at all, "
                "so there is nothing to fit. If another column has them, give --column bookings=HEADER."
            )
        return bookings

    def open_share(self, bookings: Floats) -> Floats:
        """From 0 to 1. A blank is 1."""
        share = self._optional("open")
        if share is None:
            return np.ones(len(bookings))
        taken = self.taken["open"]
        share = np.nan_to_num(share, nan=1.0)
        is_outside = (share < -_ROUNDING) | (share > 1 + _ROUNDING)
        mend = "Give the share of the stretch for which the product was on sale, as 0.5 or 50%"
        self._refuse(taken, is_outside, f"{share[first_of(is_outside)]:g} is not from 0 to 1. {mend}")
        share = share.clip(0, 1)
        problem = "the product has bookings, though it was never open. Give the share of the stretch for which it was"
        self._refuse(taken, (share == 0) & (bookings > 0), problem)
        return share

    def price(self, product: Ints, open_share: Floats) -> Floats | None:
        """A row that was never open may have none, and gets its product's highest."""
        price = self._optional("price")
        if price is None:
            return None
        taken = self.taken["price"]
        is_blank = np.isnan(price)
        self._refuse(taken, is_blank & (open_share > 0), "no price is given. Fill it in, or remove the column")
        self._refuse_negative(taken, price, "Give the price that was asked")
        if is_blank.any():
            highest = np.zeros(product.max() + 1)
            np.fmax.at(highest, product, price)
            price[is_blank] = highest[product[is_blank]]
        return price

    def losses(self, bookings: Floats) -> tuple[Floats | None, Floats | None]:
        """Cancellations and no-shows. A blank is 0."""
        cancellations = self._count("cancellations")
        no_shows = self._count("no_shows")
        lost = 0.0
        for name, counts in (("cancellations", cancellations), ("cancellations and no-shows", no_shows)):
            lost += 0.0 if counts is None else counts.sum()
            if lost > bookings.sum() * (1 + _ROUNDING):
                raise InputError(
                    f"{self.rows.table.grid.path}: there are {lost:,.10g} {name}, but only {bookings.sum():,.10g} "
                    "bookings. Count each booking that was made, whether or not it was kept."
                )
        return cancellations, no_shows

    def _count(self, key: str) -> Floats | None:
        counts = self._optional(key)
        if counts is None:
            return None
        self._refuse_negative(self.taken[key], counts, "Write the count without a minus")
        return np.nan_to_num(counts)

    def _time(self, taken: Taken) -> Floats:
        time = self._filled(taken, "Fill in the time before departure")
        self._refuse_negative(taken, time, "Times count down to 0 at departure, so write 30 for 30 days before it")
        return time

    def _optional(self, key: str) -> Floats | None:
        """None for a column that is absent or all blank."""
        if key not in self.taken:
            return None
        values = self.reader.read(self.taken[key])
        return None if np.isnan(values).all() else values

    def _filled(self, taken: Taken, mend: str) -> Floats:
        values = self.reader.read(taken)
        self._refuse(taken, np.isnan(values), f"no number is given. {mend}")
        return values

    def _refuse_negative(self, taken: Taken, values: Floats, mend: str) -> None:
        is_negative = values < 0
        self._refuse(taken, is_negative, f"{values[first_of(is_negative)]:g} is negative. {mend}")

    def _refuse(self, taken: Taken, is_wrong: Flags, problem: str) -> None:
        if is_wrong.any():
            raise self.rows.cell_error(first_of(is_wrong), taken.position, f"{problem}.")
