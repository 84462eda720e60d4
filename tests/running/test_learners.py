"""Controllers that learn, in whole trials."""

import numpy as np
import pytest
from samples import EVERY_UNTUNED

import booksim
from booksim.running.trials.layout import Layout
from booksim.running.trials.learners import OPEN_DEPARTURES

FARES = {"Y": 400, "M": 250, "Q": 100}


def flight(segments, learning=(), **settings):
    return {
        "horizon": 30,
        "reviews": [20, 10, 5],
        "learning": {"warm_up": 20, "trials": 1, **dict(learning)},
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": 40}],
        "products": [{"id": name, "legs": ["L"], "class": name, "fare": fare} for name, fare in FARES.items()],
        "segments": segments,
        **settings,
    }


def independent(**traits):
    volumes = {"Y": (12, "late"), "M": (18, "flat"), "Q": (45, "early")}
    return [
        {"id": f"true-{name}", "demand": demand, "curve": curve, "choice": {"model": "list", "order": [name]}, **traits}
        for name, (demand, curve) in volumes.items()
    ]


def unfenced():
    choice = {"model": "budget", "products": list(FARES), "reference_fare": 100, "budget": 2.2}
    return [{"id": "all", "demand": 70, "choice": choice}]


def revenues(scenario, lineup, replications, **options):
    result = booksim.compare(scenario, lineup, replications=replications, workers=1, **options)
    return [result.revenues(name) for name in result.controllers]


class Spy(booksim.Controller):
    problems = None

    def prepare(self, problem):
        Spy.problems.append(problem)


def plans_of(scenario, replications, **attributes):
    Spy.problems = []
    spy = Spy()
    vars(spy).update(attributes)
    revenues(scenario, spy, replications)
    return Spy.problems[1:]  # the first is a trial run


def test_a_learner_starts_with_everything_open_and_meets_the_usual_customers():
    fcfs, learner = revenues(flight(independent(), {"warm_up": 0}), ["fcfs", "emsr-b:learn=em"], 8)
    assert learner[:OPEN_DEPARTURES].tolist() == fcfs[:OPEN_DEPARTURES].tolist()
    assert learner[OPEN_DEPARTURES:].sum() > fcfs[OPEN_DEPARTURES:].sum()


def test_with_a_long_history_a_learner_approaches_the_controller_that_knows():
    scenario = flight(independent(), {"history": 200, "warm_up": 200})
    knowing, em, fcfs = revenues(scenario, ["emsr-b", "emsr-b:learn=em", "fcfs"], 150)
    assert em.mean() == pytest.approx(knowing.mean(), rel=0.005)
    assert fcfs.mean() < 0.85 * knowing.mean()


def test_em_spirals_down_without_fences_and_q_does_not():
    scenario = flight(unfenced(), {"frat5": 2.2})
    fcfs, em, q = revenues(scenario, ["fcfs", "emsr-b:learn=em", "emsr-b:learn=q,adjust=true"], 40)
    assert em.mean() == pytest.approx(fcfs.mean(), rel=0.01)
    assert q.mean() > 1.5 * fcfs.mean()


def test_a_plug_in_plans_on_its_sales_alone():
    scenario = flight(independent(cancel=0.2, no_show=0.1, party=[0.5, 0.5]), {"history": 60, "warm_up": 60})
    scenario["legs"][0]["capacity"] = 1000
    problem = plans_of(scenario, 1, learn="pickup", renew=30)[-1]
    assert problem.open_demand() == pytest.approx([12, 18, 45], rel=0.15)
    assert problem.open_demand().tolist() != [12, 18, 45]
    assert problem.cancel == pytest.approx(0.2, abs=0.05)
    assert problem.party_shares[0] == pytest.approx([1 / 3, 2 / 3], abs=0.04)
    assert "true-" not in str(problem.scenario.to_dict()) + str(problem.written.to_dict())


def test_shoppers_who_buy_nothing_leave_no_trace():
    keen = {"model": "list", "order": ["M"]}
    plans = [
        plans_of(flight([{"id": "S", "demand": demand, "choice": keen | {"start": start}}]), 20, learn="em")[-1]
        for demand, start in ((10, 1), (100, 0.1))
    ]
    assert [plan.segment_demand().sum() for plan in plans] == pytest.approx([10, 10], rel=0.2)


def test_plans_are_renewed_as_asked_and_sooner_while_the_past_is_short():
    scenario = flight(independent(), {"warm_up": 0})
    assert len(plans_of(scenario, 43, learn="pickup")) == 43 - OPEN_DEPARTURES
    assert len(plans_of(scenario, 43, learn="pickup", renew=20)) == len([3, 12, 32])


def test_a_learner_comes_to_overbook_for_the_no_shows_it_sees():
    scenario = flight(independent(no_show=0.2), overbooking={"denied_cost": 300})
    knowing = booksim.plan(scenario).legs["booking_limit"][0]
    assert plans_of(scenario, 30, learn="em")[-1].seats[0] == pytest.approx(knowing, abs=3)


def test_q_serves_a_controller_that_knows_of_choice_where_no_customer_links_the_classes():
    scenario = flight(independent(), {"frat5": 1.2})
    assert len(plans_of(scenario, 1, learn="em")[-1].market_ids) == 1
    fcfs, q = revenues(scenario, ["fcfs", "exact:learn=q,renew=13"], 30)
    assert q.mean() > 1.2 * fcfs.mean()


