"""A user's booking limits: what they open, what is said of them, how they are read and kept, and EMSR-b's as such."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from audit import check_engines_and_logs
from booksim_controls.limits import Limits
from reference import poisson_capped
from samples import close_to, one_flight, random_airline, random_scenario, shuttle

import booksim
from booksim.toolkit import BookingLimits, LimitRow

pytestmark = pytest.mark.filterwarnings("error::booksim.studies.results.replay.ReplayWarning")

THREE_FARES = shuttle(flights=2, fares=(("Y", 300), ("M", 200), ("Q", 100)), demand=40, seats=10)
NESTED = [(leg, name, limit) for leg in ("F0", "F1") for name, limit in (("Y", 10), ("M", 7), ("Q", 3))]
CSV = "leg,class,limit\n" + "".join(f"{leg},{name},{limit}\n" for leg, name, limit in NESTED)


def run(data, table, replications=5, **options):
    return booksim.run(data, Limits(table), replications=replications, workers=1, **options)


def notes(data, table, **options):
    return " ".join(run(data, table, 1, **options).manifest.controllers[0].notes)


def random_rows(data, seed):
    """Limits that need not be nested, with gaps, and with changes over time."""
    rng = np.random.default_rng(seed)
    rows = [
        (leg["id"], name, int(rng.integers(0, 8 - 2 * depth) + 2 - depth), holds_from)
        for leg in data["legs"]
        for depth, name in enumerate("YMQ")
        for holds_from in (None, 45, 20.5, 6)
        if rng.random() < 0.5
    ]
    return [rows[at] for at in rng.permutation(len(rows))]


def has_room(rows, held, product, before_departure):
    """The definition: no limit in force at or above the product's class, on any of its legs, is reached."""
    for leg in product.legs:
        for name in "YMQ"[: "YMQ".index(product.fare_class) + 1]:
            own = [(math.inf if row[3] is None else row[3], row[2]) for row in rows if row[:2] == (leg, name)]
            begun = [(holds_from, limit) for holds_from, limit in own if holds_from >= before_departure]
            counted = [other for other in held if leg in other.legs and other.fare_class in "YMQ"["YMQ".index(name) :]]
            if begun and len(counted) >= min(begun)[1]:
                return False
    return True


@pytest.mark.parametrize("seed", range(3))
def test_every_offer_is_what_the_definition_gives(seed):
    data = random_airline(seed, seats=7) | {"overbooking": {"denied_cost": 50, "limit": 1.3}}
    rows = random_rows(data, seed)
    result = run(data, rows, demand=2)
    products = {product.id: product for product in result.scenario.products}
    seen = []
    for replication in range(5):
        held = []
        for event in result.events(replication=replication).itertuples():
            if event.event == "booking":
                held.append(products[event.product])
            elif event.event == "cancellation":
                held.remove(products[event.product])
                seen.append("cancellation")
            elif event.event == "offer":
                limited = [name for name, why in zip(event.closed, event.reasons, strict=True) if why == "limit"]
                assert all(has_room(rows, held, products[name], 60 - event.time) for name in event.offered)
                assert not any(has_room(rows, held, products[name], 60 - event.time) for name in limited)
                seen += event.reasons
    assert {"cancellation", "limit"} <= set(seen)


def test_logs_add_up_and_engines_agree():
    data = random_scenario(5, realistic=True)
    check_engines_and_logs(data, {"mine": Limits(random_rows(data, 1))}, 60)


def test_limits_that_change_on_one_flight():
    """Half of 20 customers come before the change, and at most 4 of them book. The rest book freely."""
    result = run(one_flight(seats=100), [("L", "Y", 4), ("L", "Y", 100, 50)], 600)
    assert close_to(result.replications["bookings"], poisson_capped(10, 4) + 10)
    changes = result.events(event="resolve")
    assert changes["time"].tolist() == [0, 50]
    assert [json.loads(detail)["booking_limits"]["L"]["Y"] for detail in changes["detail"]] == [4, 100]


def test_a_limit_above_the_seats_overbooks_only_as_far_as_allowed():
    data = one_flight(seats=10, demand=60, overbooking={"denied_cost": 50, "limit": "none"})
    controller = Limits([("L", "Y", 12)])
    held_back = booksim.run(data, controller, replications=3, workers=1)
    assert held_back.replications["bookings"].tolist() == [10] * 3
    assert "overbook=1.2." in held_back.to_json()["notes"][0]
    controller.overbook = 1.5
    overbooked = booksim.run(data, controller, replications=3, workers=1)
    assert overbooked.replications[["bookings", "denied_boardings"]].to_numpy().tolist() == [[12, 2]] * 3
    assert overbooked.manifest.controllers[0].notes == []


def test_a_rule_that_is_set_during_sales_counts_the_earlier_bookings():
    class Late(booksim.Controller):
        review_times = (50,)

        def prepare(self, problem):
            self.later = BookingLimits.of(problem, [LimitRow("L", "Y", 70)])

        def review(self, state):
            self.rule = self.later

    result = booksim.run(one_flight(seats=500, demand=100), Late(), replications=5, workers=1)
    assert result.replications["bookings"].tolist() == [70] * 5


