"""The customers: a segment, with its choice model, for each row of the demand forecast."""

from typing import Any

from booksim.readers.airline.calibration import calibrate_no_purchase
from booksim.readers.airline.parts import CustomerType, Demand
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.airline.utilities import (
    ONLY_NEST,
    NestedUtilities,
    price_sensitivity,
    utilities_by_nest,
    yardsticks_of,
)

_SEGMENT_FIELDS = {"curve", "cancel", "no_show", "forecast"}
"""What a segment takes from its customer type as it stands."""


def build_segment(demand: Demand, tastes: CustomerType, products: list[BuiltProduct]) -> dict[str, Any]:
    """The segment in the scenario format. `products` are those of its trip."""
    yardsticks = yardsticks_of(products)
    nests = utilities_by_nest(tastes, products, yardsticks)

    choice = _logit_model(tastes, nests)
    choice["no_purchase"] = calibrate_no_purchase(tastes, nests)
    if any(product.fare.price_range for product in products):
        choice["price_sensitivity"] = price_sensitivity(tastes, yardsticks)

    segment_id = f"{demand.origin}-{demand.destination}:{demand.type}"
    traits = tastes.model_dump(include=_SEGMENT_FIELDS, exclude_defaults=True)
    return {"id": segment_id, "demand": demand.demand, "choice": choice, **traits}


def _logit_model(tastes: CustomerType, nests: NestedUtilities) -> dict[str, Any]:
    if tastes.nests == "none":
        return {"model": "mnl", "utilities": nests[ONLY_NEST]}
    entries = [{"name": name, "scale": tastes.nest_scale, "utilities": utilities} for name, utilities in nests.items()]
    return {"model": "nested", "nests": entries}
