"""What results, logs, what-ifs and sweeps say of rivals, checked against the logs and against runs of each pairing."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import booksim
from booksim.studies.results.payoffs import Play, payoffs_of
from booksim.studies.results.summary import remarks

MATCH = Path(__file__).parents[2] / "docs" / "examples" / "match.py"
LINEUP = ["fcfs", "emsr-b"]
QUICK = {"replications": 30, "workers": 1}
CHATTY = """
import booksim

class Chatty(booksim.Controller):
    def prepare(self, problem):
        self.notes = [f"it has {problem.seats.sum()} seats."]
"""


def duopoly(rival_seats=30):
    """The rival comes first in the file, and has more seats and a longer flight."""
    legs = [
        {"id": "B1", "carrier": "B", "from": "X", "to": "Z", "capacity": rival_seats, "distance": 900},
        {"id": "A1", "carrier": "A", "from": "X", "to": "Y", "capacity": 15, "distance": 500},
    ]
    products = [
        {"id": carrier + name, "legs": [carrier + "1"], "class": name, "fare": fare}
        for carrier in "BA"
        for name, fare in (("Y", 300), ("Q", 100))
    ]
    business = {"model": "mnl", "weights": {"AY": 2, "BY": 2}, "no_purchase": 1}
    leisure = {"model": "mnl", "weights": {"AQ": 2, "BQ": 2, "AY": 0.2, "BY": 0.2}, "no_purchase": 1}
    segments = [
        {"id": "business", "demand": 20, "choice": business},
        {"id": "leisure", "demand": 60, "choice": leisure},
    ]
    return {"name": "duopoly", "horizon": 100, "airline": "A", "legs": legs, "products": products, "segments": segments}


@pytest.fixture(scope="module")
def result():
    return booksim.compare(duopoly(), LINEUP, **QUICK)


@pytest.fixture(scope="module")
def stored(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("rivals") / "run")


def revenues(result, controller, carrier):
    table = result.table("airlines", controller)
    return table[table["carrier"] == carrier]["revenue"].to_numpy()


def test_each_carrier_has_its_revenue_load_and_share(result):
    base, row = result.to_json()["controllers"]
    own, rival = row["airlines"]["A"], row["airlines"]["B"]
    assert [own[key] for key in ("revenue", "revenue_ci", "gain")] == [row["revenue"], row["revenue_ci"], row["gain"]]
    assert rival["load_factor"] == pytest.approx(rival["passengers"] / 30)
    assert own["revenue_share"] == pytest.approx(own["revenue"] / (own["revenue"] + rival["revenue"]))
    assert own["passenger_share"] + rival["passenger_share"] == pytest.approx(1)
    taken = base["airlines"]["B"]["revenue"] - rival["revenue"]
    assert row["taken_from_rivals"] == pytest.approx(taken)
    assert row["share_taken_from_rivals"] == pytest.approx(taken / (row["revenue"] - base["revenue"]))
    assert base["share_taken_from_rivals"] is None
    assert row["rasm"] == pytest.approx(row["revenue"] / (15 * 500))
    assert row["yield"] == pytest.approx(row["revenue"] / (row["bookings"] * 500))


def test_a_stored_run_says_the_same_and_shows_no_bound(result, stored, tmp_path):
    opened = booksim.open_run(stored)
    assert opened.to_json() == result.to_json()
    assert opened.bound is None
    assert "against rivals the CDLP is not one" in " ".join(opened.to_json()["notes"])
    assert "A against B on emsr-b" in repr(opened)
    page = opened.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("The airlines", "Flew with a rival", "Stayed home"))
    bars = opened.figure("airlines").data
    assert bars[1].x[0] == pytest.approx(revenues(result, "fcfs", "B").mean(), abs=0.01)


def test_the_log_is_filtered_by_a_rivals_name_or_leg(result):
    by_carrier = result.events("fcfs", carrier="B", event="booking")
    assert by_carrier["revenue"].sum() == revenues(result, "fcfs", "B")[0]
    assert by_carrier.equals(result.events("fcfs", leg="B1", event="booking"))
    with pytest.raises(booksim.InputError, match="no carrier 'C'"):
        result.events(carrier="C")


def test_stories_tell_a_rival_from_staying_home(result, stored, cli):
    def story(**wanted):
        customer = result.events("fcfs", **wanted)["customer"].iloc[0]
        return " ".join(cli("log", stored, "-c", "fcfs", "--customer", customer).out.split())

    assert "Bought B's" in story(event="booking", carrier="B")
    assert "flew with a rival" in story(event="booking", carrier="B")
    assert "Stayed home" in story(event="lost_sale")
    assert "[B] BQ for 100, flew with a rival" in cli("log", stored, "--event", "booking").out


def test_differences_add_up_to_the_airlines_own_gap(result, stored, cli):
    lines = cli("log", stored, "--diff", *LINEUP, "--format", "jsonl").out.splitlines()
    gap = sum(json.loads(line)["gap"] for line in lines)
    assert gap == result.revenues("emsr-b")[0] - result.revenues("fcfs")[0]
    assert "flew with B" in cli("log", stored, "--diff", *LINEUP).out


def test_a_what_if_splits_only_the_airlines_gain_and_shows_the_rival():
    whatif = booksim.whatif(duopoly(), controllers="fcfs", overrides={"legs.B1.capacity": 10}, **QUICK)
    base, case = whatif.to_json()["cases"]
    assert case["airlines"]["B"]["revenue_change"] < 0
    assert case["airlines"]["B"]["load_factor"] == pytest.approx(case["airlines"]["B"]["passengers"] / 10)
    assert case["taken_from_rivals"] == pytest.approx(-case["airlines"]["B"]["revenue_change"])
    [leg] = case["legs"]
    assert (leg["leg"], leg["base_revenue"]) == ("A1", pytest.approx(base["revenue"]))
    assert sum(market["base_revenue"] for market in case["markets"]) == pytest.approx(base["revenue"])


def test_a_rival_that_leaves_loses_all_it_earned(tmp_path):
    whatif = booksim.whatif(duopoly(), controllers="fcfs", drop=["legs.B1"], **QUICK)
    base, case = whatif.to_json()["cases"]
    assert case["airlines"]["B"]["revenue_change"] == pytest.approx(-base["airlines"]["B"]["revenue"])
    assert case["airlines"]["A"]["passenger_share"] == 1
    assert "By airline" in repr(whatif)
    assert "The airlines" in whatif.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_pay_offs_are_those_of_each_pairing_run_alone(result, tmp_path):
    booksim.sweep(duopoly(), LINEUP, rivals={"B": "fcfs,emsr-b"}, out=tmp_path / "sweep", **QUICK)
    sweep = booksim.open_sweep(tmp_path / "sweep")
    against_fcfs = booksim.compare(duopoly(), LINEUP, rivals={"B": "fcfs"}, **QUICK)
    payoffs = sweep.to_json()["payoffs"]
    for payoff in payoffs:
        own, rival = payoff["airlines"].values()
        run, other = (result, against_fcfs) if rival["controller"] == "emsr-b" else (against_fcfs, result)
        earned = revenues(run, own["controller"], "B").mean()
        assert own["revenue"] == pytest.approx(run.revenues(own["controller"]).mean())
        assert rival["revenue"] == pytest.approx(earned)
        assert rival["switches"][0]["gain"] == pytest.approx(revenues(other, own["controller"], "B").mean() - earned)
    assert [payoff["stability"] for payoff in payoffs] == ["unstable", "unstable", "unstable", "stable"]
    assert list(sweep.payoffs["stability"][::2]) == list(sweep.table["stability"])
    assert "No airline would leave (A on emsr-b, B on emsr-b)." in repr(sweep)
    assert "Pay-offs" in sweep.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_sweep_says_when_the_rivals_switches_fall_short_of_the_precision():
    def notes(precision):
        options = {"precision": precision, "max_replications": 30, **QUICK}
        sweep = booksim.sweep(duopoly(), "fcfs", rivals={"B": "fcfs,emsr-b"}, **options)
        return [note for note in sweep.manifest.notes if "switches" in note]

    runs = [booksim.run(duopoly(), "fcfs", rivals={"B": spec}, **QUICK) for spec in LINEUP]
    on_fcfs, on_emsr = (revenues(run, "fcfs", "B") for run in runs)
    student = 2.04523  # for 29 degrees of freedom
    half_width = student * (on_emsr - on_fcfs).std(ddof=1) / np.sqrt(30) / min(on_fcfs.mean(), on_emsr.mean())
    assert notes(1.1 * half_width) == []
    assert f"known only to ±{half_width:.3%}" in notes(0.9 * half_width)[0]


def test_a_sweep_gives_the_notes_of_both_sides_controllers(tmp_path):
    plugin = tmp_path / "chatty.py"
    plugin.write_text(CHATTY)
    sweep = booksim.sweep(duopoly(), "chatty", rivals={"B": "fcfs,chatty"}, plugins=[plugin], **QUICK)
    assert sweep.manifest.notes[:2] == ["chatty: it has 15 seats.", "In 1 of 2 cases, B on chatty: it has 30 seats."]

    sweep = booksim.sweep(duopoly(), "chatty", capacity="1:10:1", plugins=[plugin], replications=2, workers=1)
    assert sum("it has" in note for note in sweep.manifest.notes) == 8
    assert "more notes" in sweep.manifest.notes[8]


def test_a_rival_that_is_given_twice_is_warned_of(cli):
    status, out, err = cli("check", "three-markets", "--rival", "AL2=fcfs", "--rival", "AL2=davn")
    assert status == 0
    assert "davn" in out
    assert "AL2=davn holds, in place of fcfs" in err


def test_a_rivals_cabins_give_the_airline_no_tables_by_cabin(cli, tmp_path):
    (tmp_path / "duopoly.json").write_text(json.dumps(duopoly(rival_seats={"J": 5, "Y": 25})))
    status, out, _ = cli("run", "duopoly.json", "-c", "emsr-b", "-n", 2, "--workers", 1)
    assert status == 0
    assert "cabin" not in out.casefold()


def game(earnings, noise=0.0):
    """`earnings` is by the carriers' controllers, each of which is a letter."""
    draws = np.random.default_rng(1)
    plays = []
    for case, (letters, amounts) in enumerate(earnings.items()):
        wobble = noise * draws.standard_normal(20)
        by_carrier = {carrier: amount + wobble - wobble.mean() for carrier, amount in zip("ABC", amounts, strict=False)}
        plays.append(Play(case, {}, dict(zip("ABC", letters, strict=False)), by_carrier, trial_length=1))
    return dict(zip(earnings, payoffs_of(plays), strict=True))


