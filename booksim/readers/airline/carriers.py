"""Faults in the carriers that an airline's tables name, and warnings of those that sell nothing."""

from collections import Counter
from collections.abc import Collection, Iterator

from booksim.errors import some_of, suggest
from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.airline.parts import Airline
from booksim.readers.airline.products import ProductsByTrip
from booksim.readers.airline.timetable.flights import Flight
from booksim.readers.cells.words import folded


def carriers_of(airline: Airline) -> set[str]:
    """The airline, and all that the timetable names, whether or not they fly on the scenario's date."""
    return {name for name in (airline.airline, *(leg.carrier for leg in airline.legs)) if name}


def check_carrier_names(airline: Airline, earlier: Collection[str]) -> None:
    """Refuse a carrier that has no row in the timetable, and had none `earlier`, before a change."""
    if airline.airline is None:
        return
    known = carriers_of(airline).union(earlier)
    for place, name in _mentions(airline):
        if name is None or name in known:
            continue
        if not any(leg.carrier for leg in airline.legs):
            problem = (
                f"no leg names a carrier, so all are {airline.airline}'s, but '{place[0]}' has the carrier '{name}'. "
                "Give the legs a column 'carrier', or correct that name."
            )
            raise ScenarioError(("legs",), problem)
        raise ScenarioError(place, f"unknown carrier '{name}', which no leg has. {suggest(name, sorted(known))}")


def _mentions(airline: Airline) -> Iterator[tuple[Place, str | None]]:
    for row, fare in enumerate(airline.fares):
        yield ("fares", row, "carrier"), fare.carrier
        yield from ((("fares", row, "not_for"), name) for name in fare.not_for)
    for row, demand in enumerate(airline.demand):
        yield ("demand", row, "carrier"), demand.carrier
    for key in airline.classes:
        yield ("classes", key), airline.carrier_and_class(key)[0]
    for type_name, tastes in airline.customer_types.items():
        yield from ((("customer_types", type_name, "prefers", name), name) for name in tastes.prefers)


def check_demand_for_carriers(airline: Airline) -> None:
    """Refuse a row of demand whose carrier could not be heeded."""
    for row, demand in enumerate(airline.demand):
        place = ("demand", row, "carrier")
        if demand.carrier and airline.airline is None:
            problem = (
                f"all legs are one airline's. Remove the carrier, or give the scenario 'airline: {demand.carrier}'."
            )
            raise ScenarioError(place, problem)
        if demand.carrier and demand.type:
            raise ScenarioError(
                place,
                "customers of a type choose among all carriers. Give the whole market's demand without a carrier; "
                f"to favour one, give the type 'prefers: {{{demand.carrier}: 0.3}}'.",
            )


def carrier_warnings(airline: Airline, flights: list[Flight], products: ProductsByTrip) -> list[str]:
    """Of rivals that have nothing to sell or look misspelt, and of what has no effect without `airline`."""
    if airline.airline is None:
        given = {
            "prefers": any(tastes.prefers for tastes in airline.customer_types.values()),
            "not_for": any(fare.not_for for fare in airline.fares),
        }
        return [f"'{key}' has no effect without 'airline', since nobody competes." for key in given if given[key]]
    selling = {product.itinerary.seller for of_trip in products.values() for product in of_trip}
    flying = dict.fromkeys(flight.seller for flight in flights if flight.day == 0)
    warnings = []
    if idle := [seller for seller in flying if seller and seller not in selling]:
        warnings.append(
            f"These carriers have no fare for any trip that they fly, and so sell nothing: {some_of(idle)}. "
            "A fare with no carrier holds for all."
        )
    uses = Counter(folded(seller) for seller in flying if seller)
    if alike := [f"'{seller}'" for seller in flying if seller and uses[folded(seller)] > 1]:
        warnings.append(f"These carriers compete, but look alike: {some_of(alike)}. If they are one, spell it one way.")
    return warnings
