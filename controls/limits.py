"""A user's own nested booking limits, and notes on whatever in them has no effect."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim import Controller
from booksim.errors import some_of
from booksim.toolkit import BookingLimits, LimitRow, LimitSource, LimitTable, Problem

MOST_OVERBOOKING = 3.0
"""The largest factor that the option `overbook` takes."""


class Limits(Controller):
    """Your own nested booking limits, from a table with the columns leg, class, limit and optionally from."""

    def __init__(self, table: LimitSource) -> None:
        self.table = LimitTable(table)

    def prepare(self, problem: Problem) -> None:
        rows = self.table.rows
        if rows is None:
            raise ValueError("its table is read when a study starts, so pass it to booksim.run or booksim.compare")
        self.rule = BookingLimits.of(problem, rows)
        self.review_times = np.unique(self.rule.times).tolist()  # so that the log shows each change of limits
        nests = _nests(problem, self.rule)
        self.notes = [
            *self.table.notes,
            *_never_in_force(problem, rows),
            *_without_limits(nests),
            *_not_nested(nests),
            *_above_the_allowance(problem, nests),
            *_below_the_seats(nests),
        ]


class _Nest(NamedTuple):
    """One leg's part of the rule."""

    leg: str
    seats: int
    classes: list[str]
    """From the top down."""
    sold: NDArray[np.bool_]
    """By place: whether the leg sells the class."""
    limits: NDArray[np.float64]
    """By step and place."""
    allowed: NDArray[np.int64]
    """By step: the fewest bookings that the overbooking limit allows during it."""

    @property
    def in_effect(self) -> NDArray[np.float64]:
        """By step and place: the least of a class's limit and those above it."""
        return np.minimum.accumulate(self.limits, axis=1)


def _nests(problem: Problem, rule: BookingLimits) -> list[_Nest]:
    """Those of the legs that sell anything."""
    route = problem.network.route
    sold = np.zeros(rule.place.shape, np.bool_)
    sold[route, rule.place[route, problem.network.fare_class[problem.route_product]]] = True
    nests = []
    for leg in np.unique(route).tolist():
        steps = slice(rule.step_start[leg], rule.step_start[leg + 1])
        ends = np.append(rule.times[steps][1:], problem.horizon)
        allowed = problem.allowance.limits[np.searchsorted(problem.allowance.times, ends) - 1, leg]
        classes = [problem.class_ids[number] for number in np.argsort(rule.place[leg])]
        seats = int(problem.capacity[leg])
        nests.append(_Nest(problem.leg_ids[leg], seats, classes, sold[leg], rule.limits[steps], allowed))
    return nests


def _legs(nests: Sequence[_Nest]) -> str:
    return f"{'leg' if len(nests) == 1 else 'legs'} {some_of([nest.leg for nest in nests])}"


def _never_in_force(problem: Problem, rows: Sequence[LimitRow]) -> list[str]:
    """Rows that begin at departure, and those that another replaces by the time sales open."""
    by_opening = defaultdict[tuple[str, str], int](int)
    for row in rows:
        if row.holds_from is None or row.holds_from >= problem.horizon:
            by_opening[row.leg, row.fare_class] += 1
    notes = []
    if any(row.holds_from == 0 for row in rows):
        notes.append("rows with from 0 are ignored, since they begin at departure. Leave from empty for the opening.")
    if any(count > 1 for count in by_opening.values()):
        notes.append(f"rows that others replace by the opening, {problem.horizon:g} before departure, are ignored.")
    return notes


def _without_limits(nests: list[_Nest]) -> list[str]:
    """Legs with no row, classes with no row, and classes whose first row comes after the opening."""
    unlimited = []
    lacking = []
    late = []
    for nest in nests:
        has_limit = np.isfinite(nest.limits)
        if not has_limit.any():
            unlimited.append(nest)
            continue
        top = nest.sold.argmax()  # the seats are its limit, so it needs no row
        for place in np.flatnonzero(nest.sold):
            name = f"{nest.classes[place]} on {nest.leg}"
            if not has_limit[-1, place] and place != top:
                lacking.append(name)
            elif has_limit[-1, place] and not has_limit[0, place]:
                late.append(name)
    notes = []
    if unlimited:
        notes.append(f"no limit applies on {_legs(unlimited)}, where it is first come, first served.")
    if lacking:
        notes.append(f"a class with no row is held only by the limits above it: {some_of(lacking)}.")
    if late:
        notes.append(f"a class has no limit of its own until its first row begins: {some_of(late)}.")
    return notes


def _not_nested(nests: list[_Nest]) -> list[str]:
    faulty = [nest for nest in nests if (np.isfinite(nest.limits) & (nest.limits > nest.in_effect)).any()]
    if not faulty:
        return []
    first = faulty[0]
    order = [name for name, limit in zip(first.classes, first.limits[-1], strict=True) if math.isfinite(limit)]
    return [
        f"on {_legs(faulty)} a class has a larger limit than one above it, so the smaller holds for both. "
        f"A limit counts its class and all below it. On {first.leg} the order is {' > '.join(order)}; "
        "a column rank sets another."
    ]


def _above_the_allowance(problem: Problem, nests: list[_Nest]) -> list[str]:
    cut = []
    factor = 1.0
    for nest in nests:
        largest = np.where(np.isfinite(nest.limits), nest.in_effect, 0.0).max(axis=1)
        if nest.seats and (largest > nest.allowed).any():
            cut.append(nest)
            factor = max(factor, largest.max() / nest.seats)
    if not cut:
        return []
    if problem.scenario.overbooking is None:
        return [
            f"on {_legs(cut)} a limit is above the seats, which hold instead. To overbook, give the scenario "
            f"'overbooking: {{denied_cost: ...}}'{_overbook_option(factor, ', and add ')}."
        ]
    return [
        f"on {_legs(cut)} a limit is at times above the overbooking limit, which then holds instead"
        f"{_overbook_option(factor, '. To overbook as far as the table does, add ')}."
    ]


def _overbook_option(factor: float, lead: str) -> str:
    """The words for the least option, in whole per cent, that allows `factor`. Nothing, if none does."""
    per_cent = math.ceil(round(factor * 100, 6))
    return f"{lead}overbook={per_cent / 100:g}" if factor <= MOST_OVERBOOKING else ""


def _below_the_seats(nests: list[_Nest]) -> list[str]:
    """As when a what-if brings a larger aircraft, and the table is still that of the smaller."""
    short = [nest for nest in nests if nest.in_effect[:, nest.sold.argmax()].max() < nest.seats]
    if not short:
        return []
    return [f"on {_legs(short)} the top class's limit is below the seats, so some seats are never sold."]
