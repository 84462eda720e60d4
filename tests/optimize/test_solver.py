"""HiGHS's refusals are noticed, it can be interrupted, and it is left as it was found."""

import _thread
import threading

import highspy
import numpy as np
import pytest

import booksim
from booksim import toolkit
from booksim.optimize.solver.matrix import join
from booksim.optimize.solver.program import Program


@pytest.fixture
def problem():
    return toolkit.Problem(booksim.load_scenario("parallel-flights"))


def test_a_limit_that_highs_refuses_is_an_error():
    program = Program([1.0], 1.0)
    program.add_columns([1.0], join((0, 0, 1.0)))
    program.solve()
    with pytest.raises(booksim.BooksimError, match="refused"):
        program.set_row_upper(np.array([np.nan]))


def test_a_users_own_model_on_four_threads_runs_before_and_after(problem):
    def own_optimum():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 4)
        own.maximize(own.addVariable(0, 7) + 0)
        return own.getModelStatus(), own.getObjectiveValue()

    for _ in range(2):
        assert toolkit.CdlpModel(problem).value == pytest.approx(79_155.65, abs=0.01)
        assert own_optimum() == (highspy.HighsModelStatus.kOptimal, 7)


def test_ctrl_c_ends_a_mip_that_would_run_for_hours():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (250, 30)).astype(float)
    program = Program(weights.sum(axis=0) / 4, 1.0)
    entries = join((np.arange(250)[:, None], np.arange(30), weights))
    program.add_columns(weights.mean(axis=1) + rng.uniform(0, 50, 250), entries, 1.0, integer=True)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        program.solve(mip_rel_gap=0.0)
