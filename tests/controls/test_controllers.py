"""The built-in controllers against published and hand-worked values."""

import json
import math

import numpy as np
import pytest
from samples import close_to, one_flight
from scipy.stats import norm, poisson

import booksim
from booksim.running.settings import Settings
from booksim.studies.reproduce import reproduce
from booksim.toolkit import marginal_revenues, protection_levels

FARES = [1200, 1000, 800, 600, 400, 200]
MEANS, DEVIATIONS = [31.2, 10.9, 14.8, 19.9, 26.9, 36.3], [11.2, 6.6, 7.7, 8.9, 10.4, 12]


def plans(scenario, controller, **changes):
    events = booksim.run(scenario, controller, replications=1, **changes).events(event="resolve")
    return dict(zip(events["time"], map(json.loads, events["detail"]), strict=True))


def two_classes(seats=30, high=20, low=60):
    data = one_flight(seats, high, 400)
    data["products"].append({"id": "Q", "legs": ["L"], "class": "Q", "fare": 100})
    data["segments"].append({"id": "T", "demand": low, "choice": {"model": "list", "order": ["Q"]}})
    return data


def test_emsr_b_gives_the_levels_of_fiig_et_al():
    assert protection_levels(FARES, MEANS, DEVIATIONS) == [20, 35, 54, 80, 117]
    sales = np.cumsum(MEANS)
    fares, demands = marginal_revenues(sales, sales * FARES)
    assert protection_levels(fares, demands, DEVIATIONS) == [35, 52, 84, math.inf, math.inf]


@pytest.mark.parametrize(("controller", "low"), [("emsr-b", "Q"), ("davn", "V2")])
def test_nested_limits_follow_littlewood_at_each_review(controller, low):
    found = plans(two_classes() | {"reviews": [50]}, controller)
    assert list(found) == [0, 50]
    assert found[0]["booking_limits"]["L"][low] == 30 - round(20 + math.sqrt(20) * norm.ppf(0.75))


def test_low_fares_stop_at_their_limit_and_high_fares_do_not():
    products = booksim.run(two_classes(low=5000), "emsr-b:solves=1", replications=50).products
    assert products["bookings"][1] == 7
    assert products["bookings"][0] > 17


def test_adjusted_emsr_b_closes_a_class_that_only_dilutes():
    data = two_classes(seats=500)
    data["segments"][0]["choice"]["order"], data["segments"][1]["demand"] = ["Q", "P"], 10
    sold = booksim.compare(data, ["emsr-b", "emsr-b:adjust=true"], replications=20).products["bookings"]
    assert list(sold > 0) == [False, True, True, False]


@pytest.mark.parametrize(
    ("name", "published"), [("parallel-flights", "1 5 5 1"), ("small-network", "1 5"), ("hub-and-spoke", "1 5")]
)
def test_dcomp_is_close_to_bront(name, published):
    from booksim.studies.reproduce import published_cells

    wanted = {"scenario": name, "capacity": 1, "no_purchase": published, "method": "DCOMP"}
    (cell,) = (cell for cell in published_cells("bront") if wanted.items() <= cell.items())
    assert -0.01 < booksim.run(name, "dcomp", replications=3000).summary["revenue"][0] / cell["published"] - 1 < 0.015


def test_meissners_bid_prices_on_the_small_network():
    revenue = booksim.compare(
        "small-network", ["bid-price", "bid-price:raise=true", "bid-price:source=gradient"], replications=400
    ).summary["revenue"]
    assert list(revenue) == pytest.approx([225_061, 278_930, 272_569], rel=0.015)


@pytest.mark.parametrize(
    ("controller", "low_fare", "seats"),
    [
        ("allocation", 75, (30, 70)),
        ("allocation:inflate=true", 75, (65, 35)),
        ("allocation:model=littlewood,inflate=true", 75, (59, 41)),
        ("allocation:model=littlewood,inflate=true", 60, (63, 37)),
        ("allocation:model=littlewood,inflate=true", 50, (65, 35)),
    ],
)
def test_allocations_of_chens_table_4(controller, low_fare, seats):
    assert (
        tuple(
            plans("single-leg-lists", controller, overrides={"products.P2.fare": low_fare})[0]["allocations"].values()
        )
        == seats
    )


def test_pnlp_equals_the_best_split():
    def expected(high):
        return 400 * poisson.sf(np.arange(high), 20).sum() + 100 * poisson.sf(np.arange(30 - high), 60).sum()

    assert plans(two_classes(), "allocation:model=pnlp")[0]["allocations"]["P"] == max(range(31), key=expected)


@pytest.mark.parametrize("model", ["sps", "sp,samples=200"])
def test_on_lists_of_one_the_stochastic_models_are_the_pnlp(model):
    assert (
        plans(two_classes(), f"backup:model={model}")[0]["allocations"]["S"]["P"]
        == plans(two_classes(), "allocation:model=pnlp")[0]["allocations"]["P"]
    )


@pytest.mark.parametrize("model", ["sps", "sp"])
def test_stochastic_models_give_every_seat_to_the_high_fare_at_half_price(model):
    seats = plans("single-leg-lists", f"backup:model={model}", overrides={"products.P2.fare": 50})[0]["allocations"]
    assert sum(own.get("P1", 0) for own in seats.values()) == 100


def test_backup_lends_seats_and_says_that_it_sees_segments():
    result = booksim.compare(
        "parallel-flights-lists", ["backup:mode=none", "backup:mode=static", "backup"], replications=2000
    )
    assert list(result.summary["revenue"][[0, 2]]) == pytest.approx([78_706, 80_711], rel=0.025)
    assert (result.summary["gain_low"][1:] > 0).all()
    assert "sees each customer's segment" in " ".join(result.to_json()["notes"])
    assert "derived" in " ".join(booksim.run("parallel-flights", "backup", replications=1).to_json()["notes"])


