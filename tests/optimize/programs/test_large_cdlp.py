"""The methods for large networks, run on small ones, against the solve that goes to the end."""

import numpy as np
import pytest

import booksim
from booksim.auto.rounds import Rounds
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.engine.rehearsal import Rehearsal
from booksim.model.problem import Problem
from booksim.optimize import side_by_side
from booksim.optimize.dynamic import hinges, leg_dp
from booksim.optimize.dynamic.pairs.couplings import no_couplings
from booksim.optimize.offer_sets import column_search
from booksim.optimize.programs import large_cdlp
from booksim.optimize.programs.cdlp import CdlpModel
from booksim.studies import bound
from booksim.synthetic.airline import generate_airline


def airline(seed, realistic=True):
    return Problem(booksim.load_scenario(generate_airline(8, classes=5, seed=seed, realistic=realistic)))


@pytest.mark.parametrize(("seed", "realistic"), [(1, True), (2, True), (3, False)])
def test_the_optimum_lies_within_the_gap(monkeypatch, seed, realistic):
    problem = airline(seed, realistic)
    optimum = CdlpModel(problem, list_small_markets=False)
    monkeypatch.setattr(large_cdlp, "LARGE_BLOCKS", 1)
    model = CdlpModel(problem, list_small_markets=False)
    assert optimum.exact
    assert not model.exact
    assert model.value * (1 - 1e-6) <= optimum.value <= model.ceiling * (1 + 1e-9)
    assert 0 <= model.gap <= large_cdlp.WANTED_GAP
    assert (problem.by_leg(model.planned_sales()) <= problem.seats + 1e-6).all()
    assert model.planned_sales() @ problem.network.fare == pytest.approx(model.value)

    for solved in (optimum, model):
        solved.resolve(problem.seats // 2, problem.horizon / 2)
    assert model.value == pytest.approx(optimum.value, rel=1e-3)


def test_the_gap_closes_where_seats_are_very_scarce(monkeypatch):
    monkeypatch.setattr(large_cdlp, "LARGE_BLOCKS", 1)
    data = booksim.load_scenario("small-network").to_dict()
    for leg in data["legs"]:
        leg["capacity"] //= 10
    model = CdlpModel(Problem(booksim.load_scenario(data)), list_small_markets=False)
    assert model.rounds > 1
    assert model.gap <= large_cdlp.WANTED_GAP


def test_leg_dps_need_no_plan(monkeypatch):
    exact = leg_dp.decompose(airline(3, realistic=False))
    monkeypatch.setattr(large_cdlp, "LARGE_BLOCKS", 1)
    problem = airline(3, realistic=False)
    assert leg_dp.decompose(problem).values.sum() == pytest.approx(exact.values.sum(), rel=0.02)
    assert not problem.has_made(CdlpModel)


def test_unfinished_searches_prove_nothing(monkeypatch):
    monkeypatch.setattr(large_cdlp, "LARGE_BLOCKS", 1)
    monkeypatch.setattr(large_cdlp, "FIRST_NODES", 0)
    monkeypatch.setattr(large_cdlp, "FURTHER_NODES", 0)
    model = CdlpModel(airline(1), list_small_markets=False)
    assert (model.ceiling, model.gap) == (None, None)


def test_threads_change_nothing(monkeypatch):
    with side_by_side.threads_at_most(1):
        alone = leg_dp.decompose(airline(1))
    monkeypatch.setattr(side_by_side, "available_cores", lambda: 3)
    monkeypatch.setattr(column_search, "BLOCKS_A_PIECE", 3)
    monkeypatch.setattr(hinges, "ENVELOPES_A_PIECE", 5)
    monkeypatch.setattr(leg_dp, "LEGS_A_PIECE", 1)
    threaded = leg_dp.decompose(airline(1))
    assert np.array_equal(threaded.table.prices, alone.table.prices)
    assert np.array_equal(threaded.values, alone.values)


def test_threads_leave_autos_rounds_as_they_are(monkeypatch):
    def coupled_values():
        problem = Problem(booksim.load_scenario("small-network"))
        dcomp = CoupledPrices(leg_dp.decompose(problem).table, no_couplings(problem), problem.choices_by_party)
        *_, last = Rounds(Rehearsal(problem), budget=1).candidates(dcomp, whole_network=True)
        assert len(last.rule.couplings.legs) > 2
        return last.rule.couplings.values

    monkeypatch.setattr(side_by_side, "available_cores", lambda: 3)
    threaded = coupled_values()
    with side_by_side.threads_at_most(1):
        assert np.array_equal(threaded, coupled_values())


def test_the_bound_is_left_out_beyond_its_budget_unless_a_controller_has_it(monkeypatch):
    monkeypatch.setattr(bound, "MOST_SEARCH_SECONDS", 0.0)
    skipped = booksim.compare("parallel-flights", ["fcfs"], replications=2, workers=1).to_json()
    assert (skipped["bound"], skipped["bound_skipped"]) == (None, True)
    assert any("no controller solved the CDLP" in note for note in skipped["notes"])
    solved = booksim.compare("parallel-flights", ["cdlp"], replications=2, workers=1).to_json()
    assert solved["bound"] == pytest.approx(79_155.65, abs=0.01)
    assert (solved["bound_skipped"], solved["bound_gap"]) == (False, 0)
