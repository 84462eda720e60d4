"""Cabins against brute force: what may be sold, the best that can be earned, and who sits where."""

import copy
import json
from collections import Counter
from functools import cache
from itertools import product as all_ways

import numpy as np
import pandas as pd
import pytest
import reference
from samples import close_to, one_flight, random_scenario

import booksim
from booksim.model.schema.cabins import cabins_flown
from booksim.storage.tables import TABLES
from booksim.toolkit import NestingPlan, Problem

SALES = ("separate", "joint")
BEST_FIRST = "FJY"


def cabin_on(leg, product):
    """The product's own cabin, or the next that the leg has below it. None on a leg without cabins."""
    if not isinstance(leg["capacity"], dict):
        return None
    return next(name for name in BEST_FIRST[BEST_FIRST.index(product.get("cabin", "Y")) :] if name in leg["capacity"])


def seats_of(leg):
    return leg["capacity"] if isinstance(leg["capacity"], dict) else {None: leg["capacity"]}


@cache
def can_sit(seats, booked, may_upgrade):
    """Try every way to seat one leg's passengers. `booked` has each one's cabin, by its number from the best."""
    options = [range(cabin + 1) if may_upgrade else [cabin] for cabin in booked]
    return any(all(way.count(cabin) <= most for cabin, most in enumerate(seats)) for way in all_ways(*options))


def all_can_sit(data, names, may_upgrade):
    """Whether a passenger for each of these products can be seated."""
    products = {item["id"]: item for item in data["products"]}
    for leg in data["legs"]:
        seats = seats_of(leg)
        flying = [products[name] for name in names if leg["id"] in products[name]["legs"]]
        booked = tuple(sorted(list(seats).index(cabin_on(leg, item)) for item in flying))
        if not can_sit(tuple(seats.values()), booked, may_upgrade):
            return False
    return True


def best_revenue(data):
    """The DP over what has been sold, in which a sale is allowed if everyone could then be seated."""
    fares = {item["id"]: item["fare"] for item in data["products"]}

    @cache
    def value(period, sold):
        if period == data["horizon"]:
            return 0.0
        later = value(period + 1, sold)
        margins = {
            name: fares[name] + value(period + 1, tuple(sorted([*sold, name]))) - later
            for name in reference.on_sale(data, period)
            if all_can_sit(data, [*sold, name], data["cabin_sales"] == "joint")
        }
        return later + max(
            sum(rate * margins[name] for name, rate in reference.sales_rates(data, offered, period + 0.5).items())
            for offered in reference.subsets(list(margins))
        )

    return value(0, ())


def with_cabins(data, seed, sales, most_seats):
    """L1 gets two cabins and L3 three, and L2 keeps its one. Each product gets a cabin that one of its legs has."""
    rng = np.random.default_rng([seed, 4])
    data = copy.deepcopy(data) | {"cabin_sales": sales}
    layouts = {"L1": "JY", "L2": "", "L3": "FJY"}
    for leg in data["legs"]:
        cabins = {name: int(rng.integers(name != "J", most_seats + 1)) for name in layouts[leg["id"]]}
        leg |= {"capacity": cabins or leg["capacity"], "distance": int(rng.integers(100, 900))}
    for item in data["products"]:
        cabin = rng.choice(["", "", *sorted({name for leg in item["legs"] for name in layouts[leg]})])
        item |= {"cabin": str(cabin)} if cabin else {}
    return data


def two_cabins(sales="separate", business=3, economy=30, **settings):
    """One flight with 6 seats in J and 14 in Y, and customers who want just one of the two."""
    return {
        "horizon": 100,
        "cabin_sales": sales,
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": {"J": 6, "Y": 14}, "distance": 500}],
        "products": [
            {"id": "C", "legs": ["L"], "class": "C", "cabin": "J", "fare": 900},
            {"id": "M", "legs": ["L"], "class": "M", "fare": 200},
        ],
        "segments": [
            {"id": name, "demand": demand, "choice": {"model": "list", "order": [name]}}
            for name, demand in (("C", business), ("M", economy))
        ],
        **settings,
    }


@pytest.mark.parametrize("sales", SALES)
@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_the_optimum_is_that_of_brute_force_and_bounds_hold(seed, sales):
    data = with_cabins(random_scenario(seed, products=4, seats=2, horizon=8), seed, sales, most_seats=1)
    for segment in data["segments"]:
        segment |= {"rate": 0.22, "curve": [1]}
    bounds = booksim.plan(data).bounds
    best = best_revenue(data)
    assert bounds["optimum"] == pytest.approx(best)
    assert min(bounds.values()) >= best * (1 - 1e-6)


@pytest.mark.parametrize("sales", SALES)
def test_exact_earns_its_value_and_nobody_is_denied(sales):
    data = with_cabins(random_scenario(2, products=5, seats=3, horizon=24), 2, sales, most_seats=2)
    result = booksim.run(data, "exact", replications=4000, workers=1)
    assert close_to(result.revenues("exact"), booksim.plan(data).bounds["optimum"])
    assert not result.replications["denied_boardings"].any()


