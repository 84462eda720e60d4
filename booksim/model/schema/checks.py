"""Checks that span the parts of a scenario. Each raises ScenarioError at the first fault."""

from collections.abc import Container, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from booksim.errors import suggest
from booksim.model.schema.cabins import check_cabins
from booksim.model.schema.curves import BUILT_IN
from booksim.model.schema.fields import Place, ScenarioError
from booksim.model.schema.time_slices import arrival_rates

if TYPE_CHECKING:
    from booksim.model.schema.parts import Segment
    from booksim.model.schema.scenario import Scenario

MAX_CUSTOMERS = 20_000_000
MAX_DISPERSION = MAX_CUSTOMERS / 20
"""The most variance for each expected customer. A segment's rare crowds are about this large, and must fit memory."""
MAX_PERIODS = 10_000_000
ONE_A_PERIOD = 1 + 1e-9
"""With room for rounding error."""


def check(scenario: "Scenario") -> None:
    """Check ids, itineraries, choices, times and volume."""
    check_unique_ids("legs", scenario.legs)
    check_unique_ids("products", scenario.products)
    check_unique_ids("segments", scenario.segments)
    _itineraries(scenario)
    _carriers(scenario)
    check_cabins(scenario)
    _choices(("segments",), scenario.segments, [product.id for product in scenario.products])
    _curves(("segments",), scenario.segments, scenario)
    if scenario.base:
        _choices(("base", "segments"), scenario.base.segments, scenario.base.products)
        _curves(("base", "segments"), _stranded(scenario), scenario)
    _times(scenario)
    check_volume(scenario)


def _stranded(scenario: "Scenario") -> list["Segment"]:
    """The base's segments that have nothing left to buy."""
    served = {segment.id for segment in scenario.segments}
    return [segment for segment in scenario.shoppers() if segment.id not in served]


def _choices(place: Place, segments: Sequence["Segment"], product_ids: Sequence[str]) -> None:
    products = dict.fromkeys(product_ids)
    for number, segment in enumerate(segments):
        names = segment.choice.product_ids()
        if len(products.keys() & names) == len(names):
            continue  # all are known and none is repeated, so no place need be named
        mentions = (((*place, number, "choice", *within), name) for within, name in segment.choice.mentions())
        _references("product", mentions, products, products)


def _curves(place: Place, segments: Sequence["Segment"], scenario: "Scenario") -> None:
    known = BUILT_IN | scenario.curves
    for number, segment in enumerate(segments):
        curve_place = (*place, number, "curve")
        if isinstance(segment.curve, str):
            _references("curve", [(curve_place, segment.curve)], known, known)
        _within_horizon(curve_place, segment.curve, scenario.horizon)


def _within_horizon(place: Place, shape: object, horizon: float) -> None:
    if isinstance(shape, dict) and any(before >= horizon and share > 0 for before, share in shape.items()):
        raise ScenarioError(place, f"nobody can have booked by {horizon:g}, when sales open. Lengthen the horizon.")


def check_unique_ids(key: str, parts: Sequence[Any]) -> None:
    """Check that no two of `parts` have the same `id`."""
    seen = set()
    for number, part in enumerate(parts):
        if part.id in seen:
            raise ScenarioError((key, number, "id"), f"the id '{part.id}' is repeated. Give each its own id.")
        seen.add(part.id)


def _references(kind: str, mentions: Iterable[tuple[Place, str]], known: Container[str], names: Iterable[str]) -> None:
    seen = set()
    for place, name in mentions:
        if name not in known:
            raise ScenarioError(place, f"unknown {kind} '{name}'. {suggest(name, names)}")
        if name in seen:
            raise ScenarioError(place, f"the {kind} '{name}' is repeated. List it once.")
        seen.add(name)


def _itineraries(scenario: "Scenario") -> None:
    legs = {leg.id: leg for leg in scenario.legs}
    checked = set()
    for number, product in enumerate(scenario.products):
        if product.legs in checked:
            continue
        checked.add(product.legs)
        place = ("products", number, "legs")
        _references("leg", (((*place, step), name) for step, name in enumerate(product.legs)), legs, legs)
        for step, (before, after) in enumerate(pairwise(legs[name] for name in product.legs), start=1):
            if before.destination != after.origin:
                raise ScenarioError(
                    (*place, step),
                    f"the legs don't connect: {before.id} lands at {before.destination} but {after.id} leaves from "
                    f"{after.origin}. List connecting legs in the order flown.",
                )


