"""What a history cannot tell gets a plain message, and no confident number."""

import json

import numpy as np
import pytest
from learning.known_customers import (
    ALWAYS_OPEN,
    LEISURE,
    Market,
    Shoppers,
    by_clock,
    by_stock,
    cases,
    fit,
    history,
    logit,
    one_market,
    two_types,
    with_nests,
)

from booksim import InputError
from booksim.learning.estimation import search

CLEAN = history(one_market(), 100)
CASES = cases([1, -0.5], 500).drop(columns="nest")
NOISE = np.random.default_rng(1).normal(size=len(CASES))
NO_SHARE = "share of shoppers who buy can't be told"


def says(result, words):
    json.dumps(result.to_json(), allow_nan=False)
    return any(words in warning for warning in result.warnings)


def untold(result):
    return {name for name, coefficient in result.coefficients.items() if coefficient.value is None}


@pytest.mark.parametrize("seed", range(4))
def test_a_clean_history_raises_no_alarm(seed):
    table = history(one_market(price=-0.01), 60, seed, price_range=0.2, spread=(0, 0.2))
    assert fit(table, share=0.7 if seed % 2 else None).warnings == []


@pytest.mark.parametrize("model", ["mnl", "lists"])
@pytest.mark.parametrize(("share_open", "words"), [(0.0, "never open"), (1.0, "never bought")])
def test_a_product_without_bookings(model, share_open, words):
    table = CLEAN.copy()
    table.loc[table["product"] == "A", ["bookings", "open"]] = 0, share_open
    result = fit(table, model=model)
    assert says(result, f"A: it was {words}")
    assert not [name for name in result.coefficients.keys() - untold(result) if "A" in name]


@pytest.mark.parametrize(
    ("column", "lost"),
    [(2 * CASES["x0"], {"x0", "z"}), (CASES["x0"] + 1e-4 * NOISE, {"x0", "z"}), (CASES["x0"] + CASES["x1"], None)],
    ids=["double", "all but equal", "sum"],
)
def test_collinear_attributes(column, lost):
    result = fit(CASES.assign(z=column), attributes=["x0", "x1", "z"])
    assert untold(result) == (lost or {"x0", "x1", "z"})
    assert says(result, "z move together")


@pytest.mark.parametrize("noise", [0.01, 0.05])
def test_nearly_collinear_attributes(noise):
    result = fit(CASES.assign(z=CASES["x0"] + noise * NOISE), attributes=["x0", "x1", "z"])
    assert [name for name, own in result.coefficients.items() if own.doubt] == ["x0", "z"]
    assert says(result, "move together")
    assert [warning.count("x0") for warning in result.warnings] == [1]


@pytest.mark.parametrize("options", [{"attributes": ["x0", "z"]}, {"attributes": ["x0"], "categories": ["z"]}])
def test_a_column_that_is_constant_within_sets(options):
    result = fit(CASES.assign(z=CASES["case"] % 3), **options)
    assert result.coefficients.keys() - untold(result) == {"x0"}
    assert says(result, "never differs")


def test_a_large_offset_or_a_stray_value_hides_nothing():
    expected = fit(CASES, attributes=["x0", "x1"]).coefficients["x0"]
    with_stray = CASES["x0"].where(CASES.index != CASES["bookings"].idxmin(), -99999)
    for column in (CASES["x0"] + 1e9, with_stray):
        found = fit(CASES.assign(x0=column), attributes=["x0", "x1"]).coefficients["x0"]
        assert found[:2] == pytest.approx(expected[:2], rel=0.01)


def test_prices_that_never_varied():
    by_product = fit(CLEAN)
    assert "price" not in by_product.coefficients
    assert says(by_product, "prices never varied")
    with_both = fit(CLEAN, attributes=["price"], categories=["product"])
    assert untold(with_both) == {"price"}
    assert says(with_both, "prices never varied")
    assert says(fit(CLEAN, attributes=["price"]), "comes from comparing products")


def test_a_price_coefficient_of_the_wrong_sign():
    result = fit(history(one_market(price=0.01), 50, price_range=0.3))
    assert "wrong sign" in result.coefficients["price"].doubt
    assert says(result, "wrong sign")


@pytest.mark.parametrize("cases_decided", [20, 500])
def test_an_attribute_that_decides_choices(cases_decided):
    result = fit(CASES.assign(z=CASES["bookings"] * (CASES["case"] < cases_decided)), attributes=["x0", "z"])
    assert "z" in untold(result)
    assert says(result, "decides every choice")


def test_no_convergence(monkeypatch):
    monkeypatch.setattr(search, "MOST_ROUNDS", 2)
    monkeypatch.setattr(search, "STEPS_A_ROUND", 1)
    markets, scenario = two_types()
    result = fit(history(markets[:1], 20), scenario, share=0.725)
    assert not result.converged
    assert untold(result) == result.coefficients.keys()
    assert result.shoppers.value is None
    assert says(result, "did not converge")
    with pytest.raises(InputError, match="did not converge"):
        _ = result.scenario


