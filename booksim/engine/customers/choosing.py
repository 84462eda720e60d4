"""A customer's private ranking, and the choice that follows from it.

Each option gets a reluctance, and lower is better. A customer buys the open option with the lowest, unless that is
above their reluctance to walk away.

- For logit it is the time in a race: an exponential draw over the weight. That orders options as ln(weight) plus a
  Gumbel draw does.
- For nested logit it is minus the utility.
- For a list it is the position.
- With a budget it is the price plus the costs, and infinite if the price is beyond the budget.

`at` is an option's position within its segment.
"""

import math
from typing import NamedTuple

import numpy as np

from booksim.engine.customers.odds import NOTHING, first_choice_row
from booksim.engine.customers.preferences import Budgets, Preferences
from booksim.engine.customers.randomness import (
    OPTION_DRAWS,
    WALK_AWAY_DRAW,
    WINNING_TIME_DRAW,
    exponential,
    normal,
    uniform,
)
from booksim.jit import inline, kernel, routine, stretch
from booksim.model.arrays import Flags, Floats, Ints
from booksim.model.budgets import COST_DECIMALS, SAME_FARE
from booksim.model.tastes import BUDGET, LIST, LOGIT, Tastes

_ANGLE, _SPREAD, _NEST_WALK_AWAY = range(3)
"""A nest's draws, from its first counter on."""
_TIE_BREAK = 10.0**-COST_DECIMALS
"""The most that chance adds to a cost, so that ties fall evenly."""


class Prices(NamedTuple):
    """By product."""

    asked: Floats
    """Below 0 where it is the fare."""
    fare: Floats


class _BaseRace(NamedTuple):
    """How a customer's race ends in the base, if its winner was drawn ahead. Rows are those of `FirstChoices`."""

    first_row: int
    rows: int
    """0 if no winner was drawn."""
    winner: int
    winning_time: float
    """In units of its mean."""


@inline
def _base_race(preferences: Preferences, segment: int, key: np.uint64) -> _BaseRace:
    first_choices = preferences.first_choices
    first_row = first_choices.start[segment]
    rows = first_choices.start[segment + 1] - first_row
    if rows == 1:
        return _BaseRace(first_row, 0, 0, 0.0)
    return _BaseRace(
        first_row, rows, first_choice_row(first_choices, segment, key), exponential(key, WINNING_TIME_DRAW)
    )


@inline
def _exponential_in(race: _BaseRace, chances: Floats, key: np.uint64, counter: int) -> float:
    """The standard exponential draw of an option, or of walking away, that agrees with the race in the base.

    Such draws have no memory. So each runner needs the winning time, and all but the winner a fresh draw on top. Times
    its weight, that is a standard exponential again, which holds for any other weight that a change may give it.
    """
    is_walking_away = counter == WALK_AWAY_DRAW
    row = race.rows - 1 if is_walking_away else counter - OPTION_DRAWS
    if not 0 <= row < race.rows:
        return exponential(key, counter)
    until_the_win: float = chances[race.first_row + row] * race.winning_time
    return until_the_win if row == race.winner else until_the_win + exponential(key, counter)


@inline
def _walk_away_time(tastes: Tastes, segment: int, draw: float) -> float:
    time: float = draw * tastes.nest_weight[tastes.nest_start[segment]]
    return time / float(tastes.outside_weight[segment])


@inline
def second_choices(
    preferences: Preferences, segment: int, key: np.uint64, offered: Flags, closes: Floats, time: float
) -> tuple[int, int]:
    """For a logit customer whose known first choice is closed: the best open option, and the best that is allowed.

    An option is allowed if it closes after `time`. Only those and the open ones are drawn, and the race starts afresh.
    """
    tastes = preferences.tastes
    bought = allowed = NOTHING
    lowest_open = lowest_allowed = math.inf
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        product = tastes.product[np.uint64(option)]
        is_open = offered[np.uint64(product)]
        if is_open or time < closes[np.uint64(product)]:
            race_time = exponential(key, preferences.option_counter[np.uint64(option)])
            race_time /= tastes.weight[np.uint64(option)]
            allowed = product if race_time < lowest_allowed else allowed
            lowest_allowed = min(race_time, lowest_allowed)
            if_open = race_time if is_open else math.inf
            bought = product if if_open < lowest_open else bought
            lowest_open = min(if_open, lowest_open)
    if allowed == NOTHING:
        return NOTHING, NOTHING
    to_walk_away = _walk_away_time(tastes, segment, exponential(key, WALK_AWAY_DRAW))
    return (bought if lowest_open < to_walk_away else NOTHING), (allowed if lowest_allowed < to_walk_away else NOTHING)


