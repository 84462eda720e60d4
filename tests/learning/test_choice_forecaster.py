"""learn=choice, on sales that are drawn here from customers whose behaviour has a closed form."""

import numpy as np
import pytest
from samples import one_flight, random_scenario, with_parties

import booksim
from booksim.learning.forecasting.choice import Choice
from booksim.learning.forecasting.past import Past, departure_of, period_edges
from booksim.learning.forecasting.problems import blank_problem, problem_of
from booksim.learning.forecasting.refitting.firmness import Firmness
from booksim.learning.forecasting.refitting.refit import Refit
from booksim.learning.sales import CLOSED, Booked, Changes, Sales
from booksim.readers.scenario import load_scenario

FARES = np.array([300.0, 200.0, 150.0, 100.0])
SHOPPERS = 200


def ladder(fares=FARES, product=(), **settings):
    """One flight with these fares."""
    products = [
        {"id": f"P{n}", "legs": ["L"], "class": f"C{n}", "fare": fare, **dict(product)} for n, fare in enumerate(fares)
    ]
    segment = {"id": "S", "demand": 1, "choice": {"model": "list", "order": [item["id"] for item in products]}}
    return one_flight(seats=1000, **settings) | {"products": products, "segments": [segment]}


def past_of(data, offer, sales, departures=26, party=1, no_show=0.0):
    """`offer(rng)` flags what is open for a period, and `sales(flags)` is the parties that would buy in a horizon."""
    rng = np.random.default_rng(1)
    scenario = load_scenario(data)
    blank = blank_problem(scenario, None, [range(len(scenario.products))])
    edges = period_edges(blank)
    products = np.arange(len(blank.product_ids))
    seen = []
    for _ in range(departures):
        is_open = np.array([offer(rng) & (blank.network.closes > begins) for begins in edges[:-1]])
        prices = np.where(is_open, blank.supply.fare, CLOSED)
        changes = Changes(np.tile(products, len(is_open)), np.repeat(edges[:-1], len(products)), prices.ravel())
        means = np.array([sales(flags) * flags for flags in is_open]) * np.diff(edges)[:, None] / blank.horizon
        period, product = np.divmod(np.repeat(np.arange(means.size), rng.poisson(means).ravel()), len(products))
        time = edges[period] + (0.0 if blank.per_period else np.diff(edges)[period] / 2)
        parties = np.full(len(time), party)
        stays_away = rng.random(len(time)) < no_show
        booked = Booked(product, time, blank.supply.fare[product], parties, np.full(len(time), np.inf), stays_away)
        seen.append(departure_of(blank, Sales(changes, booked, blank.horizon, blank.per_period)))
    return Past(blank, scenario.learning, seen)


def planned_on(past):
    return problem_of(past, Choice().forecast(past))


def everything(rng):
    return np.ones(len(FARES), bool)


def down_to_some_class(rng):
    return np.arange(len(FARES)) <= rng.integers(len(FARES))


def at_lowest_fare(frat5):
    """Everyone takes the lowest open fare, if they would pay it."""

    def sales(flags):
        is_lowest = np.arange(len(FARES)) == np.flatnonzero(flags)[-1]
        return SHOPPERS * is_lowest * 0.5 ** ((FARES / FARES[-1] - 1) / (frat5 - 1))

    return sales


@pytest.mark.parametrize("frat5", [1.5, 4])
def test_closures_overrule_the_prior_on_buy_up(frat5):
    sales = at_lowest_fare(frat5)
    problem = planned_on(past_of(ladder(learning={"frat5": 2}), down_to_some_class, sales))
    for lowest in range(len(FARES)):
        flags = np.arange(len(FARES)) <= lowest
        assert problem.open_demand(0, flags) == pytest.approx(sales(flags), rel=0.08, abs=4)


@pytest.mark.parametrize("frat5", [1.5, 3])
def test_without_closures_buy_up_is_near_the_airlines_frat5(frat5):
    problem = planned_on(past_of(ladder(learning={"frat5": frat5}), everything, at_lowest_fare(2)))
    assert problem.open_demand()[-1] == pytest.approx(SHOPPERS, rel=0.05)
    assert 0.3 < problem.open_demand(0, frat5 * FARES[-1] <= FARES).sum() / SHOPPERS < 0.7


def test_it_recovers_logit_customers_with_their_parties_and_show_rate():
    weights = np.array([0.3, 0.2, 0.7, 1.0])

    def sales(flags):
        return SHOPPERS * weights * flags / (1 + weights @ flags)

    problem = planned_on(past_of(ladder(), lambda rng: rng.random(4) < 0.6, sales, 52, party=2, no_show=0.1))
    for flags in np.array([[1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1]], bool):
        assert problem.open_demand(0, flags) == pytest.approx(2 * sales(flags), rel=0.12)
    assert problem.party_shares.tolist() == [[0, 1], [0, 1]]
    assert problem.no_show == pytest.approx(0.1, abs=0.02)


