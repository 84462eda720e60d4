"""The CDLP and PA-Lin, against published figures and the LP over all subsets."""

import numpy as np
import pytest
import reference
from samples import MODELS, random_scenario

import booksim
from booksim.model.problem import Problem
from booksim.optimize.offer_sets import column_search
from booksim.optimize.programs.cdlp import CdlpModel
from booksim.studies.reproduce import Papers, published_cells
from booksim.toolkit import LinearListModel, preference_lists, solve_cdlp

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
    papers = Papers.load()
    cells = [cell for cell in published_cells() if cell["method"] == "bound"]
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
