"""Arrival rates on one grid of time slices, within each of which nothing about demand or fare rules changes."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from booksim.model.arrays import Floats, floats
from booksim.model.schema.curves import cumulative
from booksim.model.schema.fields import ScenarioError

if TYPE_CHECKING:
    from booksim.model.schema.parts import Segment
    from booksim.model.schema.scenario import Scenario

MAX_RATES = 20_000_000
TIME_DIGITS = 10
"""Times are kept to so many significant digits of the horizon."""
ALL_BUT = 1 - 1e-9


def snap(times: Floats, horizon: float) -> Floats:
    """Round away float noise, so that one instant reached by two sums is one edge."""
    digits = TIME_DIGITS - int(np.ceil(np.log10(horizon)))
    return np.where(times >= horizon * ALL_BUT, horizon, np.round(times, digits))


def deadlines_of(scenario: "Scenario") -> list[float]:
    """By product, how long before departure its sales end."""
    return [product.advance_purchase for product in scenario.products]


def closing_times(scenario: "Scenario", deadlines: Iterable[float]) -> Floats:
    """For each advance-purchase deadline, the time from which it forbids a sale."""
    times = snap(np.maximum(scenario.horizon - floats(deadlines), 0.0), scenario.horizon)
    return np.ceil(times) if scenario.arrivals == "per-period" else times


def arrival_rates(
    scenario: "Scenario", segments: Sequence["Segment"], deadlines: Iterable[float]
) -> tuple[Floats, Floats]:
    """Return the edges of the slices, and arrivals a time unit by slice and segment. Each deadline is an edge."""
    horizon = scenario.horizon
    shapes = [scenario.curve_of(segment) for segment in segments]
    keys = [repr(shape) for shape in shapes]
    curves = {key: cumulative(shape, horizon) for key, shape in dict(zip(keys, shapes, strict=True)).items()}
    curve_times = [times for times, _ in curves.values()]
    edges = snap(np.concatenate([closing_times(scenario, deadlines), *curve_times]), horizon)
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
    demand = floats(segment.customers(horizon) for segment in segments)
    return edges, np.ascontiguousarray(np.array([density[key] for key in keys]).T * demand)
