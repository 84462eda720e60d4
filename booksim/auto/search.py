"""The search behind `auto`: build policies from better and better value functions, then race them in practice."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from booksim.activity import doing
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.engine.rehearsal import Rehearsal
from booksim.model.arrays import Floats, without_noise
from booksim.model.problem import Problem
from booksim.optimize.dynamic import work_estimates
from booksim.optimize.dynamic.leg_dp import decompose
from booksim.optimize.dynamic.pairs.couplings import no_couplings
from booksim.optimize.dynamic.pairs.gains import ROWS, Pair, find_pairs
from booksim.optimize.dynamic.pairs.pair_dp import find_windows, pair_steps, solve_pairs
from booksim.optimize.dynamic.sampled_leg_dp import cut_stages, leg_curves, solve_on_curves

Named = tuple[str, CoupledPrices]

ROUND_SHARE = 0.05
"""Of the budget, for each round's practice departures and leg DPs. There are five rounds."""
TREE_SHARE, ALL_PAIRS_SHARE, RACE_SHARE = 0.14, 0.2, 0.3
COUPLING_ENTRIES = 25_000_000


@doing("tuning seat prices on practice departures")
def tune_policy(problem: Problem, budget: float, whole_network: bool = True) -> Named:
    """The best rule found within `budget`, and its description.

    The leg DPs of `dcomp` are solved whatever they cost. Without `whole_network`, a two-leg network gets no pair DP.
    """
    start = (
        "leg DPs at the CDLP's duals, as in dcomp",
        CoupledPrices(decompose(problem).table, no_couplings(problem), problem.choices),
    )
    if not problem.open_demand().any():
        return start
    rehearsal = Rehearsal(problem)
    return _race(rehearsal, [start, *_Rounds(rehearsal, budget).policies(start[1], whole_network)], RACE_SHARE * budget)


def _departure_seconds(problem: Problem, rule: CoupledPrices) -> float:
    return work_estimates.departure_seconds(problem, np.diff(rule.couplings.side_start).astype(np.float64))


