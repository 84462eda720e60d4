"""Each airline's rule, compiled by itself. The engines call it by its address, and so are compiled once for all rules.

Each airline's inventory is a view of its own part of the whole, so its rule sees only its own seats and sales.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules import RULE_CLASSES, AllOpen, Inventory, Rule, apply_rule, note_sale, surely_open
from booksim.control.rules.checks.own_methods import allows_is_outdated
from booksim.control.rules.inventory import flag_sellable
from booksim.engine.sellers.airline import Airline
from booksim.jit import Reference, entry_of, kernel
from booksim.model.arrays import Ints
from booksim.model.network import Network
from booksim.optimize.offer_sets.gains import workspace

ABSENT = 0
"""In place of the address of a method that the rule lacks."""
ALWAYS = 1
"""In place of that of an `allows` that is always true."""


class Addresses(NamedTuple):
    """By airline: where to find its rule's three methods, and its desk."""

    offer: Ints
    allows: Ints
    sold: Ints
    desk: Ints


class Desk(NamedTuple):
    """All that one airline's rule works on."""

    rule: Rule
    network: Network
    inventory: Inventory


@kernel
def _offer(desk: Desk, market: int, segment: int, time: float) -> bool:
    flag_sellable(desk.network, desk.inventory, market, time)
    apply_rule(desk.rule, desk.network, desk.inventory, market, segment, time)
    return bool(market >= 0)


@kernel
def _allows(desk: Desk, product: int, segment: int, time: float) -> bool:
    return bool(surely_open(desk.rule, desk.network, desk.inventory, product, segment, time))


@kernel
def _sold(desk: Desk, product: int, segment: int, change: float) -> bool:
    note_sale(desk.rule, desk.network, desk.inventory, product, segment, int(change))
    return bool(product >= 0)


_methods: dict[int, tuple[int, int, int]] = {}


def install(addresses: Addresses, airline: int, desk: Desk, before: Reference | None = None) -> Reference:
    """Write an airline's addresses. They hold for as long as the result is kept.

    The rule is compiled if need be, and raises whatever Numba does if that fails.
    """
    rule_class: type = type(desk.rule)
    if rule_class not in RULE_CLASSES:
        desk = _desk_class_for(rule_class)(*desk)
    reference = Reference(desk, like=before)
    methods = _methods.get(reference.type_number)
    if methods is None:
        methods = _methods[reference.type_number] = _compiled(rule_class, reference.numba_type)
    if before is None or before.type_number != reference.type_number:
        addresses.offer[airline], addresses.allows[airline], addresses.sold[airline] = methods
    addresses.desk[airline] = reference
    return reference


@functools.cache
def _desk_class_for(rule: type) -> type[Desk]:
    """A class for one plug-in's rule alone. Compiled code is found by a desk's class, but by its parts' names only.

    A notebook or a cluster's worker may meet several rules of one name, as their plug-in is edited.
    """
    return type(Desk.__name__, (Desk,), {"__module__": rule.__module__})


def _compiled(rule: type, kind: Any) -> tuple[int, int, int]:
    if rule is AllOpen:
        return entry_of(_offer, kind), ALWAYS, ABSENT
    has_allows = hasattr(rule, "allows") and not allows_is_outdated(rule)
    return (
        entry_of(_offer, kind),
        entry_of(_allows, kind) if has_allows else ABSENT,
        entry_of(_sold, kind) if hasattr(rule, "sold") else ABSENT,
    )


def own_inventory(whole: Inventory, airline: Airline) -> Inventory:
    """An airline's view of the inventory, with scratch arrays of its own and no memory yet."""
    legs = airline.carrier.legs
    products = airline.carrier.products
    work = workspace(airline.problem)._replace(margin=whole.work.margin[products], offered=whole.work.offered[products])
    return Inventory(
        seats=whole.seats[legs],
        held=whole.held[products],
        full_legs=whole.full_legs[products],
        price=whole.price[products],
        seat_price=whole.seat_price[legs],
        memory=np.zeros(0),
        work=work,
        party=whole.party,
    )
