"""The history of a run, held against the run's own tables and its event log, which know nothing of the ledger."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from samples import one_flight, random_scenario, with_parties, with_rivals

import booksim
from booksim.engine import recording
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.learning.sales import Booked, Changes, Sales
from booksim.learning.sales_rows import rows_of
from booksim.studies.history import _before_departure
from booksim.studies.results.replay import ReplayWarning

pytestmark = pytest.mark.filterwarnings("error::booksim.studies.results.replay.ReplayWarning")

DEPARTURES = 12


class Markup(booksim.Controller):
    """Counts its shoppers, so that one more call to `offer` would change its prices."""

    sets_prices = True
    shoppers = 0

    def offer(self, state):
        self.shoppers += 1
        factor = 1 + 0.05 * (self.shoppers // 15 % 4)
        return {product.id: product.fare * factor for product in state.available if product.fare > 200}


REALISTIC = random_scenario(4, realistic=True)
CASES = {
    "limits": (REALISTIC, "emsr-b"),
    "per-period": (random_scenario(2, horizon=90) | {"reviews": [60, 31]}, "emsr-b"),
    "parties": (with_parties(random_scenario(5, seats=24, realistic=True), 5), "emsr-b"),
    "prices": (REALISTIC, "pcmip"),
    "python": (REALISTIC, Markup()),
    "rivals": (with_rivals(REALISTIC, 4) | {"rivals": {"B": "fcfs"}}, "fcfs"),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    result = booksim.run(*CASES[request.param], replications=DEPARTURES, workers=1)
    return result, booksim.history(result)


def rows_at(history, scenario, departure, time):
    """The rows whose stretches hold a customer's visit."""
    before = scenario.horizon - time - (0.5 if scenario.arrivals == "per-period" else 0)
    return history[(history.departure == departure) & (history.start >= before) & (before > history.end)]


def events_of(result, kind):
    logs = [result.events(result.controllers[0], number) for number in range(DEPARTURES)]
    events = pd.concat(logs)
    return events[events.event == kind]


def test_the_counts_of_own_products_add_up_to_the_runs(case):
    result, history = case
    products = result.table("products").set_index("product")
    assert set(history["product"]) <= set(products.index)
    for count in ("bookings", "cancellations", "no_shows"):
        assert (count in history) == products[count].any()
        if count in history:
            sums = history.groupby("product")[count].sum().reindex(products.index, fill_value=0)
            np.testing.assert_allclose(sums, products[count] * DEPARTURES)
    sales = (history.bookings * history.price).groupby(history.departure).sum()
    np.testing.assert_allclose(sales, result.table("replications").sales)


def test_each_booking_lies_in_a_row_of_its_product_and_price(case):
    result, history = case
    bookings = events_of(result, "booking")
    counted = pd.Series(0, history.index)
    for event in bookings[bookings["product"].isin(result.table("products")["product"])].itertuples():
        rows = rows_at(history, result.scenario, event.replication, event.time)
        (row,) = rows.index[rows["product"] == event.product]
        assert history.price[row] == event.price
        counted[row] += round(event.revenue / event.price)
    assert counted.tolist() == history.bookings.tolist()


def test_lone_shoppers_were_offered_what_the_history_says(case):
    result, history = case
    own = set(result.table("products")["product"])
    offers = events_of(result, "offer")
    agrees = []
    for event in offers[offers.party.fillna(1) == 1].itertuples():
        rows = rows_at(history, result.scenario, event.replication, event.time)
        rows = rows[rows["product"].isin([*event.offered, *event.closed])]
        shown = {product: price for product, price in zip(event.offered, event.prices, strict=True) if product in own}
        agrees.append(shown == dict(zip(rows["product"], rows.price, strict=True)))
    assert len(agrees) > 80
    assert np.mean(agrees) > 0.98


def test_stretches_have_length_and_do_not_overlap(case):
    result, history = case
    assert not history.duplicated(["departure", "start", "product"]).any()
    assert history.start.max() == result.scenario.horizon
    stretches = history[["departure", "market", "start", "end"]].drop_duplicates()
    assert ((stretches.start > stretches.end) & (stretches.end >= 0)).all()
    assert not (stretches.start > stretches.groupby(["departure", "market"]).end.shift()).any()
    if result.scenario.arrivals == "per-period":
        assert (stretches[["start", "end"]] % 1 == 0).all(axis=None)


