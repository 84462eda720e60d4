"""The CDLP, the searches for offer sets and the DPs, against published figures and brute force."""

import numpy as np
import pytest
import reference
from samples import MODELS, close_to, one_flight, random_scenario

import booksim
from booksim.model.problem import Problem
from booksim.optimize.dynamic.bounds import decomposition_bound
from booksim.optimize.dynamic.lagrangian import lagrangian_bound
from booksim.optimize.offer_sets import column_search
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.mip import mip_offer
from booksim.optimize.offer_sets.randomised import boltzmann_search, genetic_search
from booksim.optimize.programs.cdlp import CdlpModel
from booksim.studies.reproduce import Papers, published_cells
from booksim.toolkit import LinearListModel, decompose, preference_lists, solve_cdlp, solve_network_dp

KNOWN_BOUNDS = {
    "parallel-flights": 79_155.65,
    "small-network": 281_966.68,
    "hub-and-spoke": 187_270.47,
    "small-network-nested": 270_072.24,
    "railroad": 215_927.03,
    "three-leg": 10_663.69,
    "single-leg-lists": 8_250,
    "parallel-flights-lists": 83_410,
    "small-network-lists": 268_375,
}


def problem_of(source, **changes):
    return Problem(booksim.load_scenario(source, **changes))


@pytest.mark.parametrize(("name", "bound"), KNOWN_BOUNDS.items())
@pytest.mark.parametrize("listed", [True, False])
def test_known_bounds(name, bound, listed):
    assert CdlpModel(problem_of(name), listed).value == pytest.approx(bound, abs=0.006)


def test_every_published_bound_to_the_unit():
    papers, cells = Papers.load(), [cell for cell in published_cells() if cell["method"] == "bound"]
    assert len(cells) == 47
    for cell in cells:
        assert solve_cdlp(Problem(papers.scenario(cell))).value == pytest.approx(cell["published"], abs=1)


def test_pa_lin_tells_segments_apart():
    problem = problem_of("parallel-flights-lists")
    assert LinearListModel(problem, preference_lists(problem)).value == pytest.approx(84_160, abs=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_cdlp_equals_the_lp_over_all_subsets_with_curves_and_fare_rules(seed):
    data = random_scenario(seed, seats=4)
    assert solve_cdlp(problem_of(data)).value == pytest.approx(reference.cdlp(data, slices=4))


@pytest.mark.parametrize("models", [("mnl",), ("list",), ("nested",), ("shared",), MODELS])
@pytest.mark.parametrize("seed", range(3))
def test_column_generation_equals_enumeration(models, seed):
    data = random_scenario(seed, products=10, models=models, curves=False, wide=True)
    model = solve_cdlp(problem_of(data))
    assert model.found
    assert model.exact
    assert model.value == pytest.approx(reference.cdlp(data), rel=1e-6)


def best_gain(data, margins):
    def gain(offered):
        return sum(rate * margins[name] for name, rate in reference.sales_rates(data, offered, 0).items())

    return gain, max(map(gain, reference.subsets([name for name, margin in margins.items() if margin > 0])))


@pytest.mark.parametrize("models", [("mnl",), ("list",), ("mnl", "list"), ("nested",), ("shared",), MODELS])
def test_exact_searches_find_the_best_of_all_subsets(models):
    for seed in range(25):
        data = random_scenario(seed, products=9, models=models, segments=1 + seed % 5, curves=False, wide=True)
        problem, prices = problem_of(data), np.random.default_rng(seed).uniform(0, 150, 3)
        margin = problem.network.fare - problem.by_product(prices)
        gain, best = best_gain(data, dict(zip(problem.product_ids, margin, strict=True)))
        block = int(problem.block_demand().argmax())
        found, unproven = ColumnSearch(problem).search(prices, np.array([block]), 10**6)
        assert not len(unproven)
        assert gain({problem.product_ids[product] for product in found.product}) == pytest.approx(best)
        if set(models) <= {"mnl", "list"} and seed < 12:
            flags, proven = mip_offer(problem, block, margin)
            assert proven
            assert gain(
                {
                    problem.product_ids[product]
                    for product in problem.members(problem.choices.blocks.market[block])[flags]
                }
            ) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_randomised_searches_against_enumeration(seed):
    data = random_scenario(seed, products=9, models=("nested", "shared"), curves=False, wide=True)
    fares = {item["id"]: item["fare"] for item in data["products"]}
    gain, best = best_gain(data, fares)

    def of_flags(flags):
        return gain({name for name, flag in zip(fares, flags, strict=True) if flag})

    start = np.arange(9) == np.argmin(list(fares.values()))
    assert of_flags(genetic_search(of_flags, start, np.random.default_rng(0))) == pytest.approx(best)
    assert of_flags(boltzmann_search(of_flags, start, np.random.default_rng(0))) >= 0.97 * best


@pytest.mark.parametrize(("models", "exact"), [(("mnl", "list"), True), (("shared",), False)])
def test_without_branching_only_the_mip_proves_a_bound(monkeypatch, models, exact):
    monkeypatch.setattr(column_search, "BRANCH_NODES", 0)
    data = random_scenario(1, products=10, models=models, curves=False, wide=True)
    plan = booksim.plan(data)
    assert plan.bound == pytest.approx(reference.cdlp(data), rel=1e-6)
    assert plan.bound_exact == exact
    assert bool(plan.bounds) == exact


def test_a_market_of_forty_products_plans_and_simulates():
    data = random_scenario(2, products=40, seats=60, horizon=600, models=("mnl", "nested", "list"), wide=True)
    result = booksim.compare(data, ["fcfs", "cdlp", "dcomp"], replications=60)
    assert result.manifest.bound_exact
    assert result.summary["share_of_bound"].between(0.4, 1).all()
    assert result.summary["share_of_bound"][2] > 0.95


def test_a_re_solve_equals_a_fresh_solve_of_what_is_left():
    model = CdlpModel(problem_of("parallel-flights"))
    model.resolve(np.array([10, 0, 25]), 180.0)
    left = {"horizon": 120, "legs.L1.capacity": 10, "legs.L2.capacity": 0, "legs.L3.capacity": 25}
    assert model.value == pytest.approx(
        reference.cdlp(booksim.load_scenario("parallel-flights", overrides=left).to_dict())
    )


@pytest.mark.parametrize(("capacity", "value"), [(1, 78_330.8), (0.6, 56_542.8)])
def test_known_optima(capacity, value):
    assert solve_network_dp(problem_of("parallel-flights", capacity=capacity)).value == pytest.approx(value, abs=0.06)


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_exact_equals_brute_force_and_lies_under_every_bound(seed):
    data = random_scenario(seed, products=5, seats=2, horizon=12)
    problem, best = problem_of(data), reference.optimum(data)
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


@pytest.mark.parametrize("arrivals", ["poisson", "per-period"])
def test_on_one_leg_the_leg_dp_is_the_exact_dp(arrivals):
    problem = problem_of("single-leg-lists", capacity=0.7, overrides={"arrivals": arrivals})
    assert decompose(problem).values[0] == pytest.approx(solve_network_dp(problem).value, rel=1e-4)


def test_the_leg_dp_of_one_fare_is_the_capped_poisson_mean():
    assert decompose(problem_of(one_flight(18, 20))).values[0] == pytest.approx(
        100 * reference.poisson_capped(20, 18), rel=2e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_policy_earns_its_value(seed):
    data = random_scenario(seed, seats=5)
    assert close_to(
        booksim.run(data, "exact", replications=20_000).revenues("exact"), solve_network_dp(problem_of(data)).value
    )
