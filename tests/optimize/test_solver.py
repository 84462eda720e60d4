"""HiGHS's refusals are noticed, it can be interrupted, and it is left as it was found."""

import _thread
import copy
import threading

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

import booksim
from booksim import toolkit
from booksim.optimize.solver import highs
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


def entries_of(matrix):
    rows, columns = matrix.shape
    return join((np.arange(columns), np.arange(rows)[:, None], matrix))


def tied_program(rng):
    """A solved LP of small whole numbers, so that ties are many."""
    rows, columns = rng.integers(2, 15), rng.integers(2, 40)
    matrix = rng.integers(0, 3, (rows, columns)) * (rng.random((rows, columns)) < 0.5)
    matrix[rng.integers(rows, size=columns), np.arange(columns)] = 1
    gains = rng.integers(1, 6, columns).astype(float)
    program = Program(np.full(rows, 5.0), gains.max())
    program.add_columns(gains, entries_of(matrix))
    program.solve()
    return program, matrix, gains


def assert_optimal_for(limits, program, matrix, gains):
    program.set_row_upper(limits)
    program.solve()
    best = -linprog(-gains, matrix, limits).fun
    solution, duals = program.solution(), program.duals()
    assert [program.value, gains @ solution, duals @ limits] == pytest.approx([best] * 3, abs=1e-6)
    assert (matrix @ solution <= limits + 1e-6).all()
    assert (duals @ matrix >= gains - 1e-6).all()


@pytest.mark.parametrize("seed", range(10))
def test_new_limits_are_solved_for_without_highs(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    program, matrix, gains = tied_program(rng)
    monkeypatch.delattr(highs, "run")
    for turn in range(12):
        assert_optimal_for(rng.integers(0, 6, len(matrix)).astype(float), program, matrix, gains)
        if turn == 6:
            program = copy.deepcopy(program)


@pytest.mark.parametrize("seed", range(4))
def test_highs_takes_over_for_new_columns_and_from_a_spoilt_inverse(seed):
    rng = np.random.default_rng(seed)
    program, matrix, gains = tied_program(rng)
    program = copy.deepcopy(program)
    for turn in range(4):
        assert_optimal_for(rng.uniform(1, 6, len(matrix)), program, matrix, gains)
        if turn % 2:
            column = rng.uniform(0.1, 0.3, (len(matrix), 1))
            program.add_columns([5.0], entries_of(column))
            matrix, gains = np.hstack([matrix, column]), np.append(gains, 5.0)
        else:
            program._simplex._tableau.inverse[:] *= 1.01
        assert_optimal_for(rng.uniform(1, 6, len(matrix)), program, matrix, gains)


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
