"""Sell each fare only where its cabin is, and note the cabin in which it flies on each leg."""

from collections.abc import Iterable
from typing import Any

from booksim.errors import some_of
from booksim.model.schema.cabins import cabins_flown, has_cabin, lowest_cabins
from booksim.readers.airline.parts import Airline
from booksim.readers.airline.products import BuiltProduct, ProductsByTrip


def in_cabins(products: ProductsByTrip, legs: Iterable[dict[str, Any]], lowest: str | None) -> ProductsByTrip:
    """The products whose cabin is on one of their legs. A leg without cabins counts as the cabin `lowest`."""
    layouts = {leg["id"]: list(leg["capacity"]) if isinstance(leg["capacity"], dict) else [] for leg in legs}
    if lowest is None and not any(layouts.values()):
        return products
    last_cabins = {*lowest_cabins(layouts.values()), *filter(None, [lowest])}

    def seated(product: BuiltProduct) -> BuiltProduct | None:
        route = [layouts[leg] for leg in product.itinerary.leg_ids]
        cabin = product.fare.cabin
        if cabin is not None and not has_cabin(cabin, route, last_cabins):
            return None
        flown = cabins_flown(cabin, route)
        fare = product.fare if cabin in flown else product.fare.model_copy(update={"cabin": None})
        return product._replace(fare=fare, cabins=tuple(name or lowest for name in flown))

    on_sale = {trip: list(filter(None, map(seated, of_trip))) for trip, of_trip in products.items()}
    return {trip: of_trip for trip, of_trip in on_sale.items() if of_trip}


def cabin_warnings(
    airline: Airline, legs: Iterable[dict[str, Any]], built: ProductsByTrip, on_sale: ProductsByTrip
) -> list[str]:
    """Of fares that `in_cabins` has left without a flight, and of cabins that nobody can book or would pay for."""
    unsold = []
    for trip, products in built.items():
        if len(on_sale.get(trip, ())) == len(products):
            continue
        sold_rows = {product.fare_row for product in on_sale.get(trip, ())}
        unsold += [f"{'-'.join(trip)} {own.fare.fare_class}" for own in products if own.fare_row not in sold_rows]
    warnings = []
    if unsold:
        names = some_of(list(dict.fromkeys(unsold)))
        warnings.append(f"These fares are not sold, since no flight of their trip has their cabin: {names}.")
    flown = {cabin for products in on_sale.values() for product in products for cabin in product.cabins}
    layouts = [leg["capacity"] for leg in legs if isinstance(leg["capacity"], dict)]
    fareless = list(dict.fromkeys(cabin for layout in layouts for cabin in layout if cabin not in flown))
    if fareless:
        warnings.append(
            f"No fare is in cabin {some_of(fareless)}, so nobody can book it. Fill in a column 'cabin' in the fares, "
            f"or give a class its cabin under 'classes', as C: {{cabin: {fareless[0]}}}."
        )
    types = airline.customer_types.values()
    if len(flown) > 1 and types and not any(tastes.cabins for tastes in types):
        warnings.append(
            "No customer type tells the cabins apart, so a better one sells only as a dearer fare would. "
            "Give a type a dislike of the lower one, as cabins: {Y: 1.5}."
        )
    return warnings
