"""Runs that were stored before a correction: they open, meet the same customers, and say why a replay differs."""

import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
from samples import one_flight

import booksim
from booksim.studies.results.replay import ReplayWarning

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"
OVERBOOKED = one_flight(segment={"no_show": 0.2}, overbooking={"denied_cost": 50})


def forget_corrections(path):
    data = json.loads(path.read_text())
    del data["corrections"]
    path.write_text(json.dumps(data))


def test_a_run_stored_in_format_1_meets_the_same_customers(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "run", ignore=shutil.ignore_patterns("events"))
    stored, replayed = booksim.open_run(FORMAT_1), booksim.open_run(tmp_path / "run")
    assert (stored.manifest.format, stored.manifest.corrections) == (1, [])
    for name in stored.controllers:
        with warnings.catch_warnings(action="ignore", category=ReplayWarning):
            before, after = stored.events(name), replayed.events(name)
        arrivals = [
            [(row.time, row.segment, list(row.ranking)) for row in events[events["event"] == "arrival"].itertuples()]
            for events in (before, after)
        ]
        assert arrivals[0] == arrivals[1] != []
        # Whoever booked in both cancels at the same time in both, or stays away in both.
        booked = [set(events["customer"][events["event"] == "booking"]) for events in (before, after)]
        fates = [
            events[events["event"].isin(["cancellation", "no_show"]) & events["customer"].isin(booked[0] & booked[1])]
            for events in (before, after)
        ]
        listed = [fate[["customer", "event", "time"]].to_numpy().tolist() for fate in fates]
        assert listed[0] == listed[1] != []


@pytest.mark.parametrize("replication", range(3))
@pytest.mark.parametrize("name", ["fcfs", "emsr-b"])
def test_a_run_stored_in_format_1_earns_the_same_or_names_a_correction(name, replication):
    run = booksim.open_run(FORMAT_1)
    with warnings.catch_warnings(record=True, action="always", category=ReplayWarning) as caught:
        events = run.events(name, replication)
    stored = run.table("replications", name).iloc[replication]
    assert (events["event"] == "arrival").sum() == stored["customers"]
    is_same = events["revenue"].sum() == pytest.approx(stored["revenue"])
    assert ["overbooking limit" in str(warning.message) for warning in caught] == ([] if is_same else [True])


class Plain(booksim.Controller):
    def offer(self, state):
        return state.available


class Planner(Plain):
    def prepare(self, problem):
        from booksim.toolkit import solve_cdlp

        self.value = solve_cdlp(problem).value


@pytest.mark.parametrize(
    ("controller", "data", "is_old", "causes"),
    [
        ("fcfs", OVERBOOKED, True, {"overbooking limit"}),
        ("fcfs:overbook=1.1", OVERBOOKED, True, {"state.rng"}),
        ("emsr-b", OVERBOOKED, True, {"overbooking limit", "ties between"}),
        ("emsr-b", one_flight(), True, {"ties between"}),
        ("emsr-b", OVERBOOKED, False, {"state.rng"}),
        (Plain(), one_flight(), True, {"state.rng"}),
        (Planner(), one_flight(), True, {"ties between"}),
    ],
)
def test_a_replay_that_differs_names_the_causes_that_can_apply(tmp_path, controller, data, is_old, causes):
    out = tmp_path / "run"
    booksim.compare(data, {"it": controller}, replications=2, out=out)
    table = pd.read_parquet(out / "replications.parquet")
    table.assign(revenue=table["revenue"] + 1).to_parquet(out / "replications.parquet")
    if is_old:
        forget_corrections(out / "manifest.json")
    with pytest.warns(ReplayWarning) as caught:
        booksim.open_run(out, controllers={"it": controller}).events("it", 1)
    message = str(caught[0].message)
    assert {cause for cause in ("overbooking limit", "ties between", "state.rng") if cause in message} == causes


def test_only_a_finished_run_from_before_the_corrections_is_resumed(tmp_path):
    def stop(what, done, total):
        if what == "Storing":
            raise KeyboardInterrupt

    def run(**options):
        return booksim.run(one_flight(), "fcfs", replications=2, out=tmp_path / "run", **options)

    with pytest.raises(KeyboardInterrupt):
        run(progress=stop)
    forget_corrections(tmp_path / "run.partial" / "study.json")
    with pytest.raises(booksim.InputError, match="corrections to booksim"):
        run(resume=True)
    assert run(overwrite=True).manifest.corrections == [
        "overbooking-limit",
        "ties",
        "no-seats",
        "joint-cabins",
        "denied-parties",
        "revised-demand",
        "large-cdlp",
        "re-solves",
    ]
    forget_corrections(tmp_path / "run" / "manifest.json")
    assert run(resume=True).manifest.corrections == []
