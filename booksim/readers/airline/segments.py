"""The customers: a segment, with its choice model, for each row of the demand forecast."""

from operator import attrgetter
from typing import Any

from booksim.readers.airline.calibration import calibrate_no_purchase
from booksim.readers.airline.parts import CustomerType, Demand
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.airline.utilities import (
    ONLY_NEST,
    NestedUtilities,
    Yardsticks,
    costs_by_dislike,
    price_sensitivity,
    utilities_by_nest,
)

_SEGMENT_FIELDS = {"curve", "party", "cancel", "no_show", "forecast"}
"""What a segment takes from its customer type as it stands."""


def segment_id(demand: Demand) -> str:
    """The name of the segment that a row of demand becomes."""
    name = f"{demand.origin}-{demand.destination}:{demand.name}"
    return f"{demand.carrier}:{name}" if demand.carrier else name


def build_segment(
    demand: Demand,
    tastes: CustomerType,
    products: list[BuiltProduct],
    first_offer: list[BuiltProduct],
    yardsticks: Yardsticks,
) -> dict[str, Any]:
    """The segment in the scenario format.

    It chooses among `products`, and is calibrated on `first_offer`, which has set the `yardsticks`.
    """
    if tastes.budget is None:
        choice = _logit_choice(tastes, products, first_offer, yardsticks)
    else:
        choice = _budget_choice(tastes, products, demand.reference_fare or yardsticks.lowest_fare)
    traits = tastes.model_dump(include=_SEGMENT_FIELDS, exclude_defaults=True)
    return {"id": segment_id(demand), "choice": choice, **traits, **_volume(demand)}


def build_independent_segment(demand: Demand, products: list[BuiltProduct]) -> dict[str, Any] | None:
    """Customers who buy their class on any itinerary that has it open, or nothing. None if there is no such fare."""
    wanted = [product.id for product in products if product.suits(demand)]
    if not wanted:
        return None
    choice: dict[str, Any] = {"model": "list", "order": wanted}
    if len(wanted) > 1:
        choice = {"model": "mnl", "weights": dict.fromkeys(wanted, 1.0), "no_purchase": 0.0}
    return {"id": segment_id(demand), "choice": choice, **_volume(demand)}


def _volume(demand: Demand) -> dict[str, Any]:
    return demand.model_dump(include={"demand", "sd", "curve", "party"}, exclude_none=True)


def _budget_choice(tastes: CustomerType, products: list[BuiltProduct], reference_fare: float) -> dict[str, Any]:
    return {
        "model": "budget",
        "products": [product.id for product in products],
        "reference_fare": reference_fare,
        "budget": tastes.budget,
        "costs": costs_by_dislike(tastes, products),
        "spread": tastes.spread,
    }


def _logit_choice(
    tastes: CustomerType, products: list[BuiltProduct], first_offer: list[BuiltProduct], yardsticks: Yardsticks
) -> dict[str, Any]:
    nests = utilities_by_nest(tastes, products, yardsticks)
    first_nests = nests if products is first_offer else utilities_by_nest(tastes, first_offer, yardsticks)

    choice = _logit_model(tastes, nests)
    choice["no_purchase"] = calibrate_no_purchase(tastes, first_nests)
    if any(map(attrgetter("fare.price_range"), products)):
        choice["price_sensitivity"] = price_sensitivity(tastes, yardsticks)
    return choice


def _logit_model(tastes: CustomerType, nests: NestedUtilities) -> dict[str, Any]:
    if tastes.nests == "none":
        return {"model": "mnl", "utilities": nests[ONLY_NEST]}
    entries = [{"name": name, "scale": tastes.nest_scale, "utilities": utilities} for name, utilities in nests.items()]
    return {"model": "nested", "nests": entries}
