"""What the commands print: JSON, tables that fit, and names that stay text."""

import csv
import io
import json

import numpy as np
import pytest
from samples import one_flight
from scipy import stats

import booksim


def test_json_has_the_keys_of_the_interface_and_students_intervals(cli):
    data = json.loads(
        cli(
            "compare",
            "parallel-flights",
            "-c",
            "fcfs",
            "-c",
            "dcomp:beta=0.5",
            "-n",
            30,
            "--seed",
            5,
            "--json",
            "--out",
            "run",
        ).out
    )
    assert (data["format"], data["scenario"], data["seed"], data["replications"]) == (1, "parallel-flights", 5, 30)
    assert data["bound"] == pytest.approx(79_155.65)
    run = booksim.open_run("run")
    first, second = (run.revenues(name) for name in run.controllers)
    row = data["controllers"][1]
    assert row["name"] == "dcomp:beta=0.5"
    assert row["revenue_ci"] == pytest.approx(stats.ttest_1samp(second, 0).confidence_interval())
    assert row["gain_ci"] == pytest.approx(
        np.array(stats.ttest_rel(second, first).confidence_interval()) / first.mean()
    )
    assert row["load_factor"] == pytest.approx(run.legs["seats_sold"][3:].sum() / 120)
    assert set(row) >= {"revenue", "customers", "gain", "prepare_seconds", "simulate_seconds"}
    single = json.loads(cli("run", "three-leg", "-n", 1, "--json").out)
    assert single["controllers"][0]["revenue_ci"] is single["controllers"][0]["gain_ci"] is None
    assert json.loads(cli("plan", "three-leg", "--json").out)["seat_prices"].keys() == {"L1", "L2", "L3"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["compare", "railroad", "-c", "bid-price:source=dlp,solves=2,beliefs=logit,overbook=none", "-c", "backup"],
        ["run", "hub-and-spoke"],
        ["plan", "parallel-flights"],
        ["check", "two-hub-airline"],
        ["scenarios"],
        ["controllers"],
    ],
)
def test_tables_fit_80_columns_uncut(cli, arguments):
    status, out, _ = cli(*arguments, *(["-n", 3] if arguments[0] in ("compare", "run") else []))
    assert status == 0
    assert max(map(len, out.splitlines())) <= 80
    assert "…" not in out


def test_names_stay_text_in_the_terminal_and_in_csv(cli, tmp_path):
    data = one_flight(name="[bold]x[/red]\x1b[2J", segment={"id": "=1+1"})
    (tmp_path / "s.json").write_text(json.dumps(data))
    out = cli("run", "s.json", "-n", 2, "--out", "run").out
    assert "[bold]x[/red]" in out
    assert "\x1b" not in out
    assert {
        row["segment"]
        for row in csv.DictReader(io.StringIO(cli("log", "run", "--format", "csv", "--event", "booking").out))
    } == {"'=1+1"}