@pytest.mark.parametrize("control", [ALWAYS_OPEN, by_clock(np.tri(4)[::-1])], ids=["always open", "by the clock"])
def test_a_share_that_cannot_be_told(control):
    table = history(one_market(), 500, control=control)
    result = fit(table)
    assert says(result, NO_SHARE)
    assert result.share.value is None
    assert result.shoppers.value is None
    assert result.markets["shoppers"].isna().all()
    assert not untold(result)
    assert not says(fit(table, share=0.4), "contradicts")


@pytest.mark.parametrize("share", [0.3, 1])
def test_a_share_that_the_history_contradicts(share):
    assert says(fit(CLEAN, share=share), f"contradicts --share {share}")


def test_closures_that_follow_sales_within_stretches():
    table = history(one_market(), 1000, control=by_stock([90, 55, 40, 20]), looks=10)
    result = fit(table)
    assert says(result, "open for only a part")
    assert says(result, "sales closed products within its stretches")
    assert result.share.value is None
    assert result.markets["buyers"][0] == pytest.approx(70, rel=0.07)  # putting the closures down to chance gives 54


def test_parties_leave_the_share_untold():
    markets, scenario = two_types(guess={"everybody": {"price": 1, "elsewhere": 0.3, "party": [0.5, 0.5]}})
    result = fit(history(markets[:1], 100), scenario)
    assert result.share.value is None
    assert says(result, "parties that it had too few seats for")


def test_a_share_at_its_limit():
    result = fit(history(one_market(1000, share=1.0), 100))
    assert result.share.value is None
    assert says(result, "every shopper buys")


def test_a_nest_scale_above_one():
    result = fit(with_nests(history(one_market(scale=1.6), 100)), nest_by="nest")
    assert result.coefficients["nest_scale"].value == 1
    assert says(result, "cannot exceed 1")


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.assign(nest=CLEAN["product"]),
        CLEAN.assign(nest="all"),
        with_nests(history(one_market(), 100, control=ALWAYS_OPEN)),
    ],
    ids=["a nest each", "one nest", "always open"],
)
def test_nests_that_cannot_be_told_leave_plain_logit(table):
    result = fit(table, nest_by="nest")
    assert untold(result) == {"nest_scale"}
    assert says(result, "nests are left out")
    assert result.coefficients["A"][:2] == pytest.approx(fit(table).coefficients["A"][:2], rel=1e-2)


def test_types_that_are_alike(tmp_path):
    markets, scenario = two_types(LEISURE, LEISURE)
    result = fit(history(markets[:1], 100), scenario, share=0.65)
    assert untold(result) == result.coefficients.keys()
    assert says(result, "types can't be told apart")
    result.save(tmp_path / "fitted.json")
    segments = json.loads((tmp_path / "fitted.json").read_text())["segments"]
    sensitivities = [segment["choice"]["price_sensitivity"] for segment in segments[:2]]  # those of the first market
    assert sensitivities[0] == sensitivities[1] == pytest.approx(LEISURE.price / 100, rel=0.1)


def test_part_of_the_horizon_and_of_the_markets():
    markets, scenario = two_types(guess={"everybody": {"price": 1, "elsewhere": 0.3}})
    result = fit(history(markets[1:], 40).query("start <= 40"), scenario, share=0.725)
    assert says(result, "only from 40 to 0")
    assert says(result, "keep the scenario's demand: AAA-BBB")


@pytest.mark.parametrize("model", ["mnl", "lists"])
@pytest.mark.parametrize(
    "table",
    [
        CLEAN.query("departure == 0"),
        CLEAN.assign(bookings=(CLEAN.index == 3).astype(int)),
        CLEAN.iloc[3:4].assign(bookings=1),
    ],
    ids=["one departure", "one booking", "one row"],
)
def test_a_tiny_history(table, model):
    result = fit(table, model=model)
    assert result.share.value is None
    assert result.uncertainty is None
    assert result.held_out is None
    assert says(result, "how demand varies")


def test_one_product():
    table = history([Market("M", {"A": 100}, [Shoppers(100, logit([0], share=0.5))])], 50)
    assert says(fit(table), NO_SHARE)
    assert fit(table, share=0.5).shoppers.value == pytest.approx(100, rel=0.1)


def test_a_market_without_bookings_hides_nothing_of_the_others():
    empty = Market("Z", {"E": 1, "F": 2}, [Shoppers(0, logit([0, 0]))])
    result = fit(history([*one_market(), empty], 100))
    assert untold(result) == {"E", "F"}
    assert result.share.value == pytest.approx(fit(CLEAN).share.value, abs=0.01)
    assert result.markets["buyers"][1] < 0.05


def test_periods_without_bookings():
    result = fit(history(one_market(curve=(0, 0.5, 0, 0.5)), 100))
    assert result.curves["come"].tolist() == pytest.approx([0, 0.5, 0.5, 1], abs=0.02)


def test_huge_counts():
    result = fit(history(one_market(1e8), 30))
    assert result.coefficients["A"].value == pytest.approx(-1.2, abs=1e-3)
    assert result.share.value == pytest.approx(0.7, abs=1e-3)
