"""Search for several customer types at once. Their likelihood has many peaks, so that may take several starts."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from booksim.learning.estimation.demand import Guess
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import Design, Term
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats, floats
from booksim.readers.airline.parts import Airline, CustomerType
from booksim.studies.fit.models import PRICE, evidence_of, one_type
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.share import USUAL_SHARE, StandIn, settle_with_share
from booksim.studies.fit.types.design import Products, TypeDesign

LEAST_MIX = 0.05
FIRST_SHARES = 0.3, 0.95
"""A search starts no nearer to 0 or 1."""
FIRST_PRICE_WITH_BUDGET = 2.0
APART = 2.25
"""The types' dislikes of price start at least this factor apart, or chance would decide which becomes which."""
BY_CHANCE = 0.001
"""How often customers who are all alike may pass for several types."""
LEAST_FIRST_PRICE = 0.5
"""Types are split around no smaller a dislike of price, since multiples of 0 are all alike."""
SPLITS = (APART, 1.0), (APART**2, APART)
"""For each further start: the factor between the types' dislikes of price, and the opposite one between their other
dislikes. Those who mind the price least tend to mind restrictions most."""
BETTER_PEAK = 1.0
"""Of log-likelihood. Two searches that end closer than this have found the same, or as good."""


class Peak(NamedTuple):
    """Where one search ended."""

    designs: dict[str, TypeDesign]
    fitting: Fitting
    coefficients: dict[str, Coefficient]
    stand_in: StandIn | None

    @property
    def terms(self) -> list[Term]:
        """Of all types."""
        return [term for design in self.designs.values() for term in design.terms]

    def is_sound(self) -> bool:
        """Whether it converged with no taste held at a limit, as it seldom does on a false peak."""
        is_held = self.fitting.parameters.is_held
        return self.fitting.converged and not any(is_held[term.added[0]] for term in self.terms if not term.untold)

    def beats(self, other: "Peak") -> bool:
        """Likelihoods can be compared only under one spread of demand."""
        if not (self.fitting.converged and other.fitting.converged):
            return self.fitting.converged
        heights = []
        for fitting in (self.fitting, other.fitting):
            likelihood = copy.copy(fitting.likelihood)
            likelihood.spread = other.fitting.likelihood.spread
            likelihood.volumes = likelihood.observations
            objective = likelihood.whole if fitting.is_timed else likelihood.of_choices
            heights.append(objective(fitting.values)[0] / fitting.evidence.dispersion)
        return heights[0] > heights[1] + BETTER_PEAK


