"""A discrete-event booking simulator for airline revenue management.

Start with `booksim.compare("parallel-flights")`. `booksim.toolkit` has the parts that controllers are built from.
"""

import importlib
from typing import TYPE_CHECKING, Any

from booksim.errors import BooksimError, ControllerError, InputError, InputWarning
from booksim.gym_registration import register_with_gymnasium as _register_with_gymnasium

__version__ = "0.1.0"

_register_with_gymnasium()

if TYPE_CHECKING:
    from booksim.api import compare, fit, history, open_run, open_sweep, open_whatif, plan, run, sweep, whatif
    from booksim.control.controller import Controller
    from booksim.control.events import Event
    from booksim.control.state import State
    from booksim.learning.forecasting.forecaster import Forecaster
    from booksim.model.schema.scenario import Scenario
    from booksim.readers.scenario import load_scenario
    from booksim.result import Result

# Names are imported on first use, so that `booksim --help` does not wait for Numba and pandas.
_HOMES = {
    "compare": "api",
    "fit": "api",
    "history": "api",
    "open_run": "api",
    "open_sweep": "api",
    "open_whatif": "api",
    "sweep": "api",
    "whatif": "api",
    "plan": "api",
    "run": "api",
    "Controller": "control.controller",
    "Event": "control.events",
    "Forecaster": "learning.forecasting.forecaster",
    "State": "control.state",
    "Scenario": "model.schema.scenario",
    "load_scenario": "readers.scenario",
    "Result": "result",
}

__all__ = [
    "BooksimError",
    "Controller",
    "ControllerError",
    "Event",
    "Forecaster",
    "InputError",
    "InputWarning",
    "Result",
    "Scenario",
    "State",
    "compare",
    "fit",
    "history",
    "load_scenario",
    "open_run",
    "open_sweep",
    "open_whatif",
    "plan",
    "run",
    "sweep",
    "whatif",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'booksim' has no attribute '{name}'")
    home = importlib.import_module(f"booksim.{_HOMES[name]}")
    return getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
