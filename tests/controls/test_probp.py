"""Probabilistic bid prices, against EMSR-b and a plain version of the iteration."""

import numpy as np
import pytest
from scipy import stats

import booksim
from booksim.toolkit import Problem, ProratedPrices, prices_at, protection_levels


def network(seats, products):
    """Each product is (legs, fare, demand)."""
    stops = "ABC"
    return {
        "horizon": 10,
        "legs": [
            {"id": f"L{at}", "from": stops[at], "to": stops[at + 1], "capacity": own} for at, own in enumerate(seats)
        ],
        "products": [
            {"id": f"P{at}", "legs": [f"L{leg}" for leg in legs], "class": f"C{at}", "fare": fare}
            for at, (legs, fare, _) in enumerate(products)
        ],
        "segments": [
            {"id": f"S{at}", "demand": demand, "choice": {"model": "list", "order": [f"P{at}"]}}
            for at, (_, _, demand) in enumerate(products)
        ],
    }


def prices(data, seats):
    problem = Problem(booksim.load_scenario(data))
    plan = ProratedPrices(problem, [0, 1e-9])  # so that next to no demand has gone halfway to the next review
    return prices_at(plan.table(np.array(seats), 0.0), np.array(seats), 0.0)


def test_on_one_leg_it_closes_each_class_at_its_emsr_b_level():
    fares, means = [500, 320, 200, 90], [14, 21, 30, 50]
    data = network([100], [([0], fare, mean) for fare, mean in zip(fares, means, strict=True)])
    for fare, level in zip(fares[1:], protection_levels(fares, means, np.sqrt(means)), strict=True):
        assert prices(data, [level + 1])[0] < fare <= prices(data, [level])[0]


def emsr_value(fares, means, seat):
    order = np.argsort(fares)[::-1]
    fares, means = np.array(fares)[order], np.array(means)[order]
    total = np.cumsum(means)
    expected = np.cumsum(fares * means) / total * stats.norm.sf(seat - 0.5, total, np.sqrt(total))
    return np.minimum(fares, expected).max()


def test_prices_settle_where_fares_prorated_by_them_give_them_again():
    products = [([0], 300, 20), ([0], 140, 25), ([1], 420, 15), ([1], 180, 12), ([0, 1], 600, 10), ([0, 1], 290, 22)]
    seats = [60, 52]
    found = prices(network(seats, products), seats)
    assert found.min() > 20
    for leg in (0, 1):
        on_leg = [(fare * found[leg] / found[legs].sum(), demand) for legs, fare, demand in products if leg in legs]
        assert found[leg] == pytest.approx(emsr_value(*zip(*on_leg, strict=True), seats[leg]), rel=0.01)


def test_it_beats_control_by_leg_where_connections_displace_two_locals():
    products = [([0], 200, 45), ([1], 200, 45), ([0, 1], 230, 40), ([0, 1], 700, 6)]
    data = network([50, 50], products)
    for product in data["products"]:
        product["class"] = "Y" if product["fare"] == 700 else "Q"
    summary = booksim.compare(data, ["emsr-b", "probp"], replications=100, workers=1).summary
    assert summary["gain_low"][1] > 0.05
