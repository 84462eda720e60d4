"""The periods within which a fit takes shoppers to come evenly."""

from collections.abc import Iterable

import numpy as np

from booksim.learning.history import History
from booksim.model.arrays import Floats, floats, totals

MOST_PERIODS = 30
FEWEST_PERIODS = 4
BOOKINGS_A_PERIOD = 40
"""A short history gets fewer periods, so that each has about this many bookings."""
COMMON = 0.5
"""A time is a regular snapshot if it has stretches begin this often, relative to the time that has most."""


def period_edges(history: History, deadlines: Iterable[float] = ()) -> Floats:
    """Falling times before departure, from the history's first to its last.

    They are the history's regular snapshots, or some of them. `deadlines` are kept if a stretch begins there: a class
    closes at its deadline on every departure, so a change in sales there must not be put down to the closure.
    """
    stretches = history.stretches
    times, often = np.unique(stretches.start, return_counts=True)
    regular = times[often >= COMMON * often.max()]
    candidates = regular if len(regular) >= FEWEST_PERIODS else times
    most = int(np.clip(history.bookings.sum() / BOOKINGS_A_PERIOD, FEWEST_PERIODS, MOST_PERIODS))
    if len(candidates) > most:
        wanted = _even_times(history, most)
        candidates = candidates[np.abs(candidates[:, None] - wanted).argmin(axis=0)]
    kept = np.intersect1d(floats(deadlines), times)
    return np.unique([stretches.end.min(), *candidates, *kept, times[-1]])[::-1]


def _even_times(history: History, periods: int) -> Floats:
    """Times that are spaced half by the clock and half by bookings."""
    stretches = history.stretches
    order = np.argsort(stretches.start)
    start = stretches.start[order]
    booked = np.cumsum(totals(history.stretch, history.bookings, len(order))[order])
    progress = booked / booked[-1] + (start - stretches.end.min()) / (start[-1] - stretches.end.min())
    return np.interp(np.linspace(0, 2, periods + 1)[1:-1], progress, start)
