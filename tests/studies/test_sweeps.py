"""Sweeps against single comparisons."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from samples import one_flight

import booksim


@pytest.mark.filterwarnings("ignore:Nobody reacts")
def test_each_case_equals_its_own_comparison():
    grid = {
        "capacity": [0.6, 1],
        "overrides": {"products.P1.fare": "300:400:100"},
        "controller_options": {"beta": [0, 1]},
    }
    sweep = booksim.sweep("parallel-flights", ["fcfs", "dcomp"], replications=20, demand=1.1, **grid)
    assert sweep.manifest.axes == ["capacity", "products.P1.fare", "beta"]
    assert len(sweep.table) == 16
    for row in sweep.table[sweep.table["controller"] == "dcomp"].to_dict("records"):
        changes = {
            "capacity": row["capacity"],
            "demand": 1.1,
            "overrides": {"products.P1.fare": row["products.P1.fare"]},
        }
        alone = booksim.compare(
            "parallel-flights", ["fcfs", f"dcomp:beta={row['beta']}"], replications=20, **changes
        ).summary
        assert (row["revenue"], row["gain"]) == (alone["revenue"][1], alone["gain"][1])
    assert sweep.table["customers"].nunique() == 1
    assert list(sweep.figure("beta").data[1].y) == pytest.approx(list(sweep.table["gain"][[1, 3]]), abs=1e-6)


def test_the_command_stores_a_sweep_whose_cases_are_runs(cli):
    command = (
        "sweep",
        "three-leg",
        "-c",
        "fcfs",
        "-c",
        "cdlp",
        "-n",
        5,
        "--set",
        "segments.S1.curve=[1,2],late",
        "--option",
        "cdlp:order=widest,random",
    )
    rows = json.loads(cli(*command, "--out", "grid", "--json").out)["rows"]
    assert [(row["segments.S1.curve"], row["cdlp:order"]) for row in rows[::2]] == [
        ("[1, 2]", "widest"),
        ("[1, 2]", "random"),
        ("late", "widest"),
        ("late", "random"),
    ]
    assert (
        booksim.open_run("grid/case-3").summary["revenue"][1]
        == rows[-1]["revenue"]
        == booksim.open_sweep("grid").table["revenue"][7]
    )
    assert len(list(csv.DictReader(io.StringIO(cli(*command, "--csv").out)))) == 8
    status, _, err = cli("log", "grid/case-1", "-c", "cdlp", "--event", "booking")
    assert status == 0
    assert "Warning" not in err  # the replay earns what the case did
    assert "case-0" in cli("log", "grid").err


def test_an_interrupted_sweep_resumes(tmp_path):
    seen = []

    def stop(what, done, total):
        if what.startswith("Case 3") and done:
            raise KeyboardInterrupt

    study = {"scenario": "three-leg", "controllers": ["fcfs", "dcomp"], "demand": [1, 2, 3], "replications": 50}
    with pytest.raises(KeyboardInterrupt):
        booksim.sweep(**study, out=tmp_path / "grid", progress=stop)
    with pytest.raises(booksim.InputError, match="cannot resume"):
        booksim.sweep(**study, out=tmp_path / "grid", resume=True, seed=2)
    resumed = booksim.sweep(
        **study, out=tmp_path / "grid", resume=True, progress=lambda what, *_: seen.append(what[:6])
    )
    assert set(seen) == {"Case 3"}
    pd.testing.assert_frame_equal(
        *(
            table.drop(columns=["prepare_seconds", "simulate_seconds"])
            for table in (resumed.table, booksim.sweep(**study).table)
        )
    )


@pytest.mark.parametrize(
    "flags",
    [
        ["--capacity", "1,x"],
        ["--capacity", "1,1"],
        ["--demand", "2:1:1"],
        ["--demand", "1,-1"],
        ["--option", "bta=1,2"],
        ["--option", "beta=0,7"],
        ["--set", "horizon"],
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(cli, tmp_path, flags):
    assert cli("sweep", "three-leg", "-c", "dcomp", "--out", "grid", *flags)[:2] == (2, "")
    assert not list(tmp_path.iterdir())


def test_fares_are_an_axis_and_a_drop_holds_for_every_case(cli):
    flags = ("-c", "fcfs", "-n", 5, "--drop", "legs.L1", "--json")
    status, out, err = cli("sweep", "parallel-flights", "--fares", "1,2,3", *flags)
    assert status == 0
    assert err.count("Nobody reacts") == 1
    for row in json.loads(out)["rows"]:
        alone = booksim.load_scenario("parallel-flights", drop=["legs.L1"])
        assert row["revenue"] == row["fares"] * booksim.run(alone, "fcfs", replications=5).summary["revenue"][0]
    (doubled,) = json.loads(cli("run", "parallel-flights", "--fares", 2, *flags).out)["controllers"]
    assert doubled["revenue"] == json.loads(out)["rows"][1]["revenue"]


def test_gains_between_cases_are_those_of_a_whatif_from_the_unchanged_case():
    study = {"scenario": "three-leg", "controllers": ["fcfs", "emsr-b"], "replications": 20}
    sweep = booksim.sweep(**study, capacity=[0.5, 1], demand=[1, 1.2])
    assert sweep.to_json()["base_case"] == 2
    for case, change in ((0, {"capacity": 0.5}), (3, {"demand": 1.2})):
        ours = sweep.table[sweep.table["case"] == case]
        theirs = booksim.whatif(**study, **change).summary.iloc[[1, 3]]
        for end in ("", "_low", "_high"):
            assert list(ours[f"case_gain{end}"]) == list(theirs[f"gain{end}"])
    assert list(sweep.table["same_customers"]) == list(sweep.table["demand"] == 1)
    assert "as wide as unpaired" in sweep.manifest.notes[-1]


def test_a_sweep_says_beside_a_gain_that_nobody_reacts(cli, tmp_path):
    out = cli("sweep", "three-leg", "-c", "fcfs", "-n", 5, "--fares", "1,2", "--report", "page.html").out
    assert "+100.00%  nobody reacts" in out
    assert "nobody reacts to that change" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_sweep_stored_without_gains_between_cases_opens_and_reports(tmp_path):
    folder = tmp_path / "grid"
    table = booksim.sweep("three-leg", "fcfs", capacity=[1, 2], replications=2, out=folder).table
    table.loc[:, :"replications"].to_parquet(folder / "sweep.parquet")
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["base_case"], manifest["warnings"]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    sweep = booksim.open_sweep(folder)
    assert "case_gain" not in sweep.table
    assert "2 cases" in repr(sweep)
    assert "Paired gain" not in sweep.report(tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("path", "values"), [("legs.L.capacity", [8, 10, 12]), ("legs.L.capacity+", [-2, 0, 2])])
def test_gains_are_measured_from_the_value_as_written(path, values):
    sweep = booksim.sweep(one_flight(seats=10), "fcfs", overrides={path: values}, replications=20, workers=1)
    assert list(np.sign(sweep.table["case_gain"])) == [-1, 0, 1]


def test_a_value_as_written_is_the_base_where_no_case_is_wholly_as_written():
    overrides = {"legs.L.capacity": [5, 10, 20], "horizon": [7, 9]}
    sweep = booksim.sweep(one_flight(seats=10), "fcfs", capacity=[2, 0.5], overrides=overrides, replications=2)
    base = sweep.table.loc[sweep.manifest.base_case]
    assert list(base[["capacity", "legs.L.capacity", "horizon"]]) == [2, 10, 7]