def record(result, engine):
    seller = result.replayer.seller(result.controllers[0])
    customers = draw_customers(seller.truth.population, root_key(result.seed), 0, DEPARTURES)
    grid = recording.look_times(seller, np.linspace(0, seller.truth.horizon, 9))
    return [
        recording.record_departure(seller, engine, customers, row, result.seed, row, grid) for row in range(DEPARTURES)
    ]


@pytest.mark.parametrize("name", ["limits", "per-period", "parties"])
def test_both_engines_keep_the_same_record_however_small_the_ledger(name, monkeypatch):
    result = booksim.run(*CASES[name], replications=DEPARTURES, workers=1)
    compiled = record(result, "compiled")
    monkeypatch.setattr(recording, "CHANGES_A_PRODUCT", 0)
    monkeypatch.setattr(recording, "CHANGES_A_CUSTOMER", 0)
    np.testing.assert_equal(record(result, "simpy"), compiled)


def test_deadlines_and_reviews_cut_stretches_exactly():
    scenario = one_flight(seats=99, product={"advance_purchase": 70.123}, reviews=[77.7])
    history = booksim.history(booksim.run(scenario, "fcfs", replications=1, workers=1))
    assert list(history) == ["departure", "start", "end", "market", "product", "bookings", "price"]
    assert history.end.tolist() == [91.66666, 83.33333, 77.7, 75, 70.123]


def test_stretches_too_short_to_write_are_widened():
    times = np.array([0, 1e-9, 2e-9, 5, 5 + 1e-9, 10 - 2e-9, 10 - 1e-9])
    changes = Changes(np.repeat([0, 1], 7), np.tile(times, 2), np.arange(14.0))
    nobody = Booked._make(np.zeros(0, int) for _ in Booked._fields)
    rows = rows_of(Sales(changes, nobody, 10.0, per_period=False), np.arange(2), np.zeros(0))
    assert _before_departure(rows, 10.0).tolist() == [10, 9.999999, 9.999998, 5, 4.999999, 2e-6, 1e-6, 0] * 2


def test_a_replay_that_differs_warns_once():
    result = booksim.run(one_flight(), "fcfs", replications=3, workers=1)
    result._tables["replications"]["revenue"] += 1
    with pytest.warns(ReplayWarning, match="replication 0, differs") as caught:
        booksim.history(result)
    assert len(caught) == 1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    result = booksim.compare(REALISTIC, ["fcfs", "emsr-b"], replications=4, workers=1)
    return result.save(tmp_path_factory.mktemp("history") / "run", logged=0)


def test_controllers_take_turns(cli, folder):
    status, out, err = cli("history", folder)
    assert status == 0
    assert "take turns" in err
    history = pd.read_csv(io.StringIO(out))
    assert history.groupby("departure").controller.first().tolist() == ["fcfs", "emsr-b"] * 2
    alone = booksim.history(folder, "emsr-b").query("departure % 2 == 1")
    in_turn = history[history.controller == "emsr-b"].drop(columns="controller")
    pd.testing.assert_frame_equal(in_turn.reset_index(drop=True), alone.reset_index(drop=True))


@pytest.mark.parametrize("name", ["h.csv", "h.csv.gz", "h.parquet"])
def test_a_file_holds_the_table_and_is_not_overwritten_unasked(cli, folder, name):
    status, out, _ = cli("history", folder, "--out", name, "--json")
    written = pd.read_parquet(name) if name.endswith("parquet") else pd.read_csv(name)
    assert (status, json.loads(out)["rows"]) == (0, len(written))
    pd.testing.assert_frame_equal(written, booksim.history(folder))
    status, _, err = cli("history", folder, "--out", name)
    assert status == 2
    assert "--overwrite" in err
    assert cli("history", folder, "--out", name, "--overwrite")[0] == 0


def test_bad_requests_are_told_the_mend(cli, folder):
    booksim.sweep(one_flight(), ["fcfs"], demand=[1, 2], replications=2, workers=1, out="swept")
    for arguments, mend in (
        (["swept"], "case-0"),
        ([folder, "-c", "emsr"], "emsr-b"),
        ([folder, "--out", "h.xlsx"], ".csv.gz"),
    ):
        status, _, err = cli("history", *arguments)
        assert status == 2
        assert mend in err
