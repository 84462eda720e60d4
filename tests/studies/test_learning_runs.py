"""Runs in which an airline learns: their table of departures, their logs, and that no way of playing changes them."""

import json
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from examples import ROOT
from samples import two_fares

import booksim
from booksim import activity
from booksim.running import workers
from booksim.storage.tables import TABLES
from booksim.studies.reproduce import Papers, published_cells
from booksim.studies.results.summary import verdict

pytestmark = pytest.mark.filterwarnings("error::booksim.studies.results.replay.ReplayWarning")

SMOOTHING = ROOT / "docs" / "examples" / "smoothing.py"
LINEUP = ["fcfs", "emsr-b:learn=em,solves=2", "emsr-b:learn=smoothing,start=4,solves=2"]
LEARNER = LINEUP[1]
REPLICATIONS = 18
"""Three trials of five and one of three, each after a warm-up of four."""


def study(**options):
    return booksim.compare(two_fares(), LINEUP, replications=REPLICATIONS, plugins=[SMOOTHING], **options)


@pytest.fixture(scope="module")
def result():
    return study(workers=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("runs") / "learning")


def assert_same(found, expected):
    for name in (*TABLES, "departures"):
        pd.testing.assert_frame_equal(found.table(name), expected.table(name), check_exact=True)


def test_departures_are_the_means_of_the_replications(result):
    assert list(result.departures["controller"].unique()) == LINEUP[1:]
    course = result.table("departures", LEARNER)
    assert list(course["warm_up"]) == [True] * 4 + [False] * 5
    assert list(course["trials"]) == [4] * 7 + [3] * 2
    replications = result.table("replications", LEARNER)
    assert list(replications["trial"]) == [number // 5 for number in range(REPLICATIONS)]
    means = replications.groupby(replications["replication"] % 5)[["revenue", "bookings"]].mean()
    scored = course[~course["warm_up"]]
    assert list(scored["revenue"]) == pytest.approx(list(means["revenue"]))
    assert list(scored["bookings of Y"] + scored["bookings of Q"]) == pytest.approx(list(means["bookings"]))


def test_departures_have_the_forecast_of_the_log(result):
    course = result.table("departures", LEARNER).set_index("departure")
    assert course["forecast of Y"][:3].isna().all()
    opening = [json.loads(result.events(LEARNER, first, event="resolve")["detail"][0]) for first in (0, 5, 10, 15)]
    logged = np.mean([plan["forecast"]["A"]["Y"] for plan in opening])
    assert course["forecast of Y"][5] == pytest.approx(logged, abs=0.01)


@pytest.mark.parametrize(("rival", "share"), [(None, 1 / 1.1), (LEARNER, 2 / 2.1)])
def test_the_truth_is_the_airlines_share_whatever_the_forecast(rival, share):
    run = booksim.run(two_fares(rival, forecast=2), "fcfs" if rival else LEARNER, replications=1)
    assert list(run.departures.loc[0, ["truth of Y", "truth of Q"]]) == pytest.approx([5 * share, 9 * share])


def test_the_charts_show_the_course(result):
    figures = result.figures()
    course = result.table("departures", LEARNER)
    assert list(figures["trial_revenue"].data[1].y) == pytest.approx(list(course["revenue"]), abs=0.01)
    assert [trace.name for trace in figures["trial_classes"].data] == ["Q", "Y"]
    assert figures["trial_forecast"].data[1].y[0] == pytest.approx(course["truth of Y"][0], abs=0.01)


def test_any_departure_replays(result, folder):
    opened = booksim.open_run(folder, plugins=[SMOOTHING])
    assert_same(opened, result)
    for run in (result, opened):
        for name in LINEUP:
            for replication in (REPLICATIONS - 1, 7, 4, 1, 0):
                earned = run.events(name, replication)["revenue"].sum()
                assert earned == pytest.approx(result.revenues(name)[replication])
    with pytest.raises(booksim.InputError, match="--plugin"):
        booksim.open_run(folder).events(LINEUP[2], 7)


def test_the_log_the_stories_and_the_page_show_the_forecast(cli, result, folder, tmp_path):
    plan = json.loads(result.events(LEARNER, event="resolve")["detail"][0])["forecast"]["A"]
    words = f"forecast for A: Y {plan['Y']:.1f}, Q {plan['Q']:.1f}"
    assert words in cli("log", folder, "-c", LEARNER, "--event", "resolve").out
    assert words in result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    offers = pd.concat(result.events(LEARNER, number, event="offer") for number in range(5))
    refused = offers[offers["reasons"].map(lambda reasons: "limit" in reasons) & (offers["segment"] == "Q")]
    stories = [
        cli("log", folder, "-c", LEARNER, "--replication", row.replication, "--customer", row.customer).out
        for row in refused[:3].itertuples()
    ]
    assert any("The forecast for A, at time" in story for story in stories)


def test_its_history_has_the_bookings_of_every_departure(cli, result, folder):
    assert cli("history", folder, "-c", LEARNER, "--out", "history.csv").status == 0
    booked = pd.read_csv("history.csv").groupby("departure")["bookings"].sum()
    assert list(booked) == list(result.table("replications", LEARNER)["bookings"])


def test_overwriting_leaves_no_table_of_departures(result, tmp_path):
    study(workers=1, out=tmp_path / "run")
    booksim.run(two_fares(), "fcfs", replications=1, out=tmp_path / "run", overwrite=True)
    assert not (tmp_path / "run" / "departures.parquet").exists()
    assert booksim.open_run(tmp_path / "run").departures.empty


def test_two_workers_change_nothing(result):
    assert_same(study(workers=2), result)


def test_an_interruption_changes_nothing(result, tmp_path):
    def interrupt(what, done, total):
        if what == "Simulating" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(workers=1, out=tmp_path / "run", progress=interrupt)
    counts = []
    resumed = study(workers=1, out=tmp_path / "run", resume=True, progress=lambda *count: counts.append(count))
    assert next(done for what, done, _ in counts if what == "Simulating") == 5
    assert_same(resumed, result)


class Slow(booksim.Forecaster):
    def forecast(self, past):
        time.sleep(0.03)
        return past.bookings.mean(axis=0)


@pytest.mark.parametrize("count", [1, 2] if workers.FORK else [1])
def test_progress_moves_within_a_trial(monkeypatch, count):
    steps = set()

    class Watched(list):
        def append(self, step):
            steps.update(step.split("; "))
            super().append(step)

    monkeypatch.setattr(activity, "_steps", Watched())
    monkeypatch.setattr(workers, "NEWS_SECONDS", 0.01)
    controller = booksim.Controller()
    controller.learn = Slow()
    booksim.run(two_fares(learning={"warm_up": 4, "trials": 2}), controller, replications=12, workers=count)
    assert len([step for step in steps if step.startswith("trial 1, departure")]) > 1


def test_the_listing_and_the_check_tell_of_learning(cli):
    listing = cli("controllers", "--plugin", SMOOTHING).out
    assert all(word in listing for word in ("learn=FORECASTER", "renew=N", "pickup", "smoothing", "alpha=0.1"))
    assert "a history of 26 departures, a warm-up of 100, FRAT5 from 1.2 to 3." in cli("check", "three-markets").out
    assert json.loads(cli("check", "three-markets", "--json").out)["learning"]["warm_up"] == 100


def test_a_sweep_takes_the_options_of_learning(result):
    options = {"replications": REPLICATIONS, "plugins": [SMOOTHING], "workers": 1}
    lineup = ["fcfs", "emsr-b:learn=smoothing,solves=2"]
    table = booksim.sweep(two_fares(), lineup, controller_options={"start": [4, 9], "renew": [1]}, **options).table
    assert table["revenue"][1] == result.summary["revenue"][2] != table["revenue"][3]
    table = booksim.sweep(
        two_fares(), "emsr-b:solves=2", controller_options={"learn": "em,q", "renew": [1]}, **options
    ).table
    assert list(table["learn"]) == ["em", "q"]
    assert table["revenue"][0] == result.summary["revenue"][1]


def test_a_sweep_sets_the_told_controller_beside_a_learner():
    sweep = booksim.sweep(two_fares(), "emsr-b", controller_options={"learn": "none,em"}, replications=8, workers=1)
    (axis,) = sweep.to_json()["axes"]
    assert list(sweep.table[axis]) == ["none", "em"]
    assert sweep.table["revenue"][0] == booksim.run(two_fares(), "emsr-b", replications=8).summary["revenue"][0]
    assert "Nobody learns" not in " ".join(sweep.to_json()["notes"])


def test_the_guide_shows_the_example_forecaster():
    _, code = SMOOTHING.read_text(encoding="utf-8").split("\n\n", 1)
    assert code in (ROOT / "docs" / "guides" / "learning.md").read_text(encoding="utf-8")


def test_passengersims_cases_are_run_by_name_against_their_own_rivals():
    assert "passengersim" not in {cell["paper"] for cell in published_cells()}
    rivals = [Papers.load().scenario(cell).rival_specs()["AL2"] for cell in published_cells("passengersim", 2)[::2]]
    assert rivals == ["fcfs", "emsr-b:learn=em", "emsr-b:learn=q"]


def test_a_case_that_changes_learning_and_more_is_said_to_mix_them():
    scenario = two_fares(learning={"warm_up": 4, "trials": 2})
    options = {"overrides": {"learning.warm_up": 5}, "controllers": f"{LEARNER},renew=3", "replications": 4}
    with pytest.warns(booksim.InputWarning, match="put `learning` in the base's scenario file"):
        booksim.whatif(scenario, capacity=1.5, **options)
    alone = booksim.whatif(scenario, **options).to_json()
    assert not alone["warnings"]
    assert "every 3 departures, and sooner early in a trial" in " ".join(alone["notes"])


def test_the_top_leaves_out_one_that_is_clearly_below_another_there():
    steady = np.array([100.0, 101, 99, 100])
    revenues = {"erratic": np.array([80.0, 130, 90, 110]), "steady": steady, "below": steady - [1, 1.1, 0.9, 1]}
    manifest = SimpleNamespace(replications=4)
    record = SimpleNamespace(controllers=list(revenues), revenues=revenues.get, trial_length=1, manifest=manifest)
    assert "can't tell erratic and steady apart" in verdict(record)
