"""Maximising LPs and MIPs, whose solution does not depend on the currency or on the order of a scenario's rows."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from booksim.errors import BooksimError
from booksim.model.arrays import Flags, Floats, Ints, starts, totals, without_noise
from booksim.optimize.solver import highs

_SOLVED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
_STOPPED = highspy.HighsModelStatus.kSolutionLimit
_BASIS_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]

DEAREST_GAIN = 1_000.0
"""What the dearest fare counts for in HiGHS. Its tolerances are absolute, so they must not see the currency."""
SMALLEST_ENTRY = 1e-9
"""HiGHS takes anything smaller for 0."""
QUICK_ENTRIES = 30_000
"""An LP with fewer non-zeros is solved in a moment, so Ctrl-C can wait for it."""


class Entries(NamedTuple):
    """The non-zeros of a matrix, in any order. Entries at one place add up."""

    column: Ints
    row: Ints
    value: Floats

    def between(self, first: int, last: int) -> "Entries":
        """The entries of columns `first` up to `last`, with those columns numbered from 0."""
        inside = (self.column >= first) & (self.column < last)
        return Entries(self.column[inside] - first, self.row[inside], self.value[inside])

    def merged(self, rows: int) -> "Entries":
        """One entry for each place, in order of column and row."""
        rows = max(rows, 1)
        places, position = np.unique(self.column * rows + self.row, return_inverse=True)
        values = totals(position, self.value, len(places))
        kept = np.abs(values) > SMALLEST_ENTRY
        return Entries(places[kept] // rows, places[kept] % rows, values[kept])


def join(*parts: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Entries:
    """Put together groups of (columns, rows, values), each broadcast to one shape."""
    groups = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    column, row, value = (np.concatenate(arrays) for arrays in zip(*groups, strict=True))
    return Entries(column.astype(np.int64), row.astype(np.int64), value.astype(np.float64))


class _Optimum(NamedTuple):
    """What a solve found, in HiGHS's order and unit. A copy of a program answers from it until it is solved itself."""

    value: float
    solution: Floats
    duals: Floats
    column_statuses: list[int]
    row_statuses: list[int]


class _Batch(NamedTuple):
    """Columns that reach HiGHS together."""

    gains: Floats
    upper: Floats
    integer: Flags
    entries: Entries


def _one_batch(batches: list[_Batch]) -> _Batch:
    firsts = starts([len(batch.gains) for batch in batches])
    moved = [
        batch.entries._replace(column=batch.entries.column + first)
        for batch, first in zip(batches, firsts, strict=False)
    ]
    return _Batch(
        gains=np.concatenate([batch.gains for batch in batches]),
        upper=np.concatenate([batch.upper for batch in batches]),
        integer=np.concatenate([batch.integer for batch in batches]),
        entries=join(*moved),
    )


def _row_ranks(upper: Floats, batch: _Batch) -> Ints:
    """Rank rows by their limits, then by what their columns gain and use. Rows that are alike share a rank."""
    column, row, value = batch.entries
    gain = totals(row, np.abs(value * batch.gains[column]), len(upper))
    use = totals(row, np.abs(value), len(upper))
    keys = without_noise(np.stack([upper, gain, use], axis=1))
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _column_order(batch: _Batch, row_ranks: Ints) -> Ints:
    """Order columns by their gains, largest first, then by their limits and the rows that they use."""
    column, row, value = batch.entries
    use = totals(column, np.abs(value) * np.sqrt(row_ranks[row] + 2), len(batch.gains))
    return np.lexsort([without_noise(key) for key in (use, batch.upper, -batch.gains)])


