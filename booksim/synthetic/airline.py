"""A seeded synthetic airline: hubs with banks of flights, fare classes, and business and leisure demand."""

from typing import Any

import numpy as np

from booksim.errors import InputError
from booksim.model.problem import Problem
from booksim.readers.scenario import load_scenario
from booksim.synthetic.markets import choose_markets, fares_and_demand
from booksim.synthetic.settings import CLASSES, settings
from booksim.synthetic.timetable import fewest_legs, make_timetable

_CUSTOMERS_A_LEG = 170.0
_LEGS_A_HUB = 170
_LEGS_FOR_TWO_HUBS = 30
_LEGS_FOR_THREE_BANKS = 50
"""These four give the sizes that the user leaves open."""

_DEMAND_FACTORS = (1.0, 1.6)
"""The range of a leg's demand over its seats: all legs are worth controlling, and some far more than others."""
_LARGE_AIRCRAFT = 50
_SEAT_STEP = 10
"""The seats of a large aircraft are a multiple of this."""


def generate_airline(
    legs: int = 40,
    hubs: int | None = None,
    banks: int | None = None,
    classes: int = 6,
    products: int | None = None,
    customers: float | None = None,
    seed: int = 1,
    realistic: bool = False,
) -> dict[str, Any]:
    """Return scenario data with a timetable, fares and demand, for `load_scenario`.

    Every spoke has a flight to its hub and back in each bank, until there are `legs`. With `products`, only the largest
    connecting markets are sold. `customers` defaults to 170 a leg, and seats are sized to be somewhat short of demand.
    `realistic` adds nests, advance purchase, uncertain demand, cancellations, no-shows and overbooking.

    Raises InputError for sizes that don't fit together.
    """
    hubs = hubs or _usual_hubs(legs)
    banks = banks or _usual_banks(legs)
    if customers is None:
        customers = _CUSTOMERS_A_LEG * legs
    _check_range("hubs", hubs, 1, 60)
    _check_range("banks", banks, 1, 8)
    _check_range("legs", legs, fewest_legs(hubs, banks), 20_000)
    _check_range("classes", classes, 1, len(CLASSES))
    _check_range("customers", customers, 1, 20_000_000)
    _check_range("seed", seed, 0, 2**63)

    rng = np.random.default_rng(seed)
    timetable = make_timetable(rng, legs, hubs, banks)
    markets = choose_markets(rng, timetable, classes, most_products=products)
    data = settings(f"synthetic-{legs}-legs-seed-{seed}", classes, realistic)
    data["legs"] = timetable.legs
    data["fares"], data["demand"] = fares_and_demand(rng, markets, classes, customers)
    _size_aircraft(rng, data)
    return data


def _usual_hubs(legs: int) -> int:
    if legs < _LEGS_FOR_TWO_HUBS:
        return 1
    return max(2, round(legs / _LEGS_A_HUB))


def _usual_banks(legs: int) -> int:
    return 2 if legs < _LEGS_FOR_THREE_BANKS else 3


def _check_range(name: str, value: float, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{name} must be from {lowest:,} to {highest:,} here, not {value:,}.")


def _size_aircraft(rng: np.random.Generator, data: dict[str, Any]) -> None:
    """Set each leg's seats from its demand with everything open."""
    problem = Problem(load_scenario(data))
    leg_demand = problem.by_leg(problem.open_demand()).tolist()
    for leg, demand in zip(data["legs"], leg_demand, strict=True):
        seats = demand / rng.uniform(*_DEMAND_FACTORS)
        if seats < _LARGE_AIRCRAFT:
            leg["capacity"] = max(round(seats), 1)
        else:
            leg["capacity"] = _SEAT_STEP * round(seats / _SEAT_STEP)
