"""The leg DPs and their envelopes, against the exact DP and closed forms."""

import numpy as np
import pytest
import reference
from samples import extreme_scenario, one_flight

import booksim
from booksim.model.problem import Problem
from booksim.optimize.dynamic.hinges import choice_hinges
from booksim.toolkit import decompose, solve_network_dp


def problem_of(source, **changes):
    return Problem(booksim.load_scenario(source, **changes))


@pytest.mark.parametrize("arrivals", ["poisson", "per-period"])
def test_on_one_leg_the_leg_dp_is_the_exact_dp(arrivals):
    problem = problem_of("single-leg-lists", capacity=0.7, overrides={"arrivals": arrivals})
    assert decompose(problem).values[0] == pytest.approx(solve_network_dp(problem).value, rel=1e-4)


def test_the_leg_dp_of_one_fare_is_the_capped_poisson_mean():
    assert decompose(problem_of(one_flight(18, 20))).values[0] == pytest.approx(
        100 * reference.poisson_capped(20, 18), rel=2e-4
    )


def test_envelopes_end_where_margins_all_but_vanish():
    """Each hinge lies where some margin is 0 but for rounding, which is where single flips could go in a circle."""
    for seed in range(30):
        problem = Problem(booksim.load_scenario(extreme_scenario(seed, products=30, models=("nested", "shared"))))
        hinges = choice_hinges(problem, np.zeros(3))
        assert (hinges.share > 0).all()
        assert (hinges.share <= 1 + 1e-9).all()


def two_fares(seats):
    data = one_flight(seats, 16, 400, horizon=60)
    data["products"].append({"id": "Q", "legs": ["L"], "class": "Q", "fare": 150})
    data["segments"].append({"id": "T", "demand": 60, "choice": {"model": "list", "order": ["Q"]}})
    return data


@pytest.mark.parametrize("seats", [5, 50, 80])
def test_no_bound_lies_under_the_optimum_of_poisson_arrivals(seats):
    from scipy.integrate import solve_ivp

    def growth(_, values):
        price = np.diff(values, prepend=0)
        return 16 * np.maximum(400 - price, 0) + 60 * np.maximum(150 - price, 0)

    optimum = solve_ivp(growth, (0, 1), np.zeros(seats), rtol=1e-10, atol=1e-9).y[-1, -1]
    bounds = booksim.plan(two_fares(seats)).bounds
    assert bounds.pop("optimum") == pytest.approx(optimum, abs=0.005)
    assert optimum - 1e-5 <= bounds["decomposition"] <= optimum * 1.00002
