"""A valid scenario's demand against its capacity, and what looks wrong in it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from booksim.errors import some_of
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.model.rivals.carriers import legs_of, products_of
from booksim.model.schema.scenario import Scenario
from booksim.model.tastes import BUDGET
from booksim.readers.changes.stages import Account
from booksim.readers.scenario import account_of
from booksim.studies.results.summary import JSON_FORMAT, plain_rows

LOWEST_DEMAND_FACTOR = 0.2
HIGHEST_DEMAND_FACTOR = 3.0
"""A leg whose demand over its seats lies outside these two gets a warning."""
FEWEST_WHO_WOULD_PAY = 0.01
"""If a smaller share of a segment could pay for anything, its reference fare is probably in another unit."""


@dataclass
class Inspection:
    """What `booksim check` shows."""

    scenario: Scenario
    counts: dict[str, int]
    customers: float
    legs: pd.DataFrame
    """A row for each cabin. `demand` is the seats that would sell with every product open and no limit."""
    markets: pd.DataFrame
    warnings: list[str]
    account: Account
    """Which column of each table was taken for what, and what was done with the rows."""

    @property
    def airlines(self) -> dict[str, dict[str, Any]]:
        """By carrier, the airline first: its `legs`, `seats` and `products`, and a rival's `controller`."""
        scenario = self.scenario
        specs = scenario.rival_specs()
        by_carrier = {}
        for carrier in [scenario.airline, *specs] if scenario.airline else []:
            legs = legs_of(scenario, carrier)
            by_carrier[carrier] = {
                "legs": len(legs),
                "seats": sum(leg.capacity for leg in legs),
                "products": len(products_of(scenario, carrier)),
                "controller": specs.get(carrier),
            }
        return by_carrier

    def to_json(self) -> dict[str, Any]:
        """What `check --json` prints."""
        return {
            "format": JSON_FORMAT,
            "scenario": self.scenario.name,
            "counts": self.counts,
            "customers": self.customers,
            **({"airline": self.scenario.airline, "airlines": self.airlines} if self.scenario.airline else {}),
            "learning": self.scenario.learning.model_dump(mode="json"),
            "legs": plain_rows(self.legs),
            "markets": plain_rows(self.markets),
            "warnings": self.warnings,
            "tables": list(self.account.tables),
            "notes": list(self.account.notes),
        }


def inspect_scenario(scenario: Scenario) -> Inspection:
    """Summarise a scenario."""
    problem = Problem(scenario)
    open_sales = problem.open_demand()
    legs = _leg_table(problem, open_sales)
    counts = {
        "legs": len(scenario.legs),
        "itineraries": int(problem.supply.cabins.itinerary.max()) + 1,
        "products": len(problem.product_ids),
        "markets": len(set(problem.segment_market)),
        "segments": len(problem.segment_ids),
    }
    return Inspection(
        scenario,
        counts,
        customers=float(problem.segment_demand().sum()),
        legs=legs,
        markets=_market_table(problem, open_sales),
        warnings=[*scenario.warnings, *_suspicions(problem, legs)],
        account=account_of(scenario),
    )


def _leg_table(problem: Problem, open_sales: Floats) -> pd.DataFrame:
    demand = problem.by_own_cabin(open_sales)
    capacity = problem.supply.cabins.seats
    seats = np.where(capacity > 0, capacity, np.nan)
    columns = {
        "leg": problem.leg_ids,
        "origin": [leg.origin for leg in problem.scenario.legs],
        "destination": [leg.destination for leg in problem.scenario.legs],
        "capacity": capacity,
        "demand": demand,
        "demand_factor": demand / seats,
    }
    if len(problem.carriers) > 1:
        columns["carrier"] = [problem.scenario.carrier_of(leg) for leg in problem.scenario.legs]
    return pd.DataFrame(columns)


def _market_table(problem: Problem, open_sales: Floats) -> pd.DataFrame:
    """The markets that have customers."""
    network = problem.network
    markets = len(problem.market_ids)
    itineraries = [set(problem.supply.cabins.itinerary[problem.members(market)]) for market in range(markets)]
    columns = {
        "market": problem.market_ids,
        "itineraries": [len(own) for own in itineraries],
        "products": np.diff(network.member_start),
        "customers": np.bincount(problem.segment_market, problem.segment_demand(), markets),
        "would_buy": np.bincount(network.market, open_sales),
    }
    table = pd.DataFrame(columns)
    return table[table["customers"] > 0]


def _suspicions(problem: Problem, legs: pd.DataFrame) -> list[str]:
    """A sentence for each kind of thing that is valid but looks like a mistake."""
    products = np.array(problem.product_ids)
    is_considered = np.diff(problem.tastes.use_start) > 0
    never_opens = problem.network.closes <= 0
    is_flown = problem.by_own_cabin(np.ones(len(products))) > 0
    is_empty = is_flown & (legs["demand_factor"] < LOWEST_DEMAND_FACTOR)
    is_swamped = legs["demand_factor"] > HIGHEST_DEMAND_FACTOR
    tastes = problem.tastes
    would_pay = np.where(tastes.kind[tastes.segment] == BUDGET, tastes.weight, 1.0)  # by option
    is_beyond_budgets = is_considered & (np.bincount(tastes.product, would_pay, len(products)) == 0)
    is_priced_out = np.maximum.reduceat(would_pay, tastes.option_start[:-1]) < FEWEST_WHO_WOULD_PAY
    priced_out = np.array(problem.segment_ids)[is_priced_out]
    suspects: dict[str, Collection[str]] = {
        "Nobody considers these products": products[~is_considered],
        "No budget reaches the fare of these products": products[is_beyond_budgets],
        f"Under {FEWEST_WHO_WOULD_PAY:.0%} would pay even the lowest fare, so check reference_fare in": priced_out,
        "Advance purchase closes these products before sales open": products[never_opens],
        "No product uses these legs": legs["leg"][~is_flown],
        f"Demand is under {LOWEST_DEMAND_FACTOR:.0%} of the seats on": legs["leg"][is_empty],
        f"Demand is over {HIGHEST_DEMAND_FACTOR:g} times the seats on": legs["leg"][is_swamped],
    }
    return [f"{what}: {some_of(list(names))}." for what, names in suspects.items() if len(names)]
