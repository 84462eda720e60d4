"""Booking curves: how a segment's demand is spread over the horizon."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from booksim.model.schema.fields import Amount, Name, Share

Shape = tuple[float, ...] | dict[float, float]

BUILT_IN: dict[str, Shape] = {"flat": (1,), "early": (5, 5, 4, 3, 2, 1), "late": (1, 1, 2, 3, 5, 8)}


def _some_demand(slices: tuple[float, ...]) -> tuple[float, ...]:
    if not any(slices):
        raise ValueError("a curve needs a value above 0; for no customers, set the rate or demand to 0")
    return slices


def _rising(booked: dict[float, float]) -> dict[float, float]:
    points = sorted(booked.items(), reverse=True)
    for (early, first), (late, second) in pairwise(points):
        if second < first:
            raise ValueError(
                f"the share booked falls from {first:g} at {early:g} to {second:g} at {late:g}; it adds up"
            )
    if booked.get(0, 1) != 1:
        raise ValueError("the share booked at 0, which is departure, must be 1")
    return booked


def _form(value: Any) -> str:
    if isinstance(value, str):
        return "<name>"
    return "<points>" if isinstance(value, Mapping) else "<slices>"


_Slices = Annotated[tuple[Amount, ...], Field(max_length=100_000), AfterValidator(_some_demand), Tag("<slices>")]
_Points = Annotated[dict[Amount, Share], AfterValidator(_rising), Tag("<points>")]
_EXPECTED = "expected a list of intensities, or the shares booked by time before departure"
CurveShape = Annotated[
    _Slices | _Points, Discriminator(_form, custom_error_type="curve", custom_error_message=_EXPECTED)
]
Curve = Annotated[_Slices | _Points | Annotated[Name, Tag("<name>")], Discriminator(_form)]


def cumulative(shape: Shape, horizon: float) -> tuple[list[float], list[float]]:
    """Return times from 0 to `horizon`, and the share of demand that has arrived by each."""
    if isinstance(shape, dict):
        inner = sorted((horizon - before, share) for before, share in shape.items() if 0 < before < horizon)
        times = [time for time, _ in inner]
        shares = [share for _, share in inner]
        return [0.0, *times, horizon], [0.0, *shares, 1.0]
    sums = [0.0, *accumulate(shape)]
    times = [horizon * step / len(shape) for step in range(len(shape))]
    return [*times, horizon], [part / sums[-1] for part in sums]
