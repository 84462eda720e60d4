"""A scenario's plan and bounds, without simulation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from booksim.control.knowledge import Knowledge, with_right_forecast
from booksim.control.rules.nested_limits import NestedLimits
from booksim.errors import InputError
from booksim.model.budgets import has_sampled_rankings
from booksim.model.limit_table import nesting_order
from booksim.model.problem import Problem
from booksim.model.refunds import cdlp_is_bound
from booksim.model.schema.scenario import Scenario
from booksim.optimize.dynamic.bounds import tighter_bounds
from booksim.optimize.limits.nesting import class_nesting
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.optimize.programs.schedule import Slot, schedule
from booksim.studies.perfect_information import perfect_information
from booksim.studies.results.summary import JSON_FORMAT, plain_rows

SEAT_PRICE_DECIMALS = 6
"""Finer digits of a dual are the solver's noise."""
PERFECT_INFORMATION_SEED = 1
"""The default seed of `compare`, so that the figure is for the same customers."""


@dataclass
class Plan:
    """The CDLP's solution on the true demand, and what is known of the best possible revenue.

    Revenues are in money, for one departure. With rivals it is the airline's own plan, and `assumption` says on what.

    Attributes:
        scenario: The scenario, with every factor and override applied.
        planned_revenue: The CDLP value.
        bound: The CDLP value, or None where rivals, cancellations, overbooking, uneven refunds, `sd` or sampled
            rankings make it no bound. On a large network it may exceed that value by the `gap`.
        bound_exact: Whether the last search for offer sets was exact. If not, the true CDLP value may be a little
            higher.
        bounds: Every proven bound by name. "optimum" is the exact DP's value.
        column_generation: How the offer sets were found: `listed`, `rounds`, `found`, `exact` and `gap`, which is
            the largest share that a better plan could add, or None if that is not proven.
        perfect_information: PA-Lin's mean revenue when each replication's demand is known, if it was asked for.
        legs: A row for each leg, with `capacity`, `booking_limit` and `planned_sales` in seats, and `seat_price`. A leg
            with cabins has a row for each, which under joint sales counts the better cabins too.
        offer_sets: The offer schedule. A row gives a `market`, the times `from` and `until`, and the products `open`.
        limits: EMSR-b's booking limits when sales open, as a table for the `limits` controller: `leg`, `class` from the
            top down, and `limit`. It has `rank` too if EMSR-b nests some leg's classes in an order of its own. With
            cancellations, later rows have `from`, and lower the limits as the room for those is withdrawn.
    """

    scenario: Scenario
    planned_revenue: float
    bound: float | None
    bound_exact: bool
    bounds: dict[str, float]
    column_generation: dict[str, Any]
    perfect_information: float | None
    legs: pd.DataFrame = field(repr=False)
    offer_sets: pd.DataFrame = field(repr=False)
    limits: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    @property
    def approximate(self) -> bool:
        """Whether the plan rests on a sample of the rankings of customers with a budget."""
        return has_sampled_rankings(self.scenario)

    @property
    def assumption(self) -> str | None:
        """What the plan takes the rivals to do, in a sentence. None for an airline alone."""
        rivals = self.scenario.rival_specs()
        if not rivals:
            return None
        return (
            f"This is {self.scenario.airline}'s own plan. It takes every product of {' and '.join(rivals)} to be open "
            "whenever its fare rules allow."
        )

    @property
    def seat_prices(self) -> dict[str, float]:
        """By leg's id, in money: what one more seat would add to the CDLP value."""
        return dict(zip(self.legs["leg"], self.legs["seat_price"], strict=True))

    def to_json(self) -> dict[str, Any]:
        """What `plan --json` prints, as plain data."""
        return {
            "format": JSON_FORMAT,
            "scenario": self.scenario.name,
            "bound": self.bound,
            "bound_exact": self.bound_exact,
            "planned_revenue": self.planned_revenue,
            "approximate": self.approximate,
            **({"airline": self.scenario.airline, "assumption": self.assumption} if self.assumption else {}),
            "decomposition_bound": self.bounds.get("decomposition"),
            "optimum": self.bounds.get("optimum"),
            "tightest_bound": min(self.bounds.values(), default=None),
            "bounds": self.bounds,
            "perfect_information": self.perfect_information,
            "seat_prices": self.seat_prices,
            "column_generation": self.column_generation,
            "legs": plain_rows(self.legs),
            "offer_sets": plain_rows(self.offer_sets),
            "limits": plain_rows(self.limits),
        }


