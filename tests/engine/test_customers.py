"""Simulated customers against closed forms."""

import json
import math

import numpy as np
import pytest
import reference
from samples import MODELS, close_to, one_flight, random_choice, random_scenario

import booksim
from booksim.control.knowledge import without_nests
from booksim.engine.customers.randomness import normal, uniform
from booksim.jit import kernel
from booksim.model.problem import Problem
from booksim.toolkit import Slot, Timetable

NAMES = [f"P{number}" for number in range(6)]


class Fixed(booksim.Controller):
    def __init__(self, offered, prices=None):
        self.offered, self.prices, self.sets_prices = offered, prices, prices is not None

    def prepare(self, problem):
        products = np.array([problem.product_number[name] for name in self.offered], int)
        self.rule = Timetable.of(
            problem, [Slot(0, problem.horizon, products, self.prices and np.array(self.prices, float))]
        )


def market(choice):
    data = one_flight(seats=10**6, demand=1000)
    data["products"] = [
        {"id": name, "legs": ["L"], "class": "Y", "fare": 100, "price_range": [0, 500]} for name in NAMES
    ]
    data["segments"][0]["choice"] = choice
    return data


def assert_shares(data, controller, expected):
    result = booksim.run(data, controller, replications=60)
    customers = result.replications["customers"].sum()
    for row in result.products.to_dict("records"):
        share = expected.get(row["product"], 0)
        assert row["bookings"] * 60 / customers == pytest.approx(
            share, abs=4.5 * math.sqrt(max(share * (1 - share), 0) / customers) + 1e-9
        )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_choice_shares_match_the_closed_form(model, seed):
    rng = np.random.default_rng(seed)
    choice, offered = random_choice(rng, NAMES, model), [name for name in NAMES if rng.random() < 0.55]
    expected = reference.shares(choice, offered)
    assert_shares(market(choice), Fixed(offered), expected)
    planned = Problem(booksim.load_scenario(market(choice))).sales(0, np.isin(NAMES, offered))
    assert planned == pytest.approx([expected.get(name, 0) for name in NAMES])


@pytest.mark.parametrize("model", ["mnl", "nested", "shared"])
def test_customers_respond_to_prices(model):
    choice, prices = random_choice(np.random.default_rng(3), NAMES, model) | {"no_purchase": 8}, [20, 100, 260]
    shifted = booksim.load_scenario(market(choice)).to_dict()["segments"][0]["choice"]
    for nest in shifted.get("nests", [shifted]):
        for name, price in zip(NAMES, prices, strict=False):
            if name in nest["weights"]:
                nest["weights"][name] *= math.exp(-0.01 * (price - 100))
    assert_shares(
        market(choice | {"price_sensitivity": 0.01}), Fixed(NAMES[:3], prices), reference.shares(shifted, NAMES[:3])
    )


def test_tiny_scales_and_huge_utilities_do_not_overflow():
    nests = [
        {"scale": 0.001, "utilities": {"P0": 903, "P1": 901, "P2": 900}},
        {"scale": 0.001, "utilities": dict.fromkeys(NAMES[3:], 901)},
    ]
    data = market({"model": "nested", "no_purchase": 901, "nests": nests})
    assert_shares(data, Fixed(["P1", "P2", "P3"]), {"P1": 1 / 3, "P3": 1 / 3})
    assert Problem(booksim.load_scenario(data)).sales(0, np.isin(NAMES, ["P1", "P2", "P3"])) == pytest.approx(
        [0, 1 / 3, 0, 1 / 3, 0, 0]
    )


def test_poisson_and_per_period_counts_have_their_variances():
    poisson, periods = (
        booksim.run(one_flight(demand=50, arrivals=kind), "fcfs", replications=6000).replications["customers"]
        for kind in ("poisson", "per-period")
    )
    assert close_to(poisson, 50)
    assert close_to(periods, 50)
    assert (poisson.var(), periods.var()) == pytest.approx((50, 25), rel=0.07)


@pytest.mark.parametrize("arrivals", ["poisson", "per-period"])
@pytest.mark.parametrize("curve", [[1, 0, 3], {80: 0.25, 40: 0.25}, "mine"])
def test_arrivals_follow_the_curve(arrivals, curve):
    data = one_flight(999, 40, segment={"curve": curve}, horizon=120, arrivals=arrivals, curves={"mine": [2, 0, 6]})
    pace = booksim.run(data, "fcfs", replications=2000).table("pace")["bookings"]
    assert pace.to_numpy().reshape(3, -1).sum(axis=1) == pytest.approx([10, 0, 30], rel=0.025)


def test_uncertain_demand_has_the_variance_of_its_gamma_factors():
    data = one_flight(demand=100, uncertainty={"network": 0.2, "market": 0.3})
    data["products"].append(data["products"][0] | {"id": "Q"})
    data["segments"].append({"id": "T", "demand": 100, "choice": {"model": "list", "order": ["Q"]}})
    customers = booksim.run(data, "fcfs", replications=8000).replications["customers"]
    assert close_to(customers, 200)
    assert customers.var() == pytest.approx(200 + 200**2 * (1.04 * (1 + 0.09 / 2) - 1), rel=0.07)


def test_revenue_of_one_flight_is_the_capped_poisson_mean():
    revenue = booksim.run(one_flight(18, 20), "fcfs", replications=4000).replications["revenue"]
    assert close_to(revenue, 100 * reference.poisson_capped(20, 18))


def test_every_controller_meets_the_same_customers_whatever_the_line_up():
    together = booksim.compare("small-network-nested", ["fcfs", "cdlp:order=random"], replications=3, seed=7)
    alone = booksim.run("small-network-nested", "cdlp:order=random", replications=2, seed=7)
    first, second = (
        together.events(name, 1, event="arrival").drop(columns="controller") for name in together.controllers
    )
    assert first.equals(second)
    assert set(first["nest"].dropna()) == {"1", "2"}
    assert list(alone.revenues("cdlp")) == list(together.revenues("cdlp")[:2])
    assert list(
        booksim.run("small-network-nested", "cdlp:order=random", replications=2, seed=8).revenues("cdlp")
    ) != list(alone.revenues("cdlp"))


def test_the_order_of_a_files_keys_changes_nothing():
    data = random_scenario(1)
    first, second = (
        booksim.run(own, "fcfs", replications=5) for own in (data, json.loads(json.dumps(data, sort_keys=True)))
    )
    assert first.replications.equals(second.replications)


def test_normal_draws_are_box_and_mullers_to_the_last_digits():
    @kernel
    def draw(key, out):
        for counter in range(len(out)):
            out[counter, 0] = normal(key, counter)
            out[counter, 1] = uniform(key, counter)

    out = np.zeros((5000, 2))
    draw(np.uint64(7), out)
    expected = np.sqrt(-2 * np.log(out[:-1, 1])) * np.cos(2 * np.pi * out[1:, 1])
    assert out[:-1, 0] == pytest.approx(expected, abs=1e-14)


def test_a_planner_without_nests_still_loses_customers_to_what_they_hold_elsewhere():
    nests = [{"scale": 0.5, "weights": {"P0": 2.0}, "elsewhere": math.log(3)}, {"scale": 0.5, "weights": {"P1": 4.0}}]
    truth = booksim.load_scenario(market({"model": "nested", "nests": nests, "no_purchase": 1}))
    assert Problem(without_nests(truth)).open_demand()[:2] == pytest.approx([200, 400])
