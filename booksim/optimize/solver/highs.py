"""Call HiGHS so that no failure goes unnoticed, Ctrl-C is heard, and its other users in this process are left alone."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from booksim.errors import BooksimError
from booksim.model.arrays import Flags, Floats, Ints
from booksim.optimize.solver.batches import Batch

POLL_SECONDS = 0.05
"""How often the thread that waits for HiGHS wakes to take Ctrl-C."""
CANCEL_SECONDS = 0.5
"""How long Ctrl-C waits for HiGHS to stop. Its presolve cannot be stopped, and is then left to end by itself."""

_STATUS_OF_CODE = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
_BASIC = int(highspy.HighsBasisStatus.kBasic)
_AT_ZERO = int(highspy.HighsBasisStatus.kLower)
_AT_LIMIT = int(highspy.HighsBasisStatus.kUpper)


class Basis(NamedTuple):
    """The statuses of a basis as plain numbers, which can be copied and pickled."""

    columns: list[int]
    rows: list[int]

    @classmethod
    def of_flags(cls, columns: Flags, rows: Flags) -> "Basis":
        """The basis of the flagged columns and rows. The other columns are at 0, and the other rows at their limits."""
        return cls(np.where(columns, _BASIC, _AT_ZERO).tolist(), np.where(rows, _BASIC, _AT_LIMIT).tolist())

    def flags(self) -> Flags:
        """By column and then by row: whether it is basic."""
        is_basic: Flags = np.array(self.columns + self.rows) == _BASIC
        return is_basic


def new_solver() -> Any:
    """A silent solver on one thread, set to maximise."""
    solver = highspy.Highs()
    set_option(solver, "output_flag", False)
    set_option(solver, "threads", 1)
    check(solver.changeObjectiveSense(highspy.ObjSense.kMaximize))
    return solver


def set_option(solver: Any, name: str, value: float | str) -> None:
    """Raises BooksimError if this HiGHS has no such option."""
    if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
        raise BooksimError(f"HiGHS refused the option {name}={value}. Install another version of highspy.")


def check(status: Any) -> None:
    """Raise BooksimError if HiGHS refused a change to the model."""
    if status == highspy.HighsStatus.kError:
        raise BooksimError("HiGHS refused the model. Look for extreme fares, weights or demand in the scenario.")


def add_empty_rows(solver: Any, lower: Floats, upper: Floats) -> None:
    """Add rows with these limits. Their entries come with the columns."""
    no_indices = np.zeros(0, np.int32)
    no_values = np.zeros(0)
    check(solver.addRows(len(upper), lower, upper, len(no_values), no_indices, no_indices, no_values))


def set_row_limits(solver: Any, rows: Ints, lower: Floats, upper: Floats) -> None:
    """Replace the limits of these rows."""
    check(solver.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper))


def add_columns(solver: Any, batch: Batch) -> None:
    """Add columns of at least 0. The batch's entries must be in order of column."""
    column, row, value = batch.entries
    count = len(batch.gains)
    columns_before = solver.getNumCol()
    lower = np.zeros(count)
    first_entry = np.searchsorted(column, np.arange(count)).astype(np.int32)
    check(solver.addCols(count, batch.gains, lower, batch.upper, len(value), first_entry, row.astype(np.int32), value))
    if batch.integer.any():
        integers = (columns_before + np.flatnonzero(batch.integer)).astype(np.int32)
        kinds = np.full(len(integers), int(highspy.HighsVarType.kInteger), np.uint8)
        check(solver.changeColsIntegrality(len(integers), integers, kinds))


def get_basis(solver: Any) -> Basis | None:
    """The basis of the last solve, or None if it left none or the model has no rows."""
    basis = solver.getBasis()
    if not basis.valid:
        return None
    columns = [int(status) for status in basis.col_status]
    rows = [int(status) for status in basis.row_status]
    return Basis(columns, rows) if rows else None


def set_basis(solver: Any, saved: Basis) -> None:
    """Make the next solve start from a basis of the same model."""
    basis = highspy.HighsBasis()
    basis.col_status = [_STATUS_OF_CODE[code] for code in saved.columns]
    basis.row_status = [_STATUS_OF_CODE[code] for code in saved.rows]
    basis.valid = True
    basis.alien = False
    check(solver.setBasis(basis))


def run(solver: Any) -> Any:
    """Solve, and return the model's status.

    HiGHS keeps one pool of threads, and refuses any model that asks for another number than the first one did. So the
    pool is dropped before and after, which takes about a microsecond.
    """
    highspy.Highs.resetGlobalScheduler(True)
    status = solver.run()
    highspy.Highs.resetGlobalScheduler(True)
    if status == highspy.HighsStatus.kError:
        return highspy.HighsModelStatus.kSolveError  # the model's own status may be that of an earlier solve
    return solver.getModelStatus()


def run_interruptibly(solver: Any) -> Any:
    """Like `run`, in a thread of its own, so that this one can take Ctrl-C."""
    status = highspy.HighsModelStatus.kSolveError
    finished = threading.Event()

    def solve() -> None:
        nonlocal status
        try:
            status = run(solver)
        finally:
            finished.set()

    if not solver.HandleUserInterrupt:
        solver.HandleUserInterrupt = True
    threading.Thread(target=solve, daemon=True).start()
    try:
        while not finished.wait(POLL_SECONDS):
            pass
    except BaseException:
        solver.cancelSolve()
        finished.wait(CANCEL_SECONDS)
        raise
    return status
