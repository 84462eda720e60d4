"""The rounds: each watches the last policy in practice, and solves the DPs again against the prices that it saw."""

from collections.abc import Iterator

import numpy as np

from booksim.auto.budget import (
    ALL_PAIRS_SHARE,
    PAIR_MEAN_SECONDS,
    PAIR_STAGE_SECONDS,
    RACE_SHARE,
    ROUND_SHARE,
    TREE_SHARE,
    WATCH_SECONDS,
    departure_seconds,
    leg_dp_seconds,
)
from booksim.auto.race import Candidate
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.engine.rehearsal import Rehearsal
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem
from booksim.optimize.dynamic import work_estimates
from booksim.optimize.dynamic.gain_curves import cut_stages
from booksim.optimize.dynamic.pairs.couplings import Couplings, no_couplings
from booksim.optimize.dynamic.pairs.gains import FIRST_GRID, MEAN_DEPARTURES, THROUGH_DRAWS
from booksim.optimize.dynamic.pairs.leg_pairs import Pair, find_pairs
from booksim.optimize.dynamic.pairs.pair_dp import LegDps, pair_steps, solve_pairs
from booksim.optimize.dynamic.pairs.windows import find_windows
from booksim.optimize.dynamic.sampled_leg_dp import PriceSample, sampled_curves, solve_on_curves

LEG_ROUNDS = 2
TREE_ROUNDS = 2
"""New prices change the sales that they were worked out from, so each kind of DP is solved again on its own sales."""
STAGE_COUNTS = (16, 8, 4)
"""More stages follow the prices more closely. The first count at which a round can afford one draw is taken."""
MOST_OVERRUN = 2
"""If the cheapest round costs more than this many times its share, the network is too large for pair DPs."""

FEWEST_DEPARTURES = 8
"""A round watches this many whatever they cost, since fewer would not show how prices and seats vary."""
MOST_DEPARTURES_A_SECOND = 20
"""And at most this many more for each second of the whole budget, since each block draws on only some of them."""
SOLD_OUT_FARES = 2
"""A sold-out leg's price in a sample, in dearest fares. No product on the leg is then worth offering."""
SHUFFLE_SEED = 0
"""Fixed, so that the policy does not depend on a study's seed."""

PAIR_GAINS_SHARE = 0.25
"""Of a round's budget for pairs, what goes to sampling their gains. The rest is for their DPs."""
MOST_PAIR_DRAWS = 16
"""Draws average only the prices of third legs, so more would take time from the DPs for little."""
WINDOW_DEVIATIONS = (12, 8, 6, 4.5)
"""A policy that leaves its windows does badly, so the widest are taken at which every pair is affordable.

At the narrowest, the pairs with the least traffic are dropped instead.
"""
COUPLING_ENTRIES = 25_000_000
"""The most values in one policy's couplings, which then take 200 MB."""
STRONGER_COUPLINGS = 1.25
"""Counting each pair by its chance of being in a tree may correct too little, so this weight is raced as well."""


