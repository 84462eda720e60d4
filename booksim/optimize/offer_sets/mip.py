"""The best offer set as a mixed-integer program, for markets of logit, list and budget segments.

The logit part linearises the ratio as in section 4.2.1 of Bront et al., in terms of purchase probabilities.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, floats, ints
from booksim.model.budgets import POSITION, TIED
from booksim.model.problem import Problem
from booksim.model.tastes import BUDGET, LIST, LOGIT, Tastes
from booksim.optimize.solver.matrix import Entries
from booksim.optimize.solver.program import Program

TRUSTED_SPREAD = 1e5
"""HiGHS's tolerances can hide a better set if a segment's weights are further apart than this."""
TRUSTED_ERROR = 1e-7
"""And they have done so if the MIP's value is further than this share from the true gain of its set."""
HIGHS_OPTIONS = {
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-10,
    "mip_max_nodes": 20_000,
    "mip_feasibility_tolerance": 1e-9,
}
"""The tolerances lie well under `TRUSTED_ERROR`. A MIP that stops at the node limit proves nothing."""
MOST_BUDGET_COLUMNS = 2_000
"""A market's customers with a budget need up to a column for each cell and option. More would take too long."""


def fits_mip(problem: Problem, market: int) -> bool:
    """Whether all of a market's segments are logit, lists, or budgets that come to few lists."""
    tastes = problem.tastes
    own = problem.segment_market == market
    budget_columns = np.diff(tastes.rankings.cell_start)[own] @ np.diff(tastes.option_start)[own]
    return bool(np.isin(tastes.kind[own], (LOGIT, LIST, BUDGET)).all() and budget_columns <= MOST_BUDGET_COLUMNS)


class _Option(NamedTuple):
    """One product as one segment sees it."""

    is_open: int
    """The column of the product's binary."""
    weight: float
    """Its logit weight, in a list the chance of getting this far, and with a budget that of paying its fare."""
    gain: float
    """Its margin, as a share of the best margin, times the segment's share of the shoppers."""


class _Model:
    """Rows of the form sum <= limit, written one at a time. The first columns are the binaries."""

    def __init__(self, binaries: int) -> None:
        self._binaries = binaries
        self._gains = [0.0] * binaries
        self._upper = [1.0] * binaries
        self._rows: list[dict[int, float]] = []
        self._limits: list[float] = []

    def add_column(self, gain: float, upper: float = 1.0) -> int:
        """Add a continuous column, and return its number."""
        self._gains.append(gain)
        self._upper.append(upper)
        return len(self._gains) - 1

    def add_row(self, terms: dict[int, float], at_most: float) -> None:
        """Add a row, given as the coefficient of each column in it."""
        self._rows.append(terms)
        self._limits.append(at_most)

    def program(self) -> Program:
        """The MIP, ready to be solved."""
        entries = Entries(
            column=ints(column for terms in self._rows for column in terms),
            row=ints(row for row, terms in enumerate(self._rows) for _ in terms),
            value=floats(value for terms in self._rows for value in terms.values()),
        )
        binaries = self._binaries
        binary_entries = entries.between(0, binaries)
        other_entries = entries.between(binaries, len(self._gains))
        program = Program(self._limits, dearest=1.0)
        program.add_columns(self._gains[:binaries], binary_entries, self._upper[:binaries], integer=True)
        program.add_columns(self._gains[binaries:], other_entries, self._upper[binaries:])
        return program


def mip_offer(problem: Problem, block: int, margin: Floats) -> tuple[Flags, bool]:
    """Return a flag for each product of the block's market, and whether the set is proven best."""
    blocks = problem.choices.blocks
    members = problem.members(blocks.market[block])
    on_sale = problem.network.closes[members] >= blocks.ends[block]
    candidates = members[(margin[members] > 0) & on_sale]
    if not len(candidates):
        return np.zeros(len(members), np.bool_), True

    program, weights_trusted = _offer_program(problem, block, margin, candidates)
    finished = program.solve(**HIGHS_OPTIONS)
    offered = np.zeros(len(members), np.bool_)
    if program.has_solution():
        is_open = program.solution()[: len(candidates)] > 0.5
        offered = np.isin(members, candidates[is_open])
    true_gain = problem.sales(block, offered) @ margin[members] / margin[candidates].max()
    value_trusted = abs(program.value - true_gain) <= TRUSTED_ERROR * true_gain
    return offered, bool(finished and weights_trusted and value_trusted)


