"""A fitted logit or nested logit, as a scenario has it."""

from typing import Any, NamedTuple

import numpy as np

from booksim.learning.fitting.design import NEVER_CHOSEN
from booksim.model.arrays import Floats, Ints

DIGITS = 5
"""Significant digits. They are far more than any history tells."""
NOBODY_LEAVES = 1 - 1e-9


class MarketLogit(NamedTuple):
    """How one type of customer values one market's products. The first three are by product."""

    names: list[str]
    utilities: Floats
    nest: Ints | None
    scale: float


def rounded(value: Any) -> Any:
    """A number, or each in a mapping, with few enough digits to read."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


def choice_of(logit: MarketLogit, share: float, sensitivity: float) -> dict[str, Any]:
    """`share` buy with everything open. Weights are against a no-purchase weight of 1, unless everybody buys."""
    utilities = logit.utilities - logit.utilities.max()
    scale = min(logit.scale, 1.0)
    nest = np.zeros(len(utilities)) if logit.nest is None else logit.nest
    nests = [nest == number for number in np.unique(nest)]
    inclusive = np.logaddexp.reduce([scale * np.logaddexp.reduce(utilities[own] / scale) for own in nests])
    all_buy = share > NOBODY_LEAVES
    weights = np.exp(utilities - inclusive) * (1.0 if all_buy else share / (1 - share))
    weights[utilities < NEVER_CHOSEN / 2] = 0.0
    names = np.array(logit.names)
    by_nest = [rounded(dict(zip(names[own].tolist(), weights[own].tolist(), strict=True))) for own in nests]

    choice: dict[str, Any] = {"model": "mnl", "weights": by_nest[0]}
    if logit.nest is not None:
        choice = {"model": "nested", "nests": [{"scale": rounded(scale), "weights": own} for own in by_nest]}
    choice["no_purchase"] = 0 if all_buy else 1
    return choice | ({"price_sensitivity": rounded(float(sensitivity))} if sensitivity else {})
