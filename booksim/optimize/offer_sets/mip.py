"""The best offer set as a mixed-integer program, for markets of logit and list segments.

The logit part linearises the ratio as in section 4.2.1 of Bront et al., in terms of purchase probabilities.
"""

import numpy as np

from booksim.model.arrays import Flags, Floats, floats, ints
from booksim.model.problem import Problem
from booksim.model.tastes import LIST, LOGIT
from booksim.optimize.solver.program import Entries, Program

NODE_LIMIT = 20_000
TRUSTED_SPREAD = 1e5
"""HiGHS's tolerances can hide a better set if a segment's weights are further apart than this."""
TRUSTED_ERROR = 1e-7
"""And they have done so if the MIP's value is further than this share from the true gain of its set."""


def fits_mip(problem: Problem, market: int) -> bool:
    """Whether all of a market's segments are logit or lists."""
    return bool(np.isin(problem.tastes.kind[problem.segment_market == market], (LOGIT, LIST)).all())


class _Model:
    """Rows of the form sum <= limit, written one at a time. The first columns are the binaries."""

    def __init__(self, binaries: int) -> None:
        self.gains, self.upper = [0.0] * binaries, [1.0] * binaries
        self.limits: list[float] = []
        self.entries: list[tuple[int, int, float]] = []

    def column(self, gain: float, upper: float = 1.0) -> int:
        self.gains.append(gain)
        self.upper.append(upper)
        return len(self.gains) - 1

    def row(self, terms: dict[int, float], limit: float) -> None:
        self.entries += [(column, len(self.limits), value) for column, value in terms.items()]
        self.limits.append(limit)

    def program(self, binaries: int) -> Program:
        program = Program(self.limits, dearest=1.0)
        column, row = ints(entry[0] for entry in self.entries), ints(entry[1] for entry in self.entries)
        value = floats(entry[2] for entry in self.entries)
        for first, last in ((0, binaries), (binaries, len(self.gains))):
            entries = Entries(column, row, value).between(first, last)
            program.add_columns(self.gains[first:last], entries, self.upper[first:last], integer=first == 0)
        return program


def mip_offer(problem: Problem, block: int, margin: Floats) -> tuple[Flags, bool]:
    """Return a flag for each product of the block's market, and whether the set is proven best."""
    tastes, blocks = problem.tastes, problem.choices.blocks
    market = blocks.market[block]
    members = problem.members(market)
    usable = members[(margin[members] > 0) & (problem.network.closes[members] >= blocks.ends[block])]
    if not len(usable):
        return np.zeros(len(members), np.bool_), True
    binary = {int(product): column for column, product in enumerate(usable)}
    model = _Model(len(usable))
    trusted = True
    for segment in blocks.segments[blocks.segment_start[market] : blocks.segment_start[market + 1]]:
        share = blocks.mix[blocks.mix_start[block] + blocks.seat_in_mix[segment]]
        options = [
            (binary[product], tastes.weight[option], share * margin[product] / margin[usable].max())
            for option in range(tastes.option_start[segment], tastes.option_start[segment + 1])
            if (product := tastes.product[option]) in binary
        ]
        if options and tastes.kind[segment] == LIST:
            _add_list(model, options)
        elif options:
            outside = tastes.outside_weight[segment] / tastes.nest_weight[tastes.nest_start[segment]]
            trusted &= _add_logit(model, options, outside)
    program = model.program(len(usable))
    proven = program.solve(
        mip_rel_gap=1e-9, mip_abs_gap=1e-10, mip_max_nodes=NODE_LIMIT, mip_feasibility_tolerance=1e-9
    )
    chosen = usable[program.solution()[: len(usable)] > 0.5] if program.has_solution() else usable[:0]
    offered = np.isin(members, chosen)
    gain = problem.sales(block, offered) @ margin[members] / margin[usable].max()
    return offered, bool(proven and trusted and abs(program.value - gain) <= TRUSTED_ERROR * gain)


def _add_list(model: _Model, options: list[tuple[int, float, float]]) -> None:
    """One column for each position: is it the first that is open?"""
    first_open = [model.column(reach * gain) for _, reach, gain in options]
    model.row(dict.fromkeys(first_open, 1.0), 1)
    for position, (is_open, _, _) in enumerate(options):
        model.row({first_open[position]: 1, is_open: -1}, 0)
        model.row({is_open: 1} | dict.fromkeys(first_open[position + 1 :], 1.0), 1)


def _add_logit(model: _Model, options: list[tuple[int, float, float]], outside: float) -> bool:
    """One column for 1 / (outside + open weights), and one for each purchase probability.

    Weights that are too far apart are raised, which spoils the proof. Return whether they could stay as they are.
    """
    heaviest = max(outside, *(weight for _, weight, _ in options))
    lightest = heaviest / TRUSTED_SPREAD
    trusted = all(weight >= lightest for _, weight, _ in options)
    options = [(is_open, max(weight, lightest) / heaviest, gain) for is_open, weight, gain in options]
    outside /= heaviest
    largest = 1 / (outside + min(weight for _, weight, _ in options))
    inverse = model.column(0.0, largest)
    bought = [model.column(gain) for _, _, gain in options]
    model.row({inverse: outside} | dict.fromkeys(bought, 1.0), 1)
    for probability, (is_open, weight, _) in zip(bought, options, strict=True):
        model.row({probability: 1, inverse: -weight}, 0)
        model.row({probability: 1, is_open: -weight / (outside + weight)}, 0)
        model.row({inverse: weight, probability: -1, is_open: weight * largest}, weight * largest)
    return trusted