@pytest.mark.parametrize(
    ("earnings", "stable"),
    [
        ({"cc": (3, 3), "cd": (0, 5), "dc": (5, 0), "dd": (1, 1)}, ["dd"]),
        ({"hh": (1, 0), "ht": (0, 1), "th": (0, 1), "tt": (1, 0)}, []),
        ({"aa": (2, 1), "ab": (0, 0), "ba": (0, 0), "bb": (1, 2)}, ["aa", "bb"]),
        ({"aaa": (1, 1, 1), "aab": (1, 1, 2), "aba": (9, 0, 9), "abb": (1, 0, 0)}, ["aab"]),
        ({"aa": (1, 1), "ab": (0, 1)}, ["aa", "ab"]),
    ],
    ids=["prisoners", "pennies", "coordination", "three carriers", "a tie"],
)
def test_textbook_games_have_their_equilibria(earnings, stable):
    assert [letters for letters, payoff in game(earnings).items() if payoff.stability == "stable"] == stable


def test_a_switch_within_the_noise_is_unclear():
    payoffs = game({"aa": (100, 100), "ab": (100, 101)}, noise=50).values()
    assert [(payoff.stability, payoff.equilibrium) for payoff in payoffs] == [("unclear", False), ("unclear", True)]


@pytest.mark.parametrize(
    ("flag", "words"),
    [("AL2=fcfs,fcfs", "different"), ("AL9=fcfs,emsr-b", "AL9"), ("AL2=fcfs,emsr", "emsr-b"), ("AL2=", "CARRIER=SPEC")],
)
def test_a_bad_sweep_of_rivals_is_refused(cli, flag, words):
    outcome = cli("sweep", "three-markets", "-c", "fcfs", "--rival", flag)
    assert outcome.status == 2
    assert words in outcome.err


