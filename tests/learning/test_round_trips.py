"""Known customers are found again in the histories that they make."""

import pickle

import numpy as np
import pandas as pd
import pytest
from learning.known_customers import (
    ALWAYS_OPEN,
    BUSINESS,
    EDGES,
    FARES,
    LATE,
    LEISURE,
    UTILITIES,
    Market,
    Shoppers,
    at_random,
    by_clock,
    by_stock,
    cases,
    fit,
    history,
    lists,
    logit,
    one_market,
    two_types,
    with_nests,
)

ERRORS = 3.5
"""An estimate is within so many standard errors of the truth in all but one history in 2,000."""


def assert_near(coefficient, truth, widest):
    """`widest` keeps a huge error from passing."""
    value, error, *doubt = coefficient
    assert not any(doubt)
    assert 0 < error < widest
    assert abs(value - truth) < ERRORS * error


def assert_logit(result):
    assert result.coefficients["D"].value == 0
    for name in "ABC":
        assert_near(result.coefficients[name], UTILITIES[name], 0.06)
    assert_near(result.shoppers, 100, 8)


def doubts(result):
    return [warning for warning in result.warnings if "another fare" not in warning]


@pytest.mark.parametrize("share", [None, 0.7])
def test_logit_with_its_shoppers_curve_and_cancellations(share):
    result = fit(history(one_market(cancel=0.1), 200), share=share)
    assert_logit(result)
    if share is None:
        assert_near(result.share, 0.7, 0.03)
    assert_near(result.markets.loc[0, ["cancel", "cancel_error"]], 0.1, 0.005)
    assert result.curves["start"].tolist() == list(EDGES[:-1])
    assert result.curves["come"].tolist() == pytest.approx(np.cumsum(LATE), abs=0.015)
    assert result.uncertainty["market"] < 0.08
    assert result.held_out.gain > 0
    assert result.predictions["predicted"].tolist() == pytest.approx(result.predictions["actual"].tolist(), abs=0.4)
    assert not doubts(result)


def test_busy_departures_that_close_early_are_not_taken_for_buying_up():
    result = fit(history(one_market(), 600, control=by_stock([99, 75, 60, 45]), spread=(0, 0.3)))
    assert_logit(result)
    assert_near(result.share, 0.7, 0.04)
    assert result.uncertainty["market"] == pytest.approx(0.3, abs=0.04)


def markets_of(counts, utilities=(0, -0.5, -1), curve=LATE):
    shoppers = [[Shoppers(count, logit(utilities), curve, cancel=0.1)] for count in counts]
    return [Market(f"M{at}", {f"M{at}{name}": 100 for name in "XYZ"}, own) for at, own in enumerate(shoppers)]


def test_the_spread_of_the_network_is_told_from_that_of_markets():
    result = fit(history(markets_of([60] * 6), 150, spread=(0.15, 0.25)), share=0.7)
    assert result.uncertainty == pytest.approx({"network": 0.15, "market": 0.25}, abs=0.035)


def test_a_poor_first_guess_at_demand_is_not_taken_for_a_factor_of_every_departure():
    result = fit(history(markets_of([300] * 30), 20, control=at_random(0.3), spread=(0.06, 0.1)), share=0.7)
    assert_near(result.shoppers, 9000, 250)
    assert result.uncertainty["network"] == pytest.approx(0.06, abs=0.03)


def test_open_shares():
    result = fit(history(one_market(), 200, control=at_random(0.8), looks=4))
    assert_logit(result)
    assert_near(result.share, 0.7, 0.04)


def test_varied_prices():
    result = fit(history(one_market(price=-0.01), 200, price_range=0.3))
    assert_near(result.coefficients["price"], -0.01, 0.0005)
    assert_near(result.share, 0.7, 0.03)
    assert not result.warnings


@pytest.mark.parametrize("options", [{}, {"share": 0.5}, {"share": 0.5, "attributes": ["price"]}])
def test_a_single_product_tells_the_effect_of_price_by_how_many_buy(options):
    market = Market("M", {"A": 100}, [Shoppers(100, logit([0], share=0.5, price=-0.03))])
    result = fit(history([market], 200, control=ALWAYS_OPEN, price_range=0.5), **options)
    assert_near(result.coefficients["price"], -0.03, 0.003)


def test_nested():
    result = fit(with_nests(history(one_market(scale=0.5), 200)), nest_by="nest")
    assert_logit(result)
    assert_near(result.coefficients["nest_scale"], 0.5, 0.05)
    assert not doubts(result)


def test_cases_tell_attributes_and_no_volumes():
    result = fit(cases([1, -0.5], 2000).drop(columns="nest"), attributes=["x0", "x1"])
    assert_near(result.coefficients["x0"], 1, 0.05)
    assert_near(result.coefficients["x1"], -0.5, 0.05)
    assert result.share.value is None
    assert result.shoppers.value is None
    assert not result.warnings


def test_a_pickled_fit_has_the_tables_that_nobody_had_asked_for():
    table = cases([1, -0.5], 100).drop(columns="nest")
    copied = pickle.loads(pickle.dumps(fit(table, attributes=["x0", "x1"])))
    assert copied.to_json() == fit(table, attributes=["x0", "x1"]).to_json()


def test_in_cases_the_baseline_is_a_logit_with_a_weight_for_each_product():
    table = history(one_market(), 100)
    table["case"] = table.groupby(["departure", "start"]).ngroup()
    result = fit(table[["case", "product", "bookings"]])
    assert result.predictions["independent"].tolist() == pytest.approx(result.predictions["actual"].tolist(), rel=2e-3)
    assert result.held_out.gain == pytest.approx(0, abs=1e-4)


