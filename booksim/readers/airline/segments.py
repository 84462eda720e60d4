"""The customers: a segment, with its choice model, for each row of the demand forecast."""

from functools import cached_property
from operator import attrgetter
from typing import Any

from booksim.readers.airline.calibration import calibrate_no_purchase
from booksim.readers.airline.parts import CustomerType, Demand, Trip
from booksim.readers.airline.products import BuiltProduct, ProductsByTrip
from booksim.readers.airline.utilities import (
    ONLY_NEST,
    NestedUtilities,
    Utilities,
    costs_by_dislike,
    price_sensitivity,
    yardsticks_of,
)

_SEGMENT_FIELDS = {"curve", "party", "cancel", "no_show", "forecast"}
"""What a segment takes from its customer type as it stands."""


def segment_id(demand: Demand) -> str:
    """The name of the segment that a row of demand becomes."""
    name = f"{demand.origin}-{demand.destination}:{demand.name}"
    return f"{demand.carrier}:{name}" if demand.carrier else name


class SegmentBuilder:
    """Builds the segments of customers who choose among `products`, and are calibrated on `first_offer`.

    Attributes:
        yardsticks: By trip, those that the first offer has set.
    """

    def __init__(self, products: ProductsByTrip, first_offer: ProductsByTrip) -> None:
        self._products = products
        self._changed = {trip: first_offer[trip] for trip in products if first_offer[trip] is not products[trip]}
        """The first offer, of the trips for which that is not today's."""
        self._traits: dict[str, dict[str, Any]] = {}
        """By customer type."""
        self.yardsticks = {trip: yardsticks_of(of_trip) for trip, of_trip in first_offer.items()}

    def build(self, demand: Demand, tastes: CustomerType) -> dict[str, Any]:
        """The segment in the scenario format."""
        trip = demand.trip
        if tastes.budget is None:
            choice = self._logit_choice(tastes, trip)
        else:
            reference_fare = demand.reference_fare or self.yardsticks[trip].lowest_fare
            choice = _budget_choice(tastes, self._products[trip], reference_fare)
        if demand.name not in self._traits:
            self._traits[demand.name] = tastes.model_dump(include=_SEGMENT_FIELDS, exclude_defaults=True)
        return {"id": segment_id(demand), "choice": choice, **self._traits[demand.name], **_volume(demand)}

    @cached_property
    def _utilities(self) -> Utilities:
        return Utilities(self._products, self.yardsticks)

    @cached_property
    def _first_utilities(self) -> Utilities:
        return Utilities(self._changed, self.yardsticks)

    def _logit_choice(self, tastes: CustomerType, trip: Trip) -> dict[str, Any]:
        nests = self._utilities.by_nest(tastes, trip)
        first_nests = self._first_utilities.by_nest(tastes, trip) if trip in self._changed else nests

        choice = _logit_model(tastes, nests)
        choice["no_purchase"] = calibrate_no_purchase(tastes, first_nests)
        if any(map(attrgetter("fare.price_range"), self._products[trip])):
            choice["price_sensitivity"] = price_sensitivity(tastes, self.yardsticks[trip])
        return choice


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


def _logit_model(tastes: CustomerType, nests: NestedUtilities) -> dict[str, Any]:
    if tastes.nests == "none":
        return {"model": "mnl", "utilities": nests[ONLY_NEST]}
    entries = [{"name": name, "scale": tastes.nest_scale, "utilities": utilities} for name, utilities in nests.items()]
    return {"model": "nested", "nests": entries}