def test_the_plan_is_the_airlines_own():
    plan = booksim.plan(duopoly())
    assert plan.legs[["leg", "destination", "capacity"]].to_numpy().tolist() == [["A1", "Y", 15]]
    assert set(plan.limits["leg"]) == {"A1"}
    assert (plan.bound, plan.bounds) == (None, {})
    assert "every product of B to be open" in plan.to_json()["assumption"]
    with pytest.raises(booksim.InputError, match="without rivals"):
        booksim.plan(duopoly(), perfect_information=2)


def test_check_counts_each_carrier_and_tries_its_controller(cli):
    airlines = json.loads(cli("check", "three-markets", "--rival", "AL2=fcfs", "--json").out)["airlines"]
    assert airlines["AL2"] == {"legs": 4, "seats": 440, "products": 36, "controller": "fcfs"}
    assert cli("check", "three-markets", "--rival", "AL2=nothing").status == 2


def test_the_example_never_undercuts_an_open_rival():
    result = booksim.run(duopoly(rival_seats=20), "match", plugins=[MATCH], replications=1, workers=1)
    offers = [set(offered) for offered in result.events(event="offer")["offered"]]
    rival_is_dear = [offered for offered in offers if "BY" in offered and "BQ" not in offered and "AY" in offered]
    rival_is_cheap = [offered for offered in offers if {"BQ", "AY"} <= offered]
    assert {"AQ" in offered for offered in rival_is_dear} == {False}
    assert {"AQ" in offered for offered in rival_is_cheap} == {True}