def test_every_controller_that_is_blind_to_segments_can_learn_with_the_log_on():
    blind = [spec for spec in EVERY_UNTUNED if not spec.startswith("backup")]
    lineup = [f"{spec}{',' if ':' in spec else ':'}learn=em" for spec in blind]
    fcfs, *learners = revenues(flight(independent(), {"warm_up": 3}), lineup, 2, engine="simpy")
    assert min(learner.mean() for learner in learners) > 0.8 * fcfs.mean()


def test_a_flight_that_sold_out_early_is_soon_learned_whole_by_a_plan_that_is_seldom_renewed():
    scenario = flight(independent(), {"warm_up": 13}, reviews=[27, 24, 21, 18, 15, 10, 5])
    scenario["segments"][-1]["demand"] = 90
    knowing, learner = revenues(scenario, ["dcomp", "dcomp:learn=em"], 25)
    assert learner.mean() > 0.97 * knowing.mean()


def test_both_engines_learn_alike():
    scenario = flight(independent(cancel=0.1), {"warm_up": 5})
    compiled, simpy = (revenues(scenario, "emsr-b:learn=q", 6, engine=engine) for engine in ("compiled", "simpy"))
    assert compiled[0].tolist() == simpy[0].tolist()


FORECASTER = """
import booksim

class Scaled(booksim.Forecaster):
    def __init__(self, factor: float = 1.0):
        self.factor = factor

    def forecast(self, past):
        return past.bookings.mean(axis=0) * self.factor

class Flat(booksim.Forecaster):
    def forecast(self, past):
        return past.bookings.mean(axis=(0, 2))
"""


def test_a_forecaster_is_a_plug_in_with_options(tmp_path):
    (tmp_path / "mine.py").write_text(FORECASTER)
    lineup = ["emsr-b:learn=pickup", "emsr-b:learn=scaled", "emsr-b:learn=scaled,factor=0", "fcfs"]
    pickup, same, nothing, fcfs = revenues(flight(independent()), lineup, 5, plugins=[tmp_path / "mine.py"])
    assert same.tolist() == pickup.tolist() != fcfs.tolist() == nothing.tolist()
    with pytest.raises(
        booksim.ControllerError, match=r"by product and period, of the shape \(3, 4\), not the shape \(3,\)"
    ):
        revenues(flight(independent()), "emsr-b:learn=flat", 5, plugins=[tmp_path / "mine.py"])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("emsr-b:learn=pikup", "Did you mean 'pickup'"),
        ("emsr-b:renew=5", "renew has no meaning without learn"),
        ("emsr-b:learn=em,renew=0", "whole number of departures"),
        ("emsr-b:learn=em,beliefs=logit", "not both"),
        ("em", "is a forecaster.*emsr-b:learn=em"),
        ("emsr-b,learn=em", "put a colon after the name"),
        ("emsr-b:learn=em:renew=2", "commas between options"),
        ("emsr-b:learn=q,frat5=2.5", "--set learning.frat5=2.5"),
        ("emsr-b:adjust=1.5", "adjust cannot be"),
    ],
)
def test_bad_options_are_refused(spec, words):
    with pytest.raises(booksim.InputError, match=words):
        revenues(flight(independent()), spec, 2)


def test_a_fault_under_learning_is_named_by_its_own_keys():
    with pytest.raises(booksim.InputError, match="Did you mean 'warm_up'"):
        booksim.load_scenario(flight(independent(), {"warmup": 3}))
    with pytest.raises(booksim.InputError, match=r"learning\.frat5: expected a number above 1"):
        booksim.load_scenario(flight(independent(), {"frat5": 1}))


def notes_of(scenario, lineup, replications):
    return " ".join(booksim.compare(scenario, lineup, replications=replications, workers=1).to_json()["notes"])


def test_learn_none_is_told_the_demand_and_idle_settings_are_said_to_be_so():
    told, plain = revenues(flight(independent()), ["emsr-b:learn=none", "emsr-b"], 3)
    assert told.tolist() == plain.tolist()
    assert "Nobody learns" in notes_of(flight(independent()), ["emsr-b"], 2)
    assert "Nobody learns" not in notes_of(flight(independent()) | {"learning": {}}, ["emsr-b"], 2)


def test_a_warm_up_that_is_too_short_is_noticed():
    def notes(warm_up):
        return notes_of(flight(independent(), {"warm_up": warm_up, "trials": 20}), ["emsr-b:learn=em"], 120)

    assert "Revenue still rises" in notes(0)
    assert "Revenue still rises" not in notes(10)


def test_a_learner_that_beats_the_told_controller_is_explained():
    scenario = flight(unfenced(), {"trials": 4, "warm_up": 8, "frat5": 2.2})
    assert "those who bought up" in notes_of(scenario, ["emsr-b", "emsr-b:learn=q"], 20)


def test_a_plug_in_may_have_a_learn_of_its_own():
    class Student(booksim.Controller):
        def __init__(self, renew="often"):
            self.renew = renew

        def learn(self):
            return "unrelated"

    assert np.array_equal(*revenues(flight(independent()), [Student(), "fcfs"], 3))


@pytest.mark.parametrize(("replications", "trials"), [(1, 1), (3, 3), (200, 4), (700, 7), (1003, 10), (50_000, 50)])
def test_the_number_of_trials_follows_from_the_replications(replications, trials):
    settings = booksim.load_scenario(flight(independent(), {"trials": None})).learning
    assert Layout.of(settings, replications, may_grow=False).trials(replications) == trials
