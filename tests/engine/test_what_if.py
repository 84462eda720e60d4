"""Customers are fixed once, and meet a changed airline with the tastes they had."""

import math

import pandas as pd
import pytest
from audit import check_engines_and_logs
from reference import shares
from samples import AIRLINE_TASTES, MODELS, close_to, random_airline, random_scenario, shuttle

import booksim
from booksim import load_scenario
from booksim.storage.tables import TABLES

pytestmark = pytest.mark.filterwarnings("ignore::booksim.InputWarning")


def bookings(scenario):
    return booksim.run(scenario, "fcfs", replications=400, workers=1).replications["bookings"]


def decisions(scenario, controller="fcfs"):
    """By customer of one departure: when they came, their segment, and what they bought."""
    events = booksim.run(scenario, controller, replications=1, workers=1).events(event=["booking", "lost_sale"])
    bought = events["product"].where(events["event"] == "booking", "")
    return events.assign(bought=bought).set_index("customer")[["time", "segment", "bought"]].sort_index()


@pytest.mark.parametrize(
    ("flights", "change", "buyers"),
    [
        (1, {}, 80),
        (1, {"fares": 1.5}, 100 / (1 + 0.25 * math.exp(0.5))),
        (1, {"overrides": {"fares.A-B:Y.fare": 150}}, 70.8),
        (1, {"overrides": {"products.F0:Y.fare": 150}}, 70.8),
        (1, {"fares": 0.5}, 100 / (1 + 0.25 * math.exp(-0.5))),
        (2, {"drop": ["legs.F1"]}, 200 / 3),
        (2, {"drop": ["products.F0:Y"]}, 200 / 3),
        (2, {"overrides": {"legs": shuttle(1)["legs"]}}, 200 / 3),
        (1, {"overrides": {"legs": shuttle(2)["legs"]}}, 800 / 9),
        (1, {"fares": 1000}, 0),
    ],
)
def test_buyers_match_the_closed_form(flights, change, buyers):
    assert close_to(bookings(load_scenario(shuttle(flights), **change)), buyers)


def test_a_worse_time_and_a_new_restriction_cost_their_dislikes():
    tastes = {"price": 1, "elsewhere": 0.2, "time_of_day": 0.25, "preferred_times": ["08:00"], "restrictions": 0.5}
    changes = {"legs.F0.departs": "04:00", "legs.F0.arrives": "05:00", "classes.Y.restrictions": ["stay"]}
    changed = load_scenario(shuttle(**tastes), overrides=changes)
    assert close_to(bookings(changed), 100 / (1 + 0.25 * math.exp(4 * 0.25 + 0.5)))


@pytest.mark.parametrize("model", MODELS)
def test_written_out_segments_buy_as_if_the_dropped_products_were_closed_and_feel_their_fares(model):
    data = random_scenario(5, seats=10**6, models=[model], segments=1, curves=False, wide=True)
    choice = data["segments"][0]["choice"]
    data["segments"][0]["rate"] = 5
    if model != "list":
        choice["price_sensitivity"] = 0.002
    first, *kept = choice.get("order") or [name for nest in choice.get("nests", [choice]) for name in nest["weights"]]
    dropped = [first, *(choice["nests"][1]["weights"] if "nests" in choice else ())]
    changed = load_scenario(data, fares=1.5, drop=[f"products.{name}" for name in dropped])
    fares = {product["id"]: product["fare"] for product in data["products"]}
    for nest in choice.get("nests", [choice] if model == "mnl" else []):
        nest["weights"] = {name: w * math.exp(-0.002 * 0.5 * fares[name]) for name, w in nest["weights"].items()}
    expected = shares(choice, set(kept) - set(dropped))

    result = booksim.run(changed, "fcfs", replications=200, workers=1)
    customers = result.replications["customers"].sum()
    for row in result.products.to_dict("records"):
        share = expected.get(row["product"], 0)
        assert row["bookings"] * 200 / customers == pytest.approx(share, abs=4.5 * math.sqrt(share / customers) + 1e-9)


WORSE = [
    {"fares": 1.2},
    {"overrides": {"fares.*:Q.fare": 140}},
    {"overrides": {"classes.Y.restrictions": ["fee", "new"]}},
    {"overrides": {"classes.M.advance_purchase": 30}},
    {"drop": ["legs.A1"]},
    {"drop": ["legs.B*"]},
    {"drop": ["fares.*:Q"]},
]


@pytest.mark.parametrize("tastes", AIRLINE_TASTES)
@pytest.mark.parametrize("seed", range(2))
def test_a_worse_offer_never_adds_a_buyer_and_leaves_other_markets_alone(seed, tastes):
    data = random_airline(seed, tastes, per_market=3)
    before = decisions(data)
    lost = 0
    for change in [*WORSE, {"overrides": {"legs": data["legs"][1:]}}]:
        after = decisions(load_scenario(data, **change))
        pd.testing.assert_frame_equal(after[["time", "segment"]], before[["time", "segment"]])
        assert not ((before["bought"] == "") & (after["bought"] != "")).any(), change
        lost += (before["bought"] != "").sum() - (after["bought"] != "").sum()
        if "legs" in str(change):
            apart = before["segment"].str.startswith("X")
            assert after[apart].equals(before[apart])
            # Whoever did not choose what is gone has no reason to choose anew.
            is_left = before["bought"].isin([product.id for product in load_scenario(data, **change).products])
            assert after[is_left].equals(before[is_left])
    assert lost > 20


