"""The parts of a scenario that describes an airline by its timetable, fares and demand."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from booksim.model.schema.choice import DEFAULT_SPREAD
from booksim.model.schema.curves import Curve
from booksim.model.schema.fields import Amount, Name, Part, Positive, Share
from booksim.model.schema.parts import Leg
from booksim.readers.cells.times import parse_clock, parse_zone

AIRLINE_KEYS = ("fares", "demand", "customer_types", "classes", "connections", "airports", "date")

ANY_RESTRICTION = "*"
"""Among a customer type's restrictions, the key that stands for all those not named."""

Trip = tuple[str, str]
"""An origin and a destination."""

_LOGIT_KEYS = ("price", "elsewhere", "nests", "nest_scale")
_COUNT = re.compile(r"\d\d?(\.0*)?")
_ANY_NUMBER = re.compile(r"[-\d.,]*\d")


def _restriction_names(value: Any) -> Any:
    """Restrictions as names. A count stands for so many unnamed ones."""
    if isinstance(value, list | tuple) or value is None:
        return value
    text = str(value).strip()
    if _COUNT.fullmatch(text):
        count = int(float(text))
        return [f"restriction-{number}" for number in range(1, count + 1)]
    if _ANY_NUMBER.fullmatch(text):
        raise ValueError(f"expected a whole count of restrictions or their names, but found '{text}'")
    if text.casefold() in ("none", "-"):
        return []
    return [name.strip() for name in re.split("[+;,]", text) if name.strip()]


class FareRules(Part):
    """Conditions of sale. A fare's own win over its class's."""

    advance_purchase: Amount | None = None
    refund: Share | None = None
    no_show_refund: Share | None = None
    restrictions: Annotated[tuple[Name, ...] | None, BeforeValidator(_restriction_names)] = None


class Fare(FareRules):
    """A class's fare on every itinerary from one airport to another."""

    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    fare_class: Name = Field(alias="class")
    fare: Positive
    price_range: tuple[Amount, Amount] | None = None

    @property
    def trip(self) -> Trip:
        """The origin and the destination."""
        return self.origin, self.destination


class Demand(Part):
    """Mean shoppers of one type for one trip, including those who will buy elsewhere."""

    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    type: Name
    demand: Amount
    reference_fare: Positive | None = Field(None, description="With a budget; the default is the trip's lowest fare")

    @property
    def trip(self) -> Trip:
        """The origin and the destination."""
        return self.origin, self.destination


class Airport(Part):
    """An airport's clock."""

    id: Name
    time_zone: Name

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, text: str) -> str:
        parse_zone(text)
        return text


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
    nests: Literal["none", "flight", "class"] = "none"
    nest_scale: float = Field(0.6, ge=1e-6, le=1)
    elsewhere: float = Field(0, ge=0, lt=1, description="The share who buy elsewhere even with everything open")
    curve: Curve | None = None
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


class Airline(Part):
    """The keys from which products and segments are built."""

    legs: tuple[Leg, ...] = Field(min_length=1)
    fares: tuple[Fare, ...] = Field(min_length=1)
    demand: tuple[Demand, ...] = Field(min_length=1)
    customer_types: dict[Name, CustomerType]
    classes: dict[Name, FareRules] = Field({})
    connections: Connections = Connections()
    airports: tuple[Airport, ...] = ()
    date: dt.date | None = Field(None, description="The day of the flights, which settles summer time")

    @field_validator("airports", mode="before")
    @classmethod
    def _from_mapping(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return [{"id": airport, "time_zone": zone} for airport, zone in value.items()]
