"""The synthetic airline."""

import pytest

import booksim
from booksim.synthetic.airline import generate_airline


def test_a_seed_stands_for_one_airline():
    assert generate_airline(seed=3) == generate_airline(seed=3) != generate_airline(seed=4)


def test_every_form_of_output_is_the_same_airline_of_the_sizes_asked_for(cli):
    for out in ("a.yaml", "a.json", "tables"):
        assert cli("generate", "--legs", 60, "--products", 900, "--customers", 5000, "--out", out).status == 0
    scenario = booksim.load_scenario("a.yaml")
    assert scenario == booksim.load_scenario("a.json") == booksim.load_scenario("tables/scenario.yaml")
    assert len(scenario.legs) == 60
    assert 850 < len(scenario.products) <= 900
    assert sum(segment.demand for segment in scenario.segments) == pytest.approx(5000, rel=0.01)


def test_the_bundled_airline_is_what_its_source_says():
    bundled = booksim.load_scenario("two-hub-airline")
    generated = booksim.load_scenario(generate_airline(legs=40, hubs=2, realistic=True))
    assert bundled.legs == generated.legs
    assert bundled.products == generated.products
    assert bundled.segments == generated.segments
