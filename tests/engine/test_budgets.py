"""Customers with a budget, against closed forms and a plain simulation."""

import math

import numpy as np
import pytest
from samples import close_to, shuttle
from scipy.stats import norm

import booksim
from booksim import load_scenario
from booksim.toolkit import Problem

FARES = (("Y", 200), ("M", 150), ("Q", 100))


def sales(scenario, controller="fcfs", replications=300):
    """By product, the share of customers who bought it, and then the number of customers."""
    result = booksim.run(scenario, controller, replications=replications, workers=1)
    customers = result.replications["customers"].sum()
    return result.products.set_index("product")["bookings"] * replications / customers, customers


@pytest.mark.parametrize(("fares", "buyers"), [(0.9, 100), (1, 100), (1.6, 50), (2.2, 25)])
def test_half_would_pay_the_budget(fares, buyers):
    result = booksim.run(load_scenario(shuttle(budget=1.6), fares=fares), "fcfs", replications=300, workers=1)
    assert close_to(result.replications["bookings"], buyers)


def test_a_demand_row_may_give_the_reference_fare():
    data = shuttle(fares=[("Y", 160)], budget=1.6)
    data["demand"][0]["reference_fare"] = 100
    assert sales(data)[0]["F0:Y"] == pytest.approx(0.5, abs=0.012)


def test_a_budget_of_one_pays_the_reference_fare_and_no_more():
    assert sales(shuttle(budget=1))[0].sum() == pytest.approx(1)
    assert sales(load_scenario(shuttle(budget=1), fares=1.001))[0].sum() == 0


def test_a_restriction_sends_those_who_can_pay_to_the_dearer_fare():
    data = shuttle(fares=[("Y", 150), ("Q", 100)], budget=1.5, restrictions={"stay": 0.6}, spread=0.4)
    data["classes"] = {"Q": {"restrictions": ["stay"]}}
    minds_enough = norm.sf((0.5 / 0.6 - 1) / 0.4)
    shares, _ = sales(data)
    assert shares["F0:Y"] == pytest.approx(0.5 * minds_enough, abs=0.012)
    assert shares.sum() == pytest.approx(1)


def test_ties_fall_evenly():
    shares, _ = sales(shuttle(flights=3, budget=2))
    assert shares.to_numpy() == pytest.approx(1 / 3, abs=0.012)


def plain_shares(choice, fares, offered, customers=200_000):
    """The definition, written out."""
    rng = np.random.default_rng(0)
    reference = choice.reference_fare
    most = reference * (1 + (choice.budget - 1) * rng.exponential(size=customers) / math.log(2))
    total = np.array([[fares[name]] for name in offered]) + 1e-7 * rng.random((len(offered), customers))
    for costs in choice.costs.values():
        factor = np.maximum(0, 1 + choice.spread * rng.normal(size=customers))
        total += np.outer([costs.get(name, 0) * reference for name in offered], factor)
    total[np.array([fares[name] for name in offered])[:, None] > most] = np.inf
    chosen = total.argmin(axis=0)[np.isfinite(total.min(axis=0))]
    return dict(zip(offered, np.bincount(chosen, minlength=len(offered)) / customers, strict=True))


def fenced(spread):
    tastes = {"restrictions": {"fee": 0.45, "stay": 0.6}, "time_of_day": 0.05, "preferred_times": ["08:00"]}
    data = shuttle(flights=3, fares=FARES, budget=1.8, spread=spread, **tastes)
    data["legs"][2] |= {"departs": "10:00", "arrives": "11:00"}
    data["classes"] = {"M": {"restrictions": ["fee"]}, "Q": {"restrictions": ["fee", "stay"]}}
    return load_scenario(data)


@pytest.mark.parametrize("spread", [0, 0.3, 1.5])
@pytest.mark.parametrize("closed", [(), ("F0:Q", "F1:Q", "F0:M"), ("F0:Y", "F1:Y", "F0:Q", "F1:M", "F2:Q")])
def test_the_engine_and_the_planners_agree_with_the_definition(spread, closed):
    scenario = fenced(spread)
    fares = {product.id: product.fare for product in scenario.products}
    offered = [name for name in fares if name not in closed]
    expected = plain_shares(scenario.segments[0].choice, fares, offered)

    simulated, customers = sales(load_scenario(scenario, drop=[f"products.{name}" for name in closed]))
    problem = Problem(scenario)
    planned = problem.option_shares(np.isin(problem.product_ids, offered))
    for name, share in expected.items():
        assert simulated[name] == pytest.approx(share, abs=5 * math.sqrt(share / customers) + 1e-3)
        assert planned[problem.product_number[name]] == pytest.approx(share, abs=0.025)
    assert planned.sum() == pytest.approx(sum(expected.values()), abs=0.004)


def test_a_price_above_the_fare_is_held_against_the_budget():
    class Dearer(booksim.Controller):
        sets_prices = True

        def offer(self, state):
            return {"F0:Y": 160}

    data = shuttle(budget=1.6)
    data["fares"][0]["price_range"] = [100, 200]
    assert sales(data, Dearer(), replications=60)[0]["F0:Y"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("tastes", "message"),
    [
        ({"budget": 1.5, "price": 1}, "'price' has no meaning for customers with a budget"),
        ({"budget": 0.5}, "budget: expected a number of at least 1"),
        ({"price": 1, "elsewhere": 0.1, "spread": 0.2}, "'spread' has no meaning without 'budget'"),
        ({"price": 1}, "the key 'elsewhere' is missing"),
    ],
)
def test_a_type_has_one_model(tastes, message):
    with pytest.raises(booksim.InputError, match=message):
        load_scenario(shuttle(**tastes))
