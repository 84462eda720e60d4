"""A scenario's plan and bounds, without simulation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from booksim.control.knowledge import Knowledge
from booksim.model.problem import Problem
from booksim.model.refunds import cdlp_is_bound
from booksim.model.schema.scenario import Scenario
from booksim.optimize.dynamic.bounds import tighter_bounds
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.optimize.programs.schedule import schedule
from booksim.studies.perfect_information import perfect_information
from booksim.studies.results.summary import plain_rows


@dataclass
class Plan:
    """The CDLP's solution on the true demand, and what is known of the best possible revenue."""

    scenario: Scenario
    planned_revenue: float
    bound: float | None
    """The CDLP value, or None where cancellations, overbooking or uneven refunds keep it from being a bound."""
    bound_exact: bool
    """Whether the last search for offer sets was exact. If not, the true CDLP value may be a little higher."""
    bounds: dict[str, float]
    """Every proven bound by name. "optimum" is the exact DP's value."""
    column_generation: dict[str, Any]
    perfect_information: float | None
    """PA-Lin's mean revenue when each replication's demand is known, if it was asked for."""
    legs: pd.DataFrame = field(repr=False)
    offer_sets: pd.DataFrame = field(repr=False)

    @property
    def seat_prices(self) -> dict[str, float]:
        """The dual of each leg's seats."""
        return dict(zip(self.legs["leg"], self.legs["seat_price"], strict=True))

    def to_json(self) -> dict[str, Any]:
        """What `plan --json` prints."""
        return {
            "format": 1,
            "scenario": self.scenario.name,
            "bound": self.bound,
            "bound_exact": self.bound_exact,
            "planned_revenue": self.planned_revenue,
            "decomposition_bound": self.bounds.get("decomposition"),
            "optimum": self.bounds.get("optimum"),
            "tightest_bound": min(self.bounds.values(), default=None),
            "bounds": self.bounds,
            "perfect_information": self.perfect_information,
            "seat_prices": self.seat_prices,
            "column_generation": self.column_generation,
            "legs": plain_rows(self.legs),
            "offer_sets": plain_rows(self.offer_sets),
        }


def make_plan(scenario: Scenario, foresight_replications: int = 0) -> Plan:
    """Plan as a controller with a right forecast would."""
    segments = tuple(segment.model_copy(update={"forecast": 1.0}) for segment in scenario.segments)
    truth = Problem(scenario.model_copy(update={"forecast": 1.0, "segments": segments}))
    problem = Knowledge(None, scenario.overbooking.limit if scenario.overbooking else "none").problem(truth)
    cdlp = solve_cdlp(problem)
    is_bound = cdlp_is_bound(truth, problem.allowance)
    legs = {
        "leg": problem.leg_ids,
        "origin": [leg.origin for leg in scenario.legs],
        "destination": [leg.destination for leg in scenario.legs],
        "capacity": truth.capacity,
        "booking_limit": problem.seats,
        "planned_sales": problem.by_leg(cdlp.planned_sales()),
        "seat_price": np.round(cdlp.seat_prices, 6),
    }
    rows, begins = list[list[Any]](), np.zeros(len(problem.market_ids))
    for slot in schedule(problem, *cdlp.offer_sets()):
        products = [problem.product_ids[product] for product in slot.products]
        if rows and rows[-1][0] == problem.market_ids[slot.market] and rows[-1][3] == products:
            rows[-1][2] = slot.until
        elif slot.until > begins[slot.market]:
            rows.append([problem.market_ids[slot.market], begins[slot.market], float(slot.until), products])
        begins[slot.market] = slot.until
    return Plan(
        scenario,
        planned_revenue=cdlp.value,
        bound=cdlp.value if is_bound else None,
        bound_exact=is_bound and cdlp.exact,
        bounds={"cdlp": cdlp.value, **tighter_bounds(problem)} if is_bound and cdlp.exact else {},
        column_generation={"listed": cdlp.listed, "rounds": cdlp.rounds, "found": cdlp.found, "exact": cdlp.exact},
        perfect_information=float(perfect_information(truth, foresight_replications, 1).mean())
        if foresight_replications > 0
        else None,
        legs=pd.DataFrame(legs),
        offer_sets=pd.DataFrame(rows, columns=["market", "from", "until", "open"]),
    )
