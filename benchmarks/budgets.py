"""How close the planners' view of customers with a budget is. docs/reference/budgets.md has the figures.

Without arguments it measures two-hub-airline with budgets, and a shuttle with many flights. Scenario files may be given
in their place.
"""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np
from scipy.special import stdtrit

import booksim
from booksim import toolkit
from booksim.model import budgets
from booksim.model.arrays import Floats, floats
from booksim.model.schema.choice import Budget

CUSTOMERS = 200_000
"""In the plain simulation of one offer set. A share then has a standard error of at most 0.11 points."""
OFFER_SETS = 50
MANY_RANKINGS = 512
MANY_POINTS = 4096
TIE_BREAK = 1e-9

CUSTOMER_TYPES = {
    "business": {
        "budget": 3.0,
        "stops": 0.4,
        "duration": 0.2,
        "time_of_day": 0.1,
        "preferred_times": ["08:00", "18:00"],
        "restrictions": 0.7,
        "curve": "late",
    },
    "leisure": {"budget": 1.5, "stops": 0.1, "duration": 0.04, "restrictions": 0.15, "curve": "early"},
}


def two_hubs() -> booksim.Scenario:
    """Markets of 6 or 12 products."""
    changed = booksim.load_scenario("two-hub-airline", overrides={"customer_types": CUSTOMER_TYPES})
    return booksim.load_scenario(changed.to_dict() | {"base": None})


def shuttle(flights: int = 12) -> booksim.Scenario:
    """One market, with six classes on each flight."""
    trip = {"from": "A", "to": "B"}
    fences = ["change-fee", "no-refund", "saturday-stay"]
    fares = {"Y": 420, "B": 330, "M": 250, "H": 190, "Q": 140, "V": 100}
    data: dict[str, Any] = {
        "name": "shuttle",
        "horizon": 120,
        "legs": [
            trip | {"id": f"F{hour}", "departs": f"{hour:02}:10", "arrives": f"{hour + 1:02}:30", "capacity": 60}
            for hour in range(7, 7 + flights)
        ],
        "connections": {"per_market": flights},
        "fares": [trip | {"class": name, "fare": fare} for name, fare in fares.items()],
        "classes": {name: {"restrictions": fences[: math.ceil(at * 0.6)]} for at, name in enumerate(fares)},
        "demand": [trip | {"type": name, "demand": 50 * flights} for name in CUSTOMER_TYPES],
        "customer_types": CUSTOMER_TYPES,
    }
    return booksim.load_scenario(data)


def plain_shares(choice: Budget, offered: list[str], fares: Floats, rng: np.random.Generator) -> Floats:
    """By offered product, from customers drawn as the definition says. They are given evenly spread budgets."""
    budget_draws = -np.log((np.arange(CUSTOMERS) + 0.5) / CUSTOMERS)
    most = choice.reference_fare * (1 + (choice.budget - 1) * budget_draws / math.log(2))
    factors = np.maximum(1 + choice.spread * rng.normal(size=(CUSTOMERS, len(choice.costs))), 0)
    costs = np.array([[own.get(name, 0.0) for name in offered] for own in choice.costs.values()])
    total = fares / choice.reference_fare + factors @ costs.reshape(-1, len(offered))
    total += TIE_BREAK * rng.random(total.shape)
    total[fares > most[:, None]] = np.inf
    chosen = total.argmin(axis=1)[most >= fares.min()]
    return np.bincount(chosen, minlength=len(offered)) / CUSTOMERS


def print_errors(scenario: booksim.Scenario) -> None:
    """Each offer set is for a random segment, and opens each product with a chance that is drawn for the set."""
    problem = toolkit.Problem(scenario)
    tastes = problem.tastes
    rng = np.random.default_rng(1)
    choices = {at: own.choice for at, own in enumerate(scenario.segments) if isinstance(own.choice, Budget)}
    share_errors: list[float] = []
    revenue_errors: list[float] = []
    while len(share_errors) < OFFER_SETS:
        segment = rng.choice(list(choices))
        options = np.flatnonzero(tastes.segment == segment)
        options = options[rng.random(len(options)) < rng.uniform(0.1, 0.9)]
        products = tastes.product[options]
        if len(options) < 2:
            continue
        fares = problem.supply.fare[products]
        expected = plain_shares(choices[segment], [problem.product_ids[product] for product in products], fares, rng)
        if expected.sum() < 0.01:  # too few buyers to measure a relative error
            continue
        planned = problem.option_shares(np.isin(np.arange(len(problem.product_ids)), products))[options]
        share_errors.append(abs(planned - expected).max())
        revenue_errors.append(abs(planned @ fares / (expected @ fares) - 1))
    print(f"  most rankings of a segment: {np.diff(tastes.rankings.start).max()}")
    for name, errors in (("the worst share", floats(share_errors)), ("revenue", floats(revenue_errors))):
        print(f"  error in {name}: mean {errors.mean():.2%}, largest {errors.max():.2%}")


@contextmanager
def many_rankings() -> Iterator[None]:
    """Let planners see far more rankings than they do."""
    with mock.patch.multiple(budgets, MOST_RANKINGS=MANY_RANKINGS, MOST_POINTS=MANY_POINTS):
        yield


def print_loss(scenario: booksim.Scenario, replications: int) -> None:
    """What `dcomp` would gain from many more rankings, on the same customers."""

    def revenues() -> Floats:
        return booksim.run(scenario, "dcomp", replications=replications, workers=1).revenues("dcomp")

    usual = revenues()
    with many_rankings():
        gains = (revenues() - usual) / usual.mean()
    error = stdtrit(replications - 1, 0.975) * gains.std(ddof=1) / math.sqrt(replications)
    print(f"  dcomp earns {usual.mean():,.0f}, and with {MANY_RANKINGS:,} rankings {gains.mean():+.3%} ±{error:.3%}")


def main() -> None:
    """Measure each scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--replications", type=int, default=8)
    options = parser.parse_args()
    for scenario in [booksim.load_scenario(file) for file in options.files] or [two_hubs(), shuttle()]:
        print(scenario.name, flush=True)
        print_errors(scenario)
        print_loss(scenario, options.replications)


if __name__ == "__main__":
    main()
