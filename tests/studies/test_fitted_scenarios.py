"""The scenario that a fit writes has the customers who made the history, and can be read."""

import math
import warnings
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import booksim
from booksim.storage.yaml_text import yaml_text

TIMETABLE = """
name: Zürich
horizon: 10
legs: [{id: "01", from: ZRH, to: LHR, departs: "08:00", arrives: "09:30", capacity: 500}]
fares: [{from: ZRH, to: LHR, class: Y, fare: 200}, {from: ZRH, to: LHR, class: Q, fare: 100}]
customer_types: {all: {price: 0.3, stops: 0.8, elsewhere: 0.5, party: [0.5, 0.5]}}
demand: [{from: ZRH, to: LHR, type: all, demand: 10}]
"""
SHOPPERS = 300
SENSITIVITY = 0.01
Q_WEIGHT = 2.0
WEIGHTS = {"01:Y": Q_WEIGHT * math.exp(-100 * SENSITIVITY), "01:Q": Q_WEIGHT}
FARES = {"01:Y": 200, "01:Q": 100}
SHARE = sum(WEIGHTS.values()) / (1 + sum(WEIGHTS.values()))

pytestmark = pytest.mark.filterwarnings("ignore::booksim.InputWarning")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base.yaml").write_text(TIMETABLE, encoding="utf-8")


def expected_history():
    """Just the bookings that a logit expects, as Q closes on some departures and prices rise on others."""
    rows = []
    for departure in range(12):
        rise = 20 * (departure % 3)
        for start, end in ((10, 5), (5, 0)):
            offer = ["01:Y"] if end == 0 and departure % 2 else list(WEIGHTS)
            prices = {name: FARES[name] + (rise if name == "01:Y" else 0) for name in offer}
            weights = {name: WEIGHTS[name] * math.exp(SENSITIVITY * (FARES[name] - prices[name])) for name in offer}
            for name, weight in weights.items():
                bookings = SHOPPERS / 2 * weight / (1 + sum(weights.values()))
                rows.append((departure, start, end, name, bookings, prices[name]))
    return pd.DataFrame(rows, columns=["departure", "start", "end", "product", "bookings", "price"])


def weights_in(scenario):
    (segment,) = scenario.segments
    choice = segment.choice
    return {name: math.exp(utility - choice.outside_utility()) for name, utility in choice.product_utilities().items()}


@pytest.mark.parametrize("name", ["out/fitted.yaml", "fitted.json"])
@pytest.mark.parametrize("form", ["types", "attributes", "products"])
def test_the_file_has_the_true_customers_and_they_react_to_fares(form, name):
    scenario = booksim.load_scenario("base.yaml").to_dict() if form == "products" else "base.yaml"
    attributes = ["price"] if form == "attributes" else []
    found = booksim.fit(expected_history(), scenario, share=SHARE, attributes=attributes, out=name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        written = booksim.load_scenario(name)
        dearer = booksim.load_scenario(name, fares=1.5)
    assert written == found.scenario
    assert "12 departures" in written.source
    assert written.segments[0].demand == pytest.approx(SHOPPERS, rel=0.01)
    assert written.segments[0].party == (0.5, 0.5)
    assert weights_in(written) == pytest.approx(WEIGHTS, rel=0.01)
    assert weights_in(dearer)["01:Q"] == pytest.approx(Q_WEIGHT * math.exp(-50 * SENSITIVITY), rel=0.01)


def test_types_are_based_on_the_users_file_and_say_what_is_no_estimate(monkeypatch):
    found = booksim.fit(expected_history(), "base.yaml", share=SHARE)
    Path("out").mkdir()
    monkeypatch.chdir("out")
    found.save("fitted.yaml")
    text = Path("fitted.yaml").read_text(encoding="utf-8")
    lines = {line.split(":")[0].strip(): line for line in text.splitlines()}
    assert lines["based_on"] == "based_on: ../base.yaml"
    assert lines["name"] == "name: Zürich-fitted"
    assert "# ±" in lines["price"]
    assert "0.8" in lines["stops"]
    assert "can't tell" in lines["stops"]


def test_no_file_in_a_chain_of_bases_is_replaced():
    Path("mine.yaml").write_text("based_on: base.yaml")
    found = booksim.fit(expected_history(), "mine.yaml", share=SHARE)
    with pytest.raises(booksim.InputError, match="is made from this file"):
        found.save("base.yaml", overwrite=True)
    assert Path("base.yaml").read_text(encoding="utf-8") == TIMETABLE


def test_lists_buy_as_the_history_did():
    history = expected_history().query("departure % 3 == 0")
    history = pd.concat([history.assign(departure=history["departure"] + 100 * copy) for copy in range(3)])
    booksim.fit(history, "base.yaml", model="lists", share=SHARE, out="fitted.yaml")
    segments = booksim.load_scenario("fitted.yaml").segments
    want_y = sum(own.demand * own.choice.start for own in segments if "01:Y" in own.choice.order)
    assert sum(own.demand for own in segments) == pytest.approx(SHOPPERS, rel=0.02)
    assert want_y == pytest.approx(SHOPPERS * WEIGHTS["01:Y"] / (1 + WEIGHTS["01:Y"]), rel=0.02)


def test_rivals_are_left_out():
    rival = '{id: "02", carrier: AL2, from: ZRH, to: LHR, departs: "09:00", arrives: "10:30", capacity: 50}'
    text = TIMETABLE.replace("capacity: 500}", f"capacity: 500}}, {rival}") + "airline: AL1"
    Path("rivals.yaml").write_text(text, encoding="utf-8")
    booksim.fit(expected_history(), "rivals.yaml", share=SHARE, out="fitted.yaml")
    written = booksim.load_scenario("fitted.yaml")
    assert [leg.id for leg in written.legs] == ["01"]
    assert weights_in(written) == pytest.approx(WEIGHTS, rel=0.01)


WORDS = st.text("ab é:#,-{'0", max_size=12)
VALUES = st.recursive(
    WORDS | st.integers(),
    lambda part: st.lists(part, max_size=5) | st.dictionaries(WORDS.filter(bool), part, max_size=5),
)


@given(VALUES, st.integers(10, 60))
def test_yaml_of_any_width_reads_back(value, width):
    assert yaml.safe_load(yaml_text({"key": value}, width, {("key", 0): "a remark"})) == {"key": value}
