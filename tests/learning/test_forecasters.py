"""The forecasters on pasts that are made by hand, against closed forms."""

import math

import numpy as np
import pytest
from samples import shuttle
from scipy import optimize, stats

import booksim
from booksim.learning.forecasting.em import Em
from booksim.learning.forecasting.learned_problem import Demand, LearnedProblem, with_buy_up
from booksim.learning.forecasting.past import departure_of
from booksim.learning.forecasting.pickup import Pickup
from booksim.learning.forecasting.problems import blank_problem, problem_of
from booksim.learning.forecasting.q import Q
from booksim.learning.forecasting.variances import estimate_variances
from booksim.learning.sales import CLOSED, Booked, Changes, Sales
from booksim.optimize.limits.crossings import Crossings
from booksim.toolkit import Past, censored_normal, class_nesting

HIGH, MIDDLE, LOW = range(3)
FARES = (300, 200, 100)


def past_of(departures, frat5=2):
    """Each departure is (closing times by product, bookings as (time, product, *fate)). Periods are 0-5 and 5-10."""
    data = {
        "horizon": 10,
        "reviews": [5],
        "learning": {"frat5": frat5},
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": 20}],
        "products": [{"id": f"P{fare}", "legs": ["L"], "class": f"C{fare}", "fare": fare} for fare in FARES],
        "segments": [{"id": "S", "demand": 1, "choice": {"model": "list", "order": ["P100", "P200", "P300"]}}],
    }
    scenario = booksim.load_scenario(data)
    blank = blank_problem(scenario, None, [[0, 1, 2]])
    records = []
    for closes, bookings in departures:
        rows = [(product, 0.0, fare) for product, fare in enumerate(FARES)]
        rows += [(product, float(time), CLOSED) for product, time in closes.items()]
        changes = Changes(*(np.array(column) for column in zip(*rows, strict=True)))
        bookings = sorted(bookings)
        booked = Booked(
            product=np.array([booking[1] for booking in bookings], np.int64),
            time=np.array([booking[0] for booking in bookings], float),
            price=np.zeros(len(bookings)),
            party=np.ones(len(bookings), np.int64),
            cancelled_at=np.array([9.9 if "cancels" in booking else math.inf for booking in bookings]),
            is_no_show=np.array(["absent" in booking for booking in bookings], bool),
        )
        records.append(departure_of(blank, Sales(changes, booked, 10.0, False)))
    return Past(blank, scenario.learning, records)


def test_em_converges_to_the_textbook_figures():
    fit = censored_normal([12, 15, 17, 18, 20, 20, 20, 22, 22, 25], [0, 0, 0, 0, 1, 1, 0, 1, 0, 1])
    assert fit == pytest.approx((20.640, 5.208), abs=5e-4)


def test_em_finds_the_maximum_of_the_censored_likelihood():
    rng = np.random.default_rng(3)
    demand, limit = rng.normal(30, 8, 60), rng.uniform(20, 40, 60)
    sales, is_cut = np.minimum(demand, limit), demand > limit

    def misfit(guess):
        return -np.where(is_cut, stats.norm.logsf(sales, *guess), stats.norm.logpdf(sales, *guess)).sum()

    best = optimize.minimize(misfit, [25, 5], method="Nelder-Mead", tol=1e-9).x
    assert censored_normal(sales, is_cut) == pytest.approx(best, rel=1e-5)
    with pytest.raises(ValueError, match="not censored"):
        censored_normal([1, 2], [True, True])


def test_the_past_says_what_was_open_and_what_sold_at_the_lowest_fare():
    past = past_of([({LOW: 2, MIDDLE: 7.5}, [(1, MIDDLE), (2, LOW), (3, MIDDLE), (6, HIGH), (8, HIGH, "cancels")])])
    assert past.open[0] == pytest.approx(np.array([[1, 1], [1, 0.5], [0.4, 0]]))
    assert past.cut_short[0].tolist() == [[False, False], [False, True], [True, True]]
    assert past.bookings[0].tolist() == [[0, 2], [2, 0], [1, 0]]
    assert past.at_lowest[0].tolist() == [[0, 1], [1, 0], [1, 0]]
    assert past.cancellations[0].tolist() == [[0, 1], [0, 0], [0, 0]]
    history = past.history()
    assert np.bincount(history.product, history.bookings).tolist() == [2, 2, 1]


