"""What tables, logs, reports, plans and booking limits say of a leg with cabins."""

import json

import pandas as pd
import pytest

import booksim
from booksim.report.page.explorer import explorer_data
from booksim.report.text.cabins import cabin_section
from booksim.report.text.comparison import depth
from booksim.report.text.events import logged_rows
from booksim.report.text.scenarios import plan_view
from booksim.report.text.stories import story_lines
from booksim.report.text.terminal import as_text
from booksim.storage.event_log import EventFilter
from booksim.studies.check import inspect_scenario


def feeder_and_trunk(sales="joint"):
    products = [
        {"id": "C", "legs": ["F", "T"], "class": "C", "cabin": "J", "fare": 1000},
        {"id": "M", "legs": ["T"], "class": "M", "fare": 300},
        {"id": "Q", "legs": ["T"], "class": "Q", "fare": 100},
    ]
    return {
        "horizon": 100,
        "cabin_sales": sales,
        "legs": [
            {"id": "F", "from": "A", "to": "H", "capacity": 10, "distance": 100},
            {"id": "T", "from": "H", "to": "B", "capacity": {"J": 6, "Y": 14}, "distance": 400},
        ],
        "products": products,
        "segments": [
            {"id": name, "demand": demand, "choice": {"model": "list", "order": [name]}}
            for name, demand in (("C", 3), ("M", 10), ("Q", 20))
        ],
    }


@pytest.fixture(scope="module")
def result():
    return booksim.run(feeder_and_trunk(), "fcfs", replications=20, workers=1)


def test_legs_and_cabins_add_up(result):
    sold = result.products.set_index("product")
    business = sold["bookings"]["C"]
    economy = sold["bookings"][["M", "Q"]].sum()
    summary = result.summary.iloc[0]
    upgrades = summary["upgrades"]
    assert upgrades > 0

    assert result.legs[["leg", "capacity"]].to_numpy().tolist() == [["F", 10], ["T", 20]]
    assert list(result.legs["seats_sold"]) == pytest.approx([business, business + economy])
    assert list(result.legs["spill"]) == pytest.approx([sold["spill"]["C"], sold["spill"].sum()])
    cabins = result.cabins
    assert cabins[["leg", "cabin", "capacity"]].to_numpy().tolist() == [["F", "Y", 10], ["T", "J", 6], ["T", "Y", 14]]
    assert list(cabins["bookings"]) == pytest.approx([business, business, economy])
    assert list(cabins["seats_sold"]) == pytest.approx([business, business + upgrades, economy - upgrades])
    assert list(cabins["upgrades"]) == pytest.approx([0, upgrades, 0])
    assert list(cabins["revenue"]) == pytest.approx([200 * business, 800 * business, sold["revenue"][["M", "Q"]].sum()])
    assert summary["load_factor"] == pytest.approx((2 * business + economy) / 30)
    assert summary["rasm"] == pytest.approx(summary["revenue"] / (10 * 100 + 20 * 400))
    assert summary["yield"] == pytest.approx(summary["revenue"] / (500 * business + 400 * economy))


def test_json_the_terminal_and_the_page_show_cabins(result, tmp_path):
    row = json.loads(json.dumps(result.to_json()))["controllers"][0]
    assert {name: cabin["capacity"] for name, cabin in row["cabins"].items()} == {"J": 6, "Y": 24}
    assert row["cabins"]["J"]["upgrades"] == pytest.approx(row["upgrades"])
    assert "By leg and cabin" in as_text(depth(result))
    assert "Upgraded in" in result.report(tmp_path / "page.html").read_text("utf-8")
    assert explorer_data(result, 0)["legs"] == ["F", "T", "T:J", "T:Y"]


def test_a_stored_run_keeps_its_cabins_and_replays(result, tmp_path):
    result.save(tmp_path / "run")
    result.save(tmp_path / "run", overwrite=True)
    stored = booksim.open_run(tmp_path / "run")
    assert stored.scenario == result.scenario
    pd.testing.assert_frame_equal(stored.cabins, result.cabins)
    assert stored.events(replication=3)["revenue"].sum() == pytest.approx(result.revenues("fcfs")[3])


def test_the_log_of_a_leg_has_all_its_cabins():
    result = booksim.run(feeder_and_trunk("separate"), "emsr-b", replications=1, workers=1)
    assert set(result.events(event="booking", leg="T")["product"]) == {"C", "M", "Q"}
    assert set(result.events(event="booking", leg="T:J")["product"]) == {"C"}
    first_plan = next(logged_rows(result, ["emsr-b"], [0], EventFilter(events=["resolve"], legs=["T"])))
    assert list(first_plan["detail"]["booking_limits"]) == ["T:J", "T:Y"]