class Rounds:
    """Makes the candidates for the race, each from the one before."""

    def __init__(self, rehearsal: Rehearsal, budget: float) -> None:
        problem = rehearsal.problem
        self.rehearsal = rehearsal
        self.problem = problem
        self.budget = budget
        self.half_round = ROUND_SHARE * budget / 2
        """The budget for a round's practice departures, and also for its legs' gain curves."""
        self.trace_seconds = work_estimates.trace_seconds(problem)
        """By market, for one envelope."""
        self.legs_by_market = np.diff(problem.network.market_leg_start)
        for count in STAGE_COUNTS:
            self.stages = cut_stages(problem, count)
            cell_market = problem.choices.blocks.market[self.stages.block]
            self.cells_by_market = np.bincount(cell_market, minlength=len(problem.market_ids))
            self.draw_seconds = float(self.cells_by_market @ (self.trace_seconds * self.legs_by_market))
            if self.draw_seconds < self.half_round:
                break
        self.watch_times = (self.stages.edges[:-1] + self.stages.edges[1:]) / 2
        self.last_prices: Floats = np.zeros((len(self.watch_times), 0, len(problem.leg_ids)))
        """Those that the last round saw, by stage, departure and leg."""

    def candidates(self, rule: CoupledPrices, whole_network: bool) -> Iterator[Candidate]:
        """Improve on `rule` with leg DPs and then with pair DPs, as far as the budget allows."""
        problem = self.problem
        cheapest_round = self.draw_seconds + FEWEST_DEPARTURES * departure_seconds(problem, rule) + leg_dp_seconds(rule)
        affordable_rounds = int((1 - RACE_SHARE) * self.budget / cheapest_round)
        legs_interact = self.legs_by_market[self.cells_by_market > 0].max() > 1
        if affordable_rounds < 1 or not legs_interact:
            return
        for _ in range(min(affordable_rounds, LEG_ROUNDS)):
            rule = self._round(rule, pairs=[], pair_budget=0.0)
        yield Candidate("leg DPs against the other legs' simulated seat prices", rule)

        if cheapest_round > MOST_OVERRUN * ROUND_SHARE * self.budget:
            return
        if whole_network or len(problem.leg_ids) != 2:
            yield from self._coupled_candidates(rule)

    def _coupled_candidates(self, rule: CoupledPrices) -> Iterator[Candidate]:
        """Couple a spanning tree of the busiest pairs, and then all pairs. A round may afford none."""
        pairs = _busiest_pairs(self.problem)
        if not pairs:
            return
        tree = _spanning_tree(pairs)
        for _ in range(TREE_ROUNDS):
            rule = self._round(rule, tree, TREE_SHARE * self.budget)
            if len(rule.couplings.legs):
                yield _coupled_candidate(rule)
        rule = self._round(rule, pairs, ALL_PAIRS_SHARE * self.budget)
        if len(rule.couplings.legs):
            yield _coupled_candidate(rule)
            yield _coupled_candidate(rule._replace(weight=STRONGER_COUPLINGS))

    def _round(self, rule: CoupledPrices, pairs: list[Pair], pair_budget: float) -> CoupledPrices:
        """The policy that answers the seat prices of `rule`, with as many of `pairs` as `pair_budget` buys."""
        problem = self.problem
        seats = self._watch(rule)
        prices = self._sample_prices(rule, seats)
        draws = int(np.clip(self.half_round / self.draw_seconds, 1, prices.shape[1]))
        curves = sampled_curves(problem, self.stages, PriceSample(prices, draws))
        leg_dps = LegDps(self.stages, curves, solve_on_curves(problem, self.stages, curves))
        couplings = self._couple(pairs, pair_budget, leg_dps, seats, prices) if pairs else no_couplings(problem)
        return CoupledPrices(leg_dps.table, couplings, problem.choices_by_party)

    def _watch(self, rule: CoupledPrices) -> Ints:
        """Seats left under `rule`, by practice departure, stage and leg."""
        seconds_each = departure_seconds(self.problem, rule) + WATCH_SECONDS * len(self.watch_times)
        most = MOST_DEPARTURES_A_SECOND * self.budget + FEWEST_DEPARTURES
        departures = int(np.clip(self.half_round / seconds_each, FEWEST_DEPARTURES, most))
        return self.rehearsal.seats_left(rule, self.watch_times.tolist(), departures)

    def _sample_prices(self, rule: CoupledPrices, seats: Ints) -> Floats:
        """This round's seat prices and the last's, by stage, shuffled departure and leg.

        Keeping the last round's stops two competing legs from swinging against each other.
        """
        prices = rule.prices_for(seats, self.watch_times)
        is_sold_out = seats.transpose(1, 0, 2) <= 0
        prices[is_sold_out] = SOLD_OUT_FARES * self.problem.network.fare.max()
        both_rounds = np.concatenate([self.last_prices, prices], axis=1)
        self.last_prices = prices
        order = np.random.default_rng(SHUFFLE_SEED).permutation(both_rounds.shape[1])
        return np.ascontiguousarray(both_rounds[:, order])

    def _couple(self, pairs: list[Pair], budget: float, leg_dps: LegDps, seats: Ints, prices: Floats) -> Couplings:
        """Solve as many of the first `pairs` as `budget` and memory allow."""
        problem = self.problem
        draw_seconds = np.array([self._pair_draw_seconds(pair) for pair in pairs])
        draws = int(np.clip(PAIR_GAINS_SHARE * budget / draw_seconds.sum(), 1, MOST_PAIR_DRAWS))
        stage_seconds = PAIR_MEAN_SECONDS * min(prices.shape[1], MEAN_DEPARTURES) + PAIR_STAGE_SECONDS
        gains_seconds = draws * draw_seconds + len(self.watch_times) * stage_seconds
        entries_while_solved = [problem.seats[pair.first] * problem.seats[pair.second] for pair in pairs]
        can_be_solved = np.maximum.accumulate(entries_while_solved) <= COUPLING_ENTRIES
        for deviations in WINDOW_DEVIATIONS:
            windows = find_windows(problem, self.stages, leg_dps.curves, self.watch_times, seats, deviations)
            dp_seconds = work_estimates.PAIR_STATE * pair_steps(problem, pairs, leg_dps, windows)
            entries = [windows.width[:, pair.first] @ windows.width[:, pair.second] for pair in pairs]
            within_budget = np.cumsum(gains_seconds + dp_seconds) <= budget
            within_memory = (np.cumsum(entries) <= COUPLING_ENTRIES) & can_be_solved
            affordable = np.count_nonzero(within_budget & within_memory)
            if affordable == len(pairs):
                break
        return solve_pairs(problem, pairs[:affordable], leg_dps, windows, PriceSample(prices, draws))

    def _pair_draw_seconds(self, pair: Pair) -> float:
        """Tracing the envelopes of the pair's shared markets for one draw."""
        one_envelope_a_cell = (self.cells_by_market * self.trace_seconds)[pair.markets]
        envelopes_a_cell = np.where(pair.through, THROUGH_DRAWS, FIRST_GRID + 1)
        return float(one_envelope_a_cell @ envelopes_a_cell)


def _busiest_pairs(problem: Problem) -> list[Pair]:
    """The pairs whose legs both have seats, with the most traffic first."""
    pairs = [pair for pair in find_pairs(problem) if problem.seats[pair.first] and problem.seats[pair.second]]
    return sorted(pairs, key=lambda pair: -pair.traffic)


def _spanning_tree(pairs: list[Pair]) -> list[Pair]:
    """The pairs that join the legs with the most traffic and no loop, in their given order."""
    import networkx as nx

    graph = nx.Graph((pair.first, pair.second, {"weight": pair.traffic}) for pair in pairs)
    tree = nx.maximum_spanning_tree(graph)
    return [pair for pair in pairs if tree.has_edge(pair.first, pair.second)]


def _coupled_candidate(rule: CoupledPrices) -> Candidate:
    count = len(rule.couplings.legs)
    pairs = "1 pair" if count == 1 else f"{count} pairs"
    return Candidate(f"leg DPs, corrected by DPs over {pairs} of legs", rule)
