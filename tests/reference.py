"""Slow and plain versions of the mathematics, written on scenario dicts and sharing no code with booksim."""

import math
from functools import cache
from itertools import combinations, pairwise, product
from statistics import NormalDist

import numpy as np
from scipy.optimize import linprog


def budget_shares(choice, prices):
    """Exact for costs that do not vary, or for one dislike. `prices` has the offered products."""
    reference = choice["reference_fare"]
    prices = {name: price / reference for name, price in prices.items() if name in choice["products"]}
    cost = {name: sum(costs.get(name, 0) for costs in choice["costs"].values()) for name in prices}
    factors = [(1, 1)]
    if choice["spread"] and choice["costs"]:
        assert len(choice["costs"]) == 1
        cuts = {(prices[a] - prices[b]) / (cost[b] - cost[a]) for a, b in combinations(prices, 2) if cost[a] != cost[b]}
        cuts = [0, *sorted(cut for cut in cuts if cut > 0), 1e3]
        below = NormalDist(1, choice["spread"]).cdf
        factors = [(0, below(0)), *(((low + high) / 2, below(high) - below(low)) for low, high in pairwise(cuts))]

    def would_pay(price):
        return 1 if price <= 1 else 0 if choice["budget"] == 1 else 0.5 ** ((price - 1) / (choice["budget"] - 1))

    found = dict.fromkeys(prices, 0.0)
    for most, next_price in pairwise([*sorted(set(prices.values())), math.inf]):
        for factor, chance in factors:
            total = {name: price + factor * cost[name] for name, price in prices.items() if price <= most}
            best = [name for name in total if total[name] < min(total.values()) + 1e-10]
            for name in best:
                found[name] += chance * (would_pay(most) - would_pay(next_price)) / len(best)
    return found


def shares(choice, offered, fares=None):
    """The closed-form chance of buying each offered product."""
    if choice["model"] == "budget":
        return budget_shares(choice, {name: fares[name] for name in offered})
    if choice["model"] == "list":
        reach = np.cumprod([choice.get("start", 1), *choice.get("stay", [1] * (len(choice["order"]) - 1))])
        return next(
            ({name: chance} for name, chance in zip(choice["order"], reach, strict=True) if name in offered), {}
        )
    nests = choice.get("nests") or [{"scale": 1, "weights": choice["weights"]}]
    shared = choice.get("outside") == "shared"
    total, found = 0 if shared else choice["no_purchase"], {}
    for nest in nests:
        tilted = {name: weight ** (1 / nest["scale"]) for name, weight in nest["weights"].items() if name in offered}
        size = sum(tilted.values()) + shared * (choice["no_purchase"] / len(nests)) ** (1 / nest["scale"])
        if size:
            total += size ** nest["scale"]
            found |= {name: size ** nest["scale"] * weight / size for name, weight in tilted.items()}
    return {name: value / total for name, value in found.items()}


def subsets(names):
    return [set(chosen) for size in range(len(names) + 1) for chosen in combinations(names, size)]


def rate_at(data, segment, time):
    curve = segment.get("curve", [1])
    mean = segment["rate"] if "rate" in segment else segment["demand"] / data["horizon"]
    return mean * curve[int(time / data["horizon"] * len(curve))] / np.mean(curve)


def sales_rates(data, offered, time):
    rates = dict.fromkeys(offered, 0.0)
    fares = {item["id"]: item["fare"] for item in data["products"]}
    for segment in data["segments"]:
        for name, share in shares(segment["choice"], offered, fares).items():
            rates[name] += rate_at(data, segment, time) * share
    return rates


def on_sale(data, time):
    return [item["id"] for item in data["products"] if time < data["horizon"] - item.get("advance_purchase", 0)]


def cdlp(data, slices=1):
    """The paper's LP, with a column for every subset of all products in each of equal slices."""
    products, length = {item["id"]: item for item in data["products"]}, data["horizon"] / slices
    gains, columns = [], []
    for piece in range(slices):
        for offered in subsets(on_sale(data, (piece + 0.5) * length)):
            rates = sales_rates(data, offered, (piece + 0.5) * length)
            gains.append(sum(rate * products[name]["fare"] for name, rate in rates.items()))
            use = [
                sum(rate for name, rate in rates.items() if leg["id"] in products[name]["legs"]) for leg in data["legs"]
            ]
            columns.append(use + [at == piece for at in range(slices)])
    limits = [leg["capacity"] for leg in data["legs"]] + [length] * slices
    return -linprog(-np.array(gains), A_ub=np.array(columns, float).T, b_ub=limits).fun


def optimum(data, steps_a_unit=1):
    """The network DP by recursion, with at most one arrival a step."""
    products, legs = {item["id"]: item for item in data["products"]}, [leg["id"] for leg in data["legs"]]
    states = list(product(*(range(leg["capacity"] + 1) for leg in data["legs"])))

    @cache
    def rates(offered, period):
        return sales_rates(data, offered, period + 0.5)

    value = dict.fromkeys(states, 0.0)
    for step in reversed(range(data["horizon"] * steps_a_unit)):
        period, later, value = step // steps_a_unit, value, {}
        for state in states:
            after = {
                name: tuple(seats - (leg in products[name]["legs"]) for leg, seats in zip(legs, state, strict=True))
                for name in on_sale(data, period)
            }
            margins = {
                name: products[name]["fare"] + later[left] - later[state]
                for name, left in after.items()
                if min(left) >= 0
            }
            gains = (
                sum(rate * margins[name] for name, rate in rates(frozenset(offered), period).items())
                for offered in subsets(list(margins))
            )
            value[state] = later[state] + max(gains) / steps_a_unit
    return value[states[-1]]


def poisson_capped(mean, cap):
    """E[min(N, cap)] for Poisson N."""
    return cap - sum(
        (cap - count) * math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) for count in range(cap)
    )