def test_a_class_sold_only_on_long_trips_still_nests_below_a_dearer_one():
    data = one_flight(demand=80)
    data["legs"].append({"id": "FAR", "from": "B", "to": "C", "capacity": 10})
    fares = [("L", "M", 150), ("FAR", "M", 900), ("FAR", "Q", 800)]
    data["products"] = [{"id": leg + name, "legs": [leg], "class": name, "fare": fare} for leg, name, fare in fares]
    data["segments"][0]["choice"]["order"] = ["FARQ", "FARM"]
    rows = [("FAR", "M", 10), ("FAR", "Q", 4)]
    assert run(data, rows).products["bookings"].tolist() == [0, 6, 4]
    ranked = [("FAR", "M", 10, None, 2), ("FAR", "Q", 4, None, 1)]
    assert run(data, ranked).products["bookings"].tolist() == [0, 0, 4]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (NESTED[:3], "no limit applies on leg F1"),
        (NESTED[:5], "only by the limits above it: Q on F1"),
        ([*NESTED[:5], ("F1", "Q", 3, 20)], "until its first row begins: Q on F1"),
        ([*NESTED[:5], ("F1", "Q", 8)], "On F1 the order is Y > M > Q"),
        ([("F0", "Y", 11), *NESTED[1:]], "on leg F0 a limit is above the seats"),
        ([("F0", "Y", 9), *NESTED[1:]], "on leg F0 the top class's limit is below the seats"),
        ([*NESTED, ("F1", "Q", 1, 0)], "from 0 are ignored"),
        ([*NESTED, ("F1", "Q", 1, 365)], "replace by the opening"),
        (pd.DataFrame(NESTED, columns=["Flight", "RBD", "AU"]).assign(until=3), "ignored: 'until'"),
    ],
)
def test_what_has_no_effect_is_said(rows, words):
    assert words in notes(THREE_FARES, rows)


def test_a_sound_table_has_no_note():
    assert notes(THREE_FARES, NESTED) == notes(THREE_FARES, NESTED[1:]) == ""


@pytest.mark.filterwarnings("ignore::booksim.InputWarning")
@pytest.mark.parametrize(("path", "words"), [("legs.F1", "leg F1 are ignored"), ("fares.*:Q", "class Q are ignored")])
def test_a_row_for_what_a_change_drops_is_a_note(path, words):
    changed = booksim.load_scenario(THREE_FARES, drop=[path])
    assert words in notes(changed, NESTED)
    with pytest.raises(booksim.InputError, match="row 6, column 'leg': the scenario has no leg 'F2'"):
        run(changed, [*NESTED, ("F2", "Q", 1)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSV + "F11,Q,3\n", "mine.csv, line 8, column 'leg': the scenario has no leg 'F11'. Did you mean 'F1'?"),
        (CSV + "F1,q,3\n", "line 8, column 'class': the scenario has no class 'q'. Did you mean 'Q'?"),
        (CSV + "F1,Q,4\n", "line 8: class Q on leg F1 has the limit 4, but 3 at mine.csv, line 7"),
        (CSV + "F1,Q,\n", "line 8, column 'limit': the cell is empty"),
        ("leg,class,limit\nF1,Q,2.5\n", "line 2, column 'limit': 2.5 is not a whole number"),
        ("leg,class,limit\nF1,Q,-1\n", "Write 0 to close"),
        ("leg,class,limit,from\nF1,Q,1,-7\n", "line 2, column 'from'"),
        ("leg,class,limit,from,rank\nF1,Q,1,9,1\nF1,Q,1,5,2\n", "line 3: class Q on leg F1 has the rank 2"),
        ("leg,class,limt\nF1,Q,1\n", "Is 'limt' misspelt?"),
        (None, "mine.csv: there is no such file"),
    ],
)
def test_a_bad_table_is_bad_input(cli, text, words):
    Path("shuttle.json").write_text(json.dumps(THREE_FARES))
    if text:
        Path("mine.csv").write_text(text)
    status, _, err = cli("run", "shuttle.json", "-c", "limits:table=mine.csv")
    assert status == 2
    assert words in " ".join(err.split())


def test_files_frames_and_rows_are_one_table(tmp_path):
    frame = pd.DataFrame(NESTED, columns=["leg", "class", "limit"])
    (tmp_path / "mine.csv").write_text("Our limits\n" + CSV.replace(",", ";"), encoding="utf-16")
    frame.to_excel(tmp_path / "mine.xlsx", index=False)
    sources = [
        tmp_path / "mine.csv",
        tmp_path / "mine.xlsx",
        frame.assign(**{"from": np.nan}),
        frame.set_index(["leg", "class"]),
        frame.to_dict("records"),
        iter(NESTED),
    ]
    result = booksim.compare(THREE_FARES, ["fcfs", *map(Limits, sources)], replications=5, workers=1)
    open_to_all, *limited = result.summary["revenue"]
    assert limited == [run(THREE_FARES, NESTED).summary["revenue"][0]] * len(sources)
    assert open_to_all != limited[0]