def test_perfect_information_is_close_to_chens():
    assert booksim.plan("parallel-flights-lists", perfect_information=1000).perfect_information == pytest.approx(
        82_334, rel=0.005
    )


def test_pcmip_finds_cloughs_prices_and_customers_pay_them():
    result = booksim.run("parallel-flights-pricing", "pcmip", replications=1)
    paid = result.events(event="booking").groupby("product")["price"].agg(["min", "max"])
    assert paid.to_numpy().ravel() == pytest.approx([945.24] * 4 + [800] * 2, abs=0.01)
    assert plans("parallel-flights-pricing", "pcmip")[0]["planned_revenue"] == pytest.approx(82_815, abs=1)


def test_pcmip_prices_scarce_seats_to_sell_them_all():
    choice = {"model": "mnl", "weights": {"P": 1}, "no_purchase": 1, "price_sensitivity": 0.02}
    plan = plans(one_flight(10, 100, product={"price_range": [0, 500]}, segment={"choice": choice}), "pcmip")[0]
    assert plan["planned_revenue"] == pytest.approx(10 * (100 + math.log(9) / 0.02), rel=1e-4)


def test_cmip_opens_one_class_on_an_itinerary_and_gives_cloughs_bid_prices():
    plan = plans("three-leg", "cmip", overrides={"horizon": 10})[0]
    routes = {product.id: product.legs for product in booksim.load_scenario("three-leg").products}
    assert all(
        len({routes[name] for name in slot["open"]}) == len(slot["open"])
        for slots in plan["timetable"].values()
        for slot in slots
    )
    assert 13_100 < plan["planned_revenue"] < 13_167
    assert plans("three-leg", "bid-price:source=cmip", demand=2, overrides={"horizon": 10})[0]["seat_prices"] == {
        "L1": 1200,
        "L2": 500,
        "L3": 500,
    }


def test_the_timetable_sells_its_plan_when_seats_are_ample():
    result = booksim.compare("small-network", ["cdlp", "cdlp:order=random"], replications=500, capacity=5)
    assert all(close_to(result.revenues(name), result.bound) for name in result.controllers)


def test_ropt_logs_new_prices_at_each_solve():
    found = plans("parallel-flights", "ropt:solves=6", capacity=0.8)
    assert list(found) == [0, 50, 100, 150, 200, 250]
    assert found[0]["seat_prices"] == pytest.approx(
        booksim.plan("parallel-flights", capacity=0.8).seat_prices, abs=0.01
    )
    assert len({str(plan) for plan in found.values()}) > 1


def test_a_product_that_breaks_even_is_closed_unless_it_is_the_best_there_is():
    data = two_classes()
    data["segments"][1]["choice"] = {"model": "list", "order": ["Q", "P"], "stay": [0]}
    assert list(booksim.run(data, "bid-price:source=dlp,solves=1", replications=5).products["bookings"] > 0) == [
        True,
        False,
    ]
    assert booksim.run(one_flight(5, 500), "bid-price:source=dlp,solves=1", replications=5).summary["revenue"][0] == 500


def test_knowing_the_nests_beats_believing_in_logit():
    assert booksim.compare("railroad", ["cdlp:beliefs=logit", "cdlp"], replications=200).summary["gain_low"][1] > 0.02
    plain = booksim.compare(
        "railroad", ["cdlp:beliefs=logit", "cdlp"], replications=200, overrides={"segments.*.choice.nests.*.scale": 1}
    )
    # The two LPs are then the same but for rounding, which may pick another of their optimal solutions.
    assert plain.summary["gain"][1] == pytest.approx(0, abs=0.003)


def test_auto_uses_the_exact_dp_where_it_fits_and_comes_close_without_it():
    result = booksim.compare("parallel-flights", ["auto", "auto:exact=false,budget=3", "dcomp"], replications=4000)
    first, second, _ = (" ".join(controller.notes) for controller in result.manifest.controllers)
    assert "exact" in first
    assert "pair" in second
    assert close_to(result.revenues("auto"), 78_330.8)
    assert result.summary["gain"][2] < -0.008 < -0.004 < result.summary["gain"][1]


def test_auto_repeats_and_does_not_depend_on_the_seed():
    first, second = (
        booksim.run("three-leg", "auto:exact=false,budget=0.5", replications=1, seed=seed) for seed in (1, 2)
    )
    assert first.events(event="resolve")["detail"][0] == second.events(event="resolve")["detail"][0]


def test_cases_that_are_played_side_by_side_give_the_same_cells():
    alone, side_by_side = (reproduce("bront", 2, True, Settings(replications=2, workers=count)) for count in (1, 2))
    assert side_by_side == alone


def test_reproduce_sets_ours_beside_the_published_cells(cli):
    cells = json.loads(cli("reproduce", "clough", "--json").out)["cells"]
    assert set(cells[0]) >= {
        "paper",
        "table",
        "scenario",
        "capacity",
        "demand",
        "no_purchase",
        "other",
        "method",
        "published",
        "ours",
    }
    assert all(cell["ours"] == pytest.approx(cell["published"], rel=0.025) for cell in cells)
    assert max(map(len, cli("reproduce", "chen", "--table", 4, "--quick").out.splitlines())) <= 80
    assert cli("reproduce", "bront", "--table", 3).status == 2
    gains = [
        cell["ours"] for cell in reproduce("etebari", 10, True, Settings(replications=100)) if "2000" in cell["other"]
    ]
    assert gains[0] < gains[3] < gains[4]  # as in the paper, the gain grows with the correlation
