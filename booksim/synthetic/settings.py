"""All of a synthetic airline but its tables: classes, customer types and the horizon. Nothing here is random."""

import math
from typing import Any

CLASSES = "YBMHQVKLTX"
"""Dearest first."""
HORIZON = 120
CONNECTIONS = {"min_minutes": 40, "max_minutes": 180, "max_stops": 1, "per_market": 24}

_RESTRICTIONS = ("change-fee", "no-refund", "saturday-stay")
"""Cheaper classes have more of these."""
_ROUNDING_TOLERANCE = 1e-9
"""Keeps a class that is exactly on a step from getting one restriction more."""
_TERMS = (
    {"advance_purchase": 0, "refund": 1},
    {"advance_purchase": 0, "refund": 0.8},
    {"advance_purchase": 0, "refund": 0},
    {"advance_purchase": 7, "refund": 0},
    {"advance_purchase": 14, "refund": 0},
    {"advance_purchase": 21, "refund": 0},
)
"""From the dearest class to the cheapest. Any number of classes are spread over them."""


def discount_depths(classes: int) -> dict[str, float]:
    """For each class, how far down it stands: 0 for the dearest and 1 for the cheapest."""
    steps = max(classes - 1, 1)
    return {name: rank / steps for rank, name in enumerate(CLASSES[:classes])}


def settings(name: str, classes: int, realistic: bool) -> dict[str, Any]:
    """Scenario data that lacks only legs, fares and demand."""
    data: dict[str, Any] = {
        "format": 1,
        "name": name,
        "description": "A synthetic airline. Its airports, flights, fares and demand are made up.",
        "source": "booksim generate",
        "horizon": HORIZON,
        "time_unit": "days",
        "connections": dict(CONNECTIONS),
        "classes": {code: _class_rules(depth, realistic) for code, depth in discount_depths(classes).items()},
        "customer_types": _customer_types(realistic),
    }
    if realistic:
        data["reviews"] = [90, 60, 45, 30, 21, 14, 7, 3, 1]
        data["uncertainty"] = {"network": 0.06, "market": 0.15}
        data["overbooking"] = {"limit": "auto", "denied_cost": 400}
    return data


def _class_rules(depth: float, realistic: bool) -> dict[str, Any]:
    restrictions = math.ceil(len(_RESTRICTIONS) * depth - _ROUNDING_TOLERANCE)
    rules: dict[str, Any] = {"restrictions": list(_RESTRICTIONS[:restrictions])}
    if realistic:
        step = round((len(_TERMS) - 1) * depth)
        rules |= _TERMS[step]
    return rules


def _customer_types(realistic: bool) -> dict[str, dict[str, Any]]:
    business = {
        "price": 0.8,
        "stops": 0.8,
        "duration": 0.4,
        "time_of_day": 0.2,
        "preferred_times": ["08:00", "18:00"],
        "restrictions": 0.7,
        "elsewhere": 0.15,
        "curve": "late",
    }
    leisure = {
        "price": 2.8,
        "stops": 0.3,
        "duration": 0.1,
        "restrictions": 0.15,
        "elsewhere": 0.25,
        "curve": "early",
    }
    if realistic:
        business |= {"nests": "flight", "nest_scale": 0.7, "cancel": 0.1, "no_show": 0.07}
        leisure |= {"nests": "class", "nest_scale": 0.7, "cancel": 0.05, "no_show": 0.04}
    return {"business": business, "leisure": leisure}
