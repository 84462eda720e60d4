"""Checks of the arrays that a plug-in hands to the toolkit, since kernels and HiGHS take them on trust."""

import numpy as np
from numpy.typing import ArrayLike

from booksim.model.arrays import Floats, Ints

MOST_SEATS = 2.0**53


def numbers(name: str, given: ArrayLike, count: int, each: str, lowest: float = -np.inf) -> Floats:
    """`given` as `count` finite floats, one for `each` of something. Raises ValueError, saying what is due."""
    due = f"one number for each {each}, {count:,} in all"
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is a {type(given).__name__} that holds no numbers, but needs {due}") from None
    if values.shape != (count,):
        raise ValueError(f"{name} has the shape {values.shape}, but needs {due}")
    valid = np.isfinite(values) & (values >= lowest)
    if not valid.all():
        at = int(valid.argmin())
        limit = "" if lowest == -np.inf else f" of at least {lowest:g}"
        raise ValueError(f"{name}[{at}] is {values[at]:g}, but must be a finite number{limit}")
    return np.ascontiguousarray(values)


def seats_by_leg(seats: ArrayLike, legs: int) -> Ints | Floats:
    """Seats left, one number a leg. Raises ValueError. What `state.seats` holds passes at once."""
    if isinstance(seats, np.ndarray) and seats.shape == (legs,) and seats.dtype.kind == "i":
        return seats
    return numbers("seats", seats, legs, "leg").clip(-MOST_SEATS, MOST_SEATS)


def check_time(time: float) -> None:
    """Raise ValueError unless `time` counts from the opening of sales."""
    if not 0 <= time < np.inf:
        raise ValueError(f"time is {time}, but must be a finite time since sales opened, from 0 on")
