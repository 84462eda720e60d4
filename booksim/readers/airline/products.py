"""The supply: a product for each fare on each itinerary of its trip. Nothing here knows of customers."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from booksim.readers.airline.fare_sheet import FareSheets
from booksim.readers.airline.parts import Demand, Fare, Trip
from booksim.readers.airline.timetable.itineraries import Itinerary

_PRODUCT_FIELDS = ("advance_purchase", "refund", "no_show_refund", "cabin", "fare_class", "fare", "price_range")
"""What a product takes from its fare. Restrictions are not among them: they act only through utilities."""


class BuiltProduct(NamedTuple):
    """One fare on one itinerary."""

    id: str
    itinerary_id: str
    itinerary: Itinerary
    fare: Fare
    fare_row: int
    cabins: tuple[str | None, ...] = ()
    """By leg, the cabin in which it flies. It is empty if the airline has no cabins."""

    def suits(self, demand: Demand) -> bool:
        """Whether it has the class and the carrier that a row of its trip's demand asks for, if that asks for any."""
        return demand.fare_class in (None, self.fare.fare_class) and demand.carrier in (None, self.itinerary.seller)


ProductsByTrip = dict[Trip, list[BuiltProduct]]


def build_products(itineraries: dict[Trip, list[Itinerary]], fares: FareSheets) -> ProductsByTrip:
    """The products of each trip for which some seller has both fares and itineraries."""
    selling = {itinerary.seller for of_trip in itineraries.values() for itinerary in of_trip}
    trips = dict.fromkeys(trip for seller in fares if seller in selling for trip in fares[seller])
    products = {trip: _products_of_trip(itineraries[trip], fares) for trip in trips if trip in itineraries}
    return {trip: of_trip for trip, of_trip in products.items() if of_trip}


def by_itinerary(products: list[BuiltProduct]) -> Iterator[tuple[Itinerary, list[BuiltProduct]]]:
    """Each itinerary with its products, which stand in a row."""
    for _, group in groupby(products, lambda product: id(product.itinerary)):  # comparing them would compare each leg
        on_itinerary = list(group)
        yield on_itinerary[0].itinerary, on_itinerary


def product_entries(products: list[BuiltProduct]) -> list[dict[str, Any]]:
    """One trip's products in the scenario format."""
    fares = {id(product.fare): product.fare for product in products}  # which its itineraries share
    terms = {key: _terms_of(fare) for key, fare in fares.items()}
    entries = []
    for itinerary, on_itinerary in by_itinerary(products):
        legs = itinerary.leg_ids
        entries += [{"id": product.id, "legs": legs.copy(), **terms[id(product.fare)]} for product in on_itinerary]
    return entries


def _terms_of(fare: Fare) -> dict[str, Any]:
    given = vars(fare)
    return {key: given[key] for key in _PRODUCT_FIELDS if given[key] is not None}


def _products_of_trip(itineraries: list[Itinerary], fares: FareSheets) -> list[BuiltProduct]:
    """By time of departure, then in the order of the fare sheet."""
    products = []
    for itinerary in sorted(itineraries, key=lambda itinerary: itinerary.local_departure):
        itinerary_id = "+".join(itinerary.leg_ids)
        for row, fare in fares[itinerary.seller].get(itinerary.trip, {}).items():
            product_id = f"{itinerary_id}:{fare.fare_class}"
            products.append(BuiltProduct(product_id, itinerary_id, itinerary, fare, row))
    return products
