"""Cancellations, no-shows, overbooking, fare rules and forecasts, against closed forms."""

import numpy as np
import pytest
from samples import close_to, one_flight
from scipy.stats import binom

import booksim


def test_cancellations_refund_their_share():
    data = one_flight(999, 50, product={"refund": 0.6}, segment={"cancel": 0.3, "no_show": 0.1})
    result = booksim.run(data, "fcfs", replications=3000)
    table = result.replications
    assert close_to(table["cancellations"], 15)
    assert close_to(table["no_shows"], 3.5)
    assert close_to(table["seats_sold"], 31.5)
    assert close_to(table["revenue"], 5000 * (1 - 0.3 * 0.6))
    assert result.bound is None
    assert booksim.plan(data).bound is None


def test_denied_boardings_follow_the_binomial():
    data = one_flight(20, 200, segment={"no_show": 0.1}, overbooking={"limit": 1.2, "denied_cost": 300})
    result = booksim.compare(data, ["fcfs", "fcfs:overbook=none"], replications=3000)
    denied = sum((shows - 20) * binom.pmf(shows, 24, 0.9) for shows in range(21, 25))
    assert close_to(result.table("replications", "fcfs")["denied_boardings"], denied)
    assert close_to(result.revenues("fcfs"), 2400 - 400 * denied)
    assert set(result.revenues("fcfs:overbook=none")) == {2000}
    assert result.bound is None


@pytest.mark.parametrize("cost", [20, 200, 2000])
def test_the_automatic_limit_maximises_expected_revenue(cost):
    def expected(limit):
        return 100 * limit - (100 + cost) * sum(
            (shows - 50) * binom.pmf(shows, limit, 0.85) for shows in range(51, limit + 1)
        )

    plan = booksim.plan(one_flight(50, 500, segment={"no_show": 0.15}, overbooking={"denied_cost": cost}))
    assert plan.legs["booking_limit"][0] == max(range(50, 90), key=expected)


def test_overbooking_pays_when_many_cancel():
    data = one_flight(100, 300, segment={"cancel": 0.2, "curve": [1, 0]}, overbooking={"denied_cost": 200})
    assert booksim.compare(data, ["dcomp:overbook=none", "dcomp"], replications=300).summary["gain_low"][1] > 0.01


def test_no_shows_alone_leave_the_bound_standing():
    assert booksim.run(one_flight(segment={"no_show": 0.2}), "fcfs", replications=2).bound == pytest.approx(1000)


def test_advance_purchase_limits_both_the_plan_and_the_sales():
    result = booksim.run(one_flight(999, 40, product={"advance_purchase": 75}), "fcfs", replications=2000)
    assert result.bound == pytest.approx(1000)
    assert close_to(result.revenues("fcfs"), 1000)
    assert {reason for reasons in result.events(event="offer", since=25)["reasons"] for reason in reasons} == {
        "fare_rule"
    }


def test_a_forecast_changes_the_plan_but_not_the_customers_or_the_bound():
    right, high = (
        booksim.run("parallel-flights-lists", "dcomp", replications=200, overrides={"forecast": bias})
        for bias in (1, 1.6)
    )
    assert np.array_equal(right.replications["customers"], high.replications["customers"])
    assert high.bound == right.bound
    assert high.summary["load_factor"][0] < right.summary["load_factor"][0]


def test_rasm_and_yield():
    data = one_flight(10, 500, segment={"no_show": 0.5})
    data["legs"][0]["distance"] = 250
    row = booksim.run(data, "fcfs", replications=50).summary.iloc[0]
    assert row["rasm"] == pytest.approx(0.4)
    assert row["yield"] == pytest.approx(0.4 / row["load_factor"])


def test_only_the_cdlp_bounds_uncertain_demand():
    assert list(booksim.plan(one_flight(uncertainty={"market": 0.3})).bounds) == ["cdlp"]
