"""Booking curves, cancellations and no-shows, as a customer type or a segment has them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from booksim.model.arrays import Floats
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import Fitted

Data = dict[str, Any]

SHARE_DECIMALS = 4


def booking_curve(fitted: Fitted, come: Floats, horizon: float) -> dict[float, float]:
    """By time before departure, from `come` by period. Nobody comes at times that the history lacks."""
    edges = fitted.fitting.evidence.observations.edges.tolist()
    shares = [0.0, *np.minimum(come, 1.0).round(SHARE_DECIMALS).tolist()]
    inner = {time: share for time, share in zip(edges, shares, strict=True) if 0 < time < horizon}
    return inner or {0: 1.0}


def attrition(customers: Customers, of_type: int, markets: Sequence[int]) -> Data:
    """A type's `cancel` and `no_show` over some markets, as far as the history has them."""
    weights = customers.buyers[of_type, markets]
    return {
        key: round(float(np.average(chances.value[of_type, markets], weights=weights)), SHARE_DECIMALS)
        for key, chances in (("cancel", customers.cancel), ("no_show", customers.no_show))
        if chances
    }
