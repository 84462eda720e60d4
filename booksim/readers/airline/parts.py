"""The parts of a scenario that describes an airline by its timetable, fares and demand."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from booksim.model.schema.choice import DEFAULT_SPREAD
from booksim.model.schema.curves import Curve
from booksim.model.schema.fields import Amount, Name, Number, Part, Party, Positive, Share
from booksim.readers.airline.timetable.rows import ANY, Aircraft, Airport, Day, TimetableRow
from booksim.readers.cells.times import parse_clock
from booksim.readers.cells.words import NOT_GIVEN, restriction_names

AIRLINE_KEYS = (
    "fares",
    "demand",
    "customer_types",
    "classes",
    "connections",
    "airports",
    "date",
    "aircraft",
)
"""The keys that products and segments are built from, and that a scenario which lists them cannot have."""

ANY_RESTRICTION = "*"
"""Among a customer type's restrictions, the key that stands for all those not named."""

Trip = tuple[str, str]
"""An origin and a destination."""

Seller = str | None
"""The carrier that sells a leg or a fare. Without `airline` it is None, since all are then one airline's."""

_LOGIT_KEYS = ("price", "elsewhere", "nests", "nest_scale")
_BETWEEN_CHANCES = re.compile(r",?[\s|/;+]+")


def _chances(value: Any) -> Any:
    """Read a table's cell, such as 0.5 0.3 0.2 or 50%/30%/20%."""
    if not isinstance(value, str):
        return value
    if value.casefold() in NOT_GIVEN:
        return None
    text = value.strip("[]() ").replace(" %", "%")
    pieces = _BETWEEN_CHANCES.split(text)
    if len(pieces) == 1:  # only then is a bare comma no decimal mark
        pieces = text.split(",")
    try:
        chances = [float(piece.replace(",", ".").removesuffix("%")) / (100 if "%" in piece else 1) for piece in pieces]
    except ValueError:
        chances = []
    if not chances or max(chances) > 1:
        raise ValueError(f"'{value}' is not the chances of a party of one, two, three and so on. Write 0.5 0.3 0.2")
    return chances


class FareRules(Part):
    """Conditions of sale. A fare's own win over its class's."""

    advance_purchase: Amount | None = None
    refund: Share | None = None
    no_show_refund: Share | None = None
    restrictions: Annotated[tuple[Name, ...] | None, BeforeValidator(restriction_names)] = None
    cabin: Name | None = None


class Fare(FareRules):
    """A class's fare on every itinerary from one airport to another."""

    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    fare_class: Name = Field(alias="class")
    fare: Positive
    price_range: tuple[Amount, Amount] | None = None
    currency: Name | None = Field(None, description="The default is the scenario's")
    round_trip: bool = Field(False, description="Whether the fare pays for both ways")
    carrier: Name | None = Field(None, description="The default is every carrier")
    not_for: tuple[Name, ...] = Field((), description="Without `carrier`: those that don't sell it")
    rules: dict[Name, bool] = Field(
        default_factory=dict, description="Restrictions to add to its own or its class's, or to take away"
    )
    demand: Amount | None = Field(None, description="A forecast of its customers, if the scenario has no other")
    sd: Amount | None = None

    @property
    def trip(self) -> Trip:
        """The origin and the destination."""
        return self.origin, self.destination


class Demand(Part):
    """Mean shoppers for one trip: of one type, with those who will buy elsewhere, or who want just one class."""

    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    type: Name | None = None
    fare_class: Name | None = Field(None, alias="class")
    carrier: Name | None = Field(None, description="With a class: the one whose flights they want. The default is any")
    demand: Amount
    sd: Amount | None = Field(None, description="Their standard deviation for one departure")
    curve: Curve | None = Field(None, description="When they come, if not as their type does")
    party: Annotated[Party | None, BeforeValidator(_chances)] = Field(None, description="If not as their type's")
    reference_fare: Positive | None = Field(None, description="With a budget; the default is the trip's lowest fare")
    currency: Name | None = Field(None, description="That of reference_fare")

    @model_validator(mode="after")
    def _type_or_class(self) -> Self:
        if (self.type is None) == (self.fare_class is None):
            raise ValueError("give either 'type', for customers who choose, or 'class', for those who want only that")
        return self

    @property
    def name(self) -> str:
        """Its type or class."""
        return self.type or self.fare_class or ""

    @property
    def trip(self) -> Trip:
        """The origin and the destination."""
        return self.origin, self.destination


class Connections(Part):
    """Which itineraries to build."""

    min_minutes: Amount = 40
    max_minutes: Amount = 240
    max_stops: int = Field(1, ge=0, le=4)
    max_detour: float = Field(2.0, ge=1, description="Times the shortest way through the network")
    per_market: int = Field(12, ge=1, description="The quickest so many are kept")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_minutes > self.max_minutes:
            raise ValueError("min_minutes is above max_minutes; swap them")
        return self


