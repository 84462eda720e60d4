"""Fit the types of shopper and their demand to an airline's past, from where the last fit ended."""

from typing import NamedTuple

import numpy as np

from booksim.learning.estimation.alternatives import alternatives_of
from booksim.learning.estimation.curvature import Curvature
from booksim.learning.estimation.demand import Demand, Guess
from booksim.learning.estimation.likelihood import Likelihood
from booksim.learning.estimation.observations import observe
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.estimation.search import climb
from booksim.learning.estimation.spread import Spread, estimate_spread
from booksim.learning.forecasting.past import Past
from booksim.learning.forecasting.refitting.shoppers import TYPES, USUAL_SHARE, shopper_models, usual_dislikes
from booksim.model.arrays import Flags, Floats

MOST_PERIODS = 16
"""Each costs the fit a parameter in every market, and a planner a block."""
FIRST_ROUNDS = 4
LATER_ROUNDS = 2
"""A fit has at most so many, each with a new curvature. A later one starts near its mode."""
SMALL_GAIN = 10.0
"""A round that adds less to the log-likelihood is the last."""
SHARE_DEVIATION = 1.0
"""Of the prior on the log-odds of buying with everything open."""
MIX_DEVIATION = 1.0
"""Likewise on those of being flexible."""
MIX_DRIFT = 3.0
"""Before any sale, the log-odds that a buyer is of the flexible type are taken to rise by this over the horizon."""
DEADLINE_DEVIATION = 3.0
"""Of a curve's step where a fare rule ends a class. It ends a rival's too, so steady sales there show no buy-up."""
BEND_DEVIATION = 0.2
"""How far a market's curve strays from the common one in a period."""
STIFFNESS = 1e3
"""Of the penalty that keeps a nest's scale at most 1."""


class Estimates(NamedTuple):
    """What one fit hands to the next."""

    values: Floats
    spread: Spread


class Refit:
    """The model of one past.

    Attributes:
        alternatives, observations: The past as the likelihood needs it.
        models: By type.
        parameters, demand, likelihood: The estimates are in the first.
    """

    def __init__(self, past: Past, last: Estimates | None) -> None:
        problem = past.problem
        history = past.history()
        self.alternatives = alternatives = alternatives_of(history, problem.supply.fare)
        since_opening = _thinned(past.edges)
        edges = problem.horizon - since_opening
        self.on_sale = np.flatnonzero(problem.network.closes > 0)
        self.observations = observe(history, alternatives, edges, self.on_sale)
        sizes = np.arange(1, len(past.parties) + 1)
        self._dispersion = float(past.parties @ sizes**2 / (past.parties @ sizes))

        self.parameters = parameters = Parameters()
        dislikes = usual_dislikes(past.settings.frat5_at(edges[:-1]))
        self.models = shopper_models(problem, alternatives, parameters, dislikes, problem.network.market)
        guess = Guess(mix=np.full(len(TYPES), 1 / len(TYPES)), share=np.full(len(TYPES), USUAL_SHARE))
        self.demand = Demand(parameters, self.observations, len(problem.market_ids), guess, by_market=True)
        self._set_priors(np.isin(since_opening[1:-1], problem.network.closes))
        self.likelihood = Likelihood(self.observations, self.models, self.demand)
        self._log_scales = [model.logit.log_scale for model in self.models]

        self._is_warm = last is not None and len(last.values) == len(parameters)
        if last is not None and self._is_warm:
            parameters.values = last.values
            self.likelihood.spread = last.spread

    @property
    def values(self) -> Floats:
        """Of the parameters."""
        return self.parameters.values

    def _set_priors(self, is_deadline: Flags) -> None:
        """`is_deadline` is by step from one period to the next."""
        parameters = self.parameters
        demand = self.demand
        parameters.deviation[demand.overall] = SHARE_DEVIATION
        parameters.deviation[demand.mixing] = np.minimum(parameters.deviation[demand.mixing], MIX_DEVIATION)
        parameters.deviation[demand.steps[:, is_deadline]] = DEADLINE_DEVIATION
        parameters.deviation[demand.bends] = BEND_DEVIATION
        _, flexible_steps = demand.steps
        parameters.centre[flexible_steps] = MIX_DRIFT / max(len(flexible_steps), 1)
        parameters.values[flexible_steps] = parameters.centre[flexible_steps]

    def run(self) -> Estimates:
        """Climb towards the mode. The rounds are few, since the next fit goes on from here."""
        parameters = self.parameters
        for round_ in range(LATER_ROUNDS if self._is_warm else FIRST_ROUNDS):
            if round_ or self._is_warm:
                self._estimate_spread()
            curvature = Curvature(self._gradient, parameters.values, parameters.market, ~parameters.is_held)
            if climb(self._objective, parameters, curvature, is_near=False) < SMALL_GAIN:
                break
        return Estimates(parameters.values, self.likelihood.spread)

    def _estimate_spread(self) -> None:
        likelihood = self.likelihood
        expected = likelihood.expected(self.parameters.values)
        likelihood.spread = estimate_spread(self.observations.runs, expected, likelihood.spread, self._dispersion)

    def _objective(self, values: Floats) -> tuple[float, Floats]:
        """The log-likelihood in choices made, of which a party makes one."""
        height, slope = self.likelihood.whole(values)
        slope /= self._dispersion
        excess = np.maximum(values[self._log_scales], 0.0)
        slope[self._log_scales] -= STIFFNESS * excess
        return height / self._dispersion - STIFFNESS * float(excess @ excess) / 2, slope

    def _gradient(self, values: Floats) -> Floats:
        return self._objective(values)[1]


def _thinned(edges: Floats) -> Floats:
    kept = np.linspace(0, len(edges) - 1, min(len(edges), MOST_PERIODS + 1))
    return edges[kept.round().astype(np.int64)]
