"""A customer's private ranking, and the choice that follows from it.

Each option gets a reluctance, and lower is better. A customer buys the open option with the lowest, unless that is
above their reluctance to walk away. For logit it is an exponential draw over the weight, which orders options as
ln(weight) plus a Gumbel draw does. For nested logit it is minus the utility, and for a list the position.
"""

import math

import numpy as np

from booksim.engine.customers.arrivals import FIRST_TASTE, NOTHING
from booksim.engine.customers.randomness import exponential, uniform
from booksim.jit import inline, kernel, routine
from booksim.model.arrays import Flags, Floats
from booksim.model.tastes import LIST, LOGIT, Tastes


@inline
def _race_time(tastes: Tastes, first: int, at: int, key: np.uint64) -> float:
    time: float = exponential(key, FIRST_TASTE + 1 + at) / tastes.weight[np.uint64(first + at)]
    return time


@inline
def _walk_away_time(tastes: Tastes, segment: int, key: np.uint64) -> float:
    time: float = exponential(key, FIRST_TASTE) * tastes.nest_weight[tastes.nest_start[segment]]
    return time / float(tastes.outside_weight[segment])


@inline
def second_choice(tastes: Tastes, segment: int, key: np.uint64, offered: Flags) -> int:
    """What a logit customer buys when their known first choice is closed. Only open options need be drawn."""
    first, bought, lowest = tastes.option_start[segment], NOTHING, math.inf
    for at in range(tastes.option_start[segment + 1] - first):
        product = tastes.product[np.uint64(first + at)]
        if offered[np.uint64(product)]:
            time = _race_time(tastes, first, at, key)
            bought, lowest = product if time < lowest else bought, min(time, lowest)
    return bought if bought >= 0 and lowest < _walk_away_time(tastes, segment, key) else NOTHING


@inline
def draw_reluctance(tastes: Tastes, segment: int, key: np.uint64, wanted: int, reluctance: Floats) -> float:
    """Write the reluctance for each of the segment's options, from 0 on, and return that for walking away."""
    first, size = tastes.option_start[segment], tastes.option_start[segment + 1] - tastes.option_start[segment]
    if tastes.kind[segment] == LOGIT:
        for at in range(size):
            # Exponential draws have no memory, so a first choice that is known leaves the others' race as it was.
            racing = tastes.product[first + at] != wanted
            reluctance[at] = racing * _race_time(tastes, first, at, key)
        return -1.0 if wanted == NOTHING else _walk_away_time(tastes, segment, key)
    if tastes.kind[segment] == LIST:
        patience, length = uniform(key, FIRST_TASTE), 0
        for at in range(size):
            reluctance[at] = at
            length += patience < tastes.weight[first + at]
        return length - 0.5
    return _draw_nested(tastes, segment, key, reluctance)


@routine
def _draw_nested(tastes: Tastes, segment: int, key: np.uint64, reluctance: Floats) -> float:
    """Utility is ln(weight) + scale × (Gumbel + ln S), with one positive stable S for each nest (Kanter's method)."""
    first = tastes.option_start[segment]
    counter = FIRST_TASTE + 1 + tastes.option_start[segment + 1] - first
    away = math.log(exponential(key, FIRST_TASTE)) - tastes.outside[segment]
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        scale, shared = tastes.scale[nest], 0.0
        if scale < 1:
            angle = math.pi * uniform(key, counter)
            shared = scale * math.log(math.sin(scale * angle)) - math.log(math.sin(angle))
            shared += (1 - scale) * math.log(math.sin((1 - scale) * angle) / exponential(key, counter + 1))
        for option in range(tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]):
            own = scale * math.log(exponential(key, FIRST_TASTE + 1 + option - first))
            reluctance[option - first] = own - shared - tastes.utility[option]
        if tastes.inner_outside[nest] > -math.inf:
            away = min(away, scale * math.log(exponential(key, counter + 2)) - shared - tastes.inner_outside[nest])
        counter += 3
    return float(away)


@inline
def feel_prices(tastes: Tastes, segment: int, price: Floats, fare: Floats, reluctance: Floats) -> None:
    """Shift the reluctance for each option whose price is not its fare."""
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        product, at = tastes.product[option], option - tastes.option_start[segment]
        if price[product] >= 0:
            shift = tastes.sensitivity[segment] * (price[product] - fare[product])
            reluctance[at] = (
                reluctance[at] * math.exp(shift) if tastes.kind[segment] == LOGIT else reluctance[at] + shift
            )


@kernel
def reveal(
    tastes: Tastes, segment: int, key: np.uint64, wanted: int, price: Floats, fare: Floats, reluctance: Floats
) -> float:
    """`draw_reluctance` at the given prices, for the log."""
    away = draw_reluctance(tastes, segment, key, wanted, reluctance)
    feel_prices(tastes, segment, price, fare, reluctance)
    return away