def test_a_rivals_notes_are_shown(tmp_path):
    plugin = tmp_path / "noting.py"
    plugin.write_text("import booksim\n\nclass Noting(booksim.Controller):\n    notes = ['it guesses.']\n")
    result = booksim.run(duopoly(), "fcfs", rivals={"B": "noting"}, plugins=[plugin], replications=2, workers=1)
    assert "B on noting: it guesses." in result.to_json()["notes"]


def test_a_what_if_says_whose_revenue_it_is_and_keeps_a_long_name_whole():
    changes = {"legs.B1.capacity": 10, "legs.A1.capacity": 25}
    whatif = booksim.whatif(duopoly(), controllers="fcfs", overrides=changes, **QUICK)
    assert " earns A " in whatif.verdict
    _, _, by_airline = repr(whatif).partition("By airline")
    assert f"Case 1: {whatif.names[1]}" in by_airline


def test_a_flight_number_that_two_carriers_have_suggests_both():
    result = booksim.run(duopoly(), "fcfs", replications=1, workers=1)
    with pytest.raises(booksim.InputError, match="Did you mean 'B1' or 'A1'"):
        result.events(leg="1")


def test_no_note_speaks_of_beating_a_bound_that_is_not_shown(result):
    controllers = [
        entry.model_copy(update={"sees_segments": True, "sets_prices": True}) for entry in result.manifest.controllers
    ]
    result = copy.copy(result)
    result.manifest = result.manifest.model_copy(update={"controllers": controllers})
    notes = " ".join(remarks(result))
    assert "sees each customer's segment" in notes
    assert "beat the bound" not in notes


def test_the_logs_tables_show_a_partys_size(cli, tmp_path):
    data = duopoly() | {"overbooking": {"limit": 1.5, "denied_cost": 400}}
    for segment in data["segments"]:
        segment["party"] = [0, 1]
    booksim.compare(data, LINEUP, replications=1, workers=1).save(tmp_path / "run")
    two = "2 \N{MULTIPLICATION SIGN}"
    assert f"AQ {two} 100" in cli("log", tmp_path / "run", "--diff", *LINEUP).out
    assert f"AY, cost {two} {300 + 400}" in cli("log", tmp_path / "run", "--event", "denied_boarding").out


def test_a_carrier_with_one_controller_is_not_said_to_have_chosen_it():
    sweep = booksim.sweep(duopoly(), ["fcfs"], rivals={"B": "fcfs,emsr-b"}, **QUICK)
    assert "No other controller was tried for A." in " ".join(repr(sweep).split())
