"""A seeded synthetic airline: hubs with banks of flights, fare classes, and business and leisure demand."""

import math
import string
from itertools import islice, permutations, product
from typing import Any

import numpy as np

from booksim.errors import InputError
from booksim.model.problem import Problem
from booksim.readers.airline.itineraries import build_itineraries
from booksim.readers.airline.parts import Airline
from booksim.readers.cells.times import DAY, Clock
from booksim.readers.scenario import load_scenario

CLASSES = "YBMHQVKLTX"
HORIZON = 120
_RESTRICTIONS = ("change-fee", "no-refund", "saturday-stay")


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
    hubs, banks = hubs or (1 if legs < 30 else max(2, round(legs / 170))), banks or (2 if legs < 50 else 3)
    customers = 170.0 * legs if customers is None else customers
    least = banks * hubs * (hubs - 1) + 2 * hubs
    limits = {
        "hubs": (hubs, 1, 60),
        "banks": (banks, 1, 8),
        "legs": (legs, least, 20_000),
        "classes": (classes, 1, len(CLASSES)),
    }
    for name, (value, lowest, highest) in (
        limits | {"customers": (customers, 1, 2e7), "seed": (seed, 0, 2**63)}
    ).items():
        if not lowest <= value <= highest:
            raise InputError(f"{name} must be from {lowest:,} to {highest:,.0f} here, not {value:,}.")
    rng = np.random.default_rng(seed)
    timetable, position, size = _timetable(rng, legs, hubs, banks)
    data = _settings(seed, legs, classes, realistic) | {"legs": timetable}
    one_trip = {"from": "A", "to": "B"}
    draft = {
        "legs": timetable,
        "fares": [one_trip | {"class": "Y", "fare": 1}],
        "demand": [one_trip | {"type": "A", "demand": 0}],
    }
    built = build_itineraries(
        Airline.model_validate(draft | {"customer_types": {}, "connections": data["connections"]})
    )
    appeal, room = {}, math.inf if products is None else products
    for (origin, destination), options in built.items():
        direct, apart = len(options[0].flights) == 1, math.dist(position[origin], position[destination])
        if direct or apart > 250:
            appeal[origin, destination] = direct, size[origin] * size[destination] * rng.lognormal(0, 0.35), apart
    kept = {}
    for trip, (direct, weight, apart) in sorted(appeal.items(), key=lambda item: item[1], reverse=True):
        if direct or len(built[trip]) * classes <= room:
            kept[trip], room = (direct, weight, apart), room - len(built[trip]) * classes
    pools = {kind: sum(weight for direct, weight, _ in kept.values() if direct == kind) for kind in (True, False)}
    data |= {"fares": [], "demand": []}
    for (origin, destination), (direct, weight, apart) in sorted(kept.items()):
        trip_keys, lowest_fare = {"from": origin, "to": destination}, (55 + 0.07 * apart) * rng.uniform(0.85, 1.2)
        for rank, name in enumerate(CLASSES[:classes]):
            data["fares"].append(
                trip_keys | {"class": name, "fare": round(lowest_fare * 3.8 ** (1 - rank / max(classes - 1, 1)))}
            )
        shoppers, business = customers * weight / pools[direct] * (0.5 if pools[False] else 1.0), rng.uniform(0.25, 0.5)
        for name, share in (("business", business), ("leisure", 1 - business)):
            data["demand"].append(trip_keys | {"type": name, "demand": round(shoppers * share, 2)})
    problem = Problem(load_scenario(data))
    for leg, demand in zip(timetable, problem.by_leg(problem.open_demand()).tolist(), strict=True):
        seats = demand / rng.uniform(1.0, 1.6)
        leg["capacity"] = max(round(seats), 1) if seats < 50 else 10 * round(seats / 10)
    return data


