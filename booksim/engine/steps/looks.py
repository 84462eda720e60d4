"""Looking at what is open, for the record. A look changes nothing but the ledger and the rule's scratch arrays.

Rules answer only when they are asked, so a change is known to lie between two looks at its market. It is dated midway.
"""

import math
from typing import NamedTuple

from booksim.control.rules import Inventory
from booksim.control.rules.inventory import is_on_sale
from booksim.engine.steps.asking import ask_for_offers
from booksim.engine.world import World
from booksim.jit import allow_interrupt, inline, routine
from booksim.learning.sales import CLOSED, Changes
from booksim.model.arrays import Flags, Floats, Ints
from booksim.model.network import products_of_market

NEXT_LOOK, CHANGES_SEEN = range(2)
"""The parts of `Ledger.counts`."""
NO_SHOPPER = -1
UNSEEN = -2.0
"""In place of a price: the controller answers in Python, and no shopper has asked it yet."""
ONE_MOMENT = 1e-12
"""Two looks this close, as a share of their time, are just before a moment and at it. A change is dated at it."""


class Ledger(NamedTuple):
    """The record of one replication, and what the looks need. Markets and products are those of the `Marketplace`."""

    grid: Floats
    """Rising times at which to look at every market, and then infinity."""
    shopper: Ints
    """By market: the segment that a look is made for, or NO_SHOPPER. A rule is never asked about such a market."""
    fare: Floats
    is_answered: Flags
    """By product: whether its controller has an `offer` in Python, which only a shopper may call."""
    horizon: float
    period: float
    """How long a shopper's visit lasts: 1 with per-period arrivals, and otherwise 0."""

    looked_at: Floats
    """By market: the time of its last look."""
    asking: Floats
    """By product: its price at the last look, CLOSED or UNSEEN."""
    changes: Changes
    """Room for them. Any more are only counted."""
    counts: Ints


@inline
def is_due(ledger: Ledger, time: float) -> bool:
    """Whether the grid has a look before `time` that is yet to be taken."""
    return bool(ledger.grid[ledger.counts[NEXT_LOOK]] < time)


@inline
def catch_up(world: World, ledger: Ledger, time: float) -> None:
    """Take the grid's looks before `time`. Call it before anything changes the seats or the rule."""
    while is_due(ledger, time):
        allow_interrupt()
        _look(world, ledger, (0, len(ledger.shopper)), ledger.grid[ledger.counts[NEXT_LOOK]])
        ledger.counts[NEXT_LOOK] += 1


@inline
def note_offer(world: World, ledger: Ledger, market: int, time: float) -> None:
    """Take what a shopper has just been shown as a look."""
    date = _date_of_changes(ledger, market, time)
    for product in products_of_market(world.marketplace.network, market):
        _note(ledger, product, _price_shown(world.inventory, ledger, product), date)


@inline
def look_after_sale(world: World, ledger: Ledger, market: int) -> None:
    """Look at the market in which a buyer's offer has just been noted, as they leave it."""
    time = ledger.looked_at[market] + ledger.period
    if time < ledger.horizon:
        _look(world, ledger, (market, market + 1), time)


@routine
def _look(world: World, ledger: Ledger, markets: tuple[int, int], time: float) -> None:
    """Note what a party of one would be shown, from the first of `markets` up to the second."""
    network = world.marketplace.network
    inventory = world.inventory
    inventory.party[0] = 1
    for market in range(markets[0], markets[1]):
        if ledger.shopper[market] == NO_SHOPPER:
            continue
        ask_for_offers(world, ledger.shopper[market], time)
        date = _date_of_changes(ledger, market, time)
        for product in products_of_market(network, market):
            if not ledger.is_answered[product]:
                _note(ledger, product, _price_shown(inventory, ledger, product), date)
            elif ledger.asking[product] != UNSEEN and not is_on_sale(network, inventory, product, time):
                _note(ledger, product, CLOSED, date)


@inline
def _price_shown(inventory: Inventory, ledger: Ledger, product: int) -> float:
    if not inventory.work.offered[product]:
        return CLOSED
    price: float = inventory.price[product] if inventory.price[product] >= 0 else ledger.fare[product]
    return price


@inline
def _date_of_changes(ledger: Ledger, market: int, time: float) -> float:
    """The date for whatever a look at `time` finds changed. That look becomes the market's last."""
    last: float = ledger.looked_at[market]
    ledger.looked_at[market] = time
    if time - last <= ONE_MOMENT * time:
        return time
    midway = (last + time) / 2
    return float(math.ceil(midway)) if ledger.period > 0 else midway


@inline
def _note(ledger: Ledger, product: int, price: float, date: float) -> None:
    """The first answer of a controller in Python is taken to have held since sales opened."""
    if price == ledger.asking[product]:
        return
    at = ledger.counts[CHANGES_SEEN]
    if at < len(ledger.changes.product):
        ledger.changes.product[at] = product
        ledger.changes.time[at] = 0.0 if ledger.asking[product] == UNSEEN else date
        ledger.changes.price[at] = price
    ledger.counts[CHANGES_SEEN] += 1
    ledger.asking[product] = price
