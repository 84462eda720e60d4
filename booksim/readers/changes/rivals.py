"""`airline` and `rivals` as changes move them, and the rivals that are left with no seats."""

from collections.abc import Collection, Mapping

from booksim.errors import InputError, some_of, suggest
from booksim.model.reactions import without_products
from booksim.model.schema.scenario import Scenario
from booksim.readers.changes.by_carrier import carriers_in, is_same, rows_of, spelt_as
from booksim.readers.changes.flags import OWN
from booksim.readers.document import Document


def hand_over(document: Document, airline: object) -> None:
    """Before a carrier becomes the airline, take it off the rivals."""
    rivals = document.data.get("rivals")
    if isinstance(rivals, dict):
        document.data["rivals"] = {name: spec for name, spec in rivals.items() if not is_same(name, airline)}


def set_rivals(document: Document, specs: Mapping[str, str]) -> None:
    """Give rivals their controllers, as --rival does."""
    rivals = document.data.get("rivals") or {}
    if not specs or not isinstance(rivals, dict):  # the second is refused later, with its place
        return
    document.data["rivals"] = {name: spec for name, spec in rivals.items() if name not in specs} | dict(specs)
    for name in specs:
        document.origins["rivals", name] = f"{document.source}, --rival {name}"


def keep_unnamed_legs_with(document: Document, former_airline: object) -> None:
    """Legs that name no carrier stay with the airline that they were written for, when a rival takes its place."""
    legs = rows_of(document.data, "legs")
    airline = document.data.get("airline")
    if not former_airline or is_same(airline, former_airline):
        return
    if any(is_same(leg.get("carrier"), airline) for leg in legs.values()):
        named = document.data["legs"] = list(document.data["legs"])
        for position, leg in legs.items():
            named[position] = leg if leg.get("carrier") else leg | {"carrier": former_airline}


def blank_carrier_warnings(document: Document) -> list[str]:
    """Of legs without a carrier, in a table that names both the airline and a rival in other rows."""
    airline = document.data.get("airline")
    legs = rows_of(document.data, "legs") if "legs" in document.readings else {}
    named = carriers_in(document.data | {"airline": None})
    blank = [position for position, leg in legs.items() if not leg.get("carrier")]
    if not blank or len(named) == 1 or not any(is_same(name, airline) for name in named):
        return []
    flights = some_of([str(legs[position].get("id")) for position in blank])
    return [
        f"{document.locate(('legs', blank[0]))}: the carrier is blank, so these flights count as {airline}'s: "
        f"{flights}. Fill in each one's carrier."
    ]


def fit_names_to_legs(document: Document, known: Collection[str], is_base: bool) -> None:
    """Spell `airline` and `rivals` as the legs do, and forget the `known` rivals that have no leg left.

    A base also forgets those that are not known, since a change may yet bring them.
    """
    data = document.data
    if not data.get("airline"):
        return
    data["airline"] = spelt_as(data["airline"], carriers_in(data | {"airline": None}))
    flying = carriers_in(data)
    if isinstance(data.get("rivals"), dict):
        rivals = {spelt_as(name, flying): spec for name, spec in data["rivals"].items()}
        gone = {name for name in rivals if name not in flying and (is_base or spelt_as(name, known) in known)}
        data["rivals"] = {name: spec for name, spec in rivals.items() if name not in gone}


def with_airline_named(factors: Mapping[str, float], airline: object) -> dict[str, float]:
    """Factors on fares, with the airline's name in place of OWN if it has one. Raises InputError."""
    named = [name for name in factors if name != OWN]
    if not airline:
        if named:
            raise InputError(
                f"--fares {named[0]}: all legs are one airline's. Give the scenario 'airline', or a plain factor."
            )
        return dict(factors)
    if OWN in factors and any(is_same(name, airline) for name in named):
        raise InputError(f"--fares: {airline} is the airline, and so has two factors. Keep one.")
    return {name or str(airline): factor for name, factor in factors.items()}


def check_repriced(factors: Mapping[str, float], known: Collection[str]) -> None:
    """Raises InputError for a factor on the fares of a carrier that is not known."""
    for name in factors:
        if name != OWN and spelt_as(name, known) not in known:
            raise InputError(f"--fares {name}: unknown carrier '{name}'. {suggest(name, known)}")


def seatless_rivals(scenario: Scenario) -> list[str]:
    """Those without a seat on any leg."""
    if scenario.airline is None:
        return []
    with_seats = {scenario.carrier_of(leg) for leg in scenario.legs if leg.capacity}
    return [name for name in scenario.rival_specs() if name not in with_seats]


def without_products_of(scenario: Scenario, carriers: Collection[str]) -> Scenario:
    """The scenario as if these carriers had listed no product. Their legs stay."""
    legs = {leg.id for leg in scenario.legs if scenario.carrier_of(leg) in carriers} if carriers else set()
    gone = {product.id for product in scenario.products if product.legs[0] in legs}
    if not gone:
        return scenario
    smaller = (without_products(segment, gone) for segment in scenario.segments)
    segments = tuple(segment for segment in smaller if segment)
    if not segments:
        raise InputError(f"{scenario.name}: customers consider only rivals that have no seats. Give those some seats.")
    products = tuple(product for product in scenario.products if product.id not in gone)
    return scenario.model_copy(update={"products": products, "segments": segments})
