"""Bad arguments are refused before they reach HiGHS, and no controller can change another's program."""

import numpy as np
import pytest

import booksim
from booksim import toolkit


@pytest.fixture
def problem():
    return toolkit.Problem(booksim.load_scenario("parallel-flights"))


@pytest.mark.parametrize("model", [toolkit.DlpModel, toolkit.CdlpModel])
@pytest.mark.parametrize(
    ("seats", "time", "words"),
    [
        ([1, np.nan, 3], 0, r"seats\[1\] is nan"),
        ([1, 2], 0, "one number for each leg, 3 in all"),
        (np.array([7]), 0, "one number for each leg"),
        ([1, 2, 3], np.nan, "time is nan"),
    ],
)
def test_a_re_solve_refuses_bad_seats_and_times(problem, model, seats, time, words):
    with pytest.raises(ValueError, match=words):
        model(problem).resolve(seats, time)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda problem: toolkit.DlpModel(problem, np.ones(3)), "each product, 6 in all"),
        (lambda problem: toolkit.pnlp_seats(problem, np.full(6, -1.0)), "at least 0"),
        (lambda problem: toolkit.prices_at(toolkit.fixed_prices(np.ones(1)), problem.seats, 0), "each leg, 1 in all"),
        (lambda problem: toolkit.independent_hinges(problem, np.ones(6)), "each leg, 3 in all"),
    ],
)
def test_the_toolkit_refuses_arrays_of_the_wrong_kind(problem, call, words):
    with pytest.raises(ValueError, match=words):
        call(problem)


def test_a_million_solves_are_refused_at_once(cli):
    status, _, err = cli("run", "three-leg", "-c", "ropt:solves=1000000")
    assert (status, "limit of 100,000" in err) == (2, True)


def test_a_change_to_one_controllers_cdlp_reaches_no_other(problem):
    own = toolkit.solve_cdlp(problem)
    prices = own.seat_prices.copy()
    own.seat_prices *= 2
    own.resolve(np.array([1, 1, 1]), 100.0)
    other = toolkit.solve_cdlp(problem)
    assert (other.value, other.seat_prices.tolist()) == (pytest.approx(79_155.65, abs=0.01), prices.tolist())
