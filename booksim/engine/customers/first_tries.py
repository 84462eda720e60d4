"""What customers want at the listed fares, worked out once for all the controllers that keep to those."""

import math

import numpy as np

from booksim.engine.customers.arrivals import Customers
from booksim.engine.customers.choosing import Prices, draw_reluctance
from booksim.engine.customers.odds import NOTHING, UNKNOWN
from booksim.engine.customers.preferences import Preferences
from booksim.jit import allow_interrupt, inline, kernel, stretch
from booksim.model.arrays import Floats, Ints

CUSTOMERS_A_PAUSE = 256


def with_first_tries(customers: Customers, preferences: Preferences, fare: Floats, closes: Floats) -> Customers:
    """The same customers, none of them UNKNOWN. Only those who find their first try closed need be ranked again."""
    if not (preferences.first_choices.wanted == UNKNOWN).any():
        return customers
    customers = customers._replace(wanted=customers.wanted.copy(), first_try=customers.wanted.copy())
    reluctance = np.zeros(np.diff(preferences.tastes.option_start).max())
    prices = Prices(np.full(len(fare), -1.0), fare)
    _fill_first_tries(customers, preferences, prices, closes, reluctance)
    return customers


@kernel
def _fill_first_tries(
    customers: Customers, preferences: Preferences, prices: Prices, closes: Floats, reluctance: Floats
) -> None:
    tastes = preferences.tastes
    for who in range(len(customers.key)):
        if who % CUSTOMERS_A_PAUSE == 0:
            allow_interrupt()
        if customers.wanted[who] != UNKNOWN:
            continue
        segment = customers.segment[who]
        time = customers.time[who]
        to_walk_away = draw_reluctance(preferences, segment, customers.key[who], prices, reluctance)
        products = stretch(tastes.product, tastes.option_start[segment], tastes.option_start[segment + 1])
        wanted = first_try = _best(products, reluctance, to_walk_away)
        if wanted != NOTHING and time >= closes[np.uint64(wanted)]:
            for at in range(len(products)):
                reluctance[at] = reluctance[at] if time < closes[np.uint64(products[at])] else math.inf
            first_try = _best(products, reluctance, to_walk_away)
        customers.wanted[who] = wanted
        customers.first_try[who] = first_try


@inline
def _best(products: Ints, reluctance: Floats, to_walk_away: float) -> int:
    """The first product with the lowest reluctance, or NOTHING. It selects, since a branch can't be predicted."""
    best = NOTHING
    lowest = to_walk_away
    for at in range(len(products)):
        best = products[at] if reluctance[at] < lowest else best
        lowest = min(reluctance[at], lowest)
    return best
