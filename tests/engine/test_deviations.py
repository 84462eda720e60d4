"""Segments with a standard deviation: the customers drawn, against closed forms, and what is said about them."""

import math
import warnings

import numpy as np
import pytest
from audit import check_engines_and_logs
from samples import close_to, one_flight, random_scenario
from scipy import stats

from booksim import InputError, InputWarning, load_scenario
from booksim.control.knowledge import Knowledge, with_demand_of
from booksim.engine.customers import arrivals
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.model.arrays import owners
from booksim.model.problem import Problem

SIGNIFICANCE = 1e-3


def with_segments(*segments, **settings):
    """One market, whose segments S0, S1 and so on have these keys."""
    choice = {"model": "list", "order": ["P"]}
    listed = [{"id": f"S{number}", "choice": choice, **own} for number, own in enumerate(segments)]
    return one_flight(segments=listed, **settings)


def drawn(data, replications, first=0):
    return draw_customers(Problem(load_scenario(data)).population, root_key(1), first, first + replications)


def counts_of(customers):
    """By replication and segment."""
    counts = np.zeros((customers.replications, customers.segment.max() + 1))
    np.add.at(counts, (owners(customers.start), customers.segment), 1)
    return counts


def has_moments(counts, mean, variance):
    return close_to(counts, mean) and close_to((counts - mean) ** 2, variance)


@pytest.mark.parametrize(
    ("mean", "sd"), [(0.2, 1.5), (3, 6), (45.1, 15), (900, 31), (900, 700), (30, None), (900, None)]
)
def test_counts_are_negative_binomial_or_poisson(mean, sd):
    data = with_segments({"demand": mean, "sd": sd}, {"demand": 2, "sd": 3})
    counts = counts_of(drawn(data, 3000 if mean > 100 else 30_000))[:, 0]
    law = stats.nbinom(mean**2 / (sd**2 - mean), mean / sd**2) if sd else stats.poisson(mean)
    assert has_moments(counts, mean, sd**2 if sd else mean)
    for count in law.ppf([0.05, 0.25, 0.5, 0.75, 0.95, 0.99]):
        assert close_to(counts <= count, law.cdf(count))


def test_a_segments_factor_is_its_own_and_comes_on_top_of_uncertainty():
    segments = {"demand": 40, "sd": 14}, {"rate": 0.2, "sd": 9}
    counts = counts_of(drawn(with_segments(*segments, uncertainty={"network": 0.2, "market": 0.3}), 20_000))
    mean_square = 1.04 * 1.09
    assert has_moments(counts[:, 0], 40, 40 + mean_square * (40**2 + 14**2 - 40) - 40**2)
    assert has_moments(counts[:, 1], 20, 20 + mean_square * (20**2 + 9**2 - 20) - 20**2)
    assert close_to((counts[:, 0] - 40) * (counts[:, 1] - 20), 40 * 20 * (mean_square - 1))


def test_customers_come_in_order_on_their_own_curves_and_one_factor_lasts_the_whole_horizon():
    segments = {"demand": 6, "sd": 5, "curve": [1, 0, 3]}, {"demand": 4, "curve": [2, 1, 1]}
    customers = drawn(with_segments(*segments, horizon=120), 10_000)
    replication = owners(customers.start)
    assert (np.diff(customers.time)[np.diff(replication) == 0] >= 0).all()
    for segment, shares in enumerate([[0, 0.25, 0.25, 1], [0, 0.5, 0.75, 1]]):
        ranks = np.interp(customers.time[customers.segment == segment], [0, 40, 80, 120], shares)
        assert stats.kstest(ranks, "uniform").pvalue > SIGNIFICANCE
    early, late = (
        np.bincount(replication, (customers.segment == 0) & within, 10_000)
        for within in (customers.time < 40, customers.time >= 80)
    )
    assert (early + late).sum() == (customers.segment == 0).sum()
    assert close_to((early - 1.5) * (late - 4.5), 1.5 * 4.5 * (5**2 - 6) / 6**2)


