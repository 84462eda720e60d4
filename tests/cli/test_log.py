"""`log`: filters, differences and a customer's story."""

import csv
import io
import json

import pytest
from samples import one_flight

import booksim


def json_rows(text):
    return [json.loads(line) for line in text.splitlines()]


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
def test_log_filters(cli, stored_run, flags, keep):
    _, folder = stored_run
    command = ("log", folder, "-r", 2, "--format")
    everything = json_rows(cli(*command, "jsonl").out)
    some = json_rows(cli(*command, "jsonl", *flags).out)
    assert some == [row for row in everything if keep(row)] != []
    as_csv = csv.DictReader(io.StringIO(cli(*command, "csv", *flags).out))
    assert len(list(as_csv)) == len(some)


@pytest.mark.parametrize(
    "flags",
    [["-r", 6], ["--leg", "L9"], ["--event", "sale"], ["-c", "dcomp"], ["--customer", 9999], ["--diff", "fcfs", "x"]],
)
def test_log_refuses_what_the_run_lacks(cli, stored_run, flags):
    _, folder = stored_run
    status, out, _ = cli("log", folder, *flags)
    assert (status, out) == (2, "")


def test_the_diff_ends_at_the_revenue_gap(cli, stored_run):
    result, folder = stored_run
    rows = json_rows(cli("log", folder, "--diff", "fcfs", "pcmip", "-r", 3, "--format", "jsonl").out)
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
    (tmp_path / "limits.csv").write_text("leg,class,limit\nL,Y,4\nL,Q,0\n")
    booksim.compare(data, ["bid-price", "limits:table=limits.csv", "cdlp"], replications=1, out=tmp_path / "run")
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
