"""Spill and recapture, apart from the sales that fare rules lose."""

import pytest
from reference import poisson_capped
from samples import AIRLINE_TASTES, close_to, one_flight, random_airline, random_scenario

import booksim


def test_one_flight_spills_all_beyond_its_seats():
    totals = booksim.run(one_flight(seats=15, demand=20), "fcfs", replications=500, workers=1).replications
    assert close_to(totals["spill"], 20 - poisson_capped(20, 15))
    assert totals["recapture"].sum() == 0


@pytest.mark.parametrize("tastes", AIRLINE_TASTES)
def test_an_empty_plane_spills_nobody_but_fare_rules_lose_sales(tastes):
    result = booksim.run(random_airline(0, tastes), "fcfs", replications=60, workers=1)
    assert result.replications["spill"].sum() == result.segments["lost_to_closure"].sum() == 0
    assert result.segments["lost_to_fare_rule"].sum() > 1


@pytest.mark.parametrize(
    "data", [random_scenario(1, seats=3), *(random_airline(1, tastes, seats=5) for tastes in AIRLINE_TASTES)]
)
def test_spill_is_who_buys_something_else_than_with_seats_for_all(data):
    def purchases(result):
        events = [result.events(replication=number, event="booking") for number in range(3)]
        rows = [row for log in events for row in log.to_dict("records")]
        return {(row["replication"], row["customer"]): row["product"] for row in rows}

    result = booksim.run(data, "emsr-b", replications=3, workers=1)
    bought = purchases(result)
    unconstrained = purchases(booksim.run(data, "fcfs", capacity=1000, replications=3, workers=1))
    spilled = {who: product for who, product in unconstrained.items() if bought.get(who) != product}
    assert result.replications["spill"].sum() == len(spilled) > 0
    assert result.replications["recapture"].sum() == len(spilled.keys() & bought.keys())
    assert result.segments["lost_to_closure"].sum() * 3 == pytest.approx(len(spilled.keys() - bought.keys()))

    routes = {product.id: product.legs for product in booksim.load_scenario(data).products}
    for row in result.products.to_dict("records"):
        assert row["spill"] * 3 == pytest.approx(list(spilled.values()).count(row["product"]))
    for row in result.legs.to_dict("records"):
        assert row["spill"] * 3 == pytest.approx(sum(row["leg"] in routes[product] for product in spilled.values()))
