"""Plans and bounds for segments with a standard deviation, against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import booksim
from booksim import load_scenario, toolkit
from booksim.model.problem import Problem


def flight(seats, fares, segments, **settings):
    """One leg with a product for each fare: C0, C1 and so on. A segment is its mean, its sd and its choice."""
    return {
        "horizon": 60,
        "legs": [{"id": "F", "from": "A", "to": "B", "capacity": seats}],
        "products": [{"id": f"C{n}", "legs": ["F"], "class": f"C{n}", "fare": fare} for n, fare in enumerate(fares)],
        "segments": [
            {"id": f"S{n}", "demand": mean, "sd": sd, "choice": choice} for n, (mean, sd, choice) in enumerate(segments)
        ],
        **settings,
    }


def wants(*products):
    return {"model": "list", "order": list(products)}


def problem_of(data):
    return Problem(load_scenario(data))


def negative_binomial(mean, variance):
    return stats.nbinom(mean**2 / (variance - mean), mean / variance)


def normal_protection(mean, variance, fare_ratio):
    return round(stats.norm(mean, math.sqrt(variance)).isf(fare_ratio))


def test_emsr_b_and_davn_protect_the_textbooks_seats():
    demand = [(17.3, 5.8), (45.1, 15), (39.6, 13.2), (34, 11.3)]
    segments = [(mean, sd, wants(f"C{n}")) for n, (mean, sd) in enumerate(demand)]
    problem = problem_of(flight(130, [1050, 567, 534, 520], segments))
    for nesting in (
        toolkit.class_nesting(problem, [0]),
        toolkit.class_nesting(problem, [0], adjust=True),
        toolkit.virtual_nesting(problem, [0], np.zeros(1), 10),
    ):
        assert nesting.protected.tolist() == [[0, 17, 51, 83]]


@pytest.mark.parametrize("uncertainty", [{}, {"network": 0.2, "market": 0.3}])
def test_a_segment_that_is_split_over_classes_varies_as_one_at_every_review(uncertainty):
    logit = {"model": "mnl", "weights": {"C0": 1, "C1": 2}, "no_purchase": 1}
    segments = [(400, 150, logit), (90, 40, wants("C1")), (500, None, wants("C2"))]
    data = flight(999, [900, 600, 100], segments, uncertainty=uncertainty)
    protected = toolkit.class_nesting(problem_of(data), [0, 40]).protected
    first_variance = (150**2 - 400) / 400**2
    second_variance = (40**2 - 90) / 90**2
    network = 1 + uncertainty.get("network", 0) ** 2
    market = 1 + uncertainty.get("market", 0) ** 2
    concentration = (390**2 + 500**2) / 890**2  # of the leg's two markets, which is taken for each class's
    shared = network - 1 + network * (market - 1) * concentration
    for levels, to_come in zip(protected, [1, 1 / 3], strict=True):
        for level, first, second, fare_ratio in [(levels[1], 100, 0, 6 / 9), (levels[2], 300, 90, 390 / 2640)]:
            mean = (first + second) * to_come
            own = (first_variance * first**2 + second_variance * second**2) * to_come**2
            assert level == normal_protection(mean, mean + shared * mean**2 + network * market * own, fare_ratio)


def test_a_connection_brings_its_variance_to_each_leg():
    data = flight(500, [1000, 100], [(100, 40, wants("C0")), (300, None, wants("C1"))])
    data["legs"] = [
        data["legs"][0] | {"distance": 1},
        {"id": "G", "from": "B", "to": "C", "capacity": 500, "distance": 1},
    ]
    data["products"][0]["legs"] = ["F", "G"]
    data["products"].append({"id": "local", "legs": ["G"], "class": "C1", "fare": 200})
    protected = toolkit.class_nesting(problem_of(data), [0]).protected
    assert protected.tolist() == [[0, normal_protection(100, 40**2, 0.2), 0, normal_protection(100, 40**2, 0.4)]]


def test_adjusted_fares_take_the_variance_of_those_who_would_buy_up():
    buys_up = wants("C1", "C0") | {"stay": [0.25]}
    problem = problem_of(flight(500, [1000, 400], [(200, 80, buys_up)]))
    marginal_fare = (200 * 400 - 50 * 1000) / 150
    expected = normal_protection(50, 50 + (80**2 - 200) / 4**2, marginal_fare / 1000)
    assert toolkit.class_nesting(problem, [0], adjust=True).protected.tolist() == [[0, expected]]


def test_the_allocation_models_follow_littlewoods_rule():
    data = flight(100, [1000, 200], [(30, 20, wants("C0")), (5000, None, wants("C1"))])
    problem = problem_of(data)
    lists = toolkit.preference_lists(problem)
    protected = negative_binomial(30, 20**2).isf(200 / 1000)
    assert protected > stats.poisson(30).isf(200 / 1000) + 5
    for seats in (
        toolkit.littlewood_seats(problem, problem.open_demand()),
        toolkit.pnlp_seats(problem, problem.open_demand()),
        toolkit.simple_stochastic_seats(problem, lists),
    ):
        assert seats == pytest.approx([protected, 100 - protected])
    sampled, _ = toolkit.stochastic_seats(problem, lists, samples=51)
    assert sampled[0] == pytest.approx(protected, abs=1)


def test_littlewoods_rule_pools_products_with_one_fare():
    either = {"model": "mnl", "weights": {"C0": 1, "C1": 1}, "no_purchase": 0}
    problem = problem_of(flight(200, [1000, 1000, 200], [(40, 25, either), (10, None, wants("C1"))]))
    seats = toolkit.littlewood_seats(problem, problem.open_demand())
    assert seats[:2].sum() == pytest.approx(negative_binomial(50, 25**2 + 10).isf(200 / 1000))


@pytest.mark.parametrize("model", ["pnlp", "littlewood"])
def test_inflated_demand_varies_as_the_segment_that_it_comes_from(model):
    segments = [(60, 40, wants("C1", "C0") | {"stay": [0.5]}), (5, None, wants("C0")), (5000, None, wants("C1"))]
    result = booksim.run(flight(100, [1000, 200], segments), f"allocation:model={model},inflate=true", replications=1)
    (plan,) = result.events(event="resolve")["detail"]
    protected = negative_binomial(35, 35 + (40**2 - 60) / 2**2).isf(200 / 1000)
    assert json.loads(plan)["allocations"]["C0"] == protected


def test_only_the_cdlp_is_a_bound_and_the_exact_dp_claims_no_optimum():
    data = flight(10, [300, 100], [(6, 5, wants("C0")), (9, None, wants("C1"))])
    assert list(booksim.plan(data).bounds) == ["cdlp"]
    for controller in booksim.compare(data, ["exact", "auto:revise=false"], replications=2).manifest.controllers:
        assert "ignores uncertainty and sd" in " ".join(controller.notes)


class Learner(booksim.Controller):
    """Opens only the dear fare at first, and the cheap one too if few have bought by a tenth of the horizon."""

    def prepare(self, problem):
        self.review_times = [0, 6]

    def review(self, state):
        self.is_quiet = 1000 - state.seats[0] < 5

    def offer(self, state):
        return ["C0", "C1"] if state.time > 6 and self.is_quiet else ["C0"]


def test_no_bound_is_claimed_where_learning_the_mix_of_segments_beats_the_cdlp():
    data = flight(1000, [200, 100], [(50, 60, wants("C1", "C0")), (50, None, wants("C1"))])
    plan = booksim.plan(data)
    result = booksim.run(data, Learner(), replications=1000, workers=1)
    revenue = result.replications["revenue"]
    assert revenue.mean() - 3 * revenue.sem() > plan.planned_revenue
    assert (plan.bound, plan.bounds, result.bound) == (None, {}, None)


def test_the_cdlp_stays_a_bound_where_a_markets_segments_choose_alike():
    data = flight(1000, [300, 100], [(50, 60, wants("C1", "C0")), (50, 20, wants("C1", "C0"))])
    assert booksim.plan(data).bound == pytest.approx(100 * 300)
