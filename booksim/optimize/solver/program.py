"""Maximising LPs and MIPs, whose solution does not depend on the currency or on the order of a scenario's rows."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from booksim.errors import BooksimError
from booksim.model.arrays import Floats, without_noise
from booksim.optimize.solver import highs
from booksim.optimize.solver.batches import Batch, one_batch, order_columns, rank_rows
from booksim.optimize.solver.dual_simplex import MOST_ROWS, DualSimplex
from booksim.optimize.solver.matrix import Entries

_SOLVED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
_STOPPED = highspy.HighsModelStatus.kSolutionLimit

DEAREST_GAIN = 1_000.0
"""What the dearest fare counts for in HiGHS. Its tolerances are absolute, so they must not see the currency."""
QUICK_ENTRIES = 30_000
"""An LP with fewer non-zeros is solved in a moment, so Ctrl-C can wait for it."""


class _Optimum(NamedTuple):
    """What a solve found, in HiGHS's order and unit. A copy of a program answers from it until it is solved itself."""

    value: float
    solution: Floats
    duals: Floats
    basis: highs.Basis | None


class Program:
    """Maximise over columns of at least 0, with each row at most its limit.

    Gains, the value and the duals are money, and `dearest` is the largest fare behind them. With `rounded`, as in any
    MIP, the data is cut to ten digits, so that rounding error cannot choose among many optima.

    Which of several optima HiGHS finds depends on the order of the rows and columns, so it gets them sorted by their
    content. The model then stays in HiGHS, and a solve after a change starts from the last basis. A copy starts from
    the model and basis of the original and nothing else, so that it finds the same optimum in every process.

    A small LP of which only the limits have changed is solved by `DualSimplex`, and goes back to HiGHS if that fails.
    """

    def __init__(self, row_upper: ArrayLike, dearest: float, rounded: bool = False) -> None:
        self.columns = 0
        self._rounded = rounded
        self._unit = (dearest or 1.0) / DEAREST_GAIN  # the money that counts as 1 in HiGHS
        self._upper = np.array(row_upper, np.float64)
        self._lower = np.full(len(self._upper), -np.inf)
        self._waiting: list[Batch] = []  # as they were added
        self._loaded: list[Batch] = []  # as HiGHS got them
        self._row_ranks = np.zeros(0, np.int64)
        self._row_place = np.zeros(0, np.int64)  # by row: its number in HiGHS
        self._column_place = np.zeros(0, np.int64)  # by column: its number in HiGHS
        self._quick = True
        self._suits_simplex = 0 < len(self._upper) <= MOST_ROWS
        self._optimum: _Optimum | None = None
        self._highs: Any = None
        self._simplex: DualSimplex | None = None  # while there is one, HiGHS's limits and basis are out of date

    def __getstate__(self) -> dict[str, Any]:
        """All but the solvers, which cannot be copied. What they found is noted first."""
        if self._optimum is None and (self._highs or self._simplex):
            self._optimum = _Optimum(self._value(), self._solution(), self._duals().copy(), self._basis())
        lists = {"_waiting": list(self._waiting), "_loaded": list(self._loaded)}
        return vars(self) | lists | {"_highs": None, "_simplex": None}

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
        batch = Batch(
            gains=objective,
            upper=np.broadcast_to(upper, count).astype(np.float64),
            integer=np.full(count, integer),
            entries=entries.merged(len(self._upper)),
        )
        self._waiting.append(batch)
        self.columns += count

    def set_row_upper(self, upper: Floats) -> None:
        """Replace the rows' upper limits."""
        if upper.shape != self._upper.shape:
            raise ValueError(f"an LP of {len(self._upper):,} rows was given limits of the shape {upper.shape}")
        if self._highs and not self._simplex:
            highs.set_row_limits(self._highs, self._row_place, self._lower, upper)
        self._upper = upper

    def solve(self, **options: float | str) -> bool:
        """Solve with the given HiGHS options. Return False if a MIP stopped at its node limit.

        Raises BooksimError on any other outcome than an optimum.
        """
        if self._suits_simplex and not (self._waiting or options) and self._solve_by_simplex():
            return True
        self._leave_simplex()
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

    def _solve_by_simplex(self) -> bool:
        """Return False if there is no basis to start from, or no optimum is reached."""
        if self._simplex is None:
            basis = self._basis() if self._loaded else None
            if basis is None:
                return False
            self._simplex = DualSimplex(one_batch(self._loaded), basis)
        self._optimum = None
        self._simplex.limits[self._row_place] = self._upper
        return self._simplex.solve()

    def _leave_simplex(self) -> None:
        """Have HiGHS go on from where the simplex method has got to, if that was in use."""
        if self._simplex is None:
            return
        basis = self._simplex.basis
        self._simplex = None
        if self._highs:
            highs.set_row_limits(self._highs, self._row_place, self._lower, self._upper)
        else:
            self._start_solver()
        highs.set_basis(self._highs, basis)

    def _load(self) -> None:
        """Hand HiGHS what it lacks: the model so far if this is new or a copy, and the columns added since."""
        batch = one_batch(self._waiting) if self._waiting else None
        if batch and (self._rounded or batch.integer.any()):
            batch = batch.rounded()
            self._upper = without_noise(self._upper)
        rows_placed = len(self._row_place) == len(self._upper)
        if not rows_placed:
            self._place_rows(batch)
        if not self._highs:
            self._start_solver()
        if batch:
            self._waiting = []
            batch = self._place_columns(batch)
            self._loaded.append(batch)
            highs.add_columns(self._highs, batch)
            entry_count = sum(len(loaded.entries.value) for loaded in self._loaded)
            if entry_count >= QUICK_ENTRIES or batch.integer.any():
                self._quick = False
            if not self._quick or np.isfinite(batch.upper).any():
                self._suits_simplex = False

    def _start_solver(self) -> None:
        """Give a new solver the rows, and in a copy also the original's columns and basis."""
        self._highs = highs.new_solver()
        upper = np.empty(len(self._upper))
        upper[self._row_place] = self._upper
        highs.add_empty_rows(self._highs, self._lower, upper)
        for batch in self._loaded:
            highs.add_columns(self._highs, batch)
        if self._optimum and self._optimum.basis:
            highs.set_basis(self._highs, self._optimum.basis)

    def _place_rows(self, first_batch: Batch | None) -> None:
        """Settle, once, the order in which HiGHS sees the rows."""
        if first_batch:
            self._row_ranks = rank_rows(self._upper, first_batch)
        else:
            self._row_ranks = np.arange(len(self._upper))
        order = np.argsort(self._row_ranks, kind="stable")
        self._row_place = np.argsort(order)

    def _place_columns(self, batch: Batch) -> Batch:
        """Note where each column goes, and return the batch as HiGHS is to see it."""
        order = order_columns(batch, self._row_ranks)
        place = np.argsort(order)
        columns_before = len(self._column_place)
        self._column_place = np.concatenate([self._column_place, columns_before + place])
        column, row, value = batch.entries
        entries = Entries(place[column], self._row_place[row], value)
        return Batch(batch.gains[order], batch.upper[order], batch.integer[order], entries.merged(len(self._upper)))

    def has_solution(self) -> bool:
        """Whether the last solve left a feasible point."""
        return bool(self._simplex or self._highs.getSolution().value_valid)

    @property
    def value(self) -> float:
        """The objective at the last solution."""
        return self._value() * self._unit + 0.0  # turns -0.0 into 0.0

    def solution(self) -> Floats:
        """The columns' values."""
        return self._solution()[self._column_place]

    def duals(self) -> Floats:
        """What one more unit of each row's upper limit is worth."""
        if not self.columns:
            return np.zeros(len(self._upper))
        return np.abs(self._duals()[self._row_place]) * self._unit  # a negative one is rounding error

    def _value(self) -> float:
        found = self._optimum or self._simplex
        return found.value if found else float(self._highs.getObjectiveValue())

    def _solution(self) -> Floats:
        found = self._optimum or self._simplex
        return found.solution if found else np.array(self._highs.getSolution().col_value, np.float64)

    def _duals(self) -> Floats:
        found = self._optimum or self._simplex
        return found.duals if found else np.array(self._highs.getSolution().row_dual, np.float64)

    def _basis(self) -> highs.Basis | None:
        found = self._optimum or self._simplex
        if found:
            return found.basis
        return highs.get_basis(self._highs) if self._highs else None
