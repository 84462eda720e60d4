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


def test_no_shows_get_their_refund_in_every_account():
    data = one_flight(20, 200, product={"refund": 1, "no_show_refund": 0.5}, segment={"no_show": 0.2})
    result = booksim.run(data, "fcfs", replications=2000)
    table = result.replications
    assert np.array_equal(table["refunds"], 50 * table["no_shows"])
    assert close_to(table["revenue"], 2000 * (1 - 0.2 * 0.5))
    for name in ("products", "segments"):
        assert result.table(name)["revenue"].sum() == pytest.approx(table["revenue"].mean())
    assert result.events()["revenue"].sum() == table["revenue"][0]
    assert set(result.events(event="no_show")["revenue"]) == {-50}
    assert result.bound == pytest.approx(1800)
    assert booksim.plan(data).bound == pytest.approx(1800)


def test_a_story_tells_of_the_refund_to_a_no_show(cli, tmp_path):
    data = one_flight(product={"no_show_refund": 0.25}, segment={"no_show": 1})
    booksim.run(data, "fcfs", replications=1, out=tmp_path / "run")
    assert "Did not show up, and got a refund of 25" in cli("log", "run", "--customer", 0).out


def test_a_refund_that_depends_on_who_books_leaves_no_bound():
    # The reliable customers come first and fill the plane, so fcfs beats the CDLP on the mean net fare.
    data = one_flight(10, 100, product={"no_show_refund": 1}, segment={"curve": [1, 0]})
    data["segments"].append(data["segments"][0] | {"id": "flaky", "no_show": 0.5, "curve": [0, 1]})
    result, plan = booksim.run(data, "fcfs", replications=5), booksim.plan(data)
    assert result.revenues("fcfs").min() > plan.planned_revenue
    assert (result.bound, plan.bound, plan.bounds) == (None, None, {})


def test_a_product_that_is_only_bought_up_to_is_valued_net_of_its_refund():
    data = one_flight(10, 100, segment={"no_show": 0.2, "choice": {"model": "list", "order": ["P", "Y"]}})
    data["products"].append({"id": "Y", "legs": ["L"], "class": "F", "fare": 300, "no_show_refund": 1})
    assert booksim.plan(data).bound == pytest.approx(10 * 300 * 0.8)


def test_a_fare_takes_its_no_show_refund_from_its_table_or_else_its_class(tmp_path):
    (tmp_path / "fares.csv").write_text("from,to,class,fare,No-show refund\nA,B,Y,300,\nA,B,M,200,25%\nA,B,Q,100,\n")
    data = {
        "horizon": 10,
        "legs": [{"id": "1", "from": "A", "to": "B", "capacity": 9, "departs": "08:00", "arrives": "09:00"}],
        "fares": str(tmp_path / "fares.csv"),
        "classes": {"Y": {"no_show_refund": 1}, "M": {"no_show_refund": 0.5}},
        "demand": [{"from": "A", "to": "B", "type": "all", "demand": 12}],
        "customer_types": {"all": {"price": 1, "elsewhere": 0.2}},
    }
    products = booksim.load_scenario(data).to_dict()["products"]
    assert [product.get("no_show_refund") for product in products] == [1, 0.25, None]
