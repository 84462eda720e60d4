"""The automatic overbooking limit, against closed forms and simulation, and what it must not depend on."""

import copy

import numpy as np
import pytest
from samples import one_flight, random_scenario
from scipy.stats import binom

import booksim
from booksim.model.problem import Problem
from booksim.optimize.limits.overbooking import booking_allowance


def limits(data):
    problem = Problem(booksim.load_scenario(data))
    return dict(zip(problem.leg_ids, booking_allowance(problem, "auto").limits.T.tolist(), strict=True))


def six_classes(denied_cost):
    """Independent classes on 100 seats, the cheapest booking first."""
    data = one_flight(100, overbooking={"denied_cost": denied_cost}) | {"products": [], "segments": []}
    for rank, demand in enumerate((31.2, 10.9, 14.8, 19.9, 26.9, 36.3)):
        name = f"C{rank}"
        curve = [int(stretch == 5 - rank) for stretch in range(6)]
        choice = {"model": "list", "order": [name]}
        data["products"].append({"id": name, "legs": ["L"], "class": name, "fare": 1200 - 200 * rank})
        data["segments"].append({"id": name, "demand": demand, "no_show": 0.1, "curve": curve, "choice": choice})
    return data


def buy_up():
    data = six_classes(200)
    weights = {"C0": 1, "C3": 3, "C4": 8}
    data["segments"] = [{"id": "S", "demand": 220, "no_show": 0.1, "choice": {"model": "mnl", "weights": weights}}]
    data["segments"][0]["choice"]["no_purchase"] = 4
    data["products"] = [product for product in data["products"] if product["id"] in weights]
    return data


@pytest.mark.parametrize("data", [six_classes(200), six_classes(0), buy_up()], ids=["classes", "free denial", "buy-up"])
def test_no_fixed_limit_nearby_earns_much_more(data):
    limit = limits(data)["L"][0]
    rivals = [f"dcomp:overbook={(limit + step) / 100}" for step in (-4, -2, 2, 4)]
    gains = booksim.compare(data, ["dcomp", *rivals], replications=3000, workers=1).summary["gain"][1:].tolist()
    assert max(gains) < 0.0005
    assert max(gains[0], gains[-1]) < -0.002


def test_the_extra_booking_pays_the_lowest_open_fare():
    assert limits(six_classes(200)) == {"L": [111]}


@pytest.mark.parametrize(("refund", "limit"), [(0, 25), (1, 24)])
def test_a_refund_to_no_shows_lowers_the_limit(refund, limit):
    def expected(held):
        denied = sum((shows - 20) * binom.pmf(shows, held, 0.9) for shows in range(21, held + 1))
        return 200 * (1 - 0.1 * refund) * held - 240 * denied

    data = one_flight(20, 80, 200, {"no_show_refund": refund}, {"no_show": 0.1}, overbooking={"denied_cost": 40})
    assert limits(data)["L"] == [limit] == [max(range(20, 40), key=expected)]


def test_a_leg_with_millions_of_seats_meets_the_critical_ratio():
    seats = 5_000_000
    data = one_flight(seats, 2 * seats, segment={"no_show": 0.1}, overbooking={"denied_cost": 300})
    assert 0.9 * binom.sf(seats - 1, limits(data)["L"][0], 0.9) == pytest.approx(100 / 400, abs=0.01)


def test_a_seat_is_not_overbooked_for_customers_who_would_take_an_empty_flight():
    data = one_flight(100, 150, segment={"no_show": 0.1}, overbooking={"denied_cost": 100})
    assert limits(data)["L"][0] > 105
    data["legs"].append(data["legs"][0] | {"id": "M", "capacity": 1000})
    data["products"].append(data["products"][0] | {"id": "Q", "legs": ["M"]})
    data["segments"][0]["choice"]["order"] = ["P", "Q"]
    assert limits(data)["L"] == [100]


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"seats": 0}, 0),
        ({"demand": 0}, 10),
        ({"fare": 0}, 10),
        ({"segment": {"no_show": 1}, "demand": 99}, 20),
        ({"segment": {"no_show": 1}, "product": {"no_show_refund": 1}}, 10),
        ({"segment": {"no_show": 1e-9}}, 10),
    ],
)
def test_limits_at_the_extremes(changes, limit):
    data = one_flight(**{"segment": {"no_show": 0.2}} | changes, overbooking={"denied_cost": 50})
    assert limits(data)["L"] == [limit]


def in_yen(data):
    data["overbooking"]["denied_cost"] *= 150
    for product in data["products"]:
        product |= {"fare": 150 * product["fare"], "price_range": None}


def in_hours(data):
    data |= {"horizon": 24 * data["horizon"], "reviews": []}
    for product in data["products"]:
        product["advance_purchase"] = 24 * product.get("advance_purchase", 0)
    for segment in data["segments"]:
        segment["rate"] /= 24


def backwards(data):
    for key in ("legs", "products", "segments"):
        data[key].reverse()


def with_another_market(data):
    other = one_flight(30, 90, 9000, {"advance_purchase": 7}, {"no_show": 0.3, "curve": [1, 2, 3, 4, 5, 6, 7]})
    for key in ("legs", "products", "segments"):
        data[key] += other[key]


@pytest.mark.parametrize("seed", range(8))
def test_the_limit_depends_on_nothing_irrelevant(seed):
    data = random_scenario(seed, seats=int(np.geomspace(6, 600, 8)[seed]), horizon=40 + 40 * seed, realistic=True)
    expected = limits(data)
    for change in (in_yen, in_hours, backwards, with_another_market):
        changed = copy.deepcopy(data)
        change(changed)
        found = limits(changed)
        assert {leg: found[leg] for leg in expected} == expected, change.__name__
