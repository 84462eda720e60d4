"""No controller's result depends on the currency, names, time unit, order of rows or an unrelated market."""

import audit
import pytest
from samples import EVERY_CONTROLLER, EVERY_UNTUNED, random_scenario

import booksim


@pytest.mark.parametrize(("seed", "factor"), [(2, 150), (3, 1.3e-7)])
def test_the_currency_scales_revenue_alone(seed, factor):
    audit.check_currency(random_scenario(seed, realistic=seed == 3), EVERY_CONTROLLER, 30, factor)


def test_the_currency_does_not_choose_between_equally_good_offer_sets():
    audit.check_currency(booksim.load_scenario("small-network").to_dict(), ["ropt", "dcomp"], 20, 150)


def test_names_change_nothing():
    audit.check_names(random_scenario(6, realistic=True), EVERY_CONTROLLER, 10)


def test_the_time_unit_changes_no_bound_and_no_mean():
    audit.check_time_unit(random_scenario(9), EVERY_CONTROLLER, 60, 1 / 365)


def test_the_order_of_rows_changes_no_bound_and_no_mean():
    audit.check_row_order(random_scenario(0, seats=6), EVERY_UNTUNED, 400, seed=1)


def test_an_unrelated_market_changes_no_bound_and_no_mean():
    audit.check_added_market(random_scenario(7, seats=6), EVERY_UNTUNED, 400)
