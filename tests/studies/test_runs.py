"""The commands' output, statistics, stored runs and their logs."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import one_flight, random_scenario
from scipy import stats

import booksim
from booksim.storage.tables import TABLES

PAIR = ("-c", "fcfs", "-c", "dcomp:beta=0.5")


def test_json_has_the_keys_of_the_interface_and_students_intervals(cli):
    data = json.loads(cli("compare", "parallel-flights", *PAIR, "-n", 30, "--seed", 5, "--json", "--out", "run").out)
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


@pytest.mark.parametrize(
    ("lineup", "replications", "words"),
    [
        (["fcfs", "dcomp"], 50, "dcomp wins"),
        (["dcomp", "dcomp:beta=0.9"], 10, "can't tell"),
        (["fcfs", "fcfs"], 5, "Nobody wins"),
        (["fcfs", "dcomp"], 1, "one replication"),
    ],
)
def test_the_verdict(lineup, replications, words):
    assert words in booksim.compare("parallel-flights", lineup, replications=replications).verdict


def test_outcomes_by_segment():
    data = one_flight(999, 50)
    data["legs"].append(data["legs"][0] | {"id": "M"})
    fares = {"shut": ("L", 100), "up": ("L", 200), "down": ("L", 50), "other": ("M", 100)}
    data["products"] = [
        {"id": name, "legs": [leg], "class": name, "fare": fare, "advance_purchase": 100 * (name == "shut")}
        for name, (leg, fare) in fares.items()
    ]
    orders = {
        "first_choice": ["up"],
        "bought_up": ["shut", "up"],
        "bought_down": ["shut", "down"],
        "another_flight": ["shut", "other"],
        "lost_to_closure": ["shut"],
    }
    data["segments"] = [
        {"id": name, "demand": 9, "choice": {"model": "list", "order": order}} for name, order in orders.items()
    ]
    data["segments"].append({"id": "never_interested", "demand": 9, "choice": {"model": "mnl", "weights": {"up": 0}}})
    for row in booksim.run(data, "fcfs", replications=60).segments.to_dict("records"):
        assert row[row["segment"]] == row["customers"] > 0


def test_precision_is_reached_or_the_cap_is_reported():
    result = booksim.compare("parallel-flights", ["fcfs", "cdlp", "dcomp"], precision="0.2%")
    assert 0.0015 < (result.summary["gain_high"] - result.summary["gain"]).max() <= 0.002
    same = booksim.compare("parallel-flights", ["fcfs", "cdlp", "dcomp"], replications=result.manifest.replications)
    assert result.replications.equals(same.replications)
    capped = booksim.run("parallel-flights", "fcfs", precision=1e-5, max_replications=300).to_json()
    assert (capped["replications"], "cap" in capped["notes"][0]) == (300, True)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    result = booksim.compare(
        random_scenario(4, realistic=True), ["fcfs", "cdlp:beliefs=logit", "pcmip"], replications=6
    )
    return result, result.save(tmp_path_factory.mktemp("runs") / "first")


def test_a_stored_run_opens_whole(stored):
    result, folder = stored
    again = booksim.open_run(folder)
    assert {path.suffix for path in folder.rglob("*.*")} == {".json", ".parquet"}
    assert (again.scenario, again.to_json()) == (result.scenario, result.to_json())
    for name in TABLES:
        pd.testing.assert_frame_equal(again.table(name), result.table(name))
    for replication in (0, 5):
        pd.testing.assert_frame_equal(again.events(None, replication), result.events(None, replication))


def test_nothing_is_overwritten_unasked(cli, tmp_path):
    command = ("run", "three-leg", "-n", 2, "--out")
    assert cli(*command, "run").status == 0
    assert cli(*command, "run", "--seed", 2).status == 2
    assert booksim.open_run("run").seed == 1
    assert cli(*command, "run", "--seed", 2, "--overwrite").status == 0
    assert booksim.open_run("run").seed == 2
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("keep")
    assert cli(*command, "mine", "--overwrite").status == cli(*command, "mine/notes.txt/x").status == 2
    assert cli("report", "run", "--out", "mine/notes.txt").status == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine", "run"]
    assert (tmp_path / "mine" / "notes.txt").read_text() == "keep"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("manifest.json", "{", "damaged"),
        ("manifest.json", '{"format": 9}', "Upgrade"),
        ("legs.parquet", "", "damaged"),
        ("events/0-0.parquet", "x", "Delete the file"),
    ],
)
def test_a_damaged_run_is_bad_input(cli, tmp_path, name, content, words):
    cli("run", "three-leg", "-n", 2, "--out", "run")
    (tmp_path / "run" / name).write_text(content)
    status, _, err = cli("log", "run")
    assert (status, name in err, words in err) == (2, True, True)


@pytest.mark.parametrize(
    ("flags", "keep"),
    [
        (["--event", "booking", "--event", "cancellation"], lambda row: row["event"] in ("booking", "cancellation")),
        (["--segment", "S1"], lambda row: row.get("segment") == "S1"),
        (["--customer", 3], lambda row: row.get("customer") == 3),
        (["--since", 10, "--until", 20], lambda row: 10 <= row["time"] <= 20),
        (["--controller", "cdlp"], lambda row: row["controller"] == "cdlp:beliefs=logit"),
        (["--leg", "L3", "--event", "booking"], lambda row: row["event"] == "booking" and "L3" in row["legs"]),
    ],
)
def test_log_filters(cli, stored, flags, keep):
    everything, some = (
        [json.loads(line) for line in cli("log", stored[1], "-r", 2, "--format", "jsonl", *extra).out.splitlines()]
        for extra in ([], flags)
    )
    assert some == [row for row in everything if keep(row)] != []
    assert len(list(csv.DictReader(io.StringIO(cli("log", stored[1], "-r", 2, "--format", "csv", *flags).out)))) == len(
        some
    )


@pytest.mark.parametrize(
    "flags",
    [["-r", 6], ["--leg", "L9"], ["--event", "sale"], ["-c", "dcomp"], ["--customer", 9999], ["--diff", "fcfs", "x"]],
)
def test_log_refuses_what_the_run_lacks(cli, stored, flags):
    assert cli("log", stored[1], *flags)[:2] == (2, "")


def test_the_diff_ends_at_the_revenue_gap(cli, stored):
    result, folder = stored
    rows = [
        json.loads(line)
        for line in cli("log", folder, "--diff", "fcfs", "pcmip", "-r", 3, "--format", "jsonl").out.splitlines()
    ]
    assert rows[-1]["running_gap"] == pytest.approx(result.revenues("pcmip")[3] - result.revenues("fcfs")[3])
    assert f"{len(rows)} customers treated differently" in cli("log", folder, "--diff", "fcfs", "pcmip", "-r", 3).out


def test_a_story_gives_the_reason_for_each_closed_choice(cli, tmp_path):
    data = one_flight(4, 80, 500)
    data["legs"].append(data["legs"][0] | {"id": "M", "capacity": 0})
    data["products"] += [
        {"id": "gone", "legs": ["M"], "class": "Y", "fare": 90},
        {"id": "late", "legs": ["L"], "class": "Q", "fare": 80, "advance_purchase": 100},
        {"id": "cheap", "legs": ["L"], "class": "Q", "fare": 70},
    ]
    data["segments"][0]["choice"]["order"] = ["gone", "late", "cheap", "P"]
    booksim.compare(data, ["bid-price", "allocation", "cdlp"], replications=1, out=tmp_path / "run")
    story = " ".join(cli("log", "run", "--customer", 0).out.split())
    for words in (
        "gone was sold out",
        "late was closed by a fare rule",
        "controller's price: its fare of 70",
        "booking limit",
        "timetable",
        "Bought P for 500",
    ):
        assert words in story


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


def test_a_closed_pipe_ends_quietly(tmp_path):
    booksim.run("hub-and-spoke", "fcfs", replications=1, out=tmp_path / "run")
    with subprocess.Popen(
        [sys.executable, "-m", "booksim", "log", tmp_path / "run"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from booksim.cli.main import execute; execute(['--help']); print('heavy', {'numpy', "
        "'pydantic', 'rich'} & set(sys.modules))"
    )
    assert (
        "heavy set()" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )
