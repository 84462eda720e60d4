"""One market's fitted choice model, as a scenario has it."""

from typing import Any

import numpy as np

from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.fitting.choices import MarketLogit, choice_of, rounded
from booksim.learning.fitting.fitting import Fitting


def logit_choice(fitting: Fitting, model: LogitModel, market: int, share: float, sensitivity: float) -> dict[str, Any]:
    """Weights are against a no-purchase weight of 1, unless everybody buys."""
    evidence = fitting.evidence
    products = evidence.on_sale[evidence.history.product_market[evidence.on_sale] == market]
    names = [evidence.history.product_ids[product] for product in products]
    nest = None if model.nest is None else model.nest[products]
    logit = MarketLogit(names, model.utilities(fitting.values)[products], nest, model.scale(fitting.values))
    return choice_of(logit, share, sensitivity)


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