@pytest.mark.parametrize("rate", [0.3, 4])
def test_em_puts_back_what_a_limit_cut_short_and_pickup_does_not(rate):
    rng = np.random.default_rng(5)
    departures = []
    for _ in range(300):
        times = np.sort(rng.uniform(0, 5, rng.poisson(5 * rate)))
        limit = rng.integers(max(1, 3 * rate), 7 * rate + 1)
        closes = {LOW: times[limit - 1]} if len(times) >= limit else {}
        departures.append((closes, [(time, LOW) for time in times[:limit]]))
    past = past_of(departures)
    assert Em().forecast(past).demand[LOW, 0] == pytest.approx(5 * rate, rel=0.07)
    assert Pickup().forecast(past)[LOW, 0] < 0.92 * 5 * rate


def test_q_spreads_those_who_would_pay_the_lowest_fare_over_the_classes():
    # In each period two buy at 200 while it is the lowest open, which half would pay, and one buys above it.
    sales = [(time + start, product) for start in (0, 5) for time, product in ((1, MIDDLE), (2, MIDDLE), (3, HIGH))]
    past = past_of([({LOW: 0}, sales)] * 400)
    problem = problem_of(past, Q().forecast(past))
    assert problem.open_demand() == pytest.approx([8 * 0.25 + 2, 8 * 0.25, 8 * 0.5], rel=0.01)
    with_all_open = problem.open_demand(offered=np.ones(3, bool))
    assert with_all_open == pytest.approx([2, 0, 8], abs=0.05)
    again = booksim.load_scenario(problem.scenario.to_dict())
    assert sum(segment.demand for segment in again.segments) == pytest.approx(10, rel=0.01)


def test_the_fare_adjustment_closes_more_as_its_scale_rises():
    past = past_of([({}, [(time, LOW) for time in np.linspace(0.1, 9.9, 20)])] * 3, frat5=3)
    problem = problem_of(past, Q().forecast(past))
    against_low = [class_nesting(problem, [0], scale).protected[0, LOW] for scale in (0, 0.2, 0.35, 0.5)]
    assert against_low == sorted(set(against_low))
    assert against_low[-1] == math.inf  # the lowest fare's marginal revenue is -141, so halfway to that is below 0


def test_buy_up_in_one_market_is_not_recapture_for_another():
    data = {
        "horizon": 10,
        "legs": [
            {"id": "L", "from": "A", "to": "B", "capacity": 9},
            {"id": "M", "from": "B", "to": "C", "capacity": 9},
        ],
        "products": [
            {"id": f"{way}{fare}", "legs": list(way), "class": fare, "fare": fare}
            for way in ("L", "LM")
            for fare in FARES
        ],
        "segments": [{"id": "S", "demand": 1, "choice": {"model": "list", "order": ["L100"]}}],
    }
    scenario = booksim.load_scenario(data)
    blank = blank_problem(scenario, None, [])
    layout = with_buy_up(blank, (2.0,))
    segments = len(layout.segment_ids)
    none = np.zeros(segments)
    demand = Demand(np.array([0.0, 10.0]), np.ones((1, segments)), none, scenario.uncertainty, none, none, np.ones(1))
    assert Crossings(LearnedProblem(layout, demand)).recaptured.tolist() == [0, 0, 0]


def test_show_rates_are_learned():
    sales = [(1, HIGH, "cancels"), (2, HIGH, "absent"), (3, HIGH), (4, HIGH), (5, LOW)]
    past = past_of([({}, sales)] * 1000)
    problem = problem_of(past, Pickup().forecast(past))
    assert problem.cancel[[HIGH, LOW]] == pytest.approx([1 / 4, 0], abs=0.01)
    assert problem.no_show[[HIGH, LOW]] == pytest.approx([1 / 3, 0], abs=0.01)


def test_the_three_variances_are_told_apart():
    rng = np.random.default_rng(2)
    market = np.repeat(np.arange(6), 4)

    def factors(variance, size):
        return rng.gamma(1 / variance, variance, (20_000, size))

    demand = rng.poisson(15 * factors(0.01, 1) * factors(0.04, 6)[:, market] * factors(0.09, 24))
    assert estimate_variances(demand.astype(float), market, 1.0) == pytest.approx((0.01, 0.04, 0.09), rel=0.08)


def test_a_blank_problem_holds_nothing_of_the_truth():
    scenario = booksim.load_scenario(shuttle(price=1, elsewhere=0.2, cancel=0.1) | {"uncertainty": {"market": 0.2}})
    blank = blank_problem(scenario, None, [])
    assert not any([blank.rates.any(), blank.cancel.any(), blank.scenario.varies_beyond_poisson()])
    assert {segment.choice.model for segment in blank.written.segments} == {"list"}
