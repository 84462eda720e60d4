"""The gain from customers with a budget, kept up to date as single products open and close, and a bound on it.

For each cell of `Rankings`, the searches remember its lead: the open options that its customers buy. Most flips change
few leads, and so cost far less than working out the shares again.
"""

import math
from typing import NamedTuple

from booksim.jit import inline, shared
from booksim.model.arrays import Flags, Floats
from booksim.model.budgets import POSITION, TIED, Entries
from booksim.model.tastes import Tastes


class Leads(NamedTuple):
    """By cell, what its customers buy."""

    place: Entries
    """Where in their ranking it stands. If they buy nothing, this is the number of options."""
    margin: Floats
    """Its margin, or the mean margin of several that tie."""


@shared
def budget_gain(tastes: Tastes, segment: int, offered: Flags, margin: Floats, leads: Leads) -> float:
    """Work out the segment's leads afresh, and return its gain."""
    rankings = tastes.rankings
    first, last = tastes.option_start[segment], tastes.option_start[segment + 1]
    for cell in range(rankings.cell_start[segment], rankings.cell_start[segment + 1]):
        leads.place[cell] = last - first
        leads.margin[cell] = 0.0
    any_open = False
    for option in range(first, last):
        if offered[tastes.product[option]]:
            budget_flip(tastes, option, offered, margin, leads, True)
            any_open = True
    if not any_open:
        return 0.0

    gain = 0.0
    cell = rankings.cell_start[segment]
    for ranking in range(rankings.start[segment], rankings.start[segment + 1]):
        own_gain = 0.0
        richer = 0.0
        for level in range(rankings.level_start[segment], rankings.level_start[segment + 1]):
            own_gain += (rankings.level_pays[level] - richer) * leads.margin[cell]
            richer = rankings.level_pays[level]
            cell += 1
        gain += rankings.share[ranking] * own_gain
    return gain


@shared
def budget_flip(tastes: Tastes, option: int, offered: Flags, margin: Floats, leads: Leads, keep: bool) -> float:
    """The change in its segment's gain from an option that has just been flipped. With `keep`, the leads follow."""
    rankings = tastes.rankings
    segment = tastes.segment[option]
    level_pays = rankings.level_pays[rankings.level_start[segment] : rankings.level_start[segment + 1]]
    share = rankings.share[rankings.start[segment] : rankings.start[segment + 1]]
    places = rankings.places[rankings.entry_start[segment] + (option - tastes.option_start[segment]) * len(share) :]
    poorest = _level_of(level_pays, tastes.weight[option])
    own_margin = margin[tastes.product[option]]

    change = 0.0
    for ranking in range(len(share)):
        place = places[ranking]
        first_cell = rankings.cell_start[segment] + ranking * len(level_pays)
        for level in range(poorest, -1, -1):
            cell = first_cell + level
            if place > leads.place[cell]:
                break  # richer customers can pay for that lead too
            new_place = place
            new_margin = own_margin
            if place == leads.place[cell]:  # it leaves the lead, or joins it
                new_place, new_margin = _lead(tastes, segment, ranking, place, level_pays[level], offered, margin)
            richer = level_pays[level - 1] if level > 0 else 0.0
            change += share[ranking] * (level_pays[level] - richer) * (new_margin - leads.margin[cell])
            if keep:
                leads.place[cell] = new_place
                leads.margin[cell] = new_margin
    return change


@inline
def _level_of(level_pays: Floats, pays: float) -> int:
    """The poorest level that can pay a fare which this share of the segment would pay."""
    level = 0
    while level + 1 < len(level_pays) and level_pays[level] < pays:
        level += 1
    return level


@inline
def _lead(
    tastes: Tastes, segment: int, ranking: int, begin: int, least_pays: float, offered: Flags, margin: Floats
) -> tuple[int, float]:
    """The place and margin of a cell's lead, which is known not to stand before `begin`."""
    entries = tastes.rankings.entries
    first_option = tastes.option_start[segment]
    options = tastes.option_start[segment + 1] - first_option
    first_entry = tastes.rankings.entry_start[segment] + ranking * options
    tie_begins = begin
    found = 0
    total_margin = 0.0
    for place in range(begin, options):
        if not entries[first_entry + place, TIED]:
            if found:
                break
            tie_begins = place
        option = first_option + entries[first_entry + place, POSITION]
        if offered[tastes.product[option]] and tastes.weight[option] >= least_pays:
            found += 1
            total_margin += margin[tastes.product[option]]
    if found == 0:
        return options, 0.0
    return tie_begins, total_margin / found


@shared
def budget_bound(
    tastes: Tastes, segment: int, gain: float, offered: Flags, free: Flags, margin: Floats, scratch: Floats
) -> float:
    """A bound on the segment's gain if any free products are opened as well. Each ranking may have its own.

    `gain` is that of the open products, and none of their margins is below a free one's. `scratch` is by option.
    """
    rankings = tastes.rankings
    first_option = tastes.option_start[segment]
    options = tastes.option_start[segment + 1] - first_option
    now_served = 0.0
    could_serve = 0.0
    for option in range(first_option, first_option + options):
        if offered[tastes.product[option]]:
            now_served = max(now_served, tastes.weight[option])
        elif free[tastes.product[option]]:
            could_serve = max(could_serve, tastes.weight[option])
    if could_serve <= now_served:
        return gain  # a free product can only take customers from a better margin

    # A DP along each ranking. `best` is by level: the most that can be gained from serving it and the richer ones.
    level_pays = rankings.level_pays[rankings.level_start[segment] : rankings.level_start[segment + 1]]
    best = scratch[first_option : first_option + len(level_pays)]
    bound = 0.0
    entry = rankings.entry_start[segment]
    for ranking in range(rankings.start[segment], rankings.start[segment + 1]):
        for level in range(len(best)):
            best[level] = -math.inf
        served = 0.0  # by the open products that are strictly better
        served_with_ties = 0.0
        for _ in range(options):
            if not rankings.entries[entry, TIED]:
                served = served_with_ties
            option = first_option + rankings.entries[entry, POSITION]
            entry += 1
            product = tastes.product[option]
            pays = tastes.weight[option]
            if pays > served and (offered[product] or free[product]):
                _extend(best, level_pays, served, pays, margin[product])
                if offered[product]:
                    served_with_ties = max(served_with_ties, pays)
        own_bound = 0.0
        for level in range(len(best)):
            if level_pays[level] >= served_with_ties:
                own_bound = max(own_bound, best[level])
        bound += rankings.share[ranking] * own_bound
    return bound


@inline
def _extend(best: Floats, level_pays: Floats, served: float, pays: float, margin: float) -> None:
    """Let a product sell to all who would pay for it and are left, after any choice of those before it."""
    gain = pays * margin if served == 0 else -math.inf
    own_level = _level_of(level_pays, pays)
    for level in range(own_level):
        if level_pays[level] >= served:
            gain = max(gain, best[level] + (pays - level_pays[level]) * margin)
    best[own_level] = max(best[own_level], gain)