def test_lists_are_found_and_no_others():
    shares = {(3,): 0.3, (3, 2): 0.25, (2, 1, 0): 0.25, (0,): 0.2}
    result = fit(history([Market("M", FARES, [Shoppers(100, lists(shares))])], 200), model="lists", share=0.8)
    truth = {"D": 0.3, "D > C": 0.25, "C > B > A": 0.25, "A": 0.2}
    assert result.coefficients.keys() == truth.keys()
    for name, share in truth.items():
        assert_near(result.coefficients[name], share, 0.02)
    assert_near(result.shoppers, 100 / 0.8, 3)
    assert result.held_out.gain > 0


@pytest.mark.parametrize("share", [None, 0.725])
def test_two_types_from_a_poor_guess(share):
    markets, scenario = two_types()
    result = fit(history(markets, 150, spread=(0.1, 0.2)), scenario, share=share)
    for name, tastes in {"business": BUSINESS, "leisure": LEISURE}.items():
        for key in ("price", "restrictions", "duration", "elsewhere", "cancel"):
            assert_near(result.coefficients[f"{name}.{key}"], getattr(tastes, key), 0.12)
        curve = result.curves.query("market == 'AAA-BBB' and type == @name")["come"]
        assert curve.tolist() == pytest.approx(np.cumsum(tastes.curve), abs=0.05)
    assert_near(result.coefficients["business.share"], 0.375, 0.03)
    assert_near(result.shoppers, 480, 20)
    assert not [warning for warning in result.warnings if "stops" not in warning and "never varied" not in warning]
    if share:
        assert result.markets["buyers"].sum() / result.markets["shoppers"].sum() == pytest.approx(share, abs=1e-3)


def test_small_markets_gain_from_the_rest():
    markets = markets_of([200, 200] + [2] * 8)
    products = [name for market in markets for name in market.fares]
    scenario = {
        "format": 1,
        "name": "thin",
        "horizon": EDGES[0],
        "legs": [{"id": market.name, "from": "A", "to": market.name, "capacity": 500} for market in markets],
        "products": [{"id": name, "legs": [name[:-1]], "class": name[-1], "fare": 100} for name in products],
        "segments": [
            {"id": market.name, "demand": 10, "choice": {"model": "mnl", "weights": dict.fromkeys(market.fares, 1)}}
            for market in markets
        ],
    }
    table = history(markets, 30, control=ALWAYS_OPEN)
    result = fit(table, scenario, share=0.7)
    small = [market.name for market in markets[2:]]
    sums = table.groupby("market")[["bookings", "cancellations"]].sum().loc[small]
    by_product = table.groupby("product")["bookings"].sum()
    first_half = table[table["end"] >= 20].groupby("market")["bookings"].sum()[small]

    def miss(estimates, truth):
        return np.abs(np.asarray(estimates) - truth).mean()

    pooled = [result.coefficients[f"{name}Z"].value - result.coefficients[f"{name}X"].value for name in small]
    alone = [np.log(by_product[f"{name}Z"] / by_product[f"{name}X"]) for name in small]
    assert miss(pooled, -1) < 0.7 * miss(alone, -1)
    assert miss(result.curves.query("end == 20")["come"][2:], 0.3) < 0.5 * miss(first_half / sums["bookings"], 0.3)
    assert miss(result.markets["cancel"][2:], 0.1) < 0.5 * miss(sums["cancellations"] / sums["bookings"], 0.1)


def test_spill_and_recapture_match_a_closed_form():
    """D is closed on half of the departures."""
    all_open = history(one_market(1e5), 10, control=ALWAYS_OPEN)
    closed = history(one_market(1e5), 10, seed=1, control=by_clock([[1, 1, 1, 0]] * 4))
    both = [all_open, closed.assign(departure=closed["departure"] + 10)]
    spill = fit(pd.concat(both), share=0.7).spill.iloc[0]
    wanting_d = 0.7 / np.exp(list(UTILITIES.values())).sum()
    buying_another = (0.7 - wanting_d) / (1 - wanting_d)
    assert spill["spill"] == pytest.approx(1e5 * wanting_d / 2, rel=0.01)
    assert spill["recapture"] == pytest.approx(1e5 * wanting_d / 2 * buying_another, rel=0.01)


def figures(result):
    coefficients = [number for own in result.coefficients.values() for number in own[:2]]
    return [*coefficients, *result.share[:2], *result.shoppers[:2], result.log_likelihood, result.held_out.gain]


def test_row_order_and_units_change_nothing():
    table = history(one_market(price=-0.01), 50, control=at_random(0.8), price_range=0.3, spread=(0, 0.2), looks=2)
    expected = fit(table)
    assert figures(fit(table.sample(frac=1, random_state=0))) == pytest.approx(figures(expected), rel=1e-3)
    in_minutes = table.assign(start=table["start"] * 1440, end=table["end"] * 1440)
    assert figures(fit(in_minutes)) == pytest.approx(figures(expected), rel=1e-3)
    in_thousandths = fit(table.assign(price=table["price"] * 1000))
    value, error, _ = in_thousandths.coefficients["price"]
    in_thousandths.coefficients["price"] = value * 1000, error * 1000
    assert figures(in_thousandths) == pytest.approx(figures(expected), rel=1e-3)