def test_a_leg_is_shown_as_full_by_its_last_cabin():
    data = feeder_and_trunk("separate")
    data["segments"][0]["demand"] = 0
    data["segments"][2]["demand"] = 200
    result = booksim.run(data, "fcfs", replications=5, workers=1)
    trunk = result.legs.set_index("leg").loc["T"]
    assert (trunk["left_full"], trunk["load_factor"]) == (1, 14 / 20)
    assert "Last cabin full" in as_text(depth(result))


def test_a_story_tells_of_an_upgrade(result):
    customer = int(result.events(event="upgrade")["customer"][0])
    assert "upgrade" in " ".join(story_lines(result, ["fcfs"], 0, customer))


def test_a_what_if_on_a_cabin_splits_by_leg():
    whatif = booksim.whatif(feeder_and_trunk(), controllers="fcfs", overrides={"legs.T.capacity.J": 9}, replications=20)
    legs = whatif.legs
    assert list(legs["leg"]) == ["F", "T"]
    assert legs["bookings_change"][1] == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(("sales", "economy"), [("separate", 14), ("joint", 20)])
def test_plan_and_check_have_a_row_for_each_cabin(sales, economy):
    plan = booksim.plan(feeder_and_trunk(sales))
    assert dict(zip(plan.legs["leg"], plan.legs["capacity"], strict=True)) == {"F": 10, "T:J": 6, "T:Y": economy}
    assert plan.seat_prices == pytest.approx({"F": 0, "T:J": 0, "T:Y": 100})
    assert plan.bound == pytest.approx(3 * 1000 + 10 * 300 + (4 if sales == "separate" else 7) * 100)
    inspection = inspect_scenario(plan.scenario)
    assert (inspection.counts["legs"], inspection.counts["itineraries"]) == (2, 2)
    assert list(inspection.legs["demand_factor"]) == pytest.approx([3 / 10, 3 / 6, 30 / 14])


def run_limits(folder, table, data=None):
    path = folder / "limits.csv"
    path.write_text(table)
    return booksim.run(data or feeder_and_trunk("separate"), f"limits:table={path}", replications=20, workers=1)


@pytest.mark.parametrize(
    "table",
    [
        "leg,class,limit\nT,C,0\nT,Q,2\n",
        "leg,class,limit\nT:J,C,0\nT:Y,Q,2\n",
        "leg,cabin,class,limit\nT,J,C,0\nT,Y,Q,2\n",
    ],
)
def test_limits_hold_within_a_cabin(tmp_path, table):
    sold = run_limits(tmp_path, table).products.set_index("product")["bookings"]
    assert (sold["C"], sold["Q"]) == (0, 2)
    assert sold["M"] > 8


def test_limits_whose_cabin_is_unknown_or_in_doubt_are_refused(tmp_path):
    with pytest.raises(booksim.InputError, match=r"line 2.*leg T has no cabin 'W'"):
        run_limits(tmp_path, "leg,cabin,class,limit\nT,W,C,0\n")
    data = feeder_and_trunk()
    data["products"][0]["class"] = "M"
    with pytest.raises(booksim.InputError, match="class M is sold in several cabins of leg T"):
        run_limits(tmp_path, "leg,class,limit\nT,M,5\n", data)


@pytest.mark.parametrize("sales", ["separate", "joint"])
def test_the_limits_of_a_plan_can_be_sold_under(tmp_path, sales):
    limits = booksim.plan(feeder_and_trunk(sales)).limits
    lowest = limits.query("leg == 'T:Y'").set_index("class")["limit"]["Q"]
    sold = run_limits(tmp_path, limits.to_csv(index=False), feeder_and_trunk(sales)).products
    assert sold.set_index("product")["bookings"]["Q"] == pytest.approx(lowest, abs=0.2)


def test_the_table_by_leg_and_cabin_has_the_legs_with_one_cabin(result):
    rows = [line.split()[:3] for line in as_text(cabin_section(result)).splitlines()]
    assert rows[-3:] == [["F", "Y", "10"], ["T", "J", "6"], ["T", "Y", "14"]]


@pytest.mark.parametrize("row", ["T:J,Y,C,0", "F,J,C,0"])
def test_a_limit_whose_cabin_contradicts_its_leg_is_refused(tmp_path, row):
    with pytest.raises(booksim.InputError, match=r"line 4.*is all .* but the row says cabin"):
        run_limits(tmp_path, f"leg,cabin,class,limit\nT:Y,Y,Q,2\nF,Y,C,1\n{row}\n")


def test_a_plan_says_that_the_order_of_its_sets_is_arbitrary():
    shown = as_text(plan_view(booksim.plan(feeder_and_trunk())))
    assert "the order is arbitrary" in " ".join(shown.split())
