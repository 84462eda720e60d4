"""A controller that is told nothing of demand, and plans on forecasts made from its own sales."""

from dataclasses import dataclass

from booksim.control.controller import Controller
from booksim.learning.forecasting.forecaster import Forecaster
from booksim.model.arrays import Flags
from booksim.model.problem import Problem


@dataclass(frozen=True)
class Learner:
    """What each of an airline's trials starts from. Nothing here has planned or forecast yet."""

    controller: Controller
    forecaster: Forecaster
    renewal: int
    """It plans again every so many departures."""
    overbooking_limit: str | float
    blank: Problem
    """Its own supply, with no demand."""
    contested: Flags
    """By market of `blank`: whether a rival sells there too."""