class _Rounds:
    """Each round watches the last policy, and solves the DPs again against the seat prices that it saw."""

    def __init__(self, rehearsal: Rehearsal, budget: float) -> None:
        self.rehearsal, self.problem, self.budget = rehearsal, rehearsal.problem, budget
        self.trace = work_estimates.trace_seconds(self.problem)
        self.market_legs = np.diff(self.problem.network.market_leg_start)
        for count in (16, 8, 4):
            self.stages = cut_stages(self.problem, count)
            self.cells = np.bincount(self.problem.choices.blocks.market[self.stages.block], minlength=len(self.trace))
            self.draw_seconds = float(self.cells @ (self.trace * self.market_legs))
            if self.draw_seconds < ROUND_SHARE * budget / 2:
                break
        self.times = (self.stages.edges[:-1] + self.stages.edges[1:]) / 2
        self.last_sample: list[Floats] = []

    def policies(self, rule: CoupledPrices, whole_network: bool) -> Iterator[Named]:
        """Two rounds of leg DPs, two with a spanning tree of pairs, and one with all pairs, budget allowing."""
        problem = self.problem
        legs_seconds = work_estimates.LEG_STATE * 3 * len(rule.table.prices)
        least = self.draw_seconds + 8 * _departure_seconds(problem, rule) + legs_seconds
        affordable = int((1 - RACE_SHARE) * self.budget / least)
        if affordable < 1 or self.market_legs[self.cells > 0].max() == 1:
            return
        for _ in range(min(affordable, 2)):
            rule = self._round(rule, [], 0.0)
        yield "leg DPs against the other legs' simulated seat prices", rule
        if least > 2 * ROUND_SHARE * self.budget or (len(problem.leg_ids) == 2 and not whole_network):
            return
        pairs = [pair for pair in find_pairs(problem) if problem.seats[pair.first] and problem.seats[pair.second]]
        pairs.sort(key=lambda pair: -pair.traffic)
        tree = nx.maximum_spanning_tree(nx.Graph((pair.first, pair.second, {"weight": pair.traffic}) for pair in pairs))
        branches = [pair for pair in pairs if tree.has_edge(pair.first, pair.second)]
        for chosen, share in (
            ((branches, TREE_SHARE), (branches, TREE_SHARE), (pairs, ALL_PAIRS_SHARE)) if pairs else ()
        ):
            rule = self._round(rule, chosen, share * self.budget)
            if count := len(rule.couplings.legs):
                name = f"leg DPs, corrected by DPs over {count} pair{'s' * (count > 1)} of legs"
                yield name, rule
                yield from [(name, rule._replace(weight=1.25))] * (chosen is pairs)

    def _round(self, rule: CoupledPrices, pairs: list[Pair], pair_budget: float) -> CoupledPrices:
        problem, half = self.problem, ROUND_SHARE * self.budget / 2
        departures = int(
            np.clip(half / (_departure_seconds(problem, rule) + 3e-5 * len(self.times)), 8, 20 * self.budget + 8)
        )
        seats = self.rehearsal.seats_left(rule, self.times.tolist(), departures)
        prices = rule.prices_for(seats, self.times)
        prices[seats.transpose(1, 0, 2) <= 0] = 2 * problem.network.fare.max()
        # Keeping the round before in the sample stops two competing legs from swinging against each other.
        sample = np.concatenate([*self.last_sample, prices], axis=1)
        sample = np.ascontiguousarray(sample[:, np.random.default_rng(0).permutation(sample.shape[1])])
        self.last_sample = [prices]
        curves = leg_curves(problem, self.stages, sample, int(np.clip(half / self.draw_seconds, 1, sample.shape[1])))
        table, couplings = solve_on_curves(problem, self.stages, curves), no_couplings(problem)
        if pairs:
            each_draw = np.array([self._gains_seconds(pair) for pair in pairs])
            draws = int(np.clip(0.25 * pair_budget / each_draw.sum(), 1, 16))
            fixed = draws * each_draw + len(self.times) * (3e-6 * min(sample.shape[1], 128) + 5e-5)
            for deviations in (
                12,
                8,
                6,
                4.5,
            ):  # a policy that leaves its windows does badly, so they are as wide as can be
                windows = find_windows(problem, self.stages, curves, self.times, seats, deviations)
                spent = np.cumsum(
                    fixed + work_estimates.PAIR_STATE * pair_steps(problem, pairs, self.stages, curves, windows)
                )
                entries = np.cumsum([windows.width[:, pair.first] @ windows.width[:, pair.second] for pair in pairs])
                if (count := int(((spent <= pair_budget) & (entries <= COUPLING_ENTRIES)).sum())) == len(pairs):
                    break
            couplings = solve_pairs(problem, pairs[:count], self.stages, curves, table, windows, sample, draws)
        return CoupledPrices(table, couplings, problem.choices)

    def _gains_seconds(self, pair: Pair) -> float:
        return float((self.cells * self.trace)[pair.markets] @ np.where(pair.through, 8, ROWS + 1))


def _race(rehearsal: Rehearsal, field: list[Named], budget: float) -> Named:
    """Halve the field twice on common departures, then try the winner with slightly other prices."""
    seconds = max(_departure_seconds(rehearsal.problem, rule) for _, rule in field)

    def play(runners: list[Named], share: float) -> Floats:
        departures = int(min(share * budget / seconds / len(runners), 2_000 * budget))
        return (
            rehearsal.revenues([rule for _, rule in runners], departures)
            if departures > 1
            else np.zeros((len(runners), 0))
        )

    field, earned = field[::-1], np.zeros(len(field))  # with nothing to go on, the later policy is the likelier winner
    for share, keep in ((0.3, 3), (0.35, 1)):
        if len(field) > 1:
            earned += play(field, share).sum(axis=1)
            order = np.argsort(-without_noise(earned / rehearsal.problem.dearest_fare), kind="stable")[:keep]
            field, earned = [field[at] for at in order], earned[order]
    name, rule = field[0]
    variants = [
        (name, rule),
        *((f"{name}, with prices scaled by {scale}", rule._replace(scale=scale)) for scale in (0.96, 1.04)),
    ]
    revenues = play(variants, 0.35)
    if revenues.shape[1] < 8:
        return name, rule
    gains = np.round((revenues - revenues[0]) / rehearsal.problem.dearest_fare, 9)
    return variants[int(np.argmax(gains.mean(axis=1) - 1.5 * gains.std(axis=1) / np.sqrt(gains.shape[1])))]
