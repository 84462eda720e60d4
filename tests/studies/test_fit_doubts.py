"""Histories that were extracted wrongly get a warning, which the fitted scenario repeats, and a sound one gets none."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import booksim
from booksim.learning.fitting.prediction import HeldOut
from booksim.report.fits import fit_chart
from booksim.report.text.fits import fit_verdict

SEATS = 30
DEADLINE = 2
FARES = {"Y": 300, "Q": 100}
SCENARIO = f"""
horizon: 10
legs: [{{id: L, from: A, to: B, capacity: {SEATS}}}]
products:
  - {{id: Y, class: Y, legs: [L], fare: 300}}
  - {{id: Q, class: Q, legs: [L], fare: 100, advance_purchase: {DEADLINE}}}
segments: [{{id: all, demand: 40, choice: {{model: mnl, weights: {{Y: 1, Q: 2}}, no_purchase: 1}}}}]
"""

pytestmark = pytest.mark.filterwarnings("ignore::booksim.InputWarning")


@pytest.fixture(autouse=True)
def _scenario(cli):
    Path("s.yaml").write_text(SCENARIO)


def sound():
    """The scenario's customers, with Q closed for the last ten seats."""
    random = np.random.default_rng(1)
    rows = []
    for departure in range(60):
        left = SEATS
        for start in range(10, 0, -1):
            weights = {"Y": 1, "Q": 2} if start > DEADLINE and left > 10 else {"Y": 1}
            for product, weight in weights.items():
                if left > 0:
                    sold = min(random.poisson(4.5 * weight / (1 + sum(weights.values()))), left)
                    left -= sold
                    rows.append((departure, start, start - 1, product, sold, FARES[product]))
    return pd.DataFrame(rows, columns=["departure", "start", "end", "product", "bookings", "price"])


def without_zeros(table):
    return table[table["bookings"] > 0]


def running_totals(table):
    return table.assign(bookings=table.groupby(["departure", "product"])["bookings"].cumsum())


def closed_as_zeros(table):
    keys = ["departure", "start", "product"]
    every = pd.MultiIndex.from_product([table[key].unique() for key in keys], names=keys)
    filled = table.set_index(keys)[["bookings"]].reindex(every, fill_value=0).reset_index()
    return filled.assign(end=filled["start"] - 1)


def other_currency(table):
    return table.assign(price=table["price"] / 11.5)


def test_a_sound_history_gives_a_quiet_scenario():
    found = booksim.fit(sound(), "s.yaml", share=0.75)
    assert not found.doubts
    assert not found.scenario.warnings


@pytest.mark.parametrize(
    ("spoil", "signs"),
    [
        (without_zeros, ["open but unsold are probably missing"]),
        (running_totals, ["look like running totals", "times the scenario's seats"]),
        (closed_as_zeros, ["inside their advance purchase: Q", "always open"]),
        (other_currency, ["1/11.5 of them"]),
    ],
)
def test_a_spoilt_history_is_doubted_in_the_fit_and_in_its_scenario(spoil, signs):
    found = booksim.fit(spoil(sound()), "s.yaml", share=0.75, out="f.yaml")
    for sign in signs:
        assert sign in " ".join(found.warnings)
        assert sign in " ".join(booksim.load_scenario("f.yaml").warnings)


def test_a_failed_check_qualifies_the_advice_and_compare_repeats_it(cli):
    """Y sells early and Q late, which one logit can't follow."""
    rows = [(10, 6, "Y", 12), (10, 6, "Q", 2), (6, 2, "Y", 2), (6, 2, "Q", 12)]
    table = [(departure, *row) for departure in range(10) for row in rows]
    pd.DataFrame(table, columns=["departure", "start", "end", "product", "bookings"]).to_csv("h.csv", index=False)
    _, out, err = cli("fit", "h.csv", "--scenario", "s.yaml", "--share", 0.75, "--out", "f.yaml")
    assert "The fit is in doubt" in out + err
    assert "Try:" not in out + err
    for command in (["compare"], ["whatif", "--capacity", 2]):
        _, out, _ = cli(*command, "f.yaml", "-c", "fcfs", "-n", 2, "--json")
        assert "From the fit of h.csv: Independent demand" in out


def test_products_without_markets_are_said_to_compete():
    assert "all 2 products compete in one" in " ".join(booksim.fit(sound(), share=0.75).warnings)
    assert "compete" not in " ".join(booksim.fit(sound().assign(market="A-B"), share=0.75).warnings)


@pytest.mark.parametrize(
    ("gain", "error", "words"),
    [(0.05, 0.1, "better than"), (0.001, 0.1, "as well as"), (0.05, 0.3, "as well as"), (-0.05, 0.3, "worse than")],
)
def test_better_takes_a_notable_gain_on_both_measures(gain, error, words):
    bookings = 10_000
    fitted = SimpleNamespace(whole=gain * bookings, error=error)
    held_out = HeldOut(20, bookings, fitted, independent=SimpleNamespace(whole=0.0, error=0.2))
    assert words in fit_verdict(SimpleNamespace(converged=True, is_timed=True, held_out=held_out))


def test_spill_and_recapture_differ_in_what_a_legend_shows():
    spill, recapture = fit_chart(booksim.fit(sound(), "s.yaml", share=0.75), "markets", None)["data"]
    assert spill["opacity"] < recapture["opacity"]
