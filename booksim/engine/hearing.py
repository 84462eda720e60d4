"""What an airline's controller hears of each event: nothing that only the customer or a rival knows."""

from dataclasses import replace

from booksim.control.events import Event
from booksim.engine.sellers.airline import Airline
from booksim.model.population import STRANDED

_BY_OPEN_PRODUCT = ("offered", "prices")
_BY_CLOSED_PRODUCT = ("closed", "reasons", "seat_costs")


def as_heard(event: Event, airline: Airline, segment: int | None) -> Event | None:
    """The event for one airline, or None if it doesn't hear of it. `segment` is that of the event's customer."""
    market = None if segment is None else airline.outlet.market[segment]
    if market == STRANDED:
        return None
    heard = event.as_seen(airline.controller.sees_segments)
    if airline.carrier.name is None:
        return heard
    if market is not None:
        heard.market = airline.problem.market_ids[market]
    if event.event == "offer":
        return _own_offer(heard, airline)
    if event.event in ("arrival", "lost_sale"):
        return replace(heard, carrier=None)
    if event.carrier == airline.carrier.name:
        return heard
    if event.event == "booking":  # with a rival, which looks like any other lost sale
        return Event(event.time, "lost_sale", event.customer, heard.segment, heard.market, party=event.party)
    return None


def _own_offer(offer: Event, airline: Airline) -> Event:
    problem = airline.problem
    for fields in (_BY_OPEN_PRODUCT, _BY_CLOSED_PRODUCT):
        is_own = [product in problem.product_number for product in getattr(offer, fields[0])]
        for field in fields:
            if (values := getattr(offer, field)) is not None:
                setattr(offer, field, [value for value, keep in zip(values, is_own, strict=True) if keep])
    offer.legs = [leg for leg in offer.legs or () if leg in problem.leg_number]
    return offer
