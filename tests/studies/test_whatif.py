"""What-ifs against separate runs, closed forms and sums by hand."""

import json
import math
import warnings

import pytest
from samples import one_flight, random_airline, shuttle
from scipy import stats

import booksim
from booksim.readers.bundled import bundled_folder

STARTER = bundled_folder() / "starters" / "airline" / "scenario.yaml"

may_warn = pytest.mark.filterwarnings("ignore::booksim.InputWarning")


def written(name, data):
    with open(name, "w", encoding="utf-8") as file:
        json.dump(data, file)
    return name


def width(interval):
    low, high = interval
    return high - low


def test_each_case_equals_its_own_run_and_gains_are_paired(cli):
    data = shuttle(flights=2, seats=40)
    base = written("base.json", data)
    bigger = written("bigger.json", {"based_on": base, "legs": [leg | {"capacity": 50} for leg in data["legs"]]})
    flags = ("--fares", 1.05, "--drop", "legs.F1", "-c", "fcfs", "-n", 30)
    cases = json.loads(cli("whatif", base, bigger, *flags, "--json").out)["cases"]
    assert [case["name"] for case in cases] == ["base", "fares x1.05, drop legs.F1", "bigger"]

    alone = [
        booksim.run(base, "fcfs", replications=30),
        booksim.run(base, "fcfs", replications=30, fares=1.05, drop=["legs.F1"]),
        booksim.run(bigger, "fcfs", replications=30),
    ]
    for case, run in zip(cases, alone, strict=True):
        (row,) = run.to_json()["controllers"]
        for key in ("revenue", "revenue_ci", "bookings", "load_factor", "spill", "recapture"):
            assert case[key] == row[key]
    assert (cases[0]["gain"], cases[0]["gain_ci"]) == (0, [0, 0])
    for case, run in zip(cases[1:], alone[1:], strict=True):
        interval = stats.ttest_rel(run.revenues("fcfs"), alone[0].revenues("fcfs")).confidence_interval()
        assert case["revenue_change_ci"] == pytest.approx(list(interval))
        assert case["gain_ci"] == pytest.approx([end / cases[0]["revenue"] for end in interval])
        assert case["gain"] == pytest.approx(case["revenue"] / cases[0]["revenue"] - 1)


def test_pairing_makes_a_small_fare_change_five_times_as_sharp():
    base, dearer = booksim.whatif(STARTER, fares=1.01, replications=100).to_json()["cases"]
    unpaired = math.hypot(width(base["revenue_ci"]), width(dearer["revenue_ci"]))
    assert width(dearer["revenue_change_ci"]) <= unpaired / 5


def test_revenue_has_a_peak_as_fares_rise():
    table = booksim.sweep(STARTER, "emsr-b", fares=[0.5, 1, 2, 5], replications=10).table.set_index("fares")
    assert table["revenue"].idxmax() in (1, 2)
    assert table["case_gain_high"][0.5] < 0
    assert table["case_gain_high"][5] < -0.5


def test_a_single_fare_splits_as_by_hand():
    whatif = booksim.whatif(shuttle(), controllers="fcfs", fares=1.5, replications=20)
    before, after = whatif.summary["bookings"]
    assert after < before
    for split in (whatif.markets, whatif.legs):
        assert list(split["passengers"]) == pytest.approx([100 * (after - before)])
        assert list(split["fares"]) == pytest.approx([50 * after])


@pytest.mark.parametrize("seed", range(3))
@may_warn
def test_splits_add_up_with_legs_and_markets_that_come_and_go(seed):
    data = random_airline(seed, seats=8) | {"overbooking": {"limit": 1.3, "denied_cost": 333.3}}
    for kind in data["customer_types"].values():
        kind.update(cancel=0.1, no_show=0.05)
    trip = {"from": "P", "to": "Q"}
    opened = {
        "legs": [*data["legs"][1:], data["legs"][0] | trip | {"id": "new"}],
        "fares": [*data["fares"], data["fares"][0] | trip],
        "demand": [*data["demand"], data["demand"][0] | trip],
    }
    whatif = booksim.whatif(data, {"opened": opened}, "fcfs", fares=1.037, drop="legs.X*", replications=10)
    assert whatif.summary["denied_cost"].all()
    for case in whatif.to_json()["cases"][1:]:
        for split in (case["markets"], case["legs"]):
            parts = sum(row["passengers"] + row["fares"] for row in split)
            assert parts == pytest.approx(case["revenue_change"], abs=1e-8)

    markets = whatif.markets.set_index(["case", "market"])
    closed = markets.loc[whatif.names[1], "X-Y"]
    assert (closed["passengers"], closed["fares"]) == pytest.approx((-closed["base_revenue"], 0), abs=1e-4)
    assert markets.loc["opened", "X-Y"]["revenue_change"] == 0
    new_leg = whatif.legs.set_index(["case", "leg"]).loc["opened", "new"]
    assert new_leg["passengers"] == pytest.approx(markets.loc["opened", "P-Q"]["revenue_change"], abs=1e-4)
    assert new_leg["passengers"] > 0


