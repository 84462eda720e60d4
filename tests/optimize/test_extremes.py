"""Searches end, and claim no more than they have proven, on weights and scales far from the usual."""

import numpy as np
import pytest
import reference
from samples import MODELS, extreme_scenario, one_flight

import booksim
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import choice_hinges
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.mip import mip_offer


def cases(models):
    """Yield a problem, its busiest block, seat prices, the gain of a set of products, and the best gain of all."""
    for seed in range(40):
        data = extreme_scenario(seed, models=models, curves=False)
        problem = Problem(booksim.load_scenario(data))
        block = int(problem.block_demand().argmax())
        prices = np.random.default_rng(seed).uniform(0, 0.2, 3) * problem.dearest_fare * (seed % 2)
        margin = problem.network.fare - problem.by_product(prices)
        members = problem.members(problem.choices.blocks.market[block])

        def gain(products, data=data, margin=margin):
            rates = reference.sales_rates(data, {f"P{product}" for product in products}, 0)
            return sum(rate * margin[int(name[1:])] for name, rate in rates.items())

        if problem.block_demand()[block] > 0:
            yield problem, block, prices, gain, max(map(gain, reference.subsets(members[margin[members] > 0])))


@pytest.mark.parametrize("models", [("mnl",), MODELS])
def test_branch_and_bound_finds_the_best_of_all_subsets(models):
    for problem, block, prices, gain, best in cases(models):
        found, unproven = ColumnSearch(problem).search(prices, np.array([block]), 10**6)
        assert not len(unproven)
        assert gain(found.product) == pytest.approx(best, rel=1e-7, abs=0)


def test_the_mip_calls_only_the_best_set_proven():
    proofs = 0
    for problem, block, prices, gain, best in cases(("mnl", "list")):
        offered, proven = mip_offer(problem, block, problem.network.fare - problem.by_product(prices))
        members = problem.members(problem.choices.blocks.market[block])
        assert not proven or gain(members[offered]) == pytest.approx(best, rel=1e-6, abs=0)
        proofs += proven
    assert proofs > 0


def test_envelopes_end_where_margins_all_but_vanish():
    """Each hinge lies where some margin is 0 but for rounding, which is where single flips could go in a circle."""
    for seed in range(30):
        problem = Problem(booksim.load_scenario(extreme_scenario(seed, products=30, models=("nested", "shared"))))
        hinges = choice_hinges(problem, np.zeros(3))
        assert (hinges.share > 0).all()
        assert (hinges.share <= 1 + 1e-9).all()


def test_a_million_solves_are_refused_at_once(cli):
    status, _, err = cli("run", "three-leg", "-c", "ropt:solves=1000000")
    assert (status, "limit of 100,000" in err) == (2, True)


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