class Program:
    """Maximise over columns of at least 0, with each row at most its limit.

    Gains, the value and the duals are money, and `dearest` is the largest fare behind them. With `rounded`, as in any
    MIP, the data is cut to ten digits, so that rounding error cannot choose among many optima.

    Which of several optima HiGHS finds depends on the order of the rows and columns, so it gets them sorted by their
    content. The model then stays in HiGHS, and a solve after a change starts from the last basis. A copy starts from
    the model and basis of the original and nothing else, so that it finds the same optimum in every process.
    """

    def __init__(self, row_upper: ArrayLike, dearest: float, rounded: bool = False) -> None:
        self.columns = 0
        self._rounded = rounded
        self._unit = (dearest or 1.0) / DEAREST_GAIN
        self._upper = np.array(row_upper, np.float64)
        self._lower = np.full(len(self._upper), -np.inf)
        self._waiting: list[_Batch] = []
        self._loaded: list[_Batch] = []
        self._row_ranks = np.zeros(0, np.int64)
        self._row_place = np.zeros(0, np.int32)
        self._column_place = np.zeros(0, np.int64)
        self._quick = True
        self._optimum: _Optimum | None = None
        self._highs: Any = None

    def __getstate__(self) -> dict[str, Any]:
        if self._highs and self._optimum is None:
            basis = self._highs.getBasis()
            statuses = (
                [int(status) for status in part] if basis.valid else [] for part in (basis.col_status, basis.row_status)
            )
            self._optimum = _Optimum(self._value(), self._solution(), self._duals(), *statuses)
        return vars(self) | {"_highs": None, "_waiting": list(self._waiting), "_loaded": list(self._loaded)}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Program":
        twin = Program.__new__(Program)
        vars(twin).update(self.__getstate__())
        return twin

    def add_columns(self, gains: ArrayLike, entries: Entries, upper: ArrayLike = np.inf, integer: bool = False) -> None:
        """Add columns. `entries` numbers them from 0."""
        objective = np.array(gains, np.float64) / self._unit
        if not (np.isfinite(objective).all() and np.isfinite(entries.value).all()):
            raise ValueError("an LP was given a gain or an entry that is no finite number")
        count = len(objective)
        limits = np.broadcast_to(upper, count).astype(np.float64)
        self._waiting.append(_Batch(objective, limits, np.full(count, integer), entries.merged(len(self._upper))))
        self.columns += count

    def set_row_upper(self, upper: Floats) -> None:
        """Replace the rows' upper limits."""
        if upper.shape != self._upper.shape:
            raise ValueError(f"an LP of {len(self._upper):,} rows was given limits of the shape {upper.shape}")
        if self._highs:
            highs.check(self._highs.changeRowsBounds(len(upper), self._row_place, self._lower, upper))
        self._upper = upper

    def solve(self, **options: float | str) -> bool:
        """Solve with the given HiGHS options. Return False if a MIP stopped at its node limit.

        Raises BooksimError on any other outcome than an optimum.
        """
        if self._waiting or not self._highs:
            self._load()
        for name, value in options.items():
            highs.set_option(self._highs, name, value)
        self._optimum = None
        run = highs.run if self._quick else highs.run_interruptibly
        status = run(self._highs)
        if status in _SOLVED:
            return True
        if status == _STOPPED and self.has_solution():
            return False
        self._highs.clearSolver()  # numerical trouble often goes with the basis
        status = run(self._highs)
        if status not in (*_SOLVED, _STOPPED):
            raise BooksimError(f"HiGHS did not reach an optimum: {self._highs.modelStatusToString(status)}.")
        return status in _SOLVED

    def _load(self) -> None:
        """Hand HiGHS what it lacks: the model so far if this is new or a copy, and the columns added since."""
        batch = _one_batch(self._waiting) if self._waiting else None
        if batch and (self._rounded or batch.integer.any()):
            entries = batch.entries._replace(value=without_noise(batch.entries.value))
            batch = batch._replace(gains=without_noise(batch.gains), entries=entries)
            self._upper = without_noise(self._upper)
        if len(self._row_place) < len(self._upper):
            self._row_ranks = _row_ranks(self._upper, batch) if batch else np.arange(len(self._upper))
            self._row_place = np.argsort(np.argsort(self._row_ranks, kind="stable")).astype(np.int32)
        if not self._highs:
            self._start_solver()
        if batch:
            self._waiting = []
            self._loaded.append(self._sorted(batch))
            self._send(self._loaded[-1])
            entry_count = sum(len(loaded.entries.value) for loaded in self._loaded)
            self._quick &= entry_count < QUICK_ENTRIES and not batch.integer.any()

    def _start_solver(self) -> None:
        self._highs = highs.new_solver()
        upper = np.empty(len(self._upper))
        upper[self._row_place] = self._upper
        none = np.zeros(0, np.int32)
        highs.check(self._highs.addRows(len(upper), self._lower, upper, 0, none, none, np.zeros(0)))
        for batch in self._loaded:
            self._send(batch)
        if self._optimum and self._optimum.row_statuses:
            basis = highspy.HighsBasis()
            basis.col_status = [_BASIS_STATUSES[code] for code in self._optimum.column_statuses]
            basis.row_status = [_BASIS_STATUSES[code] for code in self._optimum.row_statuses]
            basis.valid = True
            basis.alien = False
            highs.check(self._highs.setBasis(basis))

    def _sorted(self, batch: _Batch) -> _Batch:
        """The batch as HiGHS is to see it. Notes where each column goes."""
        order = _column_order(batch, self._row_ranks)
        place = np.argsort(order)
        self._column_place = np.concatenate([self._column_place, len(self._column_place) + place])
        column, row, value = batch.entries
        entries = Entries(place[column], self._row_place[row].astype(np.int64), value).merged(len(self._upper))
        return _Batch(batch.gains[order], batch.upper[order], batch.integer[order], entries)

    def _send(self, batch: _Batch) -> None:
        column, row, value = batch.entries
        count = len(batch.gains)
        first = np.searchsorted(column, np.arange(count)).astype(np.int32)
        before = self._highs.getNumCol()
        matrix = len(value), first, row.astype(np.int32), value
        highs.check(self._highs.addCols(count, batch.gains, np.zeros(count), batch.upper, *matrix))
        if batch.integer.any():
            integers = (before + np.flatnonzero(batch.integer)).astype(np.int32)
            highs.check(self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8)))

    def has_solution(self) -> bool:
        """Whether the last solve left a feasible point."""
        return bool(self._highs.getSolution().value_valid)

    @property
    def value(self) -> float:
        """The objective at the last solution."""
        return self._value() * self._unit + 0.0

    def solution(self) -> Floats:
        """The columns' values."""
        return self._solution()[self._column_place]

    def duals(self) -> Floats:
        """What one more unit of each row's upper limit is worth."""
        if not self.columns:
            return np.zeros(len(self._upper))
        return np.abs(self._duals()[self._row_place]) * self._unit  # a negative one is rounding error

    def _value(self) -> float:
        return self._optimum.value if self._optimum else float(self._highs.getObjectiveValue())

    def _solution(self) -> Floats:
        return self._optimum.solution if self._optimum else np.array(self._highs.getSolution().col_value, np.float64)

    def _duals(self) -> Floats:
        return self._optimum.duals if self._optimum else np.array(self._highs.getSolution().row_dual, np.float64)
