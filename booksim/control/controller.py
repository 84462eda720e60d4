"""The class that every controller extends."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os

    from booksim.control.events import Event
    from booksim.control.rules import Rule
    from booksim.control.state import State
    from booksim.learning.forecasting.forecaster import Forecaster
    from booksim.model.problem import Problem
    from booksim.model.schema.parts import Product
    from booksim.model.schema.scenario import Scenario

Offer = Iterable["str | Product"] | Mapping[str, float]


class Controller:
    """Decides what is on sale. Override `offer`, or set `rule` in `prepare`; the rest is optional.

    The arguments of `__init__` are the controller's options on the command line. A study calls `prepare` once, and
    each replication gets a deep copy of the prepared controller, so nothing carries over between replications.

    A controller that overrides neither `offer` nor `on_event` runs on the compiled engine.
    """

    name: str = ""
    """The name on the command line. The default is the class name in lower case with hyphens."""
    sees_segments: bool = False
    """Set this to be told each customer's segment. Results say so, because no airline knows it."""
    sets_prices: bool = False
    """Set this to sell at other prices than the fares, within each product's `price_range`."""
    beliefs: "Scenario | Mapping[str, Any] | str | os.PathLike[str] | None" = None
    """A scenario whose demand to plan on in place of the true one, or "logit" for the true one without its nests."""
    overbook: str | float | None = None
    """"auto", "none" or a multiple of the seats, in place of the scenario's overbooking limit."""
    learn: "str | Forecaster | None" = None
    """A forecaster or its name. The controller then plans on forecasts from its own sales, and not on the truth."""
    renew: int | None = None
    """With `learn`: plan again only every so many departures."""
    usual_renewal: int = 1
    """The default of `renew`, unless the forecaster's is larger. Raise it for a plan that takes long."""
    rule: "Rule | None" = None
    """An availability rule from `booksim.toolkit`. It may be replaced at any time."""
    review_times: Sequence[float] = ()
    """When to call `review`. Time 0 is skipped, since `prepare` has just planned."""
    fixed_plan: bool = False
    """Set this if, with the options given, `start` and `review` change nothing. Replications then run in bulk."""
    notes: Sequence[str] = ()
    """Remarks to show with the results."""

    def prepare(self, problem: "Problem") -> None:
        """Plan, once for the whole study."""

    def start(self, state: "State") -> None:
        """Begin a replication."""

    def offer(self, state: "State") -> Offer:
        """Return what to show one shopper: some of `state.available` or their ids, or a price for each id.

        If the controller also has a rule, `state.available` holds only what the rule leaves open.
        """
        return state.available

    def on_event(self, event: "Event", state: "State") -> None:
        """React to an event, just after it."""

    def review(self, state: "State") -> None:
        """Plan again, at one of `review_times` or a time asked for with `state.request_review`."""

    def explain(self, state: "State") -> Mapping[str, Any]:
        """Return JSON-ready values for the log's `resolve` events, beside the rule's own prices or limits."""
        return {}


def overrides(controller: Controller, *methods: str) -> bool:
    """Whether the controller has its own version of any of these methods."""
    return any(
        getattr(getattr(controller, name), "__func__", None) is not getattr(Controller, name) for name in methods
    )
