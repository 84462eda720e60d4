"""A customer's private ranking, and the choice that follows from it.

Each option gets a reluctance, and lower is better. A customer buys the open option with the lowest, unless that is
above their reluctance to walk away.

- For logit it is the time in a race: an exponential draw over the weight. That orders options as ln(weight) plus a
  Gumbel draw does.
- For nested logit it is minus the utility.
- For a list it is the position.

`at` is an option's position within its segment.
"""

import math

import numpy as np

from booksim.engine.customers.odds import NOTHING
from booksim.engine.customers.randomness import OPTION_DRAWS, WALK_AWAY_DRAW, exponential, uniform
from booksim.jit import inline, kernel, routine
from booksim.model.arrays import Flags, Floats
from booksim.model.tastes import LIST, LOGIT, Tastes

_NEST_DRAWS = _ANGLE, _SPREAD, _NEST_WALK_AWAY = 0, 1, 2
"""Each nest's draws, which follow those of all the segment's options."""

Customer = tuple[int, np.uint64, int]
"""A segment, a key, and the first choice as `Customers.wanted` has it."""


@inline
def _race_time(tastes: Tastes, first: int, at: int, key: np.uint64) -> float:
    time: float = exponential(key, OPTION_DRAWS + at) / tastes.weight[np.uint64(first + at)]
    return time


@inline
def _walk_away_time(tastes: Tastes, segment: int, key: np.uint64) -> float:
    time: float = exponential(key, WALK_AWAY_DRAW) * tastes.nest_weight[tastes.nest_start[segment]]
    return time / float(tastes.outside_weight[segment])


@inline
def second_choice(tastes: Tastes, segment: int, key: np.uint64, offered: Flags) -> int:
    """What a logit customer buys when their known first choice is closed. Only open options need be drawn."""
    first = tastes.option_start[segment]
    bought = NOTHING
    lowest = math.inf
    for at in range(tastes.option_start[segment + 1] - first):
        product = tastes.product[np.uint64(first + at)]
        if offered[np.uint64(product)]:
            time = _race_time(tastes, first, at, key)
            bought = product if time < lowest else bought
            lowest = min(time, lowest)
    return bought if bought >= 0 and lowest < _walk_away_time(tastes, segment, key) else NOTHING


@inline
def draw_reluctance(tastes: Tastes, segment: int, key: np.uint64, wanted: int, reluctance: Floats) -> float:
    """Write the reluctance for each of the segment's options, from 0 on, and return that for walking away."""
    first = tastes.option_start[segment]
    options = tastes.option_start[segment + 1] - first
    if tastes.kind[segment] == LOGIT:
        # Exponential draws have no memory, so a first choice that is known leaves the others' race as it was.
        for at in range(options):
            reluctance[at] = 0.0 if tastes.product[first + at] == wanted else _race_time(tastes, first, at, key)
        return -1.0 if wanted == NOTHING else _walk_away_time(tastes, segment, key)
    if tastes.kind[segment] == LIST:
        impatience = uniform(key, WALK_AWAY_DRAW)
        tried = 0
        for at in range(options):
            reluctance[at] = at
            if impatience < tastes.weight[first + at]:
                tried += 1
        return tried - 0.5  # between the last position that they try and the next
    return _draw_nested(tastes, segment, key, reluctance)


@routine
def _draw_nested(tastes: Tastes, segment: int, key: np.uint64, reluctance: Floats) -> float:
    """Utility is ln(weight) + scale × (Gumbel + ln S), with one positive stable S for each nest (Kanter's method)."""
    first = tastes.option_start[segment]
    nest_draws = OPTION_DRAWS + tastes.option_start[segment + 1] - first
    to_walk_away = math.log(exponential(key, WALK_AWAY_DRAW)) - tastes.outside[segment]
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        scale = tastes.scale[nest]
        shared = 0.0
        if scale < 1:
            angle = math.pi * uniform(key, nest_draws + _ANGLE)
            shared = scale * math.log(math.sin(scale * angle)) - math.log(math.sin(angle))
            shared += (1 - scale) * math.log(math.sin((1 - scale) * angle) / exponential(key, nest_draws + _SPREAD))
        for option in range(tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]):
            own = scale * math.log(exponential(key, OPTION_DRAWS + option - first))
            reluctance[option - first] = own - shared - tastes.utility[option]
        if tastes.inner_outside[nest] > -math.inf:
            own = scale * math.log(exponential(key, nest_draws + _NEST_WALK_AWAY))
            to_walk_away = min(to_walk_away, own - shared - tastes.inner_outside[nest])
        nest_draws += len(_NEST_DRAWS)
    return float(to_walk_away)


@inline
def feel_prices(tastes: Tastes, segment: int, price: Floats, fare: Floats, reluctance: Floats) -> None:
    """Shift the reluctance for each option whose price is not its fare."""
    first = tastes.option_start[segment]
    for at in range(tastes.option_start[segment + 1] - first):
        product = tastes.product[first + at]
        if price[product] >= 0:
            lost_utility = tastes.sensitivity[segment] * (price[product] - fare[product])
            if tastes.kind[segment] == LOGIT:
                reluctance[at] *= math.exp(lost_utility)
            else:
                reluctance[at] += lost_utility


@kernel
def reveal(tastes: Tastes, customer: Customer, price: Floats, fare: Floats, reluctance: Floats) -> float:
    """`draw_reluctance` at the given prices, for the log."""
    segment, key, wanted = customer
    to_walk_away = draw_reluctance(tastes, segment, key, wanted, reluctance)
    feel_prices(tastes, segment, price, fare, reluctance)
    return to_walk_away
