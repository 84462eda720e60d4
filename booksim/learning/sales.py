"""What was open and what was booked in one departure, as plain arrays. Times count from the opening of sales."""

from typing import NamedTuple

from booksim.model.arrays import Flags, Floats, Ints

CLOSED = -1.0
"""In place of a price: the product is not on sale."""


class Changes(NamedTuple):
    """Each time that a product opened, closed or took another price. It is closed before its first.

    A product's changes are in order of time, and of several at one time the last holds.
    """

    product: Ints
    time: Floats
    price: Floats
    """What is asked from then on, or CLOSED."""


class Booked(NamedTuple):
    """Each booking, in order of time."""

    product: Ints
    time: Floats
    price: Floats
    """For each passenger."""
    party: Ints
    cancelled_at: Floats
    """Infinite unless it was cancelled."""
    is_no_show: Flags


class Sales(NamedTuple):
    """One departure's record. Shoppers who bought nothing are not in it."""

    changes: Changes
    booked: Booked
    horizon: float
    per_period: bool
    """If so, a booking at t fills the period from t to t + 1. Otherwise it comes just before any change at its time."""

    def part(self, products: slice) -> "Sales":
        """The record of one carrier, whose products these are, in its own numbers."""
        is_own_change = (self.changes.product >= products.start) & (self.changes.product < products.stop)
        is_own_booking = (self.booked.product >= products.start) & (self.booked.product < products.stop)
        changes = Changes._make(column[is_own_change] for column in self.changes)
        booked = Booked._make(column[is_own_booking] for column in self.booked)
        return self._replace(
            changes=changes._replace(product=changes.product - products.start),
            booked=booked._replace(product=booked.product - products.start),
        )
