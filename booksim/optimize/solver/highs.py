"""Call HiGHS so that no failure goes unnoticed, Ctrl-C is heard, and its other users in this process are left alone."""

import threading
from typing import Any

import highspy

from booksim.errors import BooksimError

POLL_SECONDS = 0.05
CANCEL_SECONDS = 0.5
"""How long Ctrl-C waits for HiGHS to stop. Its presolve cannot be stopped, and is then left to end by itself."""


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
    statuses = [highspy.HighsModelStatus.kSolveError]
    finished = threading.Event()

    def solve() -> None:
        try:
            statuses.append(run(solver))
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
    return statuses[-1]
