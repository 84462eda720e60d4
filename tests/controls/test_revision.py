"""`auto` revises demand from a departure's bookings."""

import json

import numpy as np
import pytest
from samples import one_flight
from scipy import stats

import booksim
from booksim import toolkit
from booksim.auto.revision import factors
from booksim.model.problem import Problem
from booksim.studies.results.statistics import paired_gain

AUTO = "auto:budget=0.01"
UNREVISED = f"{AUTO},revise=false"


def two_fares(seats=100, **settings):
    """Tourists who could fill the flight, and business travellers who come later. Each wants one fare."""
    segments = [("Y", 0.5, "late"), ("Q", 1.0, "early")]
    return {
        "horizon": 100,
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": seats}],
        "products": [
            {"id": name, "legs": ["L"], "class": name, "fare": fare} for name, fare in (("Y", 300), ("Q", 100))
        ],
        "segments": [
            {"id": name, "demand": share * seats, "curve": curve, "choice": {"model": "list", "order": [name]}}
            for name, share, curve in segments
        ],
        **settings,
    }


def problem_of(data):
    return Problem(booksim.load_scenario(data))


def logged_factors(data, controller=AUTO):
    events = booksim.run(data, controller, replications=1).events(event="resolve")
    return [json.loads(detail).get("demand_factor") for detail in events["detail"]]


@pytest.mark.parametrize("held", [0, 35, 50, 80])
def test_the_network_factor_is_the_posterior_mean(held, monkeypatch):
    monkeypatch.setattr(factors, "RECKONING_ERROR", 0.0)
    grid = np.linspace(0.001, 4, 8000)
    right, wrong = (stats.gamma(1 / v, scale=v).pdf(grid) for v in (0.1**2, 0.1**2 + factors.WRONG_BY**2))
    posterior = (right + factors.CHANCE_WRONG * (wrong - right)) * stats.poisson(50 * grid).pmf(held)
    problem = problem_of(one_flight(uncertainty={"network": 0.1}))
    estimate = factors.estimate_factors(problem, np.array([float(held)]), np.array([50.0]))
    assert estimate.network == pytest.approx(np.average(grid, weights=posterior), rel=1e-4)


def test_a_segments_own_factor_says_nothing_of_another_segment(monkeypatch):
    monkeypatch.setattr(factors, "CHANCE_WRONG", 1e-12)
    data = one_flight(demand=100, segment={"sd": 30})
    data["segments"].append(data["segments"][0] | {"id": "T"})
    estimate = factors.estimate_factors(problem_of(data), np.array([60.0]), np.array([40.0, 0.0]))
    shape = 100**2 / (30**2 - 100)
    assert estimate.segments == pytest.approx([(shape + 60) / (shape + 40), 1], rel=1e-4)


@pytest.mark.parametrize("forecast", [0.7, 1.3])
def test_the_log_finds_a_wrong_forecast_through_closures_and_cancellations(forecast):
    data = two_fares(1200, forecast=forecast)
    data["segments"][1]["cancel"] = 0.4
    found = logged_factors(data)
    assert found[0] == 1
    assert found[-1] == pytest.approx(1 / forecast, rel=0.08)


def test_a_right_forecast_of_poisson_demand_stands():
    result = booksim.compare(two_fares(), [f"{AUTO},revise=true", f"{UNREVISED},exact=false"], replications=40)
    revised, unrevised = (result.revenues(name) for name in result.summary["controller"])
    assert np.mean(revised == unrevised) >= 0.9


def test_small_poisson_problems_are_not_revised_unless_asked():
    assert not toolkit.is_worth_revising(problem_of(two_fares()))
    assert logged_factors(two_fares()) == [None]


@pytest.mark.parametrize(
    "settings", [{"seats": 400, "uncertainty": {"network": 0.3}}, {"seats": 1200, "forecast": 0.7}]
)
def test_revising_earns_more(settings):
    result = booksim.compare(two_fares(**settings), [AUTO, UNREVISED], replications=150, workers=1)
    assert paired_gain(result.revenues(AUTO), result.revenues(UNREVISED), result.trial_length).low > 0


def test_engines_and_workers_agree():
    data = two_fares(uncertainty={"network": 0.2})
    ways = [{"workers": 1}, {"workers": 2}, {"workers": 1, "engine": "simpy"}]
    first, *others = (booksim.run(data, AUTO, replications=6, **way).revenues(AUTO).tolist() for way in ways)
    assert others == [first, first]