def _timetable(
    rng: np.random.Generator, legs: int, hubs: int, banks: int
) -> tuple[list[dict[str, Any]], dict[str, tuple[float, float]], dict[str, float]]:
    """The legs, and each airport's position in kilometres and its size."""
    position = {
        f"H{at + 1}": (900.0 * (at % 4) + rng.uniform(-100, 100), 900.0 * (at // 4) + rng.uniform(-100, 100))
        for at in range(hubs)
    }
    size, hub_ids, rows = dict.fromkeys(position, 1.6), list(position), list[dict[str, Any]]()
    bank_times = np.linspace(9 * 60, 19 * 60, banks) if banks > 1 else [13 * 60]

    def fly(origin: str, destination: str, time: float, lands_then: bool) -> None:
        distance = round(math.dist(position[origin], position[destination]))
        minutes = 5 * round((30 + distance / 13) / 5)
        departs = 5 * round(time / 5) - minutes * lands_then
        times = {"departs": str(Clock(departs % DAY)), "arrives": str(Clock((departs + minutes) % DAY))}
        rows.append(
            {
                "id": f"{len(rows) + 1:04d}",
                "from": origin,
                "to": destination,
                **times,
                "capacity": 100,
                "distance": distance,
            }
        )

    for (origin, destination), (bank, time) in product(permutations(hub_ids, 2), enumerate(bank_times)):
        feeds = (bank + (origin < destination)) % 2 == 1  # these land before a bank, and the others leave after one
        fly(origin, destination, time - 30 if feeds else time + 30, feeds)
    spokes = ("X" + "".join(letters) for width in (2, 3) for letters in product(string.ascii_uppercase, repeat=width))
    for at, spoke in enumerate(spokes):
        if len(rows) >= legs:
            break
        hub, angle, reach = hub_ids[at % hubs], rng.uniform(0, 2 * math.pi), rng.uniform(300, 1400)
        position[spoke] = position[hub][0] + reach * math.cos(angle), position[hub][1] + reach * math.sin(angle)
        size[spoke] = rng.lognormal(0, 0.25)
        for time in bank_times:
            fly(spoke, hub, time - rng.uniform(25, 50), True)
            fly(hub, spoke, time + rng.uniform(25, 50), False)
    return list(islice(rows, legs)), position, size


def _settings(seed: int, legs: int, classes: int, realistic: bool) -> dict[str, Any]:
    rules: dict[str, dict[str, Any]] = {}
    for rank, name in enumerate(CLASSES[:classes]):
        depth = rank / max(classes - 1, 1)
        rules[name] = {"restrictions": list(_RESTRICTIONS[: math.ceil(3 * depth - 1e-9)])}
        if realistic:
            rules[name] |= {
                "advance_purchase": (0, 0, 0, 7, 14, 21)[round(5 * depth)],
                "refund": (1, 0.8, 0, 0, 0, 0)[round(5 * depth)],
            }
    business = {"price": 0.8, "stops": 0.8, "duration": 0.4, "time_of_day": 0.2, "preferred_times": ["08:00", "18:00"]}
    business |= {"restrictions": 0.7, "elsewhere": 0.15, "curve": "late"}
    leisure = {"price": 2.8, "stops": 0.3, "duration": 0.1, "restrictions": 0.15, "elsewhere": 0.25, "curve": "early"}
    data: dict[str, Any] = {
        "format": 1,
        "name": f"synthetic-{legs}-legs-seed-{seed}",
        "description": "A synthetic airline. Its airports, flights, fares and demand are made up.",
        "source": "booksim generate",
        "horizon": HORIZON,
        "time_unit": "days",
        "connections": {"min_minutes": 40, "max_minutes": 180, "max_stops": 1, "per_market": 24},
        "classes": rules,
        "customer_types": {"business": business, "leisure": leisure},
    }
    if realistic:
        business |= {"nests": "flight", "nest_scale": 0.7, "cancel": 0.1, "no_show": 0.07}
        leisure |= {"nests": "class", "nest_scale": 0.7, "cancel": 0.05, "no_show": 0.04}
        data |= {"reviews": [90, 60, 45, 30, 21, 14, 7, 3, 1], "uncertainty": {"network": 0.06, "market": 0.15}}
        data["overbooking"] = {"limit": "auto", "denied_cost": 400}
    return data
