"""The history of a fit, and what its scenario knows of the products."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from booksim.errors import InputError
from booksim.learning.history import History, Labels
from booksim.learning.markets import catalogue_of
from booksim.model.arrays import Floats, floats
from booksim.model.rivals.carriers import products_of
from booksim.model.schema.parts import Product
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.precedent import Precedent
from booksim.readers.history import read_history
from booksim.readers.scenario import load_recipe, recipe_for
from booksim.studies.fit.question import Question

CLASS, FLIGHT = "class", "flight"
"""Labels that a scenario supplies, if the history has no such column."""
LATEST_SLACK = 1e-6
"""A time this share above the horizon is the horizon, rounded."""


class Setting:
    """Reads both. Raises InputError.

    Attributes:
        products: The airline's own, in the history's order. Empty without a scenario.
        timetable: What the scenario was built from, if that was a timetable.
        dispersion: How many passengers make one independent choice, as they do in parties. It widens the errors.
    """

    def __init__(self, question: Question) -> None:
        self.question = question
        self.timetable = Precedent()
        self.scenario: Scenario | None = None
        self.products: Sequence[Product] = ()
        if question.scenario is not None:
            self.recipe = recipe_for(question.scenario)
            self.scenario = load_recipe(self.recipe, precedent=self.timetable)
            self.products = products_of(self.scenario, self.scenario.airline)
        self.history, self.warnings = self._read()
        self.dispersion = 1.0
        if self.scenario:
            self._check_horizon(self.scenario.horizon)
            self.dispersion = _dispersion(self.scenario)

    @property
    def fares(self) -> Floats | None:
        """By product."""
        return floats(product.fare for product in self.products) if self.scenario else None

    @property
    def deadlines(self) -> Floats | None:
        """By product."""
        return floats(product.advance_purchase for product in self.products) if self.scenario else None

    def labels_by_product(self, name: str) -> Labels:
        """CLASS or FLIGHT, as the scenario has it."""
        texts = [product.fare_class if name == CLASS else "+".join(product.legs) for product in self.products]
        code, names = pd.factorize(np.array(texts, object))
        return Labels(code, names.tolist())

    def _read(self) -> tuple[History, list[str]]:
        question = self.question
        labels = list(dict.fromkeys([*question.categories, *([question.nest_by] if question.nest_by else [])]))
        supplied = [name for name in labels if name in (CLASS, FLIGHT) and self.scenario]
        history, warnings = read_history(
            question.history,
            catalogue_of(self.scenario) if self.scenario else None,
            columns=question.columns,
            numbers=question.attributes,
            labels=[name for name in labels if name not in supplied],
            optional_labels=supplied,
            decimal=question.decimal,
        )
        lacking = {name: self.labels_by_product(name) for name in supplied if name not in history.labels}
        by_row = {name: Labels(code[history.product], names) for name, (code, names) in lacking.items()}
        return replace(history, labels={**history.labels, **by_row}), warnings

    def _check_horizon(self, horizon: float) -> None:
        history = self.history
        earliest = history.stretches.start.max()
        if history.is_timed and earliest > horizon * (1 + LATEST_SLACK):
            raise InputError(
                f"{history.source}: it has sales {earliest:g} before departure, but the scenario's horizon is "
                f"{horizon:g}. Use the same unit of time in both, or raise the horizon."
            )


def _dispersion(scenario: Scenario) -> float:
    demand = floats(segment.customers(scenario.horizon) for segment in scenario.segments)
    if not (scenario.has_parties() and demand.any()):
        return 1.0
    return float(np.average([segment.party_dispersion() for segment in scenario.segments], weights=demand))
