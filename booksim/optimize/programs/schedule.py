"""Turn a plan's offer sets, each for so many shoppers, into stretches of time."""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, ints, round_half_up
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import Columns


class Slot(NamedTuple):
    """An offer set, and the time until which its market shows it. Without `prices`, the fares apply."""

    market: int
    until: float
    products: Ints
    prices: Floats | None = None


def schedule(
    problem: Problem, sets: Columns, shoppers: Floats, time: float = 0.0, rng: np.random.Generator | None = None
) -> list[Slot]:
    """Lay each block's sets end to end from `time` on: the one that sells most comes first, or they are shuffled.

    Shoppers whom the plan leaves out are shown nothing. With per-period arrivals, changes fall on whole periods.
    """
    blocks, demand = problem.choices.blocks, problem.block_demand(time)
    before = problem.arrived_by(np.clip(time, blocks.begins, blocks.ends), blocks.market)
    turns: dict[int, list[tuple[Ints, float]]] = {}
    for column in sets.widest_first(problem.network.fare).tolist():
        turns.setdefault(int(sets.block[column]), []).append((sets.products(column), shoppers[column]))
    slots = []
    for block in np.flatnonzero(blocks.ends > time).tolist():
        market, ends, own = int(blocks.market[block]), float(blocks.ends[block]), turns.get(block, [])
        idle = demand[block] - sum(count for _, count in own)
        if not own or idle > 1e-6 * demand[block]:
            own.append((ints(()), idle))
        if rng is not None:
            own = [own[at] for at in rng.permutation(len(own))]
        shown = before[block]
        for products, count in own[:-1]:
            shown += count
            until = min(float(problem.time_of_arrival(market, shown)), ends)
            slots.append(Slot(market, float(round_half_up(until)) if problem.per_period else until, products))
        slots.append(Slot(market, ends, own[-1][0]))
    return slots