@pytest.mark.parametrize(("distances", "share"), [((100, 300), 0.25), ((None, 300), 0.8)])
@may_warn
def test_a_connection_is_prorated_as_the_base_has_it(distances, share):
    data = one_flight(seats=99, fare=100, product={"legs": ["L", "M"]})
    data["legs"].append({"id": "M", "from": "B", "to": "C", "capacity": 99})
    for leg, distance, fare in zip(data["legs"], distances, (80, 20), strict=True):
        leg["distance"] = distance
        data["products"].append({"id": f"on-{leg['id']}", "legs": [leg["id"]], "class": "Y", "fare": fare})
    changes = {"products.P.fare": 200, "products.on-L.fare": 5, "legs.M.distance": 1}
    whatif = booksim.whatif(data, controllers="fcfs", overrides=changes, replications=3)
    gain = whatif.summary["revenue_change"][1]
    assert list(whatif.legs["fares"]) == pytest.approx([share * gain, (1 - share) * gain])


def test_precision_goes_by_the_gains_and_every_case_gets_the_same_replications():
    dearer = [booksim.load_scenario(shuttle(), fares=factor) for factor in (1.01, 1.5)]
    whatif = booksim.whatif(shuttle(), dearer, "fcfs", precision="1%", replications=10)
    (played,) = {run.manifest.replications for run in whatif.runs}
    assert played > 10
    assert 0.005 < (whatif.summary["gain_high"] - whatif.summary["gain"]).max() <= 0.01
    assert whatif.summary.equals(booksim.whatif(shuttle(), dearer, "fcfs", replications=played).summary)

    small = booksim.whatif(shuttle(), dearer[0], "fcfs", precision="1%", replications=10)
    assert small.to_json()["replications"] == 10  # its revenue alone is far less precise than that
    capped = booksim.whatif(shuttle(), dearer, "fcfs", precision="0.01%", max_replications=20)
    assert "--max-replications" in capped.to_json()["notes"][0]


@pytest.mark.parametrize(
    ("changes", "replications", "words"),
    [
        ([{"capacity": 1.5}], 30, "more than the base"),
        ([{"capacity": 0.5}], 30, "less than the base"),
        ([{"capacity": 1.5}], 1, "One replication can't tell"),
        ([{"capacity": 1}], 30, "the same as the base"),
        ([{"capacity": 1.1}, {"capacity": 1.5}], 30, "The best case is 'change 2'"),
        ([{"capacity": 5}, {"capacity": 6}], 30, "can't tell it from 'change 2'"),
        ([{"capacity": 0.5}, {"capacity": 0.8}], 30, "Every case loses: the best, 'change 2'"),
        ([{"capacity": 0.5}, {"capacity": 1}], 30, "No case clearly gains"),
    ],
)
@may_warn
def test_the_verdict_fits_the_figures(changes, replications, words):
    base = shuttle(seats=50)
    cases = [booksim.load_scenario(base, **change) for change in changes]
    assert words in booksim.whatif(base, cases, "fcfs", replications=replications).verdict


def test_an_interval_that_includes_zero_names_no_winner():
    whatif = booksim.whatif(shuttle(), controllers="fcfs", demand=1.001, replications=30)
    assert whatif.summary["gain_low"][1] < 0 < whatif.summary["gain_high"][1]
    assert whatif.verdict.startswith("The data can't tell")
    assert not whatif.summary["same_customers"][1]
    assert "as wide as unpaired" in whatif.to_json()["notes"][0]


