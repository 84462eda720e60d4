"""Each cabin of a leg as a leg of its own, so that every planner and rule has seats, limits and prices by cabin.

Where cabins are sold jointly, such a leg stands for its cabin and all better ones together. A booking then takes a seat
from its own cabin's count and from that of each cabin below. Those counts hold exactly when upgrades can seat everyone.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from booksim.model.arrays import Flags, Ints, ints
from booksim.model.schema.cabins import cabin_id, cabin_ids, cabins_flown
from booksim.model.schema.parts import Leg, Product
from booksim.model.schema.scenario import Scenario

NO_CABIN = -1
USUAL_LOWEST = "Y"
"""The name for the seats of a leg without cabins, if no other leg has any."""


class CabinLeg(Leg):
    """One cabin of a leg that has several. Its `capacity` is what may be sold, and so may include better cabins."""

    leg_id: str
    cabin: str
    seats: int


def by_cabin(scenario: Scenario) -> Scenario:
    """The scenario with a leg for each cabin, best first, and each product on those whose seats it takes.

    One that has no leg with several cabins comes back as it is.
    """
    if not scenario.has_cabins():
        return scenario
    is_joint = scenario.cabin_sales == "joint"
    legs = tuple(cabin for leg in scenario.legs for cabin in _cabin_legs(leg, is_joint))
    leg_of_id = {leg.id: leg for leg in scenario.legs}
    routes: dict[tuple[tuple[str, ...], str | None], tuple[str, ...]] = {}

    def on_cabins(product: Product) -> Product:
        key = (product.legs, product.cabin)
        if key not in routes:
            routes[key] = tuple(_seats_taken([leg_of_id[leg] for leg in product.legs], product.cabin, is_joint))
        return product.model_copy(update={"legs": routes[key]})

    return scenario.model_copy(update={"legs": legs, "products": tuple(map(on_cabins, scenario.products))})


def _cabin_legs(leg: Leg, is_joint: bool) -> Iterator[Leg]:
    if len(leg.cabins) <= 1:
        yield leg
        return
    seats_from_the_top = 0
    for cabin, seats in leg.cabins:
        seats_from_the_top += seats
        own = {"id": cabin_id(leg, cabin), "capacity": seats_from_the_top if is_joint else seats, "cabins": ()}
        fields: dict[str, Any] = dict(leg) | own
        yield CabinLeg.model_construct(**fields, leg_id=leg.id, cabin=cabin, seats=seats)


def own_cabins(route: Sequence[Leg], cabin: str | None) -> list[str]:
    """By leg of a route as written, the id of the cabin in which a product of `cabin` sits."""
    flown = cabins_flown(cabin, [list(dict(leg.cabins)) for leg in route])
    return [cabin_id(leg, name) for leg, name in zip(route, flown, strict=True)]


def _seats_taken(route: Sequence[Leg], cabin: str | None, is_joint: bool) -> Iterator[str]:
    for leg, own in zip(route, own_cabins(route, cabin), strict=True):
        ids = cabin_ids(leg)
        yield from ids[ids.index(own) :] if is_joint else [own]


def with_cabins(names: Iterable[str], legs: Iterable[Leg]) -> list[str]:
    """Names of legs, each followed by the ids of its cabins if it has several."""
    ids = {leg.id: cabin_ids(leg) for leg in legs}
    return list(dict.fromkeys(own for name in names for own in (name, *ids.get(name, ()))))


class Cabins:
    """How a problem's legs are cabins of the legs as written.

    Attributes:
        whole_ids: The ids of the legs as written.
        whole: By leg, the number of the leg as written.
        seats: By leg, the seats in that cabin alone.
        better: By leg, the next better cabin of the same flight, or NO_CABIN.
        is_own: By entry of the products' routes, whether the product sits there. With joint sales, its other entries
            are the cabins below.
        own: By entry, the cabin in which the product sits on that flight.
    """

    def __init__(self, legs: Sequence[Leg], route_start: Ints, route: Ints) -> None:
        """`legs` are those of `by_cabin`, and the routes are its products'."""
        self._legs = legs
        self._route_start = route_start
        whole_ids = [leg.leg_id if isinstance(leg, CabinLeg) else leg.id for leg in legs]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(whole_ids))}
        self.whole_ids = list(numbers)
        self.whole = ints(numbers[name] for name in whole_ids)
        self.seats = ints(leg.seats if isinstance(leg, CabinLeg) else leg.capacity for leg in legs)
        self.better: Ints = np.where(_starts_a_run(self.whole), NO_CABIN, np.arange(len(legs)) - 1)
        self.is_own = _starts_a_run(self.whole[route])
        self.is_own[route_start[:-1]] = True
        self.own: Ints = route[self.is_own][np.cumsum(self.is_own) - 1]

    @property
    def are_several(self) -> bool:
        """Whether some leg as written has more than one."""
        return len(self.whole) > len(self.whole_ids)

    def seat(self, empty: Ints, cabin: int, party: int) -> dict[int, int]:
        """Take a party's seats off `empty`, in its cabin and then the nearest better ones. Return them by cabin."""
        taken = {}
        while party > 0:
            if seated := min(party, int(empty[cabin])):
                taken[cabin] = seated
            empty[cabin] -= seated
            party -= seated
            cabin = int(self.better[cabin])
        return taken

    @cached_property
    def last(self) -> Ints:
        """By leg as written, its lowest cabin."""
        return np.cumsum(np.bincount(self.whole)) - 1

    @cached_property
    def names(self) -> list[str]:
        """By leg, its cabin's name. A leg without cabins counts as the commonest lowest one."""
        lowest = Counter(leg.cabin for at in self.last.tolist() if isinstance(leg := self._legs[at], CabinLeg))
        unnamed = max(lowest, key=lowest.__getitem__, default=USUAL_LOWEST)
        return [leg.cabin if isinstance(leg, CabinLeg) else next(iter(dict(leg.cabins)), unnamed) for leg in self._legs]

    @cached_property
    def itinerary(self) -> Ints:
        """By product, a number shared by those on the same flights, whatever their cabins."""
        numbers: dict[bytes, int] = {}
        routes = np.split(self.whole[self.own][self.is_own], self.own_route_start[1:-1])
        return ints(numbers.setdefault(flights.tobytes(), len(numbers)) for flights in routes)

    @cached_property
    def own_route_start(self) -> Ints:
        """Where each product begins among the entries that are its own."""
        own_before: Ints = np.concatenate([[0], np.cumsum(self.is_own)])
        return own_before[self._route_start]


def _starts_a_run(numbers: Ints) -> Flags:
    """Which differ from the one before."""
    return np.concatenate([[True], numbers[1:] != numbers[:-1]])