def test_a_replication_is_the_same_alone_and_when_the_arrays_were_too_short(monkeypatch):
    data = with_segments({"demand": 20, "sd": 15, "curve": "late"}, {"demand": 5}, uncertainty={"market": 0.2})
    together = drawn(data, 6)
    monkeypatch.setattr(arrivals, "_room", lambda *_: 1)
    alone = drawn(data, 1, first=5)
    assert len(alone.time) > 1
    for part in ("time", "segment", "key", "wanted"):
        assert np.array_equal(getattr(alone, part), getattr(together, part)[together.start[5] :])


def varied_scenario(seed):
    data = random_scenario(seed)
    for segment, loaded in zip(data["segments"], load_scenario(data).segments, strict=True):
        mean = loaded.customers(data["horizon"])
        segment["sd"] = math.sqrt(mean + 0.3 * mean**2)
    return data | {"arrivals": "poisson"}


def test_both_engines_meet_the_same_customers():
    check_engines_and_logs(varied_scenario(2), ["emsr-b:adjust=true", "davn"], replications=4)


@pytest.mark.filterwarnings("ignore::booksim.InputWarning")
def test_a_changed_scenario_meets_the_customers_of_its_base():
    data = with_segments({"demand": 20, "sd": 9, "curve": "late"}, {"demand": 10, "sd": 7})
    data["products"].append(data["products"][0] | {"id": "Q"})
    data["segments"][0]["choice"] = {"model": "list", "order": ["Q"]}
    base = drawn(data, 5)
    for change in ({"drop": ["products.Q"]}, {"overrides": {"products.P.advance_purchase": 13}}, {"fares": 1.2}):
        changed = drawn(load_scenario(data, **change), 5)
        for part in ("start", "time", "segment", "key"):
            assert np.array_equal(getattr(changed, part), getattr(base, part))


def test_the_demand_factor_forecasts_and_beliefs_keep_the_variation_beyond_poissons():
    data = one_flight(demand=20, segment={"sd": 10})
    doubled = 40 + (10**2 - 20) * 2**2
    assert load_scenario(data, demand=2).segments[0].sd == pytest.approx(math.sqrt(doubled))
    assert load_scenario(data, demand=0).segments[0].sd == 0

    plain = load_scenario(one_flight())
    believed = with_demand_of(plain, load_scenario(data | {"forecast": 2}))
    for planned_on in (
        Knowledge().problem(Problem(load_scenario(data | {"forecast": 2}))),
        Knowledge(believed).problem(Problem(plain)),
    ):
        rehearsed = draw_customers(planned_on.population, root_key(1), 0, 10_000)
        assert has_moments(np.diff(rehearsed.start), 40, doubled)


def test_an_sd_below_poissons_gets_one_warning_and_poissons_customers():
    data = with_segments({"demand": 25, "sd": 3}, {"demand": 2, "sd": math.sqrt(2)}, {"demand": 9, "sd": 0})
    with pytest.warns(InputWarning, match="The sd of S0, S2 is below Poisson's") as caught:
        scenario = load_scenario(data, demand=3, overrides={"legs.L.capacity": 12})
    assert scenario.warnings == tuple(str(warning.message) for warning in caught)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert load_scenario(scenario.to_dict(), capacity=2).warnings == scenario.warnings
    plain = with_segments({"demand": 75}, {"demand": 6}, {"demand": 27})
    assert np.array_equal(drawn(scenario, 3).time, drawn(plain, 3).time)


def test_an_sd_without_demand_gets_a_warning():
    with pytest.warns(InputWarning, match="The sd of S1 is not used"):
        load_scenario(with_segments({"demand": 5}, {"demand": 0, "sd": 1}))


@pytest.mark.parametrize(
    ("data", "mend"),
    [
        (one_flight(segment={"sd": 9}, arrivals="per-period"), "Use 'arrivals: poisson', or remove 'sd'"),
        (one_flight(segment={"sd": 1e6}), "not a variance"),
        (one_flight(segment={"sd": -1}), "0"),
    ],
)
def test_an_impossible_sd_is_refused(data, mend):
    with pytest.raises(InputError, match=f"sd.*{mend}"):
        load_scenario(data)