@inline
def draw_reluctance(
    preferences: Preferences, segment: int, key: np.uint64, prices: Prices, reluctance: Floats
) -> float:
    """Write the reluctance for each of the segment's options, from 0 on, and return that for walking away."""
    tastes = preferences.tastes
    first = tastes.option_start[segment]
    end = tastes.option_start[segment + 1]
    counters = stretch(preferences.option_counter, first, end)
    weights = stretch(tastes.weight, first, end)
    if tastes.kind[segment] == LIST:
        return _draw_list(weights, key, reluctance)
    if tastes.kind[segment] == BUDGET:
        _draw_costs(preferences.budgets, segment, key, counters, reluctance)
        _add_prices(preferences.budgets, segment, key, stretch(tastes.product, first, end), prices, reluctance)
        return math.inf

    race = _base_race(preferences, segment, key)
    chances = preferences.first_choices.chance
    for at in range(len(counters)):
        reluctance[at] = _exponential_in(race, chances, key, counters[at])
    to_walk_away = _exponential_in(race, chances, key, WALK_AWAY_DRAW)
    if tastes.kind[segment] == LOGIT:
        for at in range(len(counters)):
            reluctance[at] /= weights[at]
        to_walk_away = _walk_away_time(tastes, segment, to_walk_away)
    else:
        to_walk_away = _nest_draws(tastes, preferences.nest_counter, segment, key, to_walk_away, reluctance)
    if tastes.sensitivity[segment] > 0:
        _feel_prices(tastes, segment, prices, reluctance)
    return to_walk_away


@inline
def _draw_list(reach: Floats, key: np.uint64, reluctance: Floats) -> float:
    impatience = uniform(key, WALK_AWAY_DRAW)
    tried = 0
    for at in range(len(reach)):
        reluctance[at] = at
        if impatience < reach[at]:
            tried += 1
    return tried - 0.5  # between the last position that they try and the next


@routine
def _nest_draws(
    tastes: Tastes, nest_counter: Ints, segment: int, key: np.uint64, walk_away_draw: float, reluctance: Floats
) -> float:
    """Turn the options' exponential draws into reluctance, and return that for walking away.

    Utility is ln(weight) + scale × (Gumbel + ln S), with one positive stable S for each nest (Kanter's method).
    """
    first = tastes.option_start[segment]
    to_walk_away = math.log(walk_away_draw) - tastes.outside[segment]
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        scale = tastes.scale[nest]
        counter = nest_counter[nest]
        shared = 0.0
        if scale < 1:
            angle = math.pi * uniform(key, counter + _ANGLE)
            shared = scale * math.log(math.sin(scale * angle)) - math.log(math.sin(angle))
            shared += (1 - scale) * math.log(math.sin((1 - scale) * angle) / exponential(key, counter + _SPREAD))
        for option in range(tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]):
            own = scale * math.log(reluctance[option - first])
            reluctance[option - first] = own - shared - tastes.utility[option]
        if tastes.inner_outside[nest] > -math.inf:
            own = scale * math.log(exponential(key, counter + _NEST_WALK_AWAY))
            to_walk_away = min(to_walk_away, own - shared - tastes.inner_outside[nest])
    return float(to_walk_away)


@inline
def _feel_prices(tastes: Tastes, segment: int, prices: Prices, reluctance: Floats) -> None:
    """Shift the reluctance for each option whose price is not its fare."""
    first = tastes.option_start[segment]
    for at in range(tastes.option_start[segment + 1] - first):
        product = tastes.product[first + at]
        if prices.asked[product] >= 0:
            lost_utility = tastes.sensitivity[segment] * (prices.asked[product] - prices.fare[product])
            if tastes.kind[segment] == LOGIT:
                reluctance[at] *= math.exp(lost_utility)
            else:
                reluctance[at] += lost_utility


@inline
def _draw_costs(budgets: Budgets, segment: int, key: np.uint64, counters: Ints, reluctance: Floats) -> None:
    """Write what each option costs this customer beyond its price, as a multiple of the reference fare."""
    for at in range(len(counters)):
        reluctance[at] = _TIE_BREAK * uniform(key, counters[at])
    for dislike in range(budgets.dislike_start[segment], budgets.dislike_start[segment + 1]):
        factor = max(1 + budgets.spread[segment] * normal(key, budgets.dislike_counter[dislike]), 0.0)
        costs = stretch(budgets.cost, budgets.cost_start[dislike], budgets.cost_start[dislike + 1])
        for at in range(len(counters)):
            reluctance[at] += factor * costs[at]


@inline
def _add_prices(
    budgets: Budgets, segment: int, key: np.uint64, products: Ints, prices: Prices, reluctance: Floats
) -> None:
    """Add each option's price to its costs, or rule it out if the price is beyond this customer's budget."""
    most = SAME_FARE + budgets.mean_markup[segment] * exponential(key, WALK_AWAY_DRAW)
    reference_fare = budgets.reference_fare[segment]
    for at in range(len(products)):
        product = np.uint64(products[at])
        price = prices.asked[product] if prices.asked[product] >= 0 else prices.fare[product]
        price /= reference_fare
        reluctance[at] += price if price <= most else math.inf


@kernel
def reveal(preferences: Preferences, segment: int, key: np.uint64, prices: Prices, reluctance: Floats) -> float:
    """`draw_reluctance`, for the log."""
    return draw_reluctance(preferences, segment, key, prices, reluctance)
