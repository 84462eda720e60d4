"""Turn a plan's offer sets, each for so many shoppers, into stretches of time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, ints, round_half_up
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import Columns

IDLE_NOISE = 1e-6
"""A plan that leaves out no more than this share of a block's shoppers does so by rounding error."""


class Slot(NamedTuple):
    """An offer set, and the time until which its market shows it. Without `prices`, the fares apply."""

    market: int
    until: float
    products: Ints
    prices: Floats | None = None


class _Turn(NamedTuple):
    """An offer set, and how many shoppers are to see it."""

    products: Ints
    shoppers: float


def schedule(
    problem: Problem, sets: Columns, shoppers: Floats, time: float = 0.0, rng: np.random.Generator | None = None
) -> list[Slot]:
    """Lay each block's sets end to end from `time` on: the one that sells most comes first, or `rng` shuffles them.

    `sets` and `shoppers` are what `CdlpModel.offer_sets` returns. Shoppers whom the plan leaves out are shown nothing.
    With per-period arrivals, changes fall on whole periods.
    """
    blocks = problem.choices.blocks
    demand = problem.block_demand(time)
    arrived_before = problem.arrived_by(np.clip(time, blocks.begins, blocks.ends), blocks.market)
    turns_of_block = defaultdict(list)
    for column in sets.widest_first(problem.network.fare).tolist():
        turns_of_block[int(sets.block[column])].append(_Turn(sets.products(column), shoppers[column]))

    slots = []
    for block in np.flatnonzero(blocks.ends > time).tolist():
        turns = turns_of_block[block]
        left_out = demand[block] - sum(turn.shoppers for turn in turns)
        if not turns or left_out > IDLE_NOISE * demand[block]:
            turns.append(_Turn(ints(()), left_out))
        if rng is not None:
            turns = [turns[index] for index in rng.permutation(len(turns))]

        market = int(blocks.market[block])
        ends = float(blocks.ends[block])
        arrived = arrived_before[block]
        for turn in turns[:-1]:
            arrived += turn.shoppers
            until = min(float(problem.time_of_arrival(market, arrived)), ends)
            if problem.per_period:
                until = float(round_half_up(until))
            slots.append(Slot(market, until, turn.products))
        slots.append(Slot(market, ends, turns[-1].products))
    return slots
