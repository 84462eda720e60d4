"""A valid scenario's demand against its capacity, and what looks wrong in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from booksim.errors import some_of
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.studies.results.summary import plain_rows

PLAUSIBLE_LOAD = (0.2, 3.0)


@dataclass
class Inspection:
    """What `booksim check` shows."""

    scenario: Scenario
    counts: dict[str, int]
    customers: float
    legs: pd.DataFrame
    """`demand` is the seats that would sell with every product open and no limit."""
    markets: pd.DataFrame
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        """What `check --json` prints."""
        head = {"format": 1, "scenario": self.scenario.name, "counts": self.counts, "customers": self.customers}
        return head | {"legs": plain_rows(self.legs), "markets": plain_rows(self.markets), "warnings": self.warnings}


def inspect_scenario(scenario: Scenario) -> Inspection:
    """Summarise a scenario."""
    problem = Problem(scenario)
    network, sales = problem.network, problem.open_demand()
    demand = problem.by_leg(sales)
    legs = pd.DataFrame(
        {
            "leg": problem.leg_ids,
            "origin": [leg.origin for leg in scenario.legs],
            "destination": [leg.destination for leg in scenario.legs],
            "capacity": problem.capacity,
            "demand": demand,
            "demand_factor": demand / np.where(problem.capacity > 0, problem.capacity, np.nan),
        }
    )
    markets = pd.DataFrame(
        {
            "market": problem.market_ids,
            "itineraries": [len(set(network.itinerary[problem.members(at)])) for at in range(len(problem.market_ids))],
            "products": np.diff(network.member_start),
            "customers": np.bincount(problem.segment_market, problem.segment_demand(), len(problem.market_ids)),
            "would_buy": np.bincount(network.market, sales),
        }
    )
    low, high = PLAUSIBLE_LOAD
    suspects = {
        "Nobody considers these products": np.array(problem.product_ids)[np.diff(problem.tastes.use_start) == 0],
        "Advance purchase closes these products before sales open": np.array(problem.product_ids)[network.closes <= 0],
        "No product uses these legs": legs["leg"][np.diff(network.user_start) == 0],
        f"Demand is under {low:.0%} of the seats on": legs["leg"][
            (legs["demand_factor"] < low) & (np.diff(network.user_start) > 0)
        ],
        f"Demand is over {high:g} times the seats on": legs["leg"][legs["demand_factor"] > high],
    }
    counts = {
        "legs": len(legs),
        "itineraries": int(network.itinerary.max()) + 1,
        "products": len(problem.product_ids),
        "markets": len(set(problem.segment_market)),
        "segments": len(problem.segment_ids),
    }
    warnings = [
        *scenario.warnings,
        *(f"{what}: {some_of(list(names))}." for what, names in suspects.items() if len(names)),
    ]
    return Inspection(
        scenario, counts, float(problem.segment_demand().sum()), legs, markets[markets["customers"] > 0], warnings
    )
