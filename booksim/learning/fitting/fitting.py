"""The searches that fit some choice models, and the demand behind them, to a history."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse, special

from booksim.learning.estimation.carried_errors import carried_errors
from booksim.learning.estimation.demand import SHARE_DEVIATION, Demand, Guess
from booksim.learning.estimation.likelihood import Likelihood
from booksim.learning.estimation.logit import ChoiceModel, LogitModel
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.estimation.plain_logit import PlainLogit
from booksim.learning.estimation.search import Maximum, Objective, climb, maximise, maximise_concave
from booksim.learning.estimation.spread import estimate_spread
from booksim.learning.fitting.evidence import Evidence
from booksim.model.arrays import Flags, Floats

ALL_BUY = 1e3
"""Log-odds of buying at which what is open makes no difference to how many do."""
NONE_BUY = -30.0
"""Log-odds at which as many buy as the offer's appeal says, which is how preference lists work."""
MOST_CARRIED_TASTES = 40
"""The errors of more are not carried into demand: each takes a pass over the history, and many tend to cancel."""
WIDEST_CARRIED_ERROR = 5.0
"""In utility. A taste that the history can't tell passes on no larger an error."""


class Fitting:
    """The estimates, as they stand after each `run`.

    One type's tastes are fitted to what was bought given a purchase, and its demand afterwards. So they hold whatever
    is wrong with the model of demand. With `is_joint`, all is fitted at once: how many buy helps to tell types apart.

    Args:
        parameters: Those of the models. The demand's are added.
        share: That of all shoppers who buy with everything open, or None to estimate it.
        one_share: Whether that is the same in every market, as a customer type's is.
    """

    def __init__(
        self,
        evidence: Evidence,
        parameters: Parameters,
        models: Sequence[ChoiceModel],
        guess: Guess,
        share: float | None,
        one_share: bool = False,
    ) -> None:
        self.evidence = evidence
        self.parameters = parameters
        self.models = models
        self.is_timed = evidence.history.is_timed
        self.has_types = len(models) > 1
        self.is_joint = self.is_timed and self.has_types
        by_market = share is None and self.is_timed and not one_share
        self.demand = Demand(parameters, evidence.observations, len(evidence.history.market_ids), guess, by_market)
        self.likelihood = Likelihood(evidence.observations, models, self.demand)
        self._has_open_shares = bool(((evidence.history.open > 0) & (evidence.history.open < 1)).any())
        self._plain: PlainLogit | None = None
        if isinstance(models[0], LogitModel) and not (self.has_types or self._has_open_shares):
            self._plain = PlainLogit.of(models[0], evidence.observations)
        self._maxima: dict[str, Maximum] = {}
        self._carried: sparse.csr_array | None = None
        if share is not None:
            self.hold_share(special.logit(share) if share < 1 else -NONE_BUY)
        if not (self.is_timed or self.has_types):
            self.hold_share(ALL_BUY)

    @property
    def values(self) -> Floats:
        """Of the parameters."""
        return self.parameters.values

    @property
    def converged(self) -> bool:
        """Whether every search ended at a maximum."""
        return all(maximum.converged for maximum in self._maxima.values())

    def log_likelihood(self) -> float:
        """Of what was bought, given a purchase."""
        objective = self._plain.log_likelihood if self._plain else self.likelihood.of_choices
        return objective(self.values)[0]

    def hold_share(self, log_odds: float) -> None:
        """Take the share of all shoppers as known. Only types can still differ in it."""
        if not self.has_types:
            self.parameters.hold(self.demand.sharing, 0.0)
        self.parameters.hold(self.demand.overall, log_odds)

    def run(self) -> None:
        """Search from the present values."""
        stages = self._stages()
        is_first = not self._maxima
        self._maxima = {}
        self._carried = None
        if self.is_joint and is_first:  # the tastes would otherwise bend to make up for the first guess at demand
            self._search("volumes", self._of_demand())
        if len(stages) > 1 and is_first and self._has_open_shares:
            stages *= 2  # the share has a say in when, within a stretch, its bookings were made
        self._maxima = {stage: self._search(stage, among) for stage, among in stages}
        if self.is_timed:
            self._adjust()

    def run_choices(self) -> None:
        """Search for one type's tastes alone, and leave its demand as it is."""
        self._maxima = {"choices": self._search("choices", ~self._of_demand())}

    def _of_demand(self) -> Flags:
        return np.arange(len(self.parameters)) >= self.demand.first

    def _stages(self) -> list[tuple[str, Flags]]:
        """The parts of the likelihood to search in turn, each with its parameters."""
        of_demand = self._of_demand()
        if self.is_joint:
            return [("whole", np.ones_like(of_demand))]
        if self.is_timed:
            return [("choices", ~of_demand), ("volumes", of_demand)]
        is_of_mix = np.isin(np.arange(len(of_demand)), self.demand.mixing)
        return [("choices", ~of_demand | is_of_mix)]

    def _objective(self, stage: str) -> Objective:
        objective: Objective = self.likelihood.of_choices
        if stage == "whole":
            objective = self.likelihood.whole
        elif stage == "volumes":
            objective = self.likelihood.of_volumes(self.values)
        elif self._plain:
            objective = self._plain.log_likelihood

        def in_choices_made(values: Floats) -> tuple[float, Floats]:
            height, slope = objective(values)
            return height / self.evidence.dispersion, slope / self.evidence.dispersion

        return in_choices_made

    def _search(self, stage: str, among: Flags) -> Maximum:
        objective = self._objective(stage)
        if stage != "choices":
            return maximise(objective, self.parameters, among, self._adjust)
        is_pooled = any(among[family.members].any() for family in self.parameters.families)
        if self._plain is None or is_pooled:
            return maximise(objective, self.parameters, among)
        return maximise_concave(self._plain.in_parties(self.evidence.dispersion).quadratic, self.parameters)

    def _adjust(self) -> None:
        likelihood = self.likelihood
        if self.has_types:
            self.demand.anchor(self.values, self.evidence.markets)
        likelihood.reweigh_openings(self.values)
        runs = likelihood.observations.runs
        expected = likelihood.expected(self.values)
        likelihood.spread = estimate_spread(runs, expected, likelihood.spread, self.evidence.dispersion)

    def root(self, deviation: Floats | None = None) -> sparse.csr_array:
        """R for which R @ R.T is the estimates' covariance, perhaps under other priors."""
        deviation = self.parameters.deviation if deviation is None else deviation
        roots = [maximum.curvature.root(deviation) for maximum in self._maxima.values()]
        if self._carried is None:
            self._carried = sparse.csr_array(self._carried_errors())
        if self._carried.nnz:
            roots.append(self._carried)
        return roots[0] if len(roots) == 1 else sparse.hstack(roots, format="csr")

    def _carried_errors(self) -> Floats:
        """By parameter and column."""
        deviation = self.parameters.deviation
        of_tastes = np.zeros((len(deviation), 0))
        if not self._demand_maximum:
            return of_tastes
        free_tastes = np.count_nonzero(~self.parameters.is_held[: self.demand.first])
        if "choices" in self._maxima and free_tastes <= MOST_CARRIED_TASTES:
            of_tastes = self._maxima["choices"].curvature.root(np.minimum(deviation, WIDEST_CARRIED_ERROR)).toarray()
        _, share_slope = self.demand.pooled_odds(self.values, self.evidence.markets)
        if self.parameters.is_held[self.demand.overall]:
            share_slope[:] = 0.0
        root = self._demand_maximum.curvature.root(deviation)
        return carried_errors(self.likelihood, self.values, root, of_tastes, share_slope, self.evidence.dispersion)

    @property
    def _demand_maximum(self) -> Maximum | None:
        return self._maxima.get("whole") or self._maxima.get("volumes")

    def pull_of_closures(self) -> float:
        """About how much higher the share's log-odds would be, if closures within stretches were put down to chance."""
        if not (self.evidence.observations.openings and self._demand_maximum):
            return 0.0
        by_chance = copy.copy(self.likelihood)
        by_chance.volumes = by_chance.observations
        pull = by_chance.of_buyers(self.values)[1] - self.likelihood.of_buyers(self.values)[1]
        root = self._demand_maximum.curvature.root(self.parameters.deviation)
        _, share_slope = self.demand.pooled_odds(self.values, self.evidence.markets)
        return float((share_slope @ root) @ (pull @ root)) / self.evidence.dispersion

    def information(self) -> Floats:
        """By parameter, if all others were known."""
        information: Floats = np.sum([maximum.curvature.diagonal for maximum in self._maxima.values()], axis=0)
        return information

    def with_free_share(self) -> tuple[float, float]:
        """If the share was held: the log-odds that the volumes favour, and the log-likelihood that those would gain.

        The tastes and the spread stay as they are, so the gain is if anything too low.
        """
        objective = self._objective("volumes")
        parameters = copy.deepcopy(self.parameters)
        overall = self.demand.overall
        parameters.is_held[overall] = False
        parameters.values[overall] = np.clip(parameters.values[overall], -SHARE_DEVIATION, SHARE_DEVIATION)
        parameters.families = []
        maximise(objective, parameters, self._of_demand())
        odds, _ = self.demand.pooled_odds(parameters.values, self.evidence.markets)
        return odds, objective(parameters.values)[0] - objective(self.values)[0]

    def refitted(self, by_departure: Flags) -> "Fitting":
        """The same model, fitted to just these departures."""
        part = copy.copy(self)
        part.parameters = copy.copy(self.parameters)
        part.likelihood = self.likelihood.weighted(by_departure)
        if self._plain:
            part._plain = self._plain.counting(part.likelihood.observations)
        for stage, maximum in self._maxima.items():
            climb(part._objective(stage), part.parameters, maximum.curvature)
        return part
