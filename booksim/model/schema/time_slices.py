"""Arrival rates on one grid of time slices, within each of which nothing about demand or fare rules changes."""

from typing import TYPE_CHECKING

import numpy as np

from booksim.model.arrays import Floats, floats
from booksim.model.schema.curves import cumulative
from booksim.model.schema.fields import ScenarioError

if TYPE_CHECKING:
    from booksim.model.schema.scenario import Scenario

MAX_RATES = 20_000_000
TIME_DIGITS = 10
"""Times are kept to so many significant digits of the horizon."""
ALL_BUT = 1 - 1e-9


def snap(times: Floats, horizon: float) -> Floats:
    """Round away float noise, so that one instant reached by two sums is one edge."""
    digits = TIME_DIGITS - int(np.ceil(np.log10(horizon)))
    return np.where(times >= horizon * ALL_BUT, horizon, np.round(times, digits))


def closing_times(scenario: "Scenario") -> Floats:
    """For each product, the time from which its advance-purchase rule forbids a sale."""
    advance = floats(product.advance_purchase for product in scenario.products)
    times = snap(np.maximum(scenario.horizon - advance, 0.0), scenario.horizon)
    return np.ceil(times) if scenario.arrivals == "per-period" else times


def arrival_rates(scenario: "Scenario") -> tuple[Floats, Floats]:
    """Return the edges of the slices, and arrivals a time unit by slice and segment."""
    horizon = scenario.horizon
    shapes = [scenario.curve_of(segment) for segment in scenario.segments]
    keys = [repr(shape) for shape in shapes]
    curves = {key: cumulative(shape, horizon) for key, shape in dict(zip(keys, shapes, strict=True)).items()}
    edges = snap(np.concatenate([closing_times(scenario), *(times for times, _ in curves.values())]), horizon)
    if scenario.arrivals == "per-period":
        edges = np.concatenate([np.floor(edges), np.ceil(edges)])
    edges = np.unique(edges)
    if len(edges) * len(keys) > MAX_RATES:
        raise ScenarioError(
            ("segments",),
            f"the curves cut the horizon into {len(edges) - 1:,} slices for {len(keys):,} segments, above the limit of "
            f"{MAX_RATES:,} rates. Give the curves the same few slices.",
        )
    density = {
        key: np.diff(np.interp(edges, snap(floats(times), horizon), shares)) / np.diff(edges)
        for key, (times, shares) in curves.items()
    }
    demand = floats(segment.customers(horizon) for segment in scenario.segments)
    return edges, np.ascontiguousarray(np.array([density[key] for key in keys]).T * demand)
