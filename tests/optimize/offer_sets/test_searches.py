"""The searches for an offer set, against brute force."""

import numpy as np
import pytest
import reference
from samples import MODELS, random_scenario

import booksim
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.mip import mip_offer
from booksim.optimize.offer_sets.randomised import boltzmann_search, genetic_search


def best_gain(data, margins):
    def gain(offered):
        return sum(rate * margins[name] for name, rate in reference.sales_rates(data, offered, 0).items())

    return gain, max(map(gain, reference.subsets([name for name, margin in margins.items() if margin > 0])))


@pytest.mark.parametrize("models", [("mnl",), ("list",), ("mnl", "list"), ("nested",), ("shared",), MODELS])
def test_exact_searches_find_the_best_of_all_subsets(models):
    for seed in range(25):
        data = random_scenario(seed, products=9, models=models, segments=1 + seed % 5, curves=False, wide=True)
        problem = Problem(booksim.load_scenario(data))
        prices = np.random.default_rng(seed).uniform(0, 150, 3)
        margin = problem.network.fare - problem.by_product(prices)
        gain, best = best_gain(data, dict(zip(problem.product_ids, margin, strict=True)))
        block = int(problem.block_demand().argmax())
        found, unproven = ColumnSearch(problem).search(prices, np.array([block]), 10**6)
        assert not len(unproven)
        assert gain({problem.product_ids[product] for product in found.product}) == pytest.approx(best)
        if set(models) <= {"mnl", "list"} and seed < 12:
            flags, proven = mip_offer(problem, block, margin)
            assert proven
            members = problem.members(problem.choices.blocks.market[block])
            assert gain({problem.product_ids[product] for product in members[flags]}) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_randomised_searches_against_enumeration(seed):
    data = random_scenario(seed, products=9, models=("nested", "shared"), curves=False, wide=True)
    fares = {item["id"]: item["fare"] for item in data["products"]}
    gain, best = best_gain(data, fares)

    def of_flags(flags):
        return gain({name for name, flag in zip(fares, flags, strict=True) if flag})

    start = np.arange(9) == np.argmin(list(fares.values()))
    assert of_flags(genetic_search(of_flags, start, np.random.default_rng(0))) == pytest.approx(best)
    assert of_flags(boltzmann_search(of_flags, start, np.random.default_rng(0))) >= 0.97 * best