def make_plan(scenario: Scenario, foresight_replications: int = 0) -> Plan:
    """Plan as a controller with a right forecast would. Only EMSR-b's limits follow the scenario's own forecast."""
    if foresight_replications > 0 and scenario.rival_specs():
        raise InputError("The perfect-information figure is for an airline without rivals. Leave it out.")
    truth = Problem(with_right_forecast(scenario))
    overbooking_limit = scenario.overbooking.limit if scenario.overbooking else "none"
    knowledge = Knowledge(None, overbooking_limit)
    problem = knowledge.problem(truth)
    forecast = problem if truth.written == scenario else knowledge.problem(Problem(scenario))
    cdlp = solve_cdlp(problem)
    is_bound = cdlp_is_bound(truth, problem.allowance)
    legs = {
        "leg": problem.leg_ids,
        "origin": [leg.origin for leg in problem.scenario.legs],
        "destination": [leg.destination for leg in problem.scenario.legs],
        "capacity": problem.capacity,
        "booking_limit": problem.seats,
        "planned_sales": problem.by_leg(cdlp.planned_sales()),
        "seat_price": np.round(cdlp.seat_prices, SEAT_PRICE_DECIMALS),
    }
    offer_sets = _offer_schedule_table(problem, schedule(problem, *cdlp.offer_sets()))
    bound = cdlp.value if cdlp.ceiling is None else cdlp.ceiling
    bound_exact = is_bound and cdlp.ceiling is not None
    bounds = {"cdlp": bound, **tighter_bounds(problem)} if bound_exact else {}
    search = {"listed": cdlp.listed, "rounds": cdlp.rounds, "found": cdlp.found, "exact": cdlp.exact, "gap": cdlp.gap}
    foresight = None
    if foresight_replications > 0:
        foresight = float(perfect_information(truth, foresight_replications, PERFECT_INFORMATION_SEED).mean())
    return Plan(
        scenario,
        planned_revenue=cdlp.value,
        bound=bound if is_bound else None,
        bound_exact=bound_exact,
        bounds=bounds,
        column_generation=search,
        perfect_information=foresight,
        legs=pd.DataFrame(legs),
        offer_sets=offer_sets,
        limits=_emsr_limits(forecast),
    )


def _emsr_limits(problem: Problem) -> pd.DataFrame:
    """The limits that `emsr-b` opens sales with, and their fall as the room for cancellations is withdrawn."""
    rule = NestedLimits(class_nesting(problem, [0.0]))
    usual_order = nesting_order(problem.scenario)
    in_force: dict[tuple[str, str], int] = {}
    rows = []
    is_usual = True
    for time, allowed in zip(*problem.allowance, strict=True):
        holds_from = problem.horizon - time if time else math.nan
        for leg, limits in rule.describe(problem, allowed, 0.0)["booking_limits"].items():
            is_usual &= list(limits) == sorted(limits, key=usual_order.index)
            for rank, (name, limit) in enumerate(limits.items(), start=1):
                if in_force.get((leg, name)) != limit:
                    in_force[leg, name] = limit
                    rows.append((leg, name, limit, holds_from, rank))
    table = pd.DataFrame(rows, columns=["leg", "class", "limit", "from", "rank"])
    is_needless = {"from": table["from"].isna().all(), "rank": is_usual}
    return table.drop(columns=[name for name in is_needless if is_needless[name]])


def _offer_schedule_table(problem: Problem, slots: Iterable[Slot]) -> pd.DataFrame:
    """A row for each slot that lasts. Neighbours with the same offer set share one."""
    rows: list[dict[str, Any]] = []
    reached = np.zeros(len(problem.market_ids))
    for slot in slots:
        market = problem.market_ids[slot.market]
        products = [problem.product_ids[product] for product in slot.products]
        begins = reached[slot.market]
        if rows and rows[-1]["market"] == market and rows[-1]["open"] == products:
            rows[-1]["until"] = slot.until
        elif slot.until > begins:
            rows.append({"market": market, "from": begins, "until": float(slot.until), "open": products})
        reached[slot.market] = slot.until
    return pd.DataFrame(rows, columns=["market", "from", "until", "open"])
