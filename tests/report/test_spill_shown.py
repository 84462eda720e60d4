"""Spill and recapture in the terminal, JSON and the report, and their absence from a run stored without them."""

import json
from pathlib import Path

import pytest
from samples import random_airline

import booksim
from booksim.report.text.comparison import depth
from booksim.report.text.terminal import as_text

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"


def test_json_and_the_terminal_give_what_the_log_shows(cli):
    Path("airline.json").write_text(json.dumps(random_airline(1, seats=6)))
    command = ("run", "airline.json", "-c", "emsr-b", "-n", 1, "--workers", 1)
    printed = json.loads(cli(*command, "--json", "--out", "run").out)
    events = booksim.open_run("run").events().set_index("customer")
    offers = events[events["event"] == "offer"]
    spilled = []
    too_late = 0
    for customer, ranking in events[events["event"] == "arrival"]["ranking"].items():
        why_closed = dict(zip(offers["closed"][customer], offers["reasons"][customer], strict=True))
        allowed = [name for name in ranking if why_closed.get(name) != "fare_rule"]
        too_late += bool(ranking) and not allowed
        if allowed and allowed[0] in why_closed:
            spilled.append((allowed[0][-1], any(name not in why_closed for name in allowed)))

    (total,) = printed["controllers"]
    recaptured = sum(bought for _, bought in spilled)
    assert (total["spill"], total["recapture"], total["lost_to_fare_rule"]) == (len(spilled), recaptured, too_late)
    assert min(recaptured, too_late) > 0
    assert sum(market["spill"] for market in printed["markets"]) == len(spilled)
    for row in printed["classes"]:
        own = [bought for name, bought in spilled if name == row["class"]]
        assert (row["spill"], row["recapture"]) == (len(own), sum(own))
    lines = cli(*command).out.splitlines()
    assert ["emsr-b", *(f"{count:.1f}" for count in (total["bookings"], len(spilled), recaptured, too_late))] in [
        line.split() for line in lines
    ]
    assert sum("Spill  Recapture" in line for line in lines) == 4
    assert "lost to a fare rule" in cli("log", "run", "--event", "lost_sale").out


@pytest.mark.parametrize(("key", "table"), [("leg", "legs"), ("market", "markets"), ("class", "classes")])
def test_the_chart_has_each_rows_figures(stored_run, key, table):
    result, _ = stored_run
    figure = result.figure("spill", key)
    rows = getattr(result, table).query("controller == 'fcfs'").set_index(key).loc[list(figure.layout.yaxis.ticktext)]
    assert figure.data[0].x == pytest.approx(rows["spill"].tolist(), abs=1e-4)
    assert figure.data[1].x == pytest.approx(rows["recapture"].tolist(), abs=1e-4)


@pytest.mark.filterwarnings("ignore::booksim.InputWarning")
def test_a_market_with_no_flight_left_is_reported(tmp_path):
    changed = booksim.load_scenario(random_airline(0, seats=6), drop=["legs.X*"])
    result = booksim.compare(changed, ["fcfs", "emsr-b"], replications=2, workers=1)
    assert "X-Y" in result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert set(result.events(market="X-Y")["event"]) == {"arrival", "offer", "lost_sale"}


def test_a_run_stored_without_spill_shows_none_and_says_so(tmp_path):
    run = booksim.open_run(FORMAT_1)
    for row in run.to_json()["controllers"]:
        assert row["spill"] is row["recapture"] is row["lost_to_fare_rule"] is None
    assert run.markets["spill"].isna().all()
    assert run.classes["recapture"].isna().all()
    assert "stored without spill" in repr(run)
    assert "Spill" not in repr(run)
    assert "rule" not in as_text(depth(run)).partition("By segment")[2]
    assert "spill" not in run.figures()
    page = run.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Lost to closure" in page
    assert "Lost to fare rule" not in page
