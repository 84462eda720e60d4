"""Searches claim no more than they have proven, on weights and scales far from the usual."""

import numpy as np
import pytest
import reference
from samples import MODELS, extreme_scenario

import booksim
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.mip import mip_offer


def cases(models):
    """Yield a problem, its busiest block, seat prices, the gain of a set of products, and the best gain of all."""
    for seed in range(40):
        data = extreme_scenario(seed, models=models, curves=False)
        problem = Problem(booksim.load_scenario(data))
        block = int(problem.block_demand().argmax())
        prices = np.random.default_rng(seed).uniform(0, 0.2, 3) * problem.dearest_fare * (seed % 2)
        margin = problem.network.fare - problem.by_product(prices)
        members = problem.members(problem.choices.blocks.market[block])

        def gain(products, data=data, margin=margin):
            rates = reference.sales_rates(data, {f"P{product}" for product in products}, 0)
            return sum(rate * margin[int(name[1:])] for name, rate in rates.items())

        if problem.block_demand()[block] > 0:
            yield problem, block, prices, gain, max(map(gain, reference.subsets(members[margin[members] > 0])))


@pytest.mark.parametrize("models", [("mnl",), MODELS])
def test_branch_and_bound_finds_the_best_of_all_subsets(models):
    for problem, block, prices, gain, best in cases(models):
        found, unproven = ColumnSearch(problem).search(prices, np.array([block]), 10**6)
        assert not len(unproven)
        assert gain(found.product) == pytest.approx(best, rel=1e-7, abs=0)


def test_the_mip_calls_only_the_best_set_proven():
    proofs = 0
    for problem, block, prices, gain, best in cases(("mnl", "list")):
        offered, proven = mip_offer(problem, block, problem.network.fare - problem.by_product(prices))
        members = problem.members(problem.choices.blocks.market[block])
        assert not proven or gain(members[offered]) == pytest.approx(best, rel=1e-6, abs=0)
        proofs += proven
    assert proofs > 0