class TypeSearch:
    """The searches for the types that the airline's demand names.

    Attributes:
        fullest: The type with most tastes, which stands for all if they are alike.
    """

    def __init__(self, setting: Setting, airline: Airline) -> None:
        self._setting = setting
        named = {row.type for row in airline.demand}
        self.types = {name: tastes for name, tastes in airline.customer_types.items() if name in named}
        self.products = Products(setting)
        self.evidence = evidence_of(setting, knows_products=True)
        self._guess = _guess(airline, self.types)
        self._prices = dict(zip(self.types, _first_prices(list(self.types.values())), strict=True))
        self._as_guessed = self._designs()
        self.fullest = max(self.types, key=lambda name: len(self._as_guessed[name].terms))

    def best(self) -> Peak:
        """The scenario's own values are the first start. If that ends in doubt, others follow while they do better."""
        best = self._climb(self._as_guessed)
        if best.is_sound() or not best.fitting.has_types:
            return best
        for designs in self._splits():
            peak = self._climb(designs)
            if peak.beats(best):
                best = peak
            elif best.fitting.converged:
                break
            if best.is_sound():
                break
        return best

    def beats_one_type(self, fitting: Fitting) -> bool:
        """A test of the likelihood ratio, on what was bought given a purchase."""
        alone, single = self._alone[self.fullest]
        gain = fitting.log_likelihood() - single.log_likelihood()
        types, _, periods = fitting.demand.shape
        further_parameters = (types - 1) * (len(alone.terms) + periods)
        return bool(2 * gain / self.evidence.dispersion > special.chdtri(further_parameters, BY_CHANCE))

    def all_alike(self) -> Peak:
        """One set of tastes and one share for all types, which mix as in the scenario."""
        design = self._design(self.fullest, Parameters())
        guess = self._guess._replace(share=np.full(len(self.types), USUAL_SHARE))
        fitting = self._fitting([design] * len(self.types), guess)
        demand = fitting.demand
        by_type = np.setdiff1d(np.concatenate([demand.mixing, demand.sharing]), demand.overall)
        design.parameters.hold(by_type, fitting.values[by_type])
        settled = settle_with_share(self._setting, fitting, design.terms, keeps_signs=True)
        return Peak(dict.fromkeys(self.types, design), fitting, *settled)

    def _design(self, name: str, parameters: Parameters) -> TypeDesign:
        design = Design(self.evidence, parameters)
        return TypeDesign(self._setting, self.products, design, name, self.types[name], self._prices[name])

    def _designs(self) -> dict[str, TypeDesign]:
        parameters = Parameters()
        return {name: self._design(name, parameters) for name in self.types}

    def _fitting(self, designs: list[TypeDesign], guess: Guess) -> Fitting:
        models = [design.model for design in designs]
        share = self._setting.question.share
        return Fitting(self.evidence, designs[0].parameters, models, guess, share, one_share=True)

    def _climb(self, designs: dict[str, TypeDesign]) -> Peak:
        fitting = self._fitting(list(designs.values()), self._guess)
        terms = [term for design in designs.values() for term in design.terms]
        return Peak(designs, fitting, *settle_with_share(self._setting, fitting, terms, keeps_signs=True))

    @cached_property
    def _alone(self) -> dict[str, tuple[TypeDesign, Fitting]]:
        """By type, its tastes as if it were everybody."""
        fits = {}
        for name in self.types:
            design = self._design(name, Parameters())
            single = Fitting(self.evidence, design.parameters, [design.model], one_type(), USUAL_SHARE)
            single.run_choices()
            fits[name] = design, single
        return fits

    def _splits(self) -> Iterator[dict[str, TypeDesign]]:
        """Starts around the fits of one type. They keep the scenario's order by price, and so each type's name."""
        prices = [design.keys(single.values)[PRICE] for design, single in self._alone.values()]
        usual_price = max(float(np.mean(prices)), LEAST_FIRST_PRICE)
        ranks = _centred_ranks(floats(self._prices.values()))
        for by_price, by_others in SPLITS:
            designs = self._designs()
            for (name, design), rank in zip(designs.items(), ranks, strict=True):
                alone, _ = self._alone[name]
                design.start_near(alone, usual_price * by_price**rank, by_others**-rank)
            yield designs


def _centred_ranks(values: Floats) -> Floats:
    rank = np.argsort(np.argsort(values, kind="stable"))
    centred: Floats = rank - rank.mean()
    return centred


def _first_prices(types: list[CustomerType]) -> list[float]:
    """The scenario's own if those are far enough apart, or else in the same order around their mean."""
    prices = floats(FIRST_PRICE_WITH_BUDGET / tastes.budget if tastes.budget else tastes.price for tastes in types)
    rising = np.sort(prices)
    if not (rising[1:] > APART * rising[:-1]).all():
        prices = (prices.mean() or 1.0) * APART ** _centred_ranks(prices)
    return [float(price) for price in prices]


def _guess(airline: Airline, types: dict[str, CustomerType]) -> Guess:
    share = floats(USUAL_SHARE if tastes.budget else 1 - tastes.elsewhere for tastes in types.values())
    share = np.clip(share, *FIRST_SHARES)
    buyers = share * floats(sum(row.demand for row in airline.demand if row.type == name) for name in types)
    mix = np.maximum(buyers / (buyers.sum() or 1.0), LEAST_MIX)
    return Guess(mix / mix.sum(), share)