def test_a_flight_number_that_has_lost_its_zeros_is_found():
    data = one_flight(product={"legs": ["0011"]})
    data["legs"][0]["id"] = "0011"
    assert run(data, [(11, "Y", 2)]).replications["bookings"].tolist() == [2] * 5


def test_the_table_is_kept_with_the_run(cli):
    Path("shuttle.json").write_text(json.dumps(THREE_FARES))
    table = Path("mine.csv")
    table.write_text(CSV)
    command = ("run", "shuttle.json", "-c", "limits:table=mine.csv", "-n", 4, "--workers", 1, "--out", "run")
    assert cli(*command).status == cli(*command, "--resume").status == 0
    log = cli("log", "run", "--replication", 3)
    assert (log.status, "limit" in log.out) == (0, True)
    table.write_text(CSV.replace("Q,3", "Q,0"))
    assert cli("log", "run", "--replication", 3) == log
    status, _, err = cli(*command, "--resume")
    assert (status, "controllers changed" in err) == (2, True)
    table.unlink()
    assert cli("log", "run", "--replication", 3) == log


def test_rows_from_python_replay_without_the_object(tmp_path):
    result = run(THREE_FARES, pd.DataFrame(NESTED, columns=["leg", "class", "limit"]), out=tmp_path / "run")
    pd.testing.assert_frame_equal(booksim.open_run(tmp_path / "run").events(None, 3), result.events(None, 3))


def test_workers_need_no_file(tmp_path):
    table = tmp_path / "mine.csv"
    table.write_text(CSV)

    def remove(what, done, total):
        table.unlink(missing_ok=True)

    result = booksim.run(THREE_FARES, Limits(table), replications=60, workers=2, engine="simpy", progress=remove)
    assert result.replications.equals(run(THREE_FARES, NESTED, 60).replications)


def without_cancellations(data):
    for customer_type in data["customer_types"].values():
        customer_type |= {"cancel": 0, "no_show": 0.1}
    return data | {"overbooking": {"denied_cost": 50}, "forecast": 1.2}


@pytest.mark.parametrize(
    "data",
    [*(random_scenario(seed, products=9) for seed in range(4)), without_cancellations(random_airline(0, seats=9))],
)
def test_the_plans_table_earns_what_emsr_b_earns(cli, data):
    Path("scenario.json").write_text(json.dumps(data))
    planned = json.loads(cli("plan", "scenario.json", "--limits", "emsr.csv", "--json").out)
    assert pd.read_csv("emsr.csv").to_dict("records") == planned["limits"]
    result = booksim.compare(data, ["emsr-b:solves=1", "limits:table=emsr.csv"], replications=60, workers=1)
    assert np.array_equal(result.revenues("emsr-b"), result.revenues("limits"))
    assert result.manifest.controllers[1].notes == []


def test_the_plan_ranks_classes_that_emsr_b_nests_in_its_own_order():
    """M is the dearer class, but on the first leg most of Q's customers pay a long-haul fare."""
    data = one_flight()
    data["legs"].append({"id": "FAR", "from": "B", "to": "C", "capacity": 50})
    fares = {"M": (["L"], "M", 150), "Q": (["L"], "Q", 100), "far": (["L", "FAR"], "Q", 900)}
    data["products"] = [
        {"id": key, "legs": legs, "class": name, "fare": fare} for key, (legs, name, fare) in fares.items()
    ]
    data["segments"] = [{"id": key, "demand": 4, "choice": {"model": "list", "order": [key]}} for key in fares]
    limits = booksim.plan(data).limits
    assert limits[limits["leg"] == "L"][["class", "rank"]].to_numpy().tolist() == [["Q", 1], ["M", 2]]
    result = booksim.compare(data, ["emsr-b:solves=1", Limits(limits)], replications=60, workers=1)
    assert np.array_equal(result.revenues("emsr-b"), result.revenues("limits"))


def test_the_plan_writes_over_no_file_unasked(cli):
    Path("mine.csv").write_text("keep")
    assert cli("plan", "three-leg", "--limits", "mine.csv").status == 2
    assert cli("plan", "three-leg", "--limits", "mine.xlsx").status == 2
    assert Path("mine.csv").read_text() == "keep"
    assert "booking limits" in cli("plan", "three-leg", "--limits", "mine.csv", "--overwrite").out
    assert Path("mine.csv").read_text().startswith("leg,class,limit\n")


def test_the_plans_table_gives_back_the_room_for_cancellations_as_emsr_b_does():
    data = one_flight(seats=40, demand=120, segment={"cancel": 0.3}, overbooking={"denied_cost": 100})
    limits = booksim.plan(data).limits
    assert limits["limit"].is_monotonic_decreasing
    assert limits["limit"].iloc[0] > 50
    result = booksim.compare(data, ["emsr-b:solves=1", Limits(limits)], replications=200, workers=1)
    assert np.array_equal(result.revenues("emsr-b"), result.revenues("limits"))
    assert not [note for note in result.manifest.controllers[1].notes if "overbook" in note]