class CustomerType(Part):
    """How one type of customer chooses, in any market. Each dislike is utility lost or, with a budget, a cost."""

    price: Amount = Field(0, description="For each multiple of the market's lowest fare")
    budget: Annotated[Amount, Field(ge=1)] | None = Field(
        None, description="In place of price and elsewhere: half would pay this multiple of the reference fare"
    )
    spread: Amount = Field(DEFAULT_SPREAD, description="With a budget: how much each cost varies, as a share of it")
    stops: Amount = Field(0, description="For each stop")
    duration: Amount = Field(0, description="For each hour of the trip")
    time_of_day: Amount = Field(0, description="For each hour between departure and the nearest preferred time")
    preferred_times: tuple[Name, ...] = ()
    restrictions: dict[Name, Amount] = Field({}, description="For each restriction: one number for all, or by name")
    cabins: dict[Name, Number] = Field({}, description="For a whole trip in each cabin. A liking is negative")
    prefers: dict[Name, Amount] = Field({}, description="By carrier: utility gained, or a cost on all the others")
    nests: Literal["none", "flight", "class"] = "none"
    nest_scale: float = Field(0.6, ge=1e-6, le=1)
    elsewhere: float = Field(0, ge=0, lt=1, description="The share who buy elsewhere even with everything open")
    curve: Curve | None = None
    party: Party | None = None
    cancel: Share = 0
    no_show: Share = 0
    forecast: Amount = 1

    @field_validator("restrictions", mode="before")
    @classmethod
    def _one_number_for_all(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {ANY_RESTRICTION: value}

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        given = self.model_fields_set
        if self.budget is not None:
            for key in _LOGIT_KEYS:
                if key in given:
                    raise ValueError(f"'{key}' has no meaning for customers with a budget. Remove one of the two")
            return self
        if "spread" in given:
            raise ValueError("'spread' has no meaning without 'budget'. Remove it, or give a budget")
        for key in ("price", "elsewhere"):
            if key not in given:
                raise ValueError(
                    f"the key '{key}' is missing. Add it, or give 'budget' in place of price and elsewhere"
                )
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.time_of_day and not self.preferred_minutes():
            raise ValueError("time_of_day needs preferred_times, such as [07:30, 17:30]")
        if self.preferred_times and "time_of_day" not in self.model_fields_set:
            raise ValueError("preferred_times has no effect without time_of_day, such as 0.2")
        return self

    def preferred_minutes(self) -> list[int]:
        """The preferred times, in minutes after midnight. Raises ValueError if one is no time of day."""
        return [parse_clock(text).minutes for text in self.preferred_times]

    def dislike_of(self, restriction: str) -> float:
        """The utility lost to one restriction."""
        for_any = self.restrictions.get(ANY_RESTRICTION, 0.0)
        return self.restrictions.get(restriction, for_any)

    def dislike_of_cabin(self, cabin: str | None) -> float:
        """The utility lost to a whole trip in a cabin. Liking one cabin is the same as disliking all the others."""
        greatest_liking = min([0.0, *self.cabins.values()])
        return self.cabins.get(cabin or "", 0.0) - greatest_liking


class Airline(Part):
    """The keys from which products and segments are built."""

    legs: tuple[TimetableRow, ...] = Field(min_length=1)
    fares: tuple[Fare, ...] = Field(min_length=1)
    demand: tuple[Demand, ...] = Field((), description="It may stand beside the fares instead")
    customer_types: dict[Name, CustomerType] = Field({}, description="A forecast by class needs none")
    classes: dict[Name, FareRules] = Field({}, description="By class or, for one carrier's own, as AL2:Y")
    connections: Connections = Connections()
    airports: tuple[Airport, ...] = ()
    aircraft: tuple[Aircraft, ...] = ()
    date: Day | None = Field(None, description="The day of the flights, which also settles summer time")
    airline: Name | None = Field(None, description="With it, each carrier sells its own legs")

    @field_validator("classes", mode="before")
    @classmethod
    def _without_rules(cls, value: Any) -> Any:
        return {name: rules or {} for name, rules in value.items()} if isinstance(value, dict) else value

    @field_validator("airports", mode="before")
    @classmethod
    def _zones_by_code(cls, value: Any) -> Any:
        return _as_rows({ANY: value} if isinstance(value, str) else value, "time_zone")

    @field_validator("aircraft", mode="before")
    @classmethod
    def _seats_by_type(cls, value: Any) -> Any:
        return _as_rows(value, "capacity")

    def sellers(self) -> list[Seller]:
        """All that may have a leg to sell."""
        if self.airline is None:
            return [None]
        return list(dict.fromkeys(leg.carrier or self.airline for leg in self.legs if not leg.codeshare))

    def carrier_and_class(self, key: str) -> tuple[str | None, str]:
        """What a key of `classes` is about. The carrier is None if it holds for all."""
        carrier, colon, fare_class = key.partition(":")
        if not (colon and self.airline) or any(fare.fare_class == key for fare in self.fares):
            return None, key
        return carrier.strip(), fare_class.strip()


def _as_rows(value: Any, key: str) -> Any:
    return [{"id": name, key: entry} for name, entry in value.items()] if isinstance(value, dict) else value