@pytest.mark.parametrize("tastes", AIRLINE_TASTES)
def test_dropping_a_leg_equals_giving_it_no_seats(tastes):
    data = random_airline(3, tastes, seats=12, per_market=3)
    lineup = ["fcfs", "emsr-b", "davn", "dcomp"] if tastes != "budget" else ["fcfs"]
    empty = booksim.compare(data, lineup, overrides={"legs.A0.capacity": 0}, replications=20, workers=1)
    for change in ({"drop": ["legs.A0"]}, {"overrides": {"legs": data["legs"][1:]}}):
        dropped = booksim.compare(load_scenario(data, **change), lineup, replications=20, workers=1)
        assert dropped.revenues("fcfs") == pytest.approx(empty.revenues("fcfs"))
        for name in lineup:
            assert dropped.revenues(name).mean() == pytest.approx(empty.revenues(name).mean(), rel=0.01), name


@pytest.mark.parametrize("tastes", ["none", "class"])
def test_a_change_leaves_the_results_of_a_market_apart_exactly_as_they_were(tastes):
    data = random_airline(4, tastes, seats=8)
    changed = load_scenario(data, drop=["legs.A2"], overrides={"fares.A-H:Q.fare": 60, "legs.B0.departs": "10:50"})
    results = [booksim.compare(one, ["emsr-b", "dcomp"], replications=20, workers=1) for one in (data, changed)]
    before, after = (result.products.query("market == 'X-Y'").reset_index(drop=True) for result in results)
    pd.testing.assert_frame_equal(before, after, rtol=1e-9)
    assert results[0].products["revenue"].sum() != results[1].products["revenue"].sum()


def test_a_small_fare_change_is_measured_on_the_same_customers():
    data = random_airline(5, seats=10)
    before, after = (
        booksim.run(load_scenario(data, fares=fares), "fcfs", replications=300, workers=1).revenues("fcfs")
        for fares in (1, 1.01)
    )
    assert (after - before).std() < math.hypot(before.std(), after.std()) / 5


def test_a_new_market_gets_its_demand_and_renumbers_nobody():
    data = random_airline(6)
    data["fares"].append({"from": "N", "to": "M", "class": "Y", "fare": 100})
    data["demand"].append({"from": "N", "to": "M", "type": "leisure", "demand": 40})
    leg = {"id": "N0", "from": "N", "to": "M", "departs": "08:00", "arrives": "09:00", "capacity": 1000}
    with pytest.warns(booksim.InputWarning, match="The base does not serve N-M"):
        opened = load_scenario(data, overrides={"legs": [leg, *data["legs"]]})
    before = decisions(data)
    after = decisions(opened)
    assert after.iloc[: len(before)].equals(before)
    assert set(after.iloc[len(before) :]["segment"]) == {"N-M:leisure"}

    price = data["customer_types"]["leisure"]["price"]
    for fares, share in ((1, 0.75), (2, 3 / (3 + math.exp(price)))):
        result = booksim.run(load_scenario(opened, fares=fares), "fcfs", replications=1500, workers=1)
        assert result.products.set_index("product").at["N0:Y", "bookings"] == pytest.approx(40 * share, rel=0.04)


@pytest.mark.parametrize("tastes", ["none", "budget"])
def test_both_engines_agree_on_a_changed_airline_with_stranded_customers(tastes):
    changed = load_scenario(random_airline(7, tastes, seats=6), fares=1.1, drop=["legs.B*", "legs.A0"])
    check_engines_and_logs(changed.to_dict(), ["fcfs", "emsr-b", "dcomp", "backup"], replications=55)


def test_a_changed_scenario_is_stored_with_what_pairs_it():
    changed = load_scenario(random_airline(8, seats=6), fares=1.1, drop=["legs.B*"])
    again = load_scenario(changed.to_dict())
    assert again == changed
    results = [booksim.run(scenario, "fcfs", replications=5, workers=1) for scenario in (changed, again)]
    for name in TABLES:
        assert results[0].table(name).equals(results[1].table(name))


def test_a_controller_hears_nothing_of_customers_in_markets_that_are_gone():
    class Listener(booksim.Controller):
        sees_segments = True

        def on_event(self, event, state):
            assert event.market in (None, "A-H", "X-Y")

        def offer(self, state):
            assert state.segment.startswith(state.market)
            return state.available

    changed = load_scenario(random_airline(9), drop=["legs.B*"])
    assert decisions(changed, Listener()).equals(decisions(changed))
