"""A user's own controller."""

import importlib
import json

import numpy as np
import pytest
from samples import one_flight, random_scenario

import booksim
from booksim.toolkit import BidPrices, fixed_prices

PLUGIN = """
import booksim

class DearOnly(booksim.Controller):
    '''Sell nothing below a floor.'''

    def __init__(self, floor: float = 550):
        self.floor = floor

    def offer(self, state):
        return [product for product in state.available if product.fare >= self.floor]
"""


def test_a_plug_in_runs_is_listed_and_is_needed_for_a_replay(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    assert "floor=550" in cli("controllers", "--plugin", "mine.py").out
    lineup = ("-c", "fcfs", "-c", "dear-only:floor=0", "-c", "dear-only")
    rows = json.loads(
        cli(
            "compare",
            "parallel-flights",
            *lineup,
            "--plugin",
            "mine.py",
            "-n",
            8,
            "--workers",
            2,
            "--out",
            "run",
            "--json",
        ).out
    )["controllers"]
    assert rows[1]["gain_ci"] == [0, 0]
    assert rows[2]["load_factor"] < rows[0]["load_factor"]
    assert cli("log", "run", "-c", "dear-only").status == 0
    refused = cli("log", "run", "-c", "dear-only", "-r", 5)
    assert (refused.status, "--plugin" in refused.err) == (2, True)
    assert cli("log", "run", "-c", "dear-only", "-r", 5, "--plugin", "mine.py").err == ""
    (tmp_path / "mine.py").write_text(PLUGIN.replace("550", "900"))
    assert "differs from the stored run" in cli("log", "run", "-c", "dear-only", "-r", 5, "--plugin", "mine.py").err


def test_an_entry_point_is_found(tmp_path, monkeypatch):
    (tmp_path / "third_party.py").write_text(PLUGIN)
    info = tmp_path / "third_party-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: third-party\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[booksim.controllers]\ntheirs = third_party:DearOnly\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    assert booksim.run(one_flight(), "theirs:floor=101", replications=2).summary["revenue"][0] == 0


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = (", "line 1: SyntaxError"),
        ("\nimport no_such_thing", "line 2: ModuleNotFoundError"),
        ("x = 1", "no controller"),
        (PLUGIN.replace("DearOnly", "Dcomp"), "taken"),
    ],
)
def test_a_broken_plug_in_is_bad_input(cli, tmp_path, source, words):
    (tmp_path / "mine.py").write_text(source)
    outcome = cli("run", "three-leg", "--plugin", "mine.py")
    assert (outcome.status, "mine.py" in outcome.err, words in outcome.err) == (2, True, True)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (
            lambda state: 1 / (state.replication - 3) and state.available,
            "replication 3, time .*ZeroDivisionError.*test_plugins.py",
        ),
        (lambda state: ["P"], "replication 0, time .*leg L is sold out"),
        (lambda state: ["PP"], "no product. Did you mean 'P'"),
        (lambda state: None, "must return a list"),
        (lambda state: {"P": 90}, "sets_prices"),
        (lambda state: state.request_review(-1), "already"),
        (lambda state: state.seats.fill(99), "read-only"),
    ],
)
def test_a_faulty_controller_is_named_with_the_replication_and_time(answer, words):
    class Faulty(booksim.Controller):
        def offer(self, state):
            return answer(state)

    with pytest.raises(booksim.ControllerError, match=f"Controller 'faulty'.*{words}"):
        booksim.run(one_flight(), Faulty(), replications=6, workers=2)


def test_prices_must_lie_in_their_range():
    class Pricer(booksim.Controller):
        sets_prices = True

        def __init__(self, price):
            self.price = price

        def offer(self, state):
            return {product.id: self.price for product in state.available}

    data = one_flight(5, 500, product={"price_range": [50, 150]})
    assert booksim.run(data, Pricer(120), replications=2).summary["revenue"][0] == 600
    with pytest.raises(booksim.ControllerError, match="outside its price_range"):
        booksim.run(data, Pricer(151), replications=2)


def test_a_controller_hears_every_event_but_nothing_private():
    heard = []

    class Listener(booksim.Controller):
        def on_event(self, event, state):
            heard.append(event)
            if event.event == "sell_out":
                state.request_review()

    result = booksim.run(random_scenario(4, realistic=True), Listener(), replications=1)
    told = list(heard)
    events = result.events()
    assert [event.event for event in told] == list(events["event"])
    assert {"cancellation", "no_show", "sell_out", "resolve"} <= set(events["event"])
    assert set(events["time"][events["event"] == "resolve"]) == set(events["time"][events["event"] == "sell_out"])
    assert not any(event.segment or event.ranking or event.nest or event.outcome for event in told)
    assert not any(event.product for event in told if event.event in ("arrival", "lost_sale"))


def test_nothing_carries_over_between_replications():
    class ThreeSales(booksim.Controller):
        def prepare(self, problem):
            self.sales = []

        def offer(self, state):
            self.sales.append(state.time)
            return state.available if len(self.sales) <= 3 else []

    assert set(booksim.run(one_flight(), ThreeSales, replications=5).revenues("three-sales")) == {300}


def test_reviews_on_request_agree_between_the_engines():
    class Restless(booksim.Controller):
        review_times = (7, 20.5)

        def start(self, state):
            state.request_review()

        def review(self, state):
            self.rule = BidPrices(fixed_prices(state.rng.uniform(0, 500, 3)))
            state.request_review(state.time + 10 / 3)
            state.request_review()

    compiled, simpy = (
        booksim.run(random_scenario(0), Restless(), replications=60, engine=engine) for engine in ("compiled", "simpy")
    )
    assert np.array_equal(compiled.revenues("restless"), simpy.revenues("restless"))


def test_the_compiled_engine_refuses_a_controller_that_answers_in_python(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    outcome = cli("run", "three-leg", "-c", "dear-only", "--plugin", "mine.py", "--engine", "compiled")
    assert (outcome.status, "--engine auto" in outcome.err) == (2, True)


def test_a_sale_can_ask_for_a_review_at_the_instant_of_an_earlier_one():
    class Eager(booksim.Controller):
        review_times = (1,)

        def on_event(self, event, state):
            state.request_review()

    events = booksim.run(one_flight(demand=2, horizon=2, arrivals="per-period"), Eager(), replications=1).events(
        since=1
    )
    assert list(events["event"]) == ["resolve", "arrival", "offer", "booking", "resolve"]
