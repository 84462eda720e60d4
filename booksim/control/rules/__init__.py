"""Availability rules: what most controllers' plans come down to.

A rule is an immutable tuple of arrays. Its `offer` method, and its `sold` method if it has one, are compiled into both
engines. `offer` closes products among those flagged in `inventory.work.offered`, where the engine has set all that can
be sold in the shopper's market. Whatever a rule must remember within a replication goes in `inventory.memory`.

A rule may also have `allows`, which says that `offer` would leave one product open. The compiled engine then skips
`offer` for a party of one who wants that product most. It also skips customers who would buy nothing, so a call to
`offer` must not change what later calls do.

Its `check_with` raises RuleError unless those methods can run on the inspector's problem within their arrays' bounds.
"""

from collections.abc import Callable
from typing import Any, get_args

from numba.extending import overload

from booksim.control.rules.allocations import Allocations
from booksim.control.rules.backup import BackupSeats
from booksim.control.rules.booking_limits import BookingLimits
from booksim.control.rules.checks.own_methods import allows_is_outdated, guarded, is_own
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.control.rules.inventory import AllOpen, Inventory
from booksim.control.rules.nested_limits import NestedLimits
from booksim.control.rules.network_values import NetworkValues
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.control.rules.raised_prices import RaisedPrices
from booksim.control.rules.seat_prices import BestOffer, BidPrices
from booksim.jit import INLINE
from booksim.model.network import Network

__all__ = [
    "REASONS",
    "RULE_CLASSES",
    "AllOpen",
    "Inventory",
    "Rule",
    "apply_rule",
    "note_sale",
    "reason_of",
    "surely_open",
]

Rule = (
    AllOpen
    | Allocations
    | BackupSeats
    | BestOffer
    | BidPrices
    | BookingLimits
    | CoupledPrices
    | NestedLimits
    | NetworkValues
    | RaisedPrices
    | OfferSchedule
)
RULE_CLASSES: tuple[type[Rule], ...] = get_args(Rule)

REASONS: dict[type, str] = {
    AllOpen: "controller",
    Allocations: "limit",
    BackupSeats: "limit",
    BestOffer: "price",
    BidPrices: "price",
    BookingLimits: "limit",
    CoupledPrices: "price",
    NestedLimits: "limit",
    NetworkValues: "price",
    RaisedPrices: "price",
    OfferSchedule: "timetable",
}
"""The word in the log for a product that each rule has closed."""


def reason_of(kind: type) -> str:
    """The word in the log for a product that a rule of this class, or of a subclass, has closed."""
    return "controller" if is_own(kind, "offer") else next(REASONS[base] for base in kind.__mro__ if base in REASONS)


def apply_rule(rule: Rule, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
    """Within a kernel, call the rule's `offer`."""
    raise TypeError("apply_rule runs only inside a kernel")


def note_sale(rule: Rule, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
    """Within a kernel, tell the rule of a booking or a cancellation: the party's size, or minus that."""
    raise TypeError("note_sale runs only inside a kernel")


def surely_open(rule: Rule, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
    """Within a kernel, call the rule's `allows`."""
    raise TypeError("surely_open runs only inside a kernel")


def _absent(self: Rule, network: Network, inventory: Inventory, product: int, segment: int, value: float) -> bool:
    return False


def _dispatch(stub: Callable[..., Any], method: str) -> None:
    vars(stub)["rule_method"] = method

    def choose(self: Any, network: Any, inventory: Any, subject: Any, segment: Any, value: Any) -> Any:
        kind = self.instance_class
        if not hasattr(kind, method) or (method == "allows" and allows_is_outdated(kind)):
            return _absent
        return guarded(getattr(kind, method), method) if is_own(kind, method) else getattr(kind, method)

    overload(stub, jit_options=INLINE, strict=False)(choose)


_dispatch(apply_rule, "offer")
_dispatch(note_sale, "sold")
_dispatch(surely_open, "allows")
