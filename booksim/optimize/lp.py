"""A thin layer over HiGHS for maximising LPs and MIPs."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from booksim.errors import BooksimError
from booksim.model.arrays import Floats, Ints, starts
from booksim.optimize import highs

_SOLVED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
_STOPPED = highspy.HighsModelStatus.kSolutionLimit

DEAREST_GAIN = 1_000.0
"""What the dearest fare counts for in HiGHS. Its tolerances are absolute, so they must not see the currency."""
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


def join(*parts: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Entries:
    """Put together groups of (columns, rows, values), each broadcast to one shape."""
    groups = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    column, row, value = (np.concatenate(arrays) for arrays in zip(*groups, strict=True))
    return Entries(column.astype(np.int64), row.astype(np.int64), value.astype(np.float64))


class Program:
    """Maximise over columns of at least 0, with each row between its limits.

    The model stays in HiGHS, so a solve after a change starts from the last basis. A copy starts from the model and
    basis of the original and nothing else, so that degenerate duals come out the same in every process.

    Gains, the value and the duals are money, and `dearest` is the largest fare behind them.
    """

    def __init__(self, row_upper: ArrayLike, dearest: float) -> None:
        self._unit = (dearest or 1.0) / DEAREST_GAIN
        self._entries = 0
        self._upper = np.array(row_upper, np.float64)
        self._lower = np.full(self._upper.shape, -np.inf)
        self._batches: list[tuple[Any, ...]] = []
        self._integers = np.zeros(0, np.int32)
        self._basis: tuple[list[int], list[int]] | None = None
        self.columns = 0
        self._load()

    def _load(self) -> None:
        self._highs: Any = highs.new_solver()
        self._rows = np.arange(len(self._upper), dtype=np.int32)
        none = np.zeros(0, np.int32)
        highs.check(self._highs.addRows(len(self._upper), self._lower, self._upper, 0, none, none, np.zeros(0)))
        for batch in self._batches:
            highs.check(self._highs.addCols(*batch))
        self._mark_integers()
        if self._basis is not None:
            basis = highspy.HighsBasis()
            statuses = [highspy.HighsBasisStatus(code) for code in range(5)]
            basis.col_status, basis.row_status = ([statuses[code] for code in codes] for codes in self._basis)
            basis.valid, basis.alien = True, False
            highs.check(self._highs.setBasis(basis))

    def __getstate__(self) -> dict[str, Any]:
        if self._basis is None and (basis := self._highs.getBasis()).valid:
            self._basis = [int(status) for status in basis.col_status], [int(status) for status in basis.row_status]
        return {key: value for key, value in vars(self).items() if key != "_highs"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _batches=list(state["_batches"]))
        self._load()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Program":
        twin = Program.__new__(Program)
        twin.__setstate__(self.__getstate__())
        return twin

    def add_columns(self, gains: ArrayLike, entries: Entries, upper: ArrayLike = np.inf, integer: bool = False) -> None:
        """Add columns. `entries` numbers them from 0."""
        objective = np.array(gains, np.float64) / self._unit
        if not (np.isfinite(objective).all() and np.isfinite(entries.value).all()):
            raise ValueError("an LP was given a gain or an entry that is no finite number")
        count, rows = len(objective), max(len(self._upper), 1)
        places, position = np.unique(entries.column * rows + entries.row, return_inverse=True)
        values = np.bincount(position, entries.value, len(places)).astype(np.float64)
        places, values = places[np.abs(values) > 1e-9], values[np.abs(values) > 1e-9]
        first = starts(np.bincount(places // rows, minlength=count))[:-1].astype(np.int32)
        limits = np.broadcast_to(upper, count).astype(np.float64)
        batch = (
            count,
            objective,
            np.zeros(count),
            limits,
            len(values),
            first,
            (places % rows).astype(np.int32),
            values,
        )
        highs.check(self._highs.addCols(*batch))
        self._entries += len(values)
        self._batches.append(batch)
        if integer:
            self._integers = np.append(self._integers, np.arange(self.columns, self.columns + count, dtype=np.int32))
            self._mark_integers()
        self.columns += count
        self._basis = None

    def _mark_integers(self) -> None:
        if len(self._integers):
            kinds = np.ones(len(self._integers), np.uint8)
            highs.check(self._highs.changeColsIntegrality(len(self._integers), self._integers, kinds))

    def set_row_upper(self, upper: Floats) -> None:
        """Replace the rows' upper limits."""
        if upper.shape != self._upper.shape:
            raise ValueError(f"an LP of {len(self._upper):,} rows was given limits of the shape {upper.shape}")
        highs.check(self._highs.changeRowsBounds(len(upper), self._rows, self._lower, upper))
        self._upper = upper

    def solve(self, **options: float | str) -> bool:
        """Solve with the given HiGHS options. Return False if a MIP stopped at its node limit with a solution.

        Raises BooksimError on any other outcome than an optimum.
        """
        for name, value in options.items():
            highs.set_option(self._highs, name, value)
        self._basis = None
        quick = self._entries < QUICK_ENTRIES and not len(self._integers)
        run = highs.run if quick else highs.run_interruptibly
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

    def has_solution(self) -> bool:
        """Whether the last solve left a feasible point."""
        return bool(self._highs.getSolution().value_valid)

    @property
    def value(self) -> float:
        """The objective at the last solution."""
        return float(self._highs.getObjectiveValue()) * self._unit + 0.0

    def solution(self) -> Floats:
        """The columns' values."""
        return np.array(self._highs.getSolution().col_value, np.float64)

    def duals(self) -> Floats:
        """What one more unit of each row's upper limit is worth."""
        if not self.columns:
            return np.zeros(len(self._upper))
        duals = np.array(self._highs.getSolution().row_dual, np.float64)
        return np.abs(duals) * self._unit  # a negative one is rounding error
