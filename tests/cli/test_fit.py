"""`booksim fit`: what it prints, the page, and where it will not write."""

import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest

import booksim

SCENARIO = """
horizon: 10
legs: [{id: L, from: A, to: B, capacity: 50}]
products:
  - {id: Y, class: Y, legs: [L], fare: 300}
  - {id: Q, class: Q, legs: [L], fare: 100}
  - {id: "<b>F", class: F, legs: [L], fare: 900}
segments: [{id: all, demand: 40, choice: {model: mnl, weights: {Y: 1, Q: 1, "<b>F": 1}, no_purchase: 1}}]
"""
DEPARTURES = 10
FIT = ("fit", "h.csv", "--scenario", "s.yaml", "--share", "0.8")

pytestmark = pytest.mark.filterwarnings("default::booksim.InputWarning")


@pytest.fixture(autouse=True)
def _files(cli):
    """Q sells three times as well as Y, and the third product is never open."""
    rows = [(10, 5, "Y", 4), (10, 5, "Q", 12), (5, 0, "Y", 10)]
    table = [(departure, *row) for departure in range(DEPARTURES) for row in rows]
    pd.DataFrame(table, columns=["departure", "start", "end", "product", "bookings"]).to_csv("h.csv", index=False)
    Path("s.yaml").write_text(SCENARIO)


def test_json_is_all_of_standard_output_and_a_warning_comes_once(cli):
    status, out, err = cli(*FIT, "--json", "--out", "f.yaml", "--report", "f.html")
    found = json.loads(out)
    assert status == 0
    assert found["coefficients"]["Q"]["value"] == pytest.approx(math.log(3), abs=1e-4)
    assert found["log_likelihood"] == pytest.approx(DEPARTURES * (4 * math.log(1 / 4) + 12 * math.log(3 / 4)))
    assert found["warnings"]
    assert [err.count(warning) for warning in found["warnings"]] == [1] * len(found["warnings"])


def test_the_terminal_shows_a_dash_for_what_is_not_told(cli):
    _, out, err = cli(*FIT)
    error = math.sqrt(1 / 40 + 1 / 120)
    assert re.search(rf"(?m)^Q +1.10 ± {error:.2f}$", out)
    assert re.search(r"(?m)^<b>F +-$", out)
    assert "80.0% (given) of shoppers buy" in out
    assert max(map(len, out.splitlines())) <= 80
    assert "--out" in err


def test_a_long_table_is_cut_with_a_count(cli):
    rows = [(case, f"P{product}", 1 + product) for case in range(5) for product in range(50)]
    pd.DataFrame(rows, columns=["set", "product", "bookings"]).to_csv("cases.csv", index=False)
    assert "Showing 30 of 50 rows" in cli("fit", "cases.csv", "--column", "case=set").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--column", "case"], "expected MEANING=HEADER"),
        (["--column", "case=a", "--column", "case=b"], "Give it once"),
        (["--out", "f.yaml"], "--scenario"),
        (["--scenario", "s.yaml", "--out", "s.yaml", "--overwrite"], "is made from this file"),
        (["--scenario", "s.yaml", "--out", "h.csv", "--overwrite"], "ends in .yaml"),
        (["--scenario", "s.yaml", "--out", "h.csv/f.yaml"], "in the way"),
        (["--scenario", "small-network", "--out", "s.yaml"], "exists already"),
        (["--scenario", "s.yaml", "--out", "f.yaml", "--report", "f.yaml"], "the same file"),
        (["--report", "s.yaml"], "not a booksim report"),
    ],
)
def test_bad_flags_are_refused_before_the_history_is_read(cli, flags, message):
    status, out, err = cli("fit", "missing.csv", *flags)
    assert (status, out) == (2, "")
    assert message in err


def test_results_are_printed_though_the_scenario_cannot_be_written(cli, monkeypatch):
    def full_disk(path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("booksim.storage.files.flush", full_disk)
    status, out, err = cli(*FIT, "--json", "--out", "f.yaml")
    assert status == 1
    assert json.loads(out)["converged"]
    assert "f.yaml: cannot be written" in err


def test_the_page_has_the_bookings_and_the_warnings_and_names_stay_text():
    with pytest.warns(booksim.InputWarning):
        found = booksim.fit("h.csv", "s.yaml", share=0.8, report="f.html")
    page = Path("f.html").read_text(encoding="utf-8")
    charts = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])["charts"]
    assert set(charts) == {"periods", "classes", "coefficients", "curves", "markets"}
    actual, fitted, independent = found.figure("periods", "All together").data
    assert list(actual.y) == [16, 10]
    assert list(fitted.y) == pytest.approx([16, 10], rel=0.02)
    assert independent.name == "Independent demand"
    assert page.count('<p class="warning">') == len(found.warnings)
    assert "<b>F" not in page + found._repr_html_()
    assert repr(found).startswith("h.csv: 30 rows, 10 departures, 260 bookings")
    with pytest.raises(booksim.InputError, match="Did you mean 'curves'"):
        found.figure("curve")


def test_init_writes_a_history_that_says_it_is_synthetic(cli):
    status, _, err = cli("init", "--history")
    assert status == 0
    assert "booksim fit" in err
    assert "is synthetic" in Path("airline/synthetic-history.txt").read_text()
    products = {product.id for product in booksim.load_scenario("airline/scenario.yaml").products}
    assert set(pd.read_csv("airline/synthetic-history.csv.gz")["product"]) <= products
