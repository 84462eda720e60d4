"""A short tour of every dependency, which `make smoke-lowest` runs on the lowest versions that pyproject.toml allows.

The suite proper covers all of this, so it does not collect this file.
"""

import json
from pathlib import Path

import distributed
import openpyxl
import pytest

import booksim
from booksim.running import workers

LINEUP = ["fcfs", "dcomp", "bid-price:source=dlp,solves=2"]


@pytest.fixture
def succeed(cli, monkeypatch):
    monkeypatch.setenv("BOOKSIM_TRACEBACK", "1")

    def call(*arguments):
        status, out, err = cli(*arguments)
        assert status == 0, err
        return out

    return call


def test_help_and_usage_errors(succeed, cli):
    assert "--overwrite" in succeed("compare", "--help")
    assert "dcomp" in succeed("controllers")
    assert cli("compare", "--unknown").status == 2


def test_a_published_bound(succeed):
    assert json.loads(succeed("plan", "parallel-flights", "--json"))["bound"] == pytest.approx(79_155.65)


def test_a_stored_run_with_its_log_and_report(succeed):
    lineup = [word for spec in (*LINEUP, "cmip") for word in ("-c", spec)]
    assert "Of bound" in succeed(
        "compare", "parallel-flights", *lineup, "-n", 40, "--out", "run", "--report", "run.html"
    )
    assert "booking" in succeed("log", "run", "--leg", "L1", "--format", "csv")
    assert "Customer 0" in succeed("log", "run", "--customer", 0)
    assert "treated differently" in succeed("log", "run", "--diff", "fcfs", "dcomp")
    run = booksim.open_run("run")
    assert run.events("dcomp", 3)["revenue"].sum() == pytest.approx(run.revenues("dcomp")[3])
    assert "network" in run.figures()
    succeed("sweep", "parallel-flights", "-c", "fcfs", "-n", 2, "--capacity", "1,2", "--out", "run", "--overwrite")
    succeed("report", "run")


def test_a_run_stored_by_other_versions_opens():
    run = booksim.open_run(Path(__file__).parent / "stored" / "format-1")
    name = run.controllers[0]
    assert run.events(name)["revenue"].sum() == pytest.approx(run.revenues(name)[0])


def test_every_way_of_playing_agrees(monkeypatch):
    def revenues(**options):
        return list(booksim.compare("parallel-flights", LINEUP, replications=4, **options).replications["revenue"])

    expected = revenues(workers=1)
    assert revenues(engine="simpy", workers=2) == expected
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert revenues(cluster=cluster.scheduler_address) == expected
    monkeypatch.setattr(workers, "FORK", False)
    assert revenues(workers=2) == expected


def test_an_airline_from_tables_and_a_workbook(succeed):
    succeed("generate", "--legs", 8, "--realistic", "--out", "airline")
    from_csv = succeed("check", "airline/scenario.yaml")
    table = next(Path("airline").glob("*.csv"))
    book = openpyxl.Workbook()
    for line in table.read_text(encoding="utf-8").splitlines():
        book.active.append(line.split(","))
    book.save(table.with_suffix(".xlsx"))
    from_book = succeed("check", "airline/scenario.yaml", "--set", f"{table.stem}={table.stem}.xlsx")
    assert from_book == from_csv.replace(table.name, f"{table.stem}.xlsx, sheet Sheet")
    assert "Revenue" in succeed("run", "airline/scenario.yaml", "-c", "dcomp", "-n", 2)


def test_bad_input_is_explained(cli):
    status, _, err = cli("check", "three-leg", "--set", "legs.L1.capacity=-1")
    assert (status, "capacity" in err) == (2, True)
