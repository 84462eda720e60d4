"""The class that every forecaster extends, and what it may return."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from booksim.learning.forecasting.past import Past
    from booksim.model.arrays import Floats


class BuyUp(NamedTuple):
    """Customers who take an itinerary's lowest open fare, if they would pay it.

    Of those who would pay its lowest fare, exp(−ln 2 × (fare / lowest − 1) / (frat5 − 1)) would pay another.

    Attributes:
        customers: By `network.itinerary` and period: how many would pay the lowest fare.
        frat5: By period. Each is above 1.
    """

    customers: "Floats"
    frat5: "Floats"


class Forecast(NamedTuple):
    """The passengers to expect for one departure.

    Attributes:
        demand: By product and period: those who want just that product.
        by_departure: By past departure and product: what demand is thought to have been, from which its variance is
            estimated. The default is the bookings.
        buy_up: Further customers, who would pay more if they had to.
    """

    demand: "Floats"
    by_departure: "Floats | None" = None
    buy_up: BuyUp | None = None


class ChoiceForecast(NamedTuple):
    """Customers who choose.

    Attributes:
        segments: As in a scenario. Each may consider the products of one market.
        uncertainty: As in a scenario.
    """

    segments: Sequence[Mapping[str, Any]]
    uncertainty: Mapping[str, float]


class Forecaster:
    """Turns an airline's own past into a forecast. Override `forecast`.

    The arguments of `__init__` are options of the controller that uses it, as in `emsr-b:learn=mine,alpha=0.2`. Each
    trial gets a deep copy, which may remember what it likes from one forecast to the next.
    """

    name: str = ""
    """The name after `learn=`. The default is the class name in lower case with hyphens."""
    usual_renewal: int = 1
    """Unless `renew` is given, a forecast is made at most every so many departures."""
    notes: Sequence[str] = ()
    """Remarks to show with the results."""

    def forecast(self, past: "Past") -> "Floats | Forecast | ChoiceForecast":
        """Return the passengers to expect by product and period, or a fuller forecast."""
        raise NotImplementedError("a forecaster must override `forecast`")
