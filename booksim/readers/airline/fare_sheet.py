"""The fares and the forecast as they apply: by seller, one way, in one currency, and with all their rules."""

from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.airline.parts import Airline, Demand, Fare, Seller, Trip
from booksim.readers.currencies import Exchange

FaresByTrip = dict[Trip, dict[int, Fare]]
"""For each trip, its fares by their row in the fare sheet."""
FareSheets = dict[Seller, FaresByTrip]
Forecast = dict[Place, Demand]
"""The rows of demand, by where the scenario has them."""

_WAYS_OF_A_ROUND_TRIP = 2
_OF_A_FORECAST = {"origin", "destination", "fare_class", "demand", "sd"}
"""What a fare with a demand gives to its row of the forecast."""


def fare_sheets(airline: Airline, exchange: Exchange) -> FareSheets:
    """Raises ScenarioError for a repeated fare, or a currency without a rate."""
    return {seller: _fares_by_trip(airline, exchange, seller) for seller in airline.sellers()}


def _fares_by_trip(airline: Airline, exchange: Exchange, seller: Seller) -> FaresByTrip:
    """The fares that one seller asks.

    A round trip's fare counts half each way. A fare that names the carrier wins over one for all carriers, and one that
    is listed for a trip wins over the way back of a round trip.
    """
    listed: dict[tuple[Trip, str], int] = {}
    for row, fare in enumerate(airline.fares):
        if seller is not None and (fare.carrier not in (None, seller) or seller in fare.not_for):
            continue
        first = listed.setdefault((fare.trip, fare.fare_class), row)
        if first != row:
            listed[fare.trip, fare.fare_class] = _own_fare_among(airline, first, row)

    class_rules = _class_rules(airline, seller)
    fares: FaresByTrip = {}
    for row in sorted(listed.values()):
        fare = airline.fares[row]
        share = exchange.rate(fare.currency, ("fares", row, "currency"))
        if fare.round_trip:
            share /= _WAYS_OF_A_ROUND_TRIP
        fares.setdefault(fare.trip, {})[row] = _completed(fare, class_rules.get(fare.fare_class, {}), share)
    round_trips = [(row, fare) for of_trip in fares.values() for row, fare in of_trip.items() if fare.round_trip]
    for row, fare in round_trips:
        way_back = (fare.destination, fare.origin)
        if (way_back, fare.fare_class) not in listed:
            back = fare.model_copy(update={"origin": fare.destination, "destination": fare.origin})
            fares.setdefault(way_back, {})[row] = back
    return fares


def _class_rules(airline: Airline, seller: Seller) -> dict[str, dict[str, object]]:
    """By class. Each rule that the seller has for itself wins over the one for all."""
    entries = {airline.carrier_and_class(key): rules for key, rules in airline.classes.items()}
    by_class: dict[str, dict[str, object]] = {}
    for holder in (None, seller):
        for (carrier, name), rules in entries.items():
            if carrier == holder:
                by_class.setdefault(name, {}).update(rules.model_dump(exclude_none=True))
    return by_class


def _own_fare_among(airline: Airline, first: int, second: int) -> int:
    earlier = airline.fares[first]
    later = airline.fares[second]
    if earlier.carrier != later.carrier and airline.airline:
        return first if earlier.carrier else second
    mend = "Keep one row for it"
    if earlier.carrier != later.carrier:
        mend = f"Say whose fares to sell, by giving the scenario 'airline: {earlier.carrier or later.carrier}'"
    elif earlier.round_trip != later.round_trip:
        mend = "Keep either the one-way fare or the round trip, or give each its own class"
    elif earlier.cabin != later.cabin:
        mend = "A class is sold in one cabin, so give each cabin's fare a class of its own"
    elif len(airline.sellers()) > 1 and not any(fare.carrier for fare in airline.fares):
        mend = "If the rows are different airlines', give the fares a column 'carrier'. Otherwise keep one row for it"
    raise ScenarioError(("fares", second), f"{'-'.join(later.trip)} {later.fare_class} is repeated. {mend}.")


def _completed(fare: Fare, class_rules: dict[str, object], share: float) -> Fare:
    """The fare with its class's rules where it has none, at this share of its prices."""
    if inherited := {rule: value for rule, value in class_rules.items() if getattr(fare, rule) is None}:
        fare = fare.model_copy(update=inherited)
    if fare.rules:
        named = dict.fromkeys(fare.restrictions or (), True) | fare.rules
        fare = fare.model_copy(update={"restrictions": tuple(name for name, applies in named.items() if applies)})
    if share == 1:
        return fare
    price_range = fare.price_range and tuple(price * share for price in fare.price_range)
    return fare.model_copy(update={"fare": fare.fare * share, "price_range": price_range})


def forecast_of(airline: Airline, exchange: Exchange) -> Forecast:
    """The scenario's `demand`, or else what stands beside its fares. Raises ScenarioError."""
    forecast: Forecast = {}
    for row, demand in enumerate(airline.demand):
        if demand.reference_fare and demand.currency:
            rate = exchange.rate(demand.currency, ("demand", row, "currency"))
            demand = demand.model_copy(update={"reference_fare": demand.reference_fare * rate})
        forecast["demand", row] = demand
    for row, fare in enumerate(airline.fares):
        if fare.demand is None and fare.sd is None:
            continue
        if airline.demand:
            problem = "the scenario has a forecast of its own under 'demand'. Keep one of the two."
            raise ScenarioError(("fares", row, "demand"), problem)
        if fare.demand is None:
            raise ScenarioError(("fares", row, "sd"), "there is an sd but no demand. Add the demand.")
        carrier = fare.carrier if airline.airline else None
        forecast["fares", row] = Demand.model_validate(fare.model_dump(include=_OF_A_FORECAST) | {"carrier": carrier})
    if not forecast:
        raise ScenarioError((), "the key 'demand' is missing. Add it, or give the fares a column of demand.")
    return forecast