def _carriers(scenario: "Scenario") -> None:
    if scenario.airline is None:
        if scenario.rivals:
            raise ScenarioError(("rivals",), "rivals need an airline to sell against. Add 'airline', with its carrier.")
        return
    carriers = scenario.carriers()
    carrier_of = {leg.id: scenario.carrier_of(leg) for leg in scenario.legs}
    if scenario.airline not in {carrier_of[product.legs[0]] for product in scenario.products}:
        problem = f"no product has the carrier '{scenario.airline}'."
        mend = "Give it one." if scenario.airline in carriers else suggest(scenario.airline, carriers)
        raise ScenarioError(("airline",), f"{problem} {mend}")
    rivals = [carrier for carrier in carriers if carrier != scenario.airline]
    for name in scenario.rivals:
        if name == scenario.airline:
            raise ScenarioError(("rivals", name), f"{name} is the airline itself. Give its controllers with -c.")
        if name not in rivals:
            raise ScenarioError(("rivals", name), f"unknown carrier '{name}'. {suggest(name, rivals)}")
    for number, product in enumerate(scenario.products):
        first = product.legs[0]
        for step, leg in enumerate(product.legs):
            if carrier_of[leg] != carrier_of[first]:
                raise ScenarioError(
                    ("products", number, "legs", step),
                    f"{first} is {carrier_of[first]}'s but {leg} is {carrier_of[leg]}'s, and an itinerary stays within "
                    "one carrier. Remove the product, or give both legs one carrier.",
                )


def _times(scenario: "Scenario") -> None:
    horizon = scenario.horizon
    for number, before in enumerate(scenario.reviews):
        if not 0 < before <= horizon:
            problem = f"a review is a time before departure, above 0 and at most the horizon of {horizon:g}."
            raise ScenarioError(("reviews", number), problem)
    for name, shape in scenario.curves.items():
        _within_horizon(("curves", name), shape, horizon)
    if scenario.arrivals == "per-period":
        if horizon != int(horizon) or horizon > MAX_PERIODS:
            raise ScenarioError(
                ("horizon",), f"per-period arrivals need a whole number of periods up to {MAX_PERIODS:,}."
            )
        if scenario.uncertainty.network or scenario.uncertainty.market:
            raise ScenarioError(("uncertainty",), "uncertain demand needs 'arrivals: poisson'.")
        for number, segment in enumerate(scenario.segments):
            if segment.sd is not None:
                problem = "per-period arrivals have a variance of their own. Use 'arrivals: poisson', or remove 'sd'."
                raise ScenarioError(("segments", number, "sd"), problem)


def _deviations(scenario: "Scenario") -> None:
    for number, segment in enumerate(scenario.segments):
        mean = segment.customers(scenario.horizon)
        if segment.factor_variance(scenario.horizon) * mean > MAX_DISPERSION:
            raise ScenarioError(
                ("segments", number, "sd"),
                f"an sd of {segment.sd:g} is too large for a mean of {mean:g} customers. "
                "Check that it is a standard deviation for one departure, and not a variance.",
            )


def check_volume(scenario: "Scenario") -> None:
    """Check that the customers fit the kind of arrivals, and memory."""
    demand = [segment.customers(scenario.horizon) for segment in scenario.segments]
    forecast = sum(part * segment.forecast for part, segment in zip(demand, scenario.segments, strict=True))
    total = max(sum(demand), forecast * scenario.forecast)
    if total > MAX_CUSTOMERS:
        raise ScenarioError(
            ("segments", demand.index(max(demand))),
            f"{total:,.0f} customers a departure is above the limit of {MAX_CUSTOMERS:,}. "
            "Check that 'rate' is per time unit, or use 'demand' for the whole horizon.",
        )
    _deviations(scenario)
    if scenario.arrivals == "per-period":
        edges, rates = arrival_rates(scenario, scenario.shoppers(), deadlines=())
        totals = rates.sum(axis=1)
        if totals.max() > ONE_A_PERIOD:
            counted = ", with every passenger of a party counted" if scenario.has_parties() else ""
            raise ScenarioError(
                ("arrivals",),
                f"the segments' rates add up to {totals.max():.6g} in period {edges[totals.argmax()]:g}, "
                f"but per-period arrivals allow at most 1{counted}. Lower the rates, or use 'arrivals: poisson'.",
            )
