"""How airlines that learn keep their histories, and how their trials are run."""

from typing import Annotated

import numpy as np
from pydantic import Discriminator, Field, Tag

from booksim.model.arrays import Floats
from booksim.model.schema.fields import Amount, Number, Part

USUAL_FRAT5 = 2.0

Frat5 = Annotated[Number, Field(gt=1)]
_ByTime = Annotated[dict[Amount, Frat5], Field(min_length=1), Tag("<points>")]
_Curve = Annotated[
    Annotated[Frat5, Tag("<number>")] | _ByTime,
    Discriminator(lambda value: "<points>" if isinstance(value, dict) else "<number>"),
]


class Learning(Part):
    """It matters only if some controller has `learn`."""

    history: int = Field(26, ge=1, le=10_000, description="How many past departures an airline keeps")
    warm_up: int = Field(52, ge=0, le=10_000, description="How many departures of each trial are not scored")
    trials: int | None = Field(None, ge=1, le=100_000, description="The default depends on the replications")
    frat5: _Curve | None = Field(
        None, description="For learn=q: the multiple of the lowest fare that half would pay, by time before departure"
    )

    def frat5_at(self, before_departure: Floats) -> Floats:
        """Between the curve's points it runs straight, and beyond them level."""
        if not isinstance(self.frat5, dict):
            return np.full(len(before_departure), self.frat5 or USUAL_FRAT5)
        times, values = zip(*sorted(self.frat5.items()), strict=True)
        frat5: Floats = np.interp(before_departure, times, values)
        return frat5
