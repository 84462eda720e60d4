"""Planning for customers with a budget, against enumeration and closed forms."""

import numpy as np
import pytest
import reference
from samples import random_scenario, with_budgets

import booksim
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.column_search import ColumnSearch
from booksim.optimize.offer_sets.mip import fits_mip, mip_offer
from booksim.optimize.offer_sets.priced_search import PricedSetSearch
from booksim.toolkit import option_reach, solve_cdlp


def budget_scenario(seed, most_dislikes, share=0.7, **sizes):
    data = random_scenario(seed, models=("mnl", "list"), curves=False, wide=True, **sizes)
    return with_budgets(data, seed, share, most_dislikes)


def busiest_block(problem):
    block = int(problem.block_demand().argmax())
    return block, problem.members(problem.choices.blocks.market[block])


@pytest.mark.parametrize("seed", range(12))
def test_shares_are_exact_with_one_dislike(seed):
    data = budget_scenario(seed, most_dislikes=1, products=6)
    problem = Problem(booksim.load_scenario(data))
    assert not problem.is_sampled
    for offered in reference.subsets(problem.product_ids)[::3]:
        expected = reference.sales_rates(data, offered, 0)
        planned = problem.open_demand(0, np.isin(problem.product_ids, list(offered))) / data["horizon"]
        assert planned == pytest.approx([expected.get(name, 0) for name in problem.product_ids], abs=1e-8)


@pytest.mark.parametrize("most_dislikes", [0, 1, 4])
def test_exact_searches_find_the_best_of_all_subsets(most_dislikes):
    mips = 0
    for seed in range(30):
        data = budget_scenario(seed, most_dislikes, products=10, segments=1 + seed % 4)
        problem = Problem(booksim.load_scenario(data))
        prices = np.random.default_rng(seed).uniform(0, 150, 3)
        margin = problem.network.fare - problem.by_product(prices)
        block, members = busiest_block(problem)
        every_set = (np.arange(2 ** len(members))[:, None] >> np.arange(len(members))) % 2 == 1
        best = max(problem.sales(block, offered) @ margin[members] for offered in every_set)

        found, unproven = ColumnSearch(problem).search(prices, np.array([block]), 10**6)
        assert not len(unproven)
        assert found.total(margin)[0] == pytest.approx(best)
        if seed < 10 and fits_mip(problem, problem.choices.blocks.market[block]):
            offered, proven = mip_offer(problem, block, margin)
            assert proven
            assert problem.sales(block, offered) @ margin[members] == pytest.approx(best)
            mips += 1
    assert mips


@pytest.mark.parametrize(("seed", "products"), [(0, 6), (1, 9), (2, 9), (3, 9)])
def test_the_cdlp_is_that_of_every_subset(seed, products):
    data = budget_scenario(seed, most_dislikes=1, products=products, seats=4, segments=3)
    plan = solve_cdlp(Problem(booksim.load_scenario(data)))
    assert plan.exact
    assert plan.value == pytest.approx(reference.cdlp(data), rel=1e-6)


def test_a_market_too_large_for_branching_is_proven_by_the_mip():
    products = [{"id": f"P{n}", "legs": ["L"], "class": f"C{n}", "fare": 100 + 10 * n} for n in range(24)]
    choice = {"model": "budget", "products": [item["id"] for item in products], "reference_fare": 100, "budget": 2}
    data = {
        "name": "unfenced",
        "horizon": 10,
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": 1000}],
        "products": products,
        "segments": [{"id": "S", "demand": 50, "choice": choice}],
    }
    plan = solve_cdlp(Problem(booksim.load_scenario(data)))
    assert plan.exact
    assert plan.value == pytest.approx(50 * max(item["fare"] * 0.5 ** (item["fare"] / 100 - 1) for item in products))


@pytest.mark.parametrize("seed", range(10))
def test_the_search_for_prices_sees_shares_at_the_prices_asked(seed):
    data = budget_scenario(seed, most_dislikes=1, share=1, products=6, segments=2)
    for item in data["products"]:
        item["price_range"] = [0, 2000]
    problem = Problem(booksim.load_scenario(data))
    search = PricedSetSearch(problem, priced=True)
    block, members = busiest_block(problem)
    any_varies = any(segment["choice"]["spread"] and segment["choice"]["costs"] for segment in data["segments"])
    rng = np.random.default_rng(seed)
    for _ in range(10):
        products = rng.choice(members, rng.integers(1, len(members) + 1), replace=False)
        prices = rng.choice([100.0, 300.0, 450.0, 700.0], len(products))
        asked = {problem.product_ids[product]: price for product, price in zip(products, prices, strict=True)}
        repriced = data | {"products": [{"id": name, "fare": price} for name, price in asked.items()]}
        rates = reference.sales_rates(repriced, list(asked), 0)
        expected = np.array(list(rates.values())) / sum(segment["rate"] for segment in data["segments"])
        sales = search.evaluate(block, products, prices).sets.sales
        assert sales == pytest.approx(expected, abs=1 / 64 if any_varies else 1e-9)


def test_those_who_can_pay_fall_back_on_a_dearer_fare():
    data = budget_scenario(0, most_dislikes=0, products=3, segments=1)
    for item, fare in zip(data["products"], (100, 150, 200), strict=True):
        item["fare"] = fare
    choice = {"model": "budget", "products": ["P0", "P1", "P2"], "reference_fare": 100, "budget": 1.5}
    data["segments"][0]["choice"] = choice
    assert option_reach(Problem(booksim.load_scenario(data)))[1:] == pytest.approx([0.5, 0.25])