def test_separate_cabins_are_two_flights():
    result = booksim.run(two_cabins(business=5, economy=15), "fcfs", replications=4000, workers=1)
    expected = [reference.poisson_capped(5, 6), reference.poisson_capped(15, 14)]
    assert close_to(result.revenues("fcfs"), np.dot(expected, [900, 200]))
    assert list(result.cabins["seats_sold"]) == pytest.approx(expected, rel=0.02)
    assert not result.cabins["upgrades"].any()


def test_joint_cabins_without_business_demand_are_one_cabin():
    joint = booksim.run(two_cabins("joint", business=0, economy=18), "fcfs", replications=200, workers=1).replications
    assert (joint["bookings"] == np.minimum(joint["customers"], 20)).all()
    assert (joint["upgrades"] == np.maximum(joint["bookings"] - 14, 0)).all()
    assert (joint["load_factor"] == joint["bookings"] / 20).all()


@pytest.mark.parametrize("controller", ["emsr-b", "emsr-b:adjust=true", "davn"])
def test_nested_limits_sell_spare_business_seats_and_keep_none_for_a_cabin_that_is_full(controller):
    def revenue(sales, business):
        result = booksim.run(two_cabins(sales, business), controller, replications=200, workers=1)
        return result.revenues(controller).mean()

    assert revenue("joint", business=2) > revenue("separate", business=2) + 200
    assert revenue("joint", business=6) > revenue("separate", business=6)
    both_cabins_full = 6 * 900 + 14 * 200
    assert revenue("joint", business=30) == pytest.approx(both_cabins_full, rel=1e-3)


@pytest.mark.parametrize(("first_left", "business_left", "protected"), [(2, 8, 8), (2, 5, 5), (1, 1, 1), (0, 0, 0)])
def test_economy_protects_no_more_for_better_cabins_than_they_have_left(first_left, business_left, protected):
    data = two_cabins("joint", business=60)
    data["legs"][0]["capacity"] = {"F": 2, "J": 6, "Y": 14}
    plan = NestingPlan.by_class(Problem(booksim.load_scenario(data)), [0, 50])
    seats = np.array([first_left, business_left, business_left + 10])
    assert plan.at(seats, 50).protected[0, -1] == protected


def test_economy_keeps_no_seat_for_a_full_first_class_while_business_class_is_empty():
    data = two_cabins("joint", business=60)
    data["legs"][0]["capacity"] = {"F": 2, "J": 6, "Y": 14}
    data["products"][0]["cabin"] = "F"
    plan = NestingPlan.by_class(Problem(booksim.load_scenario(data)), [0, 50])
    assert plan.opening.protected[0, -1] == 2
    assert plan.at(np.array([0, 6, 20]), 50).protected[0, -1] == 0


@pytest.mark.parametrize("sales", SALES)
def test_the_log_of_a_cabin_has_the_upgrades_into_it(sales):
    data = two_cabins(sales, business=3, economy=40, overbooking={"limit": 1.5, "denied_cost": 50})
    data["legs"][0]["capacity"] = {"F": 2, "J": 6, "Y": 14}
    data["segments"][1] |= {"party": [0.3, 0.3, 0.4], "no_show": 0.1, "cancel": 0.1}
    result = booksim.run(data, "fcfs", replications=8, workers=1)
    upgrades = result.cabins.set_index("cabin")["upgrades"]
    for cabin in "FJ":
        logged = 0
        for replication in range(8):
            events = result.events("fcfs", replication, event="upgrade", leg=f"L:{cabin}")
            assert all(f"L:{cabin}" in legs for legs in events["legs"])
            logged += sum(json.loads(detail)["upgraded_into"][f"L:{cabin}"] for detail in events["detail"])
        assert logged == 8 * upgrades[cabin] > 0


def test_upgrades_come_before_denials():
    data = two_cabins(business=4, economy=18, overbooking={"limit": 1.5, "denied_cost": 50})
    result = booksim.run(data, "fcfs", replications=12, workers=1)
    totals = result.replications
    for replication in totals.index:
        booked = Counter(result.events("fcfs", replication, event="booking")["product"])
        beyond_economy = max(booked["M"] - 14, 0)
        upgrades = min(beyond_economy, max(6 - booked["C"], 0))
        assert totals["upgrades"][replication] == upgrades
        assert totals["denied_boardings"][replication] == beyond_economy - upgrades + max(booked["C"] - 6, 0)
    assert totals["upgrades"].any()
    assert totals["denied_boardings"].any()


def check_departure(data, events):
    """Those who flew fit their own or better cabins, and nobody who was denied would have fitted too."""
    left = set(events["customer"][events["event"].isin(["cancellation", "no_show", "denied_boarding"])])
    bookings = events[events["event"] == "booking"].assign(party=lambda table: table["party"].fillna(1))
    parties = {row.customer: [row.product] * int(row.party) for row in bookings.itertuples()}
    flown = [name for customer, names in parties.items() if customer not in left for name in names]
    assert all_can_sit(data, flown, may_upgrade=True)
    assert all_can_sit(data, flown, may_upgrade=False) == ("upgrade" not in set(events["event"]))
    for customer in events["customer"][events["event"] == "denied_boarding"]:
        assert not all_can_sit(data, flown + parties[customer], may_upgrade=True)