def test_a_change_that_nobody_reacts_to_gets_no_verdict_and_one_warning(cli, tmp_path):
    command = ("whatif", "parallel-flights", "--set", "products.P2.fare=4000", "-c", "fcfs", "-n", 20)
    status, out, err = cli(*command, "--report", "page.html")
    assert (status, err.count("Warning")) == (0, 1)
    assert [line for line in out.splitlines() if "%" in line and "nobody reacts" in line]
    assert ">nobody reacts</td>" in (tmp_path / "page.html").read_text(encoding="utf-8")
    printed = json.loads(cli(*command, "--json").out)
    assert [case["caveat"] for case in printed["cases"]] == [None, "nobody reacts"]
    assert printed["cases"][1]["gain_ci"][0] > 0
    assert printed["verdict"].startswith("No verdict")
    assert printed["warnings"] == printed["cases"][1]["warnings"] == [err.splitlines()[0].removeprefix("Warning: ")]


@may_warn
def test_a_caveat_is_about_the_difference_from_the_base_alone():
    base = booksim.load_scenario("parallel-flights", fares=2)
    cases = {"seats": booksim.load_scenario(base, capacity=2), "dearer": booksim.load_scenario(base, fares=3)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        whatif = booksim.whatif(base, cases, "fcfs", replications=20)
    assert len(caught) == 1
    assert list(whatif.summary["caveat"]) == ["", "", "nobody reacts"]
    assert whatif.verdict.startswith("The case 'seats' earns")


def test_each_controller_is_set_against_itself():
    study = {"scenario": "three-leg", "capacity": 1.5, "replications": 20}
    both = booksim.whatif(**study, controllers=["fcfs", "emsr-b"]).to_json()
    assert both["cases"] == booksim.whatif(**study, controllers="fcfs").to_json()["cases"]
    by_default = booksim.whatif(**study).to_json()
    assert by_default["controller"] == booksim.run("three-leg", replications=1).controllers[0] == "emsr-b"
    assert both["other_controllers"][0]["cases"] == by_default["cases"]


def test_names_are_distinct_and_what_is_passed_over_is_said(cli, tmp_path):
    (tmp_path / "other").mkdir()
    files = [written(name, shuttle() | {"controllers": ["cdlp"]}) for name in ("copy.json", "other/copy.json")]
    base = written("base.json", shuttle() | {"controllers": ["fcfs"]})
    _, out, err = cli("whatif", base, *files, "--fares", 1, "-n", 2, "--json")
    assert [case["name"] for case in json.loads(out)["cases"]] == ["base", "fares x1", "copy", "copy#2"]
    assert "In fares x1: The change leaves the scenario as the base has it" in err
    assert err.count("own controllers are passed over") == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--fares 1.05"),
        (["--fares", 0], "above 0"),
        (["--fares", "nan"], "above 0"),
        (["--drop", "legs.F9"], "F0"),
        (["--drop", "legs.*"], "legs"),
        (["--set", "legs.F0.capacity=-1"], "capacity"),
        (["missing.yaml"], "missing.yaml"),
        (["a.json"], "circle"),
        (["--fares", 2, "-c", "nobody"], "nobody"),
    ],
)
def test_a_bad_change_is_refused_before_anything_runs(cli, tmp_path, arguments, words):
    written("a.json", {"based_on": written("b.json", {"based_on": "a.json"})})
    status, out, err = cli("whatif", written("base.json", shuttle(flights=2)), *arguments, "--out", "run")
    assert (status, out) == (2, "")
    assert words in err
    assert not list(tmp_path.glob("run*"))


def test_a_long_name_stands_whole_below_the_table():
    whatif = booksim.whatif(shuttle(flights=2), controllers="fcfs", fares=1.125, drop="legs.F1", replications=2)
    assert "Case 1: fares x1.125, drop legs.F1" in repr(whatif).splitlines()


def test_one_case_as_a_bare_dict_is_refused():
    with pytest.raises(booksim.InputError, match="put it in a list"):
        booksim.whatif(shuttle(), shuttle(seats=5))


@may_warn
def test_a_change_that_is_felt_in_part_is_not_said_to_move_nobody():
    cases = {
        "refund": booksim.load_scenario(shuttle(), overrides={"classes.Y.refund": 0.5}),
        "both": booksim.load_scenario(shuttle(), overrides={"classes.Y.refund": 0.5}, fares=1.1),
    }
    whatif = booksim.whatif(shuttle(), cases, "fcfs", replications=5)
    assert list(whatif.summary["caveat"]) == ["", "nobody reacts", "partial reaction"]


@pytest.mark.parametrize("flag", ["--fares", "--capacity"])
def test_a_flag_that_another_replaces_is_warned_of(cli, flag):
    base = written("base.json", shuttle())
    assert f"Warning: {flag}" in cli("whatif", base, flag, 1.05, flag, 1.1, "-c", "fcfs", "-n", 2).err
