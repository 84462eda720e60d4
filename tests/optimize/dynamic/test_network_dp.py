"""The exact DP, against published figures, brute force and simulation."""

import pytest
import reference
from samples import close_to, random_scenario

import booksim
from booksim.model.problem import Problem
from booksim.optimize.dynamic.bounds import decomposition_bound
from booksim.optimize.dynamic.lagrangian import lagrangian_bound
from booksim.toolkit import solve_cdlp, solve_network_dp


def problem_of(source, **changes):
    return Problem(booksim.load_scenario(source, **changes))


@pytest.mark.parametrize(("capacity", "value"), [(1, 78_330.8), (0.6, 56_542.8)])
def test_known_optima(capacity, value):
    assert solve_network_dp(problem_of("parallel-flights", capacity=capacity)).value == pytest.approx(value, abs=0.06)


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_exact_equals_brute_force_and_lies_under_every_bound(seed):
    data = random_scenario(seed, products=5, seats=2, horizon=12)
    problem = problem_of(data)
    best = reference.optimum(data)
    assert solve_network_dp(problem).value == pytest.approx(best, rel=1e-6)
    assert best * (1 - 1e-6) <= decomposition_bound(problem) <= solve_cdlp(problem).value + 1e-6
    assert best * (1 - 1e-6) <= lagrangian_bound(problem) <= solve_cdlp(problem).value * 1.001


def test_exact_with_poisson_arrivals_is_the_limit_of_small_steps():
    data = random_scenario(1, products=4, seats=2, horizon=8)
    coarse, fine = (reference.optimum(data, steps) for steps in (10, 20))
    assert solve_network_dp(problem_of(data)).value == pytest.approx(2 * fine - coarse, rel=2e-4)


def test_exact_searches_a_market_too_large_to_list():
    data = random_scenario(0, products=11, seats=1, horizon=3, curves=False, wide=True)
    data["legs"] = [leg | {"capacity": 1} for leg in data["legs"]]
    problem = problem_of(data)
    assert len(problem.members(0)) == 11
    assert solve_network_dp(problem).value == pytest.approx(reference.optimum(data))


def test_exact_refuses_a_large_network():
    with pytest.raises(booksim.InputError, match=r"does not fit.*combinations"):
        booksim.run("small-network", "exact")


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_policy_earns_its_value(seed):
    data = random_scenario(seed, seats=5)
    assert close_to(
        booksim.run(data, "exact", replications=20_000).revenues("exact"), solve_network_dp(problem_of(data)).value
    )
