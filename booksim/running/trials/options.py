"""What a controller's `learn` and `renew` ask for."""

from typing import NamedTuple

from booksim.control.controller import Controller
from booksim.errors import InputError
from booksim.learning.forecasting.forecaster import Forecaster
from booksim.running.registry import Registry, name_of
from booksim.running.specs import options_of


class Learns(NamedTuple):
    """How a controller learns."""

    forecaster: Forecaster
    renewal: int

    @property
    def name(self) -> str:
        """The forecaster's."""
        return name_of(type(self.forecaster))


def how_it_learns(name: str, controller: Controller, has_beliefs: bool, registry: Registry) -> Learns | None:
    """None if it doesn't. A plug-in's own option, method or other value called `learn` is its own affair.

    Raises InputError.
    """
    own_options = options_of(type(controller))
    forecaster = None if "learn" in own_options else controller.learn
    renew = None if "renew" in own_options or callable(controller.renew) else controller.renew
    if isinstance(forecaster, str):
        forecaster = registry.forecasters.find(forecaster)()
    if not isinstance(forecaster, Forecaster):
        if isinstance(renew, str):
            raise InputError(f"Controller '{name}': renew has no meaning without learn. Add learn=em, or remove it.")
        return None
    if has_beliefs:
        raise InputError(f"Controller '{name}': it can plan on beliefs or learn, but not both. Remove one.")
    if controller.sees_segments:
        raise InputError(f"Controller '{name}' is told each customer's true segment, so it cannot learn. Remove learn.")
    if renew is None:
        return Learns(forecaster, max(controller.usual_renewal, forecaster.usual_renewal))
    if not (str(renew).isdecimal() and int(renew) > 0):
        raise InputError(f"Controller '{name}': renew cannot be '{renew}'; it should be a whole number of departures.")
    return Learns(forecaster, int(renew))
