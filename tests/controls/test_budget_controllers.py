"""Every controller with customers who have a budget, and what is claimed for plans on sampled rankings."""

import math

import audit
import pytest
import reference
from samples import EVERY_CONTROLLER, EVERY_UNTUNED, close_to, random_scenario, shuttle, with_budgets

import booksim
from booksim.studies.check import inspect_scenario
from booksim.studies.results.summary import remarks


def budget_scenario(seed, most_dislikes=3, **sizes):
    return with_budgets(random_scenario(seed, **sizes), seed, most_dislikes=most_dislikes)


def test_the_engines_agree_and_the_logs_are_right():
    audit.check_engines_and_logs(budget_scenario(1, realistic=True), EVERY_CONTROLLER, 2)


def test_the_engines_agree_in_a_market_that_is_searched():
    audit.check_engines_and_logs(budget_scenario(2, products=11, wide=True, seats=4), ["dcomp", "ropt"], 2)


def test_the_currency_and_names_change_nothing():
    data = budget_scenario(4, realistic=True, seats=4)
    audit.check_currency(data, EVERY_CONTROLLER, 10, 1 / 3)
    audit.check_names(data, EVERY_CONTROLLER, 10)


def test_the_order_of_rows_changes_no_mean():
    audit.check_row_order(budget_scenario(5, seats=4), EVERY_UNTUNED, 400, seed=1)


def test_without_sampling_the_optimum_is_that_of_a_plain_recursion():
    data = budget_scenario(2, most_dislikes=1, products=5, seats=2, horizon=12, wide=True)
    plan = booksim.plan(data)
    assert plan.bound_exact
    assert not plan.approximate
    assert plan.bounds["optimum"] == pytest.approx(reference.optimum(data), rel=1e-5)
    assert close_to(booksim.run(data, "exact", replications=4000, workers=1).revenues("exact"), plan.bounds["optimum"])


def test_sampled_rankings_give_an_estimate_and_no_bound():
    data = shuttle(fares=[("Y", 200), ("M", 150), ("Q", 100)], demand=20, seats=8, budget=2, restrictions=0.5)
    data["classes"] = {"M": {"restrictions": ["fee"]}, "Q": {"restrictions": ["fee", "stay"]}}
    plan = booksim.plan(data)
    assert (plan.bound, plan.bound_exact, plan.bounds, plan.approximate) == (None, False, {}, True)
    assert plan.planned_revenue == pytest.approx(8 * 200)

    result = booksim.compare(data, ["exact", "auto"], replications=2, workers=1)
    assert result.bound is None
    assert sum("a sample of the customers with a budget" in remark for remark in remarks(result)) == 3


def test_fare_adjustment_closes_the_fares_that_lose_more_than_they_bring():
    data = shuttle(fares=[("Y", 400), ("M", 250), ("Q", 100)], budget=3)
    result = booksim.run(data, "emsr-b:adjust=true", replications=200, workers=1)
    assert close_to(result.replications["revenue"], 100 * 250 * 0.5 ** (1.5 / 2))


def test_pcmip_finds_the_monopoly_price():
    data = shuttle(budget=2.5)
    data["fares"][0]["price_range"] = [50, 1000]
    result = booksim.run(data, "pcmip", replications=200, workers=1)
    price = 100 * 1.5 / math.log(2)
    totals = result.replications[["revenue", "bookings"]].sum()
    assert totals["revenue"] / totals["bookings"] == pytest.approx(price, rel=1e-4)
    assert close_to(result.replications["bookings"], 100 * 0.5 ** ((price / 100 - 1) / 1.5))


def test_check_tells_of_fares_beyond_the_budgets():
    data = shuttle(fares=[("Y", 200), ("Q", 100)], seats=100, budget=1)
    warnings = inspect_scenario(booksim.load_scenario(data)).warnings
    assert warnings == ["No budget reaches the fare of these products: F0:Y."]

    data = shuttle(budget=1.6)
    data["demand"][0]["reference_fare"] = 10
    warnings = inspect_scenario(booksim.load_scenario(data)).warnings
    assert any("check reference_fare in: A-B:all" in warning for warning in warnings)