def test_a_shopper_a_period_still_leaves_room_for_all_who_buy():
    past = past_of(ladder(arrivals="per-period"), everything, lambda flags: np.full(4, 20.0))
    assert planned_on(past).open_demand().sum() == pytest.approx(80, rel=0.07)


def test_the_gradient_is_that_of_the_likelihood():
    data = with_parties(random_scenario(1, realistic=True), 1)
    refit = Refit(past_of(data, lambda rng: rng.random(7) < 0.6, lambda flags: np.full(7, 3.0), 4), None)
    rng = np.random.default_rng(2)
    values = refit.parameters.values + rng.normal(0, 0.2, len(refit.parameters))
    step = rng.normal(0, 1e-6, len(values))
    whole = refit.likelihood.whole
    assert whole(values + step)[0] - whole(values - step)[0] == pytest.approx(2 * whole(values)[1] @ step, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "demand", "departures"),
    [
        (ladder([100]), 30, 26),
        (ladder([0, 0]), 30, 26),
        (ladder([1e6, 0.01, 0]), 30, 26),
        (ladder(product={"advance_purchase": 50}), 30, 26),
        (ladder(), 30, 1),
        (ladder(), 1, 1),
        (ladder(), 0, 3),
    ],
)
def test_thin_data_give_the_sales_that_were_seen_and_the_same_each_time(data, demand, departures):
    past = past_of(data, lambda rng: True, lambda flags: demand * flags, departures)
    assert Choice().forecast(past) == Choice().forecast(past)
    assert planned_on(past).open_demand().sum() == pytest.approx(past.bookings.sum() / departures, rel=0.05, abs=1)


@pytest.mark.parametrize(("gain", "stays"), [(1.5, True), (1.0, False), (0.7, False)])
def test_a_firm_forecast_is_tried_and_stays_only_if_it_pays(gain, stays):
    def sold(times, so_far):
        past = past_of(ladder(), everything, lambda flags: times * at_lowest_fare(2)(flags))
        past.so_far = so_far
        past.contested[:] = True
        return past

    firmness = Firmness(sold(1, 26))
    assert firmness.returning_share(sold(1, 26)) == 0
    assert firmness.returning_share(sold(1, 52)) > 0
    assert (firmness.returning_share(sold(gain, 78)) > 0) == stays


@pytest.mark.parametrize(("sales", "has_rival"), [(lambda flags: np.full(4, 20.0), True), (at_lowest_fare(2), False)])
def test_fares_are_never_held_firm_if_fenced_or_without_a_rival(sales, has_rival):
    past = past_of(ladder(), everything, sales)
    past.contested[:] = has_rival
    firmness = Firmness(past)
    past.so_far += 26
    assert firmness.returning_share(past) == 0


def test_against_a_rival_fenced_fares_count_on_no_buy_up():
    weights = np.array([0.3, 0.2, 0.7, 1.0])

    def sales(flags):
        return SHOPPERS * weights * flags / (1 + weights @ flags)

    past = past_of(ladder(), lambda rng: rng.random(4) < 0.6, sales, 52)
    past.contested[:] = True
    problem = planned_on(past)
    all_open = problem.open_demand()
    assert all_open == pytest.approx(sales(everything(None)), rel=0.12)
    assert problem.open_demand(0, FARES > 150) == pytest.approx(all_open * (FARES > 150))


def test_only_the_markets_that_a_rival_sells_in_are_contested():
    seen = {}

    class Spy(booksim.Forecaster):
        def forecast(self, past):
            seen.update(zip(past.problem.market_ids, past.contested.tolist(), strict=True))
            return past.bookings.mean(axis=0)

    controller = booksim.Controller()
    controller.learn = Spy()
    changes = {"drop": ["legs.211", "legs.212"], "overrides": {"learning.warm_up": 3}}
    booksim.run("three-markets", controller, replications=1, workers=1, **changes)
    assert seen == {"BOS-ORD": True, "ORD-LAX": False, "BOS-LAX": False}


def test_it_raises_the_fare_where_em_spirals_down():
    data = ladder(learning={"history": 8, "warm_up": 40, "trials": 1}, reviews=[50])
    names = [product["id"] for product in data["products"]]
    choice = {"model": "budget", "products": names, "reference_fare": 100, "budget": 2.5}
    data["segments"] = [{"id": "S", "demand": SHOPPERS, "choice": choice}]
    choice, em = "emsr-b:learn=choice,adjust=true", "emsr-b:learn=em,adjust=true"
    result = booksim.compare(data, [choice, em], replications=12, workers=1)
    assert result.revenues(em).mean() == pytest.approx(FARES[-1] * SHOPPERS, rel=0.07)
    assert result.revenues(choice).mean() > 1.1 * result.revenues(em).mean()