@pytest.mark.parametrize("sales", SALES)
@pytest.mark.parametrize("seed", range(4))
def test_both_engines_agree_and_no_cabin_is_oversold(seed, sales):
    data = with_cabins(random_scenario(seed, realistic=True, seats=4), seed, sales, most_seats=2)
    data["overbooking"]["limit"] = ["auto", 1.6, "none", 2][seed]
    if seed >= 2:
        data["segments"][0]["party"] = [0.5, 0.3, 0.2]
    lineup = ["fcfs", "emsr-b", "dcomp"]
    result, other = (
        booksim.compare(data, lineup, replications=12, engine=engine, workers=1) for engine in ("compiled", "simpy")
    )
    for name in (*TABLES, "cabins"):
        pd.testing.assert_frame_equal(result.table(name), other.table(name), check_exact=True)
    assert (result.cabins["seats_sold"] <= result.cabins["capacity"]).all()
    assert result.replications["denied_boardings"].any() <= (data["overbooking"]["limit"] != "none")
    for name in lineup:
        assert result.table("cabins", name)["revenue"].sum() == pytest.approx(result.revenues(name).mean())
        for replication in range(3):
            events = result.events(name, replication)
            check_departure(data, events)
            assert events["revenue"].sum() == pytest.approx(result.revenues(name)[replication])


def test_one_named_cabin_changes_nothing():
    plain, named = (
        booksim.run(data, "emsr-b", replications=20, workers=1)
        for data in (one_flight(), one_flight(seats={"J": 10}, product={"cabin": "J"}, cabin_sales="joint"))
    )
    for name in TABLES:
        pd.testing.assert_frame_equal(plain.table(name), named.table(name))
    assert named.cabins.empty


def test_another_cabin_is_not_another_flight():
    data = two_cabins()
    data["segments"][1]["choice"]["order"] = ["M", "C"]
    segments = booksim.run(data, "fcfs", replications=20, workers=1).segments
    assert segments["bought_up"].any()
    assert not segments["another_flight"].any()


@pytest.mark.parametrize(
    ("cabin", "route", "flown"),
    [
        ("J", ["", "JY"], [None, "J"]),
        ("F", ["JY", "FJY"], ["J", "F"]),
        ("W", ["JY", "JWY"], ["Y", "W"]),
        ("Y", ["J", "JY"], ["J", "Y"]),
        (None, ["FJ", "JY"], ["J", "Y"]),
    ],
)
def test_a_connection_takes_the_next_cabin_down_where_its_own_is_missing(cabin, route, flown):
    assert cabins_flown(cabin, [list(names) for names in route]) == flown


def test_a_fare_is_prorated_by_flight_and_not_by_cabin():
    data = two_cabins("joint")
    data["legs"].append({"id": "F", "from": "B", "to": "C", "capacity": 9, "distance": 250})
    data["products"][0]["legs"] = ["L", "F"]
    problem = Problem(booksim.load_scenario(data))
    assert dict(zip(problem.leg_ids, problem.capacity, strict=True)) == {"L:J": 6, "L:Y": 20, "F": 9}
    assert problem.scenario.products[0].legs == ("L:J", "L:Y", "F")
    assert list(problem.prorated_fares()) == pytest.approx([600, 600, 300, 200])


@pytest.mark.parametrize("sales", SALES)
def test_beliefs_are_about_the_same_cabins(tmp_path, sales):
    path = tmp_path / "beliefs.json"
    path.write_text(json.dumps(two_cabins(sales)))
    result = booksim.compare(two_cabins(sales), ["emsr-b", f"emsr-b:beliefs={path}"], replications=20, workers=1)
    assert np.array_equal(*map(result.revenues, result.controllers))


@pytest.mark.parametrize("sales", SALES)
def test_rivals_that_share_no_customer_fill_their_cabins_as_if_alone(sales):
    alone = two_cabins(sales)
    both = copy.deepcopy(alone) | {"airline": "US"}
    both["legs"].insert(0, {"id": "R", "carrier": "THEM", "from": "A", "to": "B", "capacity": {"J": 2, "Y": 5}})
    both["products"].insert(0, {"id": "R", "legs": ["R"], "class": "M", "fare": 100})
    both["segments"].append({"id": "R", "demand": 40, "choice": {"model": "list", "order": ["R"]}})
    result, other = (booksim.run(data, "emsr-b", replications=2000, workers=1) for data in (alone, both))
    assert list(other.legs["leg"]) == ["L"]
    for column in ("capacity", "seats_sold", "revenue"):
        assert list(other.cabins[column]) == pytest.approx(list(result.cabins[column]), rel=0.06)
    rival = other.table("airlines").query("carrier == 'THEM'")
    assert (rival["upgrades"] == (2 if sales == "joint" else 0)).all()
