"""What happens in a replication, as the log records it and as controllers hear of it."""

from dataclasses import dataclass, replace
from typing import Any

EVENTS = (
    "arrival",
    "offer",
    "booking",
    "lost_sale",
    "sell_out",
    "resolve",
    "cancellation",
    "no_show",
    "denied_boarding",
    "upgrade",
)
OUTCOMES = (
    "first_choice",
    "bought_up",
    "bought_down",
    "another_flight",
    "lost_to_closure",
    "lost_to_fare_rule",
    "never_interested",
    "flew_with_rival",
)
FIRST_CHOICE, BOUGHT_UP, BOUGHT_DOWN, ANOTHER_FLIGHT, LOST_TO_CLOSURE, LOST_TO_FARE_RULE, NEVER_INTERESTED = range(7)
FLEW_WITH_RIVAL = OUTCOMES.index("flew_with_rival")


@dataclass(slots=True)
class Event:
    """One event. A field that does not apply is None, and so is one that a controller may not see.

    Attributes:
        time: Time since sales opened.
        event: Its kind, such as "booking".
        customer: The customer's number within the replication, from 0.
        segment, market: The customer's.
        product: What was booked, cancelled or denied; in an arrival or a lost sale, the first choice.
        price: What each passenger paid.
        revenue: What the event adds to its carrier's net revenue. A cost is negative.
        outcome: How the customer fared, such as "bought_up".
        legs: The ids of the legs that the event touches.
        ranking: The products that the customer would buy, best first.
        nest: The nest of the first choice.
        offered, prices: The open products, and the price of each.
        closed, reasons, seat_costs: The closed products, and for each why, and what its seats were priced at.
        detail: In a resolve, the controller's plan. In an upgrade, `upgraded_into` has the passengers by cabin.
        carrier: Whose product, leg or plan it is, if the scenario names an airline.
        party: How many passengers the customer books for, if the scenario has parties.
    """

    time: float
    event: str
    customer: int | None = None
    segment: str | None = None
    market: str | None = None
    product: str | None = None
    price: float | None = None
    revenue: float | None = None
    outcome: str | None = None
    legs: list[str] | None = None
    ranking: list[str] | None = None
    nest: str | None = None
    offered: list[str] | None = None
    prices: list[float] | None = None
    closed: list[str] | None = None
    reasons: list[str] | None = None
    seat_costs: list[float] | None = None
    detail: dict[str, Any] | None = None
    carrier: str | None = None
    party: int | None = None

    def as_seen(self, sees_segments: bool) -> "Event":
        """The event without what only the customer knows."""
        seen = replace(self, ranking=None, nest=None, outcome=None, segment=self.segment if sees_segments else None)
        if self.event in ("arrival", "lost_sale"):
            seen.product = seen.legs = None
        return seen
