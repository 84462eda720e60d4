"""Each kind of study gives the local results on a Dask cluster, whose one worker on loopback has two threads."""

import numpy as np
import pandas as pd
import pytest
from examples import ROOT
from samples import two_fares

import booksim
from booksim import toolkit
from booksim.storage.tables import TABLES

SMOOTHING = ROOT / "docs" / "examples" / "smoothing.py"


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(1, threads_per_worker=2, processes=False, silence_logs=50, **loopback) as cluster:
        yield cluster.scheduler_address


def assert_same(found, expected, tables=TABLES):
    for name in tables:
        pd.testing.assert_frame_equal(found.table(name), expected.table(name), check_exact=True)


def test_learning_trials(address):
    def study(**options):
        lineup = ["fcfs", "emsr-b:learn=em,solves=2", "emsr-b:learn=smoothing,start=4,solves=2"]
        return booksim.compare(two_fares(), lineup, replications=18, plugins=[SMOOTHING], **options)

    assert_same(study(cluster=address), study(workers=1), (*TABLES, "departures"))


def test_rivals(address):
    def study(**options):
        return booksim.compare(two_fares(rival="ropt:solves=4"), ["fcfs", "emsr-b"], replications=40, **options)

    found, expected = study(cluster=address), study(workers=1)
    assert_same(found, expected)
    assert set(found.airlines["carrier"]) == {"A", "B"}
    pd.testing.assert_frame_equal(found.airlines, expected.airlines, check_exact=True)


def test_what_ifs(address):
    def study(**options):
        return booksim.whatif("three-leg", controllers="ropt:solves=5", capacity=0.7, replications=40, **options)

    found, expected = study(cluster=address), study(workers=1)
    pd.testing.assert_frame_equal(found.summary, expected.summary, check_exact=True)
    for case in (0, 1):
        assert_same(found.case(case), expected.case(case))


def keeping_open(product):
    """A controller whose rule has the same name whatever it does, like that of a plug-in which is being edited."""

    class Edited(toolkit.BidPrices):
        def offer(self, network, inventory, market, segment, time):
            for other in range(len(inventory.work.offered)):
                inventory.work.offered[other] &= other == product

    class OneOpen(booksim.Controller):
        def prepare(self, problem):
            self.rule = Edited(toolkit.fixed_prices(np.zeros(len(problem.leg_ids))))

    return OneOpen()


def test_a_plug_ins_own_rule_is_not_taken_for_another_of_its_name(address):
    lineup = {"Y": keeping_open(0), "Q": keeping_open(1)}
    found = booksim.compare(two_fares(), lineup, replications=40, cluster=address)
    for name in "YQ":
        products = found.table("products", name)
        assert list(products.loc[products["bookings"] > 0, "product"]) == ["A" + name]