def _offer_program(problem: Problem, block: int, margin: Floats, candidates: Ints) -> tuple[Program, bool]:
    """The MIP with a binary for each candidate, and whether it holds every weight as it is."""
    tastes = problem.tastes
    blocks = problem.choices.blocks
    market = blocks.market[block]
    best_margin = margin[candidates].max()
    binary_of = {int(product): column for column, product in enumerate(candidates)}
    model = _Model(len(candidates))
    trusted = True
    for segment in blocks.segments[blocks.segment_start[market] : blocks.segment_start[market + 1]]:
        share = blocks.mix[blocks.mix_start[block] + blocks.seat_in_mix[segment]]
        options = {}
        for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
            product = tastes.product[option]
            if product in binary_of:
                gain = share * margin[product] / best_margin
                options[option] = _Option(binary_of[product], tastes.weight[option], gain)
        if not options:
            continue
        if tastes.kind[segment] == LIST:
            _add_list(model, list(options.values()))
        elif tastes.kind[segment] == BUDGET:
            _add_budget(model, tastes, segment, options)
        else:
            only_nest = tastes.nest_start[segment]
            outside = tastes.outside_weight[segment] / tastes.nest_weight[only_nest]
            trusted &= _add_logit(model, list(options.values()), outside)
    return model.program(), trusted


def _add_list(model: _Model, options: list[_Option]) -> None:
    """One column for each position: is it the first that is open?"""
    is_first = [model.add_column(option.weight * option.gain) for option in options]
    # At most one position is the first.
    model.add_row(dict.fromkeys(is_first, 1.0), at_most=1)
    for position, option in enumerate(options):
        # The first is open.
        model.add_row({is_first[position]: 1, option.is_open: -1}, at_most=0)
        # No position after an open one is the first.
        later_is_first = dict.fromkeys(is_first[position + 1 :], 1.0)
        model.add_row({option.is_open: 1} | later_is_first, at_most=1)


def _add_budget(model: _Model, tastes: Tastes, segment: int, options: dict[int, _Option]) -> None:
    """A list with ties for each cell. `options` has the candidates, by their number in `tastes`."""
    rankings = tastes.rankings
    shares = rankings.share[rankings.start[segment] : rankings.start[segment + 1]]
    entries = rankings.entries[rankings.entry_start[segment] : rankings.entry_start[segment + 1]]
    level_pays = rankings.level_pays[rankings.level_start[segment] : rankings.level_start[segment + 1]]
    for share, ranking in zip(shares, np.split(entries, len(shares)), strict=True):
        numbers = tastes.option_start[segment] + ranking[:, POSITION].astype(np.int64)
        tie_begins = np.flatnonzero(ranking[:, TIED] == 0)
        ties = [[options[number] for number in tie if number in options] for tie in np.split(numbers, tie_begins[1:])]
        for richer, pays in pairwise([0.0, *level_pays]):
            within_budget = [[option for option in tie if option.weight >= pays] for tie in ties]
            _add_tied_list(model, within_budget, share * (pays - richer))


def _add_tied_list(model: _Model, ties: list[list[_Option]], customers: float) -> None:
    """One column for each option: the share of these customers who buy it. `ties` is best first."""
    later: dict[int, float] = {}
    for tie in reversed(ties):
        bought = [model.add_column(customers * option.gain) for option in tie]
        for option, column in zip(tie, bought, strict=True):
            # What is bought is open.
            model.add_row({column: 1, option.is_open: -1}, at_most=0)
            # Nothing is bought that is worse than an open option.
            model.add_row({option.is_open: 1} | later, at_most=1)
        if len(tie) > 1:
            # The open options of a tie sell alike.
            each = model.add_column(0.0)
            for option, column in zip(tie, bought, strict=True):
                model.add_row({column: 1, each: -1}, at_most=0)
                model.add_row({each: 1, column: -1, option.is_open: 1}, at_most=1)
        later |= dict.fromkeys(bought, 1.0)
    model.add_row(later, at_most=1)


def _add_logit(model: _Model, options: list[_Option], outside: float) -> bool:
    """One column for `inverse`, which is 1 / (outside + open weights), and one for each purchase probability.

    Weights that are too far apart are raised, which spoils the proof. Return whether they could stay as they are.
    """
    heaviest = max(outside, *(option.weight for option in options))
    lightest_trusted = heaviest / TRUSTED_SPREAD
    trusted = all(option.weight >= lightest_trusted for option in options)
    weights = [max(option.weight, lightest_trusted) / heaviest for option in options]
    outside /= heaviest

    largest_inverse = 1 / (outside + min(weights))
    inverse = model.add_column(0.0, upper=largest_inverse)
    probabilities = [model.add_column(option.gain) for option in options]
    # With that of buying nothing, the probabilities add up to at most 1.
    model.add_row({inverse: outside} | dict.fromkeys(probabilities, 1.0), at_most=1)
    for option, weight, probability in zip(options, weights, probabilities, strict=True):
        # A probability is at most weight × inverse.
        model.add_row({probability: 1, inverse: -weight}, at_most=0)
        # It is 0 for a closed product, and for an open one at most what that would sell alone.
        model.add_row({probability: 1, option.is_open: -weight / (outside + weight)}, at_most=0)
        # For an open product it is at least weight × inverse.
        slack_if_closed = weight * largest_inverse
        model.add_row({inverse: weight, probability: -1, option.is_open: slack_if_closed}, at_most=slack_if_closed)
    return trusted
