"""One market's fitted choice model, as a scenario has it."""

from typing import Any

import numpy as np
from scipy import special

from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.fitting.design import NEVER_CHOSEN
from booksim.learning.fitting.fitting import Fitting

DIGITS = 5
"""Significant digits. They are far more than any history tells."""
NOBODY_LEAVES = 1 - 1e-9


def rounded(value: Any) -> Any:
    """A number, or each in a mapping, with few enough digits to read."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


def logit_choice(fitting: Fitting, model: LogitModel, market: int, share: float, sensitivity: float) -> dict[str, Any]:
    """Weights are against a no-purchase weight of 1, unless everybody buys."""
    evidence = fitting.evidence
    products = evidence.on_sale[evidence.history.product_market[evidence.on_sale] == market]
    utilities = model.utilities(fitting.values)[products]
    utilities -= utilities.max()
    scale = min(model.scale(fitting.values), 1.0)
    nest = np.zeros(len(products)) if model.nest is None else model.nest[products]
    nests = [nest == number for number in np.unique(nest)]
    inclusive = special.logsumexp([scale * special.logsumexp(utilities[own] / scale) for own in nests])
    all_buy = share > NOBODY_LEAVES
    weights = np.exp(utilities - inclusive) * (1.0 if all_buy else share / (1 - share))
    weights[utilities < NEVER_CHOSEN / 2] = 0.0
    names = np.array(evidence.history.product_ids)[products]
    by_nest = [rounded(dict(zip(names[own].tolist(), weights[own].tolist(), strict=True))) for own in nests]

    choice: dict[str, Any] = {"model": "mnl", "weights": by_nest[0]}
    if model.nest is not None:
        choice = {"model": "nested", "nests": [{"scale": rounded(scale), "weights": own} for own in by_nest]}
    choice["no_purchase"] = 0 if all_buy else 1
    return choice | ({"price_sensitivity": rounded(float(sensitivity))} if sensitivity else {})


def list_choices(fitting: Fitting, model: ListModel, market: int, share: float) -> list[tuple[float, dict[str, Any]]]:
    """Each of a market's lists, after its share of the shoppers."""
    own = np.flatnonzero(model.market == market)
    weights = model.weights(fitting.values)[own]
    names = fitting.evidence.history.product_ids
    start = {"start": rounded(float(share))} if share < 1 else {}
    return [
        (float(part), {"model": "list", "order": [names[product] for product in model.orders[number]], **start})
        for number, part in zip(own.tolist(), weights / weights.sum(), strict=True)
    ]
